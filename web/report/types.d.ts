// The data that src/report/*.rs writes into the page.

/** The lower end of a band, a mean, and the upper end. */
type Spread = [number, number, number] | null;

/** The day at a time is `start + rate * time`, counted from 1970-01-01. */
interface Calendar {
  start: number;
  rate: number;
}

interface RunColumn {
  name: string;
  isDate: boolean;
  points: Spread[];
  categories: [string, number][];
  /** Two edges and a count. */
  bins: [number, number, number][];
}

interface RunTable {
  name: string;
  rows: number;
  times: number[];
  columns: RunColumn[];
  byKey: KeyedTable | null;
  calendar: Calendar | null;
}

/** It has either lines or bars. Their values are by column. */
interface KeyedTable {
  key: string;
  columns: string[];
  lines: { label: string; times: number[]; means: (number | null)[][] }[];
  bars: [string, (number | null)[]][];
  lastTime: number;
}

interface Level {
  label: string;
  times: number[];
  /** Both are by column. */
  points: Spread[][];
  finals: Spread[];
}

interface SweepTable {
  name: string;
  isLog: boolean;
  columns: string[];
  areDates: boolean[];
  calendar: Calendar | null;
  factors: { name: string; levels: Level[] }[];
  /** The indices of two factors, a label of each, and by column the mean of those runs' endings. */
  cells: [number[], string[], (number | null)[]][];
  differences: Differences | null;
}

/** Of each later choice from the first, with confidence intervals for bands. */
interface Differences {
  first: string;
  choices: number;
  arms: (Level & { pairs: number })[];
}

interface LabelledAxis {
  name: string;
  labels: string[];
}

interface WorldMap {
  name: string;
  shown: number;
  total: number;
  shape: "grid" | "hex" | "plane" | "circle" | "line" | "network" | "areas" | "free";
  columns: number;
  aspect: number | null;
  wraps: boolean;
  /** Each has a point inside it, and its rings: in base 64, with two bytes for each coordinate. */
  areas: [[number, number], string[]][];
  edges: [number, number][];
}

interface Layer {
  kind: string;
  isOfAgents: boolean;
  links: "directed" | "undirected" | null;
  isSampled: boolean;
  showsDates: boolean;
  map: number;
  colour: string | null;
  categories: string[] | null;
  range: [number | null, number | null];
  frames: { arePoints: boolean; bytes: string }[];
}

interface Replay {
  times: number[];
  maps: WorldMap[];
  layers: Layer[];
}

interface ReportData {
  model: string;
  version: string;
  seed: string;
  verdict: string;
  parameters: string[][];
  source: string;
  tables?: RunTable[];
  sweep?: SweepTable[];
  figures?: Record<string, unknown> | null;
  replay?: Replay | null;
}

interface ChartStyle {
  title?: string;
  xName: string;
  height: number;
  /** If there are any, x counts them. */
  labels?: string[];
  /** For x. */
  calendar?: Calendar | null;
  /** Whether y is in days. */
  showsDates?: boolean;
}

/** A line of a chart. */
interface Series {
  name: string;
  colour: string;
  xs: number[];
  points: Spread[];
}

/** Two numbers that say where an agent or the end of a link is, and the byte of its colour. */
type Point = [number, number, number];

/** What a free map shows at one time: the keys of its nodes, and links between their indices. */
interface Graph {
  nodes: Map<number, number>;
  edges: [number, number][];
}

/** Where a map's regions lie on its canvas, or on a free map its nodes. */
interface Arrangement {
  width: number;
  height: number;
  centres: [number, number][];
  /** Of a cell, or of a node. */
  size: [number, number];
  /** How far from a node its agents may be drawn. */
  room: number;
  /** Of each area. */
  outlines?: Path2D[];
  /** On a free map, the index of each node's key. */
  nodes?: Map<number, number>;
}

/** The mark at a point of a map: by its index in a layer of agents, or without one among the regions. */
type Finder = (x: number, y: number, skipsAgents: boolean) => { layer: Layer | null; index: number } | undefined;

interface MapView {
  canvas: HTMLCanvasElement;
  parts: HTMLElement[];
  show: (layers: Layer[], frame: number, arrangement: Arrangement) => Finder;
}
