// The parser against every patch in the project.

const assert = require("node:assert/strict");
const { execFileSync } = require("node:child_process");
const test = require("node:test");
const { parse, read, tracked } = require("./support.js");

const SYNTAX_CODES = "bad-syntax|bad-number|faust-spelling";
// The compiler gives those codes to some well-formed text too, for a name that it knows or a number's size.
const WELL_FORMED = /is a Faust name|Faust's way to repeat|file's name goes in double quotes|too large|hexadecimal/;

// Whether the errors that the compiler's tests expect of this case include a fault of form.
function isMalformed(file, text) {
  if (!new RegExp(`// error:.*(${SYNTAX_CODES})`).test(text)) return false;
  const name = text.match(/^\/\/ case: (.*)/)[1];
  const expected = read(file.replace(/syn$/, "snap")).split(/^=== /m).find((part) => part.startsWith(`${name}\n`));
  const messages = expected.match(new RegExp(`^error\\[(${SYNTAX_CODES})\\]\\s+×.*`, "gm"));
  return messages.some((message) => !WELL_FORMED.test(message));
}

test("the parser was generated from this grammar", () => {
  execFileSync("sha256sum", ["--check", "src/checksums"], { cwd: `${__dirname}/..` });
});

test("every patch parses, but for those that the compiler finds malformed, which give an error", () => {
  const cases = tracked("*.syn", "tests/*.inc").flatMap((file) =>
    read(file).split(/^(?=\/\/ case: )/m).map((text) => ({ file, text, malformed: isMalformed(file, text) })),
  );
  const wrong = cases.filter(({ text, malformed }) => parse(text).hasError !== malformed);
  assert.deepEqual(wrong, []);
  assert.ok(cases.length > 300 && cases.filter(({ malformed }) => malformed).length > 40);
});

test("every patch in the language's reference and the tutorial parses, with any line ending", () => {
  const pages = ["language", "voices", "controls", "equations", "tutorial"].map((name) => read(`docs/${name}.md`));
  const blocks = [...pages.join("").matchAll(/^```syn\n(.*?)^```/gms)];
  assert.ok(blocks.length > 15);
  for (const [, block] of blocks) {
    const tree = parse(block);
    assert.ok(!tree.hasError, block);
    for (const ending of ["\r\n", "\r"]) assert.equal(`${parse(block.replaceAll("\n", ending))}`, `${tree}`);
  }
});
