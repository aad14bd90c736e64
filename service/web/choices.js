// The options that the page sets by itself on the way to a sound answer. It says so, and each can be undone.

import { button, element, fold } from "./dom.js";

const METHOD = { method: "robust" };
const ROTATION = { rotation: "varimax" };
/** A warning's suggestion is followed if it sets only these. */
const FOLLOWED = ["transform", "standardize"];
/** These pick other numbers out of the file, which may need other choices. */
const PICK_THE_DATA = ["table", "field", "kind", "orientation"];
const REASONS = {
  "method=robust": "it doesn't assume equal, independent noise, which real data seldom have.",
  "rotation=varimax": "it turns the factors so that each stands for a group of columns, and changes no count.",
  "transform=log_returns": "the columns look like prices, whose trends would pass for factors.",
  "transform=diff": "the columns look like rates or other levels, whose trends would pass for factors.",
  "transform=fred_md": "the columns are trending levels, and the file says how to transform each.",
  "standardize=true": "the columns' units differ so much that a few would drown the rest.",
};

export class Choices {
  #options;
  /** What the page has set, by option. */
  #made = {};
  /** The options that the user has set or undone, which the page leaves alone. */
  #theirs = new Set();

  constructor(options) {
    this.#options = options;
    this.#make({ ...METHOD, ...ROTATION });
  }

  /** The user has set these options. */
  yieldTo(names) {
    for (const name of names) {
      this.#theirs.add(name);
      delete this.#made[name];
    }
    if (names.some((name) => PICK_THE_DATA.includes(name))) this.#withdraw(FOLLOWED);
  }

  /** Only a method that the user chose carries over to the next file. */
  forgetFile() {
    this.#made = {};
    this.#theirs = new Set(this.#theirs.has("method") ? ["method"] : []);
    this.#make({ ...(!this.#theirs.size && METHOD), ...ROTATION });
  }

  /** Call `count()`, which reads the form, until its answer's warnings suggest nothing more to follow. */
  async settle(count, signal) {
    for (;;) {
      const counted = await count().catch((error) => this.#withoutOurMethod(count, error, signal));
      signal.throwIfAborted();
      const next = this.#nextFrom(counted.answer);
      if (!next) return counted;
      counted.discard();
      this.#make(next);
    }
  }

  /** The rotation matters only to an answer that `describesFactors`. */
  list(describesFactors = false) {
    const item = ([name, value]) => {
      const setting = `${name}=${value}`;
      const undo = button("Undo", () => this.#options.apply({ [name]: undefined }), "quiet");
      undo.ariaLabel = `Undo ${setting}`;
      return element("li", {}, element("p", {}, element("strong", {}, setting), ": ", REASONS[setting]), undo);
    };
    const made = Object.entries(this.#made).filter(([name]) => describesFactors || !(name in ROTATION));
    const gist = made.map((pair) => pair.join("=")).join(", ");
    return made.length > 0 && fold("Chosen for you", gist, element("ul", { className: "choices" }, made.map(item)));
  }

  #nextFrom({ warnings, input }) {
    const isOpen = (name) => FOLLOWED.includes(name) && !this.#theirs.has(name) && !(name in this.#made);
    // Levels void the other warnings. But a bare matrix that trends may be an image or a run of spectra, not prices.
    const levels = warnings.find(({ code }) => code === "looks_like_levels");
    if (levels && !input.header && input.first_label == null) return undefined;
    const suggestions = (levels ? [levels] : warnings).map(({ suggestion }) => suggestion);
    return suggestions.find((suggestion) => suggestion && Object.keys(suggestion).every(isOpen));
  }

  /** A JSON file may name a method or a σ² of its own, or hold too few eigenvalues for robust: then try without it. */
  async #withoutOurMethod(count, error, signal) {
    const isOurFault = ["invalid_option", "option_not_applicable", "method_not_applicable", "too_small"];
    if (!("method" in this.#made) || !isOurFault.includes(error.code) || signal.aborted) throw error;
    this.#withdraw(["method"]);
    return count().catch((second) => {
      if (!this.#theirs.has("method")) this.#make(METHOD);
      throw second;
    });
  }

  #make(values) {
    Object.assign(this.#made, values);
    this.#options.set(values);
  }

  #withdraw(names) {
    for (const name of names.filter((name) => name in this.#made)) {
      delete this.#made[name];
      this.#options.set({ [name]: undefined });
    }
  }
}
