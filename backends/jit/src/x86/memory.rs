//! Buffers, rows, lines, tapes and tables. Every index that comes from a patch is clamped here.

use iced_x86::Code::*;
use iced_x86::{Instruction, MemoryOperand, Register};
use syntone_compiler::backend::layout::STRIDE;
use syntone_compiler::graph::constant::Type;
use syntone_compiler::ir::{Op, Operand};

use super::arithmetic::LESSER_UNSIGNED;
use super::encode::{at, indexed};
use super::lower::{Lanes, Lowerer};
use super::step::{ARRAY, Address, BUFFERS, FRAME, Operation, ROWS, SCRATCH, Source, Step};

impl Lowerer<'_> {
    /// Lays a vector out in scratch memory, where its lanes can be read one by one. Gives its bytes.
    fn unpacked(&mut self, value: Source) -> std::ops::Range<usize> {
        let offset = self.scratch(self.vectors.bytes());
        self.push(Step::Store(Address::At(SCRATCH, offset), value));
        offset..offset + self.vectors.bytes()
    }

    /// What a buffer's first frame is counted from, and its offset.
    fn buffer(&self, buffer: usize) -> (Register, usize) {
        match buffer.checked_sub(self.program.buffers.count) {
            _ if self.is_pass => (SCRATCH, 4 * buffer),
            Some(extra) => (SCRATCH, self.extra_buffers + 4 * extra * STRIDE),
            None => (BUFFERS, 4 * buffer * STRIDE),
        }
    }

    pub fn input(&mut self, buffer: usize, group: usize) -> Source {
        let (base, offset) = self.buffer(buffer);
        match self.lanes {
            Lanes::Frames => Source::Memory(Address::Framed(base, offset + group * self.vectors.bytes())),
            _ => self.compute(Operation::Broadcast(indexed(base, FRAME, 1, offset)), &[]),
        }
    }

    pub fn output(&mut self, row: usize, value: Operand, group: usize) {
        let value = self.operand(value, group);
        let bytes = self.vectors.bytes();
        let (base, offset) = self.buffer(row);
        let step = match self.lanes {
            Lanes::Frames => Step::Store(Address::Framed(base, offset + group * bytes), value),
            Lanes::Single if self.layout.rows.is_some() => {
                Step::StoreWord(Address::Framed(ROWS, 4 * row * STRIDE), value)
            }
            Lanes::Single => Step::StoreWord(Address::Framed(base, offset), value),
            Lanes::Notes => {
                self.scalar(Instruction::with3(Imul_r64_rm64_imm8, Register::RAX, FRAME, self.streams.lanes as i32));
                self.scalar(Instruction::with2(Add_r64_rm64, Register::RAX, SCRATCH));
                Step::Store(Address::At(Register::RAX, (row * STRIDE * self.groups + group) * bytes), value)
            }
        };
        self.push(step);
    }

    pub fn open_streams(&mut self) {
        for (line, stream) in self.streams.lines.iter().enumerate() {
            let Some(stream) = stream else { continue };
            let cursor = self.variable();
            let window = at(SCRATCH, 4 * stream.window * self.streams.lanes);
            self.scalar(Instruction::with2(Lea_r64_m, Register::RAX, window));
            self.scalar(Instruction::with2(Mov_rm64_r64, cursor, Register::RAX));
            self.cursors[line] = Some(cursor);
            for (age, slot) in stream.far.iter().filter_map(|far| Some((far.age, far.indices?))) {
                for group in 0..self.groups {
                    let address =
                        Address::At(SCRATCH, 4 * (slot + 1) * self.streams.lanes + group * self.vectors.bytes());
                    let slots = stream.reach + stream.distance(age) as usize + 1;
                    let indices = self.below(Source::Memory(address), slots * self.streams.lanes);
                    self.push(Step::Store(address, indices));
                }
            }
        }
    }

    /// So many slots from a stream's next push.
    fn in_stream(&mut self, cursor: MemoryOperand, slots: isize, group: usize) -> Address {
        self.scalar(Instruction::with2(Mov_r64_rm64, Register::RAX, cursor));
        let bytes = (slots * self.groups as isize + group as isize) * self.vectors.bytes() as isize;
        Address::At(Register::RAX, bytes as usize)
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
        self.compute(Operation::Gather { base: ARRAY, offset: 4 * word, indices, shortcut: None }, &[])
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
        let gather = Operation::Gather { base: Register::RAX, offset: 0, indices, shortcut: None };
        self.compute(if self.lanes == Lanes::Frames { Operation::Scan { indices } } else { gather }, &[])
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
        if let (Some(cursor), Some(Some(stream))) = (self.cursors[line], self.streams.lines.get(line)) {
            let address = self.in_stream(cursor, stream.distance(age), group);
            let Some(slot) = stream.far_tap(age).and_then(|far| far.indices) else {
                return self.owned(Source::Memory(address));
            };
            let bytes = 4 * self.streams.lanes;
            let offset = (stream.reach * bytes).wrapping_neg();
            let indices = (slot + 1) * bytes + group * self.vectors.bytes();
            let shortcut = Some((slot * bytes, address));
            return self.compute(Operation::Gather { base: Register::RAX, offset, indices, shortcut }, &[]);
        }
        let line = self.layout.lines[line];
        let age = self.operand(age, group);
        let position = self.below(self.cell(line.position_cell, group), line.length);
        let age = self.below(age, line.length);
        let unwrapped = self.apply(Op::Add, Type::Int, position, age);
        // Short of the end, the difference is negative, and so the larger of the two.
        let wrapped = self.with_constant(Op::Subtract, unwrapped, line.length as u32);
        let index = self.plain(LESSER_UNSIGNED, [unwrapped, wrapped]);
        let index = self.in_part(index, group);
        self.gather(line.offset, index)
    }

    pub fn push_line(&mut self, line: usize, value: Operand) {
        let Some(cursor) = self.cursors[line] else {
            for group in 0..self.groups {
                self.push_to_ring(line, value, group);
            }
            return;
        };
        for group in 0..self.groups {
            let value = self.operand(value, group);
            let address = self.in_stream(cursor, 0, group);
            self.push(Step::Store(address, value));
        }
        self.scalar(Instruction::with2(Add_rm64_imm32, cursor, 4 * self.streams.lanes as i32));
    }

    fn push_to_ring(&mut self, line: usize, value: Operand, group: usize) {
        let line = self.layout.lines[line];
        let position = self.with_constant(Op::Subtract, self.cell(line.position_cell, group), 1);
        let position = self.below(position, line.length);
        let copies = [line.offset, line.offset + line.length];
        let index = self.in_part(position, group);
        self.scatter(&copies[..=usize::from(line.is_mirrored)], index, value, group);
        self.set(line.position_cell, position, group);
    }
}
