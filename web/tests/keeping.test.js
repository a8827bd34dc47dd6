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

test("a song outlasts a second tab that writes over it, and the entries differ", async (t) => {
  const first = await visit(t, link(MINE));
  await stores(first, MINE);
  const second = await first.newTab();
  await second.write("process = 0.2;");
  await stores(second, "process = 0.2;");
  await first.page.close();
  await reopen(second, `with ${MINE}`);
  await second.shows(".cm-content", MINE);
  assert.equal((await records(second)).length, 2);
});

test("each tab comes back with its own work", async (t) => {
  const first = await visit(t, link(MINE));
  await stores(first, MINE);
  const second = await first.newTab(link("process = 0.2;"));
  await stores(second, "process = 0.2;");
  await first.reload();
  await second.reload();
  assert.deepEqual([await first.text(), await second.text()], [MINE, "process = 0.2;"]);
});

test("any change makes an example the user's work", async (t) => {
  const user = await visit(t);
  await user.page.getByLabel("Tempo").selectText();
  await user.page.keyboard.type("77");
  await user.page.keyboard.press("Enter");
  await user.go(link(MINE));
  await user.shows(".cm-content", MINE);
  await reopen(user, "attractor");
  await eventually(async () => assert.equal(await user.page.getByLabel("Tempo").inputValue(), "77"));
});

test("removing a layer of a link, or removing or replacing a file, can be undone", async (t) => {
  const user = await visit(t, released("web-link-1.txt"));
  await user.press("Remove layer 3");
  await user.press("Undo");
  await user.page.getByRole("button", { name: "Layer 3: muted" }).waitFor();

  await user.go(link('process = play_sample(sample("tone.wav"), metronome(2hz));'));
  await user.shows(".cm-content", "tone.wav");
  await user.drop("tone.wav", sineWav(500));
  await user.press("Remove tone.wav");
  await user.press("Undo");
  await user.shows("#files", "tone.wav");
  await user.drop("tone.wav", sineWav(900));
  await user.press("Undo");
  await user.page.getByRole("button", { name: "Undo" }).waitFor({ state: "hidden" });
  await eventually(async () =>
    assert.equal(
      (await records(user)).filter(({ work }) => work.files[0]?.path === "tone.wav" && work.layers.length === 1).length,
      2,
    ),
  );
  await user.play();
  await user.hears(500, 0.5);
});

test("when the storage fails, it asks before the work goes, and claims nothing", async (t) => {
  const user = await visit(t);
  await user.page.evaluate(() => {
    IDBObjectStore.prototype.put = () => {
      throw new DOMException("it is full", "QuotaExceededError");
    };
    window.questions = [];
    window.confirm = (question) => window.questions.push(question) > 1;
  });
  await user.write(MINE);
  for (const [count, shown] of [
    [1, MINE],
    [2, "bell"],
  ]) {
    await user.press("Examples");
    await user.page.getByRole("button", { name: /^bells/i }).click();
    await user.page.waitForFunction((count) => window.questions.length === count, count);
    await user.shows(".cm-content", shown);
  }
  assert.doesNotMatch(await user.page.locator("#toasts").innerText(), /is kept/);
});

test("it asks the browser to keep the storage, once there is work in it", async (t) => {
  const user = await visit(t);
  await user.page.evaluate(() => {
    navigator.storage.persist = async () => (window.wasAsked = true);
  });
  await user.write(MINE);
  await user.page.waitForFunction(() => window.wasAsked);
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
  const second = await user.newTab();
  await second.shows("#toasts", "a newer Syntone made it");
  await second.write(MINE);
  await stores(user, MINE);
  assert.deepEqual(
    (await records(user)).find(({ id }) => id === "later"),
    later,
  );
});

test("with the site's data blocked, it plays, and says that it cannot keep work", async (t) => {
  const user = await visit(t);
  await user.page.addInitScript(() => {
    const get = () => {
      throw new DOMException("Access is denied.", "SecurityError");
    };
    for (const name of ["sessionStorage", "indexedDB"]) Object.defineProperty(window, name, { get });
  });
  await user.page.reload();
  await user.shows("#toasts", "cannot keep your work (Access is denied)");
  await user.write("process = sine(500) / 4;");
  await user.play();
  await user.hears(500, 0.25);
});

test("a new name makes an example the user's work", async (t) => {
  const user = await visit(t);
  await user.page.locator("#name").fill("my bass");
  await user.page.locator("#name").press("Enter");
  await user.press("Examples");
  await user.page.getByRole("button", { name: /^vocoder/ }).click();
  await user.shows("#toasts", "is kept under Your work");
});
