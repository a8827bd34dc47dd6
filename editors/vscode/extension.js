// Starts the language server, and runs Syntone's commands as tasks.

const childProcess = require("node:child_process");
const path = require("node:path");
const { setTimeout } = require("node:timers");
const { promisify } = require("node:util");
const vscode = require("vscode");
const { LanguageClient } = require("vscode-languageclient/node");

const START_MILLISECONDS = 30_000;
const STOP_MILLISECONDS = 5000;
const SOURCE = "Syntone";

class Client extends LanguageClient {
  /**
   * A request that a restart has cut short is no error.
   * @type {LanguageClient["handleFailedRequest"]}
   */
  handleFailedRequest(type, token, error, fallback, isShown) {
    return this.isRunning() ? super.handleFailedRequest(type, token, error, fallback, isShown) : fallback;
  }
}

/** @type {Client | undefined} */
let client;
/** @type {WeakMap<vscode.TaskExecution, number>} */
const processIds = new WeakMap();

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
 * @param {string} reason
 * @returns {void}
 */
function refuse(reason) {
  void vscode.window.showErrorMessage(reason);
}

/**
 * Whether the program runs. VS Code would report a missing one with no cure, and never end its task.
 * @param {vscode.OutputChannel} log
 * @returns {Promise<boolean>}
 */
async function findProgram(log) {
  const command = program();
  const cwd = vscode.workspace.workspaceFolders?.find(({ uri }) => uri.scheme === "file")?.uri.fsPath;
  try {
    await promisify(childProcess.execFile)(command, ["--version"], { cwd, timeout: START_MILLISECONDS });
    return true;
  } catch (error) {
    log.appendLine(String(error));
    void offerSetting(`Cannot run "${command}". Install Syntone, or set syntone.path.`);
    return false;
  }
}

/**
 * Without this, a second Play would ask which task to end, or sound over the first.
 * @returns {Promise<void>}
 */
async function stopPlaying() {
  const playing = vscode.tasks.taskExecutions.find(({ task }) => task.source === SOURCE && task.name === "play");
  if (!playing) return;
  await new Promise((resolve) => {
    const finish = () => resolve(listener.dispose());
    const listener = vscode.tasks.onDidEndTask(({ execution }) => execution === playing && finish());
    // A task that failed to start reports no end.
    setTimeout(finish, STOP_MILLISECONDS);
    // `terminate` lets the sound go on for seconds, and stops reading the terminal, which can block the end.
    try {
      process.kill(processIds.get(playing) ?? NaN, "SIGINT");
    } catch {
      playing.terminate();
    }
  });
}

/**
 * @param {string} command
 * @param {vscode.OutputChannel} log
 * @returns {Promise<void>}
 */
async function run(command, log) {
  const document = vscode.window.activeTextEditor?.document;
  if (!vscode.workspace.isTrusted) return refuse("Trust this workspace first.");
  const isPatch = document?.languageId === "syntone" || document?.fileName.endsWith(".dsp");
  if (!isPatch || document?.uri.scheme !== "file") return refuse("Open a saved .syn or .dsp file first.");
  // A task's arguments have no way to escape a variable, and `${command:...}` would even run something.
  if (/\$\{.*\}/s.test(document.fileName)) {
    return refuse("Rename this file: VS Code would expand ${...} in its path.");
  }
  if (!(await findProgram(log))) return;
  if (document.isDirty && !(await document.save())) return;
  const { dir, name } = path.parse(document.fileName);
  // No shell comes between, so a file's name is never read as a command.
  const words = [command, document.fileName, ...COMMANDS[command](path.join(dir, name))];
  const execution = new vscode.ProcessExecution(program(), words, { cwd: dir });
  const task = new vscode.Task({ type: "process" }, vscode.TaskScope.Workspace, command, SOURCE, execution);
  task.presentationOptions = { focus: command === "play", clear: true };
  if (command === "play") await stopPlaying();
  await vscode.tasks.executeTask(task);
}

/** @returns {Promise<void>} */
async function stopServer() {
  if (client?.isRunning()) await client.dispose();
  client = undefined;
}

/**
 * @param {vscode.FileSystemWatcher} fileEvents
 * @param {vscode.OutputChannel} outputChannel
 * @returns {Promise<void>}
 */
async function restartServer(fileEvents, outputChannel) {
  await stopServer();
  // A relative path, and on Windows a bare name, is looked for in the workspace.
  if (!vscode.workspace.isTrusted || !(await findProgram(outputChannel))) return;
  const options = {
    // With any scheme, the old side of a diff would get errors too.
    documentSelector: [
      ...["file", "untitled"].map((scheme) => ({ scheme, language: "syntone" })),
      { scheme: "file", pattern: "**/*.dsp" },
    ],
    initializationOptions: { board: vscode.workspace.getConfiguration("syntone").get("board") },
    // Settings restart the server. Sent as well, they would race with its end and show an error.
    synchronize: { fileEvents },
    outputChannel,
  };
  client = new Client("syntone", "Syntone", { command: program(), args: ["lsp"] }, options);
  // The client has shown the error itself.
  await client.start().catch((error) => outputChannel.appendLine(String(error)));
}

/**
 * @param {string} message
 * @returns {Promise<void>}
 */
async function offerSetting(message) {
  if (await vscode.window.showErrorMessage(message, "Open Setting")) {
    await vscode.commands.executeCommand("workbench.action.openSettings", "syntone.path");
  }
}

/**
 * @param {vscode.ExtensionContext} context
 * @returns {Promise<void>}
 */
function activate(context) {
  const fileEvents = vscode.workspace.createFileSystemWatcher("**/*.{syn,dsp,lib}");
  const outputChannel = vscode.window.createOutputChannel("Syntone");
  // One at a time, or two servers could be left running.
  let latest = Promise.resolve();
  const start = () => restartServer(fileEvents, outputChannel);
  const restart = () => (latest = latest.then(start, start));
  context.subscriptions.push(
    fileEvents,
    outputChannel,
    vscode.tasks.onDidStartTaskProcess(({ execution, processId }) => processId > 0 && processIds.set(execution, processId)),
    vscode.workspace.onDidGrantWorkspaceTrust(restart),
    vscode.workspace.onDidChangeConfiguration((change) => change.affectsConfiguration("syntone") && restart()),
    ...Object.keys(COMMANDS).map((name) => vscode.commands.registerCommand(`syntone.${name}`, () => run(name, outputChannel))),
  );
  return restart();
}

module.exports = { activate, deactivate: stopServer };
