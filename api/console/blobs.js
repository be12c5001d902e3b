// The list of blobs, and one blob with its fragments and actions.

import { button, form, input, notify, select, submitButton } from "./actions.js";
import { get, path, runJob } from "./api.js";
import { h } from "./dom.js";
import { bytes, number, time, words } from "./format.js";
import { legend, square, tolerance } from "./fragment_map.js";
import { live } from "./live.js";
import { go, reload } from "./navigation.js";
import { badge, facts, heading, later, link, pager, panel, table, userText } from "./widgets.js";

const TIERS = ["hot", "warm", "cold", "archive"];
const TYPES = ["SST_L0", "SST_L1", "SST_L2_PLUS", "WAL", "MANIFEST", "METADATA", "INDEX_VECTOR",
  "INDEX_GRAPH", "INDEX_FTS", "BLOB_LARGE", "CUSTOM"];

/** @param {StoredBlob} blob */
function layout({ redundancy }) {
  return redundancy.mode === "PARITY"
    ? `parity(${redundancy.data_shards}+${redundancy.parity_shards})`
    : `mirror(${redundancy.replication_factor})`;
}

/**
 * @param {StoredBlob} blob
 * @param {Fragment} fragment
 */
function fragmentSquare(blob, { healthy, is_parity: isParity, shard }) {
  if (!healthy) return square("unreadable", shard);
  if (blob.redundancy.mode !== "PARITY") return square("copies", shard);
  return square(isParity ? "parity" : "data", shard);
}

/** @param {StoredBlob} blob */
function health({ health: state, reason }) {
  return [badge(state), reason && h("small", {}, words(reason))];
}

/** @param {StoredBlob} blob */
function owner({ collection }) {
  return collection === null ? h("span", { class: "muted" }, "shared") : userText(collection);
}

/** @type {Page} */
export async function blobsPage(query, signal) {
  const { collection, ...filters } = Object.fromEntries(query);
  const route = collection ? path`/admin/collections/${collection}/blobs` : "/admin/blobs";
  const choice = (/** @type {string} */ label, /** @type {string[]} */ options) =>
    select(label, label.toLowerCase(), [["", "any"], ...options], query.get(label.toLowerCase()));
  const list = async () => {
    /** @type {{blobs: StoredBlob[], next_cursor: string | null}} */
    const page = await get(route, { query: filters, signal });
    return [
      table(page.blobs, [
        ["File", (blob) => link("blob", { id: blob.id }, blob.file), "tight"],
        ["Collection", owner],
        ["Type", (blob) => blob.type],
        ["Tier", (blob) => blob.tier],
        ["Size", (blob) => bytes(blob.size_bytes), "end"],
        ["Layout", layout],
        ["Fragments", (blob) => h("span", { class: "fragments" },
          blob.locations.map((fragment) => fragmentSquare(blob, fragment)))],
        ["Can lose", (blob) => tolerance(blob.tolerates, blob.health === "lost"), "tight"],
        ["Health", health],
      ], "No blob matches."),
      pager(page.next_cursor, "blobs", query),
    ];
  };
  return [
    heading("Blobs"),
    panel("Files of the store", [
      form([input("Collection", "collection", collection, { placeholder: "any" }),
        choice("Type", TYPES), choice("Tier", TIERS),
        choice("Health", ["healthy", "degraded", "lost"])],
      submitButton("Filter"), (values) => go("blobs", values)),
      later(() => live(signal, list)),
    ], legend()),
  ];
}

/** @param {StoredBlob} blob */
function details(blob) {
  const { redundancy, lifecycle } = blob;
  const role = (/** @type {Fragment} */ { is_parity: isParity }) => {
    if (redundancy.mode !== "PARITY") return "copy";
    return isParity ? "parity" : "data";
  };
  return [
    panel("Details", facts([
      ["Health", health(blob)],
      ["Can lose", tolerance(blob.tolerates, blob.health === "lost")],
      ["Layout", layout(blob)],
      ["Good fragments", `${redundancy.current_copies} of ${redundancy.required_copies}`],
      ["Policy from", userText(redundancy.source)],
      ["Collection", owner(blob)],
      ["Type", blob.type],
      ["Size", bytes(blob.size_bytes)],
      ["Tier", lifecycle.tier_history.map(({ tier }) => tier).join(" → ") || blob.tier],
      ["Reads", number(blob.stats.read_count)],
      ["Created", time(lifecycle.created_at)],
      ["Last read", time(lifecycle.last_accessed)],
      ["Last verified", time(lifecycle.last_verified)],
      ["Moves down a tier", time(lifecycle.scheduled_tier_down)],
    ])),
    panel("Fragments", table(blob.locations, [
      ["Fragment", (each) => [fragmentSquare(blob, each), ` ${each.chunk_index}: ${role(each)}`],
        "tight"],
      ["Target", (each) => userText(each.shard), "tight"],
      ["State", (each) => badge(each.healthy ? "healthy" : "unreadable")],
      ["Size", (each) => bytes(each.size_bytes), "end"],
      ["File and checksum", (each) => [h("code", {}, userText(each.path)),
        h("small", {}, h("code", {}, each.checksum))], "tight"],
    ])),
  ];
}

/** @type {Page} */
export async function blobPage(query, signal) {
  const route = path`/admin/blobs/${query.get("id") ?? ""}`;
  /** @type {StoredBlob} */
  const blob = await get(route, { signal });
  /**
   * @param {string} method
   * @param {string} action
   * @param {unknown} [body]
   */
  const change = async (method, action, body) => {
    /** @type {StoredBlob} */
    const after = await runJob(method, `${route}/${action}`, { body });
    notify(after.health === "healthy" ? "good" : "warn",
      `${after.file} is ${after.health}, as ${layout(after)} in the ${after.tier} tier.`);
    if (!signal.aborted) reload();
  };
  const shards = { type: "number", min: 1, max: 32, required: true };
  const { replication_factor: copies = 3, data_shards: data = 4, parity_shards: parity = 2 } =
    blob.redundancy;
  return [
    heading(blob.file, {
      above: [link("blobs", {}, "Blobs"), ` / ${blob.id}`],
      tools: button("Verify and repair", () => change("POST", "repair")),
    }),
    await live(signal, async () => details(await get(route, { signal }))),
    h("div", { class: "columns" },
      panel("Tier", form(select("Move to", "tier", TIERS, blob.tier), h("button", {}, "Move"),
        ({ tier }) => change("POST", "tier", { target_tier: tier }))),
      panel("Mirror", form(input("Copies", "copies", copies, shards), h("button", {}, "Mirror"),
        (values) => change("PATCH", "redundancy",
          { mode: "MIRROR", replication_factor: Number(values.copies) }))),
      panel("Erasure code", form(
        [input("Data", "data", data, shards), input("Parity", "parity", parity, shards)],
        h("button", {}, "Encode"),
        (values) => change("PATCH", "redundancy", {
          mode: "PARITY", data_shards: Number(values.data), parity_shards: Number(values.parity),
        })))),
  ];
}
