// Form fields made from the service's own schema, so that a new option needs no change here.

import { button, element } from "./dom.js";
import { capitalised, inWords } from "./text.js";

const LABELS = { n: "n", p: "p", df: "df", sigma2: "Noise variance σ²", sigma2_known: "σ² is known" };

let serial = 0;

export class Field {
  /** With `explained`, the description is printed under the field; otherwise it is a tooltip. */
  constructor(name, schema, { explained = false, label = LABELS[name] ?? capitalised(inWords(name)) } = {}) {
    const shape = schema.anyOf?.find((choice) => choice.type !== "null") ?? schema;
    const choices = schema.enum ?? shape.enum ?? (shape.type === "boolean" && schema.default == null && [true, false]);
    const description = (schema.description ?? "").replaceAll("`", "");
    this.name = name;
    this.type = shape.type;
    this.default = schema.default ?? "";
    if (choices) {
      const option = (value) => element("option", { value }, value === "" ? "–" : String(value));
      this.input = element("select", { name }, (this.default === "" ? ["", ...choices] : choices).map(option));
    } else if (shape.type === "boolean") {
      this.input = element("input", { name, type: "checkbox" });
    } else {
      // Not type=number, which would hand over a typo as an empty field.
      this.input = element("input", { name, autocomplete: "off", spellcheck: false, autocapitalize: "off" });
    }
    const className = this.input.type === "checkbox" ? "check" : "";
    const labelled = element(
      "label",
      { className, title: explained ? "" : description },
      element("span", {}, label),
      this.input,
    );
    this.node = explained
      ? element("div", {}, labelled, element("small", { id: `about-${++serial}` }, description))
      : labelled;
    if (explained) this.input.setAttribute("aria-describedby", `about-${serial}`);
    this.set();
  }

  set(value = this.default) {
    if (this.input.type === "checkbox") this.input.checked = value === true;
    else this.input.value = value;
  }

  reveal() {
    this.input.closest("details")?.setAttribute("open", "");
    this.input.focus();
  }

  /** Undefined if the server's default stands. What isn't a number goes as typed, for the server to refuse. */
  get value() {
    const text = this.input.type === "checkbox" ? String(this.input.checked) : this.input.value;
    if (this.input.disabled || text === "" || text === String(this.default)) return undefined;
    if (this.type === "boolean") return text === "true";
    return this.type === "integer" || this.type === "number" ? numberOrText(text) : text;
  }
}

/** A side table, which goes as a further file. */
export class FileField {
  constructor(name, schema) {
    const about = element("small", { id: `about-${++serial}` }, schema.description.replaceAll("`", ""));
    this.name = name;
    this.input = element("input", { name, type: "file", onchange: () => this.#offerRemoval() });
    this.input.setAttribute("aria-describedby", about.id);
    this.remover = button("Remove", () => this.#remove(), "quiet");
    this.remover.ariaLabel = `Remove ${name}`;
    const labelled = element("label", {}, element("span", {}, capitalised(inWords(name))), this.input);
    this.node = element("div", {}, labelled, this.remover, about);
    this.set();
  }

  /** A page can only empty it. */
  set() {
    this.input.value = "";
    this.#offerRemoval();
  }

  get value() {
    return this.input.files[0];
  }

  #offerRemoval() {
    this.remover.hidden = !this.value;
  }

  #remove() {
    this.set();
    this.input.focus();
    this.input.dispatchEvent(new Event("change", { bubbles: true }));
  }
}

export const numberOrText = (text) =>
  text.trim() && Math.abs(Number(text)) <= Number.MAX_SAFE_INTEGER ? Number(text) : text;

/** Add a field for each name to the container. */
export function addFields(container, schemas, names, settings) {
  const fields = names.map((name) => new Field(name, schemas[name], settings));
  container.append(...fields.map((field) => field.node));
  return fields;
}

export const valuesOf = (fields) =>
  Object.fromEntries(fields.map((field) => [field.name, field.value]).filter(([, value]) => value !== undefined));
