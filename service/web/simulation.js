// The Simulate view: start a job, follow it, cancel it, show its cells.

import { call, Refusal } from "./api.js";
import { curlForJson } from "./curl.js";
import { bar, button, card, element, facts, hint, table } from "./dom.js";
import { headline, plotCard, takeAwayCard } from "./parts.js";
import { recall, remember } from "./session.js";
import { counted, number, percent, whole } from "./text.js";
import { warningList } from "./warnings.js";

const POLL_SECONDS = 0.4;
const RETRY_MILLISECONDS = 2000;

const isRunning = (job) => job.status === "queued" || job.status === "running";
const done = ({ progress }) => `${whole(progress.done)} of ${whole(progress.total)} draws`;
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

  #follow(begin) {
    const progress = element("progress", { ariaLabel: "Replications done" });
    const status = element("span", {}, "Starting…");
    let isCancelled = false;
    const stop = button("Cancel", () => (isCancelled = true));

    const untilEnded = async ({ id }, signal) => {
      for (;;) {
        // A job whose place another has taken is cancelled too, or the new one would share the cores with it.
        const job = await (isCancelled || signal.aborted ? cancel(id) : poll(id)).catch(waitIfPassing);
        if (job && !isRunning(job)) return job;
        if (job) Object.assign(progress, { max: job.progress.total, value: job.progress.done });
        status.textContent = job
          ? `${job.status === "queued" ? "Queued: " : ""}${done(job)}`
          : "Waiting for the server…";
      }
    };

    const work = async (signal) => {
      this.#isFollowing = true;
      let isWorthResuming = false;
      try {
        const run = await begin(signal);
        return outcome(await untilEnded(run, signal), run, signal);
      } catch (error) {
        isWorthResuming = error.status === 401;
        throw error;
      } finally {
        if (!signal.aborted) this.#isFollowing = false;
        if (!signal.aborted && !isWorthResuming) remember("simulation", null);
      }
    };
    this.#output.show(work, [progress, status, stop]);
    progress.scrollIntoView({ block: "center" });
  }
}

/** Jobs outlive a restart of the server, so keep asking through one. */
async function waitIfPassing(error) {
  if (![0, 429, 502, 503, 504].includes(error.status)) throw error;
  await new Promise((resolve) => setTimeout(resolve, RETRY_MILLISECONDS));
}

function outcome(job, { request, notes }, signal) {
  if (job.status === "failed") throw new Refusal(0, job.error.code, job.error.detail);
  if (job.status === "cancelled") return [card("Cancelled", hint(`It stopped at ${done(job)}.`))];
  const { cells } = job.result;
  const fetchAs = (format, signal) => call(`simulate/${job.id}`, { query: { format }, as: "blob", signal });
  return [
    cells.length === 1
      ? oneCell(cells[0])
      : headline(whole(cells.length), `results of ${counted(cells[0].replications, "draw")} each`),
    warningList(notes),
    ...(cells.length === 1
      ? [counts(cells[0])]
      : [plotCard(fetchAs, "Accuracy against size", signal), cellTable(cells)]),
    takeAwayCard(curlForJson("simulate", { wait: 3600 }, request), "simulation", fetchAs),
  ];
}

const interval = (cell) => cell.accuracy_interval.map(percent).join(" to ");

function oneCell(cell) {
  return headline(
    percent(cell.accuracy),
    `of the counts by ${cell.method} are right`,
    facts("figures", [
      ["95% interval", interval(cell)],
      ["True count", cell.spikes.length],
      ["n × p", `${whole(cell.n)} × ${whole(cell.p)}`],
      ["Draws", whole(cell.replications)],
      ["Mean count", cell.mean.toFixed(2)],
    ]),
  );
}

function counts({ distribution, spikes }) {
  const row = ([count, share]) => [count, percent(share), bar(share, Number(count) === spikes.length ? "" : "faint")];
  const headings = ["Count", "Share of draws", element("span", { className: "unseen" }, "As a bar")];
  return card("The counts that came up", table("Counts", headings, Object.entries(distribution).map(row)));
}

function cellTable(cells) {
  const hasPaper = cells.some((cell) => cell.paper);
  const headings = ["Method", "True count", "p", "n", "Right", "95% interval", "Mean count", "Mean σ̂²"];
  const row = (cell) => [
    ...[cell.method, cell.spikes.length, whole(cell.p), whole(cell.n), percent(cell.accuracy), interval(cell)],
    ...[cell.mean.toFixed(2), number(cell.sigma2_mean)],
    ...(hasPaper
      ? [percent(cell.paper?.accuracy), cell.paper ? `Table ${cell.paper.table}, ${cell.paper.model}` : "–"]
      : []),
  ];
  return card(
    "The figures",
    table("Figures", [...headings, ...(hasPaper ? ["Right in the paper", "Where"] : [])], cells.map(row)),
  );
}
