// Finds documents, and shows how the server did.

import { ask, button, form, input, select, submitButton, textArea } from "./actions.js";
import { call } from "./api.js";
import { openCollection } from "./collections.js";
import { h } from "./dom.js";
import { commaList, count, shorten, visible } from "./format.js";
import { Digits, parseTyped, parseWithDocuments, stringify } from "./json.js";
import { go } from "./navigation.js";
import { hint, later, link, pager, panel, table, userText } from "./widgets.js";

const PAGE_SIZE = 25;
const MOST_COLUMNS = 10;
const MOST_CELL_CHARACTERS = 60;
/** Stands for `use_index: false`. No index can have this name. */
const SCAN = "*";

/**
 * The member of a request for what was typed: a JSON filter, or else an expression.
 * @param {string | undefined} text
 */
export function filterMember(text = "") {
  if (text.trim() === "") return {};
  return text.trim().startsWith("{") ? { filter: parseTyped(text, "the filter") } : { where: text };
}

/** @param {string | undefined} text */
export function filterInput(text) {
  return input("Filter", "where", text,
    { class: "wide code", placeholder: "age > 30 && city == 'Oslo', or a JSON filter" });
}

/** @param {ExactJson | undefined} value */
function cell(value) {
  if (value === undefined) return null;
  if (typeof value === "string") return userText(shorten(value, MOST_CELL_CHARACTERS));
  const text = visible(shorten(stringify(value), MOST_CELL_CHARACTERS));
  const scalar = value instanceof Digits || typeof value === "boolean" || value === null;
  return h("code", { class: scalar && "literal" }, text);
}

/**
 * Columns for the id and the fields that these documents have.
 * @param {ExactObject[]} documents
 * @param {Query} place the collection, and any moment, for the links
 * @returns {import("./widgets.js").Column<ExactObject>[]}
 */
export function documentColumns(documents, place) {
  const names = new Set(documents.flatMap((each) => [...each.keys()]));
  names.delete("_id");
  names.delete("_version");
  const shown = [...names].slice(0, MOST_COLUMNS);
  /** @type {import("./widgets.js").Column<ExactObject>[]} */
  const columns = [["_id", (each) => {
    const id = String(each.get("_id"));
    return link("document", { ...place, id }, cell(id));
  }, "tight"]];
  for (const name of shown) columns.push([cell(name), (each) => cell(each.get(name)), "tight"]);
  if (names.size > shown.length) {
    columns.push([count(names.size - shown.length, "more field"), () => "…", "tight"]);
  }
  return columns;
}

/** @param {Plan} plan */
function planLine({ index, indexes: several, keys_read: keys, documents_read: read }) {
  const indexes = several ?? (index ? [index] : []);
  return h("p", { class: "plan" }, h("strong", {}, "Plan: "),
    indexes.length > 0 ? ["index ", h("code", {}, userText(indexes.join(", ")))] : "no index",
    `; read ${count(keys, "key")} and ${count(read, "document")}.`);
}

/** @type {Page} */
export async function queryPage(query, signal) {
  const { name, route, collection, top } = await openCollection("documents", query, signal);
  const { where, sort, fields, index, as_of: asOf, cursor } = Object.fromEntries(query);
  const results = async () => {
    const body = {
      ...filterMember(where),
      sort: sort ? commaList(sort) : undefined,
      fields: fields ? commaList(fields) : undefined,
      use_index: index === SCAN ? false : index,
      as_of: asOf,
      limit: PAGE_SIZE,
      cursor,
      explain: true,
    };
    const page = await call("POST", `${route}/query`, { body, signal, parse: parseWithDocuments });
    return [
      planLine(page.plan),
      table(page.documents, documentColumns(page.documents, { collection: name, as_of: asOf }),
        "No document matches."),
      pager(page.next_cursor, "documents", query),
    ];
  };
  const insert = () => ask({
    title: "New document",
    text: hint("Without an _id, it gets one."),
    fields: textArea("As JSON", "document", "{\n  \n}"),
    verb: "Insert",
  }, async (values) => {
    const body = parseTyped(values.document, "the document");
    const { _id: id } = await call("POST", `${route}/documents`, { body });
    go("document", { collection: name, id });
  });
  return [top, panel("Query", [
    form([
      filterInput(where),
      input("Sort", "sort", sort, { placeholder: "-age, name" }),
      input("Fields", "fields", fields, { placeholder: "all" }),
      select("Index", "index", [["", "best"], [SCAN, "none"], ...collection.indexes], index),
      (collection.history?.enabled || asOf) &&
        input("As of", "as_of", asOf,
          { placeholder: "now", title: "An RFC 3339 time or a version" }),
    ], submitButton("Run"), (values) => go("documents", { collection: name, ...values })),
    later(results),
  ], button("New document…", insert))];
}
