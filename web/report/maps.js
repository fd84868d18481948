// Draws one frame on a map, with its legend, and says what lies at a point of it.

import { PLAIN_DAYS, spelt } from "./dates.js";
import { element, formatted, PALETTE, ramp, rampSwatch, swatch } from "./elements.js";
import { drawAgents, drawLinks, fillCells, fillRegion, keyOf, pointsIn } from "./marks.js";

/** How far from an agent a click may be, on the canvas. */
const REACH = 14;
const MISSING = 255;
const GROUND = "#eef0f3";
const MOST_IN_LEGEND = 16;
const LINK = "#aab3c0";
/** Agents must stand out from the regions under them. */
const AGENT_PALETTE = ["#14213d", "#e4572e", "#2563c9", "#e0a100", "#8e5bc4", "#d4569b"];
const REGION_PALETTE = ["#c9d6e8", "#e4572e", "#2a9d6f", ...PALETTE.slice(3), PALETTE[0]];

/**
 * The colour of each byte. `rank` counts the layers of agents under this one.
 * @type {(layer: Layer, rank: number, hasAgents: boolean) => string[]}
 */
function coloursOf({ colour, categories, isOfAgents, links }, rank, hasAgents) {
  const isTruth = categories?.join() === "false,true";
  return Array.from({ length: MISSING }, (_, byte) => {
    if (colour === null) return isOfAgents ? AGENT_PALETTE[rank % AGENT_PALETTE.length] : links ? LINK : GROUND;
    if (categories === null) return ramp(byte / (MISSING - 1));
    if (links && isTruth) return [LINK, PALETTE[1]][byte % 2];
    if (isOfAgents || links) return PALETTE[(byte + 2 * rank) % PALETTE.length];
    return isTruth ? [GROUND, hasAgents ? "#a9d3b0" : PALETTE[0]][byte % 2] : REGION_PALETTE[byte % REGION_PALETTE.length];
  });
}

/** @type {(layer: Layer, colours: string[]) => HTMLElement} */
function legendOf({ kind, colour, categories, range, isSampled, showsDates }, colours) {
  const title = element("b", "", `${kind}${colour === null ? "" : ` by ${colour}`}${isSampled ? " (a sample)" : ""}`);
  if (colour === null) return element("div", "legend", element("span", "", swatch(colours[0]), title));
  if (categories) return element("div", "legend", title, ...categories.slice(0, MOST_IN_LEGEND).map((name, index) => element("span", "", swatch(colours[index]), name)));
  const [least, most] = range.map((end) => spelt(end ?? 0, showsDates ? PLAIN_DAYS : null));
  return element("div", "legend", title, element("span", "", least, rampSwatch(), most));
}

/** @type {(layer: Layer, frame: number) => Uint8Array} */
function bytesOf({ frames }, frame) {
  const letters = atob(frames[frame].bytes);
  return new Uint8Array(letters.length).map((_, index) => letters.charCodeAt(index));
}

/** @type {(layers: Layer[], frame: number) => Graph} */
export function graphOf(layers, frame) {
  /** @type {Graph} */
  const { nodes, edges } = { nodes: new Map(), edges: [] };
  for (const layer of layers) {
    const indices = pointsIn(bytesOf(layer, frame)).map(keyOf).map((key) => nodes.get(key) ?? nodes.set(key, nodes.size).size - 1);
    for (let end = 1; layer.links && end < indices.length; end += 2) edges.push([indices[end - 1], indices[end]]);
  }
  return { nodes, edges };
}

/** @type {(places: ([number, number] | undefined)[], x: number, y: number, reach: number) => number} */
function nearest(places, x, y, reach) {
  const distances = places.map((place) => (place ? Math.hypot(place[0] - x, place[1] - y) : Infinity));
  const least = distances.reduce((a, b) => Math.min(a, b), reach);
  return distances.lastIndexOf(least);
}

