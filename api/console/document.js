// One document: its fields, attachments and history.

import { ask, button, notify, textArea } from "./actions.js";
import { call, get, getAll, nullOn, path, send } from "./api.js";
import { openCollection } from "./collections.js";
import { h } from "./dom.js";
import { bytes, pretty, shorten, time } from "./format.js";
import { parseExact, parseTyped, parseWithDocuments } from "./json.js";
import { go, reload } from "./navigation.js";
import {
  badge, callout, hint, jsonView, later, link, pager, panel, table, userText,
} from "./widgets.js";

const VERSIONS_PER_PAGE = 20;

/**
 * Both actions hold only for the version that is shown, so neither undoes another's write unseen.
 * @param {string} route
 * @param {ExactObject} stored
 * @param {string} collection
 */
function documentActions(route, stored, collection) {
  const headers = { "If-Match": `"${stored.get("_version")}"` };
  const fields = new Map([...stored].filter(([key]) => key !== "_id" && key !== "_version"));
  const edit = () => ask(
    { title: "Edit the document", fields: textArea("As JSON", "document", pretty(fields)),
      verb: "Save" },
    async (values) => {
      await call("PUT", route, { body: parseTyped(values.document, "the document"), headers });
      notify("good", "The document is saved.");
      reload();
    });
  const remove = () => ask(
    { title: "Delete the document?", text: userText(String(stored.get("_id"))), verb: "Delete",
      destroys: true },
    async () => {
      await call("DELETE", route, { headers });
      go("documents", { collection });
    });
  return [button("Edit…", edit), button("Delete…", remove, { class: "danger" })];
}

/**
 * @param {string} route the document's
 * @param {string} name
 */
async function download(route, name) {
  const response = await send("GET", route + path`/attachments/${name}`);
  const url = URL.createObjectURL(
    new Blob([await response.blob()], { type: "application/octet-stream" }));
  h("a", { href: url, download: name }).click();
  URL.revokeObjectURL(url);
}

/**
 * @param {string} route the document's
 * @param {AbortSignal} signal
 */
async function attachments(route, signal) {
  /** @type {{name: string, size_bytes: number, content_type: string}[]} */
  const files = await getAll(`${route}/attachments`, "attachments", signal);
  return files.length > 0 && panel("Attachments", table(files, [
    ["Name", (file) => userText(file.name)],
    ["Type", (file) => userText(file.content_type)],
    ["Size", (file) => bytes(file.size_bytes), "end"],
    ["", (file) => button("Download", () => download(route, file.name), { class: "small" }), "end"],
  ]));
}

/**
 * @param {string} route the document's
 * @param {URLSearchParams} query
 * @param {AbortSignal} signal
 */
async function history(route, query, signal) {
  /** @type {{versions: Revision[], next_cursor: string | null}} */
  const page = await get(`${route}/history`, {
    query: { limit: VERSIONS_PER_PAGE, cursor: query.get("cursor") },
    signal,
    parse: parseWithDocuments,
  });
  const here = Object.fromEntries(query);
  return [
    table(page.versions, [
      ["Time", (each) => time(each.time), "tight"],
      ["Operation", (each) => badge(each.operation)],
      ["Changed", (each) => userText(shorten(each.changed.join(", "), 200))],
      ["", ({ version, document }) => document &&
        (version === here.as_of ? "shown" : link("document", { ...here, as_of: version }, "Show")),
      "end"],
    ], "No version is kept."),
    pager(page.next_cursor, "document", query),
  ];
}

/** @type {Page} */
export async function documentPage(query, signal) {
  const { name, route: base, collection, top } = await openCollection("documents", query, signal);
  const { id = "", as_of: asOf } = Object.fromEntries(query);
  const route = base + path`/documents/${id}`;
  /** @type {ExactObject | null} */
  const stored = await get(route, { query: { as_of: asOf }, signal, parse: parseExact })
    .catch(nullOn(404));
  const current = stored !== null && !asOf;
  return [top, h("div", { class: "columns" },
    panel("Document", [
      asOf && callout("warn", "This is its past, as of ", userText(asOf), ". ",
        link("document", { collection: name, id }, "Show the present")),
      stored ? jsonView(stored) : hint("There is no document ", h("code", {}, userText(id)), "."),
    ], current && documentActions(route, stored, name)),
    h("div", { class: "stack" },
      panel("History", collection.history?.enabled
        ? later(() => history(route, query, signal))
        : hint("This collection keeps no history. To start, add ",
          h("code", {}, '"history": {"enabled": true}'), " to its ",
          link("settings", { collection: name }, "settings"), ".")),
      current && later(() => attachments(route, signal))))];
}
