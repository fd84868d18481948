// Draws lines with bands, bars and heat maps, as SVG.

import { dateTicks, PLAIN_DAYS, spelt } from "./dates.js";
import { element, formatted, PALETTE, ramp, rampSwatch, swatch } from "./elements.js";

const WIDTH = 580;
const MARGIN = { left: 76, right: 42, top: 10, bottom: 42 };

/** @type {(parent: Element, tag: string, attributes: Record<string, string | number>, text?: string) => Element} */
function draw(parent, tag, attributes, text = "") {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  Object.entries(attributes).forEach(([name, value]) => node.setAttribute(name, String(value)));
  node.textContent = text;
  return parent.appendChild(node);
}

/**
 * Round numbers that span some values.
 * @type {(values: number[]) => number[]}
 */
function ticksFor(values) {
  const least = values.reduce((a, b) => Math.min(a, b), Infinity);
  const most = values.reduce((a, b) => Math.max(a, b), -Infinity);
  const rough = (most / 5 - least / 5 || Math.abs(most) / 5 || 0.2);
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * ([1, 2, 5].find((factor) => factor * power >= rough * 0.999) ?? 10);
  const first = Math.floor(least / step + 1e-9);
  const count = Math.max(Math.ceil(most / step - 1e-9) - first, 1);
  return Number.isFinite(count) ? Array.from({ length: Math.min(count, 12) + 1 }, (_, index) => Number(((first + index) * step).toPrecision(12))) : [0, 1];
}

/**
 * Gives a chart with its axes, and the places of values in it.
 * @param {number[]} xs
 * @param {number[]} ys
 * @param {ChartStyle} style
 */
function axes(xs, ys, { xName, height, labels, calendar, showsDates }) {
  const svg = draw(document.createElement("div"), "svg", { viewBox: `0 0 ${WIDTH} ${height}`, role: "img" });
  const isFarFromZero = ys.every((y) => y > 0) && ticksFor(ys)[0] > (ticksFor(ys).at(-1) ?? 0) / 2;
  const yTicks = ticksFor(isFarFromZero || showsDates ? ys : [0, ...ys]);
  const [least, most] = [Math.min(...xs), Math.max(...xs)];
  const [left, right] = labels ? [-0.5, labels.length - 0.5] : least < most ? [least, most] : [(xs[0] ?? 0) - 1, (xs[0] ?? 0) + 1];
  /** @type {[number, string][]} */
  const xTicks = labels
    ? labels.map((label, index) => [index, label.slice(0, Math.max(3, 70 / labels.length))])
    : calendar
      ? dateTicks(left, right, calendar)
      : ticksFor([left, right]).filter((x) => x >= left && x <= right).map((x) => [x, formatted(x)]);
  /** @type {(value: number, low: number, high: number) => number} */
  const share = (value, low, high) => (value / 2 - low / 2) / (high / 2 - low / 2) || 0;
  /** @type {(x: number) => number} */
  const across = (x) => MARGIN.left + share(x, left, right) * (WIDTH - MARGIN.left - MARGIN.right);
  /** @type {(y: number) => number} */
  const up = (y) => height - MARGIN.bottom - share(y, yTicks[0], yTicks[yTicks.length - 1]) * (height - MARGIN.bottom - MARGIN.top);
  for (const y of yTicks) {
    draw(svg, "line", { x1: MARGIN.left, x2: WIDTH - MARGIN.right, y1: up(y), y2: up(y), stroke: y === 0 ? "#aab1bd" : "#e9ecf1" });
    draw(svg, "text", { x: MARGIN.left - 8, y: up(y) + 4, "text-anchor": "end" }, spelt(y, showsDates ? PLAIN_DAYS : null));
  }
  for (const [x, label] of xTicks) {
    draw(svg, "text", { x: across(x), y: height - MARGIN.bottom + 18, "text-anchor": "middle" }, label);
  }
  draw(svg, "text", { x: (MARGIN.left + WIDTH - MARGIN.right) / 2, y: height - 4, "text-anchor": "middle" }, xName);
  return { svg, across, up };
}

/**
 * @param {Series[]} lines
 * @param {ChartStyle} style
 * @returns {HTMLElement}
 */
