//! Turns the graph into kernels of ordered instructions.
//!
//! A sample has two halves. First each signal is computed when something asks for it, reading only old memory.
//! Then all memory is committed. That is what breaks every legal cycle.

mod builder;
mod clock;
mod delay;
mod lower;
mod memory;
mod newton;
mod ode;
mod oversample;
mod stages;
mod substitute;

use std::cell::RefCell;
use std::sync::Arc;

use rustc_hash::FxHashMap;
use syntone_core::machine::Feeds;
use syntone_core::rules::{CUE_ROWS, Rules};

use self::builder::Builder;
use self::lower::Lowerer;
use self::stages::Stages;
use crate::constant::Data;
use crate::diagnostic::{Code, Diagnostic, Diagnostics};
use crate::graph::analysis::Analysis;
use crate::graph::interface::Feed;
use crate::graph::origin::Origin;
use crate::graph::{ClockId, ClockKind, Graph, Kind, NodeId, latency};
use crate::ir::{Buffers, Kernel, ProbeBuffers, Program, Tape, Voice};
use crate::limits;
use crate::source::Sources;

/// What the kernels of one program have in common.
struct Common {
    sample_rate: u32,
    buffers: Buffers,
    feeds: Feeds,
    /// For each stage, the nodes that it must write to buffers.
    exports: Vec<Vec<(NodeId, usize)>>,
    buffer_of: FxHashMap<NodeId, usize>,
    /// The first mix buffer of each voice's region.
    mixes: FxHashMap<NodeId, usize>,
    tapes: Vec<Tape>,
    tape_of: FxHashMap<NodeId, usize>,
    tables: Vec<Arc<Data>>,
    table_of: FxHashMap<*const Data, usize>,
    in_lockstep: bool,
    operations: usize,
    /// Where the limit on operations was passed.
    overflow: Option<Origin>,
}

impl Common {
    fn allocate(&mut self, count: usize) -> usize {
        self.buffers.count += count;
        self.buffers.count - count
    }

    fn table(&mut self, data: &Arc<Data>) -> usize {
        *self.table_of.entry(Arc::as_ptr(data)).or_insert_with(|| {
            self.tables.push(data.clone());
            self.tables.len() - 1
        })
    }
}

struct Scheduler<'a> {
    graph: &'a Graph,
    analysis: &'a Analysis,
    stages: &'a Stages,
    common: Common,
    probes: Vec<ProbeBuffers>,
}

/// The graph must have no faults. Gives `None` past a limit, and for a library.
pub fn schedule(
    graph: Graph,
    analysis: &Analysis,
    sources: &Sources,
    diagnostics: &mut Diagnostics,
) -> Option<Program> {
    let process = graph.process?;
    let stages = Stages::new(&graph);
    let inputs = graph.inputs;
    let outputs = graph.outputs.len();
    let fed = |feed: Feed| graph.controls.iter().position(|control| control.feed == Some(feed));
    let common = Common {
        feeds: Feeds {
            tempo: fed(Feed::Tempo),
            playing: fed(Feed::Playing),
            held_count: fed(Feed::HeldCount),
            ..Feeds::default()
        },
        sample_rate: graph.sample_rate,
        buffers: Buffers { inputs, outputs, count: inputs + outputs + graph.controls.len() },
        exports: vec![Vec::new(); stages.voices.len() + 1],
        buffer_of: FxHashMap::default(),
        mixes: FxHashMap::default(),
        tapes: Vec::new(),
        tape_of: FxHashMap::default(),
        tables: Vec::new(),
        table_of: FxHashMap::default(),
        in_lockstep: false,
        operations: 0,
        overflow: None,
    };
    let mut scheduler = Scheduler { graph: &graph, analysis, stages: &stages, common, probes: Vec::new() };
    let (kernels, voices) = scheduler.kernels(process);
    let Scheduler { common, mut probes, .. } = scheduler;
    if let Some(origin) = common.overflow {
        let help = limits::fewer_operations(graph.origins.in_user_code(origin, sources).1);
        diagnostics
            .push(graph.origins.diagnostic(Code::Limit, origin, sources, limits::too_many_operations()).help(help));
        return None;
    }
    probes.sort_by_key(|probe| probe.rows);
    let Common { sample_rate, buffers, feeds, tapes, tables, in_lockstep, .. } = common;
    let latency = latency::of_patch(&graph, &analysis.loops);
    let Graph { controls, origins, paths, .. } = graph;
    let program = Program {
        sample_rate,
        buffers,
        controls,
        feeds,
        probes,
        stages: kernels,
        voices,
        tapes,
        tables,
        in_lockstep,
        latency,
        origins,
        paths,
    };
    if let Some(diagnostic) = memory_fault(&program, sources) {
        diagnostics.push(diagnostic);
        return None;
    }
    Some(program)
}

