//! Skips recurrences that have come to rest.
//!
//! If they read no signal, and one frame leaves their state as it was, then so will every other frame of the run. That is
//! the usual case for the smoothing of a control.
//!
//! ```text
//! before   for each frame: y = y' + 0.01 * (level - y')
//! after    compute frame 0;  if y == y' then fill the row with y, else compute the other frames
//! ```

use syntone_compiler::ir::Op;

use super::Emitter;
use crate::code::{Address, Argument, Condition, Counter, Destination, Source, Step, WORD};
use crate::frame_lanes::bank::Bank;

impl Emitter<'_> {
    /// For a whole run. The serial loop does its first frame, and then the others only if that has changed a cell.
    pub fn serial_unless_resting(&mut self, banks: &[Bank]) {
        let names = banks.iter().flat_map(|bank| bank.states.iter().map(move |state| (bank, state.cell)));
        let lasting = names.filter(|&(_, name)| !self.lowerer.is_scratch(name));
        let states: Vec<(usize, Address)> =
            lasting.map(|(bank, name)| (bank.lanes(), self.lowerer.moved_cells[&(name.index as usize)])).collect();
        let builder = &mut self.lowerer.builder;
        let copies: Vec<Address> = states.iter().map(|_| builder.variable()).collect();

        builder.set(Counter::Stop, WORD);
        builder.begin_loop();
        builder.set_width(self.lowerer.context.target.lanes);
        for (&(_, state), &copy) in states.iter().zip(&copies) {
            builder.store(Destination::Memory(copy), Source::Memory(state));
        }
        self.serial(banks);
        self.begin_frames(1);
        let builder = &mut self.lowerer.builder;
        builder.set(Counter::Start, Counter::Stop);
        builder.set(Counter::Stop, Argument::End);
        let mut differences = Source::Splat(0);
        for (&(lanes, state), &copy) in states.iter().zip(&copies) {
            let difference = builder.of_ints(Op::Xor, Source::Memory(state), Source::Memory(copy));
            let in_use = builder.mask(|lane| lane < lanes);
            let difference = builder.of_ints(Op::And, difference, in_use);
            differences = builder.of_ints(Op::Or, differences, difference);
        }
        let is_same = builder.of_ints(Op::Equal, differences, Source::Splat(0));
        let has_changed = builder.of_ints(Op::Xor, is_same, Source::Splat(u32::MAX));
        builder.push(Step::If(Condition::AnyLane(has_changed)));
        builder.push(Step::Else);
        builder.push(Step::If(Condition::Less(Counter::Start.into(), Counter::Stop.into())));
        self.repeat_first_frame(banks);
        let builder = &mut self.lowerer.builder;
        builder.set(Counter::Start, Counter::Stop);
        builder.push(Step::EndIf);
        builder.push(Step::EndIf);
        builder.push(Step::While(Condition::Less(Counter::Start.into(), Counter::Stop.into())));
        builder.set(Counter::Start, 0);
    }

    fn repeat_first_frame(&mut self, banks: &[Bank]) {
        let outputs = banks.iter().flat_map(|bank| &bank.outputs).flat_map(|output| output.lanes.values().flatten());
        let builder = &mut self.lowerer.builder;
        builder.set(Counter::Frame, 0);
        builder.begin_loop();
        for row in outputs.filter_map(|register| self.rows.homes.get(register)) {
            let first = builder.broadcast(Address { counter: None, ..*row });
            builder.store(Destination::Memory(*row), first);
        }
        builder.next(Counter::Frame, builder.vector_bytes(), Counter::Stop);
    }
}
