// Joins the parts of the page to the server.
import { Picker } from "./camera/picker.js";
import { Cards } from "./cards.js";
import { $, make, write } from "./controls.js";
import { Transport } from "./file/transport.js";
import { Marks } from "./marks.js";
import { Plot } from "./plot.js";
import { Screen } from "./screen.js";

const token = new URLSearchParams(location.search).get("token");
const address = (path, query = {}) => `${path}?${new URLSearchParams(token ? { ...query, token } : query)}`;
const socketAddress = (path) => new URL(address(path), location.href.replace(/^http/, "ws"));
const UNDER_THE_PICTURE = ["seek", "play", "mark", "protect", "record", "camera"]; // whose problems are shown there

const socket = new WebSocket(socketAddress("socket"));
const send = (request) => socket.readyState === WebSocket.OPEN && socket.send(JSON.stringify(request));
const screen = new Screen();
const cards = new Cards(send);
const marks = new Marks(send, screen);
const transport = new Transport(send);
const picker = new Picker(send, socketAddress("camera"));
const plots = { fps: new Plot($("fps"), ["--good"]), delay: new Plot($("delay"), ["--muted"]) };
plots.psnr = new Plot($("psnr"), ["--after", "--before"], false);
let paused = false;
let recording = { on: false };
let roundTrips = [];

function showStatus(word, why) {
  write($("state"), word);
  $("state").classList.toggle("good", !why && !paused);
  write($("why"), why);
  $("curtain").hidden = !why;
}

function chooseView() {
  const view = document.querySelector("#views :checked").value;
  $("snapshot").href = address("snapshot.png", { view });
  send({ do: "view", view: document.hidden ? null : view });
}

function showDelay({ delay }) {
  if (!picker.sender.on) return plots.delay.add([delay], 0, "from capture");
  if (!roundTrips.length) return;
  plots.delay.add([roundTrips.reduce((a, b) => a + b) / roundTrips.length], 0, "camera to screen");
  roundTrips = [];
}

function showReadings(now) {
  if (now.trouble) showStatus("Waiting", picker.notice || `${now.trouble}. Trying again…`);
  else showStatus(...(paused ? ["Paused", ""] : now.frames ? ["Live", ""] : ["Starting", "Starting…"]));
  if (now.size) write($("format"), `${now.size.join("×")} · ${+now.rate.toFixed(2)} fps`);
  screen.aspect = now.aspect;
  const gain = now.psnr - now.psnr_in;
  plots.fps.add([paused ? null : now.fps], 1, `${now.dropped.toLocaleString("en")} dropped`);
  showDelay(now);
  plots.psnr.add(
    [now.psnr, now.psnr_in],
    1,
    now.psnr === null ? "needs noise" : `${gain < 0 ? "−" : "+"}${Math.abs(gain).toFixed(1)} from ${now.psnr_in.toFixed(1)}`,
  );
  $("found").replaceChildren(...now.badges.map(({ label, phrase }) => make("span", { title: phrase }, label)));
  cards.showReadings(now);
}

function showRecording(now) {
  if (now.problem && now.problem !== recording.problem) write($("trouble"), now.problem);
  recording = now;
  $("record").classList.toggle("on", now.on);
  $("record").ariaLabel = now.on ? "Stop recording" : "Record";
  write($("record-text"), now.on ? `Stop ${Math.floor(now.seconds / 60)}:${String(now.seconds % 60).padStart(2, "0")}` : "Record");
  $("recording").hidden = !now.on && !now.streaming;
  write($("recording"), now.on ? "Recording" : "Sending");
  $("saved").hidden = !now.saved;
  if (now.saved) Object.assign($("saved-link"), { href: address("recording"), download: now.saved, textContent: now.saved });
}

const handlers = {
  hello({ note, stages }) {
    $("note").textContent = note;
    $("download").href = address("pipeline.yaml");
    cards.offer(stages);
    chooseView();
  },
  state(state) {
    if ($("input").title && $("input").title !== state.input) $("note").textContent = ""; // it was about the first input
    $("input").title = state.input;
    write($("input"), state.file ? state.input.replace(/.*[\\/](?=.)/, "") : state.input);
    paused = Number.isInteger(state.file?.paused);
    showRecording(state.recording);
    transport.showState(state.file);
    picker.showState(state);
  },
  cards(message) {
    cards.show(message.cards);
    marks.show(message.marks, message.cards);
    transport.showMarks(message.marks, message.revision);
  },
  verdict(message) {
    transport.showVerdict(message);
    if (UNDER_THE_PICTURE.includes(message.do)) write($("trouble"), message.problem);
    else (message.mark ? marks : cards).showVerdict(message);
  },
  spans: (message) => transport.showSpans(message),
  readings: showReadings,
};

async function showPicture(data) {
  if (!(await screen.show(data))) return;
  transport.showPicture(screen.head);
  const age = picker.sender.age(screen.head.position);
  if (age !== null) roundTrips.push(age);
}

socket.binaryType = "arraybuffer";
socket.onmessage = ({ data }) => {
  if (typeof data !== "string") return showPicture(data).finally(() => send({ do: "shown" }));
  const message = JSON.parse(data);
  handlers[message.type](message);
};
socket.onclose = () => {
  if (picker.sender.on) picker.sender.stop();
  showStatus("Stopped", "streamfilt has stopped, or cannot be reached. Reload the page once it runs.");
  document.body.classList.add("gone");
  for (const part of document.querySelectorAll("aside, nav, #bar, #transport, #picker, #areas")) part.inert = true;
};
$("views").onchange = document.onvisibilitychange = chooseView;
$("record").onclick = () => send({ do: "record", on: !recording.on });
