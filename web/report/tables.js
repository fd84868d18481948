// Chooses the charts for the tables of a run or a sweep.

import { histogram, lineChart } from "./charts.js";
import { card, element, formatted, PALETTE, ramp, table } from "./elements.js";

/** Columns share a chart if the larger is at most this many times the smaller. */
const LIKE_SIZE = 12;
const MOST_LINES = 8;

/** @type {(column: RunColumn) => number} */
const sizeOf = ({ points }) => points.reduce((most, point) => Math.max(most, Math.abs(point?.[1] ?? 0)), 0);

/** @type {(columns: RunColumn[], times: number[]) => HTMLElement[]} */
function timeCharts(columns, times) {
  /** @type {RunColumn[][]} */
  const groups = [];
  for (const column of columns) {
    /** @type {(other: RunColumn) => boolean} */
    const isAlike = (other) => Math.max(sizeOf(other), sizeOf(column)) <= LIKE_SIZE * Math.min(sizeOf(other), sizeOf(column));
    const group = groups.find((members) => members.length < MOST_LINES && members.every(isAlike));
    if (group) group.push(column);
    else groups.push([column]);
  }
  /** @type {(column: RunColumn) => Series} */
  const series = (column) => ({ name: column.name, colour: PALETTE[columns.indexOf(column) % PALETTE.length], xs: times, points: column.points });
  return groups.map((group) => lineChart(group.map(series), { xName: "time", height: [0, 400, 250][groups.length] ?? 180 }));
}

/** @type {(column: RunColumn) => HTMLElement} */
function categoryBars({ name, categories }) {
  const most = Math.max(...categories.map(([, count]) => count));
  const rows = categories.map(([label, count]) => {
    const bar = element("div", "bar");
    bar.style.width = `${Math.max((240 * count) / most, 2)}px`;
    return [label, formatted(count), bar];
  });
  return element("figure", "", element("figcaption", "", `${name}, over all rows`), table(rows));
}

/** @type {(data: RunTable) => HTMLElement} */
export function runCard({ name, rows, times, columns }) {
  const numbers = columns.filter(({ points, categories }) => categories.length === 0 && points.some(Boolean));
  const texts = columns.filter(({ categories }) => categories.length > 0);
  if (rows === 1) {
    const tiles = columns.map(({ name, points: [point], categories }) => element("div", "", name, element("b", "", categories[0]?.[0] ?? (point ? formatted(point[1]) : "none"))));
    return card(name, "", element("div", "tiles", ...tiles), element("p", "note", `At time ${formatted(times[0])}.`));
  }
  const charts = times.length > 1 ? timeCharts(numbers, times) : numbers.map(histogram);
  const note = `${formatted(rows)} rows.${rows > times.length && times.length > 1 ? " Lines are means, and bands go from the least to the greatest." : ""}`;
  return card(name, "", ...charts, ...texts.map(categoryBars), element("p", "note", note));
}

/** @type {(data: SweepTable, factor: number) => HTMLElement[]} */
function sweepCharts({ columns, factors, isLog }, factor) {
  const { name } = factors[factor];
  const isNumeric = factors[factor].levels.every(({ label }) => label !== "" && Number.isFinite(Number(label)));
  const levels = factors[factor].levels.toSorted((a, b) => (isNumeric ? Number(a.label) - Number(b.label) : 0));
  const shown = levels.filter((_, index) => index % Math.ceil(levels.length / MOST_LINES) === 0);
  return columns.flatMap((title, column) => {
    if (!levels.some(({ points }) => points[column].some(Boolean))) return [];
    const overTime = shown.map(({ label, times, points }, index) => ({
      name: levels.length > 1 ? `${name} = ${label}` : "",
      colour: isNumeric && shown.length > 2 ? ramp((0.88 * index) / (shown.length - 1)) : PALETTE[index],
      xs: times,
      points: points[column],
    }));
    const xs = levels.map(({ label }, index) => (isNumeric ? Number(label) : index));
    const atEnd = [{ name: "", colour: PALETTE[0], xs, points: levels.map(({ finals }) => finals[column]) }];
    const charts = [lineChart(atEnd, { title: `${title}${isLog ? ", the mean of each run" : " at the end"}`, xName: name, height: 280, labels: isNumeric ? undefined : levels.map(({ label }) => label) })];
    return levels.some(({ times }) => times.length > 1) ? [lineChart(overTime, { title, xName: "time", height: 260 }), ...charts] : charts;
  });
}

/** @type {(data: SweepTable) => HTMLElement} */
export function sweepCard(data) {
  const charts = element("div", "pairs");
  const choice = element("select", "", ...data.factors.map(({ name }) => element("option", "", name)));
  choice.onchange = () => charts.replaceChildren(...sweepCharts(data, choice.selectedIndex));
  charts.append(...sweepCharts(data, 0));
  const note =
    "Lines are means over all runs with that value, whatever their other parameters. " +
    "Bands are one standard deviation to each side: of the rows in a chart over time, and otherwise of the runs.";
  return card(data.name, "wide", element("label", "controls", "By", choice), charts, element("p", "note", note));
}
