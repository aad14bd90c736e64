// The Rolling view.

import { call } from "./api.js";
import { curlForFile } from "./curl.js";
import { card, element, facts, hint, table } from "./dom.js";
import { headline, plotCard, readingCard, takeAwayCard, whereToRun } from "./parts.js";
import { counted, percent, whole } from "./text.js";
import { warningList } from "./warnings.js";

const PATH = "estimate/rolling";
const USUAL_WINDOW = 250;
const USUAL_WINDOWS = 200;
const STRETCHES_SHOWN = 200;

/** A window and step that suit the file: a trading year if it is long enough, and a count that comes quickly. */
export async function usualWindow(file, query, signal) {
  const { rows } = (await call("estimate", { file, query, signal })).input;
  const window = Math.max(4, Math.min(USUAL_WINDOW, Math.floor(rows / 2)));
  return { window, step: Math.max(1, Math.round((rows - window) / USUAL_WINDOWS)) };
}

export async function rollingView({ source, query, options }, signal) {
  const { file } = source;
  const answer = await call(PATH, { file, query, signal });
  const fetchAs = (format, signal) => call(PATH, { file, query: { ...query, format }, as: "blob", signal });
  const used = `${counted(answer.windows.length, "window")} of ${counted(answer.window, "row")}, step ${whole(answer.step)}`;
  return [
    summary(answer),
    warningList(answer.warnings, options),
    plotCard(fetchAs, "Both counts and the noise variance over time", signal),
    element("div", { className: "halves" }, stretches(answer.windows), readingCard(answer.input, used)),
    takeAwayCard(curlForFile(PATH, query, source), "rolling", fetchAs, whereToRun(source)),
  ];
}

function summary({ windows, method }) {
  const last = windows.at(-1);
  const changes = (name) => {
    const counts = windows.map((window) => window[name]).filter((count) => count != null);
    const changed = counts.filter((count, position) => position > 0 && count !== counts[position - 1]).length;
    return counts.length > 1 ? `on ${percent(changed / (counts.length - 1))} of steps` : null;
  };
  return headline(
    last.q_stable ?? "–",
    `factor${last.q_stable === 1 ? "" : "s"}, the latest stable count by ${method}`,
    facts("figures", [
      ["Last window ends", last.end],
      ["That window alone", last.q_hat ?? "not counted"],
      ["Stable count changes", changes("q_stable")],
      ["Raw count changes", changes("q_hat")],
    ]),
  );
}

function stretches(windows) {
  const found = [];
  for (const { end, q_stable } of windows) {
    if (found.at(-1)?.count !== q_stable) found.push({ count: q_stable, first: end, length: 0 });
    Object.assign(found.at(-1), { last: end, length: found.at(-1).length + 1 });
  }
  const row = ({ first, last, length, count }) => [first, last, whole(length), count ?? "–"];
  return card(
    "The stable count, newest first",
    table("Stretches", ["From", "To", "Windows", "Count"], found.slice(-STRETCHES_SHOWN).reverse().map(row)),
    hint(
      "It moves only when the evidence for a change lasts. Windows go by their last row.",
      found.length > STRETCHES_SHOWN && ` These are the last ${STRETCHES_SHOWN} of ${whole(found.length)} stretches.`,
    ),
  );
}
