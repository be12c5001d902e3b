// Long work on the server: its progress, and the buttons that start or cancel it.

import { button, notify } from "./actions.js";
import { call, getAll, path, runJob } from "./api.js";
import { h } from "./dom.js";
import { count, number, shorten, time, words } from "./format.js";
import { live } from "./live.js";
import { badge, heading, link, panel, table, userText } from "./widgets.js";

/** @param {Job} job */
function outcome({ state, progress, result, error }) {
  if (state === "running") {
    return [h("progress", { value: progress, "aria-label": "Progress" }),
      ` ${Math.floor(progress * 100)}%`];
  }
  if (error) return userText(error.detail);
  const figures = Object.entries(result ?? {}).filter(([, value]) => typeof value === "number");
  return shorten(figures.map(([name, value]) => `${words(name)} ${number(value)}`).join(", "), 90);
}

async function scrub() {
  const { checked, corrupt, repaired, lost } = await runJob("POST", "/admin/scrub");
  notify(lost.length > 0 ? "bad" : "good",
    `The scrub checked ${number(checked)}, found ${number(corrupt)} corrupt and repaired ` +
    `${number(repaired)}.${lost.length > 0 ? ` ${count(lost.length, "blob")} lost.` : ""}`);
}

async function compact() {
  await runJob("POST", "/admin/compact");
  notify("good", "The compaction is done.");
}

/**
 * Every running job, and then the latest of those that ended.
 * @param {Job[]} jobs oldest first
 * @param {number} mostEnded
 * @param {() => Promise<void>} refresh
 */
export function jobsPanel(jobs, mostEnded, refresh) {
  const running = jobs.filter(({ state }) => state === "running").reverse();
  const ended = jobs.filter(({ state }) => state !== "running").reverse();
  const cancel = (/** @type {Job} */ { id }) => call("DELETE", path`/jobs/${id}`).then(refresh);
  return panel("Recent jobs",
    table([...running, ...ended.slice(0, mostEnded)], [
      ["Job", (job) => [words(job.kind), job.collection && [" of ", userText(job.collection)]]],
      ["State", (job) => badge(job.state)],
      ["Progress or result", outcome],
      ["Started", (job) => time(job.started_at), "tight"],
      ["", (job) => job.state === "running" &&
        button("Cancel", () => cancel(job), { class: "small" }), "end"],
    ], "No job has run since the server started."),
    [
      ended.length > mostEnded && link("jobs", {}, "All jobs"),
      button("Scrub", () => scrub().then(refresh),
        { title: "Read every fragment, and repair what is damaged" }),
      button("Compact", () => compact().then(refresh),
        { title: "Merge tables into their policy's layout" }),
    ]);
}

/** @type {Page} */
export async function jobsPage(_query, signal) {
  return [heading("Jobs"), await live(signal, async (refresh) =>
    jobsPanel(await getAll("/jobs", "jobs", signal), Infinity, refresh))];
}
