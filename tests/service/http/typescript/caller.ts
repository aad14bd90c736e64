// Another service's use of the API, through types that openapi-typescript has written to schema.ts.

import createClient from "openapi-fetch";
import type { components, paths } from "./schema.js";

declare const process: { argv: string[] };

// The second argument leaves out the answers that `format` makes CSV or a picture.
const client = createClient<paths, `${string}/${string}json`>({ baseUrl: process.argv[2] });
const data: number[][] = JSON.parse(process.argv[3]);
const method: components["schemas"]["Method"] = "robust";

const first = await client.POST("/estimate", { body: { data, method, include: ["risk_model"] } });
if (!first.data || !("q_hat" in first.data)) throw new Error(first.error?.detail);

const previous = first.data.risk_model;
const next = await client.POST("/estimate", { params: { query: { method } }, body: { data, previous, include: ["risk_model"] } });
if (!next.data || !("q_hat" in next.data)) throw new Error(next.error?.detail);

const rolling = await client.POST("/estimate/rolling", { body: { data, window: 60, step: 20 } });
if (!rolling.data || !("windows" in rolling.data)) throw new Error(rolling.error?.detail);

const started = await client.POST("/estimate", { params: { header: { Prefer: "respond-async" } }, body: { data, method } });
if (!started.data || !("id" in started.data)) throw new Error(started.error?.detail);
const job = await client.GET("/jobs/{id}", { params: { path: { id: started.data.id }, query: { wait: 60 } } });
if (!job.data?.result || !("q_hat" in job.data.result)) throw new Error(job.error?.detail);

// @ts-expect-error The types must refuse what the server refuses.
const refused = await client.POST("/estimate", { body: { data, method: "guess" } });

// Without that argument an answer may be text as well, but is still typed.
const untold = await createClient<paths>({ baseUrl: process.argv[2] }).GET("/jobs/{id}", { params: { path: { id: job.data.id } } });
const status = typeof untold.data === "object" ? untold.data.status : undefined;

const counts: number[] = [first.data.q_hat, next.data.q_hat, job.data.result.q_hat];
const ends = rolling.data.windows.map((window) => window.end);
console.log(JSON.stringify({ counts, ends, status, refusal: refused.error?.code }));
