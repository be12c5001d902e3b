// Backups, and the archive of the log that follows them.

import { ask, button, notify } from "./actions.js";
import { get, getAll, path, runJob } from "./api.js";
import { h } from "./dom.js";
import { bytes, number, time } from "./format.js";
import { reload } from "./navigation.js";
import { callout, facts, heading, hint, later, panel, table, userText } from "./widgets.js";

/**
 * @typedef {object} Backup
 * @property {string} id
 * @property {string | null} created_at
 * @property {number | null} size_bytes
 * @property {number | null} files
 * @property {{time: string} | null} restorable_until
 * @property {string | null} problem
 */

/** @param {Backup} backup */
async function verify({ id }) {
  await runJob("POST", path`/admin/backups/${id}/verify`);
  notify("good", `Backup ${id} is whole.`);
}

/** @param {Backup} backup */
function remove({ id, created_at: created }) {
  ask({
    title: `Delete backup ${id}?`,
    text: `It was taken at ${time(created)}. The files that other backups need stay.`,
    verb: "Delete",
    destroys: true,
  }, () => runJob("DELETE", path`/admin/backups/${id}`).then(reload));
}

/** @param {AbortSignal} signal */
async function archive(signal) {
  const report = await get("/admin/wal-archive", { signal });
  if (report.retention_hours === null && report.segments === 0) {
    return hint("No log is archived, so a restore ends at its backup. ",
      "Give the blob type WAL a retention_hours to restore to any moment.");
  }
  return [
    report.problem && callout("bad", userText(report.problem)),
    facts([
      ["From", time(report.first?.time)],
      ["To", time(report.last?.time)],
      ["Size", bytes(report.size_bytes)],
      ["Not yet archived", bytes(report.backlog_bytes)],
    ]),
  ];
}

/** @type {Page} */
export async function backupsPage(_query, signal) {
  /** @type {Backup[]} */
  const backups = await getAll("/admin/backups", "backups", signal);
  const take = async () => {
    const { id, copied_bytes: copied } = await runJob("POST", "/admin/backups");
    notify("good", `Backup ${id} is taken. It copied ${bytes(copied)}.`);
    if (!signal.aborted) reload();
  };
  return [
    heading("Backups", { tools: button("Back up now", take, { class: "primary" }) }),
    panel("Kept backups", [
      table(backups.reverse(), [
        ["Backup", ({ id, problem }) => [id, problem && callout("bad", userText(problem))]],
        ["Taken", (backup) => time(backup.created_at), "tight"],
        ["Restorable until", (backup) => time(backup.restorable_until?.time), "tight"],
        ["Files", (backup) => number(backup.files), "end"],
        ["Size", (backup) => bytes(backup.size_bytes), "end"],
        ["", (backup) => [button("Verify", () => verify(backup), { class: "small" }),
          button("Delete…", () => remove(backup), { class: "small danger" })], "end"],
      ], "There is no backup yet."),
      hint("To restore one into empty targets, run ", h("code", {}, "themisdb restore"), "."),
    ]),
    panel("Log archive", later(() => archive(signal))),
  ];
}
