// One target, and what an operator can do to it.

import { ask, button, inBackground, notify } from "./actions.js";
import { path, runJob } from "./api.js";
import { h } from "./dom.js";
import { bytes, count, visible } from "./format.js";
import { badge, userText } from "./widgets.js";

const ACTIONS = {
  replace: {
    verb: "Replace",
    text: "The empty disk at this path takes the target's place, and its fragments are rebuilt " +
      "onto it. If the disk is only unmounted, mount it instead.",
  },
  drain: {
    verb: "Drain",
    text: "Every fragment moves to the other targets, and this one takes no new ones. " +
      "Afterwards, take it out of the flags or the configuration.",
  },
};

/**
 * @param {keyof typeof ACTIONS} action
 * @param {Target} target
 * @param {() => void} refresh
 */
function actionButton(action, { id, path: location }, refresh) {
  const { verb, text } = ACTIONS[action];
  const title = `${verb} ${visible(id)}`;
  const run = async () => {
    /** @type {{lost: string[]}} */
    const { lost } = await runJob("POST", path`/admin/targets/${id}/${action}`);
    if (lost.length > 0) notify("bad", `${title}: ${count(lost.length, "blob")} beyond repair.`);
    else notify("good", `${title}: done.`);
    refresh();
  };
  const question = {
    title: `${title}?`,
    text: [h("p", {}, h("code", {}, userText(location))), h("p", {}, text)],
    verb,
  };
  return button(`${verb}…`, () => ask(question, () => inBackground(run())),
    { class: "small", "aria-label": title });
}

/**
 * @param {Target} target
 * @param {boolean} selected
 * @param {(id: string) => void} toggle
 * @param {() => void} refresh
 */
export function targetCard(target, selected, toggle, refresh) {
  const { id, state, used_bytes: used, free_bytes: free } = target;
  return h("div", { class: `target ${state}`, "data-target": id },
    h("label", { title: target.path },
      h("input", { type: "checkbox", checked: selected, onchange: () => toggle(id) }),
      h("strong", {}, userText(id)), badge(state)),
    h("progress", { value: used, max: used + (free ?? 0) || 1, hidden: free === null,
      "aria-label": "Space used" }),
    h("small", {}, `${bytes(used)} used`, free !== null && `, ${bytes(free)} free`),
    h("small", { class: "reason" }, userText(target.reason ?? "")),
    h("div", { class: "foot" },
      h("small", {}, target.tier, target.zone && [" · ", userText(target.zone)]),
      state === "blank" && actionButton("replace", target, refresh),
      state !== "draining" && actionButton("drain", target, refresh)));
}
