//! Branches and loops. A region runs while any lane needs it, and a mask keeps the others from writing.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{InstBuilder, Value, types};
use syntone_compiler::ir::{Cell, Instruction, Operand};

use super::function::{Pack, Translator};

impl Translator<'_> {
    pub fn only_if(&mut self, condition: Value, body: impl FnOnce(&mut Self)) {
        let [inside, after] = [(); 2].map(|()| self.builder.create_block());
        self.builder.ins().brif(condition, inside, &[], after, &[]);
        self.builder.switch_to_block(inside);
        self.builder.seal_block(inside);
        body(self);
        self.builder.ins().jump(after, &[]);
        self.builder.switch_to_block(after);
        self.builder.seal_block(after);
        self.cursors.clear();
    }

    /// `body` gives the condition on which it runs again.
    pub fn do_while(&mut self, body: impl FnOnce(&mut Self) -> Value) {
        let [inside, after] = [(); 2].map(|()| self.builder.create_block());
        self.builder.ins().jump(inside, &[]);
        self.builder.switch_to_block(inside);
        self.cursors.clear();
        let again = body(self);
        self.builder.ins().brif(again, inside, &[], after, &[]);
        self.builder.seal_block(inside);
        self.builder.switch_to_block(after);
        self.builder.seal_block(after);
        self.cursors.clear();
    }

    /// The lanes that are running. An empty one holds stale values, which must not keep a region going.
    fn active(&mut self, group: usize) -> Value {
        match &self.mask {
            Some(mask) => mask[group],
            None if self.layout.is_uniform() => self.constant(true.into()),
            None => self.read_cell(self.layout.alive_cell(), types::I32X4, group),
        }
    }

    fn any(&mut self, lanes: &Pack) -> Value {
        let all = lanes[1..].iter().fold(lanes[0], |all, &group| self.builder.ins().bor(all, group));
        if self.layout.is_uniform() {
            self.builder.ins().extractlane(all, 0)
        } else {
            self.builder.ins().vhigh_bits(types::I32, all)
        }
    }

    fn with_mask(&mut self, mask: &Pack, body: &[Instruction]) {
        // Where all lanes are alike, the branch alone decides.
        let outer = std::mem::replace(&mut self.mask, (!self.layout.is_uniform()).then(|| mask.clone()));
        self.block(body);
        self.mask = outer;
    }

    pub fn conditional(&mut self, condition: Operand, body: &[Instruction]) {
        let groups = 0..self.groups;
        let lanes = |group: usize| {
            let condition = self.operand(condition, group);
            let active = self.active(group);
            self.builder.ins().band(condition, active)
        };
        let mask: Pack = groups.map(lanes).collect();
        let is_needed = self.any(&mask);
        self.only_if(is_needed, |this| this.with_mask(&mask, body));
    }

    pub fn counted(&mut self, count: Operand, until: Option<Cell>, body: &[Instruction]) {
        match count.constant().map(|count| count.bits as i32).filter(|_| until.is_none()) {
            Some(..=1) => self.block(body),
            Some(count) => self.fixed_loop(count, body),
            None => self.masked_loop(count, until, body),
        }
    }

    fn fixed_loop(&mut self, count: i32, body: &[Instruction]) {
        let remaining = self.builder.declare_var(types::I32);
        let count = self.builder.ins().iconst(types::I32, i64::from(count));
        self.builder.def_var(remaining, count);
        self.do_while(|this| {
            this.block(body);
            let before = this.builder.use_var(remaining);
            let after = this.builder.ins().iadd_imm_s(before, -1);
            this.builder.def_var(remaining, after);
            after
        });
    }

    /// Each lane counts its own passes down. One that is finished, or was never running, holds 0.
    fn masked_loop(&mut self, count: Operand, until: Option<Cell>, body: &[Instruction]) {
        let groups = 0..self.groups;
        let start = |group: usize| {
            let count = self.operand(count, group);
            let one = self.constant(1.into());
            let active = self.active(group);
            let count = self.builder.ins().smax(count, one);
            let count = self.builder.ins().band(count, active);
            let remaining = self.builder.declare_var(types::I32X4);
            self.builder.def_var(remaining, count);
            remaining
        };
        let remaining: Vec<_> = groups.map(start).collect();
        let is_running = |this: &mut Self| -> Pack {
            let above_zero = |&remaining| {
                let remaining = this.builder.use_var(remaining);
                let zero = this.constant(0.into());
                this.builder.ins().icmp(IntCC::SignedGreaterThan, remaining, zero)
            };
            remaining.iter().map(above_zero).collect()
        };
        self.do_while(|this| {
            let mask = is_running(this);
            this.with_mask(&mask, body);
            for (group, &variable) in remaining.iter().enumerate() {
                let before = this.builder.use_var(variable);
                let mut after = this.builder.ins().iadd(before, mask[group]);
                if let Some(until) = until {
                    let is_done = this.get(until, group);
                    after = this.builder.ins().band_not(after, is_done);
                }
                this.builder.def_var(variable, after);
            }
            let mask = is_running(this);
            this.any(&mask)
        });
    }
}
