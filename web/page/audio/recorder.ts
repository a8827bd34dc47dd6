/** Collects what the stage plays. */

import { REPORT_FRAMES } from "./messages";
import { MOST_BYTES, wav } from "./wav";

const PART_SAMPLES = 2 * REPORT_FRAMES;

export class Recorder {
  /** Whether the page was too busy to take some of the sound. */
  hasGaps = false;
  private parts: Float32Array<ArrayBuffer>[] = [];

  constructor(private sampleRate: number) {}

  add(report: Uint8Array<ArrayBuffer>): void {
    this.parts.push(new Float32Array(report.buffer, 0, PART_SAMPLES).slice());
  }

  /** The rest stays in time. */
  addGap(): void {
    this.hasGaps = true;
    this.parts.push(new Float32Array(PART_SAMPLES));
  }

  get seconds(): number {
    return (this.parts.length * REPORT_FRAMES) / this.sampleRate;
  }

  get isFull(): boolean {
    return 4 * PART_SAMPLES * this.parts.length >= MOST_BYTES;
  }

  file(): Blob {
    return wav(this.parts, 2, this.sampleRate);
  }
}
