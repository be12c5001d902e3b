// Follows a collection's changefeed.

import { form, select, submitButton } from "./actions.js";
import { get } from "./api.js";
import { openCollection } from "./collections.js";
import { h } from "./dom.js";
import { time } from "./format.js";
import { live } from "./live.js";
import { go } from "./navigation.js";
import { badge, hint, later, link, panel, table, userText } from "./widgets.js";

const MOST_SHOWN = 100;
const READ_AT_ONCE = 10000;
/** @type {[minutes: string, label: string][]} */
const STARTS = [["0", "now"], ["15", "15 minutes ago"], ["1440", "a day ago"],
  ["all", "the oldest kept"]];

/** @param {string} minutes */
function startOf(minutes) {
  if (minutes === "0") return "now";
  return Number(minutes) > 0 ? new Date(Date.now() - Number(minutes) * 60_000).toISOString() : "";
}

/** @type {Page} */
export async function changesPage(query, signal) {
  const { name, route, top } = await openCollection("changes", query, signal);
  const minutes = query.get("minutes") ?? "15";
  let since = startOf(minutes);
  /** @type {Change[]} */
  let latest = [];
  const follow = async () => {
    /** @type {{changes: Change[], next_cursor: string}} */
    const page = await get(`${route}/changes`, { query: { since, limit: READ_AT_ONCE }, signal });
    since = page.next_cursor;
    latest = [...page.changes.reverse(), ...latest].slice(0, MOST_SHOWN);
    return [
      hint(page.changes.length === READ_AT_ONCE
        ? "Still catching up: there are later changes than these."
        : `The latest ${MOST_SHOWN}, newest first. New ones appear by themselves.`),
      table(latest, [
        ["Time", (change) => time(change.time), "tight"],
        ["Operation", (change) => badge(change.operation)],
        ["Document", ({ id }) => id !== null &&
          link("document", { collection: name, id }, userText(id))],
        ["Version", (change) => h("code", {}, change.version), "end"],
      ], "No change yet."),
    ];
  };
  return [top, panel("Changes", [
    form(select("Since", "minutes", STARTS, minutes), submitButton("Follow"),
      (values) => go("changes", { collection: name, ...values })),
    later(() => live(signal, follow)),
  ])];
}
