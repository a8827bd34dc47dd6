import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { pathToFileURL } from "node:url";
import { gzipSync } from "node:zlib";

import { link, playing, scratch, visit } from "./support/visit.js";

const MARKUP = "</script></title><img src=x onerror=window.marked=1>";
const GOOD = "process = 0.25 * sine(330hz);";

function compressed(work) {
  return `#z1=${gzipSync(JSON.stringify(work)).toString("base64url")}`;
}

function work(layer, rest) {
  const layers = [{ name: "a.syn", text: GOOD, lastGood: null, settings: [], isMuted: false, events: [], ...layer }];
  return { version: 1, layers, selected: 0, tempo: 120, loopSeconds: null, files: [], ...rest };
}

async function staysText(user) {
  const { page } = user;
  for (const place of [".caption", ".group h2", "select", "#problems", "#layers", "#files", ".cm-content"]) {
    await page.locator(place, { hasText: MARKUP }).first().waitFor({ state: "attached" });
  }
  assert.equal(await page.title(), `${MARKUP} · Syntone`);
  await page.locator(".cm-lintRange-error").first().hover();
  await user.shows(".cm-diagnostic", MARKUP);
  await page.locator(".syn-function", { hasText: "noted" }).last().hover();
  await user.shows(".cm-tooltip-hover .help", MARKUP);
  assert.deepEqual(await page.evaluate(() => [document.images.length, window.marked]), [0, undefined]);
}

test("markup stays text, in the page and in an export", async (t) => {
  const lastGood = `/// ${MARKUP}
fn noted(x) { x }
param a = 0 in 0..1 with label = "${MARKUP}", group = "${MARKUP}";
param b = "b" in ["${MARKUP}", "b"];
process = noted(a + b);`;
  const text = `${lastGood}\nother = sample("${MARKUP}");\nprobe seen = other[0];`;
  const files = [{ path: MARKUP, bytes: "" }];
  const user = await visit(t, compressed(work({ name: MARKUP, text, lastGood }, { files })));
  await staysText(user);
  const path = join(scratch, "markup.html");
  writeFileSync(path, await user.download(() => user.press("Export page")));
  await staysText(await visit(t, pathToFileURL(path).href));
});

const chain = (length) => Array.from({ length }, (_, index) => `fn f${index}(x) { f${index + 1}(x) }`).join("\n");
const BAD_LINKS = {
  "3,000 nested calls": [link(`process = ${"sin(".repeat(3000)}1${")".repeat(3000)};`), /deep/],
  "a chain of 3,000 functions": [link(`${chain(3000)}\nfn f3000(x) { x }\nprocess = f0(0);`), /deep/],
  "a huge delay": [link("process = delay(noise(), 100000s);"), /longer than its max/],
  "a huge `max`": [link("process = delay(noise(), 5000s, max = 5000s);"), /limit/],
  "delays that are huge together": [
    link("process = sum([for i in 0..40 => delay(noise(), 100s, max = 100s)]);"),
    /memory/,
  ],
  "a broken encoding": ["#patch=process%20%3D%E0%A4%A", /encoding is broken/],
  "a compressed text that is cut short": [compressed(work()).slice(0, -20), /cut short/],
  "a damaged work": [compressed(work({}, { selected: 5 })), /damaged/],
  "a later format": ["#z2=abc", /newer Syntone/],
};

for (const [name, [address, message]] of Object.entries(BAD_LINKS)) {
  test(`a link with ${name} gets a message, and the next edit plays`, async (t) => {
    const user = await visit(t, address);
    await user.shows("#problems, #toasts", message);
    await user.play();
    await user.write(GOOD);
    await user.hears(330, 0.25);
  });
}

test("a long sum is not too deep", async (t) => {
  const user = await playing(t, "tone = sine(330hz);\nprocess = sum([for i in 0..5000 => tone * (i + 1)]) / 50010000;");
  await user.hears(330, 0.25);
});

test("an edit that is too deep leaves the sound going", async (t) => {
  const user = await playing(t, GOOD);
  await user.write(`${chain(3000)}\nfn f3000(x) { x }\nprocess = f0(0);`);
  await user.shows("#problems", "deep");
  await user.hears(330, 0.25);
});

test("a patch that is too slow is halted, and the next edit plays", async (t) => {
  const heavy =
    "process = 0.001 : oversample(8, oversample(8, sum([for i in 0..2000 => tanh(sine(100hz + i * 1hz))]) * _));";
  const user = await playing(t, heavy);
  await user.shows("#problems", "too slow for this device");
  await user.write(GOOD);
  await user.hears(330, 0.25);
});

test("a loop of no length, with any bytes, holds nothing up", async (t) => {
  const events = Array.from({ length: 20_000 }, (_, index) => [index % 3, index % 256, (7 * index) % 256, 255]);
  const user = await visit(t, compressed(work({ events }, { loopSeconds: 0, tempo: 1e300 })));
  await user.play();
  await user.hears(330, 0.25);
});
