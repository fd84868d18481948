// Shows the frames of a run on maps, with a legend and a slider.

import { card, element, formatted, PALETTE, ramp, swatch } from "./elements.js";
import { arrange } from "./layouts.js";

const MISSING = 255;
const GROUND = "#eef0f3";
const MOST_IN_LEGEND = 16;
/** Of the agents in the spiral around a node, in radii. */
const SPACING = 1.2;
/** Agents must stand out from the regions under them. */
const AGENT_PALETTE = ["#14213d", "#e4572e", "#2563c9", "#e0a100", "#8e5bc4", "#d4569b"];
const REGION_PALETTE = ["#c9d6e8", "#e4572e", "#2a9d6f", ...PALETTE.slice(3), PALETTE[0]];

/**
 * The colour of each byte. `rank` counts the layers of agents under this one.
 * @type {(layer: Layer, rank: number, hasAgents: boolean) => string[]}
 */
function coloursOf({ colour, categories, isOfAgents }, rank, hasAgents) {
  const isTruth = categories?.join() === "false,true";
  return Array.from({ length: MISSING }, (_, byte) => {
    if (colour === null) return isOfAgents ? AGENT_PALETTE[rank % AGENT_PALETTE.length] : GROUND;
    if (categories === null) return ramp(byte / (MISSING - 1));
    if (isOfAgents) return PALETTE[(byte + 2 * rank) % PALETTE.length];
    return isTruth ? [GROUND, hasAgents ? "#a9d3b0" : PALETTE[0]][byte % 2] : REGION_PALETTE[byte % REGION_PALETTE.length];
  });
}

/** @type {(layer: Layer, colours: string[]) => HTMLElement} */
function legendOf({ kind, colour, categories, range, isSampled }, colours) {
  const title = element("b", "", `${kind}${colour === null ? "" : ` by ${colour}`}${isSampled ? " (a sample)" : ""}`);
  if (colour === null) return element("div", "legend", element("span", "", swatch(colours[0]), title));
  if (categories) return element("div", "legend", title, ...categories.slice(0, MOST_IN_LEGEND).map((name, index) => element("span", "", swatch(colours[index]), name)));
  const gradient = `linear-gradient(to right, ${[0, 0.25, 0.5, 0.75, 1].map(ramp).join(",")})`;
  return element("div", "legend", title, element("span", "", formatted(range[0] ?? 0), swatch(gradient, "ramp"), formatted(range[1] ?? 0)));
}

/** @type {(pen: CanvasRenderingContext2D, x: number, y: number, radius: number, outline: string) => void} */
function disc(pen, x, y, radius, outline) {
  pen.beginPath();
  pen.arc(x, y, radius, 0, 2 * Math.PI);
  pen.fill();
  pen.strokeStyle = outline;
  pen.lineWidth = radius / 5;
  pen.stroke();
}

/** @type {(pen: CanvasRenderingContext2D, map: WorldMap, arrangement: Arrangement, region: number) => void} */
function fillRegion(pen, { shape, columns }, { centres, size: [across, down] }, region) {
  const [x, y] = centres[region];
  if (columns === 0) {
    disc(pen, x, y, across / 2, across > 12 ? "#5c6b7a" : "transparent");
  } else if (shape === "hex" && across > 5) {
    pen.beginPath();
    [[0, -2], [1, -1], [1, 1], [0, 2], [-1, 1], [-1, -1]].forEach(([dx, dy]) => pen.lineTo(x + (dx * across) / 2, y + (dy * down) / 3));
    pen.fill();
  } else {
    const [left, top] = [Math.round(x - across / 2), Math.round(y - down / 2)];
    pen.fillRect(left, top, Math.round(x + across / 2) - left || 1, Math.round(y + down / 2) - top || 1);
  }
}

/** @type {(bytes: Uint8Array) => number} */
function largestCrowd(bytes) {
  const counts = new Uint32Array(65536);
  let most = 0;
  for (let at = 0; at + 5 <= bytes.length; at += 5) most = Math.max(most, ++counts[bytes[at] + 256 * bytes[at + 1]]);
  return most;
}

