/** The page's end of a worker. */

import { isFailure, type Reply, type Request } from "./protocol";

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
  async ask<Own extends Request>(request: Own, bytes?: Uint8Array): Promise<Reply<Own["ask"]>> {
    const reply = await new Promise((resolve) => {
      this.waiting.push(resolve);
      this.worker.postMessage([request, bytes]);
    });
    if (!isFailure(reply)) return reply as Reply<Own["ask"]>;
    if (reply.isFatal) this.onRestart();
    throw new Refusal(reply.failure);
  }
}

/** Without a full stop, since it goes into a sentence. */
export function reason(error: unknown): string {
  return (error instanceof Error ? error.message : String(error)).replace(/\.$/, "");
}
