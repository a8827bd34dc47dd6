/** Tells what each of some dropped files is for. */

import { withoutVorbis } from "../audio/wav";
import { reason, type Remote } from "../remote";
import { toUtf8 } from "./bytes";
import { readExport } from "./export";
import type { File as WorkFile, Work } from "./work";

const MOST_BYTES = 100 << 20;

export interface Sorted {
  /** To be opened. */
  patch?: { name: string; text: string };
  /** That of an exported page. */
  work?: Work;
  tune?: Uint8Array;
  /** For patches to read. */
  files: WorkFile[];
  refusals: string[];
}

export function isAudio(path: string): boolean {
  return !/\.(syn|dsp|lib|scl|kbm)$/i.test(path);
}

/** A dropped file has no folder, so it stands for its name in any. */
export function namesFile(text: string, path: string): boolean {
  return text.includes(`"${path}"`) || text.includes(`/${path}"`);
}

/** A `.syn` or `.dsp` file is an import if another of them names it, or one of the texts that are open. */
export async function sortFiles(dropped: File[], openTexts: string[], builder: Remote): Promise<Sorted> {
  const sorted: Sorted = { files: [], refusals: [] };
  const patches: (WorkFile & { text: string })[] = [];
  for (const file of dropped) {
    try {
      if (file.size > MOST_BYTES) throw new Error(`it is larger than ${MOST_BYTES >> 20} MiB`);
      const path = file.name.normalize();
      const bytes = await withoutVorbis(new Uint8Array(await file.arrayBuffer()));
      if (/\.(midi?|kar|rmi)$/i.test(path)) sorted.tune = bytes;
      else if (/\.(syn|dsp)$/i.test(path))
        patches.push({ path, bytes, text: await builder.ask({ ask: "decodeText" }, toUtf8(bytes)) });
      else if (/\.html?$/i.test(path)) sorted.work = await readExport(await file.text());
      else {
        if (isAudio(path)) await builder.ask({ ask: "checkAudio" }, bytes);
        sorted.files.push({ path, bytes });
      }
    } catch (error) {
      const why = error instanceof DOMException ? "it is a folder, or it has gone" : reason(error);
      sorted.refusals.push(`${file.name} cannot be read: ${why}.`);
    }
  }
  const texts = [...openTexts, ...patches.map(({ text }) => text)];
  for (const { path, bytes, text } of patches) {
    if (sorted.patch ?? texts.some((other) => namesFile(other, path))) sorted.files.push({ path, bytes });
    else sorted.patch = { name: path, text };
  }
  return sorted;
}

/** How a patch reads such a file. */
export function usage(path: string): string {
  if (/\.syn$/i.test(path)) return `import "${path}";`;
  if (/\.dsp$/i.test(path)) return `import "${path}" as faust;`;
  if (/\.kbm$/i.test(path)) return `scala("scale.scl", "${path}")`;
  return /\.scl$/i.test(path) ? `scala("${path}")` : `sample("${path}")`;
}
