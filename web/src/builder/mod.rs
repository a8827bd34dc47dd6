//! Makes all that the stage uses, and frees it when the stage is done with it.

mod display;
pub mod limits;
mod news;
pub mod panel;

use std::any::Any;
use std::sync::Arc;

use serde::Deserialize;
use serde_json::{Value, json};
use syntone_files::score::{self, Score, to_frames};
use syntone_playback::events;
use syntone_runtime::internal::{CompilerInternals, LooperInternals};
use syntone_runtime::{Compiler, Error, Looper, Patch, Reload};

use self::display::Display;
use self::news::problem;
use self::panel::{Panel, Setting, Target, restored};
use crate::folder::Folder;
use crate::kernels::InSlot;
use crate::mirror;
use crate::requests::Reply;
use crate::stage::{Edition, LAYERS, Layer, Stage, Tune};

const SILENCE: &str = "process = 0;";
/// In seconds. A shorter loop could hold the stage up with its messages, and the sum of longer ones could overflow.
const LOOP_LENGTHS: [f64; 2] = [0.05, 1e6];

pub struct Builder {
    folder: Arc<Folder>,
    sample_rate: u32,
    /// It has a copy of the folder.
    compiler: Option<Compiler>,
    /// The first slot past the module's own functions.
    first_slot: usize,
    /// With the patch that its layers start on. Without a stage, nothing is sent or kept.
    stage: Option<(Box<Stage>, Patch)>,
    lent: Vec<Loan>,
    /// The latest edition of each layer.
    panels: [Option<Panel>; LAYERS],
    last_number: u32,
    last_move: u32,
    display: Display,
}

/// The builder's copy of an edition or a tune, which keeps its addresses from being given out again.
struct Loan {
    number: u32,
    /// A tune has neither.
    layer: Option<usize>,
    slot: Option<usize>,
    _copy: Box<dyn Any>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Source {
    name: String,
    text: String,
    settings: Vec<Setting>,
    /// Otherwise it is another patch, which takes over no notes or echoes.
    is_edit: bool,
}

/// What a stage starts with.
#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Piece {
    tempo: f64,
    loop_seconds: Option<f64>,
    layers: Vec<Part>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Part {
    is_muted: bool,
    /// MIDI messages, each between its time in seconds and its take.
    events: Vec<(f64, u8, u8, u8, u32)>,
}

impl Builder {
    pub fn new(folder: Arc<Folder>, sample_rate: u32, first_slot: usize) -> Self {
        Self {
            folder,
            sample_rate,
            compiler: None,
            first_slot,
            stage: None,
            lent: Vec::new(),
            panels: Default::default(),
            last_number: 0,
            last_move: 0,
            display: Display::default(),
        }
    }

    pub fn forget_files(&mut self) {
        self.compiler = None;
    }

    fn compiler(&mut self) -> Compiler {
        self.compiler.get_or_insert_with(|| self.folder.compiler(self.sample_rate)).clone()
    }

    fn next_number(&mut self) -> u32 {
        self.last_number += 1;
        self.last_number
    }

    fn layer(&self, piece: &Piece, index: usize, silence: &Patch) -> Layer {
        let frames = |seconds: f64| to_frames(seconds, self.sample_rate);
        let part = piece.layers.get(index);
        let looper = match part.zip(piece.loop_seconds) {
            Some((Part { events, .. }, seconds)) if !events.is_empty() => {
                let events = events
                    .iter()
                    .map(|&(time, status, first, second, take)| (frames(time), [status, first, second], take));
                Looper::repeating(frames(seconds.clamp(LOOP_LENGTHS[0], LOOP_LENGTHS[1])), events)
            }
            _ => Looper::new(),
        };
        Layer::new(silence, looper, part.is_some_and(|part| part.is_muted))
    }

    pub fn stage(&mut self, piece: &Piece) -> Result<Value, String> {
        let compiler = self.compiler().interpreted();
        let mut silence = None;
        let (stage, footprint) = mirror::record(|| {
            let silence = silence.insert(compiler.compile("", SILENCE).map_err(|_| "the page is out of memory")?);
            let layers = (0..LAYERS).map(|index| self.layer(piece, index, silence)).collect();
            let mut stage = Stage::new(self.sample_rate, layers);
            stage.set_tempo(piece.tempo);
            Ok::<_, String>(stage)
        })?;
        self.stage = silence.map(|silence| (stage, silence));
        Ok(json!({ "footprint": footprint }))
    }

