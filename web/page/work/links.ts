/** Links that hold a patch or a whole work. Both forms are released, and must always open. */

import { fromBase64, gunzip, gzip, toBase64 } from "./bytes";
import { DEFAULT_TEMPO, newWork, readWork, toJson, type Work } from "./work";

const PLAIN = "#patch=";
/** A plain link holds no name, so its patch gets this one. */
const PLAIN_NAME = "patch.syn";
const COMPRESSED = "#z1=";
/** Chat programs cut links not far beyond this. */
const LONGEST_PLAIN = 2000;
/** Firefox opens none that is longer. */
const LONGEST = 1_000_000;
const MOST_UNPACKED_BYTES = 32 << 20;

export function isLink(hash: string): boolean {
  return /^#(patch|z\d+)=/.test(hash);
}

/** An error's message says what is wrong with it. */
export async function readLink(hash: string): Promise<Work> {
  if (!hash.startsWith(PLAIN) && !hash.startsWith(COMPRESSED)) throw new Error("a newer Syntone made it");
  let json: unknown;
  try {
    if (hash.startsWith(PLAIN)) return newWork(PLAIN_NAME, decodeURIComponent(hash.slice(PLAIN.length)));
    const bytes = fromBase64(hash.slice(COMPRESSED.length).replaceAll("-", "+").replaceAll("_", "/"));
    json = JSON.parse(new TextDecoder().decode(await gunzip(bytes, MOST_UNPACKED_BYTES)));
  } catch {
    throw new Error("it is cut short, or its encoding is broken");
  }
  return readWork(json);
}

/** The mark at the end of a sentence, or a bracket around the link, would otherwise be taken for a part of it. */
function encode(text: string): string {
  return new URLSearchParams({ text }).toString().slice("text=".length).replaceAll("+", "%20");
}

/** The part from the `#` on. */
export async function writeLink(work: Work): Promise<string> {
  const [{ name, text, settings, events }, ...others] = work.layers;
  const plain = PLAIN + encode(text);
  const extras = others.length + settings.length + events.length + work.files.length;
  const isOnlyText = extras === 0 && work.tempo === DEFAULT_TEMPO && name === PLAIN_NAME;
  if (isOnlyText && plain.length <= LONGEST_PLAIN) return plain;
  const base64 = toBase64(await gzip(toJson(work)));
  if (base64.length > LONGEST) throw new Error("its files are too large for a link; use Export page");
  return COMPRESSED + base64.replaceAll("+", "-").replaceAll("/", "_").replaceAll("=", "");
}
