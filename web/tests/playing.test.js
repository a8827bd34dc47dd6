import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { test } from "node:test";

import { keyPitch, midiFile, near, peak, pitch, sineWav } from "./support/signal.js";
import { eventually, link, MICROPHONE_HERTZ, playing, SYNTH, visit } from "./support/visit.js";

const TYPED = (0.5 * 100) / 127;

test("a link plays its pitch, and nothing before Play", async (t) => {
  const user = await visit(t, link("process = 0.25 * sine(330hz); // 100% ♪"));
  await user.page.keyboard.press("KeyA");
  await user.shows("#toasts", "Press Play first");
  assert.equal(await user.now(), 0);
  await user.play();
  near(pitch(await user.hears(330, 0.25)), 330, 0.01);
});

test("the computer's keys play by their places, but not in the editor", async (t) => {
  const user = await playing(t, SYNTH);
  const { keyboard } = user.page;
  await keyboard.down("KeyH");
  await user.hears(440, TYPED);
  await keyboard.press("KeyX");
  await keyboard.up("KeyH");
  await user.hearsSilence();
  // On a French keyboard, Q is where A is.
  await user.page.dispatchEvent("body", "keydown", { code: "KeyA", key: "q" });
  await user.hears(keyPitch(72), TYPED);
  await user.page.dispatchEvent("body", "keyup", { code: "KeyA", key: "q" });
  await user.hearsSilence();
  await user.write(`${SYNTH}// `);
  await keyboard.down("KeyH");
  assert.equal(peak(await user.listen(0.5)), 0);
});

test("the piano plays under the mouse", async (t) => {
  const user = await playing(t, SYNTH);
  await user.page.locator('.key[data-note="61"]').hover();
  await user.page.mouse.down();
  await eventually(async () => near(pitch(await user.listen()), keyPitch(61), 0.05));
  await user.page.mouse.up();
  await user.hearsSilence();
});

test("a MIDI keyboard that is plugged in plays and turns a knob, and its notes end when it is pulled out", async (t) => {
  const user = await playing(t, `param level = 1 in 0..1 with cc = 74;\n${SYNTH.replace("= keys", "= level * keys")}`);
  await user.press("Use MIDI");
  await user.shows("#midi", "none");
  const port = await user.page.evaluateHandle(() => window.plugIn("Keys"));
  await port.evaluate(({ send }) => send([0x93, 57, 127]));
  await user.hears(220, 0.5);
  await port.evaluate(({ send }) => send([0xb3, 74, 32]));
  await user.hears(220, (0.5 * 32) / 127);
  await user.page.locator('[role="slider"][aria-valuenow="25"]').waitFor();
  await port.evaluate(({ pullOut }) => pullOut());
  await user.hearsSilence();
});

test("a dropped MIDI file plays, and a damaged one gets a message", async (t) => {
  const user = await playing(t, SYNTH);
  await user.drop("broken.mid", "MThd");
  await user.shows("#toasts", "The MIDI file cannot be read");
  await user.drop("tune.mid", midiFile(81));
  await user.hears(880, 0.5);
  await user.press("End the MIDI file");
  await user.hearsSilence();
});

test("a dropped sample, scale and import are used", async (t) => {
  const user = await playing(t, 'process = play_sample(sample("tone.wav"), metronome(2hz));');
  await user.shows("#problems", "drop it on the page");
  await user.drop("tone.wav", sineWav(500, 22050));
  await user.hears(500, 0.5);

  await user.drop("thirds.scl", "! thirds\nThirds\n3\n400.0\n800.0\n2/1\n");
  await user.drop("main.syn", 'import "part.syn";\nprocess = quiet(sine(tuning[61]));');
  await user.shows("#problems", "part.syn");
  await user.drop("part.syn", 'tuning = scala("thirds.scl");\nfn quiet(x) { 0.1 * x }');
  await user.hears(keyPitch(64), 0.1);
});

test("the microphone is heard once the user asks for it", async (t) => {
  const user = await visit(t, link("fn process(x) { 0.5 * x }"));
  await user.page.getByRole("combobox", { name: "Input" }).selectOption("None");
  await user.play();
  assert.equal(peak(await user.listen(0.5)), 0);
  await user.press("Microphone");
  await user.hears(MICROPHONE_HERTZ, 0.25);
  await user.press("Microphone");
  await user.hearsSilence();
});

