// The Rolling view: the latest count, the counts and the factors through time, and a back-test's tables.

import { countsFigure, seriesFigure } from "./charts/time.js";
import { curlForFile } from "./curl.js";
import { card, element, facts, fold, hint, table } from "./dom.js";
import { count, countWithTables, fetchTable } from "./jobs.js";
import { certainty, columns, exportFold, factorsCounted, headline, tableSaver, whereToRun } from "./parts.js";
import { readingFold } from "./reading.js";
import { counted, percent, span, whole } from "./text.js";
import { timelineCard } from "./timeline.js";
import { caveats, voidingWarnings } from "./warnings.js";

const PATH = "estimate/rolling";
const USUAL_WINDOW = 250;
const MOST_USUAL_WINDOWS = 200;
/** Windows that are closer than this share of their rows cost time, and differ too little to show more. */
const LEAST_USUAL_STEP = 0.04;
const STRETCHES_SHOWN = 200;
const BACKTEST_TABLES = {
  windows: "Each window's counts, first share and surprise",
  summary: "Each window's factors, with their members",
  risk_model: "Each window's exposures, weights and covariances",
  factor_returns: "The factors' value in each later row, by the last model before it",
  residuals: "What those factors leave of each later row: for returns, the hedged returns",
};

export async function rollingView({ source, options, readForm, choices }, task) {
  const upload = { file: source.file, sideTables: options.sideTables("rolling") };
  // One count of the whole file settles the choices and gives its length, for much less than all the windows cost.
  const ask = () => {
    const { components, half_life, ...forTheCount } = readForm("estimate");
    return count("estimate", upload, forTheCount, task);
  };
  try {
    const wholeFile = await choices.settle(ask, task.signal);
    wholeFile.discard();
    options.setWindow(usualWindow(wholeFile.answer.n));
  } catch (error) {
    // Each window may be countable though the whole file isn't.
    if (task.signal.aborted || readForm().window === undefined) throw error;
  }
  const { answer, fetchAs, query } = await countWithTables(PATH, upload, readForm(), ["summary"], task);
  const windows = toTheLastRow(answer);
  const schedule = answer.every ? `every ${answer.every}` : `step ${whole(answer.step)}`;
  const used = `${counted(answer.windows.length, "window")} of ${counted(answer.window, "row")}, ${schedule}`;
  const fetchMain = (format) => fetchAs(format, { part: ["csv", "parquet"].includes(format) && "windows" });
  const fetchPart = (part, format, onProgress) =>
    part === "windows" || part === query.include
      ? fetchAs(format, { part })
      : fetchTable(PATH, upload, { ...query, include: part, format }, { signal: task.signal, onProgress });
  const hasSummary = query.include !== undefined;
  return [
    voidingWarnings(answer.warnings, options),
    columns(
      "uneven",
      [countCard(answer.method, windows, used), hasSummary ? timelineCard(windows) : tooManyToDescribe()],
      [caveats(answer.warnings, options, choices.list(hasSummary)), signsOfChange(windows)],
    ),
    backtestFold(fetchPart),
    stretchesFold(answer.windows),
    readingFold(answer, used),
    exportFold(curlForFile(PATH, query, source, upload), "rolling", fetchMain, whereToRun(source, upload)),
  ];
}

/** A trading year if the file is long enough, and a step with which the count comes quickly. */
function usualWindow(rows) {
  const window = Math.max(4, Math.min(USUAL_WINDOW, Math.ceil(rows / 2)));
  const step = Math.max(1, LEAST_USUAL_STEP * window, (rows - window) / MOST_USUAL_WINDOWS);
  return { window, step: Math.round(step) };
}

/** The windows, followed by `latest` unless it is the last of them. */
function toTheLastRow({ windows, latest }) {
  const last = windows.at(-1);
  return !latest || (latest.start === last?.start && latest.end === last?.end) ? windows : [...windows, latest];
}

function countCard(method, windows, used) {
  const latest = windows.at(-1);
  return headline(
    latest.q_stable ?? "–",
    `${factorsCounted(latest.q_stable, latest.known)} at ${latest.end}, the stable count by ${method}`,
    facts("figures", [
      ["That window alone", latest.q_hat ?? "not counted"],
      ...certainty(latest),
      ["First share", latest.first_share == null ? null : percent(latest.first_share)],
      ["Surprise", latest.surprise?.toFixed(2)],
    ]),
    countsFigure(windows),
    hint(`${used}. The stable count moves only when the evidence for a change lasts.`),
  );
}

const tooManyToDescribe = () =>
  card("The factors through time", hint("There are too many windows to describe each one's factors. Raise the step."));

function signsOfChange(windows) {
  const figures = [
    seriesFigure(windows, "first_share", {
      title: "First share",
      meaning: "Of the variance, in the first eigenvalue. It rises in a crisis, where the count may not.",
      reference: 0,
      format: (share) => `${Math.round(100 * share)}%`,
    }),
    seriesFigure(windows, "surprise", {
      title: "Surprise",
      meaning: "About 1 or less while the model before lacks no factor.",
      reference: 1,
    }),
    seriesFigure(windows, "sigma2_hat", {
      title: "Noise variance",
      meaning: "What the factors leave, in the mean over the columns.",
      reference: 0,
    }),
  ];
  return figures.some(Boolean) && card("Signs of change", figures);
}

function backtestFold(fetchPart) {
  const item = ([part, meaning]) =>
    element(
      "li",
      {},
      element("p", {}, element("strong", {}, part), element("small", {}, meaning)),
      tableSaver(part, (format, onProgress) => fetchPart(part, format, onProgress)),
    );
  return fold(
    "Tables for a back-test",
    "models, factor returns and residuals, as CSV or Parquet",
    element("ul", { className: "tables" }, Object.entries(BACKTEST_TABLES).map(item)),
    hint("No value depends on a later row. The last three are computed when you save them."),
  );
}

function stretchesFold(windows) {
  const found = [];
  for (const window of windows) {
    if (found.at(-1)?.[0].q_stable !== window.q_stable) found.push([]);
    found.at(-1).push(window);
  }
  const changes = (name) => {
    const counts = windows.map((window) => window[name]).filter((count) => count != null);
    const changed = counts.filter((count, position) => position > 0 && count !== counts[position - 1]).length;
    return counts.length > 1 ? `on ${percent(changed / (counts.length - 1))} of steps` : null;
  };
  const ranged = windows.some((window) => window.q_range) ? { Major: "q_major", Range: "q_range" } : {};
  const row = (stretch) => [
    ...[stretch[0].end, stretch.at(-1).end, whole(stretch.length), stretch[0].q_stable ?? "–"],
    ...Object.values(ranged).map((name) => span(stretch.flatMap((window) => window[name] ?? []))),
  ];
  const headings = ["From", "To", "Windows", "Count", ...Object.keys(ranged)];
  return fold(
    "The stable count as a table",
    counted(found.length, "period"),
    facts("figures", [
      ["Stable count changes", changes("q_stable")],
      ["Raw count changes", changes("q_hat")],
    ]),
    table("Stretches", headings, found.slice(-STRETCHES_SHOWN).reverse().map(row)),
    hint(
      "The newest is first. Windows go by their last row.",
      found.length > STRETCHES_SHOWN && ` These are the last ${STRETCHES_SHOWN} of ${whole(found.length)}.`,
    ),
  );
}