impl Scheduler<'_> {
    /// From the last kernel to the first, so that each knows what the later ones read from it.
    fn kernels(&mut self, process: Origin) -> (Vec<Kernel>, Vec<Voice>) {
        let graph = self.graph;
        let last = self.stages.voices.len();
        for &region in &self.stages.voices {
            let mix = self.common.allocate(graph.voices[self.voice_of(region).1].settings.width);
            self.common.mixes.insert(region, mix);
        }
        let cues: Vec<Option<usize>> = self.stages.voices.iter().map(|&region| self.export_cues(region)).collect();
        let mut outputs: Vec<(NodeId, usize)> =
            graph.outputs.iter().copied().zip(self.common.buffers.output(0)..).collect();
        for (probe, signals) in &graph.probes {
            let buffer = self.common.allocate(probe.width);
            self.probes.push(ProbeBuffers { name: probe.name.clone(), probe: probe.clone(), buffer, rows: None });
            outputs.extend(signals.iter().copied().zip(buffer..));
        }
        let mut kernels = vec![self.kernel(last, None, process, |lowerer| lowerer.shared_stage(&outputs)).0];
        let mut voices = Vec::new();
        for stage in (0..last).rev() {
            voices.push(self.voice(stage, cues[stage]));
            kernels.push(self.kernel(stage, None, process, |lowerer| lowerer.shared_stage(&[])).0);
        }
        kernels.reverse();
        voices.reverse();
        (kernels, voices)
    }

    fn voice_of(&self, region: NodeId) -> (ClockId, usize) {
        match self.graph.nodes[region].kind {
            Kind::Region(clock) if let ClockKind::Voice(index) = self.graph.clocks[clock].kind => (clock, index),
            _ => unreachable!("the stages list only the regions of voices"),
        }
    }

    /// Has the signals that play a voice written to buffers, and gives the first.
    fn export_cues(&mut self, region: NodeId) -> Option<usize> {
        let cues = self.graph.voices[self.voice_of(region).1].cues?;
        let first = self.common.allocate(CUE_ROWS);
        for (cue, buffer) in cues.into_iter().zip(first..) {
            self.common.exports[self.stages.stage(self.graph, cue)].push((cue, buffer));
        }
        Some(first)
    }

    fn voice(&mut self, stage: usize, cues: Option<usize>) -> Voice {
        let region = self.stages.voices[stage];
        let node = &self.graph.nodes[region];
        let (clock, index) = self.voice_of(region);
        let voice = &self.graph.voices[index];
        let mut settings = voice.settings;
        let mut row = settings.width + usize::from(settings.has_done);
        for probe in &voice.probes {
            let all = self
                .graph
                .voices
                .iter()
                .flat_map(|voice| &voice.probes)
                .chain(self.graph.probes.iter().map(|(probe, _)| probe));
            let is_shared = all.filter(|other| other.name == probe.name).count() > 1;
            let name = if is_shared { format!("{}.{}", voice.name, probe.name) } else { probe.name.clone() };
            self.probes.push(ProbeBuffers {
                name,
                probe: probe.clone(),
                buffer: self.common.allocate(probe.width),
                rows: Some((stage, row)),
            });
            row += probe.width;
        }
        let kernel;
        (kernel, settings.longest_tail) = self
            .kernel(stage, Some(clock), node.origin, |lowerer| lowerer.note(&node.operands[..row], settings.has_done));
        Voice {
            name: voice.name.clone(),
            path: node.path,
            settings,
            rules: Rules { keys: voice.keys, choke: voice.choke, cues },
            kernel,
            rows: row,
            mix: self.common.mixes[&region],
        }
    }

    fn kernel<T>(
        &mut self,
        stage: usize,
        voice: Option<ClockId>,
        origin: Origin,
        fill: impl FnOnce(&mut Lowerer) -> T,
    ) -> (Kernel, T) {
        let builder = RefCell::new(Builder::new(origin));
        let result =
            fill(&mut Lowerer::new(self.graph, self.analysis, self.stages, &mut self.common, &builder, (stage, voice)));
        self.common.operations += builder.borrow().size();
        if self.common.operations > limits::OPERATIONS {
            self.common.overflow.get_or_insert(origin);
        }
        (builder.into_inner().finish(), result)
    }
}

fn memory_fault(program: &Program, sources: &Sources) -> Option<Diagnostic> {
    let copies = |voice: Option<&Voice>| voice.map_or(1, |voice| voice.settings.count as u64);
    let mut parts: Vec<(u64, Origin)> = Vec::new();
    for (kernel, voice) in program.kernels() {
        parts.push((4 * kernel.cells.len() as u64 * copies(voice), kernel.origin));
        parts.extend(kernel.lines.iter().map(|line| (line.bytes() * copies(voice), line.origin)));
    }
    let tape_bytes = |tape: &Tape| 4 * u64::from(tape.length) * copies(tape.voice.map(|voice| &program.voices[voice]));
    parts.extend(program.tapes.iter().map(|tape| (tape_bytes(tape), tape.origin)));
    let tables = program.tables.iter().map(|table| 4 * table.words.len() as u64);
    let total: u64 = parts.iter().map(|&(bytes, _)| bytes).chain(tables).sum();
    let (bytes, origin) = parts.into_iter().max_by_key(|&(bytes, _)| bytes).filter(|_| total > limits::MEMORY_BYTES)?;
    let diagnostic = program.origins.diagnostic(Code::Limit, origin, sources, limits::too_much_memory(total));
    let help = "shorten the delay with a smaller `max` or a tighter `clamp`, use fewer notes, or halve it with `pcm16`";
    Some(diagnostic.label(format!("this takes the most: {} MiB", bytes >> 20)).help(help))
}
