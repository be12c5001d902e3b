// Calls the server. The token lasts as long as the browser's tab.

import { stringify } from "./json.js";

const TOKEN_KEY = "themisdb-token";

export class ApiError extends Error {
  /**
   * @param {number} status 0 if there was no reply
   * @param {string} detail
   */
  constructor(status, detail) {
    super(detail);
    this.status = status;
  }
}

export function hasToken() {
  return sessionStorage.getItem(TOKEN_KEY) !== null;
}

/** @param {string | null} token */
export function setToken(token) {
  if (token === null) sessionStorage.removeItem(TOKEN_KEY);
  else sessionStorage.setItem(TOKEN_KEY, token);
}

/**
 * A template whose values each become one segment of a path.
 * @param {TemplateStringsArray} parts
 * @param {string[]} values
 */
export function path(parts, ...values) {
  return String.raw(parts, ...values.map(encodeURIComponent));
}

/**
 * "?a=1", without the parameters that are empty.
 * @param {Query} query
 */
export function queryString(query) {
  const given = Object.entries(query).filter(([, value]) => (value ?? "") !== "");
  const text = new URLSearchParams(given.map(([name, value]) => [name, String(value)])).toString();
  return text && `?${text}`;
}

/**
 * @typedef {object} Options
 * @property {Query} [query]
 * @property {unknown} [body]
 * @property {Record<string, string>} [headers]
 * @property {AbortSignal} [signal]
 * @property {(text: string) => any} [parse] in place of JSON.parse
 */

/**
 * Gives a successful reply, or throws ApiError. A 401 also raises "unauthorized" on the window.
 * @param {string} method
 * @param {string} route under /api/v1, or "/health"
 * @param {Options} options
 */
export async function send(method, route, { query = {}, body, headers = {}, signal } = {}) {
  const url = (route === "/health" ? "." : "api/v1") + route + queryString(query);
  const token = sessionStorage.getItem(TOKEN_KEY);
  // A header is bytes, and the server compares those of UTF-8.
  const secret = String.fromCharCode(...new TextEncoder().encode(token ?? ""));
  const response = await fetch(url, {
    method,
    headers: token === null ? headers : { ...headers, Authorization: `Bearer ${secret}` },
    body: body === undefined ? undefined : stringify(body),
    cache: "no-store",
    redirect: "manual",
    signal,
  }).catch((error) => {
    throw signal?.aborted ? error : new ApiError(0, "the server does not answer");
  });
  if (response.ok) return response;
  if (response.type === "opaqueredirect") {
    throw new ApiError(307, "this node is a replica; use the leader, which the Server page names");
  }
  const problem = await response.json().catch(() => ({}));
  if (response.status === 401) dispatchEvent(new Event("unauthorized"));
  throw new ApiError(response.status, problem.detail ?? `the reply had status ${response.status}`);
}

/**
 * @param {string} method
 * @param {string} route
 * @param {Options} options
 * @returns {Promise<any>} the reply's JSON, or null if it has none
 */
export async function call(method, route, options = {}) {
  const text = await (await send(method, route, options)).text();
  return text === "" ? null : (options.parse ?? JSON.parse)(text);
}

/**
 * @param {string} route
 * @param {Options} [options]
 */
export function get(route, options) {
  return call("GET", route, options);
}

/**
 * Every page of a list.
 * @param {string} route
 * @param {string} member the name of the list in the reply
 * @param {AbortSignal} [signal]
 * @returns {Promise<any[]>}
 */
export async function getAll(route, member, signal) {
  const items = [];
  let cursor = null;
  do {
    /** @type {any} */
    const page = await get(route, { query: { limit: 10000, cursor }, signal });
    items.push(...page[member]);
    cursor = page.next_cursor;
  } while (cursor);
  return items;
}

/**
 * Calls a route that is a job, and gives its result however long that takes.
 * @param {string} method
 * @param {string} route
 * @param {Options} options
 * @returns {Promise<any>}
 */
export async function runJob(method, route, options = {}) {
  const response = await send(method, route, { ...options, query: { ...options.query, wait: 1 } });
  const reply = response.status === 204 ? null : await response.json();
  if (response.status !== 202) return reply;
  for (;;) {
    /** @type {Job} */
    const job = await get(path`/jobs/${reply.job}`);
    if (job.state === "done") return job.result;
    if (job.state !== "running") throw new Error(job.error?.detail ?? `the job is ${job.state}`);
    await new Promise((resolve) => setTimeout(resolve, 500));
  }
}

/**
 * A rejection handler that gives null for these statuses, and throws the rest on.
 * @param {number[]} statuses
 */
export function nullOn(...statuses) {
  return (/** @type {unknown} */ error) => {
    if (error instanceof ApiError && statuses.includes(error.status)) return null;
    throw error;
  };
}
