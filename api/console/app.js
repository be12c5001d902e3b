// The frame: sections, routing, signing in, the theme and the keyboard.

import { button, form, input, openDialog, submitButton } from "./actions.js";
import { get, hasToken, setToken } from "./api.js";
import { backupsPage } from "./backups.js";
import { blobPage, blobsPage } from "./blobs.js";
import { changesPage } from "./changes.js";
import { collectionsPage, settingsPage } from "./collections.js";
import { documentPage } from "./document.js";
import { byId, h, show, update } from "./dom.js";
import { indexesPage } from "./indexes.js";
import { jobsPage } from "./jobs.js";
import { PATIENCE_MS, repeat } from "./live.js";
import { address, currentAddress, go, reload } from "./navigation.js";
import { queryPage } from "./query.js";
import { safetyPage } from "./safety.js";
import { graphPage, searchPage } from "./search.js";
import { seriesPage } from "./series.js";
import { serverPage } from "./server.js";
import { badge, errorBox, heading, hint, link, table } from "./widgets.js";

/**
 * A section opens at its first page. `key` goes there after "g".
 * @type {{title: string, key: string, pages: Record<string, Page>}[]}
 */
const SECTIONS = [
  { title: "Safety", key: "s", pages: { "": safetyPage } },
  {
    title: "Data",
    key: "d",
    pages: {
      collections: collectionsPage,
      documents: queryPage,
      document: documentPage,
      search: searchPage,
      graph: graphPage,
      indexes: indexesPage,
      changes: changesPage,
      settings: settingsPage,
    },
  },
  { title: "Time series", key: "t", pages: { series: seriesPage } },
  { title: "Blobs", key: "b", pages: { blobs: blobsPage, blob: blobPage } },
  { title: "Jobs", key: "j", pages: { jobs: jobsPage } },
  { title: "Backups", key: "k", pages: { backups: backupsPage } },
  { title: "Server", key: "v", pages: { server: serverPage } },
];
const THEME_KEY = "themisdb-theme";
const THEMES = ["auto", "light", "dark"];

const main = byId("main");
const healthBadge = h("a", { href: address(""), id: "health" });
let visit = new AbortController();
let signingIn = false;
let afterG = false;

/** Ends all that the present page is doing. */
function leave() {
  visit.abort();
  visit = new AbortController();
  for (const dialog of document.querySelectorAll("dialog")) dialog.close();
  return visit.signal;
}

async function showPage() {
  const signal = leave();
  signingIn = false;
  const { page, query } = currentAddress();
  const section = SECTIONS.find(({ pages }) => Object.keys(pages).includes(page));
  update(byId("sections"), SECTIONS.map((each) => h("a",
    { href: address(Object.keys(each.pages)[0]), "aria-current": each === section && "page" },
    each.title)));
  showTools();
  document.title = `${section?.title ?? "Not found"} · ThemisDB`;
  main.setAttribute("aria-busy", "true");
  const content = section
    ? await section.pages[page](query, signal)
      .catch((error) => [heading(section.title), errorBox(error)])
    : [heading("There is no such page"), hint(link("", {}, "Go to the first"))];
  if (signal.aborted) return;

  // After a query, the next keystroke should go where the last did.
  const field = main.dataset.page === page ? document.activeElement?.getAttribute("name") : null;
  const first = main.dataset.page === undefined;
  show(main, content);
  main.removeAttribute("aria-busy");
  main.dataset.page = page;
  if (!first) (document.getElementsByName(field ?? "")[0] ?? main).focus({ preventScroll: true });
  if (!field) scrollTo(0, 0);
}

function showSignIn() {
  if (signingIn) return;
  signingIn = true;
  leave();
  const refused = hasToken();
  setToken(null);
  showTools();
  const signIn = form(
    input("Token", "token", "", { type: "password", required: true, class: "whole" }),
    submitButton("Sign in"),
    async ({ token }) => {
      setToken(token.trim());
      await get("/collections", { query: { limit: 1 } }).catch((error) => {
        setToken(null);
        throw error;
      });
      reload();
    });
  show(main, h("section", { class: "panel sign-in" }, h("h1", {}, "Sign in"),
    refused && errorBox("the server no longer knows your token"),
    hint("Use the server's THEMISDB_TOKEN, or a token from its server.yaml. ",
      "It is kept until this tab closes."),
    signIn));
  main.removeAttribute("aria-busy");
  signIn.querySelector("input")?.focus();
}

function signOut() {
  setToken(null);
  show(byId("notices"));
  reload();
}

function showTools() {
  const theme = localStorage.getItem(THEME_KEY) ?? "auto";
  document.documentElement.dataset.theme = theme;
  update(byId("tools"),
    button(`Theme: ${theme}`, () => {
      localStorage.setItem(THEME_KEY, THEMES[(THEMES.indexOf(theme) + 1) % THEMES.length]);
      showTools();
    }),
    button("Keys", showKeys, { class: "keys" }),
    hasToken() && button("Sign out", signOut));
}

async function showHealth() {
  const patience = new AbortController();
  setTimeout(() => patience.abort(), PATIENCE_MS);
  const status = await get("/health", { signal: patience.signal })
    .then((/** @type {Health} */ health) => health.status, () => "unreachable");
  update(healthBadge, status === "ok" ? badge(status, "healthy") : badge(status));
}

function showKeys() {
  const keys = [
    ...SECTIONS.map(({ key, title }) => [`g ${key}`, `Go to ${title}`]),
    ["/", "Go to the page's first field"],
    ["Space", "Select the target that has the focus"],
    ["Ctrl Enter", "Run or save from any field"],
    ["← →", "Move along a plot"],
    ["Esc", "Close a dialog, or leave a field"],
    ["?", "Show this list"],
  ];
  openDialog("Keys", (close) => [
    table(keys, [
      ["Press", ([press]) => press.split(" ").map((key) => h("kbd", {}, key))],
      ["To", ([, effect]) => effect],
    ]),
    h("div", { class: "pager" }, button("Close", close)),
  ]);
}

/** @param {KeyboardEvent} event */
function onKey(event) {
  if (event.ctrlKey || event.metaKey || event.altKey || document.querySelector("dialog")) return;
  if (document.activeElement?.matches("input:not([type=checkbox]), textarea, select")) {
    if (event.key === "Escape") main.focus();
    return;
  }
  const section = afterG && SECTIONS.find(({ key }) => key === event.key);
  afterG = event.key === "g";
  if (section) go(Object.keys(section.pages)[0]);
  else if (event.key === "?") showKeys();
  else if (event.key === "/") main.querySelector("input")?.focus();
  else return;
  event.preventDefault();
}

byId("skip").onclick = () => main.focus();
byId("tools").before(healthBadge);
addEventListener("hashchange", showPage);
addEventListener("unauthorized", showSignIn);
addEventListener("keydown", onKey);
showPage();
showHealth();
repeat(new AbortController().signal, showHealth);
