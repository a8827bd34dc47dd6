/** The page's other files, which lie beside it, or in an exported page within it. */

import { fromBase64, gunzip } from "./work/bytes";

/** What the script loads. An export holds these, the script and the styles. */
export const ASSETS = ["syntone.wasm", "worker.js", "worklet.js", "manual.json", "index.html"] as const;
export type AssetName = (typeof ASSETS)[number] | "page.js" | "page.css" | "work.json";

export function isEmbedded(name: AssetName): boolean {
  return document.getElementById(`asset-${name}`) !== null;
}

export async function asset(name: AssetName): Promise<Uint8Array<ArrayBuffer>> {
  const embedded = document.getElementById(`asset-${name}`);
  if (embedded) return gunzip(fromBase64(embedded.textContent));
  const response = await fetch(name);
  if (!response.ok) throw new Error(`the server answered ${response.status} for ${name}`);
  return new Uint8Array(await response.arrayBuffer());
}

export async function textAsset(name: AssetName): Promise<string> {
  return new TextDecoder().decode(await asset(name));
}
