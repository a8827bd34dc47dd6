import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";

import { keyPitch, sineWav } from "./support/signal.js";
import { eventually, link, playing, visit } from "./support/visit.js";

const MINE = "process = 0.25 * sine(330hz);";

function released(name) {
  return readFileSync(new URL(`../../tests/released/${name}`, import.meta.url), "utf8").trim();
}

/** Puts a record into the browser's database if one is given, and gives all that are there. */
function records(user, added) {
  return user.page.evaluate(async (added) => {
    const done = (request) => new Promise((resolve) => (request.onsuccess = () => resolve(request.result)));
    const works = (await done(indexedDB.open("syntone"))).transaction("works", "readwrite").objectStore("works");
    for (const file of added?.work.files ?? []) file.bytes = new Uint8Array(file.bytes);
    if (added) works.put(added);
    return done(works.getAll());
  }, added);
}

function stores(user, text) {
  return eventually(async () => assert.ok((await records(user)).some(({ work }) => work.layers?.[0].text === text)));
}

async function reopen(user, title) {
  await user.press("Your work");
  await user.page.locator("#works .entry", { hasText: title }).click();
}

test("a reload keeps the text, the last good patch, the controls and the files", async (t) => {
  const good = 'param level = 1 in 0.2..1;\nprocess = level * play_sample(sample("tone.wav"), metronome(2hz));';
  const user = await playing(t, good);
  await user.drop("tone.wav", sineWav(500));
  await user.page.getByRole("slider").press("Home");
  await user.write("process = unfinished");
  await stores(user, "process = unfinished");
  await user.reload();
  assert.equal(await user.text(), "process = unfinished");
  await user.play();
  await user.hears(500, 0.1);
});

test("neither an example nor a link destroys work", async (t) => {
  const user = await visit(t, link("process = 0;"));
  await user.write(MINE);
  await user.page.getByLabel("Name of the patch").selectText();
  await user.page.keyboard.type("my tone\n");
  await user.press("Examples");
  await user.page.getByRole("button", { name: /^bells/i }).click();
  await user.shows(".cm-content", "bell");
  await user.go(link("process = 0.5;"));
  await user.shows(".cm-content", "0.5");
  await reopen(user, "my tone");
  await user.shows(".cm-content", MINE);
});

test("two tabs do not overwrite each other", async (t) => {
  const first = await visit(t, link("process = 0;"));
  await first.write(MINE);
  await stores(first, MINE);
  const second = await first.newTab();
  await second.shows(".cm-content", MINE);
  await second.write("process = 0.2;");
  await stores(second, "process = 0.2;");
  await first.write("process = 0.1;");
  await stores(first, "process = 0.1;");
  await stores(first, "process = 0.2;");
});

/** The first layer holds A3 at a level that was set to 0.2, and the second plays a sample of 500 Hz. The third is muted. */
async function playsReleasedWork(user) {
  await user.page.getByRole("button", { name: "Layer 3: muted" }).waitFor();
  assert.equal(await user.page.getByLabel("Tempo").inputValue(), "90");
  assert.equal(await user.text(), "process = unfinished");
  await user.play();
  await user.hears(keyPitch(57), 0.2);
  // Straight lines between 16 samples of a cycle lose a little of its level.
  await user.hears(500, 0.25 * (Math.sin(Math.PI / 16) / (Math.PI / 16)) ** 2);
  await user.hears(1000, 0);
  await user.press("Mute layer 3");
  await user.hears(1000, 0.1);
}

test("a stored work of version 1 opens", async (t) => {
  const user = await visit(t);
  await records(user, JSON.parse(released("web-work-1.json")));
  await reopen(user, "held + sampler + muted");
  await playsReleasedWork(user);
});

test("a compressed link of version 1 opens", async (t) => {
  await playsReleasedWork(await visit(t, released("web-link-1.txt")));
});

test("a work from a later release gets a message, and is left as it is", async (t) => {
  const user = await visit(t);
  const later = { id: "later", revision: "1", saved: 1e14, title: "Later", isOwn: true, work: { version: 99 } };
  await records(user, later);
  await user.reload();
  await user.shows("#toasts", "a newer Syntone made it");
  await user.write(MINE);
  await stores(user, MINE);
  assert.deepEqual(
    (await records(user)).find(({ id }) => id === "later"),
    later,
  );
});
