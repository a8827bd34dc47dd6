//! Branches and loops. A region runs while any lane needs it, and a mask keeps the others from writing.

use syntone_compiler::ir::{Cell, Instruction, Operand};
use wasm_encoder::{BlockType, ValType};

use crate::function::{Pack, Translator};

impl Translator<'_> {
    /// `body` leaves the condition on which it runs again.
    pub fn do_while(&mut self, body: impl FnOnce(&mut Self)) {
        self.code().loop_(BlockType::Empty);
        body(self);
        self.code().br_if(0).end();
    }

    /// Clears the lanes that are not running. An empty one holds stale values, which must not keep a region going.
    fn only_active(&mut self, group: usize) {
        match self.mask {
            Some(mask) => _ = self.code().local_get(mask[group]),
            None if self.context.layout.is_uniform() => return,
            None => self.read_cell(self.context.layout.alive_cell(), group),
        }
        self.code().v128_and();
    }

    fn any(&mut self, lanes: Pack) {
        self.code().local_get(lanes[0]);
        for &other in &lanes[1..self.groups] {
            self.code().local_get(other).v128_or();
        }
        if self.context.layout.is_uniform() {
            self.code().i32x4_extract_lane(0);
        } else {
            self.code().v128_any_true();
        }
    }

    fn with_mask(&mut self, mask: Pack, body: &[Instruction]) {
        // Where only one lane counts, the branch alone decides.
        let outer = std::mem::replace(&mut self.mask, (!self.context.layout.is_uniform()).then_some(mask));
        self.block(body);
        self.mask = outer;
    }

    pub fn conditional(&mut self, condition: Operand, body: &[Instruction]) {
        let mask = self.pack(|this, group| {
            this.operand(condition, group);
            this.only_active(group);
        });
        self.any(mask);
        self.code().if_(BlockType::Empty);
        self.with_mask(mask, body);
        self.code().end();
        self.free_pack(mask);
    }

    pub fn counted(&mut self, count: Operand, until: Option<Cell>, body: &[Instruction]) {
        match count.constant().map(|count| count.bits as i32).filter(|_| until.is_none()) {
            Some(..=1) => self.block(body),
            Some(count) => self.fixed_loop(count, body),
            None => self.masked_loop(count, until, body),
        }
    }

    fn fixed_loop(&mut self, count: i32, body: &[Instruction]) {
        let remaining = self.new_local(ValType::I32);
        self.code().i32_const(count).local_set(remaining);
        self.do_while(|this| {
            this.block(body);
            this.code().local_get(remaining).i32_const(1).i32_sub().local_tee(remaining);
        });
    }

    /// Each lane counts its own passes down. One that is finished, or was never running, holds 0.
    fn masked_loop(&mut self, count: Operand, until: Option<Cell>, body: &[Instruction]) {
        let remaining = self.pack(|this, group| {
            this.operand(count, group);
            this.constant(1);
            this.code().i32x4_max_s();
            this.only_active(group);
        });
        self.do_while(|this| {
            let mask = this.pack(|this, group| _ = this.code().local_get(remaining[group]).v128_const(0).i32x4_gt_s());
            this.with_mask(mask, body);
            for group in 0..this.groups {
                this.code().local_get(remaining[group]).local_get(mask[group]).i32x4_add();
                if let Some(until) = until {
                    this.read_cell(until.index as usize, group);
                    this.code().v128_andnot();
                }
                this.code().local_set(remaining[group]);
            }
            this.free_pack(mask);
            this.any(remaining);
        });
        self.free_pack(remaining);
    }
}
