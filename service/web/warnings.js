// Warnings in plain words, each with a button for its fix.

import { button, element } from "./dom.js";
import { capitalised, inWords } from "./text.js";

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
  asynchronous_columns: "Some columns lead others by a day",
  maybe_transposed: "Rows and columns may be swapped",
};
/** A note says what was done. Results that an older release stored have no severity, and show as doubts. */
const isRoutine = ({ severity, code }) => severity === "note" || code === "what_was_simulated";

/** Doubts come before routine notes, each in the answer's order. `options` is the form that fixes go to. */
export function warningList(warnings, options) {
  const item = (warning) => {
    const title = element("strong", {}, TITLES[warning.code] ?? capitalised(inWords(warning.code)));
    const className = isRoutine(warning) ? "routine" : "";
    return element(
      "li",
      { className },
      element("p", {}, title, " ", warning.message),
      options && fixes(warning, options),
    );
  };
  const items = warnings.toSorted((a, b) => Number(isRoutine(a)) - Number(isRoutine(b))).map(item);
  return items.length > 0 && element("ul", { className: "warnings", ariaLabel: "Warnings" }, items);
}

/** The buttons that settle a warning or a refusal. */
export function fixes({ code, message, suggestion }, options) {
  if (suggestion) {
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
