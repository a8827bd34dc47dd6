//! Branches and loops. A region runs while any lane needs it, and a mask keeps the others from writing.

use syntone_compiler::ir::{Cell, Instruction, Op, Operand};

use super::{Lanes, Lowerer, Pack};
use crate::code::{Address, Condition, Destination, Int, Source, Step};

impl Lowerer<'_> {
    /// Clears the lanes that are not running. An empty one holds stale values, which must not keep a region going.
    fn if_active(&mut self, value: Source, group: usize) -> Source {
        let alive = self.alive.unwrap_or(self.cell(self.context.layout.alive_cell(), group));
        let active = self.mask.as_ref().map_or(alive, |mask| mask[group]);
        self.builder.of_ints(Op::And, value, active)
    }

    fn any(&mut self, lanes: &Pack) -> Condition {
        Condition::AnyLane(lanes[1..].iter().fold(lanes[0], |all, &group| self.builder.of_ints(Op::Or, all, group)))
    }

    fn with_mask(&mut self, mask: Pack, body: &[Instruction]) {
        let outer = std::mem::replace(&mut self.mask, (self.lanes != Lanes::One).then_some(mask));
        self.block(body);
        self.mask = outer;
    }

    pub(super) fn conditional(&mut self, condition: Operand, body: &[Instruction]) {
        let mask: Pack = (0..self.groups).map(|group| self.if_active(self.operand(condition, group), group)).collect();
        let is_needed = self.any(&mask);
        self.builder.push(Step::If(is_needed));
        self.with_mask(mask, body);
        self.builder.push(Step::EndIf);
    }

    pub(super) fn counted(&mut self, count: Operand, until: Option<Cell>, body: &[Instruction]) {
        match count.constant().map(|count| count.bits as i32).filter(|_| until.is_none()) {
            Some(..=1) => self.block(body),
            Some(count) => {
                let remaining = Int::Word(self.builder.word());
                self.builder.set(remaining, Int::Constant(count));
                self.builder.push(Step::Do);
                self.block(body);
                self.builder.count(remaining, Op::Subtract, remaining, 1);
                self.builder.push(Step::While(Condition::Less(Int::Constant(0), remaining)));
            }
            None => self.masked_loop(count, until, body),
        }
    }

    fn is_running(&mut self, remaining: &[Address]) -> Pack {
        let above_zero = |&count: &Address| self.builder.of_ints(Op::Less, Source::Splat(0), Source::Variable(count));
        remaining.iter().map(above_zero).collect()
    }

    /// Each lane counts its own passes down. One that is finished, or was never running, holds 0.
    fn masked_loop(&mut self, count: Operand, until: Option<Cell>, body: &[Instruction]) {
        let remaining: Vec<Address> = (0..self.groups).map(|_| self.builder.variable()).collect();
        for (group, &variable) in remaining.iter().enumerate() {
            let count = self.builder.with_constant(Op::Maximum, self.operand(count, group), 1);
            let count = self.if_active(count, group);
            self.builder.store(Destination::Variable(variable), count);
        }
        self.builder.push(Step::Do);
        let mask = self.is_running(&remaining);
        // A single lane needs no mask of its own. But the first pass runs even if it is idle, so the outer mask must stay.
        if self.lanes == Lanes::One {
            self.block(body);
        } else {
            self.with_mask(mask.clone(), body);
        }
        for (group, &variable) in remaining.iter().enumerate() {
            let mut after = self.builder.of_ints(Op::Add, mask[group], Source::Variable(variable));
            if let Some(until) = until {
                after = self.builder.select(self.cell(until.index as usize, group), Source::Splat(0), after);
            }
            self.builder.store(Destination::Variable(variable), after);
        }
        let mask = self.is_running(&remaining);
        let goes_on = self.any(&mask);
        self.builder.push(Step::While(goes_on));
    }
}
