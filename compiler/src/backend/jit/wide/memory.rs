//! Rows, lines, tapes and tables. Every index that comes from a patch is clamped here.

use iced_x86::Code::*;
use iced_x86::{Instruction, Register};

use super::arithmetic::LESSER_UNSIGNED;
use super::encode::{at, indexed};
use super::lower::Lowerer;
use super::step::{ARRAY, Address, Codes, FRAME, Operation, ROWS, SCRATCH, SLOTS, Source, Step};
use crate::backend::layout::STRIDE;
use crate::constant::Type;
use crate::ir::{Op, Operand};

/// The lower and the upper halves of each four lanes of two vectors, lane by lane and then pair by pair.
const INTERLEAVE: [Codes; 2] = [
    [VEX_Vunpcklps_ymm_ymm_ymmm256, EVEX_Vunpcklps_zmm_k1z_zmm_zmmm512b32],
    [VEX_Vunpckhps_ymm_ymm_ymmm256, EVEX_Vunpckhps_zmm_k1z_zmm_zmmm512b32],
];
const INTERLEAVE_PAIRS: [Codes; 2] = [
    [VEX_Vunpcklpd_ymm_ymm_ymmm256, EVEX_Vunpcklpd_zmm_k1z_zmm_zmmm512b64],
    [VEX_Vunpckhpd_ymm_ymm_ymmm256, EVEX_Vunpckhpd_zmm_k1z_zmm_zmmm512b64],
];

