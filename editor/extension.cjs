// Starts `abmc lsp` for the models that VS Code opens.

const vscode = require("vscode");
const { LanguageClient } = require("vscode-languageclient/node");

/** @type {LanguageClient | undefined} */
let client;

/** @returns {Promise<void>} */
async function start() {
  await deactivate();
  const command = vscode.workspace.getConfiguration("abmc").get("path", "abmc");
  client = new LanguageClient("abmc", { command, args: ["lsp"] }, {
    documentSelector: [{ language: "abm", scheme: "file" }, { language: "abm", scheme: "untitled" }],
  });
  await client.start().catch(() =>
    vscode.window.showErrorMessage("Cannot start abmc. Install it, or give its path in the setting abmc.path."));
}

/**
 * @param {vscode.ExtensionContext} context
 * @returns {Promise<void>}
 */
function activate(context) {
  context.subscriptions.push(vscode.workspace.onDidChangeConfiguration((change) => {
    if (change.affectsConfiguration("abmc.path")) start();
  }));
  return start();
}

/** @returns {Promise<void>} */
async function deactivate() {
  if (client?.isRunning()) await client.stop();
}

module.exports = { activate, deactivate };
