// Asks why a variable has its value, and shows the stores that led there.

import { card, element, formatted } from "../report/elements.js";
import { button, input, rounded } from "./controls.js";

/** @type {(entry: WhyEntry, index: number, goTo: (time: number) => void) => HTMLElement} */
function whyEntry({ time, change, actor, place, line, reverseCode, causes, omitted }, index, goTo) {
  /** @type {(cause: [string, number | null]) => HTMLElement} */
  const cause = ([text, entry]) => element("p", "note", "← ", ...(entry === null ? [] : [Object.assign(element("a", "", `[${entry + 1}]`), { href: `#why${entry}` }), " "]), rounded("span", text));
  const story = element("div", "", element("p", "", button(`time ${formatted(time)}`, `Go to time ${time}`, () => goTo(time), "link"), rounded("b", change)), element("p", "", `in ${actor}`), ...causes.map(cause), element("p", "note", omitted ? `← and ${omitted} more` : ""));
  const instructions = reverseCode.split("\n").map((text) => element("div", text.includes("↶") ? "reverse" : "", text));
  const reverse = reverseCode ? element("pre", "code", ...instructions) : element("p", "note", "Only events and turns are ever undone, so this line has no reverse code.");
  return Object.assign(element("li", "", element("div", "", story, element("div", "", element("p", "note", place), element("pre", "source", line), reverse))), { id: `why${index}` });
}

/** @type {(connection: Connection) => Panel & { ask: (name: string) => void }} */
export function whyPanel(connection) {
  let [question, shownFor] = ["", 0];
  /** @type {(name: string) => void} */
  const ask = (name) => {
    question = name;
    connection.send({ do: "why", name, depth: depth.valueAsNumber >= 0 ? Math.min(Math.round(depth.valueAsNumber), 1e6) : null }, "why");
  };
  const depth = input("Depth", { type: "number", min: 0, placeholder: "main", onchange: () => ask(question) });
  const [headline, entries] = [element("p", "headline"), element("ol", "")];
  const root = card("Why", "why", element("label", "controls", "Depth", depth, button("Close", "Close", () => (root.hidden = true))), headline, entries);
  root.hidden = true;
  /** @type {Panel["show"]} */
  const show = ({ why, generation }) => {
    // An answer is about one run.
    if (shownFor !== generation) root.hidden = true;
    shownFor = generation;
    if (!why) return;
    headline.textContent = why.headline + (why.entries.length ? "" : " No store has changed it since the start.");
    entries.replaceChildren(...why.entries.map((entry, index) => whyEntry(entry, index, (time) => connection.send({ do: "go", time }))));
    root.hidden = false;
    root.scrollIntoView({ block: "start" });
  };
  return { root, show, ask };
}