/** @type {(pen: CanvasRenderingContext2D, map: WorldMap, arrangement: Arrangement, bytes: Uint8Array, colours: string[]) => void} */
function drawAgents(pen, { shape, columns }, { width, height, centres, size, room }, bytes, colours) {
  const roomy = Math.sqrt((width * height) / (bytes.length / 5)) / 3;
  const wanted = Math.max(Math.min(shape === "plane" ? 7 : Math.min(...size) * (columns > 0 ? 0.4 : 0.2), roomy, 16), 2.5);
  const radius = columns > 0 ? wanted : Math.min(wanted, room / (SPACING * Math.sqrt(largestCrowd(bytes)) + 1));
  /** @type {Map<number, number>} */
  const crowds = new Map();
  for (let at = 0; at + 5 <= bytes.length; at += 5) {
    const [x, y] = [bytes[at] + 256 * bytes[at + 1], bytes[at + 2] + 256 * bytes[at + 3]];
    pen.fillStyle = colours[bytes[at + 4]] ?? "#98a2b3";
    if (columns > 0) {
      disc(pen, (x / 65535) * width, (y / 65535) * height, radius, "white");
    } else if (centres[x]) {
      const earlier = crowds.get(x) ?? 0;
      const distance = SPACING * radius * Math.sqrt(earlier);
      crowds.set(x, earlier + 1);
      disc(pen, centres[x][0] + distance * Math.cos(2.4 * earlier), centres[x][1] + distance * Math.sin(2.4 * earlier), radius, "white");
    }
  }
}

/**
 * Gives the elements of one map, and a function that shows a frame on it.
 * @type {(map: WorldMap, layers: Layer[]) => { parts: HTMLElement[], show: (frame: number) => void }}
 */
function mapView(map, layers) {
  const arrangement = arrange(map);
  const canvas = element("canvas", "");
  [canvas.width, canvas.height] = [arrangement.width, arrangement.height];
  const pen = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
  const ofAgents = layers.filter(({ isOfAgents }) => isOfAgents);
  const ordered = [...layers.filter(({ isOfAgents }) => !isOfAgents), ...ofAgents];
  const colours = ordered.map((layer) => coloursOf(layer, ofAgents.indexOf(layer), ofAgents.length > 0));
  /** @type {(frame: number) => void} */
  const show = (frame) => {
    pen.fillStyle = map.columns > 0 ? GROUND : "white";
    pen.fillRect(0, 0, canvas.width, canvas.height);
    pen.beginPath();
    for (const [from, to] of map.edges) {
      pen.moveTo(...arrangement.centres[from]);
      pen.lineTo(...arrangement.centres[to]);
    }
    [pen.strokeStyle, pen.lineWidth, pen.fillStyle] = ["#c8cdd6", map.edges.length > 500 ? 0.8 : 2, GROUND];
    pen.stroke();
    if (map.columns === 0) arrangement.centres.forEach((_, region) => fillRegion(pen, map, arrangement, region));
    ordered.forEach(({ frames }, layer) => {
      const bytes = Uint8Array.from(atob(frames[frame].bytes), (letter) => letter.charCodeAt(0));
      if (frames[frame].arePoints) return drawAgents(pen, map, arrangement, bytes, colours[layer]);
      bytes.subarray(0, map.shown).forEach((byte, region) => {
        if (byte === MISSING) return;
        pen.fillStyle = colours[layer][byte];
        fillRegion(pen, map, arrangement, region);
      });
    });
  };
  const note = map.shown < map.total ? `Shows ${formatted(map.shown)} of the ${formatted(map.total)} regions of ${map.name}.` : "";
  return { parts: [canvas, element("div", "legend", ...ordered.map((layer, index) => legendOf(layer, colours[index]))), element("p", "note", note)], show };
}

/** @type {(replay: Replay) => HTMLElement} */
export function replayCard({ times, maps, layers }) {
  const views = maps.map((map, index) => mapView(map, layers.filter((layer) => layer.map === index)));
  const [button, slider, time] = [element("button", "", "Play"), element("input", ""), element("output", "")];
  Object.assign(slider, { type: "range", min: 0, max: times.length - 1, value: times.length - 1, ariaLabel: "Time" });
  const show = () => {
    time.value = `time ${formatted(times[slider.valueAsNumber])}`;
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
