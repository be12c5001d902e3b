// The parts that pages are made of.

import { h, show } from "./dom.js";
import { pretty, shorten, visible, words } from "./format.js";
import { address } from "./navigation.js";

const MOST_JSON_CHARACTERS = 200_000;
const MOST_COLOURED_CHARACTERS = 20_000;

/** @type {Record<string, Tone>} */
const TONES = {
  ok: "good", healthy: "good", online: "good", ready: "good", done: "good", insert: "good",
  degraded: "warn", draining: "warn", blank: "warn", building: "warn", read_only: "warn",
  damaged: "bad", lost: "bad", offline: "bad", foreign: "bad", failed: "bad", unreadable: "bad",
  unreachable: "bad", delete: "bad", drop: "bad",
};

/** @param {string} state */
export function badge(state, label = words(state)) {
  return h("span", { class: `badge ${TONES[state] ?? "plain"}` }, label);
}

/**
 * Text that a user chose. It cannot change the direction of what is around it.
 * @param {string} text
 */
export function userText(text) {
  return h("bdi", {}, visible(text));
}

/**
 * @param {string} page
 * @param {Query} query
 * @param {Child} label
 */
export function link(page, query, label) {
  return h("a", { href: address(page, query) }, label);
}

/**
 * @param {Child} title
 * @param {{above?: Child, tools?: Child}} parts
 */
export function heading(title, { above, tools } = {}) {
  return h("div", { class: "heading" },
    h("div", {}, above && h("p", { class: "muted" }, above), h("h1", {}, title)),
    h("div", { class: "tools" }, tools));
}

/**
 * @param {string} title
 * @param {Child} content
 * @param {Child} [tools]
 */
export function panel(title, content, tools) {
  return h("section", { class: "panel", "aria-label": title },
    h("div", { class: "heading" }, h("h2", {}, title), h("div", { class: "tools" }, tools)),
    content);
}

/** @param {Child[]} content */
export function hint(...content) {
  return h("p", { class: "muted hint" }, content);
}

/**
 * @param {Tone} tone
 * @param {Child[]} content
 */
export function callout(tone, ...content) {
  return h("div", { class: `callout ${tone}` }, content);
}

/** @param {unknown} error */
export function errorBox(error) {
  const text = error instanceof Error ? error.message : String(error);
  return h("div", { class: "callout bad error", role: "alert" }, userText(text));
}

/**
 * @template Row
 * @typedef {[title: Child, cell: (row: Row) => Child, style?: string]} Column
 */

/**
 * @template Row
 * @param {Row[]} rows
 * @param {Column<Row>[]} columns
 * @param {Child} whenEmpty
 */
export function table(rows, columns, whenEmpty = "None.") {
  if (rows.length === 0) return hint(whenEmpty);
  return h("div", { class: "scroll" }, h("table", {},
    h("thead", {}, h("tr", {},
      columns.map(([title, , style]) => h("th", { scope: "col", class: style }, title)))),
    h("tbody", {}, rows.map((row) => h("tr", {},
      columns.map(([, cell, style]) => h("td", { class: style }, cell(row))))))));
}

/** @param {[string, Child][]} pairs */
export function facts(pairs) {
  return h("dl", { class: "facts" },
    pairs.map(([name, value]) => h("div", {}, h("dt", {}, name), h("dd", {}, value))));
}

/** @param {unknown} value */
export function jsonView(value) {
  const text = pretty(value);
  if (text.length > MOST_COLOURED_CHARACTERS) {
    return h("div", {}, h("pre", { tabindex: 0 }, shorten(text, MOST_JSON_CHARACTERS)),
      text.length > MOST_JSON_CHARACTERS && hint("Only the beginning is shown."));
  }
  const tokens = text.match(/"(?:[^"\\]|\\.)*":?|[\w.+-]+|[^"\w.+-]+/g) ?? [];
  return h("pre", {}, tokens.map((token) => {
    if (token.startsWith('"')) {
      return h("bdi", { class: token.endsWith(":") ? "key" : "string", dir: "ltr" }, token);
    }
    return /\w/.test(token) ? h("span", { class: "literal" }, token) : token;
  }));
}

/**
 * Shows what `load` gives, or its error, when that comes. The rest of the page does not wait.
 * @param {() => Promise<Child>} load
 */
export function later(load) {
  const place = h("div", { "aria-busy": "true" }, hint("Loading…"));
  load().catch(errorBox).then((content) => {
    place.removeAttribute("aria-busy");
    show(place, content);
  });
  return place;
}

/**
 * @param {string | null | undefined} cursor the reply's next_cursor
 * @param {string} page
 * @param {URLSearchParams} query
 */
export function pager(cursor, page, query) {
  const same = Object.fromEntries(query);
  return h("div", { class: "pager" },
    query.has("cursor") && link(page, { ...same, cursor: null }, "First page"),
    cursor ? link(page, { ...same, cursor }, "Next page") : null);
}
