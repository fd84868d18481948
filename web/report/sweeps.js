// Chooses the charts for the tables of a sweep.

import { heatMap, lineChart } from "./charts.js";
import { dayOf, PLAIN_DAYS } from "./dates.js";
import { card, element, formatted, PALETTE, ramp, table } from "./elements.js";
import { MOST_LINES, timeAxis } from "./tables.js";

/**
 * In the order of their numbers or dates, if they all have one.
 * @type {(levels: Level[]) => { levels: Level[], place: ((label: string) => number) | null }}
 */
function ordered(levels) {
  const place = [dayOf, Number].find((read) => levels.every(({ label }) => label !== "" && Number.isFinite(read(label)))) ?? null;
  return { levels: levels.toSorted((a, b) => (place ? place(a.label) - place(b.label) : 0)), place };
}

/** @type {(title: string, isLog: boolean) => string} */
const ending = (title, isLog) => `${title}${isLog ? ", the mean of each run" : " at the end"}`;

/** @type {(data: SweepTable, factor: number, calendar: Calendar | null) => HTMLElement[]} */
function factorCharts({ columns, areDates, factors, isLog }, factor, calendar) {
  const { name } = factors[factor];
  const { levels, place } = ordered(factors[factor].levels);
  const shown = levels.filter((_, index) => index % Math.ceil(levels.length / MOST_LINES) === 0);
  return columns.flatMap((title, column) => {
    if (!levels.some(({ points }) => points[column].some(Boolean))) return [];
    const overTime = shown.map(({ label, times, points }, index) => ({
      name: levels.length > 1 ? `${name} = ${label}` : "",
      colour: place && shown.length > 2 ? ramp((0.88 * index) / (shown.length - 1)) : PALETTE[index],
      xs: times,
      points: points[column],
    }));
    const xs = levels.map(({ label }, index) => place?.(label) ?? index);
    const atEnd = [{ name: "", colour: PALETTE[0], xs, points: levels.map(({ finals }) => finals[column]) }];
    const style = { showsDates: areDates[column], calendar: place === dayOf ? PLAIN_DAYS : null };
    const charts = [lineChart(atEnd, { ...style, title: ending(title, isLog), xName: name, height: 280, labels: place ? undefined : levels.map(({ label }) => label) })];
    return levels.some(({ times }) => times.length > 1) ? [lineChart(overTime, { ...style, title, ...timeAxis(calendar), height: 260 }), ...charts] : charts;
  });
}

/** @type {(data: SweepTable, pair: number[]) => HTMLElement[]} */
function heatMaps({ columns, areDates, factors, isLog, cells }, pair) {
  const [across, up] = pair.map((factor) => ({ name: factors[factor].name, labels: ordered(factors[factor].levels).levels.map(({ label }) => label) }));
  const own = cells.filter(([indices]) => String(indices) === String(pair));
  return columns.flatMap((title, column) => {
    const known = own.filter(([, , means]) => means[column] !== null);
    const tiles = known.map(([, [x, y], means]) => [across.labels.indexOf(x), up.labels.indexOf(y), Number(means[column])]);
    return tiles.length > 0 ? [heatMap(tiles, across, up, ending(title, isLog), areDates[column])] : [];
  });
}

/** @type {(data: SweepTable, differences: Differences, calendar: Calendar | null) => HTMLElement[]} */
function differenceCharts({ columns, isLog }, { arms }, calendar) {
  const shown = arms.filter((_, index) => index % Math.ceil(arms.length / MOST_LINES) === 0);
  return columns.flatMap((title, column) => {
    const rows = arms.flatMap(({ label, pairs, finals: { [column]: spread } }) => {
      const interval = spread && pairs > 1 ? `${formatted(spread[0])} to ${formatted(spread[2])}` : "";
      return spread ? [[label, formatted(spread[1]), interval]] : [];
    });
    if (rows.length === 0) return [];
    const atEnd = element("figure", "", element("figcaption", "", ending(title, isLog)), table([["", "difference", "95% interval"], ...rows]));
    const series = shown.map(({ label, times, points }, index) => ({ name: label, colour: PALETTE[index], xs: times, points: points[column] }));
    return arms.some(({ times }) => times.length > 1) ? [lineChart(series, { title, ...timeAxis(calendar), height: 260 }), atEnd] : [atEnd];
  });
}

/**
 * A menu, and the charts for what is chosen in it.
 * @type {(options: string[], chartsFor: (index: number) => HTMLElement[]) => HTMLElement[]}
 */
function chooser(options, chartsFor) {
  const charts = element("div", "pairs", ...chartsFor(0));
  const choice = element("select", "", ...options.map((name) => element("option", "", name)));
  choice.onchange = () => charts.replaceChildren(...chartsFor(choice.selectedIndex));
  return [element("label", "controls", "By", choice), charts];
}

/** @type {(data: SweepTable, calendar: Calendar | null) => HTMLElement[]} */
export function sweepCards(data, calendar) {
  const { name, factors, differences } = data;
  const note =
    "Lines are means over all runs with that value, whatever their other parameters. " +
    "Bands are one standard deviation to each side: of the rows in a chart over time, and otherwise of the runs.";
  const byOne = chooser(factors.map((factor) => factor.name), (factor) => factorCharts(data, factor, calendar));
  const cards = [card(name, "wide", ...byOne, element("p", "note", note))];
  if (differences?.arms.length) {
    const pairs = Math.min(...differences.arms.map((arm) => arm.pairs));
    const share = differences.arms.length + 1 < differences.choices ? ` Shows ${differences.arms.length} of the ${formatted(differences.choices - 1)} other choices.` : "";
    const method = `Each run less the one that has its seed. Bands are 95% confidence intervals for the mean, from ${formatted(pairs)} pairs or more.${share}`;
    cards.push(card(`${name}: differences from ${differences.first}`, "wide differences", element("div", "pairs", ...differenceCharts(data, differences, calendar)), element("p", "note", method)));
  }
  const pairs = factors.flatMap((_, second) => factors.slice(0, second).map((_, first) => [first, second]));
  if (pairs.length > 0) {
    const byTwo = chooser(pairs.map((pair) => pair.map((factor) => factors[factor].name).join(" and ")), (index) => heatMaps(data, pairs[index]));
    cards.push(card(`${name}: by two parameters`, "wide", ...byTwo, element("p", "note", "Means over all runs with those two values.")));
  }
  return cards;
}
