// Parts of a page that keep themselves up to date.

import { h, show, update } from "./dom.js";
import { time } from "./format.js";
import { callout, errorBox } from "./widgets.js";

const INTERVAL_MS = 2000;
/** A server that hangs must not look like one that is well. */
export const PATIENCE_MS = 10_000;

/**
 * Shows what `load` gives, and loads again every two seconds while the tab is seen. When a load
 * fails or hangs, the last content stays, marked as old. The first load's error is thrown.
 * @param {AbortSignal} signal ends it
 * @param {(refresh: () => Promise<void>) => Promise<Child>} load
 */
export async function live(signal, load) {
  const warning = h("div", { class: "problem" });
  const content = h("div", { class: "stack" });
  let shownAt = Date.now();
  let latest = 0;

  /** @param {unknown} error */
  function markStale(error) {
    content.classList.add("stale");
    update(warning, errorBox(error), callout("plain", `This is how it was at ${time(shownAt)}.`));
  }

  async function refresh() {
    const turn = ++latest;
    const timer = setTimeout(() => {
      if (turn === latest) markStale("the server has not answered for 10 seconds");
    }, PATIENCE_MS);
    try {
      const fresh = await load(refresh);
      if (turn !== latest) return;
      update(content, fresh);
      content.classList.remove("stale");
      show(warning);
      shownAt = Date.now();
    } catch (error) {
      if (turn === latest) markStale(error);
    } finally {
      clearTimeout(timer);
    }
  }

  show(content, await load(refresh));
  repeat(signal, refresh);
  return h("div", { class: "stack" }, warning, content);
}

/**
 * Runs `work` two seconds after each run has ended, while the tab is seen.
 * @param {AbortSignal} signal ends it
 * @param {() => Promise<void>} work must not throw
 */
export async function repeat(signal, work) {
  for (;;) {
    await new Promise((resolve) => setTimeout(resolve, INTERVAL_MS));
    if (signal.aborted) return;
    if (!document.hidden) await work();
  }
}
