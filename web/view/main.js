// Puts the live page together.

import { card, element } from "../report/elements.js";
import { runCard } from "../report/tables.js";
import { connect } from "./connection.js";
import { controls } from "./controls.js";
import { inspector } from "./inspector.js";
import { parameters } from "./parameters.js";
import { whyPanel } from "./why.js";
import { world } from "./world.js";

const [fileError, runError, warnings] = ["file-error", "run-error", "warnings"].map((name) => Object.assign(element("pre", `problem ${name}`), { hidden: true }));
const [charts, prints] = [element("div", "charts"), element("pre", "")];
/** @type {Calendar | null} */
let calendar = null;
let errorTime = NaN;

/** @type {(box: HTMLElement, text: string | null) => void} */
const complain = (box, text) => void Object.assign(box, { textContent: text, hidden: !text });

/** @type {(state: State) => void} */
function showState(state) {
  const { tables, error, time } = state;
  complain(fileError, state.fileError && `The file has errors, so the last good model stays.\n\n${state.fileError}`);
  // An error stays for as long as one looks around at its time.
  if (error || time !== errorTime || state.maps) complain(runError, error);
  if (error) errorTime = time;
  if (state.warnings !== null) complain(warnings, state.warnings);
  if (tables) {
    calendar = tables.map((data) => data.calendar).find(Boolean) ?? null;
    const note = element("p", "note", state.areRowsThinned ? "The charts show an even sample of the rows." : "");
    charts.replaceChildren(...tables.filter(({ rows }) => rows > 0).map((data) => runCard(data, calendar)), note);
  }
  prints.textContent = state.prints.join("\n");
  panels.forEach((panel) => panel.show(state));
  document.body.dataset.frame = String(state.frame);
}

const connection = connect(showState, (text) => complain(runError, text));
const why = whyPanel(connection);
const { selection, globals } = inspector(connection, why.ask);
const [bar, settings, maps] = [controls(connection, () => calendar), parameters(connection), world(connection)];
const panels = [bar, settings, maps, selection, globals, why];
const columns = [settings.root, element("div", "", maps.root, why.root, globals.root, card("Printed", "", prints)), element("div", "", selection.root, charts)];
document.body.append(bar.root, fileError, runError, element("main", "", ...columns), warnings);
connection.send({ do: "look" });
