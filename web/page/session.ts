/** The open work as it is built and played. It knows nothing of how the page looks. */

import type { Delivery } from "./audio/messages";
import { Recorder } from "./audio/recorder";
import { type Programs, Sound } from "./audio/sound";
import type { LooperState, News, Patch, Problem, Readings, Target } from "./generated";
import type { Reply } from "./protocol";
import { reason, type Remote } from "./remote";
import { Takes } from "./work/takes";
import { type File, type Layer, MOST_LAYERS, type Work } from "./work/work";

/** The rate at which patches are checked before Play. */
const SILENT_RATE = 48000;
/** How long Stop waits for a stage that may have stalled. */
const FINISHING_MILLISECONDS = 1000;
/** What follows the last event of a loop that was never closed. */
const LAST_REST_SECONDS = 0.5;
const SILENCE = { name: "", text: "process = 0;", settings: [], isEdit: false };
const HALTED: Problem = {
  isError: true,
  message: "the patch is too slow for this device, and was halted",
  help: "lower a `count` or an `oversample`, or shorten a list",
};

/** A layer of the work, in one of the stage's places. */
export interface Track {
  readonly layer: Layer;
  place: number;
  /** The last that had no errors, with its text. */
  patch?: Patch;
  goodText?: string;
  /** A text that the browser could not compile, with the reason. It is not tried again. */
  refusal?: { text: string; problem: Problem };
  problems: Problem[];
  looper: LooperState;
  takes: Takes;
}

export interface Observer {
  /** The layers, their states or the selection have changed. */
  tracks(): void;
  /** The selected layer has a new patch, or new problems. */
  patch(): void;
  readings(): void;
  /** The sound has started or stopped. */
  playing(): void;
  news(news: News): void;
  workChanged(): void;
  warn(message: string): void;
}

function newTrack(layer: Layer, place: number): Track {
  return { layer, place, problems: [], takes: new Takes(layer), looper: layer.events.length > 0 ? "playing" : "empty" };
}

export class Session {
  tracks: Track[];
  sound?: Sound;
  recorder?: Recorder;
  /** From the click on Play. `sound` comes a moment later. */
  isPlaying = false;
  /** What is asked of the builder reaches the stage in the same order. */
  private queue: Promise<unknown> = Promise.resolve();
  private stale = new Set<Track>();
  private onFinished?: () => void;

  constructor(
    public work: Work,
    private builder: Remote,
    private programs: Programs,
    private observer: Observer,
  ) {
    this.tracks = work.layers.map(newTrack);
    builder.onRestart = () => void this.restart();
  }

  get selected(): Track {
    return this.tracks[this.work.selected];
  }

  private enqueue(task: () => Promise<void>): Promise<unknown> {
    this.queue = this.queue.then(task).catch((error: unknown) => this.observer.warn(reason(error)));
    return this.queue;
  }

  open(work: Work, isPlaying: boolean): Promise<unknown> {
    this.work = work;
    this.tracks = work.layers.map(newTrack);
    this.observer.patch();
    return this.setPlaying(isPlaying);
  }

  setPlaying(isPlaying: boolean): Promise<unknown> {
    this.isPlaying = isPlaying;
    return this.restart();
  }

  /** Begins again from the work alone. */
  private restart(): Promise<unknown> {
    this.sound?.close();
    this.sound = undefined;
    this.endLoops();
    this.observer.playing();
    this.observer.tracks();
    const opening = this.isPlaying ? this.openSound() : undefined;
    return this.enqueue(async () => {
      const sound = await opening;
      this.sound?.close();
      this.sound = undefined;
      const deliveries = await this.buildAll(sound);
      if (sound && this.isPlaying) {
        for (const delivery of deliveries) sound.deliver(delivery);
        this.sound = sound;
        sound.command("stage_select", this.selected.place);
      } else {
        sound?.close();
      }
      this.observer.playing();
    });
  }

  /** The first round may never have been closed, if the page was reloaded during it. */
  private endLoops(): void {
    const lastEvent = this.work.layers.find(({ events }) => events.length > 0)?.events.at(-1);
    if (lastEvent) this.work.loopSeconds ??= lastEvent[0] + LAST_REST_SECONDS;
    for (const track of this.tracks) {
      track.looper = track.layer.events.length > 0 ? "playing" : "empty";
    }
  }

  private async openSound(): Promise<Sound | undefined> {
    try {
      const sound: Sound = await Sound.open(this.programs, {
        report: (bytes) => void this.takeReport(sound, bytes),
        lostReport: () => this.recorder?.addGap(),
        stalled: () => this.observer.warn("The browser has not started the sound. Check that it has a sound device."),
        crashed: () => {
          this.observer.warn("The sound has stopped, since the browser could not run this patch.");
          void this.setPlaying(false);
        },
      });
      return sound;
    } catch (error) {
      this.isPlaying = false;
      this.observer.warn(`The sound cannot start: ${reason(error)}.`);
      return undefined;
    }
  }

