// Addresses. Each state of a page is in the fragment, so it can be bookmarked and gone back to.

import { queryString } from "./api.js";

/**
 * @param {string} page
 * @param {Query} query
 */
export function address(page, query = {}) {
  return `#/${page}${queryString(query)}`;
}

export function currentAddress() {
  const [, page = "", query = ""] = /^#\/([^?]*)\??(.*)$/s.exec(location.hash) ?? [];
  return { page, query: new URLSearchParams(query) };
}

/** Builds the present page again. */
export function reload() {
  dispatchEvent(new Event("hashchange"));
}

/**
 * @param {string} page
 * @param {Query} query
 */
export function go(page, query = {}) {
  const before = location.hash;
  location.hash = address(page, query);
  if (location.hash === before) reload();
}
