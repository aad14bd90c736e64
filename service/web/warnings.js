// Warnings in plain words, each with a button for its fix.

import { button, element, fold } from "./dom.js";
import { capitalised, counted, inWords } from "./text.js";

const TITLES = {
  at_max_spikes: "The count is only a lower limit",
  noise_not_white: "The noise isn't equal and independent",
  looks_like_levels: "These look like levels, not changes",
  rank_deficient: "Some columns or rows add nothing new",
  count_may_be_low: "The count may be too low",
  count_may_be_high: "The count may be too high",
  sigma2_mismatch: "The σ² given doesn't fit the data",
  simulated_noise_differs: "Your noise is harder than the simulated noise",
  count_unclear: "The data leave the count open",
  unequal_units: "A few columns drown the rest",
  stale_values: "Some values look carried forward",
  wild_values: "Some values are far outside their column",
  ended_columns: "Some columns have ended",
  inferred_variance: "Inferred cells rule a volatility",
  unaligned_rows: "Columns are stamped differently for the same periods",
  asynchronous_columns: "Some columns lead others by a row",
  one_instrument: "These look like one instrument's prices",
  maybe_covariance: "This may be a covariance matrix",
  maybe_transposed: "Rows and columns may be swapped",
};
/** So few doubts have room to show their messages unasked. */
const MOST_OPENED = 2;

const titleOf = ({ code }) => TITLES[code] ?? capitalised(inWords(code));
/** Results that an older release stored have no severity, and show as doubts. */
const ofSeverity = (warnings, wanted) => warnings.filter(({ severity = "doubt" }) => severity === wanted);

/** Those that make the answer one to another question. `options` is the form that fixes go to. */
export const voidingWarnings = (warnings, options) => warningList(ofSeverity(warnings, "void"), options);

/** A line for each doubt, one for all the notes, and then the page's own `choices`. */
export function caveats(warnings, options, choices) {
  const doubts = ofSeverity(warnings, "doubt");
  const notes = ofSeverity(warnings, "note");
  const doubt = (warning) =>
    element(
      "li",
      { className: "doubt" },
      element(
        "details",
        { open: doubts.length <= MOST_OPENED },
        element("summary", {}, element("strong", {}, titleOf(warning))),
        element("p", {}, warning.message),
        element("div", { className: "row" }, fixes(warning, options)),
      ),
    );
  const topics = [...new Set(notes.map(({ code }) => inWords(code)))].join(", ");
  const parts = [
    doubts.length > 0 && element("ul", { className: "warnings", ariaLabel: "Doubts" }, doubts.map(doubt)),
    notes.length > 0 && fold(counted(notes.length, "note"), topics, warningList(notes, options)),
    choices,
  ];
  return parts.some(Boolean) && element("div", { className: "caveats" }, parts);
}

/** Each in full. */
export function warningList(warnings, options) {
  const item = (warning) =>
    element(
      "li",
      { className: warning.severity ?? "doubt" },
      element("p", {}, element("strong", {}, titleOf(warning)), " ", warning.message),
      options && fixes(warning, options),
    );
  return warnings.length > 0 && element("ul", { className: "warnings" }, warnings.map(item));
}

/** The buttons that settle a warning or a refusal. */
export function fixes({ code, message, suggestion }, options) {
  const isInTheForm = (name) => options.fields.some((field) => field.name === name);
  if (suggestion && Object.keys(suggestion).every(isInTheForm)) {
    const settings = Object.entries(suggestion).map((pair) => pair.join("="));
    return button(`Use ${settings.join(", ")}`, () => options.apply(suggestion));
  }
  if (code === "sigma2_mismatch") return button("Leave out sigma2", () => options.apply({ sigma2: "" }));
  return buttonsToFields(message, options);
}

/** Where only the user knows the right value: a button that leads to each field that the message names. */
function buttonsToFields(message, options) {
  const isNamed = ({ name }) =>
    new RegExp(`^${name} (is|has) |\\b${name}=|\`${name}\`|\\b(set|raise|them in) ${name}\\b`, "i").test(message);
  return options.fields.filter(isNamed).map((field) => button(`Set ${field.name}…`, () => field.reveal()));
}
