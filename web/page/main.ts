/** Loads the module, and opens the first work: a link's, this tab's, an exported page's, the last one, or an example. */

import { App, NEW_PATCH } from "./app";
import { asset, isEmbedded, textAsset } from "./assets";
import type { Shelf } from "./generated";
import { reason, Remote } from "./remote";
import { find, setText } from "./ui/dom";
import { warn } from "./ui/toasts";
import type { Autosave } from "./work/autosave";
import { isLink, readLink } from "./work/links";
import { autosaveThisTab } from "./work/tab";
import { newWork, readWork } from "./work/work";

const FIRST_EXAMPLE = "attractor.syn";

/** Says whether the address had one that could be opened. */
async function openLink(app: App): Promise<boolean> {
  const { hash } = location;
  if (!isLink(hash)) return false;
  // A reload of the page must bring back the edits, and not the link.
  history.replaceState(null, "", location.href.split("#")[0]);
  try {
    await app.open(await readLink(hash));
    return true;
  } catch (error) {
    warn(`The link cannot be opened: ${reason(error)}.`);
    return false;
  }
}

async function openUsual(app: App, autosave: Autosave, shelves: Shelf[]): Promise<void> {
  const [visit] = performance.getEntriesByType("navigation") as PerformanceNavigationTiming[];
  const isExport = isEmbedded("work.json");
  const own = isExport && visit?.type === "navigate" ? undefined : await autosave.own();
  const record = own ?? (isExport ? undefined : (await autosave.list()).at(0));
  const work = record && autosave.read(record);
  if (work) return app.open(work, record);
  if (isExport) return app.open(readWork(JSON.parse(await textAsset("work.json"))));
  const { name, text } =
    shelves[0].examples.find((example) => example.name === FIRST_EXAMPLE) ?? shelves[0].examples[0];
  return app.open(newWork(name, text));
}

async function start(): Promise<void> {
  const [bytes, script, worklet] = await Promise.all([asset("syntone.wasm"), asset("worker.js"), asset("worklet.js")]);
  const module = await WebAssembly.compile(bytes);
  const builder = new Remote(script, module);
  const server = new Remote(script, module);
  const shelves = await builder.ask({ ask: "examples" });
  const autosave = autosaveThisTab([NEW_PATCH, ...shelves.flatMap((shelf) => shelf.examples)]);
  const app = new App({ builder, server, programs: { module: bytes, worklet }, shelves, autosave });
  if (!(await openLink(app))) await openUsual(app, autosave, shelves);
  addEventListener("hashchange", () => void openLink(app));
  find("app").inert = false;
  find<HTMLButtonElement>("play").disabled = false;
  find("loading").hidden = true;
  if (!isEmbedded("work.json") && "serviceWorker" in navigator) {
    // Without it, the page still works while there is a network.
    navigator.serviceWorker.register("offline.js").catch(() => undefined);
  }
}

start().catch((error: unknown) => {
  const needs = "It needs a web server, and a browser of 2024 or later.";
  setText(find("loading"), `Syntone cannot start: ${reason(error)}. ${needs}`);
});
