// The Simulate view: start a job, follow it, cancel it, show its cells.

import { call } from "./api.js";
import { curlForJson } from "./curl.js";
import { bar, card, element, facts, hint, table } from "./dom.js";
import { progressOf, resultOf, untilEnded } from "./jobs.js";
import { cancelledCard } from "./output.js";
import { exportFold, headline, plotFigure } from "./parts.js";
import { recall, remember } from "./session.js";
import { byMethod, simulationMeaning } from "./simulation-meaning.js";
import { number, percent, whole } from "./text.js";
import { warningList } from "./warnings.js";

const POLL_SECONDS = 0.4;

const poll = (id) => call(`simulate/${id}`, { query: { wait: POLL_SECONDS } });
const cancel = (id) => call(`simulate/${id}/cancel`, { method: "POST" });

export class Simulations {
  #output;
  #isFollowing = false;

  constructor(output) {
    this.#output = output;
  }

  /** `makeRequest` may throw. `notes`, in the shape of warnings, are printed with the result. */
  start(makeRequest, notes = []) {
    this.#follow(async (signal) => {
      const request = makeRequest();
      // Never aborted: without its id, a job that has started couldn't be cancelled.
      const job = await call("simulate", { json: request });
      const run = { id: job.id, request: { ...request, seed: request.seed ?? job.request.seed }, notes };
      if (!signal.aborted) remember("simulation", run);
      return run;
    });
  }

  /** Pick up the job that was running at a reload or a refused key. Returns whether there was one. */
  resume() {
    const run = !this.#isFollowing && recall("simulation");
    if (run) this.#follow(async () => run);
    return Boolean(run);
  }

  async #follow(begin) {
    let isCancelled = false;
    const work = async ({ signal, onProgress }) => {
      this.#isFollowing = true;
      let isWorthResuming = false;
      try {
        const run = await begin(signal);
        // Starting another simulation cancels this one, so that they don't share the cores.
        const job = await untilEnded(() => (isCancelled || signal.aborted ? cancel : poll)(run.id), onProgress);
        return outcome(job, run, signal);
      } catch (error) {
        isWorthResuming = error.status === 401;
        throw error;
      } finally {
        if (!signal.aborted) this.#isFollowing = false;
        if (!signal.aborted && !isWorthResuming) remember("simulation", null);
      }
    };
    const shown = this.#output.show(work, () => (isCancelled = true));
    this.#output.reveal();
    await shown;
    this.#output.reveal();
  }
}

function outcome(job, { request, notes }, signal) {
  if (job.status === "cancelled") return [cancelledCard(hint(`It stopped at ${progressOf(job)}.`))];
  const { cells } = resultOf(job);
  const fetchAs = (format, { signal = undefined } = {}) =>
    call(`simulate/${job.id}`, { query: { format }, as: "blob", signal });
  return [
    summary(cells),
    warningList(notes),
    ...(cells.length === 1
      ? [counts(cells[0])]
      : [plotFigure(fetchAs, "Accuracy against size", signal, "card"), cellTable(cells)]),
    exportFold(curlForJson("simulate", { wait: 3600 }, request), "simulation", fetchAs),
  ];
}

const interval = (cell) => cell.accuracy_interval.map(percent).join(" to ");

function summary(cells) {
  const [best] = byMethod(cells);
  const shares = new Set([best[0], best.at(-1)].map((cell) => percent(cell.accuracy)));
  const [cell] = cells;
  const figures = [
    ["95% interval", interval(cell)],
    ["True count", cell.spikes.length],
    ["Mean count", cell.mean.toFixed(2)],
  ];
  return headline(
    [...shares].join("–"),
    `of the counts by ${best[0].method} are right`,
    facts("figures", [...(cells.length === 1 ? figures : []), ["Draws at each size", whole(cell.replications)]]),
    element(
      "div",
      { className: "meaning" },
      simulationMeaning(cells).map((sentence) => element("p", {}, sentence)),
    ),
  );
}

function counts({ distribution, spikes }) {
  const row = ([count, share]) => [count, percent(share), bar(share, Number(count) === spikes.length ? "" : "faint")];
  const headings = ["Count", "Share of draws", element("span", { className: "unseen" }, "As a bar")];
  return card("The counts that came up", table("Counts", headings, Object.entries(distribution).map(row)));
}

function cellTable(cells) {
  const hasPaper = cells.some((cell) => cell.paper);
  const headings = ["Method", "True count", "p", "n", "Right", "95% interval", "Mean count", "Mean σ̂²", "Corrected"];
  const row = (cell) => [
    ...[cell.method, cell.spikes.length, whole(cell.p), whole(cell.n), percent(cell.accuracy), interval(cell)],
    ...[cell.mean.toFixed(2), number(cell.sigma2_mean), number(cell.sigma2_corrected_mean)],
    ...(hasPaper
      ? [percent(cell.paper?.accuracy), cell.paper ? `Table ${cell.paper.table}, ${cell.paper.model}` : "–"]
      : []),
  ];
  return card(
    "The figures",
    table("Figures", [...headings, ...(hasPaper ? ["Right in the paper", "Where"] : [])], cells.map(row)),
  );
}
