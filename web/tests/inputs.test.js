import assert from "node:assert/strict";
import { test } from "node:test";

import { amplitude, keyPitch, peak, sineWav } from "./support/signal.js";
import { eventually, link, playing, SYNTH, visit } from "./support/visit.js";

const HALF = "process = [_, _] / 2;";

function input(user) {
  return user.page.getByRole("combobox", { name: "Input" });
}

test("an effect is heard with one click, and each built-in sound repeats", async (t) => {
  const user = await playing(t, HALF);
  assert.equal(await input(user).inputValue(), "Drum loop");
  await eventually(async () => assert.ok(peak(await user.listen(1)) > 0.1));
  // The guitar's lowest string, and the voice's first note.
  for (const [name, key] of [
    ["Guitar", 40],
    ["Voice", 50],
  ]) {
    await input(user).selectOption(name);
    await eventually(async () => {
      const sound = await user.listen(4.2);
      const [own, between] = [key, key - 3].map((other) => amplitude(sound, 2 * keyPitch(other)));
      assert.ok(peak(sound) > 0.1 && peak(sound) < 0.5 && own > 3 * between, `${name}: ${own} ${between}`);
    });
  }
  await input(user).selectOption("None");
  await user.hearsSilence();
});

test("an example gets the input that suits it, and an instrument gets none", async (t) => {
  const user = await visit(t, link(SYNTH));
  assert.ok(await input(user).isHidden());
  await user.press("Examples");
  await user.page.getByRole("button", { name: /^vocoder/ }).click();
  await eventually(async () => assert.equal(await input(user).inputValue(), "Voice"));
});

test("a dropped file feeds an effect", async (t) => {
  const user = await playing(t, HALF);
  await user.drop("take 1.wav", sineWav(500));
  await user.shows("#toasts", "is now the input");
  await user.hears(500, 0.25);
  await user.press("Remove take 1.wav");
  await eventually(async () => assert.equal(await input(user).inputValue(), "Drum loop"));
});

test("a dropped file stands for its name in any folder, also in a link", async (t) => {
  const user = await playing(t, `process = loop_sample(sample("samples/kick.wav") + sample("samples/bell.wav")) / 4;`);
  await user.shows("#problems", "drop it on the page");
  await user.drop("kick.wav", sineWav(500));
  await user.drop("bell.wav", sineWav(500));
  await user.hears(500, 0.25);
  await eventually(async () => assert.equal(await user.page.locator("#problems li, .cm-lintRange").count(), 0));
  const other = await visit(t, await user.share());
  await other.play();
  await other.hears(500, 0.25);
});

test("the input comes back with the work, and after the microphone", async (t) => {
  const user = await visit(t, link(SYNTH));
  const hasInput = (name) => eventually(async () => assert.equal(await input(user).inputValue(), name));
  await user.press("Examples");
  await user.page.getByRole("button", { name: /^vocoder/ }).click();
  await user.write(`${await user.text()}// Mine.`);
  await user.saved();
  await user.reload();
  await hasInput("Voice");
  await user.drop("take 1.wav", sineWav(500));
  await hasInput("take 1.wav");
  await user.saved();
  await user.reload();
  await hasInput("take 1.wav");
  await user.press("Microphone");
  await hasInput("None");
  await user.press("Stop");
  await hasInput("take 1.wav");
});
