// The options of an estimate and of a rolling run, which share one form.

import { byId } from "./dom.js";
import { addFields, Field, valuesOf } from "./fields.js";

const MAIN = ["method", "transform", "standardize"];
const WINDOW = ["window", "step"];
const SELECTION = ["start", "end", "frequency", "keep_last", "select", "exclude", "missing", "stale", "wild"];
const FOR_TABLES = ["half_life", "components"];
const SET_BY_THE_PAGE = ["format", "compare", "include"];
/** Of what `include` can add, the page always asks for the loadings, and draws the spectrum. */
const ALWAYS_SHOWN = ["spectrum", "loadings"];

export class Options {
  methods = [];

  /** `onChange` gets the names of the options that the user has set. */
  constructor(openapi, onChange) {
    const { EstimateRequest, RollingRequest } = openapi.components.schemas;
    const names = (path) => openapi.paths[path].post.parameters.map((parameter) => parameter.name);
    this.namesFor = { estimate: names("/estimate"), rolling: names("/estimate/rolling") };
    const placed = [...MAIN, ...SELECTION, ...FOR_TABLES, ...SET_BY_THE_PAGE];
    const more = Object.keys(EstimateRequest.properties).filter((name) => !placed.includes(name));
    const explained = (id, names) =>
      addFields(
        byId(id),
        EstimateRequest.properties,
        names.filter((name) => this.namesFor.estimate.includes(name)),
        { explained: true },
      );
    const offered = (request) => request.properties.include?.items.enum ?? [];
    this.tablesFor = { estimate: offered(EstimateRequest), rolling: offered(RollingRequest) };
    this.tableNames = [...new Set(Object.values(this.tablesFor).flat())].filter((name) => !ALWAYS_SHOWN.includes(name));
    this.tables = this.tableNames.map((name) => new Field(name, { type: "boolean", default: false }));
    byId("tables").append(...this.tables.map((field) => field.node));
    this.fields = [
      ...addFields(byId("main-options"), EstimateRequest.properties, MAIN),
      ...addFields(byId("window-options"), RollingRequest.properties, WINDOW),
      ...explained("selection-options", SELECTION),
      ...explained("table-options", FOR_TABLES),
      ...explained("more-options", more),
    ];
    this.onChange = onChange;
    byId("options").onchange = ({ target }) => {
      this.refresh();
      onChange([target.name]);
    };
  }

  /** Take the answer of GET /methods. */
  learnMethods(methods) {
    this.methods = methods;
    this.refresh();
  }

  /** The options that all of these views' routes take. */
  query(...views) {
    const isOffered = (name) => views.every((view) => this.tablesFor[view].includes(name));
    const include = Object.keys(valuesOf(this.tables)).filter(isOffered).join();
    const values = Object.entries({ ...valuesOf(this.fields), ...(include && { include }) });
    return Object.fromEntries(values.filter(([name]) => views.every((view) => this.namesFor[view].includes(name))));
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
    for (const field of [...this.fields, ...this.tables]) if (field.name !== "method") field.set();
    this.refresh();
  }

  refresh() {
    const chosen = this.fields.find((field) => field.name === "method").input.value;
    const method = this.methods.find((each) => each.name === chosen);
    const tunable = new Set(this.methods.flatMap((each) => each.options));
    for (const field of this.fields)
      field.input.disabled = tunable.has(field.name) && !method.options.includes(field.name);
    byId("method-note").textContent = method ? `${method.summary} Assumes: ${method.assumes}` : "";
    const hasTables = Object.keys(valuesOf(this.tables)).length > 0;
    for (const field of this.fields) if (FOR_TABLES.includes(field.name)) field.input.disabled = !hasTables;
    // A closed section still shows what is set in it.
    for (const section of byId("options").querySelectorAll("details")) {
      const set = valuesOf([...this.tables, ...this.fields].filter((field) => section.contains(field.node)));
      const inWords = ([name, value]) => (this.tableNames.includes(name) ? name : `${name}=${value}`);
      const listed = Object.entries(set).map(inWords);
      section.querySelector("summary span").textContent = listed.length ? `: ${listed.join(", ")}` : "";
    }
  }
}
