// Search by text, place and vector, and walks along a graph's edges.

import { form, input, select, submitButton } from "./actions.js";
import { call } from "./api.js";
import { openCollection } from "./collections.js";
import { count, number } from "./format.js";
import { parseTyped, parseWithDocuments } from "./json.js";
import { go } from "./navigation.js";
import { documentColumns, filterInput, filterMember } from "./query.js";
import { hint, later, link, panel, table, userText } from "./widgets.js";

const MOST_HITS = 25;
const MOST_VERTICES = 200;

/**
 * "1, 2" or "[1, 2]".
 * @param {string} text
 * @param {string} what
 */
function numbers(text, what) {
  return parseTyped(text.trim().startsWith("[") ? text : `[${text}]`, what);
}

/** @type {Page} */
export async function searchPage(query, signal) {
  const { name, route, top } = await openCollection("search", query, signal);
  const { text, near, vector, where, index } = Object.fromEntries(query);
  const results = async () => {
    const body = {
      text: text && { query: text, index },
      near: near && { point: numbers(near, "the point"), index },
      vector: vector && { value: numbers(vector, "the vector"), index },
      ...filterMember(where),
      limit: MOST_HITS,
    };
    /** @type {{hits: {document: ExactObject, score: number, distance?: number}[]}} */
    const { hits } = await call("POST", `${route}/search`,
      { body, signal, parse: parseWithDocuments });
    const byDocument = new Map(hits.map((hit) => [hit.document, hit]));
    const documents = [...byDocument.keys()];
    const columns = documentColumns(documents, { collection: name });
    if (near || vector) {
      columns.unshift(["Distance", (each) => number(byDocument.get(each)?.distance), "end"]);
    }
    columns.unshift(["Score", (each) => number(byDocument.get(each)?.score), "end"]);
    return table(documents, columns, "No document matches.");
  };
  return [top, panel("Search", [
    form([
      input("Text", "text", text, { class: "wide", placeholder: 'words, "a phrase", -not, pre*' }),
      input("Near", "near", near, { placeholder: "longitude, latitude" }),
      input("Vector", "vector", vector, { placeholder: "0.1, 0.7, …" }),
      input("Index", "index", index, { placeholder: "the only one" }),
      filterInput(where),
    ], submitButton("Search"), (values) => go("search", { collection: name, ...values })),
    text || near || vector
      ? later(results)
      : hint("Text needs a text index, a place a geo index, and a vector a vector index. ",
        "Several together are fused into one ranking."),
  ])];
}

/** @type {Page} */
export async function graphPage(query, signal) {
  const { name, route, top } = await openCollection("graph", query, signal);
  const { from, to, direction, depth = "2", weight, index, where } = Object.fromEntries(query);
  const vertexLink = (/** @type {string} */ id) =>
    link("graph", { ...Object.fromEntries(query), from: id, to: null }, userText(id));
  const common = () => {
    const { filter, where: expression } = filterMember(where);
    return { direction, index, edge_filter: filter ?? expression };
  };
  const traverse = async () => {
    /** @type {{vertices: {id: string, depth: number}[], truncated: boolean}} */
    const { vertices, truncated } = await call("POST", `${route}/traverse`, {
      body: { ...common(), start: from, max_depth: Number(depth), limit: MOST_VERTICES }, signal });
    return [
      table(vertices, [["Vertex", ({ id }) => vertexLink(id)], ["Depth", (each) => each.depth]],
        "No edge leads on from there."),
      truncated && hint(`These are the nearest ${MOST_VERTICES}. There are more.`),
    ];
  };
  const shortestPath = async () => {
    /** @type {{vertices: string[], edges: string[], cost: number}} */
    const { vertices, edges, cost } = await call("POST", `${route}/shortest-path`,
      { body: { ...common(), from, to, weight }, signal });
    return [
      hint(`The shortest path has ${count(edges.length, "edge")} and costs ${number(cost)}.`),
      table(edges.map((id, step) => ({ id, step })), [
        ["From", ({ step }) => vertexLink(vertices[step])],
        ["Edge", ({ id }) => link("document", { collection: name, id }, userText(id))],
        ["To", ({ step }) => vertexLink(vertices[step + 1])],
      ], ""),
    ];
  };
  return [top, panel("Graph", [
    form([
      input("From", "from", from, { required: true, placeholder: "a vertex" }),
      select("Direction", "direction", ["out", "in", "any"], direction),
      input("Depth", "depth", depth, { type: "number", min: 1, required: true }),
      input("Or the shortest path to", "to", to),
      input("Weighted by", "weight", weight, { placeholder: "a field" }),
      input("Index", "index", index, { placeholder: "the only one" }),
      filterInput(where),
    ], submitButton("Walk"), (values) => go("graph", { collection: name, ...values })),
    from
      ? later(to ? shortestPath : traverse)
      : hint("With a graph index, each document here is an edge. The filter chooses edges."),
  ])];
}
