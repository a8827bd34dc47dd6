//! Copies memory from one instance into another, following a plan.

use super::Move;
use crate::backend::Instance;
use crate::constant::{Constant, Type};
use crate::graph::operator::Operator;
use crate::ir::{KernelId, Line, Memory};
use crate::math::{self, PCM16_SCALE};

/// An edit can change a signal's type.
fn convert(value: Constant, ty: Type) -> u32 {
    match ty {
        _ if ty >= value.ty => value.widen(ty).bits,
        Type::Int => value.to_f32().round() as i32 as u32,
        _ => Constant::from(value.to_f32() > 0.0).bits,
    }
}

fn convert_line(bits: u32, from: &Line, to: &Line) -> u32 {
    let value = if from.is_narrow { (bits as i32 as f32 / PCM16_SCALE).into() } else { Constant { ty: from.ty, bits } };
    if to.is_narrow {
        (math::fold(Operator::Pcm16, &[value]).to_f32() * PCM16_SCALE) as i32 as u32
    } else {
        convert(value, to.ty)
    }
}

impl Instance {
    /// `lanes` are the old one and the new one, which has just been restarted.
    pub fn carry_over(&mut self, old: &Instance, moves: &[Move], (old_lane, lane): (usize, usize)) {
        for &step in moves {
            match step {
                Move::Begun(kernel, cell) => self.set_cell(kernel, lane, cell.index as usize, 0),
                Move::Copy { from: (old_kernel, Memory::Cell(from)), to: (kernel, Memory::Cell(to)) } => {
                    let value = Constant { ty: from.ty, bits: old.cell(old_kernel, old_lane, from.index as usize) };
                    self.set_cell(kernel, lane, to.index as usize, convert(value, to.ty));
                }
                Move::Copy { from: (old_kernel, Memory::Line(from)), to: (kernel, Memory::Line(to)) } => {
                    self.carry_line(old, (old_kernel, old_lane, from), (kernel, lane, to));
                }
                Move::Copy { from: (old_kernel, Memory::Tape(from)), to: (kernel, Memory::Tape(to)) } => {
                    let source = old.tape_words(old_kernel, old_lane, from);
                    let target = self.tape_words(kernel, lane, to);
                    let from = old.program().tapes[from].ty;
                    let to = self.program().tapes[to].ty;
                    for (word, &bits) in self.array[target].iter_mut().zip(&old.array[source]) {
                        *word = convert(Constant { ty: from, bits }, to);
                    }
                }
                Move::Copy { .. } => {}
            }
        }
    }

    fn tape_words(&self, kernel: KernelId, lane: usize, tape: usize) -> std::ops::Range<usize> {
        let declared = &self.program().tapes[tape];
        let start = declared.voice.map_or(0, |_| self.part(kernel, lane)) + self.executable.layout().tapes[tape];
        start..start + declared.length as usize
    }

    /// The newest values go where so many pushes into an empty line would have put them.
    fn carry_line(
        &mut self,
        old: &Instance,
        (old_kernel, old_lane, old_line): (KernelId, usize, usize),
        (kernel, lane, line): (KernelId, usize, usize),
    ) {
        let from = old.executable.layout().kernels[old_kernel.0].lines[old_line];
        let to = self.executable.layout().kernels[kernel.0].lines[line];
        let declared_from = &old_kernel.of(old.program()).lines[old_line];
        let declared_to = kernel.of(self.program()).lines[line].clone();
        let count =
            from.length.min(to.length).min(old.age(old_kernel, old_lane).saturating_mul(declared_from.speed as usize));
        let position = old.cell(old_kernel, old_lane, from.position_cell) as usize;
        let oldest = from.wrap(position + from.capacity - count);
        let ring = &old.array[old.part(old_kernel, old_lane) + from.offset..][..from.capacity];
        let (wrapped, first) = ring.split_at(oldest);
        let start = self.part(kernel, lane) + to.offset;
        let values = &mut self.array[start..][..count];
        let (head, tail) = values.split_at_mut(first.len().min(count));
        head.copy_from_slice(&first[..head.len()]);
        tail.copy_from_slice(&wrapped[..tail.len()]);
        if (declared_from.is_narrow, declared_from.ty) != (declared_to.is_narrow, declared_to.ty) {
            for bits in values {
                *bits = convert_line(*bits, declared_from, &declared_to);
            }
        }
        self.set_cell(kernel, lane, to.position_cell, to.wrap(count) as u32);
        self.set_age(kernel, lane, self.age(kernel, lane).max(count));
    }
}
