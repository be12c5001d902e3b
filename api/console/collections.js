// The list of collections, the frame around one, and its settings.

import { ask, button, form, input, notify, submitButton, textArea } from "./actions.js";
import { call, get, getAll, nullOn, path } from "./api.js";
import { h } from "./dom.js";
import { bytes, count, number, pretty, visible } from "./format.js";
import { parseExact, parseTyped } from "./json.js";
import { address, go, reload } from "./navigation.js";
import { badge, callout, heading, hint, link, panel, table, userText } from "./widgets.js";

const TABS = {
  documents: "Documents",
  search: "Search",
  graph: "Graph",
  indexes: "Indexes and views",
  changes: "Changes",
  settings: "Settings",
};
/** The members of a collection's description that are not settings. */
const STATE = ["name", "count", "damaged", "size_bytes", "migrating", "mending", "indexes",
  "views"];

/** @type {Page} */
export async function collectionsPage(_query, signal) {
  /** @type {Collection[]} */
  const collections = await getAll("/collections", "collections", signal);
  const create = () => ask({
    title: "New collection",
    fields: input("Name", "name", "", { required: true, class: "whole" }),
    verb: "Create",
  }, async ({ name }) => {
    const route = path`/collections/${name}`;
    // A PUT would replace the settings of one that exists.
    if (await get(route).catch(nullOn(404))) throw new Error(`'${name}' exists already`);
    await call("PUT", route, { body: {} });
    go("documents", { collection: name });
  });
  return [
    heading("Data"),
    panel("Collections", table(collections, [
      ["Name", ({ name, description }) => [link("documents", { collection: name }, userText(name)),
        description && h("small", {}, userText(description))]],
      ["Documents", (each) => (each.damaged ? badge("damaged") : number(each.count)), "end"],
      ["Size", (each) => bytes(each.size_bytes), "end"],
      ["Indexes and views", (each) => userText([...each.indexes, ...each.views].join(", "))],
      ["History", (each) => (each.history?.enabled ? "kept" : "off")],
    ], "There is no collection yet. The first write creates one."),
    button("New collection…", create)),
  ];
}

/**
 * Reads the collection that an address names, and gives the top of its pages.
 * @param {keyof typeof TABS} tab
 * @param {URLSearchParams} query
 * @param {AbortSignal} signal
 */
export async function openCollection(tab, query, signal) {
  const name = query.get("collection") ?? "";
  const route = path`/collections/${name}`;
  const text = await get(route, { signal, parse: String });
  /** @type {Collection} */
  const collection = JSON.parse(text);
  const top = [
    heading(userText(name), {
      above: link("collections", {}, "Data"),
      tools: collection.count !== null && h("span", { class: "muted" },
        `${count(collection.count, "document")}, about ${bytes(collection.size_bytes)}`),
    }),
    collection.damaged && callout("bad", "Part of this collection cannot be read. ",
      link("blobs", { collection: name, health: "lost" }, "See its lost blobs")),
    h("nav", { class: "tabs", "aria-label": "Collection" },
      Object.entries(TABS).map(([page, title]) => h("a",
        { href: address(page, { collection: name }), "aria-current": page === tab && "page" },
        title))),
  ];
  return { name, route, collection, text, top };
}

/** @type {Page} */
export async function settingsPage(query, signal) {
  const { name, route, text, top } = await openCollection("settings", query, signal);
  const settings = /** @type {ExactObject} */ (parseExact(text));
  for (const key of STATE) settings.delete(key);
  const merge = async (/** @type {Record<string, string>} */ { patch }) => {
    await call("PATCH", route, { body: parseTyped(patch, "the change") });
    notify("good", "The settings are changed.");
    reload();
  };
  const drop = () => ask({
    title: `Drop ${visible(name)}?`,
    text: "Its documents, indexes and history are deleted. Only a backup can bring them back.",
    fields: input("Type its name to confirm", "name", "", { required: true, class: "whole" }),
    verb: "Drop",
    destroys: true,
  }, async (values) => {
    if (values.name !== name) throw new Error("that is not its name");
    await call("DELETE", route);
    go("collections");
  });
  return [top, panel("Settings", [
    hint("What you save is merged into the settings. To restore a default, set it to null."),
    form(textArea("As JSON", "patch", pretty(settings)), submitButton("Save"), merge),
  ], button("Drop the collection…", drop, { class: "danger" }))];
}
