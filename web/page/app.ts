/** Joins the session, the stored works and the parts of the page. */

import type { Programs } from "./audio/sound";
import { Editor } from "./editor/editor";
import { Language } from "./editor/language";
import type { Example, News, Shelf } from "./generated";
import { reason, type Remote } from "./remote";
import { type Observer, Session } from "./session";
import { Controls } from "./ui/controls";
import { download, find, setText } from "./ui/dom";
import { listenForFiles } from "./ui/drop";
import { Inputs } from "./ui/inputs";
import { Layers } from "./ui/layers";
import { Manual } from "./ui/manual";
import { showExamples, showFiles, showWorks } from "./ui/menus";
import { offerMidi } from "./ui/midi";
import { Piano } from "./ui/piano";
import { showProblems } from "./ui/problems";
import { Screens } from "./ui/screens";
import { Sharing } from "./ui/sharing";
import { tell, warn } from "./ui/toasts";
import { toUtf8 } from "./work/bytes";
import { snapshot } from "./work/identity";
import type { Autosave } from "./work/autosave";
import { isAudio, namesFile, sortFiles, usage } from "./work/sorting";
import type { Stored } from "./work/storage";
import { isFaust, DEFAULT_TEMPO, type File as WorkFile, newWork, type Work, workTitle } from "./work/work";

export const NEW_PATCH = {
  name: "untitled.syn",
  text: `voice keys { 0.2 * velocity * sine(freq) * adsr(gate, 5ms, 200ms, 0.6, 300ms) }

process = keys;
`,
};

export interface Parts {
  builder: Remote;
  server: Remote;
  programs: Programs;
  shelves: Shelf[];
  autosave: Autosave;
}

function isNoteOn([status, , velocity]: number[]): boolean {
  return status >> 4 === 9 && velocity > 0;
}

export class App implements Observer {
  private session: Session;
  private editor: Editor;
  private controls: Controls;
  private piano: Piano;
  private layers: Layers;
  private screens: Screens;
  private sharing: Sharing;
  private inputs: Inputs;
  private manual: Manual;
  private examples: Example[];
  /** The files that the workers have. */
  private given: WorkFile[] = [];
  /** An example's own notes give way to the user's first one. */
  private isDemonstrating = false;
  /** It plays its notes once. */
  private demonstrated?: Example;
  /** A MIDI file that was dropped before Play. */
  private waitingTune?: Uint8Array;

  readonly warn = warn;

  constructor(private parts: Parts) {
    const language = new Language(parts.server);
    const play = (): Promise<unknown> => this.session.setPlaying(true);
    const session = new Session(newWork("", ""), parts.builder, parts.programs, this);
    this.session = session;
    this.examples = parts.shelves.flatMap((shelf) => shelf.examples);
    this.editor = new Editor(find("editor"), language, {
      edited: (text) => session.edit(text),
      paused: (layer) => session.tracks.some((track) => track.layer === layer && void session.reload(track)),
      play: () => void (session.isPlaying ? session.reload(session.selected) : this.togglePlaying()),
      format: () => void this.format(),
      leave: () => find("piano").focus(),
    });
    this.controls = new Controls((control, target) => session.moveControl(control, target));
    this.piano = new Piano((bytes) => this.hear(bytes));
    this.layers = new Layers(session, (remove) => void this.removeUndoably(remove));
    this.screens = new Screens(session);
    this.sharing = new Sharing(session, play);
    this.inputs = new Inputs(session, this.examples, parts.server, play);
    offerMidi((bytes) => this.hear(bytes));
    this.manual = new Manual(language, (name, text) => void this.choose(name, text));
    showExamples(parts.shelves, ({ name, text }) => void this.choose(name, text));
    listenForFiles((files) => void this.takeFiles(files));
    this.connectButtons();
  }

