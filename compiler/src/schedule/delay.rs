//! `'` and `@`.

use rustc_hash::FxHashMap;

use super::clock::Commit;
use super::lower::Lowerer;
use crate::constant::{Constant, Type};
use crate::graph::operator::Operator;
use crate::graph::{ClockId, ClockKind, Kind, Node, NodeId};
use crate::ir::{Cell, Expression, Instruction, Line, Memory, Op, Part, Role};
use crate::math::{self, Number};

/// A delay of up to this many whole samples is kept in cells, which stay in registers.
const LONGEST_IN_CELLS: u32 = 2;
/// Any line this long is past the limit on memory, and is reported as such.
const LONGEST_LINE: f64 = 2e9;
/// Longer than any table lasts.
const LONGEST_PAUSE: f32 = 1e9;

/// The memory of one kernel's delays, by clock and signal.
#[derive(Default)]
pub(super) struct Delays<'a> {
    /// The last samples, newest first.
    recent: FxHashMap<(ClockId, NodeId), Vec<(Cell, Number<'a>)>>,
    first_previous: FxHashMap<(ClockId, NodeId), NodeId>,
    lines: FxHashMap<(ClockId, NodeId), usize>,
    farthest: FxHashMap<(ClockId, NodeId), i32>,
    /// For each tap, tape and pause, how long a silence it can explain now and at most, in samples of the patch.
    amounts: Vec<(Number<'a>, f64)>,
}

impl<'a> Lowerer<'a> {
    pub fn previous(&mut self, id: NodeId) -> Number<'a> {
        self.recent(id, 1)
    }

    /// Every `x'` of one `x` is the same signal, so each `x''` can share a cell too.
    fn first_alike(&mut self, id: NodeId) -> NodeId {
        let node = &self.graph.nodes[id];
        if node.kind != Kind::Previous {
            return id;
        }
        let key = (node.clock, self.original(node.operands[0]));
        *self.delays.first_previous.entry(key).or_insert(id)
    }

    fn recent(&mut self, id: NodeId, samples: u32) -> Number<'a> {
        let node = &self.graph.nodes[id];
        let source = self.first_alike(self.original(node.operands[0]));
        let mut chain = self.delays.recent.remove(&(node.clock, source)).unwrap_or_default();
        while chain.len() < samples as usize {
            let cell = self.cell(Constant::zero(self.analysis.types[source]), Role::Memory);
            let value = self.get(cell);
            match chain.last() {
                Some(&(_, newer)) => self.set(cell, newer),
                None => self.later(node.clock, Commit::Cell(cell, source)),
            }
            chain.push((cell, value));
        }
        for (age, &(cell, _)) in chain[..samples as usize].iter().enumerate() {
            self.name(id, Part::Extra(age), Memory::Cell(cell));
            if self.role_of(id) == Role::Lasting {
                self.builder.borrow_mut().kernel.cells[cell.index as usize].role = Role::Lasting;
            }
        }
        self.delays.recent.entry((node.clock, source)).or_insert(chain)[samples as usize - 1].1
    }

    pub fn tap(&mut self, id: NodeId) -> Number<'a> {
        let node = &self.graph.nodes[id];
        let reach = self.analysis.taps[&id];
        let amount = self.value(node.operands[1]).widen(Type::Int);
        // The bound is rounded up, since the range of a transcendental function is not exact.
        let shortest = i32::from(reach.is_late);
        let longest = reach.longest.min(LONGEST_LINE).ceil().max(1.0) as i32;
        let amount = amount.clamp(amount.whole(shortest), amount.whole(longest));
        self.count_tap(id, amount, longest);
        let whole = if amount.ty() == Type::Float { amount.unary(Op::Floor).unary(Op::ToInt) } else { amount };
        let newer = self.past(id, whole, longest, reach.is_late);
        if amount.ty() == Type::Int || amount.constant().and_then(Constant::whole).is_some() {
            return newer.widen(self.analysis.types[id]);
        }
        let newer = newer.float();
        let older = self.past(id, whole + 1, longest, true).float();
        newer + (amount - amount.unary(Op::Floor)) * (older - newer)
    }

    /// Of the constant taps on one signal, only the farthest counts, or a long filter would keep its note for minutes.
    fn count_tap(&mut self, id: NodeId, amount: Number<'a>, longest: i32) {
        let node = &self.graph.nodes[id];
        let mut counted = 0;
        if amount.constant().is_some() {
            let key = (node.clock, self.original(node.operands[0]));
            let farthest = self.delays.farthest.entry(key).or_default();
            counted = longest.min(*farthest);
            *farthest = longest.max(*farthest);
        }
        let speed = self.graph.clocks[node.clock].speed;
        let further = if counted == 0 { amount.float() } else { self.number((longest - counted) as f32) };
        self.delays.amounts.push((further / speed as f32, f64::from(longest - counted) / f64::from(speed)));
    }

    /// A tap's signal as it was a whole number of samples ago.
    fn past(&mut self, id: NodeId, samples: Number<'a>, longest: i32, is_late: bool) -> Number<'a> {
        let node = &self.graph.nodes[id];
        let fixed = samples.constant().and_then(Constant::whole);
        match fixed.map(i32::unsigned_abs) {
            Some(0) => return self.value(node.operands[0]),
            Some(samples @ ..=LONGEST_IN_CELLS) => return self.recent(id, samples),
            _ => {}
        }
        let line = self.line_of(node);
        self.name(id, Part::Main, Memory::Line(line));
        self.builder.borrow_mut().kernel.lines[line].is_in_feedback |= self.role_of(id) == Role::Lasting;
        let stored = self.read_line(line, samples - 1, fixed.unwrap_or(longest).unsigned_abs());
        let stored = if self.builder.borrow().kernel.lines[line].is_narrow { math::from_pcm16(stored) } else { stored };
        if is_late || fixed.is_some() { stored } else { samples.equals(0).select(self.value(node.operands[0]), stored) }
    }

    fn line_of(&mut self, node: &Node) -> usize {
        let source = self.original(node.operands[0]);
        let line = self.delays.lines.get(&(node.clock, source)).copied().unwrap_or_else(|| {
            let is_narrow = self.graph.nodes[source].kind == Kind::Apply(Operator::Pcm16);
            let line = self.new_line(node, node.clock, if is_narrow { Type::Int } else { self.analysis.types[source] });
            self.builder.borrow_mut().kernel.lines[line].is_narrow = is_narrow;
            self.later(node.clock, Commit::Push(line, source));
            line
        });
        *self.delays.lines.entry((node.clock, source)).or_insert(line)
    }

    pub fn new_line(&mut self, owner: &Node, clock: ClockId, ty: Type) -> usize {
        let lines = &mut self.builder.borrow_mut().kernel.lines;
        let speed = self.graph.clocks[clock].speed;
        let is_gated = self.graph.enclosing(clock).any(|clock| self.graph.clocks[clock].kind == ClockKind::When);
        let origin = owner.origin;
        lines.push(Line {
            length: 1,
            ty,
            is_narrow: false,
            fixed_taps: 0,
            speed,
            is_gated,
            is_in_feedback: false,
            origin,
        });
        lines.len() - 1
    }

    /// Reads a line, and makes it at least `length` long.
    pub fn read_line(&mut self, line: usize, age: Number<'a>, length: u32) -> Number<'a> {
        let ty = {
            let line = &mut self.builder.borrow_mut().kernel.lines[line];
            line.length = line.length.max(length);
            line.fixed_taps += usize::from(age.constant().is_some());
            line.ty
        };
        self.read(Expression::Tap { line, age: age.operand }, ty)
    }

    pub fn push_to_line(&mut self, line: usize, source: NodeId) -> Instruction {
        let is_narrow = self.builder.borrow().kernel.lines[line].is_narrow;
        let value = self.value(source);
        Instruction::Push {
            line,
            value: if is_narrow { (value * math::PCM16_SCALE).unary(Op::ToInt) } else { value }.operand,
        }
    }

    pub fn pause(&mut self, id: NodeId) -> Number<'a> {
        let operands = &self.graph.nodes[id].operands;
        let length = self.value(operands[2]).constant().map_or(0, |length| length.to_f64() as u32);
        let frames = length / self.graph.clocks[self.graph.nodes[id].clock].speed;
        self.builder.borrow_mut().kernel.one_shots.push(frames);
        let amount = self.value(operands[1]).select(LONGEST_PAUSE, 0f32);
        self.delays.amounts.push((amount, LONGEST_PAUSE.into()));
        self.value(operands[0])
    }

    /// A note may use its tape as a delay of any amount up to its length.
    pub fn count_as_delay(&mut self, tape_length: u32) {
        self.delays.amounts.push((self.number(tape_length as f32), tape_length.into()));
    }

    /// Keeps the sum of the amounts where the engine can read it, and gives its largest value.
    pub fn measure_tail(&mut self) -> u32 {
        let mut amounts = std::mem::take(&mut self.delays.amounts);
        amounts.sort_by_key(|(amount, _)| amount.constant().is_none());
        let present = amounts.iter().fold(self.number(0f32), |sum, &(amount, _)| sum + amount);
        let cell = self.cell(present.constant().unwrap_or(0f32.into()), Role::Tail);
        if present.constant().is_none() {
            self.set(cell, present);
        }
        amounts.iter().map(|&(_, longest)| longest).sum::<f64>().ceil() as u32
    }
}
