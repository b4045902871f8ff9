// A running plot of the last readings, with the newest as a figure.
const LENGTH = 120;

export class Plot {
  #rows = [];

  constructor(figure, colours, fromZero = true) {
    this.figure = figure;
    this.fromZero = fromZero;
    this.colours = colours.map((name) => getComputedStyle(figure).getPropertyValue(name).trim());
  }

  // One value for each line; null leaves a gap.
  add(values, digits, remark) {
    this.#rows = [...this.#rows.slice(1 - LENGTH), values];
    this.figure.querySelector("b").textContent = values[0]?.toFixed(digits) ?? "–";
    this.figure.querySelector("small").textContent = remark;
    this.#draw();
  }

  #draw() {
    const canvas = this.figure.querySelector("canvas");
    const { clientWidth: width, clientHeight: height } = canvas;
    Object.assign(canvas, { width: width * devicePixelRatio, height: height * devicePixelRatio });
    const context = canvas.getContext("2d");
    context.scale(devicePixelRatio, devicePixelRatio);
    const known = this.#rows.flat().filter((value) => value !== null);
    const low = this.fromZero ? 0 : Math.min(...known) - 3;
    const high = Math.max(...known, low + 1);
    const x = (place) => width - ((this.#rows.length - 1 - place) * width) / (LENGTH - 1);
    const y = (value) => height - ((value - low) / (high - low)) * (height - 8);
    this.colours.forEach((colour, line) => {
      const shade = context.createLinearGradient(0, 0, 0, height);
      shade.addColorStop(0, `${colour}48`);
      shade.addColorStop(1, `${colour}06`);
      Object.assign(context, { strokeStyle: colour, fillStyle: shade, lineWidth: 1.6, lineJoin: "round" });
      const runs = [[]];
      this.#rows.forEach((row, place) => (row[line] === null ? runs.push([]) : runs.at(-1).push([x(place), y(row[line])])));
      for (const run of runs.filter((points) => points.length > 1)) {
        context.beginPath();
        for (const point of run) context.lineTo(...point);
        context.stroke();
        context.lineTo(run.at(-1)[0], height);
        context.lineTo(run[0][0], height);
        context.fill();
      }
    });
  }
}