  private connectButtons(): void {
    const { session, parts } = this;
    find("play").onclick = () => void this.togglePlaying();
    find("invitation").onclick = () => find("play").click();
    find("loop").onclick = async () => {
      if (!session.isPlaying) await session.setPlaying(true);
      session.stopTune();
      session.pressLooper();
    };
    find("stop-tune").onclick = () => session.stopTune();
    find("format").onclick = () => void this.format();
    find("new").onclick = () => void this.open(newWork(NEW_PATCH.name, NEW_PATCH.text));
    find("save").onclick = () => download(new Blob([session.selected.layer.text]), session.selected.layer.name);
    find("shelf").ontoggle = () => void showWorks(parts.autosave, (record) => this.openStored(record));
    const name = find<HTMLInputElement>("name");
    name.onchange = () => {
      const { layer } = session.selected;
      const wasFaust = isFaust(layer.name);
      const typed = name.value.trim().replaceAll("/", "-");
      if (typed !== "") layer.name = isFaust(typed) ? typed : `${typed}.syn`;
      if (isFaust(layer.name) !== wasFaust) {
        this.editor.show(layer);
        this.editor.recheck();
        void session.reload(session.selected);
      }
      this.workChanged();
      this.tracks();
    };
    name.onkeydown = ({ key }) => {
      if (key === "Enter") find("piano").focus();
    };
  }

  private async format(): Promise<void> {
    await this.editor.format();
    const hasErrors = this.session.selected.problems.some(({ isError }) => isError);
    if (hasErrors) tell("The patch has errors. What cannot be read is left as it is.");
  }

  /** Unless `isPlaying` is set, it waits for Play, since the work may be a stranger's. */
  async open(work: Work, record?: Stored, isPlaying = false): Promise<void> {
    if ((await this.parts.autosave.leave()) === "stay") return;
    this.parts.autosave.follow(work, record);
    this.giveFiles(work.files);
    await this.session.open(work, isPlaying);
    this.inputs.show();
  }

  private openStored(record: Stored): void {
    const work = this.parts.autosave.read(record);
    if (work) void this.open(work, record);
  }

  /** Keeps the work as it is, before a part of it goes. Gives whether that part may go. */
  private async setAside(): Promise<boolean> {
    const outcome = await this.parts.autosave.leave();
    const before = snapshot(this.session.work);
    const undo = { label: "Undo", run: () => void this.open(before, undefined, this.session.isPlaying) };
    if (outcome === "kept") tell("What you had is kept under Your work.", undo);
    return outcome !== "stay";
  }

  private async removeUndoably(remove: () => void): Promise<void> {
    if (await this.setAside()) remove();
  }

  /** Gives the selected layer another patch. */
  private async choose(name: string, text: string): Promise<void> {
    const { work, selected } = this.session;
    const elsewhere = [...work.layers.filter((layer) => layer !== selected.layer), ...this.examples];
    const isCopy = elsewhere.some((other) => other.name === selected.layer.name && other.text === selected.layer.text);
    const losesNothing = isCopy && selected.layer.settings.length === 0;
    if (!losesNothing && !(await this.setAside())) return;
    if (this.isDemonstrating) this.session.stopTune();
    this.demonstrated = undefined;
    const isTempoFree = work.loopSeconds === null && work.tempo === this.exampleTempo();
    const reloaded = this.session.replace(name, text);
    if (isTempoFree && work.layers.length === 1) this.session.setTempo(this.exampleTempo());
    this.tracks();
    this.editor.show(selected.layer);
    await reloaded;
    this.demonstrate();
  }

  /** The one that the selected layer has, if that is as it came. */
  private example(): Example | undefined {
    return this.examples.find(({ text }) => text === this.session.selected.layer.text);
  }

  private exampleTempo(): number {
    return this.example()?.tempo ?? DEFAULT_TEMPO;
  }

  private async togglePlaying(): Promise<void> {
    const { isPlaying } = this.session;
    if (isPlaying) await this.session.finishLoops();
    await this.session.setPlaying(!isPlaying);
    if (this.waitingTune) this.playTune(this.waitingTune);
    else this.demonstrate();
  }

  private demonstrate(): void {
    const { sound } = this.session;
    const example = this.example();
    const isBusy = !find("stop-tune").hidden || this.session.tracks.some(({ looper }) => looper !== "empty");
    if (!sound || !example?.notes || example === this.demonstrated || isBusy) return;
    this.demonstrated = example;
    this.isDemonstrating = true;
    void this.session.playTune(example.notes);
  }

