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

/** A note is this level for as long as its key is down. */
const HOLD = "voice keys { gate * (note - 59) / 16 }\nprocess = keys;";

function levels({ samples }) {
  return [...new Set(samples)].map((sample) => 16 * sample).sort();
}

test("Stop with a key down ends that note in the loop, also after a reload of the page", async (t) => {
  const user = await playing(t, HOLD);
  await user.press("Loop");
  await user.page.keyboard.press("KeyA", { delay: 100 });
  await user.listen(0.2);
  await user.page.keyboard.down("KeyS");
  await user.listen(0.2);
  await user.press("Stop");
  await user.shows("#play", "Play");
  await user.page.keyboard.up("KeyS");
  for (const again of [() => undefined, () => user.reload()]) {
    await again();
    await user.play();
    await user.listen(2);
    // A drone would add to the first note, and fill the rest.
    await eventually(async () => assert.deepEqual(levels(await user.listen(2)), [0, 1, 3]));
  }
});

test("overdubs are undone one by one, while the loop plays or after Stop", async (t) => {
  const user = await playing(t, HOLD);
  const hearsKeys = (keys) =>
    eventually(async () => {
      const heard = levels(await user.listen(2)).reduce((all, level) => all | level, 0);
      assert.equal(heard, keys);
    });
  await user.press("Loop");
  await user.page.keyboard.press("KeyA", { delay: 50 });
  await user.listen(0.3);
  await user.press("Close loop");
  // The levels are 1, 2 and 4.
  for (const key of ["KeyW", "KeyE"]) {
    await user.press("Overdub");
    await user.shows("#loop", "Done");
    await user.page.keyboard.press(key, { delay: 50 });
    await user.press("Done");
  }
  await hearsKeys(1 + 2 + 4);
  await user.press("Undo overdub");
  await hearsKeys(1 + 2);
  await user.page.getByRole("button", { name: "Undo", exact: true }).click();
  await hearsKeys(1 + 2 + 4);
  await user.press("Undo overdub");
  await hearsKeys(1 + 2);
  await user.press("Stop");
  await user.play();
  await user.press("Undo overdub");
  await hearsKeys(1);
  assert.ok(await user.page.locator("#undo-overdub").isHidden());
});

test("a first round that a reload of the page cuts short is a loop", async (t) => {
  const user = await playing(t, HOLD);
  await user.press("Loop");
  await user.page.keyboard.press("KeyA", { delay: 50 });
  await user.listen(0.2);
  await user.saved();
  await user.reload();
  await user.play();
  await eventually(async () => assert.ok(levels(await user.listen(2)).includes(1)));
});

test("once no loop has a note, the next one has its own length", async (t) => {
  const user = await playing(t, click(0.25));
  await user.press("Loop");
  await user.page.keyboard.press("KeyA");
  await user.listen(0.2);
  await user.press("Close loop");
  await user.press("Add layer");
  await user.page.keyboard.press("Escape");
  await user.press("Loop");
  await user.press("Done");
  await user.press("Remove layer 1");
  await eventually(async () => assert.equal(await user.page.locator("#layers li").count(), 1));
  await user.press("Loop");
  await user.shows("#loop-hint", "begins with your first note");
});

test("an example brings its tempo, unless the user has set one", async (t) => {
  const user = await playing(t, SYNTH);
  const tempo = user.page.getByRole("spinbutton", { name: "Tempo" });
  const tempoOf = async (name, expected) => {
    await user.press("Examples");
    await user.page.getByRole("button", { name: new RegExp(`^${name}`) }).click();
    await user.shows("#layers", name.replace(" ", "_"));
    await user.listen(0.5);
    await eventually(async () => assert.equal(await tempo.inputValue(), expected));
  };
  await tempoOf("drum machine", "108");
  await tempoOf("organ", "120");
  await tempo.selectText();
  await user.page.keyboard.type("90");
  await tempo.press("Enter");
  await tempoOf("drum machine", "90");
});
