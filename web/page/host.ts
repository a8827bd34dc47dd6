/** What a worker does: it keeps an instance alive, whatever it is asked to compile. */

import type { Input, Source } from "./generated";
import { Instance } from "./instance";
import { link } from "./module";
import { type Failure, isFailure, type Request } from "./protocol";

const TOO_DEEP = "the patch is nested too deeply for a browser; use fewer calls, or definitions, within one another";
const TOO_LARGE = "the patch is too large or too deep for a browser; make its lists and its samples shorter";

export class Host {
  private files = new Map<string, Uint8Array>();
  private sampleRate = 48000;
  private main: Instance;
  private trial?: Instance;

  constructor(private module: WebAssembly.Module) {
    this.main = this.newInstance();
  }

  private newInstance(): Instance {
    const instance = new Instance(this.module);
    const firstSlot = instance.exports.__indirect_function_table.length;
    instance.ask({ ask: "begin", sampleRate: this.sampleRate, firstSlot });
    for (const [path, bytes] of this.files) instance.ask({ ask: "addFile", path }, bytes);
    return instance;
  }

  answer(request: Request, bytes: Uint8Array = new Uint8Array()): unknown {
    try {
      return this.route(request, bytes);
    } catch (error) {
      if (request.ask === "addFile") this.files.delete(request.path);
      this.trial = undefined;
      this.main = this.newInstance();
      const failure = request.ask === "addFile" ? "it is too large for the page" : explain(error);
      return { failure, isFatal: true } satisfies Failure;
    }
  }

  private route(request: Request, bytes: Uint8Array): unknown {
    switch (request.ask) {
      case "begin":
        this.sampleRate = request.sampleRate;
        this.trial = undefined;
        this.main = this.newInstance();
        return null;
      case "report":
        return this.main.hearReport(bytes);
      case "renderInput":
        return this.renderInput(request.input);
      case "addFile":
        this.files.set(request.path, bytes);
        this.trial = undefined;
        break;
      case "removeFile":
        this.files.delete(request.path);
        this.trial = undefined;
        break;
      case "build":
        return this.tryOut(request.source) ?? this.main.ask(request);
    }
    return this.main.ask(request, bytes);
  }

  private renderInput(input: Input): unknown {
    const compiled = this.main.ask({ ask: "compileInput", input });
    if (isFailure(compiled)) return compiled;
    link(this.main.exports, compiled.slot, compiled.bytes);
    return this.main.ask({ ask: "renderInput" });
  }

  private tryOut({ name, text }: Source): Failure | undefined {
    try {
      this.trial ??= this.newInstance();
      this.trial.ask({ ask: "trial", name, text });
      return undefined;
    } catch (error) {
      this.trial = undefined;
      return { failure: explain(error) };
    }
  }
}

/** Each browser has its own error for a full stack. Running out of memory is a trap. */
function explain(error: unknown): string {
  return error instanceof WebAssembly.RuntimeError ? TOO_LARGE : TOO_DEEP;
}
