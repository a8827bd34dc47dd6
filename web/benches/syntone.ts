/** The page's own builder and worklet, on one thread. */

import type { Options, ToStage } from "../page/audio/messages";
import { Host } from "../page/host";
import type { Reply } from "../page/protocol";
import { BLOCK, type Build, bytes, KEYS, type Player, RATE, VELOCITY } from "./player";

interface Processor {
  port: { onmessage(event: { data: ToStage }): void };
  process(inputs: Float32Array[][], outputs: Float32Array[][]): boolean;
}

/** Long enough for the patch to arrive and fade in. */
const WAITING_BLOCKS = 256;
const COMPILES = 25;

let Processor: new (options: { processorOptions: Options }) => Processor;
Object.assign(globalThis, {
  registerProcessor: (_: string, own: typeof Processor) => (Processor = own),
  AudioWorkletProcessor: class {
    port = {
      onmessage: undefined as Processor["port"]["onmessage"] | undefined,
      postMessage(data: unknown): void {
        if (data === "crashed") throw new Error("the stage has crashed");
        if (data instanceof Uint8Array) this.onmessage?.({ data: data as Uint8Array<ArrayBuffer> });
      },
    };
  },
});
await import("../page/audio/worklet");
const module = await bytes("built/syntone.wasm");
const host = new Host(await WebAssembly.compile(module));

export function syntoneBuild(text: string): Promise<Build> {
  const outputs = [[new Float32Array(BLOCK), new Float32Array(BLOCK)]];
  const inputs = [[]];
  let processor: Processor;
  const send = (data: ToStage): void => processor.port.onmessage({ data });
  const midi = (...values: number[]): void => send({ kind: "command", name: "stage_midi", values });
  const block = (): void => void processor.process(inputs, outputs);
  const load = (text: string, isEdit: boolean): void => {
    const source = { name: "patch.syn", text, settings: [], isEdit };
    const { parcel, slot, bytes: code, problems } = host.answer({ ask: "build", layer: 0, source }) as Reply<"build">;
    if (!parcel) throw new Error(problems[0].message);
    send({ kind: "edition", parcel, slot, code });
  };
  const start = async (): Promise<Player> => {
    processor = new Processor({ processorOptions: { module } });
    host.answer({ ask: "begin", sampleRate: RATE });
    const piece = { tempo: 120, loopSeconds: null, layers: [] };
    send({ kind: "stage", parcel: (host.answer({ ask: "stage", piece }) as Reply<"stage">).parcel });
    load(text, false);
    for (let count = 0; count < WAITING_BLOCKS; count++) block();
    for (const key of KEYS) midi(0x90, key, VELOCITY);
    return Promise.resolve({ block, release: () => midi(0xb0, 123, 0), lastBlock: () => outputs[0][0] });
  };
  return start().then(() => {
    const compiles = Array.from({ length: 2 * COMPILES }, (_, edit) => {
      const began = performance.now();
      // Each has other code, or the browser would use what it compiled before.
      load(text.replace("process = ", `process = ${0.5 + edit / 128} * `), true);
      return performance.now() - began;
    });
    // The first half warms the compiler up.
    return { compiles: compiles.slice(COMPILES), start };
  });
}
