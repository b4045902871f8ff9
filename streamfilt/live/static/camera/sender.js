// Sends this browser's camera. A frame that finds the way busy is skipped, so the delay cannot build up.
const IN_FLIGHT = 2;
const REMEMBERED = 300; // frames whose time of capture is kept, until they come back
const REASONS = {
  NotAllowedError: "The browser was not allowed to use the camera. Allow it beside the address bar.",
  NotFoundError: "This browser has no camera.",
  NotReadableError: "The camera is in use by another program.",
};

// Each new frame once: a repeated one would look like a still scene to the filters.
async function* framesOf(track) {
  if ("MediaStreamTrackProcessor" in window) {
    // This way goes on in a hidden tab.
    const reader = new MediaStreamTrackProcessor({ track, maxBufferSize: 1 }).readable.getReader();
    for (let next; !(next = await reader.read()).done; ) yield next.value;
    return;
  }
  const video = Object.assign(document.createElement("video"), { muted: true, playsInline: true, className: "unseen" });
  video.srcObject = new MediaStream([track]);
  document.querySelector("video")?.remove();
  await document.body.appendChild(video).play();
  while (track.readyState === "live") {
    await new Promise((resolve) => video.requestVideoFrameCallback(resolve));
    yield createImageBitmap(video);
  }
}

export class Sender {
  problem = "";
  #stop = null;
  #taken = new Map();

  // `changed` is called when it has started or stopped.
  constructor(url, changed) {
    Object.assign(this, { url, changed });
  }

  get on() {
    return Boolean(this.#stop);
  }

  // The milliseconds since this browser took the frame with that number, if it did.
  age(position) {
    return this.#taken.has(position) ? performance.now() - this.#taken.get(position) : null;
  }

  async stop(problem = "") {
    const closed = this.#stop?.();
    [this.#stop, this.problem] = [null, problem];
    this.#taken.clear();
    this.changed();
    await closed;
  }

  async start({ width, height, rate, limits }, deviceId) {
    if (!navigator.mediaDevices) {
      const port = location.port || 80;
      return this.stop(
        "Browsers give a camera only to localhost and HTTPS. " +
          `Run ssh -L ${port}:localhost:${port} ${location.hostname}, and open this page as localhost.`,
      );
    }
    const leaving = this.#stop?.();
    let track, socket, encoder, closed;
    const stop = (this.#stop = () => (track?.stop(), encoder?.terminate(), socket?.close(), closed));
    const fail = (problem) => this.#stop === stop && this.stop(problem);
    this.problem = "";
    this.changed();
    try {
      await leaving; // the server takes one sender at a time
      const video = { width, height, frameRate: { ideal: rate, max: rate }, deviceId: deviceId && { exact: deviceId } };
      [track] = (await navigator.mediaDevices.getUserMedia({ video })).getVideoTracks();
      if (this.#stop !== stop) return stop();
      this.device = track.getSettings().deviceId;
      track.onended = () => fail("The camera was unplugged or withdrawn.");
      socket = new WebSocket(this.url);
      closed = new Promise((resolve) => socket.addEventListener("close", resolve));
      closed.then(({ code }) => fail(code === 1009 ? "The camera's frames are too large. Give a smaller --size." : ""));
      encoder = new Worker(new URL("encoder.js", import.meta.url));
      this.changed();
      await this.#send(track, socket, encoder, limits, fail);
    } catch (error) {
      fail(REASONS[error.name] ?? `The camera cannot be used: ${error.message || error.name}.`);
    }
  }

  async #send(track, socket, encoder, limits, fail) {
    const unanswered = [];
    let encoding = null;
    socket.onmessage = ({ data }) => {
      const { position, problem } = JSON.parse(data);
      if (problem) return fail(problem);
      this.#taken.set(position, unanswered.shift());
      if (this.#taken.size > REMEMBERED) this.#taken.delete(this.#taken.keys().next().value);
    };
    encoder.onmessage = ({ data }) => {
      if (data && socket.readyState === WebSocket.OPEN) {
        socket.send(data);
        unanswered.push(encoding);
      }
      encoding = null;
    };
    for await (const frame of framesOf(track)) {
      if (encoding !== null || unanswered.length >= IN_FLIGHT || socket.readyState !== WebSocket.OPEN) {
        frame.close();
        continue;
      }
      encoding = performance.now();
      encoder.postMessage({ frame, limits }, [frame]);
    }
  }
}
