/** The audio thread. It copies in what the builder has made, and runs the stage. */

import { type Exports, instantiate, link, PAGE_BYTES } from "../module";
import { unpack } from "../parcel";
import { type Command, type Delivery, type FromStage, type Options, PROCESSOR, type ToStage } from "./messages";

declare class AudioWorkletProcessor {
  readonly port: MessagePort;
}
declare function registerProcessor(name: string, processor: unknown): void;

const QUANTUM = 128;
/** The module's limit. Pages that are never written cost nothing. */
const MOST_PAGES = (1 << 30) / PAGE_BYTES;
/** Enough for two seconds in which the page takes no report. */
const SPARE_REPORTS = 96;

class Processor extends AudioWorkletProcessor {
  private exports: Exports;
  private stage = 0;
  private heap = new Int32Array();
  /** The left and right input, and then the output. */
  private planes: Float32Array[] = [];
  private report = new Uint8Array();
  private spareReports: Uint8Array<ArrayBuffer>[];
  /** Deliveries, and the commands that must come after them. */
  private queue: (Delivery | Command)[] = [];
  private nextPiece = 0;
  /** Until the stage and its first patches have come. */
  private isStarting = true;
  private hasCrashed = false;

  constructor({ processorOptions }: { processorOptions: Options }) {
    super();
    this.exports = instantiate(new WebAssembly.Module(processorOptions.module));
    this.exports.seal();
    this.spareReports = Array.from({ length: SPARE_REPORTS }, () => new Uint8Array(this.exports.report_length()));
    try {
      this.reserve(MOST_PAGES);
    } catch {
      // A small device gets its memory as it needs it.
    }
    this.port.onmessage = ({ data }: MessageEvent<ToStage>) => {
      try {
        this.take(data);
      } catch {
        this.crash();
      }
    };
  }

  private send(message: FromStage, transfer: ArrayBuffer[] = []): void {
    this.port.postMessage(message, transfer);
  }

  private crash(): void {
    if (!this.hasCrashed) this.send("crashed");
    this.hasCrashed = true;
  }

  private reserve(pages: number): void {
    const { memory } = this.exports;
    const missing = pages - memory.buffer.byteLength / PAGE_BYTES;
    if (missing > 0) memory.grow(missing);
    if (this.heap.buffer !== memory.buffer) this.makeViews();
  }

  private makeViews(): void {
    const { memory, stage_planes, stage_report, report_length } = this.exports;
    this.heap = new Int32Array(memory.buffer);
    if (this.stage === 0) return;
    const first = stage_planes(this.stage);
    this.planes = [0, 1, 2, 3].map((plane) => new Float32Array(memory.buffer, first + 4 * QUANTUM * plane, QUANTUM));
    this.report = new Uint8Array(memory.buffer, stage_report(this.stage), report_length());
  }

  private take(message: ToStage): void {
    if (message instanceof Uint8Array) {
      this.spareReports.push(message);
    } else if (message.kind !== "command") {
      this.reserve(message.parcel.pages);
      if (message.kind === "edition") link(this.exports, message.slot, message.code);
      this.queue.push(message);
    } else if (this.isStarting || message.name === "stage_glide") {
      // A note cannot wait for a reload, but a knob's move is meant for the patch that it brings.
      this.queue.push(message);
    } else {
      this.obey(message);
    }
  }

  private obey({ name, values }: Command): void {
    const command: (...values: number[]) => void = this.exports[name];
    command(this.stage, ...values);
  }

  private serveQueue(): void {
    while (this.queue.length > 0) {
      const oldest = this.queue[0];
      if (oldest.kind === "command") this.obey(oldest);
      else if (!this.deliver(oldest)) return;
      this.queue.shift();
      this.isStarting &&= this.queue.length > 0;
      if (oldest.kind !== "command") return;
    }
  }

  /** Does a little of the work of a delivery, and says whether that was the last of it. */
  private deliver(delivery: Delivery): boolean {
    const { address, pieces } = delivery.parcel;
    if (this.nextPiece < pieces.length) unpack(pieces[this.nextPiece++], this.heap);
    if (this.nextPiece < pieces.length) return false;
    if (delivery.kind === "stage") {
      this.stage = address;
      this.makeViews();
    } else if (delivery.kind === "tune") {
      this.exports.stage_tune(this.stage, address);
    } else if (!this.exports.stage_reload(this.stage, address)) {
      return false;
    }
    this.nextPiece = 0;
    const spent = pieces.map((piece) => piece.buffer);
    this.send(spent, spent);
    return true;
  }

  private play(input: Float32Array[], output: Float32Array[]): void {
    for (let side = 0; side < 2; side++) {
      if (side < input.length) this.planes[side].set(input[side]);
      else this.planes[side].fill(0);
    }
    const isReportFull = this.exports.stage_process(this.stage);
    output[0].set(this.planes[2]);
    output[1].set(this.planes[3]);
    if (!isReportFull) return;
    const spare = this.spareReports.pop();
    if (spare) {
      spare.set(this.report);
      this.exports.stage_report_sent(this.stage);
      this.send(spare, [spare.buffer]);
    } else {
      this.send("lost report");
    }
  }

  process(inputs: Float32Array[][], outputs: Float32Array[][]): boolean {
    if (this.hasCrashed) return false;
    try {
      this.serveQueue();
      if (this.stage !== 0) this.play(inputs[0], outputs[0]);
    } catch {
      this.crash();
    }
    return true;
  }
}

registerProcessor(PROCESSOR, Processor);
