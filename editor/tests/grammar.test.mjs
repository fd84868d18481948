// VS Code's own tokeniser must find the comments, strings, numbers and keywords that abmc's parser does.

import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { readFileSync, readdirSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { after, test } from "node:test";
import { createMessageConnection } from "vscode-jsonrpc/node.js";
import oniguruma from "vscode-oniguruma";
import textmate from "vscode-textmate";
import { programs, project } from "./project.mjs";

await oniguruma.loadWASM(readFileSync(createRequire(import.meta.url).resolve("vscode-oniguruma/release/onig.wasm")));
const grammar = await new textmate.Registry({
  onigLib: Promise.resolve(oniguruma),
  loadGrammar: async () => JSON.parse(readFileSync(join(project, "editor/abm.tmLanguage.json"), "utf8")),
}).loadGrammar("source.abm");

const server = spawn(join(programs, "abmc"), ["lsp"]);
const connection = createMessageConnection(server.stdout, server.stdin);
connection.listen();
const { capabilities } = await connection.sendRequest("initialize", { capabilities: {} });
await connection.sendNotification("initialized", {});
after(() => server.kill());

const LETTERS = { comment: "c", string: "s", number: "n", keyword: "k" };
const SCOPES = [
  [/^comment/, "c"],
  [/^string|^constant.character/, "s"],
  [/^constant.numeric/, "n"],
  [/^storage|^keyword.control|^keyword.operator.word|^constant.language/, "k"],
];

/** Under each line, a letter for the class of each character. */
const painted = (lines, letters) =>
  lines.flatMap((line, row) => [line, line.replace(/\S/g, (_, column) => letters[row][column] ?? ".")]).join("\n");

function byTokeniser(lines) {
  let state = textmate.INITIAL;
  const letters = lines.map((line) => {
    const { tokens, ruleStack } = grammar.tokenizeLine(line, state);
    state = ruleStack;
    return tokens.flatMap(({ startIndex, endIndex, scopes }) => {
      const word = line.slice(startIndex, endIndex);
      const scope = word === "self" ? "storage" : scopes.at(-1);
      return Array(word.length).fill(SCOPES.find(([pattern]) => pattern.test(scope))?.[1]);
    });
  });
  assert.equal(state.depth, 1);
  return painted(lines, letters);
}

async function byParser(name, lines) {
  const textDocument = { uri: `untitled:${name}`, languageId: "abm", version: 1, text: lines.join("\n") };
  await connection.sendNotification("textDocument/didOpen", { textDocument });
  const { data } = await connection.sendRequest("textDocument/semanticTokens/full", { textDocument });
  const letters = lines.map((line) => Array(line.length));
  for (let index = 0, row = 0, column = 0; index < data.length; index += 5) {
    const [down, right, length, type] = data.slice(index);
    [row, column] = [row + down, (down ? 0 : column) + right];
    letters[row].fill(LETTERS[capabilities.semanticTokensProvider.legend.tokenTypes[type]], column, column + length);
  }
  return painted(lines, letters);
}

async function compare(name, text) {
  const lines = text.split("\n");
  assert.equal(byTokeniser(lines), await byParser(name, lines));
}

for (const folder of ["examples", "stdlib/modules"]) {
  const names = readdirSync(join(project, folder)).filter((name) => name.endsWith(".abm"));
  assert.ok(names.length > 5);
  for (const name of names) test(name, () => compare(name, readFileSync(join(project, folder, name), "utf8")));
}

test("a word that is not reserved is a name where the parser takes it for one", () =>
  compare("names.abm", `agent A {
    step: int
    stop: bool
    fn move(to: int, after: float) {
        step += to - 1
        stop = after > 0x1f and log(2.5e-3) < 1_000
        let größe = [at for at in 0..to if at > step]
        print("{{ {if stop { "a" } else { "b" }} \\" // }}") // "
    }
}`));
