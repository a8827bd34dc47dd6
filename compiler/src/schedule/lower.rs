//! Computes each node of one kernel when it is first asked for.

use std::cell::RefCell;

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;
use syntone_core::changes;
use syntone_core::transport::BEAT_ROWS;

use super::Common;
use super::builder::Builder;
use super::clock::ClockState;
use super::delay::Delays;
use super::stages::Stages;
use crate::constant::{Constant, Type};
use crate::graph::analysis::Analysis;
use crate::graph::{ClockId, ClockKind, Graph, Kind, NodeId, NoteInput};
use crate::ir::{Alarm, Cause, Cell, Expression, Instruction, Memory, MemoryName, Op, Operand, Part, Role};
use crate::limits;
use crate::math::{self, Number, choose};

pub(super) struct Lowerer<'a> {
    pub graph: &'a Graph,
    pub analysis: &'a Analysis,
    pub stages: &'a Stages,
    pub common: &'a mut Common,
    pub builder: &'a RefCell<Builder>,
    /// The index of this stage, or of this voice.
    pub stage: usize,
    /// The top clock, or the voice's.
    pub root: ClockId,
    values: FxHashMap<NodeId, Number<'a>>,
    note_inputs: FxHashMap<NoteInput, Number<'a>>,
    pub clocks: FxHashMap<ClockId, ClockState<'a>>,
    pub results: FxHashMap<NodeId, Vec<Number<'a>>>,
    pub states: FxHashMap<NodeId, Cell>,
    /// The solvers and tapes that have been set up.
    pub started: FxHashSet<NodeId>,
    pub delays: Delays<'a>,
}

impl<'a> Lowerer<'a> {
    pub fn new(
        graph: &'a Graph,
        analysis: &'a Analysis,
        stages: &'a Stages,
        common: &'a mut Common,
        builder: &'a RefCell<Builder>,
        (stage, voice): (usize, Option<ClockId>),
    ) -> Self {
        let root = voice.unwrap_or(Graph::TOP);
        let clocks = [Graph::TOP, root].into_iter().map(|clock| (clock, ClockState::new(Builder::ROOT))).collect();
        Self {
            graph,
            analysis,
            stages,
            common,
            builder,
            stage,
            root,
            values: FxHashMap::default(),
            note_inputs: FxHashMap::default(),
            clocks,
            results: FxHashMap::default(),
            states: FxHashMap::default(),
            started: FxHashSet::default(),
            delays: Delays::default(),
        }
    }

    /// Fills a stage of the shared code. `outputs` are written as floats, and what later kernels read as it is.
    pub fn shared_stage(&mut self, outputs: &[(NodeId, usize)]) {
        for &(node, buffer) in outputs {
            let value = self.value(node).float();
            self.push(Instruction::Output(buffer, value.into()));
        }
        for (node, buffer) in std::mem::take(&mut self.common.exports[self.stage]) {
            let value = self.value(node);
            self.push(Instruction::Output(buffer, value.into()));
        }
        self.shared_tapes();
        self.commit(self.root);
    }

    /// Fills a voice's kernel, and gives the longest tail that its delays can have.
    pub fn note(&mut self, rows: &[NodeId], has_done: bool) -> u32 {
        for (row, &node) in rows.iter().enumerate() {
            let value = self.value(node).float();
            self.push(Instruction::Output(row, value.into()));
        }
        self.commit(self.root);
        if has_done { 0 } else { self.measure_tail() }
    }

