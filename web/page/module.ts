/** An instance of the Rust module. `src/exports.rs` is the other side. */

/** Each takes the stage's address first. */
export type StageCommand =
  | "stage_midi"
  | "stage_glide"
  | "stage_tempo"
  | "stage_select"
  | "stage_mute"
  | "stage_press_looper"
  | "stage_undo_take"
  | "stage_finish"
  | "stage_clear_loop"
  | "stage_stop_tune";

type FunctionName =
  | StageCommand
  | "reserve"
  | "answer"
  | "hear_report"
  | "reply_address"
  | "reply_length"
  | "live_bytes"
  | "seal"
  | "report_length"
  | "stage_planes"
  | "stage_report"
  | "stage_process"
  | "stage_report_sent"
  | "stage_reload"
  | "stage_tune";

export type Exports = Record<FunctionName, (...values: number[]) => number> & {
  memory: WebAssembly.Memory;
  __indirect_function_table: WebAssembly.Table;
};

export const PAGE_BYTES = 1 << 16;

export function instantiate(module: WebAssembly.Module): Exports {
  return new WebAssembly.Instance(module, { page: { milliseconds: Date.now } }).exports as unknown as Exports;
}
