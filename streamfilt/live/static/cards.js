// The chain: a card for each stage, drawn from its declaration.
import { $, Control, make, prose } from "./controls.js";

const ACTIONS = { earlier: "Move up", later: "Move down", remove: "Remove" };

export class Cards {
  #stages = [];
  #cards = new Map();
  #focusNew = false;

  constructor(send) {
    this.send = send;
    $("adder").addEventListener("keydown", (event) => event.key === "Escape" && this.#closeMenu());
    for (const button of $("quick").children) {
      button.onclick = () => send({ do: "noise", name: button.value, on: button.ariaPressed !== "true" });
    }
  }

  offer(stages) {
    this.#stages = stages;
    for (const { name, summary } of stages.filter((stage) => stage.kind === "filter")) {
      const onclick = () => {
        this.send({ do: "add", name });
        this.#closeMenu();
      };
      $("menu").append(make("button", { onclick, value: name }, make("b", {}, name), prose(summary)));
    }
  }

  #closeMenu() {
    $("adder").open = false;
    $("adder").firstElementChild.focus();
  }

  show(states) {
    const focused = document.activeElement;
    for (const [id, card] of this.#cards) {
      if (states.some((state) => state.id === id)) continue;
      card.element.remove();
      this.#cards.delete(id);
    }
    const places = { noise: 0, filter: 0 };
    for (const state of states) {
      const isNew = !this.#cards.has(state.id);
      if (isNew) this.#cards.set(state.id, this.#build(state));
      const { element, controls } = this.#cards.get(state.id);
      const there = $(state.kind).children[places[state.kind]++] ?? null;
      if (there !== element) $(state.kind).insertBefore(element, there);
      element.classList.toggle("off", !state.on);
      element.querySelector(".switch").checked = state.on;
      for (const [key, control] of controls) control.show(state.values[key]);
      if (isNew && this.#focusNew) element.querySelector("select")?.focus();
    }
    this.#focusNew = false;
    for (const button of $("quick").children) {
      button.ariaPressed = String(states.some(({ kind, name, on }) => on && kind === "noise" && name === button.value));
    }
    // Moving or removing a card takes the focus from it.
    if (document.activeElement === document.body && focused !== document.body) {
      (focused.isConnected ? focused : $("adder").firstElementChild).focus();
    }
  }

  #build({ id, kind, name, protects }) {
    const stage = this.#stages.find((other) => other.kind === kind && other.name === name);
    const element = $("card").content.firstElementChild.cloneNode(true);
    const part = (selector) => element.querySelector(selector);
    element.dataset.name = part("h3").textContent = name;
    part(".switch").ariaLabel = kind === "noise" ? `${name} noise` : name; // a filter may have the same name
    part(".summary").textContent = prose(stage.summary) + (protects ? " A mask protects part of the picture." : "");
    part(".switch").onchange = ({ target }) => this.send({ do: "switch", id, on: target.checked });
    for (const button of element.querySelectorAll("button")) {
      button.title = button.ariaLabel = `${ACTIONS[button.dataset.do]}: ${name}`;
      button.onclick = () => this.send({ do: button.dataset.do, id });
      if (kind === "noise") button.remove();
    }
    if (kind === "noise") part("h3").replaceWith(this.#kinds(id, name));

    const controls = new Map();
    const more = make("details", { className: "more" }, make("summary", {}, "More"));
    stage.settings.forEach((setting, place) => {
      const send = (value) => this.send({ do: "set", id, key: setting.name, value });
      const control = new Control(setting, `card${id}-${setting.name}`, send);
      controls.set(setting.name, control);
      (setting.locked || (kind === "noise" && place) ? more : part(".controls")).append(control.element);
    });
    if (more.children.length > 1) element.append(more);
    return { element, controls };
  }

  #kinds(id, name) {
    const names = this.#stages.filter((stage) => stage.kind === "noise").map((stage) => stage.name);
    const select = make("select", { ariaLabel: "Kind of noise" }, ...names.map((other) => new Option(other)));
    select.value = name;
    select.onchange = () => {
      this.#focusNew = true;
      this.send({ do: "swap", id, name: select.value });
    };
    return select;
  }

  showVerdict({ id, key, problem }) {
    const controls = this.#cards.get(id)?.controls;
    const control = controls?.get(key);
    $("problem").textContent = control ? "" : problem;
    control?.showProblem(problem);
    // A value that clashed with the old value of this parameter may suit the new one.
    if (control && !problem) for (const other of controls.values()) if (other.refused) other.resend();
  }

  showReadings({ ms, compiling, faults }) {
    for (const [id, { element }] of this.#cards) {
      const cost = element.querySelector(".cost");
      const fault = element.querySelector(".fault");
      const busy = compiling.includes(id);
      cost.classList.toggle("busy", busy);
      cost.textContent = busy ? "compiling" : id in ms ? `${ms[id].toFixed(1)} ms` : "";
      if (fault.textContent !== (faults[id] ?? "")) fault.textContent = faults[id] ?? "";
    }
  }
}
