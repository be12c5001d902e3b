// The table of collections, with what each survives and its fragments on each target.

import { h } from "./dom.js";
import { bytes, count, number } from "./format.js";
import { badge, link, table, userText } from "./widgets.js";

/** @typedef {{name: string | null, documents?: number | null, group?: BlobGroup}} Row */

const KINDS = /** @type {const} */ (["unreadable", "copies", "data", "parity"]);
const MOST_SQUARES = 12;
const MOST_PIPS = 6;

/**
 * @param {typeof KINDS[number]} kind
 * @param {string} [title]
 */
export function square(kind, title) {
  return h("i", { class: `fragment ${kind}`, title });
}

export function legend() {
  return h("span", { class: "legend" },
    h("span", {}, square("copies"), "copy"), h("span", {}, square("data"), "data shard"),
    h("span", {}, square("parity"), "parity shard"),
    h("span", {}, square("unreadable"), "unreadable"));
}

/** @param {Share | undefined} share */
function cell(share) {
  if (!share) return null;
  const kinds = KINDS.filter((kind) => share[kind] > 0);
  const few = kinds.reduce((sum, kind) => sum + share[kind], 0) <= MOST_SQUARES;
  const counts = kinds.map((kind) => `${kind}: ${number(share[kind])}`).join(", ");
  const label = `${counts}; ${bytes(share.size_bytes)}`;
  return h("span", { class: "fragments", role: "img", title: label, "aria-label": label },
    kinds.map((kind) => (few
      ? Array.from({ length: share[kind] }, () => square(kind))
      : h("span", {}, square(kind), number(share[kind])))));
}

/**
 * @param {number} tolerates
 * @param {boolean} lost
 */
export function tolerance(tolerates, lost) {
  if (lost) return badge("lost");
  const pips = Array.from({ length: Math.min(tolerates, MOST_PIPS) }, () => h("i"));
  return h("span", { class: `tolerance ${tolerates > 0 ? "good" : "warn"}` },
    h("span", { "aria-hidden": "true" }, tolerates > 0 ? pips : h("i", { class: "none" })),
    tolerates > 0 ? count(tolerates, "disk") : "no disk");
}

/**
 * A collection with no table yet is all in the shared log, and as safe as that.
 * @param {BlobGroup[]} groups the shared one first
 */
function toleranceIn(groups) {
  const [shared] = groups;
  const byName = new Map(groups.map((group) => [group.collection, group]));
  return (/** @type {Row} */ { name }) => {
    const group = byName.get(name) ?? shared;
    return tolerance(group.tolerates, group.lost_blobs + shared.lost_blobs > 0);
  };
}

/** @param {Row} row */
function rowTitle({ name, documents }) {
  if (name === null) return [link("blobs", {}, "Shared"), h("small", {}, "log and metadata")];
  if (name === "~timeseries") return link("series", {}, "Time series");
  return [link("documents", { collection: name }, userText(name)),
    typeof documents === "number" && h("small", {}, count(documents, "document"))];
}

/** @param {Row} row */
function blobSummary({ name, group }) {
  if (!group) return h("span", { class: "muted" }, "in the shared log");
  const blobs = group.healthy_blobs + group.degraded_blobs + group.lost_blobs;
  return [
    link("blobs", { collection: name }, count(blobs, "blob")), `, ${bytes(group.size_bytes)} `,
    group.lost_blobs > 0 && badge("lost", `${number(group.lost_blobs)} lost`),
    group.degraded_blobs > 0 && badge("degraded", `${number(group.degraded_blobs)} degraded`),
    h("small", {}, Object.keys(group.layouts).join(", ").toLowerCase()),
  ];
}

/**
 * @param {Collection[]} collections
 * @param {Target[]} targets
 * @param {BlobGroup[]} groups
 * @param {BlobGroup[] | null} after the same, had the chosen targets failed
 * @param {string[]} chosen
 */
export function fragmentMap(collections, targets, groups, after, chosen) {
  /** @type {Map<string | null, Row>} */
  const rows = new Map(
    collections.map(({ name, count: documents }) => [name, { name, documents }]));
  for (const group of groups) {
    rows.set(group.collection, { ...rows.get(group.collection), name: group.collection, group });
  }
  // The most endangered come first, and the shared blobs last.
  const rank = (/** @type {Row} */ { name, group = groups[0] }) => {
    if (name === null) return Number.MAX_SAFE_INTEGER;
    return group.lost_blobs > 0 ? -1 : group.tolerates;
  };
  /** @type {import("./widgets.js").Column<Row>[]} */
  const columns = [["Collection", rowTitle], ["Can lose", toleranceIn(groups), "tight"]];
  if (after) columns.push(["Without the selected", toleranceIn(after), "tight chosen"]);
  columns.push(["Blobs", blobSummary, "tight"]);
  for (const { id } of targets) {
    columns.push([userText(id),
      ({ group }) => cell(group?.fragments.find((share) => share.target === id)),
      chosen.includes(id) ? "map chosen" : "map"]);
  }
  return table([...rows.values()].sort((a, b) => rank(a) - rank(b)), columns);
}
