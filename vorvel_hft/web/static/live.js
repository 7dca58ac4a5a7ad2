// One live stream, which reconnects by itself. It uses fetch, since EventSource hides why it was refused.

const SILENT_MS = 3500; // a status comes every second
const GIVE_UP_MS = 10000;
const RETRY_MIN_MS = 500;
const RETRY_MAX_MS = 5000;

export class Live {
  #listener;
  #abort = null;
  #heardAt = performance.now();
  #isLost = false;
  #status = null;
  #statusAt = 0;
  refusal = null;

  constructor(listener) {
    this.#listener = listener;
  }

  // By the venue's clock, which need not be the reader's.
  get now() {
    return this.#status && this.#status.ms + performance.now() - this.#statusAt;
  }

  get condition() {
    if (this.#isLost || (this.#abort && performance.now() - this.#heardAt > SILENT_MS)) return "lost";
    if (!this.#status) return "connecting";
    return this.#status.stale ? "stale" : "live";
  }

  noteStatus(ms, stale) {
    this.#status = { ms, stale };
    this.#statusAt = performance.now();
  }

  close() {
    this.#abort?.abort();
    this.#abort = null;
  }

  async follow(url) {
    this.close();
    const abort = (this.#abort = new AbortController());
    this.#heardAt = performance.now();
    for (let pauseMs = RETRY_MIN_MS; !abort.signal.aborted; pauseMs = Math.min(2 * pauseMs, RETRY_MAX_MS)) {
      const began = performance.now();
      await this.#read(url, abort.signal).catch(() => {});
      if (abort.signal.aborted) return;
      this.#isLost = true;
      if (this.#heardAt > began) pauseMs = RETRY_MIN_MS;
      await new Promise((resume) => setTimeout(resume, pauseMs * (0.5 + Math.random())));
    }
  }

  async #read(url, closed) {
    const attempt = new AbortController();
    const end = () => attempt.abort();
    let watchdog = setTimeout(end, GIVE_UP_MS);
    closed.addEventListener("abort", end);
    this.refusal = null;
    try {
      const response = await fetch(url, { signal: attempt.signal, cache: "no-store" });
      if (!response.ok) return this.#refused(response.status, (await response.json()).error);
      const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
      for (let rest = "", chunk; !(chunk = await reader.read()).done && !closed.aborted; ) {
        clearTimeout(watchdog);
        watchdog = setTimeout(end, GIVE_UP_MS);
        this.#heardAt = performance.now();
        this.#isLost = false;
        const events = (rest + chunk.value).split("\n\n");
        rest = events.pop();
        events.forEach((event) => this.#take(event));
      }
    } finally {
      clearTimeout(watchdog);
      closed.removeEventListener("abort", end);
      end();
    }
  }

  #refused(status, reason) {
    if (status !== 400 && status !== 404) {
      this.refusal = reason;
      return;
    }
    this.close();
    this.#isLost = false;
    this.#listener("error", reason);
  }

  #take(event) {
    const [name, data] = event.split("\n");
    try {
      this.#listener(name.slice("event: ".length), JSON.parse(data.slice("data: ".length)));
    } catch (error) {
      reportError(error); // a fault of the page's own must not pass for a lost connection
    }
  }
}