/** @type {(pen: CanvasRenderingContext2D, map: WorldMap, arrangement: Arrangement) => void} */
function drawGround(pen, map, { width, height, centres }) {
  [pen.canvas.width, pen.canvas.height] = [width, height];
  pen.fillStyle = map.columns > 0 ? GROUND : "white";
  pen.fillRect(0, 0, width, height);
  pen.beginPath();
  for (const [from, to] of map.edges) {
    pen.moveTo(...centres[from]);
    pen.lineTo(...centres[to]);
  }
  [pen.strokeStyle, pen.lineWidth] = ["#c8cdd6", map.edges.length > 500 ? 0.8 : 2];
  pen.stroke();
}

/**
 * The lowest layer first, with the colour of each byte.
 * @type {(layers: Layer[], hasCells: boolean) => [Layer, string[]][]}
 */
function stacked(layers, hasCells) {
  const ofAgents = layers.filter(({ isOfAgents }) => isOfAgents);
  const ofLinks = layers.filter(({ links }) => links);
  const ofRegions = layers.filter(({ isOfAgents, links }) => !isOfAgents && !links);
  // Links lie over cells, but under nodes.
  const ordered = hasCells ? [...ofRegions, ...ofLinks, ...ofAgents] : [...ofLinks, ...ofRegions, ...ofAgents];
  // The first colour of agents is too dark to show on a ramp.
  const skipped = Number(ofRegions.some(({ colour, categories }) => colour !== null && !categories));
  return ordered.map((layer) => [layer, coloursOf(layer, Math.max(ofAgents.indexOf(layer), 0) + (layer.colour === null ? skipped : 0), ofAgents.length > 0)]);
}

/** @type {(map: WorldMap) => MapView} */
export function mapView(map) {
  const [canvas, legend] = [element("canvas", ""), element("div", "legend")];
  const pen = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
  const hasCells = map.columns > 0 || map.shape === "areas";
  /** @type {MapView["show"]} */
  const show = (layers, frame, arrangement) => {
    /** @type {{ layer: Layer, find: (x: number, y: number, region: number) => number }[]} */
    const agents = [];
    /** @type {(own: [Layer, string[]]) => void} */
    const draw = ([layer, colours]) => {
      const bytes = bytesOf(layer, frame);
      if (layer.links) return drawLinks(pen, map, arrangement, pointsIn(bytes), colours, layer.links === "directed");
      if (layer.frames[frame].arePoints) {
        const places = drawAgents(pen, map, arrangement, pointsIn(bytes), colours);
        return void agents.unshift({ layer, find: (x, y) => nearest(places, x, y, REACH) });
      }
      fillCells(pen, map, arrangement, bytes.subarray(0, map.shown), colours);
      if (layer.isOfAgents) agents.unshift({ layer, find: (_x, _y, region) => (bytes[region] < MISSING ? region : -1) });
    };
    const stack = stacked(layers, hasCells);
    const underNodes = hasCells ? 0 : layers.filter(({ links }) => links).length;
    drawGround(pen, map, arrangement);
    stack.slice(0, underNodes).forEach(draw);
    pen.fillStyle = GROUND;
    if (map.columns === 0) arrangement.centres.forEach((_, region) => fillRegion(pen, map, arrangement, region));
    stack.slice(underNodes).forEach(draw);
    legend.replaceChildren(...stack.map(([layer, colours]) => legendOf(layer, colours)));
    return (x, y, skipsAgents) => {
      const { outlines, centres, size } = arrangement;
      const region = outlines?.findIndex((outline) => pen.isPointInPath(outline, x, y, "evenodd")) ?? nearest(centres, x, y, Math.max(...size, REACH));
      const hits = (skipsAgents ? [] : agents).map(({ layer, find }) => ({ layer, index: find(x, y, region) }));
      return [...hits, { layer: null, index: map.shape === "free" ? -1 : region }].find(({ index }) => index >= 0);
    };
  };
  const note = map.shown < map.total ? `Shows ${formatted(map.shown)} of the ${formatted(map.total)} regions of ${map.name}.` : "";
  return { canvas, parts: [canvas, legend, element("p", "note", note)], show };
}
