// Values as people read them.

import { stringify } from "./json.js";

/** Control characters, and those that hide themselves or turn the text around them. */
const UNSEEN = /(?!\n)[\p{Cc}\u200b\u2028-\u202e\u2066-\u2069\ufeff]/gu;

/** @param {string} character */
function escapeCharacter(character) {
  return `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`;
}

/**
 * A user's text on one line, with JSON's escapes for what would not show.
 * @param {string} text
 */
export function visible(text) {
  return text.replace(UNSEEN, escapeCharacter).replaceAll("\n", "\\n");
}

/**
 * Indented JSON that reads back as the same value.
 * @param {unknown} value
 */
export function pretty(value) {
  return stringify(value, "").replace(UNSEEN, escapeCharacter);
}

/**
 * @param {string} text
 * @param {number} most
 */
export function shorten(text, most) {
  return text.length > most ? `${text.slice(0, most).replace(/\p{Cs}$/u, "")}…` : text;
}

/** @param {number | null | undefined} value */
export function number(value) {
  if (value === null || value === undefined) return "–";
  return value.toLocaleString("en", Number.isInteger(value) ? {} : { maximumSignificantDigits: 6 });
}

/**
 * "1 blob", "2 blobs".
 * @param {number} amount
 * @param {string} one
 */
export function count(amount, one, many = `${one}s`) {
  return `${number(amount)} ${amount === 1 ? one : many}`;
}

/** @param {number | null | undefined} amount */
export function bytes(amount) {
  if (amount === null || amount === undefined) return "–";
  const units = ["B", "KiB", "MiB", "GiB", "TiB", "PiB"];
  const power = Math.min(Math.floor(Math.log2(Math.max(amount, 1)) / 10), units.length - 1);
  const scaled = amount / 1024 ** power;
  return `${scaled.toFixed(power > 0 && scaled < 100 ? 1 : 0)} ${units[power]}`;
}

/**
 * In UTC, as the server's log has it.
 * @param {string | number | null | undefined} moment RFC 3339 or Unix milliseconds
 */
export function time(moment) {
  if (moment === null || moment === undefined) return "–";
  const date = new Date(moment);
  if (Number.isNaN(date.getTime())) return String(moment);
  return `${date.toISOString().slice(0, -5).replace("T", " ")} UTC`;
}

/**
 * "index_build" gives "index build".
 * @param {string} name
 */
export function words(name) {
  return name.replaceAll("_", " ");
}

/**
 * The parts of "a, b,c".
 * @param {string | null} text
 */
export function commaList(text) {
  return (text ?? "").split(",").map((part) => part.trim()).filter(Boolean);
}

/** @param {Iterable<string>} items */
export function sentenceList(items) {
  const all = [...items];
  const last = all.pop() ?? "";
  return all.length > 0 ? `${all.join(", ")} and ${last}` : last;
}
