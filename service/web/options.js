// The options of an estimate and of a rolling run, which share one form.

import { byId } from "./dom.js";
import { addFields, Field, FileField, valuesOf } from "./fields.js";

const MAIN = ["method", "transform", "standardize", "window", "step", "every"];
/** By the id of their place in index.html. Any other option of the service goes under "More options". */
const SECTIONS = {
  "selection-options": ["start", "end", "last", "frequency", "keep_last", "select", "exclude"],
  "cleaning-options": ["missing", "stale", "wild", "strict"],
  "known-options": ["known_factors", "groups", "known_exposures"],
  "model-settings": ["rotation", "components", "half_life", "previous"],
};
const SET_BY_THE_PAGE = ["format", "part", "compare", "include"];
/** Of what `include` can add, the page always asks for the summary and the loadings, and plots the spectrum. */
const ALWAYS_SHOWN = ["spectrum", "loadings", "summary"];
const PATHS = { estimate: "/estimate", rolling: "/estimate/rolling" };

export class Options {
  methods = [];
  /** Those that go in the query. */
  fields = [];
  /** Those of the side tables. */
  #files = [];
  /** A box for each further table of an estimate. A rolling run's are too large to show, and are only saved. */
  #tables;
  /** By view: the names of the options that its route takes. */
  #namesFor = {};
  #view = "estimate";

  /** `onChange` gets the names of the options that the user has set. */
  constructor(openapi, onChange) {
    const { EstimateRequest, RollingRequest } = openapi.components.schemas;
    const schemas = { ...RollingRequest.properties, ...EstimateRequest.properties };
    const partsOf = (path) => openapi.paths[path].post.requestBody.content["multipart/form-data"].schema.properties;
    for (const [view, path] of Object.entries(PATHS)) this.#namesFor[view] = Object.keys(partsOf(path));
    const parts = { ...partsOf(PATHS.rolling), ...partsOf(PATHS.estimate) };
    const placed = ["file", ...MAIN, ...Object.values(SECTIONS).flat(), ...SET_BY_THE_PAGE];
    const more = Object.keys(parts).filter((name) => !placed.includes(name));
    this.fields = addFields(byId("main-options"), schemas, MAIN);
    for (const [id, names] of Object.entries({ ...SECTIONS, "more-options": more })) {
      for (const name of names) {
        const isFile = parts[name].format === "binary";
        const field = isFile ? new FileField(name, schemas[name]) : new Field(name, schemas[name], { explained: true });
        (isFile ? this.#files : this.fields).push(field);
        byId(id).append(field.node);
      }
    }
    const tableNames = schemas.include.items.enum.filter((name) => !ALWAYS_SHOWN.includes(name));
    this.#tables = tableNames.map((name) => new Field(name, { type: "boolean", default: false }));
    byId("tables").append(...this.#tables.map((field) => field.node));
    this.onChange = onChange;
    byId("options").onchange = ({ target }) => {
      this.refresh();
      onChange([target.name]);
    };
  }

  /** Hide the options that this view's route doesn't take. */
  showFor(view) {
    this.#view = view;
    this.refresh();
  }

  /** Take the answer of GET /methods. */
  learnMethods(methods) {
    this.methods = methods;
    this.refresh();
  }

  /** @returns {Record<string, any>} The options that all of these views' routes take. */
  query(...views) {
    const include = views.includes("rolling") ? "" : Object.keys(valuesOf(this.#tables)).join();
    return { ...valuesOf(this.#offered(this.fields, ...views)), ...(include && { include }) };
  }

  /** The further files that this view's route takes, by option. */
  sideTables(view) {
    return valuesOf(this.#offered(this.#files, view));
  }

  /** A text that changes whenever this view's request does. */
  fingerprint(view) {
    const files = Object.entries(this.sideTables(view)).map(([name, file]) => [
      name,
      file.name,
      file.size,
      file.lastModified,
    ]);
    return JSON.stringify([this.query(view), files]);
  }

  #offered(fields, ...views) {
    return fields.filter(({ name }) => views.every((view) => this.#namesFor[view].includes(name)));
  }

  /** Undefined restores an option's default. */
  set(values) {
    for (const field of this.fields) if (field.name in values) field.set(values[field.name]);
    this.refresh();
  }

  /** Fill in this window and step, unless the form has a window already. */
  setWindow(usual) {
    const given = this.query("rolling");
    if (given.window === undefined) this.set({ window: usual.window, step: given.step ?? usual.step });
  }

  /** Set these for the user, and count with them. */
  apply(values) {
    this.set(values);
    this.onChange(Object.keys(values));
  }

  /** One file's transform, sheet or σ² would be wrong for the next, so only the method is kept. */
  forgetFile() {
    for (const field of [...this.fields, ...this.#files, ...this.#tables]) if (field.name !== "method") field.set();
    this.refresh();
  }

  refresh() {
    const named = (name) => this.fields.find((field) => field.name === name);
    const method = this.methods.find((each) => each.name === named("method").input.value);
    const tunable = new Set(this.methods.flatMap((each) => each.options));
    for (const field of this.fields)
      field.input.disabled = tunable.has(field.name) && !method.options.includes(field.name);
    named("step").input.disabled = named("every").value !== undefined;
    byId("method-note").textContent = method ? `${method.summary} Assumes: ${method.assumes}` : "";
    const all = [...this.fields, ...this.#files];
    const offered = this.#offered(all, this.#view);
    for (const field of all) field.node.hidden = !offered.includes(field);
    byId("tables").hidden = this.#view !== "estimate";
    this.#listWhatIsSet(this.#view === "estimate" ? [...this.#tables, ...offered] : offered);
  }

  /** A closed section still shows what is set in it. */
  #listWhatIsSet(fields) {
    const inWords = (field) =>
      this.#tables.includes(field) ? field.name : `${field.name}=${field.value.name ?? field.value}`;
    for (const section of byId("options").querySelectorAll("details")) {
      const listed = fields.filter((field) => field.value !== undefined && section.contains(field.node)).map(inWords);
      section.querySelector("summary span").textContent = listed.length ? `: ${listed.join(", ")}` : "";
    }
  }
}
