// Generated from `src/protocol.rs` and `src/exports.rs` by the test `page_types`. Do not edit it.

/**
 * Each has the name of its request.
 */
export type Answer = { "ask": "begin", "value": null } | { "ask": "addFile", "value": null } | { "ask": "removeFile", "value": null } | { "ask": "checkAudio", "value": null } | { "ask": "examples", "value": Array<Shelf> } | { "ask": "compileInput", "value": { slot: number, } } | { "ask": "renderInput", "value": Samples } | { "ask": "decodeInput", "value": Samples } | { "ask": "decodeText", "value": string } | { "ask": "colours", "value": Array<[string, number]> } | { "ask": "query", "value": { result: Json, } } | { "ask": "notify", "value": Array<Json> } | { "ask": "stage", "value": { footprint: Footprint, } } | { "ask": "trial", "value": null } | { "ask": "build", "value": Built } | { "ask": "tune", "value": { footprint: Footprint, warning: string | null, } } | { "ask": "move", "value": Moved | null } | { "ask": "view", "value": View | null } | { "ask": "report", "value": News } | { "ask": "failure", "value": string };

/**
 * Its bytes are the patch's module, which goes in `slot`.
 */
export type Built = { problems: Array<Problem>, patch: Patch | null, slot: number,
/**
 * Of the edition, if there is a stage.
 */
footprint: Footprint | null, };

export type Control = { index: number, caption: string, choices: Array<string>, isSwitch: boolean, isButton: boolean,
/**
 * The position from which its knob is filled.
 */
origin: number, };

/**
 * Where a curve starts and ends among a view's numbers.
 */
export type Curve = [number, number];

export type Example = { name: string, text: string, summary: string, notes: string | null, tempo: number | null,
/**
 * The file that its comment suggests as an input.
 */
input: string | null, };

/**
 * Where a value is in the builder's memory, for the page to copy it.
 */
export type Footprint = { address: number,
/**
 * The address and the size of each block.
 */
blocks: Array<[number, number]>, };

export type Group = { heading: string | null, controls: Array<Control>, };

/**
 * A built-in sound for an effect.
 */
export type Input = "drums" | "guitar" | "voice";

/**
 * A message of the language server.
 */
export type Json = unknown;

export type LayerNews = { edition: number, looper: LooperState, isHalted: boolean, };

export type LoopChange = { layer: number,
/**
 * With none, the loop was cleared.
 */
event: LoopEvent | null, take: number, };

/**
 * A time in seconds, and the three bytes of a MIDI message.
 */
export type LoopEvent = [number, number, number, number];

export type LooperState = "empty" | "waiting" | "recording" | "playing" | "overdubbing";

export type Moved = {
/**
 * Counts the moves.
 */
serial: number, value: number, controls: Readings, };

/**
 * What a report of the stage means for the page.
 */
export type News = { notice: Notice | null, layers: Array<LayerNews>, notes: number, keys: Array<number>, loopChanges: Array<LoopChange>,
/**
 * Whether the stage has completed its loops, as it is asked to before Stop.
 */
isFinished: boolean, loopSeconds: number | null, loopProgress: number, tuneIsPlaying: boolean, tempo: number,
/**
 * If MIDI or a reload has moved one.
 */
controls: Readings | null, };

export type Notice = { layer: number, problem: Problem, };

export type Part = { isMuted: boolean,
/**
 * Each has its time in seconds, the three bytes of a MIDI message, and its take.
 */
events: Array<[number, number, number, number, number]>, };

export type Patch = { groups: Array<Group>, controls: Readings, inputs: number,
/**
 * Those that its voices hear.
 */
keys: Array<number>,
/**
 * The one that its voices hear, if none hears them all.
 */
channel: number | null, files: Array<string>,
/**
 * Those that its Faust files declare.
 */
licences: Array<string>, };

/**
 * It has one of these.
 */
export type Picture = { hint?: string | null, orbit?: Curve | null, traces?: Array<Curve> | null,
/**
 * Each has its name, the share of it that is filled, and its value.
 */
meters?: Array<[string, number, string]> | null, };

/**
 * What a stage starts with.
 */
export type Piece = { tempo: number, loopSeconds: number | null, layers: Array<Part>, };

export type Problem = { isError: boolean, message: string,
/**
 * Its heading in the manual.
 */
code?: string | null, help?: string | null,
/**
 * Unless it is in the patch itself.
 */
file?: string | null, line?: number | null, column?: number | null, };

export type Reading = { position: number, text: string, };

export type Readings = { edition: number, readings: Array<Reading>, settings: Array<Setting>, };

/**
 * A file, a tune or a report comes beside a request, as bytes.
 */
export type Request = { "ask": "begin", sampleRate: number, firstSlot: number, } | { "ask": "addFile", path: string, } | { "ask": "removeFile", path: string, } | { "ask": "checkAudio" } | { "ask": "examples" } | { "ask": "compileInput", input: Input, } | { "ask": "renderInput" } | { "ask": "decodeInput" } | { "ask": "decodeText" } | { "ask": "colours", text: string, } | { "ask": "query", method: string, params: Json, } | { "ask": "notify", method: string, params: Json, } | { "ask": "stage", piece: Piece, } | { "ask": "trial", name: string, text: string, } | { "ask": "build", layer: number, source: Source, } | { "ask": "tune", notes: string | null, } | { "ask": "move", edition: number, control: number, target: Target, } | { "ask": "view", layer: number, seconds: number, probe: number, };

/**
 * Its bytes are one channel after another.
 */
export type Samples = { sampleRate: number, channels: number, };

/**
 * A control that is not at its default. The values are as they would be typed, so a choice is stored by its name.
 * Stored works have it, so its fields are a released format.
 */
export type Setting = { name: string, value: string, default: string, };

export type Shelf = { heading: string, examples: Array<Example>, };

export type Source = { name: string, text: string, settings: Array<Setting>,
/**
 * Otherwise it is another patch, which takes over no notes or echoes.
 */
isEdit: boolean, };

/**
 * Where a control is to go.
 */
export type Target = { "position": number } | { "steps": number } | { "text": string } | "default";

/**
 * Its bytes are the numbers of all its curves.
 */
export type View = { scope: [Curve, Curve], scale: number, spectrum: Curve,
/**
 * The spectrum's lowest and highest frequency.
 */
band: [number, number], title: string, probes: number, picture: Picture, levels: [number, number], load: number, };

export interface Functions {
  reserve: (length: number) => number;
  answer: (json_length: number) => void;
  hear_report: () => void;
  reply_address: (part: number) => number;
  reply_length: (part: number) => number;
  live_bytes: () => number;
  seal: () => void;
  stage_planes: (stage: number) => number;
  stage_report: (stage: number) => number;
  report_length: () => number;
  stage_process: (stage: number) => number;
  stage_report_sent: (stage: number) => void;
  stage_reload: (stage: number, edition: number) => number;
  stage_tune: (stage: number, tune: number) => void;
  stage_stop_tune: (stage: number) => void;
  stage_midi: (stage: number, status: number, first: number, second: number) => void;
  stage_glide: (stage: number, serial: number, edition: number, control: number, value: number) => void;
  stage_tempo: (stage: number, tempo: number) => void;
  stage_select: (stage: number, layer: number) => void;
  stage_mute: (stage: number, layer: number, is_muted: number) => void;
  stage_press_looper: (stage: number) => void;
  stage_undo_take: (stage: number, layer: number, take: number) => void;
  stage_finish: (stage: number) => void;
  stage_clear_loop: (stage: number, layer: number) => void;
}
