// Neovim, set up by the manual's lines, edits a model with the server's help.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, join } from "node:path";
import { test } from "node:test";
import { programs, project } from "./project.mjs";

test("Neovim shows an error, fixes it, completes, renames and formats", (context) => {
  const folder = mkdtempSync(join(tmpdir(), "abmc größe "));
  context.after(() => rmSync(folder, { recursive: true }));
  const manual = readFileSync(join(project, "docs/editors.md"), "utf8");
  writeFileSync(join(folder, "manual.lua"), manual.match(/```lua\n([^`]*)/)[1]);
  writeFileSync(join(folder, "land.abm"), "region Cell: grid(3, 3) { grass: float }\n");
  writeFileSync(join(folder, "farm.abm"), `use "land.abm"
agent Sheep in Cell{fn eat(){print("🐑 羊",here.gras)}}
every 1{ask Sheep.eat()}
`);
  const env = { ...process.env, PATH: programs + delimiter + process.env.PATH, HOME: folder };
  const script = join(import.meta.dirname, "neovim.lua");
  execFileSync("nvim", ["--headless", "-n", "-u", script], { cwd: folder, env, timeout: 120_000 });

  const seen = JSON.parse(readFileSync(join(folder, "seen.json"), "utf8"));
  assert.equal(seen.marked, "gras");
  assert.deepEqual(seen.offered, ["grass", "id", "neighbors", "within", "x", "y"]);
  assert.match(seen.hover, /`Sheep.eat` can run in parallel/);
  assert.equal(seen.definition, "land.abm:1");
  assert.equal(readFileSync(join(folder, "land.abm"), "utf8"), "region Cell: grid(3, 3) { clover: float }\n");
  assert.equal(readFileSync(join(folder, "farm.abm"), "utf8"), `use "land.abm"
agent Sheep in Cell { fn eat() { print("🐑 羊", here.clover) } }
every 1 { ask Sheep.eat() }
`);
});
