/** What the page asks of a worker, and what it gets. The Rust module's own types are in `generated.ts`. */

import type { Answer, Request as ModuleRequest } from "./generated";

/** A value of the builder's, as words for the stage's memory. */
export interface Parcel {
  address: number;
  pieces: Int32Array<ArrayBuffer>[];
  /** The memory that the stage needs for it. */
  pages: number;
}

/** A worker's host adds to the module's requests, and fills in a few of them itself. */
export type Request =
  | Exclude<ModuleRequest, { ask: "begin" | "compileInput" | "renderInput" | "trial" }>
  | { ask: "begin"; sampleRate: number }
  | { ask: "renderInput"; input: Extract<ModuleRequest, { ask: "compileInput" }>["input"] }
  | { ask: "report" };

/** An object gains the answer's bytes, and a parcel in place of a footprint. */
type Completed<Value> = Value extends unknown[] | string | null
  ? Value
  : Omit<Value, "footprint"> & { bytes: Uint8Array<ArrayBuffer>; parcel: ParcelOf<Value> };
type ParcelOf<Value> = Value extends { footprint: infer Own } ? (null extends Own ? Parcel | null : Parcel) : null;

export type Reply<Ask extends Answer["ask"]> = Completed<Extract<Answer, { ask: Ask }>["value"]>;

export type View = NonNullable<Reply<"view">>;

/** `isFatal` says that the instance was lost, and with it all that it had built. */
export interface Failure {
  failure: string;
  isFatal?: boolean;
}

export function isFailure(reply: unknown): reply is Failure {
  return typeof reply === "object" && reply !== null && "failure" in reply;
}
