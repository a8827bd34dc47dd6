/** The whole page with a work, as one HTML file. */

import { asset, type AssetName, ASSETS, textAsset } from "../assets";
import { fromBase64, gunzip, gzip, toBase64 } from "./bytes";
import { readWork, toJson, type Work, workTitle } from "./work";

/** Everything goes in as base64 or as a text node, so no text of the user's can be taken for markup. */
export async function exportPage(work: Work, licences: string[]): Promise<Blob> {
  const page = new DOMParser().parseFromString(await textAsset("index.html"), "text/html");
  const embed = async (name: AssetName, contents: Uint8Array<ArrayBuffer> | string): Promise<void> => {
    const element = page.createElement("script");
    element.type = "application/gzip";
    element.id = `asset-${name}`;
    element.textContent = toBase64(await gzip(contents));
    page.body.append(element);
  };
  const inline = async (selector: string, attribute: string, name: AssetName, type: string): Promise<void> => {
    const own = document.querySelector(selector)?.getAttribute(attribute) ?? "";
    const url = own.startsWith("data:") ? own : `data:${type};charset=utf-8;base64,${toBase64(await asset(name))}`;
    page.querySelector(selector)?.setAttribute(attribute, url);
  };
  page.title = `${workTitle(work)} · Syntone`;
  if (licences.length > 0) {
    const notice = Object.assign(page.createElement("pre"), { id: "faust-licences", hidden: true });
    notice.textContent = ["This page carries Faust files, which declare these licences:", ...licences].join("\n");
    page.body.append(notice);
  }
  await inline("#script", "src", "page.js", "text/javascript");
  await inline("#styles", "href", "page.css", "text/css");
  for (const name of ASSETS) await embed(name, await asset(name));
  await embed("work.json", toJson(work));
  return new Blob(["<!doctype html>\n", page.documentElement.outerHTML], { type: "text/html" });
}

/** None of the page is run or shown. */
export async function readExport(html: string): Promise<Work> {
  const base64 = /id="asset-work\.json">([\w+/=]+)</.exec(html)?.[1];
  if (base64 === undefined) throw new Error("Syntone did not export it");
  return readWork(JSON.parse(new TextDecoder().decode(await gunzip(fromBase64(base64)))));
}
