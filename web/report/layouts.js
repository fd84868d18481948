// Places the regions of a map on its canvas.

const LONGER_SIDE = 1000;
const LEAST_BORDER = 50;
const AREA_MARGIN = 4;
/** Each node is pushed away from at most this many others in one round. */
const MOST_REPELLED = 120;

/** @type {(map: WorldMap) => Arrangement} */
function lattice({ shape, shown, columns, aspect }) {
  const rows = shown / columns;
  const shift = shape === "hex" ? 0.5 : 0;
  const ratio = Math.min(Math.max(aspect ?? (columns + shift) / (rows * (shift ? 0.866 : 1)), 1 / 20), 20);
  const [width, height] = [Math.min(ratio, 1), Math.min(1 / ratio, 1)].map((share) => Math.round(share * LONGER_SIDE));
  const [across, down] = [width / (columns + shift), height / rows];
  /** @type {(cell: unknown, index: number) => [number, number]} */
  const centre = (_, index) => {
    const row = Math.floor(index / columns);
    return [((index % columns) + 0.5 + shift * (row % 2)) * across, (row + 0.5) * down];
  };
  return { width, height, centres: Array.from({ length: shown }, centre), size: [across, down], room: 0 };
}

/** @type {(map: WorldMap) => Arrangement} */
function polygons({ shown, aspect, areas }) {
  const [width, height] = [Math.min(aspect ?? 1, 1), Math.min(1 / (aspect ?? 1), 1)].map((share) => Math.round(share * LONGER_SIDE));
  /** @type {(point: number[]) => [number, number]} */
  const placed = ([x, y]) => [AREA_MARGIN + (x / 65535) * (width - 2 * AREA_MARGIN), AREA_MARGIN + (y / 65535) * (height - 2 * AREA_MARGIN)];
  const outlines = areas.map(([, rings]) => {
    const path = new Path2D();
    for (const ring of rings) {
      const bytes = new DataView(Uint8Array.from(atob(ring), (letter) => letter.charCodeAt(0)).buffer);
      for (let at = 0; at < bytes.byteLength; at += 4) path[at ? "lineTo" : "moveTo"](...placed([bytes.getUint16(at, true), bytes.getUint16(at + 2, true)]));
      path.closePath();
    }
    return path;
  });
  const across = Math.sqrt((width * height) / shown) / 2;
  return { width, height, centres: areas.map(([anchor]) => placed(anchor)), size: [across, across], room: across / 2, outlines };
}

/** @type {(node: number) => number[]} */
const onSpiral = (node) => [Math.cos(2.4 * node), Math.sin(2.4 * node)].map((part) => part * Math.sqrt(node + 0.5));

/**
 * Fruchterman and Reingold's method, with no chance in it, so that it gives the same picture every time.
 * `effort` is 1 for a start that is far off, and less for a better one.
 * @type {(start: number[][], edges: [number, number][], effort: number) => number[][]}
 */
function springs(start, edges, effort) {
  const [places, count] = [[...start], start.length];
  const stride = Math.ceil(count / MOST_REPELLED);
  const rounds = 300 * effort;
  for (let round = 0; round < rounds; round++) {
    const forces = places.map(([x, y]) => [-0.3 * x, -0.3 * y]);
    /** @type {(node: number, other: number, strength: (square: number) => number) => void} */
    const push = (node, other, strength) => {
      const dx = places[node][0] - places[other][0];
      const dy = places[node][1] - places[other][1];
      const factor = strength(dx * dx + dy * dy + 1e-4);
      forces[node][0] += dx * factor;
      forces[node][1] += dy * factor;
    };
    for (let node = 0; node < count; node++) {
      for (let other = (node + round) % stride; other < count; other += stride) push(node, other, (square) => stride / square);
    }
    for (const [a, b] of edges) {
      push(a, b, (square) => -Math.sqrt(square));
      push(b, a, (square) => -Math.sqrt(square));
    }
    const heat = 0.15 * effort * Math.sqrt(count) * (1 - round / rounds) ** 2;
    forces.forEach(([x, y], node) => {
      const factor = Math.min(heat / (Math.hypot(x, y) || 1), 0.5);
      places[node] = [places[node][0] + x * factor, places[node][1] + y * factor];
    });
  }
  return places;
}

/** @type {(shape: WorldMap["shape"], places: number[][]) => Arrangement} */
function fitted(shape, places) {
  const shown = places.length;
  const angle = (2 * Math.PI) / shown;
  const [width, height] = [LONGER_SIDE, shape === "line" ? 160 : shape === "circle" ? LONGER_SIDE : 800];
  // A few regions around a circle each get a disc that touches the next.
  const sine = Math.sin(Math.min(angle, Math.PI) / 2);
  const border = Math.max(shape !== "circle" ? 0 : shown === 1 ? width / 2 : ((width / 2) * sine) / (1 + sine), LEAST_BORDER);
  const [xs, ys] = [width, height].map((length, axis) => {
    const values = places.map((place) => place[axis]);
    const [least, most] = [Math.min(...values), Math.max(...values)];
    return values.map((value) => border + (length - 2 * border) * (most - least > 1e-9 ? (value - least) / (most - least) : 0.5));
  });
  const diameter = Math.min(Math.max(shape === "network" ? 220 / Math.sqrt(shown) : (shape === "line" ? 800 : 2500) / shown, 9), 44);
  return { width, height, centres: xs.map((x, node) => [x, ys[node]]), size: [diameter, diameter], room: 0.9 * border };
}

/** @type {(map: WorldMap) => Arrangement} */
export function arrange(map) {
  const { shape, shown, edges } = map;
  if (map.columns > 0) return lattice(map);
  if (shape === "areas") return polygons(map);
  const nodes = [...Array(shown).keys()];
  const angle = (2 * Math.PI) / shown;
  if (shape === "network") return fitted(shape, springs(nodes.map(onSpiral), edges, 1));
  return fitted(shape, nodes.map((node) => (shape === "line" ? [node, 0] : [Math.sin(node * angle), -Math.cos(node * angle)])));
}

/**
 * Gives a function that lays out any frame's graph. Each starts from where its nodes lie in the last, so that they seldom jump.
 * @type {(last: Graph) => (graph: Graph) => Arrangement}
 */
export function arrangerFrom(last) {
  const settled = springs([...last.nodes.values()].map(onSpiral), last.edges, 1);
  return ({ nodes, edges }) => {
    const start = [...nodes].map(([key, node]) => settled[last.nodes.get(key) ?? -1] ?? onSpiral(node));
    return { ...fitted("network", springs(start, edges, 0.2)), nodes };
  };
}

/**
 * The same for a run that is still going. Each graph starts from the one before.
 * @type {() => (graph: Graph) => Arrangement}
 */
export function liveArranger() {
  let last = { nodes: new Map(), places: /** @type {number[][]} */ ([]), text: "" };
  return ({ nodes, edges }) => {
    const text = String([[...nodes.keys()], edges]);
    if (text !== last.text) {
      const start = [...nodes].map(([key, node]) => last.places[last.nodes.get(key) ?? -1] ?? onSpiral(node));
      const strangers = [...nodes.keys()].filter((key) => !last.nodes.has(key)).length;
      last = { nodes, text, places: springs(start, edges, strangers > nodes.size / 2 ? 1 : 0.05) };
    }
    return { ...fitted("network", last.places), nodes };
  };
}
