/** Random actions in several tabs, on the browser's own database. `SYNTONE_SEEDS` makes it search for longer. */

import assert from "node:assert/strict";
import { test } from "node:test";
import { fileURLToPath } from "node:url";
import { build } from "esbuild";

import { visit } from "./support/visit.js";

/** It runs in the page, and gives the first thing that went wrong. Each state is known by its name and text. */
async function actAtRandom(seed) {
  const { Autosave, newWork } = window.parts;
  let bits = seed * 7919 + 1;
  const below = (count) => (bits = (bits * 48271) % 2147483647) % count;
  // There are few texts, so that tabs often arrive at the same state.
  const anyText = () => `${seed}: ${below(25)}`;
  const stateOf = ({ layers: [{ name, text }] }) => `${name} ${text}`;

  let isFailing = false;
  const { put } = IDBObjectStore.prototype;
  IDBObjectStore.prototype.put = function (record) {
    if (isFailing) throw new DOMException("it is full", "QuotaExceededError");
    return put.call(this, record);
  };

  const left = new Set();
  const load = async (openId) => {
    const tab = { openId, isStock: () => false, warn: () => undefined, questions: 0 };
    tab.confirm = () => ++tab.questions % 2 === 0;
    tab.autosave = new Autosave(tab);
    const record = (await tab.autosave.own()) ?? (await tab.autosave.list()).at(0);
    tab.work = record ? tab.autosave.read(record) : newWork("a", anyText());
    tab.autosave.follow(tab.work, record);
    return tab;
  };
  /** Gives whether it went with no warning. */
  const close = async (tab) => {
    await tab.autosave.flush();
    const isSilent = !tab.autosave.hasUnsavedWork;
    if (isSilent) left.add(stateOf(tab.work));
    // A closed page runs no timer.
    tab.autosave.flush = () => undefined;
    return isSilent;
  };
  const leave = async (tab) => {
    const { questions } = tab;
    const outcome = await tab.autosave.leave();
    if (tab.questions === questions) left.add(stateOf(tab.work));
    return outcome !== "stay";
  };
  const edit = (tab) => {
    tab.work.layers[0].text = anyText();
    tab.autosave.changed();
    // It is not awaited, so that the tabs' saves overlap.
    if (below(2) === 0) tab.autosave.flush();
  };
  const open = async (tab, work, record) => {
    if (!(await leave(tab))) return;
    tab.work = work;
    tab.autosave.follow(work, record);
  };

  const tabs = [await load(null)];
  const actions = [
    edit,
    edit,
    edit,
    async (tab) => (await leave(tab)) && edit(tab),
    (tab) => open(tab, newWork("a", anyText())),
    async (tab) => {
      const records = await tab.autosave.list();
      const record = records[below(records.length + 1)];
      if (record) await open(tab, tab.autosave.read(record), record);
    },
    async () => tabs.push(await load(null)),
    async (tab) => tabs.length > 1 && close(tabs.splice(tabs.indexOf(tab), 1)[0]),
    async (tab) => {
      const isSilent = await close(tab);
      const reloaded = await load(tab.openId);
      tabs[tabs.indexOf(tab)] = reloaded;
      if (isSilent && stateOf(reloaded.work) !== stateOf(tab.work)) throw new Error("a reload gave another work");
    },
    () => (isFailing = below(4) === 0),
  ];
  try {
    for (let step = 0; step < 80; step++) await actions[below(actions.length)](tabs[below(tabs.length)]);
    isFailing = false;
    const witness = await load(null);
    for (const tab of tabs) await close(tab);
    const stored = (await witness.autosave.list()).map((record) => stateOf(record.work));
    if (new Set(stored).size < stored.length) return "a state is there twice";
    return [...left].find((text) => !stored.includes(text))?.concat(" is lost") ?? `kept ${left.size > 0}`;
  } finally {
    IDBObjectStore.prototype.put = put;
  }
}

async function pageWithAutosave(t) {
  const contents = 'export { Autosave } from "./autosave"; export { newWork } from "./work";';
  const resolveDir = fileURLToPath(new URL("../page/work", import.meta.url));
  const bundle = await build({ stdin: { contents, resolveDir }, bundle: true, globalName: "parts", write: false });
  const { page } = await visit(t);
  await page.addScriptTag({ content: bundle.outputFiles[0].text });
  return page;
}

test("every state that was left can be got back, whatever the tabs do", async (t) => {
  const page = await pageWithAutosave(t);
  for (let seed = 1; seed <= Number(process.env.SYNTONE_SEEDS ?? 12); seed++) {
    assert.equal(await page.evaluate(actAtRandom, seed), "kept true", `seed ${seed}`);
  }
});

test("the edits of one sitting share a record", async (t) => {
  const page = await pageWithAutosave(t);
  const texts = await page.evaluate(async () => {
    const autosave = new window.parts.Autosave({ openId: null, isStock: () => false });
    const work = window.parts.newWork("sitting", "0");
    autosave.follow(work);
    for (const text of ["1", "2", "3"]) {
      work.layers[0].text = text;
      await autosave.flush();
    }
    return (await autosave.list()).filter(({ title }) => title === "sitting").map((own) => own.work.layers[0].text);
  });
  assert.deepEqual(texts.sort(), ["0", "3"]);
});
