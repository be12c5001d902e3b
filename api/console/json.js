// JSON that keeps what JSON.parse loses: the digits of large integers, and the order of keys that
// look like numbers. Without it, saving a document would change it.

/** A number as it was written. */
export class Digits {
  /** @param {string} text */
  constructor(text) {
    this.text = text;
  }
}

/** The members of replies that hold users' values. */
const USERS_VALUES = new Set(["documents", "document", "filter"]);

class Reader {
  /** @param {string} text valid JSON */
  constructor(text) {
    this.text = text;
    this.at = 0;
  }

  /** The next character that matters. Valid JSON can be read without its commas and colons. */
  peek() {
    while (this.at < this.text.length && " \t\r\n,:".includes(this.text[this.at])) this.at++;
    if (this.at >= this.text.length) throw new Error("the reply ends in the middle of its JSON");
    return this.text[this.at];
  }

  /** @returns {string} */
  string() {
    const start = this.at++;
    while (this.at < this.text.length && this.text[this.at] !== '"') {
      this.at += this.text[this.at] === "\\" ? 2 : 1;
    }
    return JSON.parse(this.text.slice(start, ++this.at));
  }

  /**
   * @param {boolean} exact
   * @returns {any}
   */
  value(exact) {
    const first = this.peek();
    if (first === '"') return this.string();
    const start = this.at++;
    if (first === "[") {
      const elements = [];
      while (this.peek() !== "]") elements.push(this.value(exact));
      this.at++;
      return elements;
    }
    if (first === "{") {
      const members = new Map();
      while (this.peek() !== "}") {
        const key = this.string();
        members.set(key, this.value(exact || USERS_VALUES.has(key)));
      }
      this.at++;
      return exact ? members : Object.fromEntries(members);
    }
    while (/[\w.+-]/.test(this.text.charAt(this.at))) this.at++;
    const word = this.text.slice(start, this.at);
    return exact && /\d/.test(word) ? new Digits(word) : JSON.parse(word);
  }
}

/**
 * Objects become maps, and numbers Digits.
 * @param {string} text valid JSON
 * @returns {ExactJson}
 */
export function parseExact(text) {
  return new Reader(text).value(true);
}

/**
 * Plain values, but for the documents in it, which are exact.
 * @param {string} text valid JSON
 */
export function parseWithDocuments(text) {
  return new Reader(text).value(false);
}

/**
 * Checks and reads what a user typed.
 * @param {string} text
 * @param {string} what names it in the error
 */
export function parseTyped(text, what) {
  try {
    JSON.parse(text);
  } catch (error) {
    throw new Error(`${what} is not valid JSON: ${/** @type {Error} */ (error).message}`);
  }
  return parseExact(text);
}

/**
 * Writes plain and exact values, in any mixture. Undefined members are left out.
 * @param {unknown} value
 * @param {string} [indent] that of the first line; without it all is on one line
 * @returns {string}
 */
export function stringify(value, indent) {
  if (value instanceof Digits) return value.text;
  if (value === null || typeof value !== "object") return JSON.stringify(value);
  const inner = indent === undefined ? undefined : `${indent}  `;
  const isArray = Array.isArray(value);
  const colon = inner ? ": " : ":";
  const parts = isArray
    ? value.map((element) => stringify(element, inner))
    : [...(value instanceof Map ? value : Object.entries(value))]
      .filter(([, member]) => member !== undefined)
      .map(([key, member]) => JSON.stringify(key) + colon + stringify(member, inner));
  const [open, close] = isArray ? "[]" : "{}";
  const length = parts.reduce((sum, part) => sum + part.length, 0);
  if (!inner || length === 0) return open + parts.join(",") + close;
  if (isArray && length < 60 && !parts.some((part) => part.includes("\n"))) {
    return open + parts.join(", ") + close;
  }
  return `${open}\n${inner}${parts.join(`,\n${inner}`)}\n${indent}${close}`;
}
