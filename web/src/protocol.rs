//! What the page asks of its workers, and what they answer, as JSON.
//!
//! `page/generated.ts` is made from this file by the test `page_types`. So this file may use no other module.

use serde::{Deserialize, Serialize};
use serde_json::Value;

/// A file, a tune or a report comes beside a request, as bytes.
#[derive(Deserialize)]
#[cfg_attr(test, derive(ts_rs::TS))]
#[serde(tag = "ask", rename_all = "camelCase", rename_all_fields = "camelCase")]
pub enum Request {
    Begin { sample_rate: u32, first_slot: usize },
    AddFile { path: String },
    RemoveFile { path: String },
    CheckAudio,
    Examples,
    CompileInput { input: Input },
    RenderInput,
    DecodeInput,
    DecodeText,
    Colours { text: String },
    Query { method: String, params: Json },
    Notify { method: String, params: Json },
    Stage { piece: Piece },
    Trial { name: String, text: String },
    Build { layer: usize, source: Source },
    Tune { notes: Option<String> },
    Move { edition: u32, control: usize, target: Target },
    View { layer: usize, seconds: f32, probe: usize },
}

/// Each has the name of its request.
#[derive(Serialize)]
#[cfg_attr(test, derive(ts_rs::TS))]
#[serde(tag = "ask", content = "value", rename_all = "camelCase")]
pub enum Answer {
    Begin(()),
    AddFile(()),
    RemoveFile(()),
    CheckAudio(()),
    Examples(Vec<Shelf>),
    /// Its bytes are a module, which must be in this slot before `RenderInput`.
    CompileInput {
        slot: usize,
    },
    RenderInput(Samples),
    DecodeInput(Samples),
    DecodeText(String),
    /// Each piece's kind, and its length in UTF-16.
    Colours(Vec<(&'static str, usize)>),
    Query {
        result: Json,
    },
    Notify(Vec<Json>),
    Stage {
        footprint: Footprint,
    },
    Trial(()),
    Build(Built),
    Tune {
        footprint: Footprint,
        warning: Option<String>,
    },
    /// It is `None` if that edition has been replaced.
    Move(Option<Moved>),
    View(Option<View>),
    Report(News),
    /// For any request. The reason is for the user.
    Failure(String),
}

/// A message of the language server.
#[derive(Serialize, Deserialize)]
#[cfg_attr(test, derive(ts_rs::TS), ts(type = "unknown"))]
pub struct Json(pub Value);

/// A built-in sound for an effect.
#[derive(Clone, Copy, Deserialize)]
#[cfg_attr(test, derive(ts_rs::TS))]
#[serde(rename_all = "camelCase")]
pub enum Input {
    Drums,
    Guitar,
    Voice,
}

/// Its bytes are one channel after another.
#[derive(Serialize)]
#[cfg_attr(test, derive(ts_rs::TS))]
#[serde(rename_all = "camelCase")]
pub struct Samples {
    pub sample_rate: u32,
    pub channels: usize,
}

#[derive(Serialize)]
#[cfg_attr(test, derive(ts_rs::TS))]
#[serde(rename_all = "camelCase")]
pub struct Shelf {
    pub heading: &'static str,
    pub examples: Vec<Example>,
}

#[derive(Serialize)]
#[cfg_attr(test, derive(ts_rs::TS))]
#[serde(rename_all = "camelCase")]
pub struct Example {
    pub name: String,
    pub text: String,
    pub summary: String,
    pub notes: Option<String>,
    pub tempo: Option<u32>,
    /// The file that its comment suggests as an input.
    pub input: Option<String>,
}

/// What a stage starts with.
#[derive(Deserialize)]
#[cfg_attr(test, derive(ts_rs::TS))]
#[serde(rename_all = "camelCase")]
pub struct Piece {
    pub tempo: f64,
    pub loop_seconds: Option<f64>,
    pub layers: Vec<Part>,
}

#[derive(Deserialize)]
#[cfg_attr(test, derive(ts_rs::TS))]
#[serde(rename_all = "camelCase")]
pub struct Part {
    pub is_muted: bool,
    /// Each has its time in seconds, the three bytes of a MIDI message, and its take.
    pub events: Vec<(f64, u8, u8, u8, u32)>,
}

#[derive(Deserialize)]
#[cfg_attr(test, derive(ts_rs::TS))]
#[serde(rename_all = "camelCase")]
pub struct Source {
    pub name: String,
    pub text: String,
    pub settings: Vec<Setting>,
    /// Otherwise it is another patch, which takes over no notes or echoes.
    pub is_edit: bool,
}

/// A control that is not at its default. The values are as they would be typed, so a choice is stored by its name.
/// Stored works have it, so its fields are a released format.
#[derive(Serialize, Deserialize)]
#[cfg_attr(test, derive(ts_rs::TS))]
#[serde(rename_all = "camelCase")]
pub struct Setting {
    pub name: String,
    pub value: String,
    pub default: String,
}

/// Where a value is in the builder's memory, for the page to copy it.
#[derive(Serialize)]
#[cfg_attr(test, derive(ts_rs::TS))]
#[serde(rename_all = "camelCase")]
pub struct Footprint {
    pub address: usize,
    /// The address and the size of each block.
    pub blocks: Vec<[usize; 2]>,
}

/// Its bytes are the patch's module, which goes in `slot`.
#[derive(Default, Serialize)]
#[cfg_attr(test, derive(ts_rs::TS))]
#[serde(rename_all = "camelCase")]
pub struct Built {
    pub problems: Vec<Problem>,
    pub patch: Option<Patch>,
    pub slot: usize,
    /// Of the edition, if there is a stage.
    pub footprint: Option<Footprint>,
}

#[derive(Default, Serialize)]
#[cfg_attr(test, derive(ts_rs::TS))]
#[serde(rename_all = "camelCase")]
#[cfg_attr(test, ts(optional_fields = nullable))]
pub struct Problem {
    pub is_error: bool,
    pub message: String,
    /// Its heading in the manual.
    pub code: Option<String>,
    pub help: Option<String>,
    /// Unless it is in the patch itself.
    pub file: Option<String>,
    pub line: Option<usize>,
    pub column: Option<usize>,
}

#[derive(Serialize)]
#[cfg_attr(test, derive(ts_rs::TS))]
#[serde(rename_all = "camelCase")]
pub struct Patch {
    pub groups: Vec<Group>,
    pub controls: Readings,
    pub inputs: usize,
    /// Those that its voices hear.
    pub keys: Vec<u8>,
    /// The one that its voices hear, if none hears them all.
    pub channel: Option<u8>,
    pub files: Vec<String>,
    /// Those that its Faust files declare.
    pub licences: Vec<String>,
}

#[derive(Serialize)]
#[cfg_attr(test, derive(ts_rs::TS))]
#[serde(rename_all = "camelCase")]
pub struct Group {
    pub heading: Option<String>,
    pub controls: Vec<Control>,
}

#[derive(Serialize)]
#[cfg_attr(test, derive(ts_rs::TS))]
#[serde(rename_all = "camelCase")]
pub struct Control {
    pub index: usize,
    pub caption: String,
    pub choices: Vec<String>,
    pub is_switch: bool,
    pub is_button: bool,
    /// The position from which its knob is filled.
    pub origin: f32,
}

#[derive(Serialize)]
#[cfg_attr(test, derive(ts_rs::TS))]
#[serde(rename_all = "camelCase")]
pub struct Readings {
    pub edition: u32,
    pub readings: Vec<Reading>,
    pub settings: Vec<Setting>,
}

#[derive(Serialize)]
#[cfg_attr(test, derive(ts_rs::TS))]
#[serde(rename_all = "camelCase")]
pub struct Reading {
    pub position: f32,
    pub text: String,
}

/// Where a control is to go.
#[derive(Deserialize)]
#[cfg_attr(test, derive(ts_rs::TS))]
#[serde(rename_all = "camelCase")]
pub enum Target {
    Position(f32),
    Steps(f32),
    Text(String),
    Default,
}

#[derive(Serialize)]
#[cfg_attr(test, derive(ts_rs::TS))]
#[serde(rename_all = "camelCase")]
pub struct Moved {
    /// Counts the moves.
    pub serial: u32,
    pub value: f32,
    pub controls: Readings,
}

/// What a report of the stage means for the page.
#[derive(Serialize)]
#[cfg_attr(test, derive(ts_rs::TS))]
#[serde(rename_all = "camelCase")]
pub struct News {
    pub notice: Option<Notice>,
    pub layers: Vec<LayerNews>,
    pub notes: usize,
    pub keys: Vec<u8>,
    pub loop_changes: Vec<LoopChange>,
    /// Whether the stage has completed its loops, as it is asked to before Stop.
    pub is_finished: bool,
    pub loop_seconds: Option<f64>,
    pub loop_progress: f32,
    pub tune_is_playing: bool,
    pub tempo: f32,
    /// If MIDI or a reload has moved one.
    pub controls: Option<Readings>,
}

#[derive(Serialize)]
#[cfg_attr(test, derive(ts_rs::TS))]
#[serde(rename_all = "camelCase")]
pub struct Notice {
    pub layer: usize,
    pub problem: Problem,
}

#[derive(Serialize)]
#[cfg_attr(test, derive(ts_rs::TS))]
#[serde(rename_all = "camelCase")]
pub struct LayerNews {
    pub edition: u32,
    pub looper: LooperState,
    pub is_halted: bool,
}

#[derive(Serialize)]
#[cfg_attr(test, derive(ts_rs::TS))]
#[serde(rename_all = "camelCase")]
pub enum LooperState {
    Empty,
    Waiting,
    Recording,
    Playing,
    Overdubbing,
}

#[derive(Serialize)]
#[cfg_attr(test, derive(ts_rs::TS))]
#[serde(rename_all = "camelCase")]
pub struct LoopChange {
    pub layer: usize,
    /// With none, the loop was cleared.
    pub event: Option<LoopEvent>,
    pub take: u32,
}

/// A time in seconds, and the three bytes of a MIDI message.
#[derive(Serialize)]
#[cfg_attr(test, derive(ts_rs::TS))]
pub struct LoopEvent(pub f64, pub u8, pub u8, pub u8);

/// Its bytes are the numbers of all its curves.
#[derive(Serialize)]
#[cfg_attr(test, derive(ts_rs::TS))]
#[serde(rename_all = "camelCase")]
pub struct View {
    pub scope: [Curve; 2],
    pub scale: f32,
    pub spectrum: Curve,
    /// The spectrum's lowest and highest frequency.
    pub band: [f32; 2],
    pub title: String,
    pub probes: usize,
    pub picture: Picture,
    pub levels: [f32; 2],
    pub load: f64,
}

/// It has one of these.
#[derive(Default, Serialize)]
#[cfg_attr(test, derive(ts_rs::TS))]
#[serde(rename_all = "camelCase")]
#[cfg_attr(test, ts(optional_fields = nullable))]
pub struct Picture {
    pub hint: Option<String>,
    pub orbit: Option<Curve>,
    pub traces: Option<Vec<Curve>>,
    /// Each has its name, the share of it that is filled, and its value.
    pub meters: Option<Vec<(String, f32, String)>>,
}

/// Where a curve starts and ends among a view's numbers.
#[derive(Serialize)]
#[cfg_attr(test, derive(ts_rs::TS))]
pub struct Curve(pub usize, pub usize);
