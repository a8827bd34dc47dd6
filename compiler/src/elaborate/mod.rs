//! Expands calls, lists and blocks into the flat signal graph.
//!
//! Definitions are evaluated when first used. One that is met again while it is being evaluated hands out an `Alias`
//! node, which closes the cycle once the definition is finished. A fault gives an `Unknown` node, and evaluation goes on.

mod apply;
mod arguments;
mod bounds;
mod builtin;
mod bulk;
mod call;
mod chosen;
mod clock;
mod control_names;
mod demand;
mod environment;
mod expression;
mod feed;
mod formula;
mod inspect;
mod interpolate;
mod late;
mod list;
mod mapped;
mod node;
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
mod value;
mod voice;
mod voice_options;
mod wiring;

use std::collections::VecDeque;
use std::sync::Arc;

use cranelift_entity::{EntitySet, PrimaryMap};
use rustc_hash::FxHashMap;

use self::environment::{Environment, EnvironmentId, Thunk, ThunkId};
pub use self::inspect::Inspected;
use self::state::Deferred;
use self::value::{Block, BlockId, Frame, Signal, Site, Value};
use crate::diagnostic::{Code, Diagnostic, Diagnostics};
use crate::graph::origin::{CallId, Origin};
use crate::graph::{Clock, ClockKind, Graph, Kind, NodeId, Poison};
use crate::limits;
use crate::resolve::{Resolved, Role, ScopeId, VariableId};
use crate::scala::Tuning;
use crate::source::{Files, SourceFile, Sources};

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
    /// Diagnostics may point into them, so they must be appended to the sources.
    pub scala_files: Vec<SourceFile>,
}

struct Elaborator<'a> {
    resolved: &'a Resolved,
    sources: &'a Sources,
    files: &'a dyn Files,
    diagnostics: &'a mut Diagnostics,
    graph: Graph,

    environments: PrimaryMap<EnvironmentId, Environment>,
    file_environments: FxHashMap<ScopeId, EnvironmentId>,
    thunks: PrimaryMap<ThunkId, Thunk>,
    blocks: PrimaryMap<BlockId, Block>,
    shared_nodes: FxHashMap<node::Key, NodeId>,
    tables: list::Tables,
    samples: sample::Samples,
    spectra: spectral::Spectra,
    tunings: tuning::Tunings,
    params: control_names::Params,
    /// The choices of each node that is a menu.
    menus: FxHashMap<NodeId, Arc<[String]>>,
    /// The function of each call.
    callees: PrimaryMap<CallId, VariableId>,
    bounds: bounds::Bounds,
    suspects: slips::Suspects,
    alignments: Vec<late::Alignment>,
    siblings: siblings::Siblings,
    /// The updates of states. They wait, so that a state is finished before anything that it depends on.
    deferred: VecDeque<(Deferred, bool)>,

    /// Unused definitions, to be checked once the patch itself is done.
    unchecked: VecDeque<(VariableId, EnvironmentId)>,
    queued_for_check: EntitySet<VariableId>,
    is_checking_unused: bool,
    /// Whether a block is being built only to count its outputs.
    is_on_trial: bool,
    /// What has gone through each probe that is a block.
    wired_probes: FxHashMap<VariableId, Vec<Signal>>,
    /// The body of `fn process`, which may hold probes.
    process_body: Option<(ScopeId, Frame)>,
    /// Whether this code is behind a condition that a fault has left unknown, so that recursion would not end.
    is_guessing: bool,
    /// Whether lists are being forced that a sound patch might have left lazy, so that a list cycle proves nothing.
    is_forcing_early: bool,
    /// How many definitions have handed out an alias and are not finished.
    open_cycles: usize,
    steps: u64,
    /// The size of the constant lists.
    data_bytes: u64,
    /// The size of the audio files, as they were decoded.
    file_bytes: u64,
    /// The size of the lines whose `max` was taken from the range of their time.
    spare_line_bytes: f64,
    /// The first voice that was read while it was being expanded, with the place.
    unfinished_voice: Option<(VariableId, Origin)>,
    nesting: u32,
    /// Set at a limit. From then on everything evaluates to `Unknown`.
    stopped: Option<NodeId>,
}

pub fn elaborate(input: Input, diagnostics: &mut Diagnostics) -> Elaborated {
    let Input { resolved, sources, files, sample_rate, tuning, inspected } = input;
    let mut elaborator = Elaborator {
        resolved,
        sources,
        files,
        diagnostics,
        graph: Graph { sample_rate, ..Graph::default() },
        environments: PrimaryMap::new(),
        file_environments: FxHashMap::default(),
        thunks: PrimaryMap::new(),
        blocks: PrimaryMap::new(),
        shared_nodes: FxHashMap::default(),
        tables: list::Tables::default(),
        samples: sample::Samples::default(),
        spectra: spectral::Spectra::default(),
        tunings: tuning::Tunings::new(tuning),
        params: control_names::Params::default(),
        menus: FxHashMap::default(),
        callees: PrimaryMap::new(),
        bounds: bounds::Bounds::default(),
        suspects: slips::Suspects::default(),
        alignments: Vec::new(),
        siblings: siblings::Siblings::default(),
        deferred: VecDeque::new(),
        unchecked: VecDeque::new(),
        queued_for_check: EntitySet::new(),
        is_checking_unused: false,
        is_on_trial: false,
        wired_probes: FxHashMap::default(),
        process_body: None,
        is_guessing: false,
        is_forcing_early: false,
        open_cycles: 0,
        steps: 0,
        data_bytes: 0,
        file_bytes: 0,
        spare_line_bytes: 0.0,
        unfinished_voice: None,
        nesting: 0,
        stopped: None,
    };
    elaborator.graph.clocks.push(Clock {
        kind: ClockKind::Top,
        parent: None,
        speed: 1,
        region: None,
        has_inputs: false,
    });
    elaborator.enter_files();
    elaborator.patch();
    elaborator.graph.is_whole = elaborator.stopped.is_none();
    elaborator.check_unused();
    let inspected = inspected.and_then(|variable| elaborator.inspect(variable));
    Elaborated { graph: elaborator.graph, inspected, scala_files: elaborator.tunings.files }
}

