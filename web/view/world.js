// The maps, on which a click chooses an agent or a region.

import { element } from "../report/elements.js";
import { arrange, liveArranger } from "../report/layouts.js";
import { graphOf, mapView } from "../report/maps.js";
import { placeOf } from "../report/marks.js";

/** @type {(canvas: HTMLCanvasElement, place: [number, number]) => void} */
function drawRing(canvas, [x, y]) {
  const pen = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
  pen.beginPath();
  pen.arc(x, y, 22, 0, 2 * Math.PI);
  for (const [strokeStyle, lineWidth] of [["white", 9], ["#d6009c", 4]]) Object.assign(pen, { strokeStyle, lineWidth }).stroke();
}

/** @type {(connection: Connection, map: WorldMap, index: number) => { parts: HTMLElement[], show: Panel["show"] }} */
function liveMap(connection, map, index) {
  const view = mapView(map);
  const [fixed, arrangeGraph] = [map.shape === "free" ? null : arrange(map), liveArranger()];
  /** @type {Panel["show"]} */
  const show = ({ layers, frame, selected }) => {
    const own = layers.filter((layer) => layer.map === index);
    const arrangement = fixed ?? arrangeGraph(graphOf(own, 0));
    const find = view.show(own, 0, arrangement);
    const place = selected?.place?.[0] === index && placeOf(map, arrangement, [...selected.place[1], 0]);
    if (place) drawRing(view.canvas, place);
    view.canvas.onpointerdown = ({ offsetX, offsetY, shiftKey }) => {
      const scale = view.canvas.width / view.canvas.clientWidth;
      const found = find(offsetX * scale, offsetY * scale, shiftKey);
      if (found) connection.send({ do: "pick", frame, map: index, layer: found.layer && layers.indexOf(found.layer), index: found.index });
    };
  };
  return { parts: view.parts, show };
}

/** @type {(connection: Connection) => Panel} */
export function world(connection) {
  const root = element("section", "");
  /** @type {ReturnType<typeof liveMap>[]} */
  let maps = [];
  let known = "";
  /** @type {Panel["show"]} */
  const show = (state) => {
    // A large network takes a while to lay out, and most changes leave it as it is.
    if (state.maps && JSON.stringify(state.maps) !== known) {
      known = JSON.stringify(state.maps);
      maps = state.maps.map((map, index) => liveMap(connection, map, index));
      root.replaceChildren(...maps.flatMap(({ parts }) => parts), element("p", "note", maps.length ? "" : "The model draws nothing. A line such as `draw Person by health` gives it a map."));
    }
    maps.forEach((map) => map.show(state));
  };
  return { root, show };
}
