//! Simplifies a kernel for the frames between events.
//!
//! One frame after a key has moved, `gate'` equals `gate`, so all that waits for an edge falls away:
//!
//! ```text
//! before                                   after
//! edge  = gate and not gate'
//! phase = if edge then 0 else phase' + x   phase = phase' + x
//! ```
//!
//! The result has no updates, and leaves memory just as the kernel would.

use rustc_hash::FxHashMap;
use syntone_compiler::backend::Run;
use syntone_compiler::ir::{Cell, Expression, Instruction, Kernel, Operand, visit_mut};
use syntone_compiler::optimise::dead_code;
use syntone_compiler::optimise::simplify::{Simplified, simplify};
use syntone_core::changes::{self, Changes};

/// The bits of `Changes` that stand for a note's inputs. Those above them stand for controls.
const NOTE_INPUTS: u32 = changes::control(0) - 1;

/// Those that a kernel's updates read. They decide which frames its specialised code can do.
#[derive(Clone, Copy)]
pub struct SlowInputs(u32);

impl SlowInputs {
    pub fn of(kernel: &Kernel) -> Self {
        Self(kernel.inputs())
    }

    pub fn has_controls(self) -> bool {
        self.0 > NOTE_INPUTS
    }

    #[inline]
    pub fn controls_move(self, changes: Changes) -> bool {
        changes.moving & self.0 != 0
    }

    #[inline]
    pub fn have_changed(self, changes: Changes) -> bool {
        changes.changed & (NOTE_INPUTS | self.0) != 0
    }

    /// Specialised code takes these inputs to be as they were. So after a change, the first frame goes to `general`.
    pub fn pass_event(self, run: &mut Run, general: impl FnOnce(Run)) {
        let taken_as_steady = if self.controls_move(run.changes) { NOTE_INPUTS } else { NOTE_INPUTS | self.0 };
        if run.changes.changed & taken_as_steady != 0 {
            general(run.part(run.frames.start..run.frames.start + 1));
            run.frames.start += 1;
            run.changes.changed = run.changes.moving;
        }
    }
}

pub fn specialise(kernel: &Kernel, controls_move: bool) -> Kernel {
    let mut body = if controls_move { with_updates(kernel) } else { kernel.body.clone() };
    let mut folder = Folder { writes: kernel.count_writes(&body), known: FxHashMap::default() };
    // A cell that only follows a steady value has caught up with it.
    body.retain(|instruction| match *instruction {
        Instruction::Set(cell, value) if folder.writes[cell.index as usize] == 1 && folder.is_steady(value) => {
            folder.known.insert(Operand::Cell(cell), value);
            false
        }
        _ => true,
    });
    body = folder.fold(body);
    remove_idle_writes(&mut body, &folder.writes);
    folder.writes = kernel.count_writes(&body);
    let mut specialised = kernel.with_body(folder.fold(body));
    dead_code::remove(&mut specialised);
    specialised
}

/// The body with the updates that depend on controls in front of it, reading their results from registers. A control
/// that rests fills its buffer, so it does no harm to work its updates out again.
fn with_updates(kernel: &Kernel) -> Vec<Instruction> {
    let updates = kernel.updates.iter().filter(|update| update.inputs >= changes::control(0));
    let mut body = Vec::new();
    let mut values = FxHashMap::default();
    for (block, is_update) in updates.map(|update| (&update.body, true)).chain([(&kernel.body, false)]) {
        let start = body.len();
        body.extend_from_slice(block);
        visit_mut(&mut body[start..], &mut |instruction| {
            substitute(instruction, &values);
            match *instruction {
                Instruction::Set(cell, value) if is_update => _ = values.insert(Operand::Cell(cell), value),
                Instruction::Define(register, Expression::Get(cell))
                    if let Some(&value) = values.get(&Operand::Cell(cell)) =>
                {
                    values.insert(Operand::Register(register), value);
                }
                _ => {}
            }
        });
    }
    body
}

pub(crate) fn substitute(instruction: &mut Instruction, values: &FxHashMap<Operand, Operand>) {
    for operand in instruction.operands_mut() {
        *operand = *values.get(operand).unwrap_or(operand);
    }
}

/// Those that give a cell the value which it has.
fn remove_idle_writes(body: &mut Vec<Instruction>, writes: &[usize]) {
    let mut copies = FxHashMap::<Operand, Cell>::default();
    body.retain(|instruction| match *instruction {
        Instruction::Define(register, Expression::Get(cell)) => {
            copies.insert(Operand::Register(register), cell);
            true
        }
        Instruction::Set(cell, value) => writes[cell.index as usize] > 1 || copies.get(&value) != Some(&cell),
        _ => true,
    });
}

struct Folder {
    writes: Vec<usize>,
    /// What stands for a register or a cell.
    known: FxHashMap<Operand, Operand>,
}

impl Folder {
    fn is_steady(&self, operand: Operand) -> bool {
        match operand {
            Operand::Register(_) => false,
            Operand::Cell(cell) => self.writes[cell.index as usize] == 0,
            Operand::Constant(_) => true,
        }
    }

    fn value(&self, expression: &Expression) -> Option<Operand> {
        let value = match *expression {
            Expression::Get(cell) => *self.known.get(&Operand::Cell(cell)).unwrap_or(&Operand::Cell(cell)),
            Expression::Op(op, ref operands) if let Simplified::To(value) = simplify(op, operands) => value,
            _ => return None,
        };
        // A cell that changes would be read too late.
        (value.register().is_some() || self.is_steady(value)).then_some(value)
    }

    fn fold(&mut self, block: Vec<Instruction>) -> Vec<Instruction> {
        let mut folded = Vec::with_capacity(block.len());
        for mut instruction in block {
            substitute(&mut instruction, &self.known);
            match instruction {
                Instruction::Define(register, ref expression) if let Some(value) = self.value(expression) => {
                    self.known.insert(Operand::Register(register), value);
                }
                Instruction::If(Operand::Constant(condition), _) if !condition.is_true() => {}
                _ => {
                    if let Some(body) = instruction.body_mut() {
                        *body = self.fold(std::mem::take(body));
                    }
                    folded.push(instruction);
                }
            }
        }
        folded
    }
}
