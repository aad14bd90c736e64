// Calls to the service. Paths are relative to the page, so that it works behind a path prefix.

import { askForKey, authorization } from "./key.js";

export class Refusal extends Error {
  /** `status` is 0 if no answer came. */
  constructor(status, code, detail, suggestion) {
    super(detail);
    this.status = status;
    this.code = code;
    this.suggestion = suggestion;
  }
}

export function address(path, query = {}) {
  const url = new URL(path, location.origin + location.pathname);
  url.search = String(new URLSearchParams(query)).replaceAll("%2C", ","); // people read it in the curl command
  return url.href;
}

/** @typedef {{file: File, sideTables: Record<string, File>}} Upload */
/** @typedef {RequestInit & {query?: object, upload?: Upload, json?: object}} Sending */

/**
 * The answer's body, parsed if `as` is "json".
 * @param {string} path
 * @param {Sending & {as?: "json" | "blob"}} request
 */
export async function call(path, { as = "json", ...request } = {}) {
  const response = await send(path, request);
  return response[as]().catch((error) => Promise.reject(explained(error)));
}

/**
 * The response, if it isn't a refusal. An `upload` or `json` is posted; other settings are those of `fetch`.
 * @param {string} path
 * @param {Sending} request
 */
export async function send(path, { query, upload, json, headers, ...settings }) {
  const body = json ? JSON.stringify(json) : upload && bodyOf(upload);
  // The browser states a form's type itself, with its boundary.
  const isForm = body instanceof FormData;
  const type = body && !isForm && { "Content-Type": json ? "application/json" : "application/octet-stream" };
  const request = { method: body ? "POST" : "GET", headers: { ...authorization(), ...type, ...headers }, body };
  const response = await fetch(address(path, query), { ...request, ...settings }).catch((error) => {
    throw explained(error, upload);
  });
  if (!response.ok) throw await refusal(response);
  return response;
}

/** @param {Upload} upload */
function bodyOf({ file, sideTables }) {
  if (!Object.keys(sideTables).length) return file;
  const form = new FormData();
  for (const [name, part] of Object.entries({ file, ...sideTables })) form.append(name, part);
  return form;
}

/** A browser reports every failure of the network as a bare TypeError. */
function explained(error, upload) {
  const otherwise = upload
    ? " It may be down, or the file may be over its limit or have changed since you chose it."
    : "";
  return error instanceof TypeError ? new Refusal(0, "no_answer", `The server didn't answer.${otherwise}`) : error;
}

async function refusal(response) {
  if (response.status === 401) askForKey();
  const problem = await response.json().catch(() => null); // a proxy's refusal isn't JSON
  const detail = problem?.detail ?? `The server answered ${response.status}.`;
  return new Refusal(response.status, problem?.code, detail, problem?.suggestion);
}
