//! Copies a run's inputs into arrays in scratch memory, and its outputs back.
//!
//! The passes cannot work in the buffers, since they read and write past the ends of a run, where other frames lie.

use syntone_compiler::backend::STRIDE;
use syntone_compiler::backend::layout::OVERRUN;
use syntone_compiler::ir::Op;

use crate::CostModel;
use crate::code::{Address, Argument, Base, Condition, Counter, Destination, Int, QUAD, Source, Step, WORD};
use crate::lower::Builder;

/// Each has its array.
#[derive(Default)]
pub struct Ports {
    /// By buffer.
    pub inputs: Vec<(usize, Address)>,
    /// By buffer, or by row of a note.
    pub outputs: Vec<(usize, Address)>,
    pub frame_numbers: Option<Address>,
}

impl Ports {
    /// `start` is the word that holds the offset of the run's first frame in a buffer.
    pub fn read(&self, builder: &mut Builder, start: u32) {
        let copies = self.inputs.iter().map(|&(buffer, array)| [row(Base::Buffers, buffer), array]);
        copy(builder, start, &copies.collect::<Vec<[Address; 2]>>());
        if let Some(array) = self.frame_numbers {
            number_frames(builder, array);
        }
    }

    pub fn write(&self, builder: &mut Builder, start: u32, base: Base) {
        let copies = self.outputs.iter().map(|&(number, array)| [array, row(base, number)]);
        copy(builder, start, &copies.collect::<Vec<[Address; 2]>>());
    }

    pub fn cycles(&self, costs: &CostModel) -> f32 {
        costs.port_cycles * (self.inputs.len() + self.outputs.len()) as f32
    }
}

fn row(base: Base, number: usize) -> Address {
    base.at(WORD * STRIDE * number).by(Counter::Index)
}

/// Just the run's frames, of which there are at least four. The last vector overlaps the one before it.
fn copy(builder: &mut Builder, start: u32, copies: &[[Address; 2]]) {
    let widest = builder.lanes;
    let with_width = |builder: &mut Builder, lanes: usize| {
        builder.set_width(lanes);
        builder.count(Counter::Limit, Op::Subtract, Argument::End, WORD * lanes);
        builder.set(Counter::Frame, 0);
        builder.begin_loop();
        builder.count(Counter::Frame, Op::Minimum, Counter::Frame, Counter::Limit);
        builder.count(Counter::Index, Op::Add, Counter::Frame, Int::Word(start));
        for &[from, to] in copies {
            builder.store(Destination::Memory(to), Source::Memory(from));
        }
        builder.next(Counter::Frame, WORD * lanes, Argument::End);
    };
    if copies.is_empty() {
        return;
    }
    if widest == QUAD {
        return with_width(builder, QUAD);
    }
    builder.push(Step::If(Condition::Less(Argument::End.into(), (WORD * widest).into())));
    with_width(builder, QUAD);
    builder.push(Step::Else);
    with_width(builder, widest);
    builder.push(Step::EndIf);
}

/// As far as any pass may read.
fn number_frames(builder: &mut Builder, array: Address) {
    let first = builder.constant(|lane| lane as u32);
    let mut numbers = builder.owned(first);
    for frame in (0..STRIDE + OVERRUN).step_by(builder.lanes) {
        builder.store(Destination::Memory(Address { counter: None, ..array }.plus(WORD * frame)), numbers);
        numbers = builder.with_constant(Op::Add, numbers, builder.lanes);
    }
}
