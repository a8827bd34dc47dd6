//! Turns a schedule into an outline, and works out why each scalar loop is one.

use rustc_hash::FxHashMap;
use syntone_compiler::ir::{Expression, Instruction, Register, visit};

use super::bank::Bank;
use super::body::Body;
use super::feedback::{Feedback, Tap};
use super::graph::{self, Kind, Node};
use super::schedule::Pass;
use super::shape::Shape;
use crate::Context;
use crate::dependencies::InstructionId;
use crate::outline::{Loop, Mode, Obstacle, Part, Strip, work};

struct Describer<'a> {
    context: Context<'a>,
    body: &'a Body,
    /// The first instruction of each recurrence whose shape another one has too.
    twins: Vec<InstructionId>,
}

pub fn loops(context: Context, body: &Body, feedback: &Feedback, passes: &[Pass]) -> Vec<Loop> {
    let describer = Describer { context, body, twins: twins(body, feedback) };
    let mut loops = Vec::new();
    if !body.invariant.is_empty() {
        let part = describer.part(Mode::Invariant, body.invariant.clone(), &body.invariant, 0.0);
        loops.push(Loop { strip: None, parts: vec![part], cycles: 0.0 });
    }
    for pass in passes {
        let strip = if let Pass::Strips(taps, _) = pass { Some(strip(taps)) } else { None };
        for own in pass.loops() {
            let cycles = own.cycles(body, context.target);
            let parts = match own {
                Pass::Parallel(instructions) => describer.parallel(instructions, cycles).into_iter().collect(),
                _ => own.banks().map(|bank| describer.bank(bank)).collect::<Vec<Part>>(),
            };
            if !parts.is_empty() {
                loops.push(Loop { strip, parts, cycles });
            }
        }
    }
    loops
}

fn strip(taps: &[Tap]) -> Strip {
    let lengths = || taps.iter().map(Tap::frames);
    if lengths().any(|frames| frames == usize::MAX) {
        Strip::Measured
    } else {
        Strip::Frames(lengths().min().unwrap_or(0))
    }
}

fn twins(body: &Body, feedback: &Feedback) -> Vec<InstructionId> {
    let unwrapped = |node: Node| if let Kind::Strips(inner) = node.kind { inner } else { vec![node] };
    let mut by_shape = FxHashMap::<Vec<Instruction>, Vec<InstructionId>>::default();
    for node in graph::nodes(body, feedback).into_iter().flat_map(unwrapped).filter(Node::is_recurrence) {
        by_shape.entry(Shape::of_recurrence(body, &node.instructions).key).or_default().push(node.first_instruction());
    }
    let mut twins: Vec<InstructionId> = by_shape.into_values().filter(|alike| alike.len() > 1).flatten().collect();
    twins.sort_unstable();
    twins
}

impl Describer<'_> {
    fn part<'a>(
        &self,
        mode: Mode,
        instructions: Vec<Instruction>,
        computed: impl IntoIterator<Item = &'a Instruction>,
        cycles: f32,
    ) -> Part {
        let origin_of = |register: Register| {
            self.body.originals[register.index as usize]
                .map(|original| self.context.kernel.origins[original.index as usize])
        };
        Part { mode, instructions, work: work(computed, self.context.target.costs, &origin_of), cycles }
    }

    /// Gives `None` for a loop that only names the inputs, and so has no code.
    fn parallel(&self, ids: &[InstructionId], cycles: f32) -> Option<Part> {
        let is_input = |instruction: &Instruction| matches!(instruction, Instruction::Define(_, Expression::Input(_)));
        let working = || self.body.pick(ids).filter(|instruction| !is_input(instruction));
        working().next()?;
        Some(self.part(
            Mode::Frames { lanes: self.context.target.lanes },
            working().cloned().collect(),
            working(),
            cycles,
        ))
    }

    fn bank(&self, bank: &Bank) -> Part {
        let mode = match bank.lanes() {
            1 => Mode::Scalar(self.obstacle(bank)),
            lanes => Mode::Bank { lanes, stages: bank.stages(), lag: bank.lag },
        };
        self.part(mode, bank.body.clone(), self.body.pick(&bank.members), bank.cycles(self.context.target.costs))
    }

    fn obstacle(&self, bank: &Bank) -> Obstacle {
        let has = |is_such: fn(&Instruction) -> bool| {
            let mut is_found = false;
            visit(&bank.body, &mut |instruction| is_found |= is_such(instruction));
            is_found
        };
        if has(|own| matches!(own, Instruction::Store { .. })) {
            Obstacle::Tape
        } else if has(|own| matches!(own, Instruction::If(..) | Instruction::Repeat { .. })) {
            Obstacle::Region
        } else if has(|own| matches!(own, Instruction::Push { .. })) {
            Obstacle::Delay
        } else if bank.members.iter().any(|member| self.twins.binary_search(member).is_ok()) {
            Obstacle::NotWorthPacking
        } else {
            Obstacle::NoTwin
        }
    }
}