    pub fn number(&self, operand: impl Into<Operand>) -> Number<'a> {
        Number::new(self.builder, operand)
    }

    pub fn push(&self, instruction: Instruction) {
        self.builder.borrow_mut().push(instruction);
    }

    pub fn read(&self, expression: Expression, ty: Type) -> Number<'a> {
        self.number(self.builder.borrow_mut().read(expression, ty))
    }

    pub fn cell(&self, initial: impl Into<Constant>, role: Role) -> Cell {
        self.builder.borrow_mut().cell(initial.into(), role)
    }

    /// Gives some memory every name that a node has.
    pub fn name(&self, id: NodeId, part: Part, memory: Memory) {
        let paths =
            [&self.graph.nodes[id].path].into_iter().chain(self.graph.other_paths.get(&id).into_iter().flatten());
        self.builder.borrow_mut().kernel.names.extend(paths.map(|&path| (MemoryName { path, part }, memory)));
    }

    pub fn named_cell(&self, id: NodeId, part: Part, initial: impl Into<Constant>, role: Role) -> Cell {
        let cell = self.cell(initial, role);
        self.name(id, part, Memory::Cell(cell));
        cell
    }

    /// Feedback would keep an infinity for ever. Elsewhere it passes, and may be meant, as in `log(0)'`.
    pub fn role_of(&self, id: NodeId) -> Role {
        if self.analysis.loops.contains(id) { Role::Lasting } else { Role::Memory }
    }

    /// True on a node's first sample.
    pub fn is_first(&self, id: NodeId) -> Number<'a> {
        let cell = self.named_cell(id, Part::IsFirst, true, Role::Memory);
        let is_first = self.get(cell);
        self.set(cell, false);
        is_first
    }

    pub fn get(&self, cell: Cell) -> Number<'a> {
        self.read(Expression::Get(cell), cell.ty)
    }

    pub fn set(&self, cell: Cell, value: impl Into<Operand>) {
        self.push(Instruction::Set(cell, self.number(value).widen(cell.ty).into()));
    }

    /// A cell that starts each frame with this value.
    pub fn scratch(&self, value: Number<'a>) -> Cell {
        let cell = self.cell(Constant::zero(value.ty()), Role::Scratch);
        self.set(cell, value);
        cell
    }

    /// Has the engine give a warning about a node if the condition is ever true.
    pub fn alarm(&self, id: NodeId, cause: Cause, condition: Number<'a>) {
        let cell = self.cell(false, Role::Derived);
        // A slow condition lasts a whole run, and the engine looks after each.
        let is_raised = if self.stages.is_slow(id) { condition } else { self.get(cell) | condition };
        self.set(cell, is_raised);
        self.builder.borrow_mut().kernel.alarms.push(Alarm { cell, cause, origin: self.graph.nodes[id].origin });
    }

    /// Whether the limit on operations is passed, so that the work should be cut short.
    pub fn is_overflowing(&mut self, node: NodeId) -> bool {
        if self.common.operations + self.builder.borrow().size() > limits::OPERATIONS {
            self.common.overflow.get_or_insert(self.graph.nodes[node].origin);
        }
        self.common.overflow.is_some()
    }

    /// The node behind any that only pass a signal on.
    pub fn original(&self, mut id: NodeId) -> NodeId {
        let types = &self.analysis.types;
        while let (Kind::Alias | Kind::Expect(_) | Kind::Late, &[inner, ..]) =
            (self.graph.nodes[id].kind, &self.graph.nodes[id].operands[..])
            && types[id] == types[inner]
        {
            id = inner;
        }
        id
    }

    pub fn value(&mut self, id: NodeId) -> Number<'a> {
        if let Some(&value) = self.values.get(&id) {
            return value;
        }
        if self.is_overflowing(id) {
            return self.number(Constant::zero(self.analysis.types[id]));
        }
        // A long sum is a chain of first operands. It is taken from its far end, since a browser's stack cannot grow.
        let chain: Vec<NodeId> =
            std::iter::successors(self.next_in_chain(id), |&link| self.next_in_chain(link)).collect();
        let value = limits::with_stack(|| {
            for &link in chain.iter().rev() {
                self.value(link);
            }
            self.on_clock(self.graph.nodes[id].clock, |this| this.on_behalf_of(id, |this| this.compute(id)))
        });
        self.values.insert(id, value);
        value
    }

    /// Gives the node's origin to the registers that some work defines.
    pub fn on_behalf_of<T>(&mut self, id: NodeId, work: impl FnOnce(&mut Self) -> T) -> T {
        let outer = std::mem::replace(&mut self.builder.borrow_mut().origin, self.graph.nodes[id].origin);
        let result = work(self);
        self.builder.borrow_mut().origin = outer;
        result
    }

    /// The operand that [`Self::compute`] would turn to first, if that has no value yet.
    fn next_in_chain(&self, id: NodeId) -> Option<NodeId> {
        let node = &self.graph.nodes[id];
        let is_computed_here = matches!(node.kind, Kind::Apply(_)) && !self.is_from_earlier_stage(id);
        let first = *node.operands.first().filter(|_| is_computed_here)?;
        (self.graph.nodes[first].clock == node.clock && !self.values.contains_key(&first)).then_some(first)
    }

    fn compute(&mut self, id: NodeId) -> Number<'a> {
        let node = &self.graph.nodes[id];
        let ty = self.analysis.types[id];
        match node.kind {
            Kind::Constant(constant) => self.number(constant),
            Kind::Control(index) => self.control(index as usize, ty),
            Kind::Note(input) => self.note_input(input),
            Kind::Input(channel) => self.read(Expression::Input(channel as usize), ty),
            Kind::Beat(row) => self.beat_row(row as usize),
            Kind::Result(channel) if matches!(self.graph.region_kind(node), Some(ClockKind::Voice(_))) => {
                self.read(Expression::Input(self.common.mixes[&node.operands[0]] + channel as usize), ty)
            }
            _ if self.is_from_earlier_stage(id) => self.import(id),
            Kind::Elapsed => self.elapsed(),
            Kind::Noise => self.noise(id),
            Kind::Previous => self.previous(id),
            Kind::Tap => self.tap(id),
            Kind::Pause => self.pause(id),
            Kind::State => self.state(id),
            Kind::Sum => self.sum(id),
            // Its loop gives it a value, unless a limit has cut that short.
            Kind::Index => self.number(0),
            Kind::Upsample => self.upsample(id),
            Kind::Result(index) => self.region(node.operands[0])[index as usize],
            _ => {
                let operands: SmallVec<[Number; 3]> =
                    self.value_operands(id).iter().map(|&operand| self.value(operand)).collect();
                self.combine(id, &operands)
            }
        }
    }

    /// The operands of a pure node that are signals.
    pub fn value_operands(&self, id: NodeId) -> &'a [NodeId] {
        let node = &self.graph.nodes[id];
        &node.operands[usize::from(node.kind == Kind::Read)..]
    }

    /// A pure node, from the values of its [`Self::value_operands`].
    pub fn combine(&mut self, id: NodeId, operands: &[Number<'a>]) -> Number<'a> {
        let node = &self.graph.nodes[id];
        let ty = self.analysis.types[id];
        match node.kind {
            Kind::Apply(_) if self.analysis.near_tangents.contains(&id) => math::near_tangent(operands[0].float()),
            Kind::Apply(operator) => math::expand(operator, operands),
            Kind::Expect(_) | Kind::Alias | Kind::Within | Kind::Late => operands[0].widen(ty),
            Kind::DelayTime => {
                self.alarm(id, Cause::HeldDelay, operands[1]);
                operands[0]
            }
            Kind::Choose => {
                choose(operands[0], &operands[1..].iter().map(|item| item.widen(ty)).collect::<Vec<_>>(), 0)
            }
            Kind::Lookup(table) => {
                let table = self.common.table(&self.graph.tables[table]);
                let index = operands[0].operand;
                self.number(self.builder.borrow_mut().pure(Expression::Lookup { table, index }, &[index], ty))
            }
            Kind::Read => {
                let tape = self.tape(node.operands[0]);
                self.read(Expression::Load { tape, index: operands[0].operand }, ty)
            }
            kind => unreachable!("{kind:?} is not a signal of a sound patch"),
        }
    }

    fn is_from_earlier_stage(&self, id: NodeId) -> bool {
        let is_shared = self.graph.nodes[id].clock == Graph::TOP && !self.stages.is_slow(id);
        is_shared && (self.root != Graph::TOP || self.stages.stage(self.graph, id) < self.stage)
    }

    fn import(&mut self, id: NodeId) -> Number<'a> {
        let buffer = self.common.buffer_of.get(&id).copied().unwrap_or_else(|| {
            let buffer = self.common.allocate(1);
            self.common.buffer_of.insert(id, buffer);
            self.common.exports[self.stages.stage(self.graph, id)].push((id, buffer));
            buffer
        });
        self.read(Expression::Input(buffer), self.analysis.types[id])
    }

    fn beat_row(&mut self, row: usize) -> Number<'a> {
        let first = self.common.feeds.beats.unwrap_or_else(|| self.common.allocate(BEAT_ROWS));
        self.common.feeds.beats = Some(first);
        self.read(Expression::Input(first + row), Type::Int)
    }

    fn read_slow(&self, expression: Expression, ty: Type, inputs: u32) -> Number<'a> {
        self.number(self.builder.borrow_mut().read_slow(expression, ty, inputs | changes::START))
    }

    fn control(&mut self, index: usize, ty: Type) -> Number<'a> {
        let value =
            self.read_slow(Expression::Input(self.common.buffers.control(index)), Type::Float, changes::control(index));
        match ty {
            Type::Bool => value.greater(0f32),
            Type::Int => value.unary(Op::ToInt),
            Type::Float => value,
        }
    }

    pub fn note_input(&mut self, input: NoteInput) -> Number<'a> {
        let inputs = match input {
            NoteInput::Key | NoteInput::Bend => changes::PITCH,
            NoteInput::Gate | NoteInput::ReleaseVelocity => changes::GATE,
            NoteInput::Pressure | NoteInput::Timbre => changes::PRESSURE,
            NoteInput::Velocity | NoteInput::Seed => changes::START,
        };
        let value = self.note_inputs.get(&input).copied().unwrap_or_else(|| {
            let cell = self.cell(Constant::zero(input.ty()), Role::Note(input));
            self.read_slow(Expression::Get(cell), cell.ty, inputs)
        });
        *self.note_inputs.entry(input).or_insert(value)
    }
}
