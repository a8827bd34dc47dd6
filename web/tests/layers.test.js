import assert from "node:assert/strict";
import { test } from "node:test";

import { near, peak, rises } from "./support/signal.js";
import { eventually, playing, SYNTH } from "./support/visit.js";

/** A note is one sample of this height, by which the layers are told apart. */
const click = (height) => `voice keys { if trigger then ${height} else 0.0 }\nprocess = keys;`;

function clicks({ samples }, height) {
  return [...samples.keys()].filter((frame) => Math.abs(samples[frame] - height) < 1e-4);
}

function gaps(frames) {
  return new Set(frames.slice(1).map((frame, index) => frame - frames[index]));
}

/** Gives the length of the loop, and the frames from the first layer's click to the second's. */
async function measure(user) {
  const sound = await eventually(async () => {
    const sound = await user.listen(5);
    assert.ok(clicks(sound, 0.25).length > 2 && clicks(sound, -0.5).length > 2);
    return sound;
  });
  const [first, second] = [clicks(sound, 0.25), clicks(sound, -0.5)];
  assert.equal(gaps(first).size, 1);
  assert.deepEqual(gaps(second), gaps(first));
  return { length: first[1] - first[0], offset: second.find((frame) => frame > first[0]) - first[0] };
}

test("two layers with different patches loop together without drifting, also after a reload of the page", async (t) => {
  const user = await playing(t, click(0.25));
  const { page } = user;
  await user.press("Loop");
  await page.keyboard.press("KeyA");
  await user.listen(0.3);
  await user.press("Close loop");
  await user.press("Add layer");
  await page.keyboard.press("Escape");
  await user.write(click(-0.5));
  await page.keyboard.press("Control+Enter");
  await user.press("Loop");
  await page.keyboard.press("KeyS");
  await user.press("Done");
  const before = await measure(user);
  assert.deepEqual(await measure(user), before);

  await user.reload();
  await user.play();
  assert.deepEqual(await measure(user), before);

  await user.press("Mute layer 2");
  await eventually(async () => near(peak(await user.listen(2)), 0.25, 1e-4));
  await user.press("Mute layer 2");
  await user.press("Remove layer 1");
  await eventually(async () => assert.deepEqual(rises(await user.listen(2), 0.1), []));
  assert.deepEqual(gaps(clicks(await user.listen(4), -0.5)), new Set([before.length]));
});

test("Stop closes the first loop, and clearing it keeps a copy", async (t) => {
  const user = await playing(t, click(0.25));
  await user.press("Loop");
  await user.page.keyboard.press("KeyA");
  await user.listen(0.3);
  await user.press("Stop");
  await user.play();
  await user.press("Clear loop");
  await user.press("Your work");
  await user.page.locator("#works .entry", { hasNotText: "Open now" }).click();
  await user.play();
  await eventually(async () => assert.ok(clicks(await user.listen(2), 0.25).length > 1));
});

test("a layer that is left with the wheel up is in tune again", async (t) => {
  const user = await playing(t, SYNTH);
  await user.press("Use MIDI");
  await user.shows("#midi", "none");
  const port = await user.page.evaluateHandle(() => window.plugIn("Keys"));
  await port.evaluate(({ send }) => send([0xe0, 127, 127]));
  await user.press("Add layer");
  await user.page.keyboard.press("Escape");
  await user.press("Layer 1: patch");
  await port.evaluate(({ send }) => send([0x90, 69, 127]));
  await user.hears(440, 0.5);
});
