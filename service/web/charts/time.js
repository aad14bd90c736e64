// Charts of a rolling run. Each window has an equal share of the width, the oldest on the left.

import { element, hint } from "../dom.js";
import { chart, horizontalAxis, legend, linear, roundNumbers, shape, verticalAxis } from "./frame.js";

const CHARACTER_WIDTH = 7.5;
const LONGEST_LABEL = 16;

export function countsFigure(windows) {
  const ranges = windows.map(({ q_range }) => q_range ?? [null, null]);
  const hasRange = windows.some(({ q_range }) => q_range);
  const raw = windows.map(({ q_hat }) => q_hat);
  const stable = windows.map(({ q_stable }) => q_stable);
  const major = windows.map(({ q_major }) => q_major);

  function draw(box) {
    const x = linear(0, windows.length, box.left, box.right);
    const values = [0, 1, ...raw, ...stable, ...ranges.flat()].filter(Number.isFinite);
    const { y, shapes } = verticalAxis(box, values, { leastStep: 1 });
    const column = ([low, high], i) => (low < high ? `M${x(i)},${y(low)}H${x(i + 1)}V${y(high)}H${x(i)}Z` : "");
    return [
      shape("path", { class: "open", d: ranges.map(column).join("") }),
      shapes,
      timeAxis(box, windows),
      shape("path", { class: "thin", d: steps(raw, x, y) }),
      shape("path", { class: "major-line", d: steps(major, x, y) }),
      shape("path", { class: "line", d: steps(stable, x, y) }),
    ];
  }

  return element(
    "figure",
    {},
    legend([
      ["line", "stable count"],
      ["thin", "each window alone"],
      hasRange && ["major-line", "major factors"],
      hasRange && ["open", "range"],
    ]),
    chart("The count in each window, and the stable count", "medium", draw),
  );
}

/** One field of each window, on an axis that reaches `reference`. Nothing if no window has it. */
export function seriesFigure(windows, field, { title, meaning, reference, format = undefined }) {
  const values = windows.map((window) => window[field]);
  if (!values.some(Number.isFinite)) return false;

  function draw(box) {
    const x = linear(0, windows.length, box.left, box.right);
    const { y, shapes } = verticalAxis(box, [reference, ...values.filter(Number.isFinite)], { format });
    return [shapes, timeAxis(box, windows), shape("path", { class: "series", d: steps(values, x, y) })];
  }

  return element(
    "figure",
    {},
    element("h4", {}, title),
    chart(`${title} in each window`, "short", draw),
    hint(meaning),
  );
}

/** A path with a level step for each value, broken where there is none. */
function steps(values, x, y) {
  const step = (value, i) => {
    if (value == null) return "";
    return `${values[i - 1] == null ? `M${x(i)},${y(value)}` : `V${y(value)}`}H${x(i + 1)}`;
  };
  return values.map(step).join("");
}

/** Dates are marked where a year or a month begins, and other labels at even distances. */
export function timeAxis(box, windows) {
  const labels = windows.map(({ end }) => String(end));
  const x = linear(0, labels.length, box.left, box.right);
  const areDates = labels.every((label) => /^\d{4}-\d\d/.test(label));
  const periods = areDates ? ["yyyy", "yyyy-mm"].map((pattern) => beginnings(labels, pattern.length)) : [];
  const marks = periods.find((found) => found.length >= 3) ?? labels.map((label, i) => [i, shortened(label)]);
  const room = CHARACTER_WIDTH * (marks.at(-1)[1].length + 2) * 1.4;
  const positions = roundNumbers(0, marks.length - 1, (box.right - box.left) / room, 1);
  return horizontalAxis(
    box,
    positions.map((position) => [x(marks[position][0] + 0.5), marks[position][1]]),
  );
}

/** Where the labels' first `length` characters change, and to what. */
const beginnings = (labels, length) =>
  labels.map((label, i) => [i, label.slice(0, length)]).filter(([i, period]) => i && !labels[i - 1].startsWith(period));

const shortened = (label) => (label.length > LONGEST_LABEL ? `${label.slice(0, LONGEST_LABEL - 1)}…` : label);
