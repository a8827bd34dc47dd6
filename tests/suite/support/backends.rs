//! The list of back ends. Each must give the bits of the first, which is the interpreter.

use std::sync::Arc;

use syntone_compiler::backend::InProcess;
use syntone_compiler::backend::interpreter::Interpreter;
use syntone_discovery::harness::{Harness, Target, fits_in_qemu};
use syntone_jit::{Jit, Vectors};
use syntone_runtime::internal::PatchInternals;

use super::take::{Take, assert_same_bits, deinterleave};
use super::wasm::InWasmi;

pub struct Backend {
    pub name: String,
    kind: Kind,
}

enum Kind {
    InProcess {
        backend: Arc<InProcess>,
        /// The sizes of the blocks that it is played in, one after another.
        blocks: &'static [usize],
    },
    /// Emitted Rust. It takes seconds to build, so many patches share one program.
    Emitted(Target),
}

/// A patch's outputs and probes, and the notes that sound at the end.
struct Played {
    channels: Vec<Vec<f32>>,
    probes: Vec<Vec<f32>>,
    sounding_notes: usize,
}

pub fn backends() -> Vec<Backend> {
    let in_process = |name: &str, backend: Arc<InProcess>, blocks: &'static [usize]| Backend {
        name: name.into(),
        kind: Kind::InProcess { backend, blocks },
    };
    let eager = |widest: Vectors| Arc::new(Jit { widest, is_eager: true });
    vec![
        in_process("interpreter", Arc::new(Interpreter), &[512]),
        in_process("JIT", Arc::new(Jit::default()), &[1, 37, 512]),
        in_process("eager JIT with four lanes", eager(Vectors::Narrow), &[200]),
        in_process("eager JIT with AVX2", eager(Vectors::Avx2), &[200]),
        in_process("eager JIT with AVX-512", eager(Vectors::Avx512), &[200]),
        in_process("WebAssembly", Arc::new(InWasmi { has_subnormals: false }), &[200]),
        Backend { name: "Rust".into(), kind: Kind::Emitted(Target::Host) },
        Backend { name: "Rust on a Cortex-M4".into(), kind: Kind::Emitted(Target::CortexM4) },
    ]
}

/// Those that an `Engine` can play.
pub fn in_process_backends() -> impl Iterator<Item = Arc<InProcess>> {
    backends().into_iter().filter_map(|backend| match backend.kind {
        Kind::InProcess { backend, .. } => Some(backend),
        Kind::Emitted(_) => None,
    })
}

impl Backend {
    /// Calls `check` with the index of a take, each time that it has been played.
    fn play(&self, takes: &[(Take, usize)], mut check: impl FnMut(usize, Played)) {
        match &self.kind {
            Kind::InProcess { backend, blocks } => {
                for (index, (take, frames)) in takes.iter().enumerate() {
                    let patch = take.clone().backend(backend.clone()).patch();
                    for &block in *blocks {
                        let recording = take.clone().block(block).record_patch(&patch, *frames);
                        let sounding_notes = recording.engine.sounding_notes();
                        check(index, Played { channels: recording.channels, probes: recording.probes, sounding_notes });
                    }
                }
            }
            Kind::Emitted(target) => play_emitted(*target, takes, check),
        }
    }
}

fn play_emitted(target: Target, takes: &[(Take, usize)], mut check: impl FnMut(usize, Played)) {
    let patches = takes.iter().map(|(take, _)| take.clone().backend(Arc::new(Interpreter)).patch());
    let fitting: Vec<_> =
        patches.enumerate().filter(|(_, patch)| target == Target::Host || fits_in_qemu(patch.program())).collect();
    assert!(fitting.len() > takes.len() * 2 / 3, "too few fit the Cortex-M4");

    let mut harness = Harness::start(&fitting.iter().map(|(_, patch)| patch).collect::<Vec<_>>(), target).unwrap();
    for (place, (index, patch)) in fitting.iter().enumerate() {
        let (take, frames) = &takes[*index];
        let mut playing = harness.open(place, patch);
        let samples = playing.play(&mut take.score(patch), &take.input, *frames).expect(&take.source);
        let mut channels = deinterleave(&samples, samples.len() / frames);
        let probes = channels.split_off(patch.outputs());
        check(*index, Played { channels, probes, sounding_notes: playing.sounding_notes as usize });
    }
}

/// Plays each take for its number of frames, and gives the channels on which the back ends agree.
#[track_caller]
fn compare(backends: impl IntoIterator<Item = Backend>, takes: &[(Take, usize)]) -> Vec<Vec<Vec<f32>>> {
    let mut references: Vec<Played> = Vec::new();
    for backend in backends {
        backend.play(takes, |index, mut played| {
            // Processors differ in the sign of a NaN, which only a probe can show.
            for sample in played.probes.iter_mut().flatten().filter(|sample| sample.is_nan()) {
                *sample = f32::NAN;
            }
            let Some(reference) = references.get(index) else { return references.push(played) };
            let context = format!("{}:\n{}", backend.name, takes[index].0.source);
            assert_same_bits(&reference.channels, &played.channels, &context);
            assert_same_bits(&reference.probes, &played.probes, &format!("the probes of {context}"));
            assert_eq!(reference.sounding_notes, played.sounding_notes, "{context}");
        });
    }
    references.into_iter().map(|reference| reference.channels).collect()
}

/// The channels of each take, after checking that every back end gives the same bits.
#[track_caller]
pub fn on_every_backend(takes: &[(Take, usize)]) -> Vec<Vec<Vec<f32>>> {
    compare(backends(), takes)
}

impl Take {
    /// So many frames, after checking that every back end in this process gives the same bits.
    #[track_caller]
    pub fn everywhere(&self, frames: usize) -> Vec<Vec<f32>> {
        let quick = backends().into_iter().filter(|backend| matches!(backend.kind, Kind::InProcess { .. }));
        compare(quick, &[(self.clone(), frames)]).remove(0)
    }
}
