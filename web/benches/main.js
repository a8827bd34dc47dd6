// @ts-check
/** Syntone beside `@grame/faustwasm`, in Chromium. `docs/performance.md` gives the method and the results. */

import { readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { build } from "esbuild";
import { chromium } from "playwright-core";

const SYNTHS = ["subtractive", "fm", "organ", "vanderpol", "string", "ladder"];
const ORIGIN = "http://localhost/";
/** @type {Record<string, URL>} */
const FOLDERS = {
  built: new URL("../../target/web/", import.meta.url),
  faust: new URL("../node_modules/@grame/faustwasm/", import.meta.url),
  benches: new URL("../../benches/faust/", import.meta.url),
};

const entryPoints = [fileURLToPath(new URL("race.ts", import.meta.url))];
const external = ["fs", "fs/promises", "url", "path", "module"];
const { outputFiles } = await build({ entryPoints, bundle: true, format: "esm", external, write: false });
const browser = await chromium.launch({ executablePath: process.env.CHROMIUM ?? "/usr/bin/chromium" });
const page = await browser.newPage();
await page.route(`${ORIGIN}**`, (route) => {
  const [folder, ...path] = route.request().url().slice(ORIGIN.length).split("/");
  // These headers give the page a fine clock.
  const headers = { "cross-origin-opener-policy": "same-origin", "cross-origin-embedder-policy": "require-corp" };
  if (folder === "race.js") return route.fulfill({ contentType: "text/javascript", body: outputFiles[0].text });
  if (folder in FOLDERS) return route.fulfill({ body: readFileSync(new URL(path.join("/"), FOLDERS[folder])) });
  return route.fulfill({ contentType: "text/html", headers, body: "" });
});
await page.goto(ORIGIN);

console.log(`Chromium ${browser.version()}\n`);
console.log("| Patch | Syntone, ns a frame | Faust | Difference | Speed (quartiles) | Compile, ms | Faust |");
console.log("|---|---|---|---|---|---|---|");
let product = 1;
for (const name of SYNTHS) {
  /** @type {import("./race").Result} */
  const result = await page.evaluate(`import("/race.js").then(({ race }) => race("${name}"))`);
  const [low, speed, high] = result.speeds.map((own) => own.toFixed(2));
  const times = result.nanoseconds.map((own) => own.toFixed(0)).join(" | ");
  const compiles = `${result.compiles[0].toFixed(1)} | ${result.compiles[1].toFixed(0)}`;
  console.log(`| ${name} | ${times} | ${result.difference} | **${speed}×** (${low}–${high}) | ${compiles} |`);
  product *= result.speeds[1];
}
console.log(`\nGeometric mean: **${(product ** (1 / SYNTHS.length)).toFixed(2)}×**`);
await browser.close();
