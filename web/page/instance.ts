/** Asks an instance of the Rust module, on the thread that it lives on. */

import { type Exports, instantiate } from "./module";
import { pack } from "./parcel";
import type { Answer, Footprint, Request } from "./generated";
import type { Failure, Reply } from "./protocol";

const NOTHING = new Uint8Array();

export class Instance {
  readonly exports: Exports;

  constructor(module: WebAssembly.Module) {
    this.exports = instantiate(module);
  }

  /** It throws if the module traps, and the instance is then of no more use. */
  ask<Own extends Request>(request: Own, bytes: Uint8Array = NOTHING): Reply<Own["ask"]> | Failure {
    // JSON would write half of a surrogate pair as an escape, which Rust refuses.
    const text = JSON.stringify(request, (_, value: unknown) => (typeof value === "string" ? mended(value) : value));
    const json = new TextEncoder().encode(text);
    this.write(json, bytes);
    this.exports.answer(json.length);
    return this.reply() as Reply<Own["ask"]> | Failure;
  }

  hearReport(report: Uint8Array): unknown {
    this.write(report, NOTHING);
    this.exports.hear_report();
    return this.reply();
  }

  private write(first: Uint8Array, second: Uint8Array): void {
    const address = this.exports.reserve(first.length + second.length);
    const heap = new Uint8Array(this.exports.memory.buffer);
    heap.set(first, address);
    heap.set(second, address + first.length);
  }

  private part(index: number): Uint8Array<ArrayBuffer> {
    const { memory, reply_address, reply_length } = this.exports;
    return new Uint8Array(memory.buffer, reply_address(index), reply_length(index)).slice();
  }

  private reply(): unknown {
    const { ask, value } = JSON.parse(new TextDecoder().decode(this.part(0))) as Answer;
    if (ask === "failure") return { failure: value } satisfies Failure;
    if (typeof value !== "object" || value === null || Array.isArray(value)) return value;
    const { footprint, ...rest } = value as { footprint?: Footprint | null };
    return { ...rest, bytes: this.part(1), parcel: footprint ? pack(this.exports.memory, footprint) : null };
  }
}

function mended(text: string): string {
  return text.replace(/\p{Surrogate}/gu, "\ufffd");
}