  private async buildAll(sound?: Sound): Promise<Delivery[]> {
    const deliveries: Delivery[] = [];
    const tracks = [...this.tracks];
    const layers = tracks.map(({ layer, takes }) => ({ isMuted: layer.isMuted, events: takes.handOver() }));
    const piece = { tempo: this.work.tempo, loopSeconds: this.work.loopSeconds, layers };
    await this.builder.ask({ ask: "begin", sampleRate: sound?.context.sampleRate ?? SILENT_RATE });
    if (sound) {
      const { parcel } = await this.builder.ask({ ask: "stage", piece });
      deliveries.push({ kind: "stage", parcel });
    }
    for (const [place, track] of tracks.entries()) {
      const { text, lastGood } = track.layer;
      track.place = place;
      for (const version of lastGood === null ? [text] : [lastGood, text]) {
        const delivery = await this.build(track, version, false);
        if (delivery) deliveries.push(delivery);
      }
    }
    return deliveries;
  }

  private async build(track: Track, text: string, isEdit: boolean): Promise<Delivery | undefined> {
    const { name, settings } = track.layer;
    let built: Reply<"build"> | undefined;
    try {
      const source = { name, text, settings, isEdit };
      if (track.refusal?.text !== text) built = await this.builder.ask({ ask: "build", layer: track.place, source });
    } catch (error) {
      track.refusal = { text, problem: { isError: true, message: reason(error) } };
    }
    track.problems = built?.problems ?? (track.refusal ? [track.refusal.problem] : []);
    if (built?.patch) {
      track.patch = built.patch;
      track.goodText = text;
      this.noteLastGood(track);
    }
    if (track === this.selected) this.observer.patch();
    return built && edition(built);
  }

  private noteLastGood({ layer, goodText }: Track): void {
    if (goodText !== undefined) layer.lastGood = goodText === layer.text ? null : goodText;
    this.observer.workChanged();
  }

  /** The text is kept at once. `reload` plays it. */
  edit(text: string): void {
    this.selected.layer.text = text;
    this.noteLastGood(this.selected);
    this.observer.workChanged();
  }

  reload(track: Track, isEdit = true): Promise<unknown> {
    if (isEdit && this.stale.has(track)) return this.queue;
    this.stale.add(track);
    return this.enqueue(async () => {
      this.stale.delete(track);
      const delivery = this.tracks.includes(track) && (await this.build(track, track.layer.text, isEdit));
      if (delivery) this.sound?.deliver(delivery);
    });
  }

  /** Gives the selected layer another patch. Its loop stays. */
  replace(name: string, text: string): Promise<unknown> {
    Object.assign(this.selected.layer, { name, text, settings: [] });
    this.noteLastGood(this.selected);
    this.observer.tracks();
    return this.reload(this.selected, false);
  }

  /** Call it after the builder has been given the files. */
  setFiles(files: File[]): void {
    this.work.files = files;
    this.observer.workChanged();
    for (const track of this.tracks) {
      track.refusal = undefined;
      void this.reload(track);
    }
  }

  moveControl(control: number, target: Target): void {
    const track = this.selected;
    const layout = (): string => JSON.stringify(track.patch?.groups);
    const shown = layout();
    void this.enqueue(async () => {
      // A reload that came first may have given the index to another control.
      if (!track.patch || layout() !== shown) return;
      const { edition } = track.patch.controls;
      const moved = await this.builder.ask({ ask: "move", edition, control, target });
      if (!moved) return;
      this.sound?.command("stage_glide", moved.serial, moved.controls.edition, control, moved.value);
      this.takeReadings(moved.controls);
      this.observer.workChanged();
    });
  }

  private takeReadings(controls: Readings): void {
    const track = this.tracks.find(({ patch }) => patch?.controls.edition === controls.edition);
    if (!track?.patch) return;
    track.patch.controls = controls;
    track.layer.settings = controls.settings;
    this.observer.workChanged();
    this.observer.readings();
  }

  sendMidi([status, first = 0, second = 0]: number[]): void {
    this.sound?.command("stage_midi", status, first, second);
  }

  setTempo(tempo: number): void {
    this.work.tempo = tempo;
    this.sound?.command("stage_tempo", tempo);
    this.observer.workChanged();
  }

  /** It takes a MIDI file, or notes as `--notes` does. */
  playTune(tune: Uint8Array | string): Promise<unknown> {
    return this.enqueue(async () => {
      if (!this.sound) return;
      const [notes, bytes] = typeof tune === "string" ? [tune, undefined] : [null, tune];
      const { parcel, warning } = await this.builder.ask({ ask: "tune", notes }, bytes).catch((error) => {
        throw new Error(`The MIDI file cannot be read: ${reason(error)}.`);
      });
      if (warning !== null) this.observer.warn(`The MIDI file plays, but ${warning}.`);
      this.sound?.deliver({ kind: "tune", parcel });
    });
  }

