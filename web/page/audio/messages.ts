/** What passes between the page and the audio worklet. */

import type { StageCommand } from "../module";
import type { Parcel } from "../protocol";

export const PROCESSOR = "syntone";
/** As in `src/stage/report.rs`. A report begins with so many stereo frames. */
export const REPORT_FRAMES = 1024;

export interface Options {
  /** Not every browser can give a worklet a compiled module. */
  module: Uint8Array<ArrayBuffer>;
}

export type Delivery =
  | { kind: "stage" | "tune"; parcel: Parcel }
  | { kind: "edition"; parcel: Parcel; slot: number; code: Uint8Array<ArrayBuffer> };

export interface Command {
  kind: "command";
  name: StageCommand;
  values: number[];
}

/** The bytes are a report's, handed back to be used again. */
export type ToStage = Delivery | Command | Uint8Array<ArrayBuffer>;

/** The bytes are a report. An array holds buffers that are done with, to be freed off the audio thread. */
export type FromStage = Uint8Array<ArrayBuffer> | ArrayBuffer[] | "lost report" | "crashed";
