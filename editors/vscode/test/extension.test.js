// The extension against a stand-in for VS Code.

const assert = require("node:assert/strict");
const Module = require("node:module");
const test = require("node:test");

test("it starts the server, and gives each command the file's name as one argument", async () => {
  const [commands, tasks, servers] = [{}, [], []];
  const record = (list) => function (...given) { list.push(given); this.start = async () => {}; };
  const standIns = {
    vscode: {
      commands: { registerCommand: (name, action) => (commands[name] = action) },
      workspace: { getConfiguration: () => ({ get: (_, otherwise) => otherwise }), createFileSystemWatcher: () => ({}) },
      window: { activeTextEditor: { document: { languageId: "syntone", fileName: "/a b/$(c).syn" } } },
      tasks: { executeTask: async () => {} },
      ProcessExecution: record(tasks),
      Task: record([]),
      TaskScope: {},
    },
    "vscode-languageclient/node": { LanguageClient: record(servers) },
  };
  const load = Module._load;
  Module._load = (name, ...rest) => standIns[name] ?? load(name, ...rest);
  await require("../extension.js").activate({ subscriptions: [] });
  for (const { command } of require("../package.json").contributes.commands) await commands[command]();

  assert.deepEqual(servers[0][2], { command: "syntone", args: ["lsp"] });
  assert.deepEqual(tasks.map((task) => task[1]), [
    ["play", "/a b/$(c).syn"],
    ["render", "/a b/$(c).syn", "-o", "/a b/$(c).wav"],
    ["firmware", "/a b/$(c).syn", "-o", "/a b/$(c)-firmware"],
  ]);
});
