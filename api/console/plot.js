// A line chart over time, which the pointer or the arrow keys read values from.

import { h, show, svg } from "./dom.js";
import { number, time } from "./format.js";
import { userText } from "./widgets.js";

/** @typedef {{name: string, points: [number, number][]}} Line with its points in time order */

/** As many as the style sheet has colours for. */
export const MOST_LINES = 8;

const HEIGHT = 340;
const MARGIN = { left: 64, right: 28, top: 12, bottom: 28 };
const MOST_DOTS = 60;
const MINUTE = 60_000;
const DAY = 1440 * MINUTE;
const ROUND_DURATIONS = [1, 10, 100, 1000, 5000, 15_000, 30_000,
  ...[1, 2, 5, 10, 15, 30, 60, 120, 180, 360, 720].map((minutes) => minutes * MINUTE)];

/**
 * The least round length of time that is at least so long.
 * @param {number} ms
 */
export function roundDuration(ms) {
  return ROUND_DURATIONS.find((round) => round >= ms) ?? Math.ceil(ms / DAY) * DAY;
}

/**
 * Round numbers from at most `low` to at least `high`.
 * @param {number} low
 * @param {number} high
 */
function valueTicks(low, high) {
  const size = Math.max(Math.abs(low), Math.abs(high));
  const flat = high / 4 - low / 4 <= size * 1e-12;
  const rough = flat ? size / 10 || 1 : high / 5 - low / 5;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * ([1, 2, 5].find((factor) => factor * power >= rough) ?? 10);
  const first = Math.floor(low / step) - Number(flat);
  const last = Math.ceil(high / step) + Number(flat);
  return Array.from({ length: last - first + 1 }, (_, position) => (first + position) * step);
}

/**
 * @param {number} value
 * @param {number} step
 */
function valueLabel(value, step) {
  const notation = step < 1e-4 || step >= 1e15 ? "scientific" : "compact";
  return value.toLocaleString("en", { notation, maximumSignificantDigits: 6 });
}

/**
 * @param {number} ms
 * @param {number} step
 */
function timeLabel(ms, step) {
  const [day, clock] = time(ms).split(" ");
  if (ms % DAY === 0 || !clock) return day;
  if (step < 1000) return `${clock}.${String(new Date(ms).getUTCMilliseconds()).padStart(3, "0")}`;
  return step < MINUTE ? clock : clock.slice(0, 5);
}

/**
 * @param {Line[]} lines at least one, each with a point
 * @param {number} width in pixels
 */
export function plot(lines, width) {
  const points = lines.flatMap((line) => line.points);
  const times = [...new Set(points.map(([ms]) => ms))].sort((a, b) => a - b);
  const padding = times.length > 1 ? 0 : 1000;
  const [start, end] = [times[0] - padding, times[times.length - 1] + padding];
  const values = valueTicks(points.reduce((low, [, value]) => Math.min(low, value), Infinity),
    points.reduce((high, [, value]) => Math.max(high, value), -Infinity));
  const [low, high] = [values[0], values[values.length - 1]];
  const [right, bottom] = [width - MARGIN.right, HEIGHT - MARGIN.bottom];
  const x = (/** @type {number} */ ms) =>
    MARGIN.left + (ms - start) / (end - start) * (right - MARGIN.left);
  const y = (/** @type {number} */ value) =>
    bottom - (value - low) / (high - low) * (bottom - MARGIN.top);

  const step = roundDuration((end - start) / Math.max(2, (right - MARGIN.left) / 110));
  const moments = [];
  for (let ms = Math.ceil(start / step) * step; ms <= end; ms += step) moments.push(ms);

  const cursor = svg("line", { class: "cursor", y1: MARGIN.top, y2: bottom });
  const readout = h("div", { class: "readout", role: "status" });
  const byTime = lines.map((line) => new Map(line.points));
  let position = times.length - 1;
  const moveTo = (/** @type {number} */ wanted) => {
    position = Math.min(Math.max(wanted, 0), times.length - 1);
    const ms = times[position];
    for (const name of ["x1", "x2"]) cursor.setAttribute(name, String(x(ms)));
    show(readout, h("span", { class: "muted" }, time(ms)), lines.map(({ name }, each) =>
      h("span", { class: `line${each}` }, h("i"), userText(name), " ",
        h("strong", {}, number(byTime[each].get(ms))))));
  };
  moveTo(position);

  const chart = svg("svg", {
    class: "plot",
    viewBox: `0 0 ${width} ${HEIGHT}`,
    role: "img",
    tabindex: 0,
    "aria-label": `A plot from ${time(start)} to ${time(end)}. The arrow keys read its values.`,
  },
  values.map((value) => [
    svg("line", { class: "grid", x1: MARGIN.left, x2: right, y1: y(value), y2: y(value) }),
    svg("text", { x: MARGIN.left - 8, y: y(value) + 4, "text-anchor": "end" },
      valueLabel(value, values[1] - values[0]))]),
  moments.map((ms) =>
    svg("text", { x: x(ms), y: HEIGHT - 8, "text-anchor": "middle" }, timeLabel(ms, step))),
  cursor,
  lines.map((line, each) => svg("g", { class: `line${each}` },
    svg("polyline", { points: line.points.map(([ms, value]) => `${x(ms)},${y(value)}`).join(" ") }),
    line.points.length <= MOST_DOTS &&
      line.points.map(([ms, value]) => svg("circle", { cx: x(ms), cy: y(value), r: 2.5 })))));
  chart.onpointermove = (event) => {
    const box = chart.getBoundingClientRect();
    const distance = (/** @type {number} */ ms) =>
      Math.abs(x(ms) - (event.clientX - box.left) * width / box.width);
    moveTo(times.reduce((best, ms, at) => (distance(ms) < distance(times[best]) ? at : best), 0));
  };
  chart.onkeydown = (event) => {
    const moves = { ArrowLeft: -1, ArrowRight: 1, Home: -Infinity, End: Infinity };
    if (!(event.key in moves)) return;
    event.preventDefault();
    moveTo(position + moves[/** @type {keyof typeof moves} */ (event.key)]);
  };
  return [chart, readout];
}
