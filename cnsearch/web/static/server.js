// Asking the server. Paths are relative, so the page works wherever it is mounted.

import { fill, notice } from "./dom.js";
import { parameters } from "./state.js";

export async function ask(path, values = {}, signal = undefined) {
  const response = await fetch(`${path}?${parameters(values)}`, { signal }).catch(() => {
    throw new Error("The server does not answer. Check that it is still running.");
  });
  const body = await response.json().catch(() => null);
  if (response.ok && body) return body;
  throw new Error(body?.error ?? `The server answered with status ${response.status}.`);
}

/** A part of the page that shows the reply to its latest request, and drops earlier ones. */
export class Pane {
  static #all = [];

  /** Aborts the requests of the panes that are out of sight, so that the server stops on them. */
  static stopHidden() {
    Pane.#all.filter((pane) => pane.node.closest("section[hidden]")).forEach((pane) => pane.stop());
  }

  #asked = null;
  #controller = null;
  #reply = null;

  constructor(node, { isQuiet = false } = {}) {
    this.node = node;
    this.isQuiet = isQuiet;
    Pane.#all.push(this);
  }

  /** Resolves to the reply, or to null if it failed or was overtaken. */
  show(path, values, draw) {
    const asked = `${path}?${parameters(values)}`;
    if (asked !== this.#asked) {
      this.#controller?.abort();
      this.#controller = new AbortController();
      this.#asked = asked;
      this.#reply = this.#load(path, values, draw, this.#controller.signal);
    }
    return this.#reply;
  }

  /** The next request is sent even if it is the same. */
  forget() {
    this.#asked = null;
  }

  /** Aborts the request that is under way, if there is one. */
  stop() {
    if (!this.node.ariaBusy) return;
    this.#controller.abort();
    this.forget();
    this.node.ariaBusy = null;
  }

  clear() {
    this.stop();
    this.forget();
    fill(this.node);
  }

  async #load(path, values, draw, signal) {
    this.node.ariaBusy = "true";
    try {
      const reply = await ask(path, values, signal);
      if (signal.aborted) return null;
      fill(this.node, draw(reply));
      return reply;
    } catch (error) {
      if (signal.aborted) return null;
      this.forget();
      fill(this.node, !this.isQuiet && notice(error.message, "error"));
      return null;
    } finally {
      if (!signal.aborted) this.node.ariaBusy = null;
    }
  }
}