  stopTune(): void {
    this.sound?.command("stage_stop_tune");
  }

  select(track: Track): void {
    this.work.selected = this.tracks.indexOf(track);
    this.sound?.command("stage_select", track.place);
    this.observer.workChanged();
    this.observer.tracks();
    this.observer.patch();
  }

  addLayer(layer: Layer): void {
    let place = 0;
    while (this.tracks.some((track) => track.place === place)) place++;
    if (place === MOST_LAYERS) return;
    const track = newTrack(layer, place);
    this.tracks.push(track);
    this.work.layers.push(layer);
    this.setMuted(track, false);
    this.select(track);
    void this.reload(track, false);
  }

  removeLayer(track: Track): void {
    const others = this.tracks.filter((other) => other !== track);
    // A quick second click may come before the first has been carried out.
    if (others.length === 0 || others.length === this.tracks.length) return;
    const selected = this.selected === track ? others[Math.max(0, this.work.selected - 1)] : this.selected;
    this.sound?.command("stage_clear_loop", track.place);
    this.tracks = others;
    this.work.layers = others.map((other) => other.layer);
    this.forgetLengthOfNoLoop();
    this.select(selected);
    void this.enqueue(async () => {
      const delivery = edition(await this.builder.ask({ ask: "build", layer: track.place, source: SILENCE }));
      if (delivery) this.sound?.deliver(delivery);
    });
  }

  setMuted(track: Track, isMuted: boolean): void {
    track.layer.isMuted = isMuted;
    this.sound?.command("stage_mute", track.place, Number(isMuted));
    this.observer.workChanged();
    this.observer.tracks();
  }

  pressLooper(): void {
    this.sound?.command("stage_press_looper");
  }

  /** Ends the notes that are held and closes the loop, and waits until the work has that. */
  async finishLoops(): Promise<void> {
    if (!this.sound || this.selected.looper === "empty") return;
    this.sound.command("stage_finish");
    await new Promise<void>((resolve) => {
      this.onFinished = resolve;
      setTimeout(resolve, FINISHING_MILLISECONDS);
    });
  }

  undoTake(track: Track, take: number): void {
    track.takes.undo(take);
    this.sound?.command("stage_undo_take", track.place, take);
    this.observer.workChanged();
    this.observer.tracks();
  }

  clearLoop(track: Track): void {
    track.layer.events = [];
    track.looper = "empty";
    this.sound?.command("stage_clear_loop", track.place);
    this.forgetLengthOfNoLoop();
    this.observer.workChanged();
    this.observer.tracks();
  }

  private forgetLengthOfNoLoop(): void {
    if (this.tracks.every(({ looper }) => looper === "empty")) this.work.loopSeconds = null;
  }

  view(seconds: number, probe: number): Promise<Reply<"view">> {
    return this.builder.ask({ ask: "view", layer: this.selected.place, seconds, probe });
  }

  startRecording(): void {
    if (this.sound) this.recorder = new Recorder(this.sound.context.sampleRate);
  }

  private async takeReport(sound: Sound, bytes: Uint8Array<ArrayBuffer>): Promise<void> {
    this.recorder?.add(bytes);
    // If the builder is lost, it has restarted the session.
    const news = await this.builder.ask({ ask: "report" }, bytes).catch(() => undefined);
    if (!news || sound !== this.sound) return;
    if (news.controls) this.takeReadings(news.controls);
    if (news.loopSeconds !== this.work.loopSeconds) this.observer.workChanged();
    this.work.loopSeconds = news.loopSeconds;
    for (const track of this.tracks) this.follow(track, news);
    this.observer.news(news);
    if (news.isFinished) this.onFinished?.();
  }

  private follow(track: Track, news: News): void {
    const { edition, looper, isHalted } = news.layers[track.place];
    for (const { event, take } of news.loopChanges.filter((change) => change.layer === track.place)) {
      if (event) track.takes.add(event, take);
      else track.takes.clear();
      this.observer.workChanged();
    }
    if (looper !== track.looper) {
      track.looper = looper;
      this.observer.tracks();
    }
    const count = track.problems.length;
    if (edition === track.patch?.controls.edition) {
      if (isHalted && !track.problems.includes(HALTED)) track.problems.unshift(HALTED);
      if (news.notice?.layer === track.place) track.problems.push(news.notice.problem);
    }
    if (track === this.selected && track.problems.length > count) this.observer.patch();
  }
}

function edition({ parcel, slot, bytes }: Reply<"build">): Delivery | undefined {
  return parcel ? { kind: "edition", parcel, slot, code: bytes } : undefined;
}
