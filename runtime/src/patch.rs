//! A compiled patch, and what a host can ask of it.

use std::fmt;
use std::path::PathBuf;
use std::sync::Arc;

use syntone_compiler::backend::Executable;
use syntone_compiler::ir::{ProbeBuffers, Program};
use syntone_compiler::source::Sources;

use crate::{Compiler, Control, Diagnostic, Error};

/// A patch that is compiled for one sample rate. It is cheap to clone, and any number of engines can play it.
#[derive(Clone)]
pub struct Patch(pub(crate) Arc<Compiled>);

pub(crate) struct Compiled {
    pub executable: Arc<Executable>,
    pub sources: Arc<Sources>,
    warnings: Vec<Diagnostic>,
    files: Vec<PathBuf>,
    controls: Vec<Control>,
    probes: Vec<Probe>,
    voices: Vec<Voice>,
}

/// A `probe` of a patch.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Probe {
    /// As it is in the patch.
    pub name: String,
    /// How many signals it shows.
    pub signals: usize,
    /// The values at the ends of its scale, if it should be drawn as a meter, as a Faust bargraph is.
    pub meter: Option<[f32; 2]>,
    /// A meter may have one.
    pub unit: Option<String>,
}

/// A `voice` of a patch.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Voice {
    /// As it is in the patch.
    pub name: String,
    /// The most notes that it plays at once.
    pub count: usize,
    /// The one MIDI channel that it hears, from 0 to 15. `None` is every channel.
    pub channel: Option<u8>,
    /// A bit for each MIDI key that starts a note, from the lowest bit up. A voice that signals play has none.
    pub keys: u128,
}

impl Patch {
    /// Compiles source text. Paths in it are taken from the current folder. A [`Compiler`] gives more choice.
    pub fn compile(source: &str, sample_rate: u32) -> Result<Self, Error> {
        let compiler = Compiler::new(sample_rate);
        #[cfg(feature = "files")]
        let compiler = compiler.with_disk();
        compiler.compile("patch.syn", source)
    }

    /// Compiles a file.
    #[cfg(feature = "files")]
    pub fn load(path: impl AsRef<std::path::Path>, sample_rate: u32) -> Result<Self, Error> {
        Compiler::new(sample_rate).with_disk().load(path)
    }

    pub(crate) fn new(
        executable: Executable,
        sources: Arc<Sources>,
        warnings: Vec<Diagnostic>,
        files: Vec<PathBuf>,
    ) -> Self {
        let program = executable.program();
        let mut controls: Vec<Control> = program.controls.iter().enumerate().filter_map(Control::new).collect();
        controls.sort_by_key(|control| program.controls[control.index].display.rank);
        let probes = program.probes.iter().map(|ProbeBuffers { probe, .. }| Probe {
            name: probe.name.clone(),
            signals: probe.width,
            meter: probe.meter.as_ref().map(|meter| [meter.low, meter.high]),
            unit: probe.meter.as_ref().and_then(|meter| meter.unit.clone()),
        });
        let voices = program.voices.iter().map(|own| Voice {
            name: own.name.clone(),
            count: own.settings.count,
            channel: own.settings.channel,
            keys: if own.rules.cues.is_some() { 0 } else { own.rules.keys },
        });
        Self(Arc::new(Compiled {
            controls,
            probes: probes.collect(),
            voices: voices.collect(),
            executable: Arc::new(executable),
            sources,
            warnings,
            files,
        }))
    }

    /// The number of input channels.
    pub fn inputs(&self) -> usize {
        self.ir().buffers.inputs
    }

    /// The number of output channels, which is at least 1.
    pub fn outputs(&self) -> usize {
        self.ir().buffers.outputs
    }

    /// In hertz.
    pub fn sample_rate(&self) -> u32 {
        self.ir().sample_rate
    }

    /// Its `param`s, in the order of the text. An [`Event`](crate::Event) names one by its index here.
    pub fn controls(&self) -> &[Control] {
        &self.0.controls
    }

    /// The index of the `param` with this name.
    pub fn control(&self, name: &str) -> Option<usize> {
        self.controls().iter().position(|control| control.name() == name)
    }

    /// In the order in which [`Probes`](crate::Probes) gives their signals.
    pub fn probes(&self) -> &[Probe] {
        &self.0.probes
    }

    /// An effect has none.
    pub fn voices(&self) -> &[Voice] {
        &self.0.voices
    }

    /// Whether it reads which keys are held, as an arpeggio does. It then takes notes even with no voice for them.
    pub fn reads_held_keys(&self) -> bool {
        self.ir().feeds.has_held_keys()
    }

    /// The numbers of the MIDI controllers that `cc(n)` and `with cc` read. One may come twice. Those that act on notes,
    /// such as the sustain pedal, are not listed.
    pub fn controllers(&self) -> impl Iterator<Item = u8> {
        self.ir().controls.iter().filter_map(|control| control.settings.controller)
    }

    /// Whether it reads the tempo, the song's position or `playing`.
    pub fn reads_transport(&self) -> bool {
        self.ir().feeds.has_transport()
    }

    /// In the order of the text.
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.0.warnings
    }

    /// Its own file and all that it reads. Compile it again when one changes.
    pub fn files(&self) -> &[PathBuf] {
        &self.0.files
    }

    /// The most frames for which it can be silent, with no note and no input, while an echo or the rest of a sample
    /// is still to come. A host that waits for the end of the sound should wait this long.
    pub fn longest_gap(&self) -> u64 {
        self.ir().longest_gap(false)
    }

    /// As [`Self::longest_gap`], but it also counts the delays and samples of the notes that still sound.
    pub fn longest_gap_in_notes(&self) -> u64 {
        self.ir().longest_gap(true)
    }

    /// The most frames for which a sample outside the voices can play after its trigger.
    pub fn longest_one_shot(&self) -> u64 {
        self.ir().stages.iter().flat_map(|stage| &stage.one_shots).max().map_or(0, |&frames| frames.into())
    }

    /// The frames by which its output lags its inputs and notes, as `late` and `oversample` declare it. A host can
    /// play other tracks that much later.
    pub fn latency(&self) -> u32 {
        self.ir().latency
    }

    pub(crate) fn ir(&self) -> &Arc<Program> {
        self.0.executable.program()
    }
}

impl fmt::Debug for Patch {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Patch").field("files", &self.files()).finish_non_exhaustive()
    }
}
