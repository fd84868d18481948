// The buttons that take the run through time, the timeline and the speed.

import { spelt } from "../report/dates.js";
import { element, formatted, titleOf } from "../report/elements.js";

/** Speeds are powers of ten of simulated time a second, up to this, which stands for no limit. */
const FASTEST = 5;
/** At first, a run with an end takes about this many seconds. */
const WHOLE_RUN = 20;
const LEAST_FRAME = 1000 / 40;
/** After this many milliseconds, it offers to interrupt a command. */
const PATIENCE = 1500;

/** @type {(text: string, label: string, act: () => unknown, className?: string) => HTMLButtonElement} */
export const button = (text, label, act, className = "") => Object.assign(element("button", className, text), { type: "button", title: label, ariaLabel: label, onclick: act });

/** @type {(label: string, attributes: object) => HTMLInputElement} */
export const input = (label, attributes) => Object.assign(element("input", ""), { type: "text", ariaLabel: label }, attributes);

/**
 * Rounds the floats in a text, whose exact form stays in its tooltip.
 * @type {(tag: "span" | "b", text: string, split?: (text: string) => (Node | string)[]) => HTMLElement}
 */
export function rounded(tag, text, split = (/** @type {string} */ short) => [short]) {
  const short = text.includes('"') ? text : text.replace(/\d+\.\d{7,}/g, (digits) => String(Number(Number(digits).toPrecision(6))));
  return Object.assign(element(tag, "", ...split(short)), { title: short === text ? "" : text });
}

/** @type {(connection: Connection, calendar: () => Calendar | null) => Panel} */
export function controls(connection, calendar) {
  /** @type {State | undefined} */
  let shown;
  let [isDragging, plays] = [false, 0];
  const [title, clock, rate, status] = [element("h1", ""), element("output", "clock"), element("output", ""), element("span", "status")];
  const timeline = input("Time", { type: "range", min: 0, step: "any", value: 0 });
  const speed = input("Speed", { type: "range", min: -1, max: FASTEST, step: 0.1 });
  const perSecond = () => (speed.valueAsNumber < FASTEST ? Number((10 ** speed.valueAsNumber).toPrecision(2)) : Infinity);

  /** @type {(isPlaying: boolean) => void} */
  const setPlaying = (isPlaying) => {
    connection.isPlaying = isPlaying;
    plays++;
    playButton.textContent = playButton.title = playButton.ariaLabel = isPlaying ? "Pause" : "Play";
  };
  const play = async () => {
    setPlaying(true);
    const own = plays;
    let state = shown?.hasEnded ? await connection.send({ do: "go", time: 0 }) : shown;
    let [goal, before] = [state?.time ?? 0, performance.now() - LEAST_FRAME];
    while (own === plays && state) {
      const now = performance.now();
      // A model that cannot keep up builds up no debt, and a new run starts from its own time.
      const stride = (perSecond() * Math.min(now - before, 200)) / 1000;
      goal = Math.max(state.time, goal) + stride;
      before = now;
      const { generation } = state;
      state = await connection.send({ do: "play", time: Number.isFinite(goal) ? Number(goal.toPrecision(10)) : null });
      if (!state || state.hasEnded || state.error) break;
      if (state.generation !== generation || !Number.isFinite(goal) || state.isBehind) goal = state.time;
      const rest = LEAST_FRAME - (performance.now() - now);
      if (rest > 2) await new Promise((resolve) => setTimeout(resolve, rest));
    }
    if (own !== plays) return;
    setPlaying(false);
    if (state && !state.error) connection.send({ do: "look" });
  };
  /** @type {(command: Command, sort?: string) => void} */
  const pauseAnd = (command, sort) => {
    setPlaying(false);
    connection.send(command, sort);
  };
  const playButton = button("Play", "Play", () => (connection.isPlaying ? pauseAnd({ do: "look" }) : play()), "play");
  const interrupt = Object.assign(button("Interrupt", "Interrupt", () => {
    connection.signal("pause");
    setTimeout(() => connection.busyFor() > PATIENCE && connection.signal("interrupt"), 700);
  }), { hidden: true });
  setInterval(() => (interrupt.hidden = connection.busyFor() < PATIENCE), 250);

  timeline.onpointerdown = () => (isDragging = true);
  timeline.onpointerup = timeline.onpointercancel = () => (isDragging = false);
  timeline.oninput = () => pauseAnd({ do: "go", time: timeline.value === timeline.max ? Number(timeline.max) : Number(timeline.valueAsNumber.toPrecision(4)) }, "go");
  speed.oninput = () => (rate.value = Number.isFinite(perSecond()) ? `${formatted(perSecond())} / s` : "no limit");

  const buttons = element(
    "div",
    "buttons",
    button("↺", "Back to the start", () => pauseAnd({ do: "go", time: 0 })),
    button("«", "One instant back", () => pauseAnd({ do: "instant", forward: false })),
    button("‹", "One event back", () => pauseAnd({ do: "event", forward: false })),
    playButton,
    button("›", "One event forward", () => pauseAnd({ do: "event", forward: true })),
    button("»", "One instant forward", () => pauseAnd({ do: "instant", forward: true })),
    interrupt,
  );
  const root = element("header", "", title, buttons, element("div", "controls timeline", timeline, clock), element("label", "controls speed", "Speed", speed, rate), element("p", "note", status));
  /** @type {Panel["show"]} */
  const show = (state) => {
    const { time, until, furthest, call, digest, hasEnded, notice } = state;
    if (!shown) {
      speed.valueAsNumber = Math.log10(until ? Math.min(until / WHOLE_RUN, Math.max(30, until / 300)) : 10);
      speed.dispatchEvent(new Event("input"));
    }
    shown = state;
    document.title = `${(title.textContent = titleOf(state.model))} · abmc`;
    timeline.max = String(until ?? Math.max(furthest, 1));
    if (!isDragging) timeline.valueAsNumber = time;
    clock.value = calendar() ? spelt(time, calendar()) : `time ${formatted(time)}`;
    status.textContent = [notice, call && `Just after ${call}, at time ${time}.`, hasEnded && "The run has ended.", digest && `Digest ${digest}.`].filter(Boolean).join(" ");
  };
  return { root, show };
}
