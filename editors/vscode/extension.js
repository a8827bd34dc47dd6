// Starts the language server, and runs Syntone's commands as tasks.

const path = require("node:path");
const vscode = require("vscode");
const { LanguageClient } = require("vscode-languageclient/node");

/** @type {LanguageClient | undefined} */
let client;

/**
 * The arguments of each command after the patch, from the patch's path without its extension.
 * @type {Record<string, (stem: string) => string[]>}
 */
const COMMANDS = {
  play: () => [],
  render: (stem) => ["-o", `${stem}.wav`],
  firmware: (stem) => ["-o", `${stem}-firmware`],
};

/** @returns {string} */
function program() {
  return vscode.workspace.getConfiguration("syntone").get("path", "syntone");
}

/**
 * @param {string} command
 * @returns {Promise<void>}
 */
async function run(command) {
  const document = vscode.window.activeTextEditor?.document;
  if (document?.languageId !== "syntone" || document.isUntitled) {
    await vscode.window.showErrorMessage("Open a saved .syn file first.");
    return;
  }
  if (document.isDirty && !(await document.save())) return;
  const { dir, name } = path.parse(document.fileName);
  // No shell comes between, so a file's name is never read as a command.
  const words = [command, document.fileName, ...COMMANDS[command](path.join(dir, name))];
  const execution = new vscode.ProcessExecution(program(), words, { cwd: dir });
  const task = new vscode.Task({ type: "process" }, vscode.TaskScope.Workspace, command, "Syntone", execution);
  task.presentationOptions = { focus: command === "play" };
  await vscode.tasks.executeTask(task);
}

/**
 * @param {vscode.ExtensionContext} context
 * @returns {Promise<void>}
 */
async function activate(context) {
  for (const command of Object.keys(COMMANDS)) {
    context.subscriptions.push(vscode.commands.registerCommand(`syntone.${command}`, () => run(command)));
  }
  const fileEvents = vscode.workspace.createFileSystemWatcher("**/*.syn");
  const options = {
    documentSelector: [{ language: "syntone" }],
    initializationOptions: { board: vscode.workspace.getConfiguration("syntone").get("board") },
    synchronize: { configurationSection: "syntone", fileEvents },
  };
  context.subscriptions.push(fileEvents);
  client = new LanguageClient("syntone", "Syntone", { command: program(), args: ["lsp"] }, options);
  await client.start().catch(() => {
    vscode.window.showErrorMessage(`Cannot run "${program()}". Install Syntone, or set syntone.path.`);
  });
}

/** @returns {Promise<void> | undefined} */
function deactivate() {
  return client?.isRunning() ? client.stop() : undefined;
}

module.exports = { activate, deactivate };
