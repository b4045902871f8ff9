// Rectangles for `protect`, drawn on the picture, and the list of them and of the ranges for `during`.
import { $, clamp, drag, make, write } from "./controls.js";

const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };
const KEY_PIXELS = 8; // an arrow key's step; with Alt it is one pixel
const LEAST_DRAG = 4; // CSS pixels, under which a drag is a click
const WORDS = { protect: "Protected rectangle", during: "Range" };

function place(element, sides) {
  element.sides = sides;
  ["--x", "--y", "--w", "--h"].forEach((name, at) => element.style.setProperty(name, sides[at]));
}

export class Marks {
  #parts = new Map();
  #focusNew = false;

  constructor(send, screen) {
    Object.assign(this, { send, screen });
    $("protect").onclick = ({ detail }) => {
      if (!screen.head) return;
      if (detail) return this.#arm($("protect").ariaPressed !== "true");
      // Without a pointer, begin with a rectangle in the middle, which the arrow keys move and size.
      this.#focusNew = true;
      const [across, down] = screen.head.size;
      send({ do: "protect", value: [(3 * across) / 8, (3 * down) / 8, across / 4, down / 4].map(Math.ceil) });
    };
    $("drawing").onpointerdown = (event) => this.#draw(event);
    addEventListener("keydown", ({ key }) => key === "Escape" && this.#arm(false));
  }

  #arm(on) {
    $("protect").ariaPressed = String(on);
    $("drawing").hidden = !on;
  }

  // The pixel corner that is nearest to the pointer.
  #corner({ clientX, clientY }) {
    const { left, top, width, height } = $("picture").getBoundingClientRect();
    const shares = [(clientX - left) / width, (clientY - top) / height];
    return this.screen.head.size.map((side, axis) => Math.round(side * clamp(shares[axis], 0, 1)));
  }

  async #draw(start) {
    const [x, y] = this.#corner(start);
    const sketch = $("drawing").appendChild(make("div", { className: "area" }));
    const end = await drag(start, (event) => {
      const [u, v] = this.#corner(event);
      place(sketch, [Math.min(x, u), Math.min(y, v), Math.abs(u - x), Math.abs(v - y)]);
    });
    sketch.remove();
    const far = end && Math.hypot(end.clientX - start.clientX, end.clientY - start.clientY) >= LEAST_DRAG;
    if (!far || !sketch.sides[2] || !sketch.sides[3]) return;
    this.send({ do: "protect", value: sketch.sides });
    this.#arm(false);
  }

  // Moved or sized, and still inside the picture.
  #shifted([x, y, w, h], [dx, dy], sizing) {
    const [across, down] = this.screen.head.size;
    if (sizing) return [x, y, clamp(w + dx, 1, across - x), clamp(h + dy, 1, down - y)];
    return [clamp(x + dx, 0, across - w), clamp(y + dy, 0, down - h), w, h];
  }

  #change(mark, fields) {
    this.send({ do: "remark", mark, ...fields });
  }

  #area(id) {
    const [grip, corner] = [make("b", { title: "Drag to move" }, "Protected"), make("i", { title: "Drag to size" })];
    const area = make("div", { className: "area", tabIndex: 0, role: "group" }, grip, corner);
    area.setAttribute("aria-describedby", "area-keys");
    area.onpointerdown = async (start) => {
      const [sides, [x, y]] = [area.sides, this.#corner(start)];
      area.held = true;
      await drag(start, (event) => {
        const [u, v] = this.#corner(event);
        place(area, this.#shifted(sides, [u - x, v - y], start.target === corner));
      });
      area.held = false;
      this.#change(id, { value: area.sides });
    };
    area.onkeydown = (event) => {
      if (["Delete", "Backspace"].includes(event.key)) return this.send({ do: "unmark", mark: id });
      if (!(event.key in ARROWS)) return;
      event.preventDefault();
      const step = ARROWS[event.key].map((sign) => sign * (event.altKey ? 1 : KEY_PIXELS));
      place(area, this.#shifted(area.sides, step, event.shiftKey));
      area.wanted = String(area.sides);
      this.#change(id, { value: area.sides });
    };
    return $("areas").appendChild(area);
  }

  #build({ id, kind }) {
    const row = $("mark").content.firstElementChild.cloneNode(true);
    const [name, field, scope, remove, problem] = row.children;
    row.dataset.kind = name.textContent = kind;
    field.ariaLabel = WORDS[kind];
    scope.ariaLabel = `${WORDS[kind]}: for which filter`;
    remove.title = remove.ariaLabel = `Remove: ${WORDS[kind].toLowerCase()}`;
    field.onchange = () => this.#change(id, { value: field.value });
    scope.onchange = () => this.#change(id, { card: +scope.value || null });
    remove.onclick = () => this.send({ do: "unmark", mark: id });
    $("marks").append(row);
    return { row, field, scope, problem, area: kind === "protect" && this.#area(id) };
  }

  show(marks, cards) {
    const focused = document.activeElement;
    for (const [id, { row, area }] of this.#parts) {
      if (marks.some((mark) => mark.id === id)) continue;
      for (const element of [row, area]) if (element) element.remove();
      this.#parts.delete(id);
    }
    if (!focused.isConnected) $("protect").focus();
    const filters = cards.filter((card) => card.kind === "filter");
    for (const mark of marks) {
      const isNew = !this.#parts.has(mark.id);
      if (isNew) this.#parts.set(mark.id, this.#build(mark));
      const { field, scope, area } = this.#parts.get(mark.id);
      if (field.shown !== mark.text) field.value = field.shown = mark.text;
      scope.replaceChildren(new Option("all filters", ""), ...filters.map(({ name, id }) => new Option(name, id)));
      scope.value = mark.card ?? "";
      if (!area) continue;
      // The answer to an earlier key must not undo the later ones.
      if (area.wanted === String(mark.sides)) area.wanted = null;
      if (!area.held && !area.wanted) place(area, mark.sides);
      area.ariaLabel = `${WORDS.protect} ${mark.text}`;
      if (isNew && this.#focusNew) area.focus();
      this.#focusNew &&= !isNew;
    }
  }

  showVerdict({ mark, problem }) {
    const parts = this.#parts.get(mark);
    if (!parts) return;
    write(parts.problem, problem);
    parts.field.ariaInvalid = String(Boolean(problem));
    if (problem && parts.area) parts.area.wanted = null;
  }
}
