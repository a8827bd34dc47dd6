/**
 * A work is all that someone has made on the page. The browser, compressed links and exported pages store it.
 *
 * Its fields are a released format, which `docs/web.md` gives. To change them, raise the version and go on reading this.
 */

import type { LoopEvent, Setting } from "../generated";
import { fromBase64, toBase64 } from "./bytes";

const VERSION = 1;
/** As in `src/stage/mod.rs`. */
export const MOST_LAYERS = 8;
export const DEFAULT_TEMPO = 120;

export interface Layer {
  name: string;
  text: string;
  /** The last text that had no errors, while `text` has some. */
  lastGood: string | null;
  settings: Setting[];
  isMuted: boolean;
  events: LoopEvent[];
}

export interface File {
  path: string;
  bytes: Uint8Array<ArrayBuffer>;
}

export interface Work {
  version: typeof VERSION;
  layers: Layer[];
  selected: number;
  tempo: number;
  loopSeconds: number | null;
  files: File[];
}

export function newLayer(name: string, text: string): Layer {
  return { name, text, lastGood: null, settings: [], isMuted: false, events: [] };
}

export function newWork(name: string, text: string, tempo = DEFAULT_TEMPO): Work {
  const layers = [newLayer(name, text)];
  return { version: VERSION, layers, selected: 0, tempo, loopSeconds: null, files: [] };
}

export function isFaust(name: string): boolean {
  return /\.dsp$/i.test(name);
}

export function layerTitle(layer: Layer): string {
  return layer.name.replace(/\.(syn|dsp)$/, "");
}

export function workTitle(work: Work): string {
  return work.layers.map(layerTitle).join(" + ");
}

export function toJson(work: Work): string {
  return JSON.stringify({ ...work, files: work.files.map(({ path, bytes }) => ({ path, bytes: toBase64(bytes) })) });
}

function check(isRight: boolean): asserts isRight {
  if (!isRight) throw new Error("it is damaged");
}

function fields(value: unknown): Record<string, unknown> {
  check(typeof value === "object" && value !== null);
  return value as Record<string, unknown>;
}

function list(value: unknown): unknown[] {
  check(Array.isArray(value));
  return value;
}

function text(value: unknown): string {
  check(typeof value === "string");
  return value;
}

function number(value: unknown, most = Number.MAX_VALUE): number {
  check(typeof value === "number" && value >= 0 && value <= most);
  return value;
}

function readSetting(value: unknown): Setting {
  const setting = fields(value);
  return { name: text(setting.name), value: text(setting.value), default: text(setting.default) };
}

function readEvent(value: unknown): LoopEvent {
  const event = list(value);
  const byte = (index: number): number => Math.floor(number(event[index], 255));
  return [number(event[0]), byte(1), byte(2), byte(3)];
}

function readLayer(value: unknown): Layer {
  const layer = fields(value);
  return {
    name: text(layer.name),
    text: text(layer.text),
    lastGood: layer.lastGood === null ? null : text(layer.lastGood),
    settings: list(layer.settings).map(readSetting),
    isMuted: layer.isMuted === true,
    events: list(layer.events).map(readEvent),
  };
}

function readFile(value: unknown): File {
  const { path, bytes } = fields(value);
  return { path: text(path), bytes: bytes instanceof Uint8Array ? bytes.slice() : fromBase64(text(bytes)) };
}

/** Takes a work as it was stored, or as it was parsed from JSON. It may be a stranger's. */
export function readWork(value: unknown): Work {
  const work = fields(value);
  if (number(work.version) > VERSION) throw new Error("a newer Syntone made it; reload the page to get that");
  const layers = list(work.layers).map(readLayer);
  check(work.version === VERSION && layers.length <= MOST_LAYERS);
  return {
    version: VERSION,
    layers,
    selected: Math.floor(number(work.selected, layers.length - 1)),
    tempo: number(work.tempo),
    loopSeconds: work.loopSeconds === null ? null : number(work.loopSeconds),
    files: list(work.files).map(readFile),
  };
}
