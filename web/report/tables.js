// Chooses the charts for the tables of a run.

import { barChart, lineChart } from "./charts.js";
import { dayOf, PLAIN_DAYS, spelt } from "./dates.js";
import { card, element, formatted, PALETTE, ramp, table } from "./elements.js";

/** Columns share a chart if the larger is at most this many times the smaller. */
const LIKE_SIZE = 12;
export const MOST_LINES = 8;

/** @type {(column: RunColumn) => number} */
const sizeOf = ({ points }) => points.reduce((most, point) => Math.max(most, Math.abs(point?.[1] ?? 0)), 0);

/** @type {(calendar: Calendar | null) => { xName: string, calendar: Calendar | null }} */
export const timeAxis = (calendar) => ({ xName: calendar ? "date" : "time", calendar });

/** @type {(time: number, calendar: Calendar | null) => string} */
const moment = (time, calendar) => `time ${formatted(time)}${calendar ? ` (${spelt(time, calendar)})` : ""}`;

/** @type {(columns: RunColumn[], times: number[], calendar: Calendar | null) => HTMLElement[]} */
function timeCharts(columns, times, calendar) {
  /** @type {RunColumn[][]} */
  const groups = [];
  for (const column of columns) {
    /** @type {(other: RunColumn) => boolean} */
    const isAlike = (other) => other.isDate === column.isDate && Math.max(sizeOf(other), sizeOf(column)) <= LIKE_SIZE * Math.min(sizeOf(other), sizeOf(column));
    const group = groups.find((members) => members.length < MOST_LINES && members.every(isAlike));
    if (group) group.push(column);
    else groups.push([column]);
  }
  /** @type {(column: RunColumn) => Series} */
  const series = (column) => ({ name: column.name, colour: PALETTE[columns.indexOf(column) % PALETTE.length], xs: times, points: column.points });
  return groups.map((group) => lineChart(group.map(series), { ...timeAxis(calendar), showsDates: group[0].isDate, height: [0, 400, 250][groups.length] ?? 180 }));
}

/** @type {(title: string, values: [string, number][]) => HTMLElement} */
function labelledBars(title, values) {
  const most = Math.max(...values.map(([, value]) => Math.abs(value))) || 1;
  const rows = values.map(([label, value]) => {
    const bar = element("div", "bar");
    bar.style.width = `${Math.max((240 * Math.abs(value)) / most, 2)}px`;
    return [label, formatted(value), bar];
  });
  return element("figure", "", element("figcaption", "", title), table(rows));
}

/** @type {(data: KeyedTable, column: number, calendar: Calendar | null) => HTMLElement} */
function linesByKey({ key, columns, lines }, column, calendar) {
  const isCrowded = lines.length > PALETTE.length;
  const series = lines.map(({ label, times, means }, index) => ({
    name: !isCrowded || index % Math.ceil(lines.length / MOST_LINES) === 0 ? label : "",
    colour: isCrowded ? ramp((0.88 * index) / (lines.length - 1)) : PALETTE[index],
    xs: times,
    points: means[column].map((mean) => /** @type {Spread} */ (mean === null ? null : [mean, mean, mean])),
  }));
  return lineChart(series, { title: `${columns[column]}, by ${key}`, ...timeAxis(calendar), height: columns.length > 1 ? 250 : 400 });
}

/** @type {(data: KeyedTable, column: number, calendar: Calendar | null) => HTMLElement} */
function barsByKey({ key, columns, bars, lastTime }, column, calendar) {
  const title = `${columns[column]}, at ${moment(lastTime, calendar)}`;
  const values = bars.filter(([, cells]) => cells[column] !== null).map(([label, cells]) => /** @type {[string, number]} */ ([label, cells[column]]));
  const areDates = values.every(([label]) => Number.isFinite(dayOf(label)));
  if (!areDates && !values.every(([label]) => /^-?\d+$/.test(label))) return labelledBars(title, values);
  const place = areDates ? dayOf : Number;
  return barChart(values.map(([label, value]) => [place(label) - 0.5, place(label) + 0.5, value]), key, title, areDates);
}

/** @type {(data: RunTable, calendar: Calendar | null) => HTMLElement} */
export function runCard({ name, rows, times, columns, byKey }, calendar) {
  const numbers = columns.filter(({ points, categories }) => categories.length === 0 && points.some(Boolean));
  const texts = columns.filter(({ categories }) => categories.length > 0);
  if (rows === 1) {
    const tiles = columns.map(({ name, isDate, points: [point], categories }) => element("div", "", name, element("b", "", categories[0]?.[0] ?? (point ? spelt(point[1], isDate ? PLAIN_DAYS : null) : "none"))));
    return card(name, "", element("div", "tiles", ...tiles), element("p", "note", `At ${moment(times[0], calendar)}.`));
  }
  const counts = texts.map((column) => labelledBars(`${column.name}, over all rows`, column.categories));
  if (byKey) {
    const chart = byKey.lines.length > 0 ? linesByKey : barsByKey;
    return card(name, "", ...byKey.columns.map((_, column) => chart(byKey, column, calendar)), ...counts, element("p", "note", `${formatted(rows)} rows.`));
  }
  const charts = times.length > 1 ? timeCharts(numbers, times, calendar) : numbers.map((column) => barChart(column.bins, column.name, "", column.isDate));
  const note = `${formatted(rows)} rows.${rows > times.length && times.length > 1 ? " Lines are means, and bands go from the least to the greatest." : ""}`;
  return card(name, "", ...charts, ...counts, element("p", "note", note));
}