export function lineChart(lines, style) {
  const known = lines.map(({ xs, points }) => points.flatMap((point, index) => (point?.every(Number.isFinite) ? [{ x: xs[index], point }] : [])));
  const { svg, across, up } = axes(known.flat().map(({ x }) => x), known.flat().flatMap(({ point }) => point), style);
  lines.forEach(({ colour }, line) => {
    const [low, mean, high] = [0, 1, 2].map((part) => known[line].map(({ x, point }) => `${across(x).toFixed(1)},${up(point[part]).toFixed(1)}`));
    if (style.labels || mean.length === 1) {
      mean.forEach((_, index) => draw(svg, "polyline", { points: `${low[index]} ${high[index]}`, stroke: colour, "stroke-width": 10, opacity: 0.2 }));
    } else {
      draw(svg, "polygon", { class: "band", points: [...high, ...low.reverse()].join(" "), fill: colour, opacity: 0.16 });
      draw(svg, "polyline", { class: "line", points: mean.join(" "), fill: "none", stroke: colour, "stroke-width": 2.2, "stroke-linejoin": "round" });
    }
    for (const { x, point } of known[line]) {
      const dot = draw(svg, "circle", { cx: across(x), cy: up(point[1]), r: 3.5, fill: mean.length <= 24 ? colour : "transparent" });
      draw(dot, "title", {}, `${style.xName} ${style.labels?.[x] ?? spelt(x, style.calendar)}: ${spelt(point[1], style.showsDates ? PLAIN_DAYS : null)}`);
    }
  });
  const legend = lines.filter(({ name }) => name).map(({ name, colour }) => element("span", "", swatch(colour), name));
  return element("figure", "", element("figcaption", "", style.title ?? ""), element("div", "legend", ...legend), svg);
}

/** @type {(bins: [number, number, number][], xName: string, title: string, areDates: boolean) => HTMLElement} */
export function barChart(bins, xName, title, areDates) {
  const { svg, across, up } = axes(bins.flatMap(([from, to]) => [from, to]), bins.map(([, , value]) => value).concat(0), { xName, height: 220, calendar: areDates ? PLAIN_DAYS : null });
  for (const [from, to, value] of bins) {
    const [y, height] = [Math.min(up(value), up(0)), Math.abs(up(0) - up(value))];
    draw(svg, "rect", { x: across(from), width: Math.max(across(to) - across(from) - 1, 1), y, height, fill: PALETTE[0] });
  }
  return element("figure", "", element("figcaption", "", title), svg);
}

/**
 * A tile is the indices of two labels, and a value.
 * @type {(tiles: number[][], across: LabelledAxis, up: LabelledAxis, title: string, areDates: boolean) => HTMLElement}
 */
export function heatMap(tiles, across, up, title, areDates) {
  const [left, height] = [MARGIN.left + 20, Math.min(60 + 44 * up.labels.length, 400)];
  const svg = draw(document.createElement("div"), "svg", { viewBox: `0 0 ${WIDTH} ${height}`, role: "img" });
  const [wide, high] = [(WIDTH - left - MARGIN.right) / across.labels.length, (height - MARGIN.top - MARGIN.bottom) / up.labels.length];
  const [least, most] = [Math.min, Math.max].map((extreme) => extreme(...tiles.map(([, , value]) => value)));
  /** @type {(value: number) => string} */
  const shown = (value) => spelt(value, areDates ? PLAIN_DAYS : null);
  /** @type {(row: number) => number} */
  const middle = (row) => height - MARGIN.bottom - (row + 0.5) * high;
  for (const [x, y, value] of tiles) {
    const share = (value / 2 - least / 2) / (most / 2 - least / 2) || 0;
    const tile = draw(svg, "rect", { class: "tile", x: left + x * wide, y: middle(y) - high / 2, width: wide - 1, height: high - 1, fill: ramp(share) });
    draw(tile, "title", {}, `${across.name} = ${across.labels[x]}, ${up.name} = ${up.labels[y]}: ${shown(value)}`);
    if (wide > 8 * shown(value).length && high > 18) draw(svg, "text", { class: share < 0.6 ? "light" : "dark", x: left + (x + 0.5) * wide, y: middle(y) + 4, "text-anchor": "middle" }, shown(value));
  }
  const stride = Math.ceil((8 * Math.min(Math.max(...across.labels.map(({ length }) => length)), 10) + 6) / wide);
  across.labels.forEach((label, x) => x % stride || draw(svg, "text", { x: left + (x + 0.5) * wide, y: height - MARGIN.bottom + 18, "text-anchor": "middle" }, label.slice(0, 10)));
  up.labels.forEach((label, y) => draw(svg, "text", { x: left - 8, y: middle(y) + 4, "text-anchor": "end" }, label.slice(0, 10)));
  draw(svg, "text", { x: (left + WIDTH - MARGIN.right) / 2, y: height - 4, "text-anchor": "middle" }, across.name);
  draw(svg, "text", { transform: `translate(11 ${(height - MARGIN.bottom) / 2}) rotate(-90)`, "text-anchor": "middle" }, up.name);
  return element("figure", "", element("figcaption", "", title), element("div", "legend", element("span", "", shown(least), rampSwatch(), shown(most))), svg);
}
