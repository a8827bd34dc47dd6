const assert = require("node:assert/strict");
const fs = require("node:fs");
const path = require("node:path");
const test = require("node:test");
const oniguruma = require("vscode-oniguruma");
const textmate = require("vscode-textmate");

const grammar = oniguruma.loadWASM(fs.readFileSync(require.resolve("vscode-oniguruma/release/onig.wasm"))).then(() => {
  const onigLib = Promise.resolve(oniguruma);
  const registry = new textmate.Registry({ onigLib, loadGrammar: async () => require("../syntaxes/syntone.json") });
  return registry.loadGrammar("source.syntone");
});

// Each piece of text with its innermost scope.
async function pieces(text) {
  const found = [];
  let state = textmate.INITIAL;
  for (const line of text.split("\n")) {
    const { tokens, ruleStack } = (await grammar).tokenizeLine(line, state);
    state = ruleStack;
    found.push(...tokens.map((token) => [line.slice(token.startIndex, token.endIndex), token.scopes.at(-1)]));
  }
  return found.filter(([piece]) => piece.trim());
}

test("every piece of every example has a scope", async () => {
  const folders = ["examples", "examples/discovery"].map((folder) => path.join(__dirname, "../../..", folder));
  const files = folders.flatMap((folder) => fs.readdirSync(folder).map((name) => path.join(folder, name)));
  const examples = files.filter((file) => file.endsWith(".syn"));
  assert.ok(examples.length > 20);
  for (const file of examples) {
    const found = await pieces(fs.readFileSync(file, "utf8"));
    assert.deepEqual(found.filter(([, scope]) => scope === "source.syntone"), [], file);
    assert.ok(found.some(([piece, scope]) => piece === "process" && !scope.startsWith("comment")), file);
  }
});

test("units, ranges, derivatives and comments are told apart", async () => {
  const found = await pieces('dé/dt = f(_, 0..1.5e-3khz) /* fn\n*/ when "//" 0xff // x');
  assert.equal(
    found.map(([piece, scope]) => `${piece}:${scope.split(".")[0]}`).join(" "),
    "d:keyword é:variable /dt:keyword =:keyword f:entity (:punctuation _:variable ,:punctuation 0:constant ..:keyword " +
      '1.5e-3:constant khz:keyword ):punctuation /*:comment  fn:comment */:comment when:keyword "//":string ' +
      "0xff:constant // x:comment",
  );
});

test("`as` is a keyword only in an import, and a module is told from a range", async () => {
  const found = await pieces('import "a.syn" as fx; as = fx.drive(xs[a..b]);');
  assert.equal(
    found.map(([piece, scope]) => `${piece}:${scope.split(".").at(-2)}`).join(" "),
    'import:control "a.syn":double as:control fx:namespace ;:punctuation as:other =:operator fx:namespace .:accessor ' +
      "drive:function (:punctuation xs:other [:punctuation a:other ..:operator b:other ]:punctuation ):punctuation " +
      ";:punctuation",
  );
});
