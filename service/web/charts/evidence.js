// The numbers that decided a count, against their threshold: an estimate's `diagnostics.criterion`.

import { element, hint } from "../dom.js";
import { number } from "../text.js";
import { chart, highest, horizontalAxis, legend, linear, lowest, needsLogScale } from "./frame.js";
import { roundNumbers, shape, verticalAxis } from "./frame.js";

const LEAST_SHOWN = 15;
const SHOWN_PAST_THE_COUNT = 10;
const GAP_METHODS = ["gap", "two_gap", "onatski"];

export function evidenceFigure(answer) {
  const { criterion } = answer.diagnostics;
  if (!criterion.statistic.length) return hint("The data look free of noise, so no test was needed.");
  const [low, high] = answer.q_range ?? [answer.q_hat, answer.q_hat];
  const points = pointsOf(answer, Math.max(LEAST_SHOWN, answer.q_hat + SHOWN_PAST_THE_COUNT, high));
  const levels = points.map(({ level }) => level).filter(Number.isFinite);
  const values = [...points.map(({ value }) => value), ...levels];
  const knee = levels.length ? highest(levels.map(Math.abs)) : lowest(values);
  const title = GAP_METHODS.includes(answer.method) ? "Gaps against the threshold" : `What ${answer.method} decided on`;

  function draw(box) {
    const first = points[0].k;
    const last = Math.max(points.at(-1).k, high);
    const x = linear(first - 0.5, last + 0.5, box.left, box.right);
    const { y, shapes } = verticalAxis(box, values, { knee });
    const ticks = roundNumbers(first, last, (box.right - box.left) / 32, 1).map((k) => [x(k), String(k)]);
    const radius = Math.max(2, Math.min(5, (x(1) - x(0)) / 2.5));
    const dot = ({ k, value, role }) =>
      shape("circle", { class: role, cx: x(k), cy: y(value), r: radius }, shape("title", {}, `${k}: ${number(value)}`));
    const stairs = points.map(({ k, level }) => `${x(k - 0.5)},${y(level)} ${x(k + 0.5)},${y(level)}`);
    const winner = !levels.length && points.find(({ k }) => k === answer.q_hat);
    const band = { x: x(low + 0.5), width: x(high) - x(low), y: box.top, height: box.bottom - box.top };
    return [
      low < high && shape("rect", { class: "open", ...band }),
      shapes,
      horizontalAxis(box, ticks),
      levels.length > 0 && shape("polyline", { class: "threshold", points: stairs.join(" ") }),
      shape("polyline", { class: "thin", points: points.map(({ k, value }) => `${x(k)},${y(value)}`).join(" ") }),
      winner && shape("circle", { class: "winner", cx: x(winner.k), cy: y(winner.value), r: radius + 5 }),
      points.map(dot),
    ];
  }

  const has = (role) => points.some((point) => point.role === role);
  return element(
    "figure",
    {},
    element("h3", {}, title),
    legend([
      has("major") && ["major", has("minor") ? "major factor" : "factor"],
      has("minor") && ["minor", "minor factor"],
      has("rest") && ["rest", "not counted"],
      levels.length ? ["threshold", "threshold"] : ["winner", "the winner"],
      low < high && ["open", "in doubt"],
    ]),
    chart(`${title}, for each k. The count is ${answer.q_hat}.`, "tall", draw),
    element(
      "figcaption",
      { className: "hint" },
      criterion.description,
      needsLogScale(values, knee) && " The scale is logarithmic.",
    ),
  );
}

/** The candidates up to `last`, each with what it was counted as. */
function pointsOf({ diagnostics: { criterion }, q_hat, q_major }, last) {
  const roleOf = (k) => (k < 1 || k > q_hat ? "rest" : k > (q_major ?? q_hat) ? "minor" : "major");
  const point = (value, position) => {
    const k = criterion.first_candidate + position;
    return { k, value, level: criterion.threshold?.[position], role: roleOf(k) };
  };
  return criterion.statistic.map(point).filter(({ k, value }) => k <= last && Number.isFinite(value));
}
