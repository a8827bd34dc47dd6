//! Plays a patch in this process.

use std::path::{Path, PathBuf};

use syntone_compiler::backend::{Backend, Vectors};
use syntone_core::midi::Parser;
use syntone_runtime::score::{Event, Score, notes, to_frames};
use syntone_runtime::{Engine, Notice, Patch};

pub const RATE: f64 = 48_000.0;
pub const BACKENDS: [Backend; 2] = [Backend::Jit, Backend::Interpreter];

/// Controls and their values.
type Starts = Vec<(usize, f32)>;

/// A patch and all that is played to it.
#[derive(Clone, Debug)]
pub struct Take {
    pub path: PathBuf,
    pub source: String,
    pub rate: u32,
    pub backend: Backend,
    pub block: usize,
    /// By frame.
    pub midi: Vec<(u64, Vec<u8>)>,
    /// With no frame, a value to start at.
    pub settings: Vec<(Option<u64>, String, f32)>,
    /// Interleaved.
    pub input: Vec<f32>,
}

pub struct Recording {
    pub channels: Vec<Vec<f32>>,
    pub probes: Vec<Vec<f32>>,
    pub notices: Vec<Notice>,
    pub engine: Engine,
}

pub fn take(source: impl Into<String>) -> Take {
    let (midi, settings, input) = Default::default();
    let path = project("tests/patch.syn");
    Take { path, source: source.into(), rate: RATE as u32, backend: Backend::Jit, block: 512, midi, settings, input }
}

pub fn example(name: &str) -> Take {
    let path = project(&format!("examples/{name}.syn"));
    Take { path: path.clone(), ..take(std::fs::read_to_string(path).unwrap()) }
}

/// The one channel of `process = expression;`.
pub fn sound(expression: &str, seconds: f64) -> Vec<f32> {
    take(format!("process = {expression};")).mono(seconds)
}

impl Take {
    pub fn rate(self, rate: u32) -> Self {
        Self { rate, ..self }
    }

    pub fn backend(self, backend: Backend) -> Self {
        Self { backend, ..self }
    }

    pub fn block(self, block: usize) -> Self {
        Self { block, ..self }
    }

    pub fn input(self, input: Vec<f32>) -> Self {
        Self { input, ..self }
    }

    pub fn at(mut self, frame: u64, bytes: &[u8]) -> Self {
        self.midi.push((frame, bytes.into()));
        self
    }

    /// Set the rate first.
    pub fn notes(mut self, text: &str) -> Self {
        for (seconds, message) in notes::parse(text).unwrap().messages {
            self.midi.push((to_frames(seconds, self.rate), message.to_bytes().0.into()));
        }
        self
    }

    pub fn set(mut self, name: &str, value: f32) -> Self {
        self.settings.push((None, name.into(), value));
        self
    }

    pub fn set_at(mut self, frame: u64, name: &str, value: f32) -> Self {
        self.settings.push((Some(frame), name.into(), value));
        self
    }

    pub fn patch(&self) -> Patch {
        Patch::build(&self.path, &self.source, self.rate, self.backend)
            .unwrap_or_else(|error| panic!("{error}\n{}", self.source))
    }

    /// The controls to start at, and the later events by their time in seconds.
    pub fn events(&self, patch: &Patch) -> (Starts, Vec<(f64, Event)>) {
        let (mut starts, mut events, mut parser) = (Vec::new(), Vec::new(), Parser::new());
        let seconds = |frame: u64| frame as f64 / f64::from(self.rate);
        for (frame, name, value) in &self.settings {
            let (control, value) = (patch.control(name).unwrap(), *value);
            match frame {
                Some(frame) => events.push((seconds(*frame), Event::Glide { control, value })),
                None => starts.push((control, value)),
            }
        }
        for (frame, bytes) in &self.midi {
            events.extend(
                bytes
                    .iter()
                    .filter_map(|&byte| parser.push(byte))
                    .map(|message| (seconds(*frame), Event::Midi(message))),
            );
        }
        (starts, events)
    }

    pub fn start(&self, patch: &Patch) -> (Engine, Score) {
        let (mut engine, (starts, events)) = (Engine::new(patch), self.events(patch));
        starts.into_iter().for_each(|(control, value)| engine.jump(control, value));
        (engine, Score::new(events, self.rate))
    }

    pub fn record_patch(&self, patch: &Patch, frames: usize) -> Recording {
        let (mut engine, mut score) = self.start(patch);
        let mut output = vec![f32::NAN; frames * patch.outputs()];
        let mut probes = vec![Vec::new(); patch.program().probes.iter().map(|probe| probe.probe.width).sum()];
        for (index, block) in output.chunks_mut(self.block * patch.outputs()).enumerate() {
            let input = self.input.get(index * self.block * patch.inputs()..).unwrap_or_default();
            score.play(&mut engine, input, block, |seen| {
                probes.iter_mut().zip(seen.signals()).for_each(|(probe, signal)| probe.extend(signal))
            });
        }
        let notices = std::iter::from_fn(|| engine.take_notice()).collect();
        Recording { channels: deinterleave(&output, patch.outputs()), probes, notices, engine }
    }

    pub fn record(&self, frames: usize) -> Recording {
        self.record_patch(&self.patch(), frames)
    }

    pub fn channels(&self, seconds: f64) -> Vec<Vec<f32>> {
        self.record(to_frames(seconds, self.rate) as usize).channels
    }

    pub fn mono(&self, seconds: f64) -> Vec<f32> {
        self.channels(seconds).swap_remove(0)
    }

    /// So many frames, after checking that both back ends and several block sizes give the same bits.
    #[track_caller]
    pub fn everywhere(&self, frames: usize) -> Vec<Vec<f32>> {
        let reference = self.clone().backend(Backend::Interpreter).block(512).record(frames);
        let patch = self.clone().backend(Backend::Jit).patch();
        for block in [1, 37, 512] {
            let other = self.clone().block(block).record_patch(&patch, frames);
            assert_same_bits(
                &reference.channels,
                &other.channels,
                &format!("JIT with blocks of {block}:\n{}", self.source),
            );
        }
        for vectors in [Vectors::Narrow, Vectors::Avx2, Vectors::Avx512] {
            let other = self.clone().backend(Backend::EagerJitUpTo(vectors)).block(200).record(frames);
            assert_same_bits(&reference.channels, &other.channels, &format!("{vectors:?}:\n{}", self.source));
        }
        reference.channels
    }
}

pub fn deinterleave(samples: &[f32], channels: usize) -> Vec<Vec<f32>> {
    (0..channels).map(|channel| samples.iter().skip(channel).step_by(channels).copied().collect()).collect()
}

pub fn project(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

#[track_caller]
pub fn assert_same_bits(first: &[Vec<f32>], second: &[Vec<f32>], context: &str) {
    assert_eq!(first.len(), second.len(), "{context}");
    for (channel, (first, second)) in first.iter().zip(second).enumerate() {
        assert_eq!(first.len(), second.len(), "{context}");
        if let Some(at) = (0..first.len()).find(|&at| first[at].to_bits() != second[at].to_bits()) {
            panic!("channel {channel}, sample {at}: {:e} against {:e}\n{context}", first[at], second[at]);
        }
    }
}
