// Where a view's answer goes. Only the latest request may write there.

import { Refusal } from "./api.js";
import { announce, button, element } from "./dom.js";
import { capitalised, inWords } from "./text.js";

export function errorCard(error, buttons = []) {
  const title = capitalised(inWords(error instanceof Refusal ? (error.code ?? "refused") : "something went wrong"));
  return element(
    "div",
    { className: "card error", role: "alert" },
    element("strong", {}, title),
    element("p", {}, error.message),
    element("div", { className: "row" }, buttons),
  );
}

export const cancelledCard = (...children) =>
  element("section", { className: "card" }, element("h2", {}, "Cancelled"), children);

export class Output {
  #controller = new AbortController();
  #waiting = element("div", { className: "waiting row" });
  #answer = element("div", { className: "answer", tabIndex: -1 });

  constructor(panel) {
    panel.append(this.#waiting, this.#answer);
  }

  /**
   * Show the nodes that `work({signal, onProgress})` resolves to, and its progress until then.
   * The signal is aborted once something else takes their place.
   */
  async show(work, onCancel = () => this.#cancel()) {
    this.#controller.abort();
    const { signal } = (this.#controller = new AbortController());
    const [progress, status] = [element("progress", { ariaLabel: "Progress" }), element("span", {}, "Working…")];
    const onProgress = (text, share) => {
      status.textContent = text;
      if (share === undefined) progress.removeAttribute("value");
      else progress.value = share;
    };
    this.#waiting.replaceChildren(progress, status, button("Cancel", onCancel));
    this.#answer.inert = true;
    const nodes = await work({ signal, onProgress }).catch((error) => [errorCard(error)]);
    if (signal.aborted) return;
    this.#waiting.replaceChildren();
    this.#answer.replaceChildren(...nodes.filter(Boolean));
    this.#answer.inert = false;
    announce(this.#answer.querySelector("h2")?.textContent ?? "");
    // The button that was pressed may have been replaced, which loses the keyboard's focus.
    if (document.activeElement === document.body) this.#answer.focus({ preventScroll: true });
  }

  clear() {
    this.#controller.abort();
    this.#waiting.replaceChildren();
    this.#answer.replaceChildren();
  }

  /** Bring the progress or the answer into sight, where a small screen has it under the form. */
  reveal() {
    const { top } = this.#waiting.parentElement.getBoundingClientRect();
    if (top > 0.6 * innerHeight) this.#waiting.parentElement.scrollIntoView({ block: "start" });
  }

  #cancel() {
    this.clear();
    this.#answer.replaceChildren(cancelledCard());
    this.#answer.inert = false;
  }
}
