import assert from "node:assert/strict";
import { readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { pathToFileURL } from "node:url";

import { eventually, playing, scratch, SYNTH, visit } from "./support/visit.js";

const LIBRARIES = "/usr/share/faust";
const TONE = `import("stdfaust.lib");
level = 0.25 + button("louder") / 4 + hslider("secret[hidden:1]", 0, 0, 1, 0.1) : hbargraph("level", 0, 1);
process = os.osc(330) * level;
`;

async function dropLibraries(user) {
  const names = readdirSync(LIBRARIES).filter((name) => name.endsWith(".lib"));
  await user.page.locator("input[type=file]").setInputFiles(names.map((name) => `${LIBRARIES}/${name}`));
}

test("a dropped Faust program plays once its libraries are dropped, and so does its export", async (t) => {
  const user = await playing(t, SYNTH);
  await user.drop("tone.dsp", TONE);
  await user.shows("#problems", "stdfaust.lib");
  await dropLibraries(user);
  await user.hears(330, 0.25);
  await user.shows("#portrait-title", "Meters");
  assert.equal(await user.page.getByRole("slider", { name: "secret" }).count(), 0);
  await user.page.getByRole("button", { name: "louder" }).hover();
  await user.page.mouse.down();
  await user.hears(330, 0.5);
  await user.page.mouse.up();
  await user.hears(330, 0.25);

  const html = await user.download(() => user.press("Export page"));
  assert.match(html.toString(), /maths\.lib: LGPL/);
  const path = join(scratch, "faust.html");
  writeFileSync(path, html);
  const other = await visit(t);
  await other.page.goto(pathToFileURL(path).href);
  await other.play();
  await other.hears(330, 0.25);
});

test("a name that ends in .dsp makes the text Faust, in the editor too", async (t) => {
  const user = await playing(t, SYNTH);
  await user.write("process = sin(2 * 3.14159265 * ((+(0.01) : fmod(_, 1)) ~ _)) : /(4);");
  await user.page.locator(".cm-lintRange").first().waitFor();
  await user.page.locator("#name").fill("tone.dsp");
  await user.page.keyboard.press("Enter");
  await eventually(async () => assert.equal(await user.page.locator("#problems li, .cm-lintRange").count(), 0));
  await user.hears(0.01 * (await user.listen()).rate, 0.25);
  await user.write("process = 1, 2 : sin;");
  await user.shows("#problems", "2 outputs cannot feed 1 input");
});

test("a large Faust program compiles within the browser's stack", async (t) => {
  const user = await playing(t, SYNTH);
  await dropLibraries(user);
  await user.drop("modes.dsp", 'import("stdfaust.lib"); process = pm.churchBell_ui <: dm.zita_light;');
  await user.page.getByRole("button", { name: "gate" }).waitFor();
  await user.drop("keys.syn", 'import "stdfaust.lib" as faust; process = faust.os.osc(550) / 4;');
  await user.hears(550, 0.25);
});
