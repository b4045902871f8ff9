// The picture, its divider and the zoom. Both halves come from one frame, and are joined here so that dragging is instant.
import { $, drag } from "./controls.js";

const KEY_STEPS = { ArrowLeft: -2, ArrowDown: -2, ArrowRight: 2, ArrowUp: 2 };

export class Screen {
  aspect = 1;
  head = null; // that of the picture on show
  #panes = {};
  #received = 0;
  #shown = 0;

  constructor() {
    const divider = $("divider");
    const viewport = $("viewport");
    divider.oninput = viewport.onscroll = () => this.#draw();
    divider.onkeydown = (event) => {
      if (!(event.key in KEY_STEPS)) return;
      event.preventDefault();
      divider.valueAsNumber += KEY_STEPS[event.key];
      this.#draw();
    };
    const divide = ({ clientX }) => {
      const { left, width } = viewport.getBoundingClientRect();
      divider.value = (100 * (clientX - left)) / width;
      this.#draw();
    };
    $("handle").onpointerdown = (event) => drag(event, divide);
    $("picture").onpointerdown = (event) => {
      if (!this.#zoom) return drag(event, divide);
      const [x, y] = [viewport.scrollLeft + event.clientX, viewport.scrollTop + event.clientY];
      if (event.pointerType === "mouse") drag(event, (now) => viewport.scrollTo(x - now.clientX, y - now.clientY));
    };
    $("zoom").onchange = () => this.#rezoom();
    new ResizeObserver(() => this.head && (this.#fit(), this.#draw())).observe(viewport);
  }

  get #zoom() {
    return +document.querySelector("#zoom :checked").value;
  }

  // What was in the middle stays there.
  #rezoom() {
    const view = $("viewport");
    const x = (view.scrollLeft + view.clientWidth / 2) / view.scrollWidth;
    const y = (view.scrollTop + view.clientHeight / 2) / view.scrollHeight;
    if (this.head) this.#fit();
    view.scrollTo(x * view.scrollWidth - view.clientWidth / 2, y * view.scrollHeight - view.clientHeight / 2);
    this.#draw();
  }

  // A message is the length of a JSON header, the header, and the images that it lists. Resolves to whether it is shown.
  async show(buffer) {
    const turn = ++this.#received;
    let at = 4 + new DataView(buffer).getUint32(0);
    const head = JSON.parse(new TextDecoder().decode(new Uint8Array(buffer, 4, at - 4)));
    const decoding = Object.entries(head.panes).map(async ([name, size]) => {
      const image = new Blob([new Uint8Array(buffer, (at += size) - size, size)]);
      return [name, await createImageBitmap(image, { colorSpaceConversion: "none" })];
    });
    let panes = Object.fromEntries(await Promise.all(decoding));
    const newest = turn > this.#shown;
    if (newest) {
      [this.#panes, panes, this.#shown, this.head] = [panes, this.#panes, turn, head];
      $("picture").dataset.frame = head.frame;
      this.#fit();
      this.#draw();
    }
    for (const bitmap of Object.values(panes)) bitmap.close();
    return newest;
  }

  #fit() {
    const { before, after, removed } = this.#panes;
    const { width, height } = after ?? removed;
    const [canvas, screen] = [$("picture"), $("screen")];
    if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
    const [across, down] = this.head.size;
    screen.style.setProperty("--shape", (across / down) * (this.head.turned ? 1 / this.aspect : this.aspect));
    screen.style.setProperty("--tall", `${(down * this.#zoom) / devicePixelRatio}px`); // in the display's own pixels
    screen.style.setProperty("--across", across);
    screen.style.setProperty("--down", down);
    screen.classList.toggle("zoomed", this.#zoom > 0);
    $("viewport").tabIndex = this.#zoom ? 0 : -1;
    screen.dataset.view = removed ? "removed" : before ? "compare" : "result";
    const tag = this.head.still === "draft" ? "Not filtered yet" : removed ? "Removed, amplified" : "After";
    if ($("right-tag").textContent !== tag) $("right-tag").textContent = tag;
  }

  #draw() {
    const { before, after, removed } = this.#panes;
    const canvas = $("picture");
    const context = canvas.getContext("2d", { alpha: false });
    const [view, whole] = [$("viewport").getBoundingClientRect(), canvas.getBoundingClientRect()];
    const share = (view.left + (view.width * $("divider").value) / 100 - whole.left) / whole.width;
    const cut = Math.round(canvas.width * Math.min(1, share));
    $("screen").style.setProperty("--at", `${$("divider").value}%`);
    if (after ?? removed) context.drawImage(after ?? removed, 0, 0);
    if (before && cut > 0) context.drawImage(before, 0, 0, cut, canvas.height, 0, 0, cut, canvas.height);
  }
}
