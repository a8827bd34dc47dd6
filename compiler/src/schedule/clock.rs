//! The two halves of a clock's sample, and `when`.

use std::collections::VecDeque;

use super::builder::Scope;
use super::lower::Lowerer;
use crate::constant::Constant;
use crate::graph::{ClockId, ClockKind, Kind, NodeId};
use crate::ir::{Cell, Instruction, Part, Role};
use crate::limits;
use crate::math::Number;

pub(super) struct ClockState<'a> {
    /// Where its nodes are written at present.
    pub scope: Scope,
    pending: VecDeque<Commit<'a>>,

    /// In an `oversample`, the cells that hand each input to the steps in turn.
    pub queues: Vec<Vec<Cell>>,
}

/// Memory that must be written before a clock's sample is over.
pub(super) enum Commit<'a> {
    Cell(Cell, NodeId),
    Push(usize, NodeId),
    Write(NodeId),
    Ode(NodeId),
    When(ClockId, Number<'a>),
}

impl ClockState<'_> {
    pub fn new(scope: Scope) -> Self {
        Self { scope, pending: VecDeque::new(), queues: Vec::new() }
    }
}

impl<'a> Lowerer<'a> {
    pub fn clock(&mut self, clock: ClockId) -> &mut ClockState<'a> {
        self.clocks.get_mut(&clock).expect("a node is asked for only from inside its clock")
    }

    /// Does some work in the scope of a clock, which is the present one or one around it.
    pub fn on_clock<T>(&mut self, clock: ClockId, work: impl FnOnce(&mut Self) -> T) -> T {
        let scope = self.clock(clock).scope;
        let outer = self.builder.borrow_mut().switch(scope);
        let result = work(self);
        self.builder.borrow_mut().switch(outer);
        result
    }

    pub fn later(&mut self, clock: ClockId, commit: Commit<'a>) {
        self.clock(clock).pending.push_back(commit);
    }

    /// Writes a clock's memory. Doing so may ask for more nodes, and they for more memory.
    pub fn commit(&mut self, clock: ClockId) {
        // Lines and tapes wait until nothing more can read them. A cell has been read once and for all.
        let mut writes = Vec::new();
        while let Some(commit) = self.clock(clock).pending.pop_front() {
            match commit {
                Commit::Cell(cell, node) => {
                    let value = self.value(node);
                    self.set(cell, value);
                }
                Commit::Push(line, node) => writes.push(self.push_to_line(line, node)),
                Commit::Write(tape) => writes.push(self.write_to_tape(tape)),
                Commit::Ode(node) => self.on_behalf_of(node, |this| this.integrate(node)),
                Commit::When(inner, condition) => {
                    self.inside_when(inner, condition, |this| limits::with_stack(|| this.commit(inner)))
                }
            }
        }
        for write in writes {
            self.push(write);
        }
    }

    /// The results of a `when` or an `oversample`.
    pub fn region(&mut self, region: NodeId) -> &[Number<'a>] {
        if !self.results.contains_key(&region) {
            let Kind::Region(clock) = self.graph.nodes[region].kind else {
                unreachable!("a result's operand is a region")
            };
            let results = match self.graph.clocks[clock].kind {
                ClockKind::Oversample(factor) => self.oversample(region, clock, factor),
                _ => self.when(region, clock),
            };
            self.results.insert(region, results);
        }
        &self.results[&region]
    }

    /// A `when` is two regions, one in each half of the sample, since its memory may be fed by its own results.
    fn when(&mut self, region: NodeId, clock: ClockId) -> Vec<Number<'a>> {
        let node = &self.graph.nodes[region];
        let (results, condition) = node.operands.split_at(node.operands.len() - 1);
        let condition = self.value(condition[0]);
        let held = |(index, &result): (usize, &NodeId)| {
            self.named_cell(region, Part::Extra(index), Constant::zero(self.analysis.types[result]), Role::Lasting)
        };
        let cells: Vec<Cell> = results.iter().enumerate().map(held).collect();
        self.inside_when(clock, condition, |this| {
            for (&cell, &result) in cells.iter().zip(results) {
                let value = this.value(result);
                this.set(cell, value);
            }
        });
        self.later(node.clock, Commit::When(clock, condition));
        cells.into_iter().map(|cell| self.get(cell)).collect()
    }

    fn inside_when(&mut self, clock: ClockId, condition: Number<'a>, work: impl FnOnce(&mut Self)) {
        self.only_if(condition, |this, scope| {
            this.clocks.entry(clock).or_insert(ClockState::new(scope)).scope = scope;
            work(this);
        });
    }

    pub fn only_if(&mut self, condition: Number<'a>, work: impl FnOnce(&mut Self, Scope)) {
        let scope = self.builder.borrow_mut().open(false);
        work(self, scope);
        self.builder.borrow_mut().close(|body| Instruction::If(condition.operand, body));
    }

    pub fn repeat(&mut self, count: Number<'a>, until: Option<Cell>, work: impl FnOnce(&mut Self, Scope)) {
        let scope = self.builder.borrow_mut().open(true);
        work(self, scope);
        self.builder.borrow_mut().close(|body| Instruction::Repeat { count: count.operand, until, body });
    }
}
