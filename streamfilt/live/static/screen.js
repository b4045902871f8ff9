// The picture and its divider. Both halves come from one frame, and are joined here so that dragging is instant.
const $ = (id) => document.getElementById(id);
const KEY_STEPS = { ArrowLeft: -2, ArrowDown: -2, ArrowRight: 2, ArrowUp: 2 };

export class Screen {
  aspect = 1;
  #panes = {};
  #frame = -1;

  constructor() {
    const divider = $("divider");
    divider.oninput = () => this.#draw();
    divider.onkeydown = (event) => {
      if (!(event.key in KEY_STEPS)) return;
      event.preventDefault();
      divider.valueAsNumber += KEY_STEPS[event.key];
      this.#draw();
    };
  }

  // A message is the length of a JSON header, the header, and the JPEGs that it lists.
  async show(buffer) {
    let at = 4 + new DataView(buffer).getUint32(0);
    const head = JSON.parse(new TextDecoder().decode(new Uint8Array(buffer, 4, at - 4)));
    const decoding = Object.entries(head.panes).map(async ([name, size]) => {
      const jpeg = new Blob([new Uint8Array(buffer, (at += size) - size, size)], { type: "image/jpeg" });
      return [name, await createImageBitmap(jpeg)];
    });
    let panes = Object.fromEntries(await Promise.all(decoding));
    if (head.frame > this.#frame) {
      [this.#panes, panes] = [panes, this.#panes];
      $("picture").dataset.frame = this.#frame = head.frame;
      this.#fit(head.turned);
      this.#draw();
    }
    for (const bitmap of Object.values(panes)) bitmap.close();
  }

  #fit(turned) {
    const { before, after, removed } = this.#panes;
    const { width, height } = after ?? removed;
    const canvas = $("picture");
    if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
    $("screen").style.setProperty("--shape", (width / height) * (turned ? 1 / this.aspect : this.aspect));
    $("screen").dataset.view = removed ? "removed" : before ? "compare" : "result";
    $("right-tag").textContent = removed ? "Removed, amplified" : "After";
  }

  #draw() {
    const { before, after, removed } = this.#panes;
    const canvas = $("picture");
    const context = canvas.getContext("2d", { alpha: false });
    const cut = Math.round((canvas.width * $("divider").value) / 100);
    $("screen").style.setProperty("--at", `${$("divider").value}%`);
    if (after ?? removed) context.drawImage(after ?? removed, 0, 0);
    if (before && cut) context.drawImage(before, 0, 0, cut, canvas.height, 0, 0, cut, canvas.height);
  }
}