  private playTune(tune: Uint8Array): void {
    this.isDemonstrating = false;
    this.waitingTune = this.session.isPlaying ? undefined : tune;
    if (this.waitingTune) tell("Press Play to hear the MIDI file.");
    else void this.session.playTune(tune);
  }

  private hear(bytes: number[]): void {
    if (isNoteOn(bytes) && !this.session.isPlaying) tell("Press Play first.");
    if (isNoteOn(bytes) && this.isDemonstrating) {
      this.isDemonstrating = false;
      this.session.stopTune();
    }
    this.session.sendMidi(bytes);
  }

  private giveFiles(files: WorkFile[]): void {
    for (const remote of [this.parts.builder, this.parts.server]) {
      for (const { path } of this.given.filter((file) => !files.includes(file))) {
        void remote.ask({ ask: "removeFile", path });
      }
      for (const { path, bytes } of files.filter((file) => !this.given.includes(file))) {
        const contents = isAudio(path) ? bytes : toUtf8(bytes);
        remote
          .ask({ ask: "addFile", path }, contents)
          .catch((error) => warn(`${path} cannot be used: ${reason(error)}.`));
      }
    }
    this.given = files;
    this.editor.recheck();
    showFiles(
      files,
      (file) => void this.removeUndoably(() => this.setFiles(this.given.filter((other) => other !== file))),
    );
  }

  private setFiles(files: WorkFile[]): void {
    this.giveFiles(files);
    this.session.setFiles(files);
    this.inputs.show();
  }

  private async takeFiles(dropped: File[]): Promise<void> {
    const texts = this.session.work.layers.map((layer) => layer.text);
    const { work, patch, tune, files, refusals } = await sortFiles(dropped, texts, this.parts.builder);
    for (const refusal of refusals) warn(refusal);
    if (work) await this.open(work);
    if (files.length > 0) {
      const kept = this.given.filter((old) => files.every(({ path }) => path !== old.path));
      const replacesNone = kept.length === this.given.length;
      if (replacesNone || (await this.setAside())) this.setFiles([...kept, ...files]);
    }
    if (patch) await this.choose(patch.name, patch.text);
    // Faust's libraries are named by each other.
    const unused = files.find(({ path }) => !path.endsWith(".lib") && !namesFile([...texts, patch?.text].join(), path));
    if (unused && this.given.includes(unused)) this.offer(unused);
    if (tune) this.playTune(tune);
  }

  /** For a dropped file that no patch names. */
  private offer(file: WorkFile): void {
    if (!this.inputs.isWanted || !isAudio(file.path)) return tell(`Write \`${usage(file.path)}\` to use it.`);
    this.inputs.choose(file);
    tell(`${file.path} is now the input.`);
  }

  tracks(): void {
    const { work, selected } = this.session;
    document.title = `${workTitle(work)} · Syntone`;
    const name = find<HTMLInputElement>("name");
    if (document.activeElement !== name) name.value = selected.layer.name.replace(/\.syn$/, "");
    this.layers.show();
    this.inputs.show();
  }

  patch(): void {
    const { selected } = this.session;
    this.editor.show(selected.layer);
    this.controls.show(selected.patch);
    this.piano.suit(selected.patch);
    this.inputs.show();
    this.showProblems();
  }

  private showProblems(): void {
    const { selected, isPlaying } = this.session;
    showProblems(selected, isPlaying, {
      goTo: (line, column) => this.editor.goTo(line, column),
      explain: (page, code) => void this.manual.openAt(page, code),
    });
  }

  readings(): void {
    this.controls.show(this.session.selected.patch);
  }

  playing(): void {
    const { isPlaying, sound } = this.session;
    document.body.classList.toggle("playing", isPlaying);
    document.body.classList.toggle("sounding", sound !== undefined);
    setText(find("play-label"), isPlaying ? "Stop" : "Play");
    find("stop-tune").hidden = true;
    this.inputs.show();
    this.showProblems();
    this.sharing.show();
    this.screens.rest();
    this.piano.light([]);
  }

  news(news: News): void {
    find("stop-tune").hidden = !news.tuneIsPlaying || this.isDemonstrating;
    this.piano.light(news.keys);
    this.layers.hear(news);
    this.screens.hear(news);
    this.sharing.show();
  }

  workChanged(): void {
    this.parts.autosave.changed();
  }
}