test("knobs, menus and switches work from the keyboard", async (t) => {
  const user = await playing(
    t,
    `param hertz = 200hz in 100hz..1khz;
    param size = "small" in ["small", "large"];
    param on = true;
    process = (if on then 0.1 + 0.2 * size else 0) * sine(hertz);`,
  );
  const { page } = user;
  await user.hears(200, 0.1);
  await page.getByRole("slider", { name: "hertz" }).press("End");
  await user.hears(1000, 0.1);
  await page.keyboard.press("Enter");
  await page.keyboard.type("0.6khz\n");
  await user.hears(600, 0.1);
  await page.getByRole("combobox", { name: "size" }).press("ArrowDown");
  await user.hears(600, 0.3);
  await page.getByRole("switch", { name: "on" }).press("Space");
  await user.hearsSilence();
});

test("the limiter is on", async (t) => {
  const user = await playing(t, "process = 1000 * sine(200hz);");
  await user.hears(200, 0.25);
  assert.ok(peak(await user.since(0)) <= 1);
});

test("every example plays, from the menu or, if it is for the board, dropped", async (t) => {
  const folder = new URL("../../examples/", import.meta.url);
  const paths = readdirSync(folder, { recursive: true }).filter((path) => path.endsWith(".syn"));
  assert.ok(paths.length > 30);
  const user = await visit(t);
  const { page } = user;
  for (const path of paths) {
    const text = readFileSync(new URL(path, folder), "utf8");
    if (path.includes("/")) {
      await user.drop("board.syn", text);
    } else {
      await user.press("Examples");
      await page.locator("#examples").getByText(path.slice(0, -4).replace("_", " "), { exact: true }).click();
    }
    await user.shows(".cm-line", text.split("\n")[0]);
    await user.play();
    const mark = await user.now();
    await page.getByRole("application").press("KeyA", { delay: 200 });
    await eventually(async () => assert.ok(peak(await user.since(mark)) > 0.02, `${path} is silent`));
    assert.equal(await page.locator("#problems").textContent(), "", path);
    await user.press("Stop");
    await page.waitForFunction(() => window.context.state === "closed");
  }
});

test("a kit's keys come under the hand", async (t) => {
  const user = await playing(t, SYNTH.replace("keys {", "keys with keys = [35, 36, 38, 42] {"));
  await user.page.keyboard.down("KeyA");
  await user.hears(keyPitch(36), TYPED);
});

test("a dropped file that is of no use gets a message", async (t) => {
  const user = await visit(t);
  for (const name of ["picture.png", "other.html"]) {
    await user.drop(name, "no sound");
    await user.shows("#toasts", `${name} cannot be read`);
  }
  assert.equal(await user.page.locator("#files").textContent(), "");
});

test("notes end when a menu takes the keyboard", async (t) => {
  const user = await playing(
    t,
    `param size = "small" in ["small", "large"];\n${SYNTH.replace("= keys", "= keys + 0 * size")}`,
  );
  const { page } = user;
  for (const open of [() => page.dispatchEvent("body", "contextmenu"), () => page.getByRole("combobox").click()]) {
    await page.keyboard.down("KeyH");
    await user.hears(440, TYPED);
    await open();
    await user.hearsSilence();
    await page.keyboard.up("KeyH");
  }
});

test("a note lasts while a key or the mouse holds it", async (t) => {
  const user = await playing(t, SYNTH);
  await user.page.keyboard.down("KeyJ");
  await user.page.locator('.key[data-note="71"]').click();
  await user.listen();
  await user.hears(keyPitch(71), TYPED);
  await user.page.keyboard.up("KeyJ");
  await user.hearsSilence();
});

test("the sound comes back after the browser has suspended it", async (t) => {
  const user = await playing(t, "process = 0.25 * sine(330hz);");
  await user.page.evaluate(() => window.context.suspend());
  await user.listen(1);
  await user.hears(330, 0.25);
});

test("a letter that is held while a menu opens picks nothing in it", async (t) => {
  const user = await playing(t, `param wave = "tri" in ["tri", "saw", "sine"]; process = wave / 4;`);
  const { keyboard } = user.page;
  const menu = user.page.getByRole("combobox", { name: "wave" });
  await keyboard.down("KeyS");
  await menu.click();
  await user.listen(0.5);
  // The key repeats.
  await keyboard.down("KeyS");
  await keyboard.up("KeyS");
  await keyboard.press("Enter");
  assert.equal(peak(await user.listen(0.5)), 0);
  assert.equal(await menu.inputValue(), "tri");
});

test("a knob refuses a value in a unit that it does not have", async (t) => {
  const user = await playing(
    t,
    "param gain = -12dB in -60dB..12dB; param level = 1 in 0..4; process = gain * level * sine(330hz);",
  );
  for (const [name, message] of [
    ["gain", "give it in dB"],
    ["level", "is not a frequency"],
  ]) {
    await user.page.getByRole("slider", { name }).press("Enter");
    await user.page.keyboard.type("3 Hz\n");
    await user.shows("#toasts", message);
  }
  await user.hears(330, 10 ** (-12 / 20));
});