    /// Goes as deep into the stack as [`Self::build`] would, and keeps nothing.
    pub fn trial(&mut self, name: &str, text: &str) -> bool {
        self.compiler().interpreted().compile(name, text).is_ok()
    }

    /// The reply's bytes are the patch's module.
    pub fn build(&mut self, layer: usize, source: &Source) -> Reply {
        let number = self.next_number();
        let is_free = |&slot: &usize| self.lent.iter().all(|loan| loan.slot != Some(slot));
        let slot = (self.first_slot..).find(is_free).unwrap_or_default();
        let backend = Arc::new(InSlot::new(slot));
        let compiler = self.compiler().backend(backend.clone());
        let old = self.panels[layer].as_ref().filter(|_| source.is_edit).map(|panel| &panel.patch);
        let outcome = mirror::record(|| {
            let patch = compiler.compile(&source.name, &source.text)?;
            // A reload from the silent patch keeps nothing but the held keys, whatever is playing.
            let reload = self.stage.as_ref().map(|(_, silence)| Reload::new(&patch, old.unwrap_or(silence)));
            let values = patch.controls().iter().map(|control| restored(control, &source.settings)).enumerate();
            let values = values.filter(|&(index, value)| old.is_none() && value != patch.controls()[index].default());
            Ok::<_, Error>(Built { edition: Edition { number, layer, reload, values: values.collect() }, patch })
        });
        let (built, footprint) = match outcome {
            Ok(parts) => parts,
            Err(error) => return json!({ "problems": news::problems(&error, &source.name) }).into(),
        };
        let patch = built.patch.clone();
        let values = patch.controls().iter().map(|control| restored(control, &source.settings)).collect();
        let panel = Panel { patch: patch.clone(), edition: number, values };
        let keys = patch.voices().iter().fold(0, |keys, voice| keys | voice.keys);
        let json = json!({
            "problems": Value::from_iter(patch.warnings().iter().map(|warning| problem(warning, &source.name))),
            "footprint": self.stage.is_some().then_some(footprint),
            "slot": slot,
            "patch": {
                "groups": panel.groups(),
                "controls": panel.readings(),
                "inputs": patch.inputs(),
                "keys": Value::from_iter((0..128).filter(|key| keys >> key & 1 == 1)),
                "channel": patch.voices().iter().filter(|voice| voice.keys != 0).map(|voice| voice.channel).min(),
                "files": Value::from_iter(patch.files()[1..].iter().map(|path| path.to_string_lossy())),
            },
        });
        self.panels[layer] = Some(panel);
        if self.stage.is_some() {
            self.lent.push(Loan { number, layer: Some(layer), slot: Some(slot), _copy: built });
        }
        Reply { json, bytes: backend.take_module() }
    }

    pub fn tune(&mut self, tune: score::Tune, warning: Option<String>) -> Result<Value, String> {
        let number = self.next_number();
        let rate = self.sample_rate;
        let (copy, footprint) =
            mirror::record(|| Ok::<_, String>(Tune { number, score: Score::new(events::of_tune(&tune, rate), rate) }))?;
        self.lent.push(Loan { number, layer: None, slot: None, _copy: copy });
        Ok(json!({ "footprint": footprint, "warning": warning }))
    }

    pub fn move_control(&mut self, edition: u32, control: usize, target: Target) -> Result<Value, String> {
        let Some(panel) = self.panels.iter_mut().flatten().find(|panel| panel.edition == edition) else {
            return Ok(Value::Null);
        };
        let value = panel.move_control(control, target)?;
        self.last_move += 1;
        Ok(json!({ "serial": self.last_move, "value": value, "controls": panel.readings() }))
    }

    pub fn view(&mut self, layer: usize, seconds: f32, probe: usize) -> Reply {
        match &self.panels[layer] {
            Some(panel) => self.display.view(&panel.patch, seconds, probe),
            None => Value::Null.into(),
        }
    }
}

/// The stage is given its address as that of the edition.
#[repr(C)]
struct Built {
    edition: Edition,
    patch: Patch,
}
