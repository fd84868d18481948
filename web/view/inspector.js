// The fields and the pending events of the chosen agent or region, and the globals.

import { card, element, table } from "../report/elements.js";
import { button, input, rounded } from "./controls.js";

/**
 * A table that changes only the cells that differ, so that its buttons can be clicked while the run plays.
 * @type {(render: (text: string, column: number, row: string[]) => Node | string) => { root: HTMLElement, show: (rows: string[][]) => void }}
 */
function liveTable(render) {
  const root = element("div", "values");
  /** @type {string[][]} */
  let shown = [];
  /** @type {(rows: string[][]) => void} */
  const show = (rows) => {
    if (rows.length !== shown.length) {
      root.replaceChildren(...(rows.length ? [table(rows.map((row) => row.map(() => "")))] : []));
      shown = [];
    }
    root.querySelectorAll("tr").forEach((line, index) =>
      rows[index].forEach((text, column) => text === shown[index]?.[column] || line.cells[column].replaceChildren(render(text, column, rows[index]))),
    );
    shown = rows;
  };
  return { root, show };
}

/** @type {(connection: Connection, askWhy: (name: string) => void) => { selection: Panel, globals: Panel }} */
export function inspector(connection, askWhy) {
  let entities = /$^/;
  /** @type {(name: string) => void} */
  const select = (name) => {
    connection.selected = name.trim() || null;
    connection.send({ do: "look" });
  };
  /** @type {(text: string) => Node} */
  const withLinks = (text) => rounded("span", text, (short) => (short.includes('"') ? [short] : short.split(entities)).map((part, index) => (index % 2 ? button(part, part, () => select(part), "link") : part)));
  /** @type {(text: string, column: number) => Node | string} */
  const cell = (text, column) => [text, withLinks(text), text && button("why?", `Why ${text}?`, () => askWhy(text), "link")][column];
  const [fields, variables] = [liveTable(cell), liveTable(cell)];
  const [events, note] = [liveTable((text) => rounded("span", text)), element("p", "note")];
  const name = input("Agent or region", { placeholder: "Click on the map, or type a name", onchange: () => select(name.value) });
  const close = button("×", "Follow nothing", () => select(""), "link");
  let shownName = "";
  /** @type {Panel["show"]} */
  const showSelection = ({ selected, kinds }) => {
    entities = new RegExp(`((?:${kinds.join("|") || "$^"})(?:\\[\\d+\\]| \\d+))`);
    const { name: own = "", state, problem } = selected ?? {};
    if (own !== shownName) name.value = shownName = own;
    close.hidden = !own;
    const others = state?.others.map(([title, count, names]) => [title, names.join(" ") + (count > names.length ? ` and ${count - names.length} more` : ""), ""]) ?? [];
    fields.show(state ? [...state.fields.map(([field, value]) => [field, value, `${own}.${field}`]), ...others] : state === null ? [["alive", "false", own]] : []);
    events.show(state?.events[1].map(([time, call]) => [`at ${time}`, call]) ?? []);
    const pending = state?.events[0] ? `${state.events[0]} pending ${state.events[0] > 1 ? "events" : "event"}:` : "";
    note.textContent = problem ?? [state?.label && `Its label is “${state.label}”.`, pending].filter(Boolean).join(" ");
  };
  return {
    selection: { root: element("section", "inspector", element("div", "controls", element("b", "", "Follow"), name, close), fields.root, note, events.root), show: showSelection },
    globals: { root: card("Globals", "", variables.root), show: (state) => variables.show(state.globals.map(([name, value]) => [name, value, name])) },
  };
}
