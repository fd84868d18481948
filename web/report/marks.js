// Paints regions, agents and links on a map's canvas.

/** Of the agents in the spiral around a node, in radii. */
const SPACING = 1.2;
/** More agents than this are squares, which take a tenth of the time. */
const MOST_DISCS = 3000;
const NO_COLOUR = "#98a2b3";

/** @type {(bytes: Uint8Array) => Point[]} */
export const pointsIn = (bytes) => Array.from({ length: Math.floor(bytes.length / 5) }, (_, index) => {
  const [a, b, c, d, colour] = bytes.subarray(5 * index);
  return [a + 256 * b, c + 256 * d, colour];
});

/**
 * What stands for an entity on a free map.
 * @type {(point: Point) => number}
 */
export const keyOf = ([low, high]) => low + 65536 * high;

/** @type {(map: WorldMap, arrangement: Arrangement, point: Point) => [number, number] | undefined} */
export function placeOf({ columns }, { width, height, centres, nodes }, point) {
  const [x, y] = point;
  return columns > 0 ? [(x / 65535) * width, (y / 65535) * height] : centres[nodes?.get(keyOf(point)) ?? x];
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

/**
 * An area, a node or a hexagon.
 * @type {(pen: CanvasRenderingContext2D, map: WorldMap, arrangement: Arrangement, region: number) => void}
 */
export function fillRegion(pen, { columns }, { centres, size: [across, down], outlines }, region) {
  const [x, y] = centres[region];
  if (outlines) {
    pen.fill(outlines[region], "evenodd");
    [pen.strokeStyle, pen.lineWidth, pen.lineJoin] = ["#5c6b7a", Math.min(across / 30, 1.5), "round"];
    pen.stroke(outlines[region]);
  } else if (columns === 0) {
    disc(pen, x, y, across / 2, across > 12 ? "#5c6b7a" : "transparent");
  } else {
    pen.beginPath();
    [[0, -2], [1, -1], [1, 1], [0, 2], [-1, 1], [-1, -1]].forEach(([dx, dy]) => pen.lineTo(x + (dx * across) / 2, y + (dy * down) / 3));
    pen.fill();
  }
}

/** @type {(width: number, height: number) => OffscreenCanvasRenderingContext2D} */
const sketch = (width, height) => /** @type {OffscreenCanvasRenderingContext2D} */ (new OffscreenCanvas(width, height).getContext("2d", { willReadFrequently: true }));

/**
 * A byte that has no colour leaves its region as it is. A grid is one picture with a pixel for each cell, which is far quicker to draw.
 * @type {(pen: CanvasRenderingContext2D, map: WorldMap, arrangement: Arrangement, bytes: Uint8Array, colours: string[]) => void}
 */
export function fillCells(pen, map, arrangement, bytes, colours) {
  if (map.columns === 0 || (map.shape === "hex" && arrangement.size[0] > 5)) {
    return bytes.forEach((byte, region) => {
      pen.fillStyle = colours[byte];
      if (colours[byte]) fillRegion(pen, map, arrangement, region);
    });
  }
  const palette = sketch(256, 1);
  colours.forEach((colour, byte) => Object.assign(palette, { fillStyle: colour }).fillRect(byte, 0, 1, 1));
  const pixels = new Uint32Array(palette.getImageData(0, 0, 256, 1).data.buffer);
  const picture = sketch(map.columns, map.shown / map.columns);
  picture.putImageData(new ImageData(new Uint8ClampedArray(new Uint32Array(bytes).map((byte) => pixels[byte]).buffer), map.columns), 0, 0);
  pen.imageSmoothingEnabled = false;
  pen.drawImage(picture.canvas, 0, 0, arrangement.width, arrangement.height);
}

/** @type {(points: Point[]) => number} */
function largestCrowd(points) {
  const counts = new Uint32Array(65536);
  return points.reduce((most, [region]) => Math.max(most, ++counts[region]), 0);
}

/** @type {(map: WorldMap, arrangement: Arrangement, points: Point[]) => number} */
function radiusOfAgents({ shape, columns }, { width, height, size, room }, points) {
  if (shape === "free") return size[0] / 2;
  const roomy = Math.sqrt((width * height) / points.length) / 3;
  const wanted = Math.max(Math.min(shape === "plane" ? 7 : Math.min(...size) * (columns > 0 ? 0.4 : 0.2), roomy, 16), 2.5);
  return columns > 0 ? wanted : Math.min(wanted, room / (SPACING * Math.sqrt(largestCrowd(points)) + 1));
}

/**
 * Gives where it has put each.
 * @type {(pen: CanvasRenderingContext2D, map: WorldMap, arrangement: Arrangement, points: Point[], colours: string[]) => ([number, number] | undefined)[]}
 */
export function drawAgents(pen, map, arrangement, points, colours) {
  const radius = radiusOfAgents(map, arrangement, points);
  /** @type {Map<number, number>} */
  const crowds = new Map();
  return points.map((point) => {
    const place = placeOf(map, arrangement, point);
    if (!place) return undefined;
    const earlier = map.columns > 0 ? 0 : (crowds.get(keyOf(point)) ?? 0);
    const distance = SPACING * radius * Math.sqrt(earlier);
    const [x, y] = [place[0] + distance * Math.cos(2.4 * earlier), place[1] + distance * Math.sin(2.4 * earlier)];
    if (map.columns === 0) crowds.set(keyOf(point), earlier + 1);
    pen.fillStyle = colours[point[2]] ?? NO_COLOUR;
    if (points.length > MOST_DISCS) pen.fillRect(Math.round(x - radius), Math.round(y - radius), Math.round(2 * radius), Math.round(2 * radius));
    else disc(pen, x, y, radius, "white");
    return [x, y];
  });
}

/**
 * An arrow lies to one side, so that one the other way shows too. Its head is short of the target, which would cover it.
 * @type {(pen: CanvasRenderingContext2D, from: number[], to: number[], isArrow: boolean) => void}
 */
function line(pen, from, to, isArrow) {
  const back = Math.atan2(from[1] - to[1], from[0] - to[0]);
  const aside = isArrow ? 1.2 * pen.lineWidth : 0;
  /** @type {(share: number) => [number, number]} */
  const at = (share) => [from[0] + share * (to[0] - from[0]) + aside * Math.sin(back), from[1] + share * (to[1] - from[1]) - aside * Math.cos(back)];
  pen.beginPath();
  pen.moveTo(...at(0));
  pen.lineTo(...at(1));
  const [x, y] = at(0.7);
  for (const turn of isArrow ? [-0.45, 0.45] : []) {
    pen.moveTo(x, y);
    pen.lineTo(x + 6 * pen.lineWidth * Math.cos(back + turn), y + 6 * pen.lineWidth * Math.sin(back + turn));
  }
  pen.stroke();
}

/**
 * Each link is two points. On a torus it takes the short way, and so may leave by one edge and come back by another.
 * @type {(pen: CanvasRenderingContext2D, map: WorldMap, arrangement: Arrangement, points: Point[], colours: string[], isDirected: boolean) => void}
 */
export function drawLinks(pen, map, arrangement, points, colours, isDirected) {
  pen.lineWidth = points.length > 1000 ? 0.8 : 2;
  for (let end = 1; end < points.length; end += 2) {
    const [from, to] = [points[end - 1], points[end]].map((point) => placeOf(map, arrangement, point));
    const colour = colours[points[end][2]];
    if (!from || !to || !colour) continue;
    pen.strokeStyle = colour;
    const [dx, dy] = [arrangement.width, arrangement.height].map((length, axis) => (map.wraps ? length * Math.round((to[axis] - from[axis]) / length) : 0));
    line(pen, from, [to[0] - dx, to[1] - dy], isDirected);
    if (dx || dy) line(pen, [from[0] + dx, from[1] + dy], to, isDirected);
  }
}
