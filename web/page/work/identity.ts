/** Whether two states of a work are the same, and how they differ. */

import { toBase64 } from "./bytes";
import { DEFAULT_TEMPO, type Work } from "./work";

/** A file's bytes never change, and there may be 100 MiB of them. */
const fileDigests = new WeakMap<Uint8Array, Promise<string>>();

async function sha256(bytes: Uint8Array<ArrayBuffer>): Promise<string> {
  return toBase64(new Uint8Array(await crypto.subtle.digest("SHA-256", bytes)));
}

function fileDigest(bytes: Uint8Array<ArrayBuffer>): Promise<string> {
  const known = fileDigests.get(bytes) ?? sha256(bytes);
  fileDigests.set(bytes, known);
  return known;
}

/** It leaves out the selection and the last good texts, which change without the user making anything. */
export async function digest({ layers, tempo, loopSeconds, files }: Work): Promise<string> {
  const contents = [
    layers.map(({ name, text, settings, isMuted, events }) => [
      [name, text, isMuted, events],
      settings.map((setting) => [setting.name, setting.value]),
    ]),
    tempo,
    // Playing rounds it to a sample.
    loopSeconds?.toFixed(3),
    await Promise.all(files.map(async ({ path, bytes }) => [path, await fileDigest(bytes)])),
  ];
  return sha256(new TextEncoder().encode(JSON.stringify(contents)));
}

/** A copy that later edits do not reach. */
export function snapshot(work: Work): Work {
  const layers = work.layers.map((layer) => ({ ...layer, settings: [...layer.settings], events: [...layer.events] }));
  return { ...work, layers, files: [...work.files] };
}

export function isSnapshotOf(copy: Work, work: Work): boolean {
  const withoutFiles = (own: Work): string => JSON.stringify({ ...own, files: own.files.length });
  return withoutFiles(copy) === withoutFiles(work) && copy.files.every((file, index) => file === work.files[index]);
}

function facts({ layers, tempo, files }: Work): string[] {
  const ofLayers = layers.flatMap(({ text, settings, isMuted, events }, index) => [
    ...text.split("\n").map((line) => line.trim()),
    ...settings.map(({ name, value }) => `${name} at ${value}`),
    isMuted ? `layer ${index + 1} muted` : "",
    events.length > 0 ? `a loop of ${events.length} events in layer ${index + 1}` : "",
  ]);
  const ofFiles = files.map(({ path, bytes }) => `${path} of ${bytes.length} bytes`);
  return [...ofLayers, ...ofFiles, tempo === DEFAULT_TEMPO ? "" : `tempo ${tempo}`].filter((fact) => fact !== "");
}

/** A line, a setting, a loop or a file that tells it from another state. */
export function difference(work: Work, other: Work): string | undefined {
  const firstOnlyIn = (own: Work, rest: Work): string | undefined => {
    const shared = new Set(facts(rest));
    return facts(own).find((fact) => !shared.has(fact));
  };
  const added = firstOnlyIn(work, other);
  if (added !== undefined) return `with ${added}`;
  const removed = firstOnlyIn(other, work);
  return removed === undefined ? undefined : `without ${removed}`;
}
