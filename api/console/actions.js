// Buttons, forms and dialogs that call the server, and tell how that went.

import { byId, h, show } from "./dom.js";
import { errorBox } from "./widgets.js";

/** @typedef {Record<string, string>} Values a form's fields, by name */

const NOTICE_MS = 8000;

/**
 * @param {Tone} tone an error stays until it is dismissed
 * @param {Child} content
 */
export function notify(tone, content) {
  const notice = h("div", { class: `notice ${tone}` }, h("div", {}, content),
    h("button", { "aria-label": "Dismiss", onclick: () => notice.remove() }, "×"));
  byId("notices").append(notice);
  if (tone !== "bad") setTimeout(() => notice.remove(), NOTICE_MS);
}

/**
 * Runs `work` unless the control is still at its last. `disabled` would lose the focus.
 * @param {Element} control
 * @param {() => unknown} work
 * @param {(error: unknown) => void} onError
 */
async function whileBusy(control, work, onError) {
  if (control.hasAttribute("aria-busy")) return;
  control.setAttribute("aria-busy", "true");
  try {
    await work();
  } catch (error) {
    onError(error);
  } finally {
    control.removeAttribute("aria-busy");
  }
}

/**
 * @param {string} label
 * @param {() => unknown} work its error becomes a notice
 * @param {Record<string, unknown>} attributes
 */
export function button(label, work, attributes = {}) {
  const onclick = (/** @type {Event} */ event) => whileBusy(
    /** @type {Element} */ (event.currentTarget), work, (error) => notify("bad", errorBox(error)));
  return h("button", { type: "button", onclick, ...attributes }, label);
}

/**
 * @param {string} label
 * @param {string} name
 * @param {string | number | null | undefined} value
 * @param {Record<string, unknown>} attributes of the input
 */
export function input(label, name, value, attributes = {}) {
  return h("label", { class: attributes.class }, h("span", {}, label),
    h("input", { name, value, autocomplete: "off", spellcheck: "false", ...attributes }));
}

/**
 * @param {string} label
 * @param {string} name
 * @param {string} text
 */
export function textArea(label, name, text) {
  const rows = Math.min(Math.max(text.split("\n").length + 1, 6), 22);
  return h("label", { class: "whole" }, h("span", {}, label),
    h("textarea", { name, rows, spellcheck: "false" }, text));
}

/**
 * @param {string} label
 * @param {string} name
 * @param {(string | [value: string, label: string])[]} options
 * @param {string | null} chosen
 */
export function select(label, name, options, chosen) {
  return h("label", {}, h("span", {}, label), h("select", { name }, options.map((option) => {
    const [value, text] = typeof option === "string" ? [option, option] : option;
    return h("option", { value, selected: value === chosen }, text);
  })));
}

/**
 * An error of `submit` shows below the fields, which keep what was typed.
 * @param {Child} fields
 * @param {Child} buttons
 * @param {(values: Values) => unknown} submit
 */
export function form(fields, buttons, submit) {
  const problem = h("div", { class: "whole problem" });
  const element = h("form", {}, fields, h("div", { class: "tools" }, buttons), problem);
  element.onsubmit = (event) => {
    event.preventDefault();
    show(problem);
    const values = /** @type {Values} */ (Object.fromEntries(new FormData(element)));
    whileBusy(element, () => submit(values), (error) => show(problem, errorBox(error)));
  };
  element.onkeydown = (event) => {
    if (event.key === "Enter" && (event.ctrlKey || event.metaKey)) {
      event.preventDefault();
      element.requestSubmit();
    }
  };
  return element;
}

/** @param {string} label */
export function submitButton(label) {
  return h("button", { class: "primary" }, label);
}

/**
 * @param {string} title
 * @param {(close: () => void) => Child} content
 */
export function openDialog(title, content) {
  const dialog = h("dialog", { "aria-label": title }, h("h2", {}, title));
  dialog.append(h("div", {}, content(() => dialog.close())));
  dialog.onclose = () => dialog.remove();
  document.body.append(dialog);
  dialog.showModal();
}

/**
 * Asks before acting. The dialog stays open, with the error, if `act` fails.
 * @param {object} question
 * @param {string} question.title
 * @param {Child} [question.text]
 * @param {Child} [question.fields]
 * @param {string} question.verb the label of the button that acts
 * @param {boolean} [question.destroys]
 * @param {(values: Values) => unknown} act
 */
export function ask({ title, text, fields, verb, destroys = false }, act) {
  openDialog(title, (close) => form(
    [text && h("div", { class: "whole" }, text), fields],
    [button("Cancel", close), h("button", { class: destroys ? "danger" : "primary" }, verb)],
    async (values) => {
      await act(values);
      close();
    }));
}

/**
 * Lets long work go on behind a dialog that has closed.
 * @param {Promise<unknown>} work
 */
export function inBackground(work) {
  work.catch((error) => notify("bad", errorBox(error)));
}
