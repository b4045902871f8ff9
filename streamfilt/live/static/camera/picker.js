// The menu of cameras: this browser's, the machine's and the drawn street.
import { $, make, write } from "../controls.js";
import { Sender } from "./sender.js";

const BROWSER = "camera:browser";

export class Picker {
  #state = null;
  #devices = [];
  #asked = null; // the device to start once the server has switched; the page's first state may start any
  #opening = true;
  #listed = "";

  constructor(send, url) {
    this.send = send;
    this.sender = new Sender(url, () => this.#listDevices());
    const menu = $("picker");
    menu.ontoggle = () => menu.open && (send({ do: "search" }), this.#listDevices());
    menu.addEventListener("keydown", ({ key }) => key === "Escape" && this.#close());
    addEventListener("pointerdown", ({ target }) => menu.contains(target) || (menu.open = false));
    $("use-camera").onclick = () => {
      $("picker").firstElementChild.focus(); // the button is about to go
      this.sender.start(this.#state.cameras.wishes);
    };
  }

  // What to say in place of the picture, while there is none from a browser.
  get notice() {
    if (!this.#state?.cameras?.wishes) return "";
    if (this.sender.on) return "Waiting for your camera. The browser may be asking you first.";
    return this.sender.problem || (this.#state.sending ? "Waiting for another viewer's camera." : "No camera is on.");
  }

  #close() {
    $("picker").open = false;
    $("picker").firstElementChild.focus();
  }

  // Browsers name their cameras only once one has been allowed.
  async #listDevices() {
    this.#draw();
    const devices = (await navigator.mediaDevices?.enumerateDevices()) ?? [];
    this.#devices = devices.filter((device) => device.kind === "videoinput" && device.label);
    this.#draw();
  }

  showState(state) {
    this.#state = state;
    const wishes = state.cameras?.wishes;
    // A camera starts for whoever opens the page first or picks it, and never because another viewer did something.
    if (wishes && (this.#asked || (this.#opening && !state.sending))) this.sender.start(wishes, this.#asked?.device);
    if (wishes) this.#asked = null;
    else if (this.sender.on) this.sender.stop();
    this.#opening = false;
    this.#draw();
  }

  #choose(place, address, device) {
    this.#close();
    this.#asked = address === BROWSER ? { device } : null;
    if (address === this.#state.cameras.chosen) this.showState(this.#state);
    else this.send({ do: "camera", place });
  }

  #draw() {
    const { cameras, sending } = this.#state;
    $("picker").hidden = !cameras;
    $("input").hidden = Boolean(cameras);
    $("use-camera").hidden = !cameras?.wishes || sending || this.sender.on;
    if (!cameras) return;
    write($("picked"), cameras.chosen);
    write($("camera-problem"), sending ? this.sender.problem : "");
    write($("searching"), cameras.searching ? "Looking for the machine's cameras…" : "");
    const choices = cameras.offered.flatMap(({ address, title }, place) => {
      const chosen = address === cameras.chosen;
      if (address !== BROWSER || this.#devices.length < 2) return { place, address, title, chosen };
      const mine = (id) => chosen && this.sender.on && id === this.sender.device;
      return this.#devices.map(({ label, deviceId: id }) => ({ place, address, title: label, device: id, chosen: mine(id) }));
    });
    if (this.#listed === (this.#listed = JSON.stringify(choices))) return;
    const focused = $("cameras").contains(document.activeElement) && document.activeElement;
    $("cameras").replaceChildren(
      ...choices.map(({ place, address, title, device, chosen }) => {
        const onclick = () => this.#choose(place, address, device);
        return make("button", { onclick, device, value: address, ariaCurrent: String(chosen) }, make("b", {}, address), title);
      }),
    );
    const alike = [...$("cameras").children].filter((button) => button.value === focused.value);
    (alike.find((button) => button.device === focused.device) ?? alike[0])?.focus();
  }
}
