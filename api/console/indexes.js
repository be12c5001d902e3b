// A collection's indexes and views.

import { ask, button, inBackground, input, notify, textArea } from "./actions.js";
import { call, get, path, runJob } from "./api.js";
import { openCollection } from "./collections.js";
import { h } from "./dom.js";
import { bytes, count, number, pretty, visible } from "./format.js";
import { parseTyped, parseWithDocuments, stringify } from "./json.js";
import { live } from "./live.js";
import { badge, panel, table, userText } from "./widgets.js";

const KINDS = {
  indexes: { title: "Indexes", noun: "index", example: { type: "value", fields: ["name"] } },
  views: { title: "Views", noun: "view", example: { group_by: "city" } },
};
/** The members that have a column of their own. */
const OWN_COLUMNS = ["name", "state", "entries", "count", "size_bytes"];

/** @param {Index} index */
function definition(index) {
  const members = Object.entries(index).filter(([key]) => !OWN_COLUMNS.includes(key));
  return h("code", {},
    userText(members.map(([key, value]) => `${key}: ${stringify(value)}`).join(", ")));
}

/** @param {string} route the index's */
async function verify(route) {
  const { missing, extra, documents } = await runJob("POST", `${route}/verify`);
  if (missing + extra === 0) {
    notify("good", `The index agrees with ${count(documents, "document")}.`);
  } else {
    notify("bad", `Entries missing: ${number(missing)}. Extra: ${number(extra)}. Rebuild it.`);
  }
}

/** @param {string} route the index's */
async function rebuild(route) {
  await runJob("POST", `${route}/rebuild`);
  notify("good", "The index is rebuilt.");
}

/**
 * @param {keyof typeof KINDS} kind
 * @param {string} base the collection's route
 * @param {AbortSignal} signal
 * @param {() => Promise<void>} refresh
 */
async function listPanel(kind, base, signal, refresh) {
  const { title, noun, example } = KINDS[kind];
  const routeOf = (/** @type {string} */ name) => base + path`/${kind}/${name}`;
  /** @type {Index[]} */
  const indexes = (await get(`${base}/${kind}`,
    { query: { limit: 10000 }, signal, parse: parseWithDocuments }))[kind];
  const create = () => ask({
    title: `New ${noun}`,
    fields: [input("Name", "name", "", { required: true, class: "whole" }),
      textArea("Definition", "definition", pretty(example))],
    verb: "Build",
  }, async (values) => {
    const body = parseTyped(values.definition, "the definition");
    // A long build goes on as a job, whose failure then comes as a notice.
    const build = runJob("PUT", routeOf(values.name), { body });
    await Promise.race([build, new Promise((resolve) => setTimeout(resolve, 2000))]);
    inBackground(build.then(refresh));
  });
  const drop = (/** @type {string} */ name) => ask({
    title: `Drop the ${noun} ${visible(name)}?`,
    text: "The documents stay.",
    verb: "Drop",
    destroys: true,
  }, () => call("DELETE", routeOf(name)).then(refresh));
  const small = { class: "small" };
  return panel(title, table(indexes, [
    ["Name", ({ name }) => userText(name), "tight"],
    ["Definition", definition],
    ["State", ({ state }) => badge(state)],
    ["Entries", (index) => number(index.entries ?? index.count), "end"],
    ["Size", (index) => bytes(index.size_bytes), "end"],
    ["", ({ name }) => [
      kind === "indexes" && [button("Verify", () => verify(routeOf(name)), small),
        button("Rebuild", () => rebuild(routeOf(name)), small)],
      button("Drop…", () => drop(name), { class: "small danger" })], "end"],
  ], `This collection has no ${noun}.`), button(`New ${noun}…`, create));
}

/** @type {Page} */
export async function indexesPage(query, signal) {
  const { route, top } = await openCollection("indexes", query, signal);
  return [top, await live(signal, (refresh) => Promise.all([
    listPanel("indexes", route, signal, refresh), listPanel("views", route, signal, refresh)]))];
}
