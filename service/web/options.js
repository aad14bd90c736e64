// The options of an estimate and of a rolling run, which share one form.

import { byId } from "./dom.js";
import { addFields, valuesOf } from "./fields.js";

const MAIN = ["method", "transform", "standardize"];
const WINDOW = ["window", "step"];
const SET_BY_THE_PAGE = ["format", "compare", "include", "components"];

export class Options {
  methods = [];

  constructor(openapi, onChange) {
    const { EstimateRequest, RollingRequest } = openapi.components.schemas;
    const names = (path) => openapi.paths[path].post.parameters.map((parameter) => parameter.name);
    const more = names("/estimate").filter((name) => !MAIN.includes(name) && !SET_BY_THE_PAGE.includes(name));
    this.namesFor = { estimate: names("/estimate"), rolling: names("/estimate/rolling") };
    this.fields = [
      ...addFields(byId("main-options"), EstimateRequest.properties, MAIN),
      ...addFields(byId("window-options"), RollingRequest.properties, WINDOW),
      ...addFields(byId("more-options"), EstimateRequest.properties, more, { explained: true }),
    ];
    this.onChange = onChange;
    byId("options").onchange = () => this.apply({});
  }

  /** Take the answer of GET /methods. */
  learnMethods(methods) {
    this.methods = methods;
    this.refresh();
  }

  /** What to send with a view's request. */
  query(view) {
    return valuesOf(this.fields.filter((field) => this.namesFor[view].includes(field.name)));
  }

  set(values) {
    for (const field of this.fields) if (field.name in values) field.set(values[field.name]);
    this.refresh();
  }

  /** Set these, and count with them. */
  apply(values) {
    this.set(values);
    this.onChange();
  }

  /** One file's transform, sheet or σ² would be wrong for the next, so only the method is kept. */
  forgetFile() {
    for (const field of this.fields) if (field.name !== "method") field.set();
    this.refresh();
  }

  refresh() {
    const chosen = this.fields.find((field) => field.name === "method").input.value;
    const method = this.methods.find((each) => each.name === chosen);
    const tunable = new Set(this.methods.flatMap((each) => each.options));
    for (const field of this.fields)
      field.input.disabled = tunable.has(field.name) && !method.options.includes(field.name);
    byId("method-note").textContent = method ? `${method.summary} Assumes: ${method.assumes}` : "";
    const changed = valuesOf(this.fields.filter((field) => byId("more-options").contains(field.node)));
    const listed = Object.entries(changed).map((pair) => pair.join("="));
    byId("options").querySelector("summary").textContent =
      `More options${listed.length ? `: ${listed.join(", ")}` : ""}`;
  }
}
