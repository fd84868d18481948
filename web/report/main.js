// Puts the page together.

import { card, element, formatted, table, titleOf } from "./elements.js";
import { replayCard } from "./replay.js";
import { sweepCards } from "./sweeps.js";
import { runCard } from "./tables.js";

/**
 * Leaves out what did not happen.
 * @type {(figures: Record<string, unknown>) => string[][]}
 */
function engineRows(figures) {
  const shown = Object.entries(figures).filter(([name, value]) => (value && typeof value !== "object" && name !== "efficiency") || (name === "efficiency" && figures.undone));
  return shown.map(([name, value]) => [name.replaceAll("_", " "), typeof value === "number" ? formatted(value) : String(value)]);
}

/** @type {ReportData} */
const report = JSON.parse(document.getElementById("data")?.textContent ?? "");
const title = titleOf(report.model);
const calendar = (report.tables ?? report.sweep ?? []).map((data) => data.calendar).find(Boolean) ?? null;
document.title = `${title} · abmc`;
document.body.append(
  element("header", "", element("h1", "", title), element("p", "", `${report.verdict} Seed ${report.seed}, abmc ${report.version}.`)),
  element(
    "main",
    "",
    ...(report.replay?.times.length ? [replayCard(report.replay, calendar)] : []),
    ...(report.tables ?? []).map((data) => runCard(data, calendar)),
    ...(report.sweep ?? []).flatMap((data) => sweepCards(data, calendar)),
    ...(report.parameters.length ? [card("Parameters", "", table(report.parameters))] : []),
    ...(report.figures ? [card("Engine", "", table(engineRows(report.figures)))] : []),
    element("section", "wide", element("details", "", element("summary", "", "Source"), element("pre", "", report.source))),
  ),
);
