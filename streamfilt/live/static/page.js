// Joins the picture, the cards and the plots to the server.
import { Cards } from "./cards.js";
import { Plot } from "./plot.js";
import { Screen } from "./screen.js";

const $ = (id) => document.getElementById(id);
const token = new URLSearchParams(location.search).get("token");
const address = (path, query = {}) => `${path}?${new URLSearchParams(token ? { ...query, token } : query)}`;
const FOUND = {
  weather: (amount) => `Rain or snow ${(100 * amount).toFixed(1)}%`,
  impulses: (amount) => `Impulses ${(100 * amount).toFixed(1)}%`,
  sigma: (amount) => `Sensor noise σ ${amount.toFixed(1)}`,
};

const socket = new WebSocket(new URL(address("socket"), location.href.replace(/^http/, "ws")));
const send = (request) => socket.readyState === WebSocket.OPEN && socket.send(JSON.stringify(request));
const screen = new Screen();
const cards = new Cards(send);
const plots = { fps: new Plot($("fps"), ["--good"]), delay: new Plot($("delay"), ["--muted"]) };
plots.psnr = new Plot($("psnr"), ["--after", "--before"], false);

function write(element, text) {
  if (element.textContent !== text) element.textContent = text; // or a screen reader would say it again
}

function showState(word, why) {
  write($("state"), word);
  $("state").classList.toggle("good", !why);
  write($("curtain"), why);
}

function chooseView() {
  const view = document.querySelector("#views :checked").value;
  $("snapshot").href = address("snapshot.png", { view });
  send({ do: "view", view: document.hidden ? null : view });
}

function showReadings(now) {
  if (now.trouble) showState("Waiting", `${now.trouble}. Trying again…`);
  else showState(...(now.frames ? ["Live", ""] : ["Starting", "Starting…"]));
  if (now.size) write($("format"), `${now.size.join("×")} · ${+now.rate.toFixed(2)} fps`);
  screen.aspect = now.aspect;
  const gain = now.psnr - now.psnr_in;
  plots.fps.add([now.fps], 1, `${now.dropped.toLocaleString("en")} dropped`);
  plots.delay.add([now.delay], 0, "from capture");
  plots.psnr.add(
    [now.psnr, now.psnr_in],
    1,
    now.psnr === null ? "needs noise" : `${gain < 0 ? "−" : "+"}${Math.abs(gain).toFixed(1)} from ${now.psnr_in.toFixed(1)}`,
  );
  $("found").replaceChildren(
    ...Object.entries(now.found).map(([name, amount]) => {
      const textContent = FOUND[name]?.(amount) ?? `${name} ${amount.toPrecision(3)}`;
      return Object.assign(document.createElement("span"), { textContent, title: "Found by the filters" });
    }),
  );
  cards.showReadings(now);
}

const handlers = {
  hello({ input, note, recording, stages }) {
    $("input").textContent = $("input").title = input;
    $("note").textContent = note;
    $("recording").hidden = !recording;
    $("download").href = address("pipeline.yaml");
    cards.offer(stages);
    chooseView();
  },
  cards: (message) => cards.show(message.cards),
  verdict: (message) => cards.showVerdict(message),
  readings: showReadings,
};

socket.binaryType = "arraybuffer";
socket.onmessage = ({ data }) => {
  if (typeof data !== "string") return screen.show(data).finally(() => send({ do: "shown" }));
  const message = JSON.parse(data);
  handlers[message.type](message);
};
socket.onclose = () => {
  showState("Stopped", "streamfilt has stopped, or cannot be reached. Reload the page once it runs.");
  document.body.classList.add("gone");
  for (const part of document.querySelectorAll("aside, nav, #bar")) part.inert = true;
};
$("views").onchange = document.onvisibilitychange = chooseView;
