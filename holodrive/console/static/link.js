// Calls to holodrive. The token stays in this tab, and travels only in a header.

import { inPageWords } from "./messages.js";

export class Refused extends Error {
  constructor({ error, key }, status) {
    super(inPageWords(error, key));
    this.status = status;
  }
}

export class Link extends EventTarget {
  #token = "";
  #queue = [];
  #sending = false;
  #gesture = 0;
  /** Rises with each change, so that an answer from before one can be told apart. */
  edits = 0;

  constructor() {
    super();
    try {
      this.#token = sessionStorage.getItem("token") ?? "";
    } catch {} // With storage turned off, the token lasts until a reload.
    // All that one press of a button or key does to a knob is one step to undo.
    for (const press of ["pointerdown", "keydown"]) {
      addEventListener(press, (event) => event.repeat || (this.#gesture = Math.random()), true);
    }
  }

  get hasToken() {
    return this.#token !== "";
  }

  get busy() {
    return this.#sending;
  }

  useToken(token) {
    this.#token = token.trim().replace(/[^!-~]/g, "?"); // Anything else makes fetch throw.
    try {
      sessionStorage.setItem("token", this.#token);
    } catch {}
  }

  async call(path, options = {}) {
    const headers = { ...options.headers, Authorization: `Bearer ${this.#token}` };
    const response = await fetch(path, { ...options, headers });
    if (!response.ok) throw new Refused(await response.json(), response.status);
    return response;
  }

  async blob(path) {
    return (await this.call(path)).blob();
  }

  patch(patch, knob) {
    this.change("api/session", { method: "PATCH", body: JSON.stringify(patch) }, knob);
  }

  upload(body, query, knob) {
    this.change(`api/picture?${new URLSearchParams(query)}`, { body }, knob);
  }

  /**
   * One change is under way at a time. One that names a `knob` replaces another of that knob that
   * is last in line, so a dragged slider cannot flood the projector.
   */
  async change(path, options, knob) {
    if (knob && this.#queue.at(-1)?.knob === knob) this.#queue.pop();
    const headers = knob ? { "Holodrive-Gesture": `${knob} ${this.#gesture}` } : {};
    this.#queue.push({ knob, path, options: { method: "POST", headers, ...options } });
    this.edits += 1;
    this.dispatchEvent(new Event("change"));
    if (this.#sending) return;
    this.#sending = true;
    while (this.#queue.length) {
      const next = this.#queue.shift();
      await this.call(next.path, next.options).catch((error) => this.fail(error));
    }
    this.#sending = false;
    this.edits += 1;
    this.dispatchEvent(new Event("settled"));
  }

  fail(error) {
    if (error instanceof Refused) this.refuse(error.message);
    else this.#report("holodrive did not answer.");
  }

  refuse(reason) {
    this.#report(`Nothing changed. ${reason}`);
  }

  #report(message) {
    this.dispatchEvent(new CustomEvent("problem", { detail: message }));
  }
}
