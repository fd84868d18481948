// The extension packages, and loads from its package.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { existsSync, mkdtempSync, readFileSync, rmSync } from "node:fs";
import Module, { createRequire } from "node:module";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { test } from "node:test";
import { project } from "./project.mjs";

test("the .vsix has the grammar and all the code that the extension loads", (context) => {
  const folder = mkdtempSync(join(tmpdir(), "abmc-"));
  context.after(() => rmSync(folder, { recursive: true }));
  execFileSync("npm", ["run", "package"], { cwd: join(project, "editor"), stdio: "pipe" });
  execFileSync("python3", ["-m", "zipfile", "-e", join(project, "editor/abmc.vsix"), folder]);
  const inPackage = (name) => join(folder, "extension", name);
  const { main, contributes } = JSON.parse(readFileSync(inPackage("package.json"), "utf8"));
  assert.ok(existsSync(inPackage(contributes.grammars[0].path)));
  assert.ok(existsSync(inPackage(contributes.languages[0].configuration)));

  // Only VS Code itself has this module. Loading needs no more of it than classes to extend.
  const load = Module._load;
  context.mock.method(Module, "_load", (name, ...rest) =>
    name === "vscode" ? new Proxy({}, { get: () => class {} }) : load(name, ...rest));
  assert.equal(typeof createRequire(import.meta.url)(inPackage(main)).activate, "function");
});