impl Lowerer<'_> {
    /// Lays a vector out in scratch memory, where its lanes can be read one by one. Gives its bytes.
    fn unpacked(&mut self, value: Source) -> std::ops::Range<usize> {
        let offset = self.scratch(self.vectors.bytes());
        self.push(Step::Store(Address::At(SCRATCH, offset), value));
        offset..offset + self.vectors.bytes()
    }

    /// Notes are side by side in a vector and frames are side by side in a row, so outputs wait to be transposed.
    pub fn output(&mut self, row: usize, value: Operand, group: usize) {
        let value = self.operand(value, group);
        self.point_at_outputs();
        self.push(Step::Store(self.waiting_output(row, group, 0), value));
    }

    fn point_at_outputs(&mut self) {
        self.scalar(Instruction::with3(Imul_r64_rm64_imm8, Register::RAX, FRAME, self.vectors.lanes() as i32));
        self.scalar(Instruction::with2(Add_r64_rm64, Register::RAX, SCRATCH));
    }

    /// They lie first in scratch memory.
    fn waiting_output(&self, row: usize, group: usize, later: usize) -> Address {
        Address::At(Register::RAX, ((row * self.groups + group) * STRIDE + later) * self.vectors.bytes())
    }

    /// Moves four frames of outputs to the rows. The frame must be a multiple of four.
    pub fn transpose(&mut self) {
        let rows = self.layout.rows.unwrap_or(0);
        self.point_at_outputs();
        self.scalar(Instruction::with2(Lea_r64_m, SLOTS, indexed(ROWS, FRAME, 1, 0)));
        for (row, group) in (0..rows * self.groups).map(|index| (index % rows, index / rows)).collect::<Vec<_>>() {
            let [a, b, c, d] =
                [0, 1, 2, 3].map(|later| self.owned(Source::Memory(self.waiting_output(row, group, later))));
            for lane in [0, 2] {
                let halves = [[a, b], [c, d]].map(|pair| self.plain(INTERLEAVE[lane / 2], pair));
                for (lane, codes) in (lane..).zip(INTERLEAVE_PAIRS) {
                    let frames = self.plain(codes, halves);
                    for quarter in 0..self.vectors.lanes() / 4 {
                        let lane = group * self.vectors.lanes() + 4 * quarter + lane;
                        self.push(Step::StoreFour(
                            Address::At(SLOTS, 4 * (lane * rows + row) * STRIDE),
                            frames,
                            quarter,
                        ));
                    }
                }
            }
        }
    }

    /// A negative index is a very large one here.
    fn below(&mut self, index: Source, length: usize) -> Source {
        let last = self.constant(length as u32 - 1);
        self.plain(LESSER_UNSIGNED, [index, last])
    }

    fn clamped(&mut self, index: Operand, length: usize, group: usize) -> Source {
        let index = self.operand(index, group);
        let index = self.with_constant(Op::Maximum, index, 0);
        self.below(index, length)
    }

    fn in_part(&mut self, index: Source, group: usize) -> Source {
        self.apply(Op::Add, Type::Int, index, self.cell(self.layout.part_cell(), group))
    }

    fn gather(&mut self, word: usize, index: Source) -> Source {
        let indices = self.unpacked(index).start;
        self.compute(Operation::Gather { base: ARRAY, offset: 4 * word, indices }, &[])
    }

    /// Stores a value at an index from each of some words. Lanes that may not write put back what is there.
    fn scatter(&mut self, words: &[usize], index: Source, value: Operand, group: usize) {
        let value = self.operand(value, group);
        let value = self.masked(group, value, |this| this.gather(words[0], index));
        // The scatter of AVX-512 is slower than this on some processors, and AVX2 has none.
        for (index, value) in self.unpacked(index).zip(self.unpacked(value)).step_by(4) {
            self.scalar(Instruction::with2(Mov_r32_rm32, Register::R11D, at(SCRATCH, index)));
            self.scalar(Instruction::with2(Mov_r32_rm32, Register::EAX, at(SCRATCH, value)));
            for word in words {
                self.scalar(Instruction::with2(
                    Mov_rm32_r32,
                    indexed(ARRAY, Register::R11, 4, 4 * word),
                    Register::EAX,
                ));
            }
        }
    }

    pub fn lookup(&mut self, table: usize, index: Operand, group: usize) -> Source {
        let words = &self.program.tables[table].words;
        let index = self.clamped(index, words.len(), group);
        let indices = self.unpacked(index).start;
        self.scalar(Instruction::with2(Mov_r64_imm64, Register::RAX, words.as_ptr().expose_provenance() as u64));
        self.compute(Operation::Gather { base: Register::RAX, offset: 0, indices }, &[])
    }

    fn tape_index(&mut self, tape: usize, index: Operand, group: usize) -> Source {
        let declared = &self.program.tapes[tape];
        let index = self.clamped(index, declared.length as usize, group);
        if declared.voice.is_some() { self.in_part(index, group) } else { index }
    }

    pub fn load(&mut self, tape: usize, index: Operand, group: usize) -> Source {
        let index = self.tape_index(tape, index, group);
        self.gather(self.tapes[tape], index)
    }

    pub fn store(&mut self, tape: usize, index: Operand, value: Operand, group: usize) {
        let index = self.tape_index(tape, index, group);
        self.scatter(&[self.tapes[tape]], index, value, group);
    }

    pub fn tap(&mut self, line: usize, age: Operand, group: usize) -> Source {
        let (line, age) = (self.layout.lines[line], self.operand(age, group));
        let (position, age) =
            (self.below(self.cell(line.position_cell, group), line.length), self.below(age, line.length));
        let unwrapped = self.apply(Op::Add, Type::Int, position, age);
        // Short of the end, the difference is negative, and so the larger of the two.
        let wrapped = self.with_constant(Op::Subtract, unwrapped, line.length as u32);
        let index = self.plain(LESSER_UNSIGNED, [unwrapped, wrapped]);
        let index = self.in_part(index, group);
        self.gather(line.offset, index)
    }

    pub fn push_line(&mut self, line: usize, value: Operand, group: usize) {
        let line = self.layout.lines[line];
        let position = self.with_constant(Op::Subtract, self.cell(line.position_cell, group), 1);
        let position = self.below(position, line.length);
        let (copies, index) = ([line.offset, line.offset + line.length], self.in_part(position, group));
        self.scatter(&copies[..=usize::from(line.is_mirrored)], index, value, group);
        self.set(line.position_cell, position, group);
    }
}