impl Elaborator<'_> {
    fn patch(&mut self) {
        let resolved = self.resolved;
        let Some(root) = resolved.root else { return };
        let frame = Frame::top(self.file_environments[&root]);
        // Every `param` is a control, used or not, and they keep the order of the text.
        for (id, variable) in &resolved.variables {
            if matches!(variable.role, Role::Param(_)) && self.file_environments.contains_key(&variable.scope) {
                self.variable(id, frame, frame.site(variable.name.span));
            }
        }
        if let Some(process) = resolved.process {
            self.process(process, frame);
        }
        let watched: Vec<(ScopeId, Frame)> = [(root, frame)].into_iter().chain(self.process_body).collect();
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
            (0..self.graph.inputs).map(|index| self.node(Kind::Input(index as u32), &[], site).into()).collect();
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

    /// Expands what nothing uses, with unknown inputs, to find the faults that do not depend on them.
    fn check_unused(&mut self) {
        self.is_checking_unused = true;
        while let Some((variable, environment)) = self.unchecked.pop_front() {
            let frame = self.environments[environment].frame;
            let site = frame.site(self.resolved.variables[variable].name.span);
            if let Role::Function { .. } = self.resolved.variables[variable].role {
                self.call_with_unknowns(variable, environment, site);
            } else {
                let value = self.variable(variable, frame, site);
                self.exercise(value, site);
            }
            self.run_deferred();
        }
    }

    /// Expands every part of a value that is not otherwise needed.
    fn exercise(&mut self, value: Value, site: Site) {
        let value = self.force_all(value, site);
        let count = self.inputs(&value);
        if count > 0 && self.spend(count as u64, site) {
            let inputs = vec![self.unknown_signal(Poison::Value, site); count];
            self.connect(&value, &inputs, site);
        }
    }

    fn diagnostic(&self, code: Code, origin: Origin, message: impl Into<String>) -> Diagnostic {
        self.graph.origins.diagnostic(code, origin, self.sources, message)
    }

    fn report(&mut self, diagnostic: Diagnostic) {
        if self.stopped.is_none() {
            self.diagnostics.push(diagnostic);
        }
    }

    /// Reports a fault, and gives the value that stands for it.
    fn fail(&mut self, diagnostic: Diagnostic, site: Site) -> Value {
        self.report(diagnostic);
        self.unknown(site)
    }

    /// Reports a limit and gives up.
    fn stop(&mut self, site: Site, message: String, help: &str) {
        self.report(self.diagnostic(Code::Limit, site.origin, message).help(help));
        self.give_up(site);
    }

    fn give_up(&mut self, site: Site) {
        self.stopped = self.unknown_signal(Poison::Shape, site).node();
    }

    /// Counts work towards the limits, and says whether to go on.
    fn spend(&mut self, steps: u64, site: Site) -> bool {
        self.steps = self.steps.saturating_add(steps);
        // Many nodes never become operations, so the exact count waits for the schedule.
        let is_too_large = self.graph.nodes.len() > 4 * limits::OPERATIONS;
        if self.stopped.is_none() && (self.steps > limits::STEPS || is_too_large || self.files.is_abandoned()) {
            if self.is_checking_unused {
                self.give_up(site);
            } else if is_too_large {
                let help = limits::fewer_operations(self.graph.origins.in_user_code(site.origin, self.sources).1);
                self.stop(site, limits::too_many_operations(), help);
            } else {
                let message =
                    format!("expanding the patch takes more than {} million steps", limits::STEPS / 1_000_000);
                self.stop(site, message, "look for a very long list, or a function that calls itself more than once");
            }
        }
        self.stopped.is_none()
    }

    /// Runs one level of evaluation, on a stack that grows as far as memory reasonably allows.
    fn nested(&mut self, site: Site, work: impl FnOnce(&mut Self) -> Value) -> Value {
        if self.nesting > limits::CHAIN {
            self.stop(
                site,
                format!("this is at the end of a chain of more than {} expressions", limits::CHAIN),
                "use a list and `sum`",
            );
        }
        if !self.spend(1, site) {
            return self.unknown(site);
        }
        self.nesting += 1;
        let value = limits::with_stack(|| work(self));
        self.nesting -= 1;
        value
    }
}
