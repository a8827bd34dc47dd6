//! Expands calls, lists and blocks into the flat signal graph.
//!
//! ```text
//! fn half(x) { x / 2 }                        n0 = input 0       n1 = input 1
//! process = half([_, _]) : sum;       ->      n2 = n0 / 2        n3 = n1 / 2        output = n2 + n3
//! ```
//!
//! It is an interpreter of the syntax tree, whose values are signals, lists, blocks and texts. Each file has the methods for
//! one construct. What any front end needs is not here: see `front::builder` and `front::budget`.
//!
//! Definitions are evaluated when first used. One that is met again while it is being evaluated hands out an `Alias`
//! node, which closes the cycle once the definition is finished. A fault gives an `Unknown` node, and evaluation goes on.

mod apply;
mod arguments;
mod builtin;
mod bulk;
mod call;
mod chosen;
mod clock;
mod control_names;
mod demand;
mod environment;
mod expression;
mod faults;
mod faust;
mod feed;
mod formula;
mod inspect;
mod interpolate;
mod late;
mod list;
mod mapped;
mod mode;
mod ode;
mod param;
mod private;
mod probe;
mod reading;
mod sample;
mod siblings;
mod signal;
mod slice;
mod slips;
mod spectral;
mod state;
mod table;
mod text;
mod tuning;
mod unused;
mod value;
mod voice;
mod voice_options;
mod wiring;

use std::collections::VecDeque;
use std::sync::Arc;

use cranelift_entity::packed_option::PackedOption;
use cranelift_entity::{PrimaryMap, SecondaryMap};
use rustc_hash::FxHashMap;

use self::environment::{Environment, EnvironmentId, Thunk, ThunkId};
pub use self::inspect::Inspected;
use self::mode::Mode;
use self::state::Deferred;
use self::value::{Block, BlockId, Frame, Signal, Site, Value};
use crate::diagnostic::{Code, Diagnostics};
use crate::faust::FrontEnd;
use crate::front::bounds::Bounds;
use crate::front::budget::Budget;
use crate::front::builder::GraphBuilder;
use crate::graph::origin::{CallId, Origin};
use crate::graph::{Graph, Kind, NodeId};
use crate::limits;
use crate::resolve::{Resolved, Role, ScopeId, VariableId};
use crate::scala::Tuning;
use crate::source::{Files, Sources};

pub struct Input<'a> {
    pub resolved: &'a Resolved,
    pub sources: &'a Sources,
    pub files: &'a dyn Files,
    pub sample_rate: u32,
    /// For the voices that have none of their own.
    pub tuning: Option<Tuning>,
    /// A variable that an editor asks about.
    pub inspected: Option<VariableId>,
}

pub struct Elaborated {
    pub graph: Graph,
    /// The value of the inspected variable's first instance.
    pub inspected: Option<Inspected>,
}

struct Elaborator<'a> {
    resolved: &'a Resolved,
    sources: &'a Sources,
    files: &'a dyn Files,
    diagnostics: &'a mut Diagnostics,
    graph: GraphBuilder,
    faust: FrontEnd<'a>,
    budget: Budget,
    mode: Mode,
    /// Set at a limit. From then on everything evaluates to `Unknown`.
    stopped: Option<NodeId>,
    heap: Heap,
    caches: Caches,
    pending: Pending,
}

/// The interpreter's own objects.
#[derive(Default)]
struct Heap {
    environments: PrimaryMap<EnvironmentId, Environment>,
    file_environments: FxHashMap<ScopeId, EnvironmentId>,
    thunks: PrimaryMap<ThunkId, Thunk>,
    blocks: PrimaryMap<BlockId, Block>,
    /// The function of each call.
    callees: SecondaryMap<CallId, PackedOption<VariableId>>,
    /// The blocks that have been passed to Faust, by their numbers.
    passed_blocks: Vec<Value>,
    siblings: siblings::Siblings,
    /// How many definitions have handed out an alias and are not finished.
    open_cycles: usize,
}

/// What is worked out once, however many places ask for it.
#[derive(Default)]
struct Caches {
    tables: list::Tables,
    samples: sample::Samples,
    spectra: spectral::Spectra,
    tunings: tuning::Tunings,
    bounds: Bounds,
    /// The choices of each node that is a menu.
    menus: FxHashMap<NodeId, Arc<[String]>>,
}

