// One control for one declared parameter, and the helpers that all parts share. The server alone checks the values.
export const $ = (id) => document.getElementById(id);
export const clamp = (value, least, most) => Math.max(least, Math.min(most, value));

export function write(element, text) {
  if (element.textContent !== text) element.textContent = text; // or a screen reader would say it again
}

// Calls `move` for this press and each move after it. Resolves to the release, or to null if the drag was cancelled.
export function drag(press, move) {
  const { target } = press;
  if (press.button) return null;
  target.setPointerCapture(press.pointerId);
  move(press);
  return new Promise((resolve) => {
    target.onpointermove = move;
    target.onpointerup = target.onpointercancel = (event) => {
      target.onpointermove = target.onpointerup = target.onpointercancel = null;
      resolve(event.type === "pointerup" ? event : null);
    };
  });
}

export function make(tag, properties = {}, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

export const prose = (text) => text.replaceAll("`", "");

function choice(setting, id, change) {
  const choices = setting.optional ? ["auto", ...setting.choices] : setting.choices;
  if (choices.join("").length + 4 * choices.length > 32) {
    const select = make("select", { id, onchange: () => change(select.value) }, ...choices.map((c) => new Option(c)));
    return { parts: [select], show: (value) => (select.value = value ?? "auto") };
  }
  const radios = choices.map((value) => make("input", { type: "radio", name: id, value, onchange: () => change(value) }));
  const labels = radios.map((radio) => make("label", {}, radio, make("span", {}, radio.value)));
  return {
    parts: [make("div", { className: "segments", role: "radiogroup", ariaLabel: setting.name }, ...labels)],
    show: (value) => radios.forEach((radio) => (radio.checked = radio.value === (value ?? "auto"))),
  };
}

function flag(setting, id, change) {
  const box = make("input", { id, type: "checkbox", role: "switch", className: "switch" });
  box.onchange = () => change(box.checked);
  return { parts: [box], show: (value) => (box.checked = value === "True") };
}

function number(setting, id, change) {
  const { min, max, share, optional, locked } = setting;
  const words = (value) => (value === null ? "" : share ? `${+(value * 100).toPrecision(6)}%` : value);
  const field = make("input", { id, className: "value", autocomplete: "off", disabled: Boolean(locked) });
  field.placeholder = optional ? "auto" : "";
  field.onchange = () => {
    const text = field.value.trim();
    // The field shows a percentage, so a bare 20 means 20%.
    change(optional && !text ? null : share && +text > 1 ? `${text}%` : text);
  };
  const span = min === null || max === null || locked ? Infinity : max - min;
  if (span > 10000) return { parts: [field], show: (value) => (field.value = words(value)) };

  const step = setting.odd ? 2 : setting.type === "int" ? 1 : 10 ** Math.floor(Math.log10(span / 50));
  const slider = make("input", { type: "range", className: "slider", ariaLabel: setting.name, min, max, step });
  const fill = () => slider.style.setProperty("--fill", `${((slider.value - min) / span) * 100}%`);
  slider.oninput = () => {
    field.value = words(slider.value);
    fill();
    change(slider.value);
  };
  return {
    parts: [slider, field],
    show(value) {
      field.value = words(value);
      slider.value = value ?? min;
      fill();
    },
  };
}

export class Control {
  refused = false;
  #sent;
  #shown;

  constructor(setting, id, send) {
    this.resend = () => send(this.#sent);
    const change = (value) => send((this.#sent = value));
    const kind = setting.locked ? number : setting.choices.length ? choice : setting.type === "bool" ? flag : number;
    this.widget = kind(setting, id, change);
    this.problem = make("p", { id: `${id}-problem`, className: "problem", role: "alert" });
    const name = make("label", { className: "name", htmlFor: id }, setting.name);
    const help = make("small", { id: `${id}-help` }, prose(setting.locked || setting.help));
    for (const part of this.widget.parts) part.setAttribute("aria-describedby", `${help.id} ${this.problem.id}`);
    this.element = make("div", { className: "control" }, name, ...this.widget.parts, this.problem, help);
    this.element.dataset.key = setting.name;
    this.element.addEventListener("focusout", () => this.refused || this.widget.show(this.#shown));
  }

  // The server's value must not undo what the user is typing or dragging, nor hide a value that was refused.
  show(value) {
    const changed = value !== this.#shown;
    const typed = document.activeElement.matches(".value") && this.element.contains(document.activeElement);
    const held = this.element.querySelector(".slider:focus") && document.hasFocus();
    this.#shown = value;
    if (!this.refused && !held && (changed || !typed)) this.widget.show(value);
  }

  showProblem(problem) {
    this.refused = Boolean(problem);
    this.problem.textContent = problem;
    this.widget.parts.at(-1).ariaInvalid = String(this.refused);
  }
}
