/** The entry of both workers. The first message is the module, and each later one gets one answer, in order. */

import { Host } from "./host";
import type { Request } from "./protocol";

onmessage = ({ data: module }: MessageEvent<WebAssembly.Module>) => {
  const host = new Host(module);
  onmessage = ({ data }: MessageEvent<[Request, Uint8Array | undefined]>) => {
    postMessage(host.answer(...data));
  };
};
