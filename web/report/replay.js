// Shows the frames of a run on maps, with a legend and a slider.

import { PLAIN_DAYS, spelt } from "./dates.js";
import { card, element, formatted, PALETTE, ramp, rampSwatch, swatch } from "./elements.js";
import { arrange, arrangerFrom } from "./layouts.js";
import { drawAgents, drawLinks, fillRegion, keyOf, pointsIn } from "./marks.js";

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
const bytesOf = ({ frames }, frame) => Uint8Array.from(atob(frames[frame].bytes), (letter) => letter.charCodeAt(0));

/** @type {(layers: Layer[], frame: number) => Graph} */
function graphOf(layers, frame) {
  /** @type {Graph} */
  const { nodes, edges } = { nodes: new Map(), edges: [] };
  for (const layer of layers) {
    const indices = pointsIn(bytesOf(layer, frame)).map(keyOf).map((key) => nodes.get(key) ?? nodes.set(key, nodes.size).size - 1);
    for (let end = 1; layer.links && end < indices.length; end += 2) edges.push([indices[end - 1], indices[end]]);
  }
  return { nodes, edges };
}

/** @type {(map: WorldMap, layers: Layer[]) => (frame: number) => Arrangement} */
function arrangementsOf(map, layers) {
  if (map.shape !== "free") {
    const fixed = arrange(map);
    return () => fixed;
  }
  const arranger = arrangerFrom(graphOf(layers, layers[0].frames.length - 1));
  /** @type {Arrangement[]} */
  const known = [];
  return (frame) => (known[frame] ??= arranger(graphOf(layers, frame)));
}

/**
 * Gives the elements of one map, and a function that shows a frame on it.
 * @type {(map: WorldMap, layers: Layer[]) => { parts: HTMLElement[], show: (frame: number) => void }}
 */
function mapView(map, layers) {
  const arrangementAt = arrangementsOf(map, layers);
  const canvas = element("canvas", "");
  const pen = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
  const ofAgents = layers.filter(({ isOfAgents }) => isOfAgents);
  const ofLinks = layers.filter(({ links }) => links);
  const ofRegions = layers.filter(({ isOfAgents, links }) => !isOfAgents && !links);
  // Links lie over cells, but under nodes.
  const hasCells = map.columns > 0 || map.shape === "areas";
  const ordered = hasCells ? [...ofRegions, ...ofLinks, ...ofAgents] : [...ofLinks, ...ofRegions, ...ofAgents];
  // The first colour of agents is too dark to show on a ramp.
  const skipped = Number(ofRegions.some(({ colour, categories }) => colour !== null && !categories));
  const colours = ordered.map((layer) => coloursOf(layer, Math.max(ofAgents.indexOf(layer), 0) + (layer.colour === null ? skipped : 0), ofAgents.length > 0));
  /** @type {(frame: number) => void} */
  const show = (frame) => {
    const arrangement = arrangementAt(frame);
    [canvas.width, canvas.height] = [arrangement.width, arrangement.height];
    pen.fillStyle = map.columns > 0 ? GROUND : "white";
    pen.fillRect(0, 0, canvas.width, canvas.height);
    pen.beginPath();
    for (const [from, to] of map.edges) {
      pen.moveTo(...arrangement.centres[from]);
      pen.lineTo(...arrangement.centres[to]);
    }
    [pen.strokeStyle, pen.lineWidth] = ["#c8cdd6", map.edges.length > 500 ? 0.8 : 2];
    pen.stroke();
    /** @type {(layer: Layer) => void} */
    const draw = (layer) => {
      const [bytes, own] = [bytesOf(layer, frame), colours[ordered.indexOf(layer)]];
      if (layer.links) return drawLinks(pen, map, arrangement, pointsIn(bytes), own, layer.links === "directed");
      if (layer.frames[frame].arePoints) return drawAgents(pen, map, arrangement, pointsIn(bytes), own);
      bytes.subarray(0, map.shown).forEach((byte, region) => {
        if (byte === MISSING) return;
        pen.fillStyle = own[byte];
        fillRegion(pen, map, arrangement, region);
      });
    };
    const underNodes = hasCells ? 0 : ofLinks.length;
    ordered.slice(0, underNodes).forEach(draw);
    pen.fillStyle = GROUND;
    if (map.columns === 0) arrangement.centres.forEach((_, region) => fillRegion(pen, map, arrangement, region));
    ordered.slice(underNodes).forEach(draw);
  };
  const note = map.shown < map.total ? `Shows ${formatted(map.shown)} of the ${formatted(map.total)} regions of ${map.name}.` : "";
  return { parts: [canvas, element("div", "legend", ...ordered.map((layer, index) => legendOf(layer, colours[index]))), element("p", "note", note)], show };
}

/** @type {(replay: Replay, calendar: Calendar | null) => HTMLElement} */
export function replayCard({ times, maps, layers }, calendar) {
  const views = maps.map((map, index) => mapView(map, layers.filter((layer) => layer.map === index)));
  const [button, slider, time] = [element("button", "", "Play"), element("input", ""), element("output", "")];
  Object.assign(slider, { type: "range", min: 0, max: times.length - 1, value: times.length - 1, ariaLabel: "Time" });
  const show = () => {
    time.value = `${calendar ? "" : "time "}${spelt(times[slider.valueAsNumber], calendar)}`;
    views.forEach((view) => view.show(slider.valueAsNumber));
  };
  let timer = 0;
  const advance = () => {
    slider.valueAsNumber = (slider.valueAsNumber + 1) % times.length;
    show();
    if (slider.valueAsNumber === times.length - 1) button.click();
  };
  button.onclick = () => {
    clearInterval(timer);
    timer = timer ? 0 : setInterval(advance, Math.max(90, 4000 / times.length));
    button.textContent = timer ? "Pause" : "Play";
  };
  slider.oninput = slider.onchange = show;
  show();
  return card("Map", "", element("div", "controls", button, slider, time), ...views.flatMap(({ parts }) => parts));
}
