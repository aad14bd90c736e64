// Where a view's answer goes. Only the latest request may write there.

import { Refusal } from "./api.js";
import { announce, button, element } from "./dom.js";
import { capitalised, inWords } from "./text.js";

export function errorCard(error) {
  const title = capitalised(inWords(error instanceof Refusal ? (error.code ?? "refused") : "something went wrong"));
  return element(
    "div",
    { className: "card error", role: "alert" },
    element("h3", {}, title),
    element("p", {}, error.message),
  );
}

export class Output {
  #controller = new AbortController();
  #waiting = element("div", { className: "waiting row" });
  #answer = element("div", { className: "answer", tabIndex: -1 });

  constructor(panel) {
    panel.append(this.#waiting, this.#answer);
  }

  /** Show the nodes that `work(signal)` resolves to. The signal is aborted once something else takes their place. */
  async show(work, waiting = this.#stoppable()) {
    this.#controller.abort();
    const { signal } = (this.#controller = new AbortController());
    this.#waiting.replaceChildren(...waiting);
    this.#answer.inert = true;
    const nodes = await work(signal).catch((error) => [errorCard(error)]);
    if (signal.aborted) return;
    this.#waiting.replaceChildren();
    this.#answer.replaceChildren(...nodes.filter(Boolean));
    this.#answer.inert = false;
    announce(this.#answer.querySelector("h2")?.textContent ?? "");
    // The button that was pressed may be gone, and the keyboard's place with it.
    if (document.activeElement === document.body) this.#answer.focus({ preventScroll: true });
  }

  clear() {
    this.#controller.abort();
    this.#waiting.replaceChildren();
    this.#answer.replaceChildren();
  }

  #stoppable() {
    return [element("progress", { ariaLabel: "Counting" }), "Counting…", button("Stop", () => this.clear())];
  }
}
