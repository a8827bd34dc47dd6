/** What an effect hears: a built-in sound, one of the work's audio files, or the microphone. */

import type { Example, Input } from "../generated";
import { reason, type Remote } from "../remote";
import type { Session } from "../session";
import { isAudio, namesFile } from "../work/sorting";
import type { File } from "../work/work";
import { find, option } from "./dom";
import { tell, warn } from "./toasts";

const BUILT_IN: Record<Input, string> = { drums: "Drum loop", guitar: "Guitar", voice: "Voice" };
type Source = Input | File | "none";

/** By the file that an example's comment suggests. */
const SUGGESTED: Record<string, Input> = { "guitar.wav": "guitar", "speech.wav": "voice" };

function title(source: Source): string {
  if (source === "none") return "None";
  return typeof source === "string" ? BUILT_IN[source] : source.path;
}

export class Inputs {
  private menu = find<HTMLSelectElement>("input");
  private sources: Source[] = [];
  /** The user's choice, which outranks the usual one. */
  private chosen?: Source;
  private buffers = new Map<Source, Promise<AudioBuffer | undefined>>();

  /** `renderer` must not be the builder, which has to keep up with the sound. */
  constructor(
    private session: Session,
    private examples: Example[],
    private renderer: Remote,
    private play: () => Promise<unknown>,
  ) {
    this.menu.onchange = () => this.choose(this.sources[this.menu.selectedIndex]);
    find("microphone").onclick = () =>
      this.toggleMicrophone().catch((error) => warn(`The microphone cannot be used: ${reason(error)}.`));
  }

  /** Whether any layer is an effect. */
  get isWanted(): boolean {
    return this.session.tracks.some(({ patch }) => (patch?.inputs ?? 0) > 0);
  }

  choose(source: Source): void {
    this.chosen = source;
    this.session.sound?.closeMicrophone();
    this.show();
  }

  private get source(): Source {
    if (this.session.sound?.hasMicrophone) return "none";
    return this.chosen !== undefined && this.sources.includes(this.chosen) ? this.chosen : this.usualSource();
  }

  /** It depends on the work alone, so it comes back with the work. */
  private usualSource(): Source {
    const { layers } = this.session.work;
    const spareFile = this.audioFiles().findLast(({ path }) => layers.every(({ text }) => !namesFile(text, path)));
    const example = this.examples.find(({ name, input }) => input !== null && layers.some((own) => own.name === name));
    return spareFile ?? SUGGESTED[example?.input ?? ""] ?? "drums";
  }

  private audioFiles(): File[] {
    return this.session.work.files.filter(({ path }) => isAudio(path));
  }

  private async toggleMicrophone(): Promise<void> {
    if (!this.session.isPlaying) await this.play();
    const { sound } = this.session;
    if (sound?.hasMicrophone) sound.closeMicrophone();
    else await sound?.openMicrophone();
    if (sound?.hasMicrophone) tell("The microphone is on. Use headphones, or it will hear the speakers.");
    this.show();
  }

  show(): void {
    const { sound } = this.session;
    if (!this.isWanted) sound?.closeMicrophone();
    find("microphone").hidden = find("input-choice").hidden = !this.isWanted;
    find("microphone").ariaPressed = String(sound?.hasMicrophone === true);
    this.listSources();
    this.menu.selectedIndex = this.sources.indexOf(this.source);
    void this.feed();
  }

  private listSources(): void {
    const sources: Source[] = [...(Object.keys(BUILT_IN) as Input[]), ...this.audioFiles(), "none"];
    if (sources.length === this.sources.length && sources.every((own, index) => own === this.sources[index])) return;
    for (const gone of this.sources.filter((own) => !sources.includes(own))) this.buffers.delete(gone);
    this.sources = sources;
    this.menu.replaceChildren(...sources.map(title).map(option));
  }

  private async feed(): Promise<void> {
    const { source } = this;
    const isHeard = this.isWanted && source !== "none";
    // A built-in sound is made before Play, so that it is ready by then.
    const buffer = isHeard ? await this.buffer(source) : undefined;
    if (source === this.source) this.session.sound?.feed(this.isWanted ? buffer : undefined);
  }

  private buffer(source: Input | File): Promise<AudioBuffer | undefined> {
    const fail = (error: unknown): undefined => {
      warn(`The input cannot be played: ${reason(error)}.`);
      this.buffers.delete(source);
      this.choose("none");
    };
    const buffer = this.buffers.get(source) ?? this.load(source).catch(fail);
    this.buffers.set(source, buffer);
    return buffer;
  }

  private async load(source: Input | File): Promise<AudioBuffer> {
    const asking =
      typeof source === "string"
        ? this.renderer.ask({ ask: "renderInput", input: source })
        : this.renderer.ask({ ask: "decodeInput" }, source.bytes);
    const { sampleRate, channels, bytes } = await asking;
    const samples = new Float32Array(bytes.buffer);
    const length = samples.length / channels;
    const buffer = new AudioBuffer({ sampleRate, length, numberOfChannels: channels });
    for (let channel = 0; channel < channels; channel++) {
      buffer.copyToChannel(samples.subarray(channel * length), channel);
    }
    return buffer;
  }
}
