// Plots a metric.

import { form, input, select, submitButton } from "./actions.js";
import { call, get, getAll, path } from "./api.js";
import { byId } from "./dom.js";
import { commaList, count, number, time, visible } from "./format.js";
import { go } from "./navigation.js";
import { MOST_LINES, plot, roundDuration } from "./plot.js";
import { facts, heading, hint, later, panel } from "./widgets.js";

const STEPS_PER_PLOT = 300;
/** The space around a plot, in pixels. */
const PADDING = 80;
const AGGREGATES = ["avg", "min", "max", "sum", "count", "first", "last"];
/** @type {[hours: string, label: string][]} */
const RANGES = [["", "all points"], ["1", "the last hour"], ["24", "the last day"],
  ["168", "the last week"], ["720", "the last 30 days"]];

/**
 * "zone=north, zone=south" gives {zone: ["north", "south"]}.
 * @param {string | null} text
 */
function parseTags(text) {
  /** @type {Map<string, string[]>} */
  const tags = new Map();
  for (const pair of commaList(text)) {
    const [, name, value] = /^([^=]+?)\s*=\s*(.*)$/.exec(pair) ?? [];
    if (!name) throw new Error(`write the tag '${pair}' as name=value`);
    tags.set(name, [...tags.get(name) ?? [], value]);
  }
  return tags;
}

/**
 * @param {Series} series
 * @param {string} metric
 * @returns {import("./plot.js").Line}
 */
function lineOf({ entity, tags, points }, metric) {
  const parts = [entity, ...Object.entries(tags).map(([name, value]) => `${name}=${value}`)];
  return {
    name: parts.filter(Boolean).join(" ") || metric,
    points: /** @type {[number, number][]} */ (points.filter(([, value]) => value !== null)),
  };
}

/**
 * @param {string} metric
 * @param {URLSearchParams} query
 * @param {AbortSignal} signal
 */
async function chart(metric, query, signal) {
  const route = path`/timeseries/${metric}`;
  const about = await get(route, { signal });
  const hours = Number(query.get("hours"));
  const [from, to] = hours > 0
    ? [Date.now() - hours * 3_600_000, Date.now()]
    : [about.first ?? 0, (about.last ?? 0) + 1];
  const body = {
    from,
    to,
    tags: parseTags(query.get("tags")),
    aggregate: query.get("aggregate") ?? "avg",
    step: query.get("step") ?? `${roundDuration((to - from) / STEPS_PER_PLOT)}ms`,
    group_by: query.has("group_by") ? commaList(query.get("group_by")) : undefined,
  };
  /** @type {{series: Series[]}} */
  const { series } = await call("POST", `${route}/query`, { body, signal });
  const lines = series.map((each) => lineOf(each, metric))
    .filter(({ points }) => points.length > 0);
  return [
    lines.length > 0
      ? plot(lines.slice(0, MOST_LINES), Math.max(byId("main").clientWidth - PADDING, 280))
      : hint("There is no point in this range."),
    lines.length > MOST_LINES && hint(`These are ${MOST_LINES} of `,
      `${count(lines.length, "series", "series")}. Choose by tags, or group them.`),
    facts([
      ["Series", number(about.series)],
      ["Points", number(about.points)],
      ["First", time(about.first)],
      ["Last", time(about.last)],
      ["Retention", about.effective_retention ?? "forever"],
    ]),
  ];
}

/** @type {Page} */
export async function seriesPage(query, signal) {
  /** @type {{name: string}[]} */
  const metrics = await getAll("/timeseries", "metrics", signal);
  if (metrics.length === 0) {
    return [heading("Time series"), panel("Plot",
      hint("There is no metric yet. Send points to /api/v1/timeseries/NAME/points."))];
  }
  const metric = query.get("metric") ?? metrics[0].name;
  return [heading("Time series"), panel("Plot", [
    form([
      select("Metric", "metric", metrics.map(({ name }) => [name, visible(name)]), metric),
      select("Range", "hours", RANGES, query.get("hours")),
      select("Aggregate", "aggregate", AGGREGATES, query.get("aggregate")),
      input("Step", "step", query.get("step"), { placeholder: "automatic, or 5m" }),
      input("Tags", "tags", query.get("tags"), { placeholder: "zone=north" }),
      input("Group by", "group_by", query.get("group_by"), { placeholder: "zone" }),
    ], submitButton("Plot"), (values) => go("series", values)),
    later(() => chart(metric, query, signal)),
  ])];
}
