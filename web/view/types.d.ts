// What src/live/session.rs takes, and src/live/replies.rs gives.

type Command =
  | { do: "look" | "reload" }
  | { do: "play"; time: number | null }
  | { do: "go"; time: number }
  | { do: "instant" | "event"; forward: boolean }
  | { do: "set"; name: string; value: string; restarts: boolean }
  | { do: "restart"; seed: string }
  | { do: "pick"; frame: number; map: number; layer: number | null; index: number }
  | { do: "why"; name: string; depth: number | null };

interface Parameter {
  name: string;
  type: string;
  value: string;
  range: [string, string] | null;
  variants: string[];
  help: string;
}

interface Selected {
  name: string;
  /** Why that names nothing. */
  problem?: string;
  /** Null for an agent that does not live. */
  state?: {
    label: string | null;
    fields: [string, string][];
    /** A kind of agent or link, how many it has, and the first of them. */
    others: [string, number, string[]][];
    /** How many are pending, and the time and the call of the first. */
    events: [number, [string, string][]];
  } | null;
  /** A map, and a point on it. */
  place?: [number, [number, number]] | null;
}

interface WhyEntry {
  time: number;
  change: string;
  actor: string;
  place: string;
  line: string;
  reverseCode: string;
  /** Each with the index of its own entry, if it has one. */
  causes: [string, number | null][];
  omitted: number;
}

interface Explanation {
  headline: string;
  entries: WhyEntry[];
}

interface State {
  /** The next two come only when this has changed. */
  generation: number;
  maps: WorldMap[] | null;
  warnings: string | null;
  model: string;
  kinds: string[];
  parameters: Parameter[];
  seed: string;
  time: number;
  /** The event or turn after which it stands, within an instant. */
  call: string | null;
  furthest: number;
  until: number | null;
  hasEnded: boolean;
  /** Whether it has run out of time on the way to where it was to play. */
  isBehind: boolean;
  frame: number;
  layers: Layer[];
  tables: RunTable[] | null;
  areRowsThinned: boolean;
  digest: string | null;
  globals: [string, string][];
  prints: string[];
  selected: Selected | null;
  command: string;
  error: string | null;
  fileError: string | null;
  notice: string | null;
  why: Explanation | null;
}

/** A part of the page, and how it shows a state. */
interface Panel {
  root: HTMLElement;
  show: (state: State) => void;
}

interface Connection {
  /** The entity that the page follows. */
  selected: string | null;
  isPlaying: boolean;
  /** A command with a `sort` replaces one of that sort that is still waiting. */
  send: (command: Command, sort?: string) => Promise<State | null>;
  signal: (what: "pause" | "interrupt") => void;
  /** For how many milliseconds the running command has been at work. */
  busyFor: () => number;
}
