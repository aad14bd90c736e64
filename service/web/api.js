// Calls to the service. Paths are relative to the page, so that it works behind a path prefix.

import { askForKey, authorization } from "./key.js";

export class Refusal extends Error {
  /** `status` is 0 if no answer came. */
  constructor(status, code, detail) {
    super(detail);
    Object.assign(this, { status, code });
  }
}

export function address(path, query = {}) {
  const url = new URL(path, location.origin + location.pathname);
  url.search = new URLSearchParams(query);
  return url.href;
}

/** The answer's body, parsed if `as` is "json". A `file` or `json` is posted. */
export async function call(path, { query, file, json, method, signal, as = "json" } = {}) {
  const body = json ? JSON.stringify(json) : file;
  const type = body && { "Content-Type": json ? "application/json" : "application/octet-stream" };
  const request = { method: method ?? (body ? "POST" : "GET"), headers: { ...authorization(), ...type }, body, signal };
  try {
    const response = await fetch(address(path, query), request);
    if (!response.ok) throw await refusal(response);
    return await response[as]();
  } catch (error) {
    if (!(error instanceof TypeError)) throw error;
    const otherwise = file
      ? " It may be down, or the file may be over its limit or have changed since you chose it."
      : "";
    throw new Refusal(0, "no_answer", `The server didn't answer.${otherwise}`);
  }
}

async function refusal(response) {
  if (response.status === 401) askForKey();
  const problem = await response.json().catch(() => null); // a proxy's refusal isn't JSON
  return new Refusal(response.status, problem?.code, problem?.detail ?? `The server answered ${response.status}.`);
}
