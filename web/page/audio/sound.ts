/** The audio context with its worklet, from Play until Stop. */

import type { CommandArguments, StageCommand } from "../module";
import { toBase64 } from "../work/bytes";
import { type Delivery, type FromStage, type Options, PROCESSOR, type ToStage } from "./messages";

const FADE_OUT_SECONDS = 0.05;
const STARTING_MILLISECONDS = 4000;

export interface Listener {
  /** The bytes are lent only for the call. */
  report(bytes: Uint8Array<ArrayBuffer>): void;
  lostReport(): void;
  crashed(): void;
  /** The browser has not started the sound. It still may. */
  stalled(): void;
}

export interface Programs {
  module: Uint8Array<ArrayBuffer>;
  worklet: Uint8Array;
}

/** Without it, iOS takes the sound for one that the ringer's switch silences. */
function setSessionType(type: "playback" | "play-and-record"): void {
  const { audioSession } = navigator as { audioSession?: { type: string } };
  if (audioSession) audioSession.type = type;
}

/** A call, or a fault of the device, suspends a context. A browser may let it go on only at the user's next move. */
function keepRunning(context: AudioContext, until: AbortSignal): void {
  const resume = (): void => {
    if (context.state !== "running") context.resume().catch(() => undefined);
  };
  context.addEventListener("statechange", resume, { signal: until });
  for (const type of ["visibilitychange", "pointerup", "keydown"]) {
    document.addEventListener(type, resume, { signal: until });
  }
}

export class Sound {
  private microphone?: MediaStreamAudioSourceNode;
  private loop?: AudioBufferSourceNode;
  private closing = new AbortController();

  private constructor(
    readonly context: AudioContext,
    private node: AudioWorkletNode,
    private fader: GainNode,
  ) {
    keepRunning(context, this.closing.signal);
  }

  /** Call it from a click, or the browser keeps it silent. */
  static async open({ module, worklet }: Programs, listener: Listener): Promise<Sound> {
    if (!isSecureContext) throw new Error("a browser allows it only over https, on localhost or from a file");
    setSessionType("playback");
    const context = new AudioContext();
    setTimeout(() => context.state === "suspended" && listener.stalled(), STARTING_MILLISECONDS);
    // A data URL is the only script that a worklet may have under `file://`.
    await context.audioWorklet.addModule(`data:text/javascript;base64,${toBase64(worklet)}`);
    const node = new AudioWorkletNode(context, PROCESSOR, {
      channelCount: 2,
      channelCountMode: "explicit",
      outputChannelCount: [2],
      processorOptions: { module } satisfies Options,
    });
    node.onprocessorerror = () => listener.crashed();
    node.port.onmessage = ({ data }: MessageEvent<FromStage>) => {
      if (data instanceof Uint8Array) {
        listener.report(data);
        node.port.postMessage(data satisfies ToStage, [data.buffer]);
      } else if (data === "lost report") {
        listener.lostReport();
      } else if (data === "crashed") {
        listener.crashed();
      }
    };
    const fader = new GainNode(context);
    node.connect(fader).connect(context.destination);
    return new Sound(context, node, fader);
  }

  deliver(delivery: Delivery): void {
    const buffers = delivery.parcel.pieces.map((piece) => piece.buffer);
    this.node.port.postMessage(delivery satisfies ToStage, buffers);
  }

  command<Name extends StageCommand>(name: Name, ...values: CommandArguments<Name>): void {
    this.node.port.postMessage({ kind: "command", name, values } satisfies ToStage);
  }

  /** Repeats a sound at the patches' inputs, in place of the one before. */
  feed(buffer?: AudioBuffer): void {
    if (buffer === this.loop?.buffer) return;
    this.loop?.stop();
    this.loop = buffer && new AudioBufferSourceNode(this.context, { buffer, loop: true });
    this.loop?.connect(this.node);
    this.loop?.start();
  }

  get hasMicrophone(): boolean {
    return this.microphone !== undefined;
  }

  async openMicrophone(): Promise<void> {
    // What a browser does for speech would spoil an instrument.
    const audio = { echoCancellation: false, noiseSuppression: false, autoGainControl: false };
    setSessionType("play-and-record");
    const stream = await navigator.mediaDevices.getUserMedia({ audio });
    this.closeMicrophone();
    if (this.node.port.onmessage === null) {
      for (const track of stream.getTracks()) track.stop();
      return;
    }
    this.microphone = this.context.createMediaStreamSource(stream);
    this.microphone.connect(this.node);
  }

  closeMicrophone(): void {
    for (const track of this.microphone?.mediaStream.getTracks() ?? []) track.stop();
    this.microphone?.disconnect();
    this.microphone = undefined;
  }

  /** The listener hears nothing more. */
  close(): void {
    this.node.port.onmessage = null;
    this.node.onprocessorerror = null;
    this.closing.abort();
    this.closeMicrophone();
    const now = this.context.currentTime;
    this.fader.gain.setValueAtTime(1, now).linearRampToValueAtTime(0, now + FADE_OUT_SECONDS);
    setTimeout(() => void this.context.close(), 4000 * FADE_OUT_SECONDS);
  }
}
