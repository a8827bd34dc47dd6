//! Chooses the cells that a loop holds in variables.

use std::cmp::Reverse;

use syntone_compiler::backend::layout::KernelLayout;
use syntone_compiler::ir::Instruction;

use crate::fission::Loop;

/// The most cells and line positions that are held in variables. The rest are read and written in place, which is
/// no worse than a spill and keeps a huge kernel quick to compile.
const MOST_VARIABLES: usize = 48;

impl Loop<'_> {
    /// Their indices among the cells of the layout.
    pub fn variables(&self, layout: &KernelLayout, groups: usize) -> Vec<usize> {
        let mut cells = written_cells(&self.instructions, layout);
        cells.truncate(MOST_VARIABLES / groups);
        cells
    }
}

/// The cells that some instructions write, those in the most loops first.
fn written_cells(instructions: &[&Instruction], layout: &KernelLayout) -> Vec<usize> {
    struct Write {
        cell: usize,
        /// The loops around it.
        depth: usize,
    }
    fn find(instruction: &Instruction, depth: usize, layout: &KernelLayout, writes: &mut Vec<Write>) {
        match *instruction {
            Instruction::Set(cell, _) => writes.push(Write { cell: cell.index as usize, depth }),
            Instruction::Push { line, .. } => writes.push(Write { cell: layout.lines[line].position_cell, depth }),
            _ => {}
        }
        let depth = depth + usize::from(matches!(instruction, Instruction::Repeat { .. }));
        for inner in instruction.body() {
            find(inner, depth, layout, writes);
        }
    }
    let mut writes = Vec::new();
    for instruction in instructions {
        find(instruction, 0, layout, &mut writes);
    }
    writes.sort_unstable_by_key(|write| (write.cell, Reverse(write.depth)));
    writes.dedup_by_key(|write| write.cell);
    writes.sort_by_key(|write| Reverse(write.depth));
    writes.into_iter().map(|write| write.cell).collect()
}
