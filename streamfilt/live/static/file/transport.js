// For a file: pause, step, the scrub bar with its spans, and marking in and out.
import { $, clamp, make, write } from "../controls.js";

const clock = (seconds) => `${Math.floor(seconds / 60)}:${(seconds % 60).toFixed(3).padStart(6, "0")}`;

export class Transport {
  #file = null;
  #head = null;
  #revision = 0;
  #wanted = null; // the frame that was asked for, until the server has agreed
  #sent = null;
  #marked = {};
  #ranges = [];
  #analysis = null;

  constructor(send) {
    this.send = send;
    const toggle = () => (this.#paused === null ? this.#seek(this.#at) : this.#play());
    const step = (frames) => this.#seek(this.#at + frames);
    $("play").onclick = toggle;
    $("back").onclick = () => step(-1);
    $("forward").onclick = () => step(1);
    $("scrub").oninput = () => this.#seek($("scrub").valueAsNumber);
    $("mark-in").onclick = () => this.#mark("first");
    $("mark-out").onclick = () => this.#mark("last");
    const anywhere = { k: toggle, ",": () => step(-1), ".": () => step(1), i: $("mark-in").onclick, o: $("mark-out").onclick };
    anywhere.escape = () => this.#mark(null);
    // Other controls have their own use for these.
    const unclaimed = { " ": toggle, arrowleft: (far) => step(far ? -10 : -1), arrowright: (far) => step(far ? 10 : 1) };
    addEventListener("keydown", (event) => {
      const { target, key } = event;
      if (!this.#file || event.ctrlKey || event.metaKey || event.altKey || target.matches(".value, select")) return;
      const free = target.matches("body, #scrub, #viewport[tabindex='-1']") || (key !== " " && target.matches("#transport *"));
      const act = anywhere[key.toLowerCase()] ?? (free && unclaimed[key.toLowerCase()]);
      if (!act) return;
      event.preventDefault();
      act(event.shiftKey);
    });
  }

  get #paused() {
    return this.#wanted ?? this.#file.paused;
  }

  get #at() {
    return this.#paused ?? this.#head?.position ?? this.#file.first;
  }

  // One request is under way at a time, however fast the bar is dragged.
  #seek(frame) {
    this.#wanted = clamp(frame, this.#file.first, this.#file.last);
    if (this.#sent === null) this.send({ do: "seek", frame: (this.#sent = this.#wanted) });
    this.#draw();
  }

  #play() {
    if (this.#wanted !== this.#sent) this.send({ do: "seek", frame: this.#wanted });
    this.#wanted = null;
    this.send({ do: "play" });
  }

  showVerdict(verdict) {
    if (verdict.do !== "seek") return;
    const behind = this.#wanted !== null && this.#wanted !== this.#sent;
    this.#sent = null;
    if (behind) return this.#seek(this.#wanted);
    this.#wanted = null;
    this.#draw();
  }

  #mark(side) {
    this.#marked = side ? { ...this.#marked, [side]: this.#at } : {};
    if ("first" in this.#marked && "last" in this.#marked) {
      this.send({ do: "mark", ...this.#marked });
      this.#marked = {};
    }
    $("mark-in").ariaPressed = String("first" in this.#marked);
    $("mark-out").ariaPressed = String("last" in this.#marked);
    this.#drawRanges();
  }

  showState(file) {
    const early = !this.#file && this.#analysis;
    this.#file = file;
    $("transport").hidden = !file;
    if (!file) return;
    Object.assign($("scrub"), { min: file.first, max: file.last });
    if (early) this.showSpans(early);
    this.#drawRanges();
    this.#draw();
  }

  showMarks(marks, revision) {
    this.#revision = revision;
    this.#ranges = marks.filter((mark) => mark.frames);
    if (this.#file) this.showState(this.#file);
  }

  showPicture(head) {
    this.#head = head;
    if (this.#file) this.#draw();
  }

  // A bar that covers these frames.
  #bar(first, last, properties) {
    const share = (frame) => clamp((100 * (frame - this.#file.first)) / (this.#file.last + 1 - this.#file.first), 0, 100);
    const bar = make("i", properties);
    Object.assign(bar.style, { left: `${share(first)}%`, width: `${share(last + 1) - share(first)}%` });
    return bar;
  }

  showSpans(analysis) {
    const { spans, kinds, reached } = (this.#analysis = analysis);
    if (!this.#file) return;
    const lanes = Object.entries(kinds).map(([kind, { colour }]) => {
      const bars = spans.filter((span) => span.kind === kind).map((span) => this.#bar(span.first, span.last));
      const lane = make("div", { className: "lane" }, ...bars);
      lane.dataset.kind = kind;
      lane.style.color = colour;
      return lane;
    });
    $("lanes").replaceChildren(...lanes, this.#bar(reached, this.#file.last, { id: "unanalysed" }));
    const { first, last } = this.#file;
    const none = spans.length ? "" : "Nothing is treated";
    write($("analysed"), reached > last ? none : `Analysed ${Math.floor((100 * (reached - first)) / (last + 1 - first))}%`);
    $("lanes").dataset.complete = reached > last;
    const buttons = new Map([...$("legend").children].map((button) => [button.value, button]));
    for (const [kind, button] of buttons) if (!(kind in kinds)) button.remove();
    for (const [kind, { title, colour }] of Object.entries(kinds)) {
      if (buttons.has(kind)) continue;
      const button = make("button", { value: kind, onclick: () => this.#nextSpan(kind) }, title);
      button.title = button.ariaLabel = `Go to the next span: ${title}`;
      button.style.setProperty("--tint", colour);
      $("legend").append(button);
    }
  }

  #nextSpan(kind) {
    const starts = this.#analysis.spans.filter((span) => span.kind === kind).map((span) => span.first);
    this.#seek(starts.find((first) => first > this.#at) ?? starts[0]);
  }

  #drawRanges() {
    const ranges = this.#ranges.filter(({ frames }) => frames[1] >= frames[0]);
    $("ranges").replaceChildren(
      ...ranges.map(({ frames }) => this.#bar(...frames, { className: "range" })),
      ...Object.entries(this.#marked).map(([side, frame]) => this.#bar(frame, frame, { className: side })),
    );
  }

  #draw() {
    const [head, paused, { first, last, problem }] = [this.#head, this.#paused !== null, this.#file];
    const there = head && (!paused || head.position === this.#at);
    const exact = there && head.still === "exact" && head.revision === this.#revision;
    const state = !paused ? "playing" : exact ? "exact" : problem ? "failed" : "working";
    $("transport").dataset.state = state;
    $("play").title = $("play").ariaLabel = paused ? "Play" : "Pause";
    write($("truth"), { playing: "Quick preview", exact: "As run writes it", working: "Filtering…", failed: "No picture" }[state]);
    write($("still-problem"), state === "failed" ? problem : "");
    $("scrub").value = this.#at;
    $("playhead").style.left = `${(100 * (this.#at + 0.5 - first)) / (last + 1 - first)}%`;
    // A screen reader would read out each frame that is played.
    $("scrub").ariaValueText = paused ? `Frame ${this.#at}${there ? `, ${head.timecode}` : ""}` : "Playing";
    if (head) write($("timecode"), head.timecode);
    write($("place"), `${there ? `${clock(head.time)} · ` : ""}frame ${this.#at}`);
  }
}
