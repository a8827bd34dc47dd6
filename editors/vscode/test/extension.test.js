// The extension against a stand-in for VS Code. scripts/check-vscode runs it in the real one.

const assert = require("node:assert/strict");
const Module = require("node:module");
const test = require("node:test");
const { capabilities, contributes } = require("../package.json");

async function activated({ fileName = "/a.syn", scheme = "file", isTrusted = true, program = process.execPath }) {
  const editor = { commands: {}, tasks: [], servers: [], errors: [], settings: { path: program } };
  editor.workspace = {
    isTrusted,
    getConfiguration: () => ({ get: (name) => editor.settings[name] }),
    createFileSystemWatcher: () => ({}),
    onDidGrantWorkspaceTrust: (listener) => (editor.trustGranted = listener),
    onDidChangeConfiguration: (listener) => (editor.changed = (name) => listener({ affectsConfiguration: (it) => name.startsWith(it) })),
  };
  const vscode = {
    commands: { registerCommand: (name, action) => (editor.commands[name] = action) },
    workspace: editor.workspace,
    window: {
      activeTextEditor: { document: { languageId: "syntone", fileName, uri: { scheme } } },
      createOutputChannel: () => ({ appendLine() {} }),
      showErrorMessage: async (message) => void editor.errors.push(message),
    },
    tasks: { taskExecutions: [], onDidStartTaskProcess() {}, executeTask: async (task) => editor.tasks.push(task.words) },
    ProcessExecution: function (program, words) { this.words = words; },
    Task: function (...given) { this.words = given.at(-1).words; },
    TaskScope: {},
  };
  class LanguageClient {
    constructor(id, name, server, options) { editor.servers.push(Object.assign(this, { server, options })); }
    async start() { this.running = true; }
    async dispose() { this.running = false; }
    handleFailedRequest() { return "shown"; }
    isRunning() { return this.running; }
  }
  const standIns = { vscode, "vscode-languageclient/node": { LanguageClient } };
  const load = Module._load;
  Module._load = (name, ...rest) => standIns[name] ?? load(name, ...rest);
  delete require.cache[require.resolve("../extension.js")];
  const extension = require("../extension.js");
  Module._load = load;
  await extension.activate({ subscriptions: [] });
  editor.runAll = async () => {
    for (const { command } of contributes.commands) await editor.commands[command]();
  };
  return editor;
}

test("it starts the server, for patches, untitled buffers and Faust programs alone", async () => {
  const [{ server, options, running }] = (await activated({})).servers;
  assert.ok(running);
  assert.deepEqual(server, { command: process.execPath, args: ["lsp"] });
  assert.deepEqual(options.documentSelector, [
    { scheme: "file", language: "syntone" },
    { scheme: "untitled", language: "syntone" },
    { scheme: "file", pattern: "**/*.dsp" },
  ]);
});

test("each command gets the file's name as one argument", async () => {
  const editor = await activated({ fileName: "/a b/$(c).syn" });
  await editor.runAll();
  assert.deepEqual(editor.tasks, [
    ["play", "/a b/$(c).syn"],
    ["render", "/a b/$(c).syn", "-o", "/a b/$(c).wav"],
    ["firmware", "/a b/$(c).syn", "-o", "/a b/$(c)-firmware"],
  ]);
});

test("the commands refuse what is no file, and a path that a task would expand", async () => {
  const cases = [[{ scheme: "untitled" }, /saved/], [{ scheme: "git" }, /saved/], [{ fileName: "/${a}/b.syn" }, /expand/]];
  for (const [document, reason] of cases) {
    const editor = await activated(document);
    await editor.runAll();
    assert.deepEqual(editor.tasks, []);
    assert.match(editor.errors[0], reason);
  }
});

test("nothing runs until the workspace is trusted, and no workspace names the program", async () => {
  const editor = await activated({ isTrusted: false });
  await editor.runAll();
  await editor.changed("syntone.path");
  assert.deepEqual([editor.servers, editor.tasks], [[], []]);
  editor.workspace.isTrusted = true;
  await editor.trustGranted();
  assert.equal(editor.servers.length, 1);
  assert.equal(contributes.configuration.properties["syntone.path"].scope, "machine");
  assert.deepEqual(capabilities.untrustedWorkspaces.restrictedConfigurations, ["syntone.path"]);
});

test("a missing program is reported once, and each new setting leaves one server running", async () => {
  const editor = await activated({ program: "/no/such/program" });
  assert.deepEqual(editor.errors, ['Cannot run "/no/such/program". Install Syntone, or set syntone.path.']);
  await editor.runAll();
  assert.deepEqual(editor.tasks, []);
  editor.settings.path = process.execPath;
  await Promise.all(["syntone.path", "editor.tabSize", "syntone.board"].map(editor.changed));
  assert.deepEqual(editor.servers.map(({ running }) => running), [false, true]);
  assert.deepEqual(editor.servers.map((it) => it.handleFailedRequest({}, {}, new Error(), null)), [null, "shown"]);
});
