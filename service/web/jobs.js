// Long work runs on the server as a job: start it, follow its progress, and read the stored result in any format.

import { call, Refusal, send } from "./api.js";
import { whole } from "./text.js";

const POLL_SECONDS = 0.4;
const RETRY_MILLISECONDS = 2000;
/** A cancelled request isn't aborted for this long: its response has the id that we need to delete its job. */
const GRACE_MILLISECONDS = 5000;
/** The server can't keep a job just now, but may still answer directly. */
const NO_ROOM_FOR_A_JOB = [
  "queue_full",
  "job_storage_full",
  "job_too_large",
  "ledger_unavailable",
  "result_not_stored",
];

/** The jobs whose results are on show. They hold the user's data, so they are deleted when the page is closed. */
const kept = new Set();
addEventListener("pagehide", () => kept.forEach(remove));

function remove(job) {
  if (kept.delete(job)) send(job, { method: "DELETE", keepalive: true }).catch(() => {}); // it expires anyway
}

/** Count a file. Resolves to `{answer, fetchAs, discard}`; aborting `signal` discards it and stops the work. */
export async function count(path, upload, query, task) {
  const { response, job, result } = await run(path, upload, query, task);
  const answer = result ?? (await response.json());
  const fetchAs = async (format, { part = undefined, signal = undefined } = {}) => {
    if (format === "json") return new Blob([JSON.stringify(answer)], { type: "application/json" });
    const form = { format, ...(part && { part }) };
    if (job) return call(job, { query: form, as: "blob", signal });
    // Work too quick to be a job is simply done again.
    return call(path, { upload, query: { ...query, ...form }, as: "blob", signal });
  };
  return { answer, fetchAs, discard: () => remove(job) };
}

/**
 * `count`, adding these `tables` to the query's `include` if the server can give them. Also resolves to the `query` sent.
 * Eigenvalues have no loadings, and only the server can tell what a file holds, or how large the answer would be.
 */
export async function countWithTables(path, upload, chosen, tables, task) {
  const ask = async (query) => ({ ...(await count(path, upload, query, task)), query });
  try {
    return await ask({ ...chosen, include: [...tables, chosen.include].filter(Boolean).join() });
  } catch (error) {
    const needsOtherInput = error.code === "option_not_applicable" && error.message.startsWith("include=");
    if (!needsOtherInput && error.code !== "answer_too_large") throw error;
    return ask(chosen);
  }
}

/** The one table that `query` includes, in its `format`, from a run of its own. */
export async function fetchTable(path, upload, query, task) {
  const { response, job, result } = await run(path, upload, query, task);
  try {
    return await (result ? call(job, { query: { format: query.format }, as: "blob" }) : response.blob());
  } finally {
    remove(job);
  }
}

/** Start the work and await its end. It has a `result` if the `response` came too early to hold the answer. */
async function run(path, upload, query, { signal, onProgress }) {
  const response = await submit(path, upload, query, signal);
  const location = response.headers.get(response.status === 202 ? "Location" : "Content-Location");
  const job = location && `jobs/${location.split("?")[0].split("/").pop()}`;
  if (job) kept.add(job);
  if (signal.aborted) remove(job);
  signal.throwIfAborted();
  signal.addEventListener("abort", () => remove(job));
  const poll = () => call(job, { query: { wait: POLL_SECONDS }, signal });
  return { response, job, result: response.status === 202 ? resultOf(await untilEnded(poll, onProgress)) : undefined };
}

async function submit(path, upload, query, signal) {
  const late = new AbortController();
  signal.addEventListener("abort", () => setTimeout(() => late.abort(), GRACE_MILLISECONDS));
  try {
    return await send(path, { upload, query, headers: { Prefer: "respond-async, wait=1" }, signal: late.signal });
  } catch (error) {
    if (!NO_ROOM_FOR_A_JOB.includes(error.code)) throw error;
    return send(path, { upload, query, signal });
  }
}

/** Poll until the job has ended, through a restart of the server too, calling `onProgress(text, share)`. */
export async function untilEnded(poll, onProgress) {
  for (;;) {
    try {
      const job = await poll();
      if (job.status !== "queued" && job.status !== "running") return job;
      const { done, total } = job.progress;
      const text = job.status === "queued" ? "Waiting for its turn…" : total > 1 ? progressOf(job) : "Counting…";
      onProgress(text, total > 1 ? done / total : undefined);
    } catch (error) {
      if (![0, 429, 502, 503, 504].includes(error.status)) throw error;
      onProgress("Waiting for the server…");
      await new Promise((resolve) => setTimeout(resolve, RETRY_MILLISECONDS));
    }
  }
}

export const progressOf = ({ kind, progress }) =>
  `${whole(progress.done)} of ${whole(progress.total)} ${kind === "rolling" ? "windows" : "draws"}`;

export function resultOf({ status, error, result }) {
  if (status === "succeeded") return result;
  const detail = error?.detail ?? "The job was cancelled on the server.";
  throw new Refusal(error?.status, error?.code ?? status, detail, error?.suggestion);
}
