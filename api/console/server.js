// The node's place in its cluster, and the settings in force.

import { button, notify } from "./actions.js";
import { call, get } from "./api.js";
import { h } from "./dom.js";
import { sentenceList, words } from "./format.js";
import { parseExact } from "./json.js";
import { live } from "./live.js";
import { reload } from "./navigation.js";
import {
  badge, callout, facts, heading, jsonView, later, panel, table, userText,
} from "./widgets.js";

/** @param {string | null} url what a node advertises, which may be anything */
function consoleLink(url) {
  if (!url || !/^https?:\/\//i.test(url)) return userText(url ?? "–");
  return h("a", { href: `${url.replace(/\/$/, "")}/console` }, userText(url));
}

/** @param {AbortSignal} signal */
async function cluster(signal) {
  const { role, leader_url: leader, nodes } = await get("/admin/cluster", { signal });
  return [
    facts([["This node", badge(role)], ["Leader", consoleLink(leader)]]),
    table(nodes, Object.keys(nodes[0] ?? {}).map((key) =>
      [words(key), (/** @type {any} */ node) => userText(String(node[key]))])),
  ];
}

async function reloadSettings() {
  const { changed, needs_restart: waiting } = await call("POST", "/admin/config/reload");
  notify("good", changed.length > 0 ? `Changed: ${sentenceList(changed)}.` : "Nothing changed.");
  if (waiting.length > 0) notify("warn", `Only a restart changes ${sentenceList(waiting)}.`);
  reload();
}

/** @type {Page} */
export async function serverPage(_query, signal) {
  const text = await get("/admin/config", { signal, parse: String });
  /** @type {{warnings?: string[]}} */
  const { warnings = [] } = JSON.parse(text);
  return [
    heading("Server"),
    warnings.map((warning) => callout("warn", userText(warning))),
    panel("Cluster", later(() => live(signal, () => cluster(signal)))),
    panel("Settings in force", jsonView(parseExact(text)),
      button("Reload the configuration", reloadSettings)),
  ];
}
