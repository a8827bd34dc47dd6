//! Writes vector code, a step at a time.

use syntone_compiler::constant::Type;
use syntone_compiler::ir::Op;

use super::pin::pin;
use crate::Target;
use crate::code::*;

pub struct Builder {
    pub code: Code,
    /// Of the present vectors.
    pub lanes: usize,
    target: Target,
}

impl Builder {
    pub fn new(target: Target, lanes: usize, notes: usize) -> Self {
        Self { code: Code { steps: vec![Step::Width(lanes)], notes, ..Code::default() }, lanes, target }
    }

    pub fn push(&mut self, step: Step) {
        self.code.steps.push(step);
    }

    pub fn set_width(&mut self, lanes: usize) {
        self.lanes = lanes;
        self.push(Step::Width(lanes));
    }

    pub fn vector_bytes(&self) -> usize {
        WORD * self.lanes
    }

    /// Sets some scratch memory aside.
    pub fn scratch(&mut self, bytes: usize) -> Address {
        let address = Base::Scratch.at(self.code.scratch_bytes);
        self.code.scratch_bytes += bytes.next_multiple_of(WORD * self.target.lanes);
        address
    }

    /// The offset of a word of scratch memory.
    pub fn word(&mut self) -> u32 {
        self.scratch(WORD).offset as u32
    }

    /// Scratch memory for a vector of any width.
    pub fn variable(&mut self) -> Address {
        self.scratch(WORD * self.target.lanes)
    }

    pub fn constant_index(&mut self, lane: impl FnMut(usize) -> u32) -> usize {
        self.code.constants.push(std::array::from_fn(lane));
        self.code.constants.len() - 1
    }

    pub fn constant(&mut self, lane: impl FnMut(usize) -> u32) -> Source {
        Source::Constant(self.constant_index(lane))
    }

    pub fn mask(&mut self, is_set: impl Fn(usize) -> bool) -> Source {
        self.constant(|lane| if is_set(lane) { u32::MAX } else { 0 })
    }

    pub fn compute(&mut self, operation: Operation, sources: &[Source]) -> Source {
        let value = self.code.values;
        self.code.values += 1;
        self.push(Step::Compute(value, operation, sources.into()));
        Source::Value(value)
    }

    /// A value that no later store can change.
    pub fn owned(&mut self, source: Source) -> Source {
        if matches!(source, Source::Value(_)) { source } else { self.compute(Operation::Copy, &[source]) }
    }

    pub fn broadcast(&mut self, word: Address) -> Source {
        self.compute(Operation::Broadcast(word), &[])
    }

    pub fn splat(&mut self, int: impl Into<Int>) -> Source {
        let word = self.word();
        self.set(Int::Word(word), int);
        self.broadcast(Base::Scratch.at(word as usize))
    }

    pub fn of_ints(&mut self, op: Op, a: Source, b: Source) -> Source {
        self.compute(Operation::Op(op, Type::Int), &[a, b])
    }

    pub fn with_constant(&mut self, op: Op, int: Source, constant: usize) -> Source {
        self.of_ints(op, int, Source::Splat(constant as u32))
    }

    pub fn select(&mut self, mask: Source, then: Source, otherwise: Source) -> Source {
        self.compute(Operation::Op(Op::Select, Type::Float), &[mask, then, otherwise])
    }

    pub fn store(&mut self, to: Destination, source: Source) {
        self.push(Step::Store(to, source));
    }

    pub fn copy_word(&mut self, from: Address, to: Address) {
        let word = self.broadcast(from);
        self.store(Destination::Lane(to, 0), word);
    }

    pub fn count(&mut self, to: impl Into<Int>, op: Op, a: impl Into<Int>, b: impl Into<Int>) {
        self.push(Step::Count(to.into(), op, [a.into(), b.into()]));
    }

    pub fn set(&mut self, to: impl Into<Int>, from: impl Into<Int>) {
        self.count(to, Op::Add, from, 0);
    }

    pub fn advance(&mut self, int: impl Into<Int> + Copy, bytes: usize) {
        self.count(int, Op::Add, int, bytes);
    }

    /// Ends a loop that goes on while a counter, moved on by so many bytes, is short of `end`.
    pub fn next(&mut self, counter: Counter, bytes: usize, end: impl Into<Int>) {
        self.advance(counter, bytes);
        self.push(Step::While(Condition::Less(counter.into(), end.into())));
    }

    /// Begins a loop, and gives its place for [`Self::pin`].
    pub fn begin_loop(&mut self) -> usize {
        self.push(Step::Do);
        self.code.steps.len() - 1
    }

    /// Keeps in registers the variables and constants of a loop that has just ended.
    pub fn pin(&mut self, start: usize) {
        pin(&mut self.code.steps, start, self.target.registers_for(self.lanes));
    }

    /// Begins a loop over the parts of the run, each of which is at most so many bytes long.
    pub fn begin_parts(&mut self, start: impl Into<Int>, longest: Int) {
        self.set(Counter::Stop, start);
        self.push(Step::Do);
        self.set(Counter::Start, Counter::Stop);
        self.count(Counter::Stop, Op::Add, Counter::Stop, longest);
        self.count(Counter::Stop, Op::Minimum, Counter::Stop, Argument::End);
    }

    pub fn end_parts(&mut self) {
        self.push(Step::While(Condition::Less(Counter::Stop.into(), Argument::End.into())));
    }
}
