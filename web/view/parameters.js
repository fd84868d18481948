// A slider, switch or box for each parameter, and the command that repeats what is shown.

import { card, element } from "../report/elements.js";
import { input } from "./controls.js";

/**
 * Without a range in the model, it goes from 0 to a few times the value.
 * @type {(parameter: Parameter) => number[]}
 */
function sliderEnds({ range, value, type }) {
  const number = Number(value);
  const far = type === "float" && Math.abs(number) < 1 && Math.abs(number) > 0.1 ? 1 : Number((4 * Math.abs(number)).toPrecision(1)) || (type === "int" ? 10 : 1);
  return range?.map(Number) ?? [number < 0 ? -far : 0, far];
}

/** @type {(parameter: Parameter, set: (value: string) => void) => { root: HTMLElement, show: (value: string) => void }} */
function parameterRow(parameter, set) {
  const { name, type, range, variants, help } = parameter;
  const note = element("p", "note", [help, range && `From ${range[0]} to ${range[1]}.`].filter(Boolean).join(" "));
  /** @type {(...parts: HTMLElement[]) => HTMLElement} */
  const row = (...parts) => element("div", `parameter ${type === "string" || type === "date" ? "long" : ""}`, element("b", "", name), ...parts, note);
  if (type === "bool") {
    const box = input(name, { type: "checkbox", role: "switch", onchange: () => set(String(box.checked)) });
    return { root: row(box), show: (value) => (box.checked = value === "true") };
  }
  const choice = Object.assign(element("select", "", ...variants.map((variant) => element("option", "", variant))), { ariaLabel: name });
  const box = variants.length ? choice : input(name, { type: type === "date" ? "date" : "text" });
  box.onchange = () => set(box.value);
  if (type !== "int" && type !== "float") return { root: row(box), show: (value) => (box.value = value) };
  const [min, max] = sliderEnds(parameter);
  const step = type === "int" ? 1 : 10 ** Math.floor(Math.log10(max - min) - 2);
  const slider = input(`${name} slider`, { type: "range", min, max, step, oninput: () => (box.value = slider.value), onchange: () => set(slider.value) });
  return { root: row(box, slider), show: (value) => (box.value = slider.value = value) };
}

/** @type {(connection: Connection) => Panel} */
export function parameters(connection) {
  const [list, command] = [element("div", ""), element("code", "command")];
  const restarts = input("Restart on each change", { type: "checkbox", role: "switch" });
  const seed = input("seed", { onchange: () => connection.send({ do: "restart", seed: seed.value }) });
  const mode = element("label", "parameter", element("b", "", "Restart on each change"), restarts, element("p", "note", "Otherwise the run goes on from now, where it can."));
  const root = element("div", "settings", card("Parameters", "", list, element("div", "parameter", element("b", "", "seed"), seed), mode), card("To repeat this", "", command));
  /** @type {ReturnType<typeof parameterRow>[]} */
  let rows = [];
  let [declared, values] = ["", ""];
  /** @type {Panel["show"]} */
  const show = (state) => {
    const now = JSON.stringify(state.parameters.map((parameter) => ({ ...parameter, value: "" })));
    if (now !== declared) {
      rows = state.parameters.map((parameter) => parameterRow(parameter, (value) => connection.send({ do: "set", name: parameter.name, value, restarts: restarts.checked }, `set ${parameter.name}`)));
      list.replaceChildren(...rows.map((row) => row.root));
      values = "";
    }
    declared = now;
    // What the user is typing or dragging stays, until a value changes or is refused.
    const given = JSON.stringify([state.seed, state.parameters.map(({ value }) => value)]);
    if (given !== values || state.error) {
      rows.forEach((row, index) => row.show(state.parameters[index].value));
      seed.value = state.seed;
    }
    values = given;
    if (command.textContent !== state.command) command.textContent = state.command;
  };
  return { root, show };
}