/// What is collected on the way, and is dealt with once `process` has been expanded.
#[derive(Default)]
struct Pending {
    /// The updates of states. They wait, so that a state is finished before anything that it depends on.
    deferred: VecDeque<(Deferred, bool)>,
    params: control_names::Params,
    suspects: slips::Suspects,
    alignments: Vec<late::Alignment>,
    unused: unused::Unused,
    /// What has gone through each probe that is a block.
    wired_probes: FxHashMap<VariableId, Vec<Signal>>,
    /// The body of `fn process`, which may hold probes.
    process_body: Option<(ScopeId, Frame)>,
    /// The first voice that was read while it was being expanded, with the place.
    unfinished_voice: Option<(VariableId, Origin)>,
}

pub fn elaborate(input: Input, diagnostics: &mut Diagnostics) -> Elaborated {
    let Input { resolved, sources, files, sample_rate, tuning, inspected } = input;
    let mut elaborator = Elaborator {
        resolved,
        sources,
        files,
        diagnostics,
        graph: GraphBuilder::new(sample_rate),
        faust: FrontEnd::new(sources, files),
        budget: Budget::default(),
        mode: Mode::default(),
        stopped: None,
        heap: Heap::default(),
        caches: Caches { tunings: tuning::Tunings::new(tuning), ..Caches::default() },
        pending: Pending::default(),
    };
    elaborator.enter_files();
    elaborator.patch();
    elaborator.graph.is_whole = elaborator.stopped.is_none();
    elaborator.check_unused();
    let as_unused = Mode { is_checking_unused: true, ..Mode::default() };
    let inspected = inspected.and_then(|variable| elaborator.in_mode(as_unused, |this| this.inspect(variable)));
    elaborator.faust.finish(&mut elaborator.graph);
    Elaborated { graph: elaborator.graph.finish(), inspected }
}

impl Elaborator<'_> {
    fn patch(&mut self) {
        let resolved = self.resolved;
        let Some(root) = resolved.root else { return };
        let frame = Frame::top(self.heap.file_environments[&root]);
        // Every `param` is a control, used or not, and they keep the order of the text.
        for (id, variable) in &resolved.variables {
            if matches!(variable.role, Role::Param(_)) && self.heap.file_environments.contains_key(&variable.scope) {
                self.variable(id, frame, frame.site(variable.name.span));
            }
        }
        if let Some(process) = resolved.process {
            self.process(process, frame);
        }
        let watched: Vec<(ScopeId, Frame)> = [(root, frame)].into_iter().chain(self.pending.process_body).collect();
        // All must be expanded before any is read, since one may be wired into another.
        for &(scope, frame) in &watched {
            for probe in resolved.watched(scope) {
                let site = frame.site(resolved.variables[probe].name.span);
                let value = self.variable(probe, frame, site);
                self.force_all(value, site);
            }
        }
        self.run_deferred();
        self.graph.probes = watched.into_iter().flat_map(|(scope, frame)| self.probes(scope, frame)).collect();
        self.name_controls();
        self.finish_mixes();
        self.share_choke_cues();
        self.check_unfinished_voice();
        self.check_doubled_channels();
        if self.stopped.is_none() {
            self.interpolate_outer_signals();
            self.finish_alignments();
        }
    }

    fn process(&mut self, process: VariableId, frame: Frame) {
        let site = frame.site(self.resolved.variables[process].name.span);
        self.graph.process = Some(site.origin);
        let block = self.variable(process, frame, site);
        let block = self.force_all(block, site);
        self.graph.inputs = self.inputs(&block);
        if !self.check_channels(self.graph.inputs, "inputs", "to feed one input to them all, put `_ <:` in front", site)
        {
            return;
        }
        let inputs: Vec<_> =
            (0..self.graph.inputs).map(|index| self.graph.node(Kind::Input(index as u32), &[], site).into()).collect();
        let outputs = self.connect(&block, &inputs, site);
        self.graph.outputs = outputs.iter().map(|&output| self.node_of(output, site)).collect();
        if self.check_channels(outputs.len(), "outputs", "mix them down with `sum` or `:>`", site) && outputs.is_empty()
        {
            let diagnostic = self.diagnostic(Code::Shape, site.origin, "`process` has no output");
            self.report(diagnostic.help("make it a signal, or a list with one signal for each channel"));
        }
    }

    fn check_channels(&mut self, count: usize, noun: &str, help: &str, site: Site) -> bool {
        if count > limits::CHANNELS {
            let message = format!("this has {count} {noun}, and the most channels is {}", limits::CHANNELS);
            let diagnostic = self.diagnostic(Code::Limit, site.origin, message);
            self.report(diagnostic.help(help));
        }
        count <= limits::CHANNELS
    }
}
