/** The replies of the Rust module. `src/requests.rs` has the requests. */

export interface Problem {
  isError: boolean;
  /** Its heading in the manual. */
  code?: string;
  message: string;
  help?: string | null;
  /** Unless it is in the patch itself. */
  file?: string | null;
  line?: number;
  column?: number;
}

/** A control that is not at its default. */
export interface Setting {
  name: string;
  value: string;
  default: string;
}

export interface Reading {
  position: number;
  text: string;
}

export interface Readings {
  edition: number;
  readings: Reading[];
  settings: Setting[];
}

export interface Control {
  index: number;
  caption: string;
  choices: string[];
  isSwitch: boolean;
  origin: number;
}

export type Target = { position: number } | { steps: number } | { text: string } | "default";

export interface Patch {
  groups: { heading: string | null; controls: Control[] }[];
  controls: Readings;
  inputs: number;
  /** Those that its voices hear. */
  keys: number[];
  /** The one that its voices hear, if none hears them all. */
  channel: number | null;
  files: string[];
}

export interface Footprint {
  address: number;
  blocks: [address: number, size: number][];
}

/** A value of the builder's, as words for the stage's memory. */
export interface Parcel {
  address: number;
  pieces: Int32Array<ArrayBuffer>[];
  /** The memory that the stage needs for it. */
  pages: number;
}

export interface Built {
  problems: Problem[];
  patch?: Patch;
  slot: number;
  parcel?: Parcel;
  bytes: Uint8Array<ArrayBuffer>;
}

export type LooperState = "empty" | "waiting" | "recording" | "playing" | "overdubbing";
export type LoopEvent = [seconds: number, status: number, first: number, second: number];

export interface News {
  notice: { layer: number; problem: Problem } | null;
  layers: { edition: number; looper: LooperState; isHalted: boolean }[];
  notes: number;
  keys: number[];
  /** With no event, the loop was cleared. */
  loopChanges: { layer: number; event: LoopEvent | null; take: number }[];
  /** Whether the stage has completed its loops, as it is asked to before Stop. */
  isFinished: boolean;
  loopSeconds: number | null;
  loopProgress: number;
  tuneIsPlaying: boolean;
  tempo: number;
  controls: Readings | null;
}

/** A part of a view's numbers. */
export type Curve = [start: number, end: number];

export interface View {
  scope: [Curve, Curve];
  scale: number;
  spectrum: Curve;
  band: [low: number, high: number];
  title: string;
  probes: number;
  picture: { hint?: string; orbit?: Curve; traces?: Curve[] };
  levels: [number, number];
  load: number;
  bytes: Uint8Array<ArrayBuffer>;
}

export interface Example {
  name: string;
  text: string;
  summary: string;
  notes: string | null;
  tempo: number | null;
  /** The file that its comment suggests as an input. */
  input: string | null;
}

export interface Shelf {
  heading: string;
  examples: Example[];
}

export type Colours = [kind: string, length: number][];

export interface Request {
  ask: string;
  [field: string]: unknown;
}
