import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { pathToFileURL } from "node:url";
import { gzipSync } from "node:zlib";

import { amplitude, near, sineWav } from "./support/signal.js";
import { link, playing, scratch, visit } from "./support/visit.js";

const SAMPLER = 'param level = 1 in 0.2..1;\nprocess = level * play_sample(sample("tone.wav"), metronome(2hz));';

async function sampler(t) {
  const user = await playing(t, SAMPLER);
  await user.drop("tone.wav", sineWav(500));
  await user.drop("private.wav", sineWav(100));
  await user.page.getByRole("slider").press("Home");
  await user.hears(500, 0.1);
  return user;
}

test("Share gives a plain link for a plain patch", async (t) => {
  const patch = "process = 0.1 * sine(1khz + 5hz); // 100% (é) & #1.";
  assert.equal(decodeURIComponent(await (await visit(t, link(patch))).share()), `#patch=${patch}`);
});

test("a compressed link carries the controls, and the files that are used", async (t) => {
  const stranger = await visit(t, await (await sampler(t)).share());
  await stranger.play();
  await stranger.hears(500, 0.1);
  assert.equal(await stranger.page.locator("#files").textContent(), "tone.wav");
});

test("an exported page plays from disk, and can be exported again", async (t) => {
  let user = await sampler(t);
  for (const name of ["first.html", "second.html"]) {
    writeFileSync(join(scratch, name), await user.download(() => user.press("Export page")));
    user = await visit(t, pathToFileURL(join(scratch, name)).href);
    await user.play();
    await user.hears(500, 0.1);
    assert.equal(user.server.served.size, 0);
  }
});

test("an exported page keeps its edits through a reload, and opens when it is dropped", async (t) => {
  const author = await sampler(t);
  const exported = await author.download(() => author.press("Export page"));
  writeFileSync(join(scratch, "edited.html"), exported);
  const user = await visit(t, pathToFileURL(join(scratch, "edited.html")).href);
  await user.write("process = 0.125;");
  await user.press("Your work");
  await user.shows("#works", "Open now");
  await user.reload();
  assert.equal(await user.text(), "process = 0.125;");
  await user.drop("edited.html", exported);
  await user.shows("#files", "tone.wav");
});

test("a recording has what was heard", async (t) => {
  const user = await playing(t, "process = [0.25 * sine(330hz), 0.5 * sine(550hz)];");
  const { rate } = await user.hears(330, 0.25);
  await user.press("Record");
  await user.shows("#record", "0:01");
  const path = join(scratch, "recording.wav");
  writeFileSync(path, await user.download(() => user.press("Record")));
  assert.equal(Number(execFileSync("soxi", ["-r", path])), rate);
  for (const [channel, hertz, level] of [
    ["1", 330, 0.25],
    ["2", 550, 0.5],
  ]) {
    const bytes = execFileSync("sox", [path, "-t", "f32", "-", "remix", channel], { maxBuffer: 1 << 28 });
    near(amplitude({ rate, samples: new Float32Array(new Uint8Array(bytes).buffer) }, hertz), level, 1e-4);
  }
});

test("a first visit loads under 1.7 MB, and the next needs no network", async (t) => {
  const user = await visit(t);
  await user.page.evaluate(() => navigator.serviceWorker.ready);
  const bytes = [...user.server.served.values()].reduce((sum, file) => sum + gzipSync(file).length, 0);
  t.diagnostic(`${bytes} bytes, gzipped`);
  assert.ok(bytes < 1.7e6);
  user.server.close();
  await user.page.goto("about:blank");
  await user.go(link("process = 0.25 * sine(330hz);"));
  await user.play();
  await user.hears(330, 0.25);
  await user.press("Learn");
  await user.shows("#article", "Try it");
});

test("it opens again from a host that redirects index.html", async (t) => {
  const user = await visit(t, "", { redirectsIndex: true });
  await user.page.evaluate(() => navigator.serviceWorker.ready);
  await user.page.goto("about:blank");
  await user.go(link("process = 0.25;"));
  assert.equal(await user.text(), "process = 0.25;");
});

test("a double click on Record starts one recording", async (t) => {
  const user = await playing(t, "process = 0.25 * sine(330hz);");
  await user.page.locator("#record").dblclick();
  assert.equal(await user.page.locator("#record").getAttribute("aria-pressed"), "true");
});

test("a link to one patch keeps its name", async (t) => {
  const user = await visit(t, link("process = 0;"));
  await user.page.getByRole("textbox", { name: "Name of the patch" }).fill("my bass");
  await user.page.keyboard.press("Enter");
  const other = await visit(t, await user.share());
  assert.equal(await other.page.title(), "my bass · Syntone");
});
