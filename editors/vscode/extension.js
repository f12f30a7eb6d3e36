// Starts `segue lsp` for Segue files.

const { workspace } = require("vscode");
const { LanguageClient } = require("vscode-languageclient/node");

let client;

exports.activate = () => {
  const server = { command: workspace.getConfiguration("segue").get("path"), args: ["lsp"] };
  client = new LanguageClient("segue", "Segue", server, { documentSelector: [{ language: "segue" }] });
  return client.start();
};

exports.deactivate = () => client?.stop();
