//! Makes all that the stage uses, and frees it when the stage is done with it.

mod display;
pub mod limits;
mod news;
mod panel;

use std::any::Any;
use std::sync::Arc;

use syntone_files::score::{self, Score, to_frames};
use syntone_playback::events;
use syntone_playback::handover::Edition;
use syntone_runtime::internal::{CompilerInternals, LooperInternals};
use syntone_runtime::{Compiler, Error, Looper, Patch, Reload};

use self::display::Display;
use self::news::problem;
use self::panel::{Panel, restored};
use crate::folder::Folder;
use crate::kernels::InSlot;
use crate::mirror;
use crate::protocol::{Built, Footprint, Moved, Part, Piece, Source, Target, View};
use crate::stage::{LAYERS, Layer, LayerEdition, Stage, Tune};

const SILENCE: &str = "process = 0;";
/// In seconds. A shorter loop could hold the stage up with its messages, and the sum of longer ones could overflow.
const LOOP_LENGTHS: [f64; 2] = [0.05, 1e6];

pub struct Builder {
    folder: Arc<Folder>,
    sample_rate: u32,
    /// It has a copy of the folder.
    compiler: Option<Compiler>,
    /// The first slot past the module's own functions.
    pub first_slot: usize,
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

    pub fn stage(&mut self, piece: &Piece) -> Result<Footprint, String> {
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
        Ok(footprint)
    }

    /// Goes as deep into the stack as [`Self::build`] would, and keeps nothing.
    pub fn trial(&mut self, name: &str, text: &str) {
        _ = self.compiler().interpreted().compile(name, text);
    }

    /// Also gives the patch's module.
    pub fn build(&mut self, layer: usize, source: &Source) -> (Built, Vec<u8>) {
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
            let values = if old.is_none() { moved_controls(&patch, source) } else { Vec::new() };
            let edition = Edition { number: number.into(), reload, data: () };
            Ok::<_, Error>(Compiled { edition: LayerEdition { layer, edition, values }, patch })
        });
        let (compiled, footprint) = match outcome {
            Ok(parts) => parts,
            Err(error) => {
                return (Built { problems: news::problems(&error, &source.name), ..Built::default() }, Vec::new());
            }
        };
        let patch = compiled.patch.clone();
        let problems = patch.warnings().iter().map(|warning| problem(warning, &source.name)).collect();
        let values = patch.controls().iter().map(|control| restored(control, &source.settings)).collect();
        let panel = self.panels[layer].insert(Panel { patch, edition: number, values });
        let mut built = Built { problems, patch: Some(panel.describe()), slot, footprint: None };
        if self.stage.is_some() {
            built.footprint = Some(footprint);
            self.lent.push(Loan { number, layer: Some(layer), slot: Some(slot), _copy: compiled });
        }
        (built, backend.take_module())
    }

    pub fn tune(&mut self, tune: &score::Tune) -> Result<Footprint, String> {
        let number = self.next_number();
        let rate = self.sample_rate;
        let (copy, footprint) =
            mirror::record(|| Ok::<_, String>(Tune { number, score: Score::new(events::of_tune(tune, rate), rate) }))?;
        self.lent.push(Loan { number, layer: None, slot: None, _copy: copy });
        Ok(footprint)
    }

    pub fn move_control(&mut self, edition: u32, control: usize, target: Target) -> Result<Option<Moved>, String> {
        let Some(panel) = self.panels.iter_mut().flatten().find(|panel| panel.edition == edition) else {
            return Ok(None);
        };
        let value = panel.move_control(control, target)?;
        self.last_move += 1;
        Ok(Some(Moved { serial: self.last_move, value, controls: panel.readings() }))
    }

    pub fn view(&mut self, layer: usize, seconds: f32, probe: usize) -> Option<(View, Vec<u8>)> {
        Some(self.display.view(&self.panels[layer].as_ref()?.patch, seconds, probe))
    }
}

/// The controls that a source's settings move from their defaults, each with its value.
fn moved_controls(patch: &Patch, source: &Source) -> Vec<(usize, f32)> {
    let values = patch.controls().iter().map(|control| restored(control, &source.settings)).enumerate();
    values.filter(|&(index, value)| value != patch.controls()[index].default()).collect()
}

/// The stage is given its address as that of the edition.
#[repr(C)]
struct Compiled {
    edition: LayerEdition,
    patch: Patch,
}
