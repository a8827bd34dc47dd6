/** The page's end of a worker. */

import type { Failure } from "./host";
import type { Request } from "./protocol";

export class Refusal extends Error {}

export class Remote {
  /** Called when the worker has lost its instance and made another, which has the files and nothing else. */
  onRestart: () => void = () => undefined;
  private worker: Worker;
  private waiting: ((reply: unknown) => void)[] = [];

  /** A blob is the only script that a worker may have under `file://`. */
  constructor(script: Uint8Array<ArrayBuffer>, module: WebAssembly.Module) {
    this.worker = new Worker(URL.createObjectURL(new Blob([script], { type: "text/javascript" })));
    this.worker.onmessage = ({ data }: MessageEvent<unknown>) => this.waiting.shift()?.(data);
    this.worker.postMessage(module);
  }

  /** A failure is thrown as a `Refusal`, whose message is for the user. */
  async ask<Reply>(request: Request, bytes?: Uint8Array): Promise<Reply> {
    const reply = await new Promise((resolve) => {
      this.waiting.push(resolve);
      this.worker.postMessage([request, bytes]);
    });
    const { failure, isFatal } = (reply ?? {}) as Partial<Failure>;
    if (isFatal) this.onRestart();
    if (failure !== undefined) throw new Refusal(failure);
    return reply as Reply;
  }
}

export function reason(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}
