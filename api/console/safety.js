// The first page: is the data safe, and what would the loss of some targets cost?

import { button } from "./actions.js";
import { get, getAll, nullOn } from "./api.js";
import { h } from "./dom.js";
import { bytes, count, number, sentenceList, visible } from "./format.js";
import { fragmentMap, legend } from "./fragment_map.js";
import { jobsPanel } from "./jobs.js";
import { live } from "./live.js";
import { targetCard } from "./targets.js";
import { callout, facts, hint, link, panel } from "./widgets.js";

const RECENT_JOBS = 4;
const MOST_NAMES = 8;

/**
 * @param {BlobGroup[]} groups
 * @param {(group: BlobGroup) => number} amount
 */
function total(groups, amount) {
  return groups.reduce((sum, group) => sum + amount(group), 0);
}

/** @param {string[]} names */
function someNames(names) {
  const more = names.length - MOST_NAMES;
  return visible(sentenceList(more > 0 ? [...names.slice(0, MOST_NAMES), `${more} more`] : names));
}

/**
 * @param {number} tolerates
 * @param {boolean} more whether some have failed already
 */
function margin(tolerates, more) {
  if (tolerates === 0) return `The loss of one ${more ? "more " : ""}disk could lose data.`;
  const disks = count(tolerates, more ? "more disk" : "disk");
  return `Any ${disks} can fail, and nothing is lost.`;
}

/**
 * @param {Health} health
 * @param {BlobGroup[]} groups empty if the token may not see them
 * @param {Target[]} targets
 * @returns {[Tone, string, Child]}
 */
function judge({ status, tolerates }, groups, targets) {
  const lost = groups.filter((group) => group.lost_blobs > 0);
  if (status === "damaged" || lost.length > 0) {
    const names = lost.flatMap((group) => group.collection ?? []);
    return ["bad", "Some data cannot be read", [
      names.length > 0 && `This affects ${someNames(names)}. `,
      names.length < lost.length && h("strong", {},
        "Shared files are lost: do not stop the server before you have exported the data. "),
      "If an absent disk returns, so does its data. ",
      status === "read_only" && "Writes are refused. ",
      link("blobs", { health: "lost" }, "See the lost blobs")]];
  }
  const away = targets.filter(({ state }) => state !== "online" && state !== "draining");
  const cause = away.length > 0 &&
    `${someNames(away.map(({ id }) => id))} ${away.length === 1 ? "is" : "are"} out of service. `;
  if (status === "read_only") {
    return ["bad", "The server refuses writes",
      [cause || "Disks are full or failing. ", margin(tolerates, away.length > 0)]];
  }
  if (status === "degraded") {
    return ["warn", "All data is there, with less protection",
      [cause, margin(tolerates, true), " ",
        groups.some((group) => group.degraded_blobs > 0) &&
          link("blobs", { health: "degraded" }, "See the degraded blobs")]];
  }
  if (tolerates === 0) {
    return ["warn", "All data is there, but not all is protected",
      [margin(0, false), " Add disks, or choose a policy with more copies."]];
  }
  return ["good", "Your data is safe", margin(tolerates, false)];
}

/**
 * @param {Health} health
 * @param {BlobGroup[]} groups
 * @param {Target[]} targets
 */
function verdict(health, groups, targets) {
  const [tone, title, detail] = judge(health, groups, targets);
  const healthy = total(groups, (group) => group.healthy_blobs);
  const all = healthy + total(groups, (group) => group.degraded_blobs + group.lost_blobs);
  const online = targets.filter(({ state }) => state === "online").length;
  return h("section", { class: `verdict ${tone}` },
    h("span", { class: "sign", "aria-hidden": "true" }, tone === "good" ? "✓" : "!"),
    h("div", { role: "status" }, h("h1", {}, title), h("p", {}, detail)),
    groups.length > 0 && facts([
      ["Targets online", `${online} of ${targets.length}`],
      ["Healthy blobs", `${number(healthy)} of ${number(all)}`],
      ["Data", bytes(total(groups, (group) => group.size_bytes))],
      ["Stored", bytes(targets.reduce((sum, target) => sum + target.used_bytes, 0))],
    ]));
}

/**
 * @param {string[]} chosen
 * @param {Impact} impact
 * @param {BlobGroup[]} after
 */
function impactReport(chosen, impact, after) {
  const tolerates = Math.min(...after.map((group) => group.tolerates));
  const start = `Without ${someNames(chosen)}`;
  if (impact.lost_blobs > 0) {
    const names = impact.lost_collections.filter(Boolean);
    return callout("bad", h("strong", {}, `${start}, data would be lost. `),
      `${count(impact.lost_blobs, "blob")} could not be read`,
      names.length > 0 && `, which affects ${someNames(names)}`, ".");
  }
  const stops = impact.read_only || impact.start_needs_force;
  return callout(stops || tolerates === 0 ? "warn" : "good",
    h("strong", {}, `${start}, nothing would be lost. `),
    `${count(impact.degraded_blobs, "blob")} would be degraded. `, margin(tolerates, true),
    impact.read_only && " If they failed together, writes would be refused until some returned.",
    impact.start_needs_force && " A start would need --force-degraded.");
}

/** @type {Page} */
export async function safetyPage(_query, signal) {
  /** @type {Set<string>} */
  const selected = new Set();

  return live(signal, async (refresh) => {
    /** @type {[Health, Collection[], Target[] | null]} */
    const [health, collections, targets] = await Promise.all([
      get("/health", { signal }),
      getAll("/collections", "collections", signal),
      getAll("/admin/targets", "targets", signal).catch(nullOn(400, 403)),
    ]);
    if (!targets) {
      return [verdict(health, [], []), hint("Targets and fragments are shown to an admin token ",
        "for the whole server, if blob tracking is on. ", link("collections", {}, "See the data"))];
    }
    const chosen = targets.map(({ id }) => id).filter((id) => selected.has(id));
    const without = chosen.join(",");
    /** @type {[{groups: BlobGroup[]}, Job[], Impact | "", {groups: BlobGroup[]} | ""]} */
    const [now, jobs, impact, after] = await Promise.all([
      get("/admin/overview", { signal }),
      getAll("/jobs", "jobs", signal),
      without && get("/admin/impact", { query: { targets: without }, signal }),
      without && get("/admin/overview", { query: { without }, signal }),
    ]);
    const toggle = (/** @type {string} */ id) => {
      if (!selected.delete(id)) selected.add(id);
      refresh();
    };
    const clear = () => {
      selected.clear();
      return refresh();
    };
    return [
      verdict(health, now.groups, targets),
      panel("Targets", [
        h("div", { class: "targets" }, targets.map((target) =>
          targetCard(target, selected.has(target.id), toggle, refresh))),
        h("div", { id: "impact", role: "status" }, impact && after
          ? impactReport(chosen, impact, after.groups)
          : callout("plain", "Select targets to see what their loss would cost. ",
            "That changes nothing on the server.")),
      ], chosen.length > 0 && button("Clear the selection", clear)),
      panel("Collections",
        fragmentMap(collections, targets, now.groups, after ? after.groups : null, chosen),
        legend()),
      jobsPanel(jobs, RECENT_JOBS, refresh),
    ];
  });
}
