/** An instance of the Rust module. `src/exports.rs` is the other side. */

import type { Functions } from "./generated";

export type Exports = Functions & { memory: WebAssembly.Memory; __indirect_function_table: WebAssembly.Table };

/** The functions that the page may have the worklet call. */
export type StageCommand = Exclude<
  Extract<keyof Functions, `stage_${string}`>,
  "stage_planes" | "stage_report" | "stage_process" | "stage_report_sent" | "stage_reload" | "stage_tune"
>;
/** Without the stage's address, which the worklet puts first. */
export type CommandArguments<Name extends StageCommand> =
  Parameters<Functions[Name]> extends [number, ...infer Rest extends number[]] ? Rest : never;

export const PAGE_BYTES = 1 << 16;

export function instantiate(module: WebAssembly.Module): Exports {
  return new WebAssembly.Instance(module, { page: { milliseconds: Date.now } }).exports as unknown as Exports;
}

/** Puts a patch's code in a slot of an instance's table of functions. */
export function link({ memory, __indirect_function_table: table }: Exports, slot: number, code: BufferSource): void {
  if (slot >= table.length) table.grow(slot + 1 - table.length);
  table.set(slot, new WebAssembly.Instance(new WebAssembly.Module(code), { engine: { memory } }).exports.run);
}
