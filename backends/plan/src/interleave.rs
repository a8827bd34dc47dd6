//! List scheduling, within one loop. It interleaves formulas that do not depend on each other.
//!
//! A processor holds only so many instructions that wait. Where one long chain follows another, it stalls on the first
//! before it has seen the second.
//!
//! ```text
//! before   a1 a2 a3 b1 b2 b3
//! after    a1 b1 a2 b2 a3 b3
//! ```

use syntone_compiler::ir::Instruction;

use crate::CostModel;

/// How far ahead an instruction may be taken from.
const REACH: usize = 400;

/// An instruction of a loop. The others are named by their places in it.
pub struct Item<'a> {
    pub instruction: &'a Instruction,
    /// All that must come before it.
    pub needs: Vec<usize>,
    /// Those of them whose values it reads.
    pub reads: Vec<usize>,
}

/// The places in a new order. The old order keeps few values alive, so it is followed whenever `most_values` are.
pub fn interleave(items: &[Item], groups: usize, most_values: usize, costs: &CostModel) -> Vec<usize> {
    let mut readers = vec![0usize; items.len()];
    let mut followers = vec![Vec::new(); items.len()];
    for (place, item) in items.iter().enumerate() {
        for &read in &item.reads {
            readers[read] += 1;
        }
        for &need in &item.needs {
            followers[need].push(place);
        }
    }
    let mut missing: Vec<usize> = items.iter().map(|item| item.needs.len()).collect();
    let mut earliest = vec![0f32; items.len()];
    // In the old order.
    let mut ready: Vec<usize> = (0..items.len()).rev().filter(|&place| missing[place] == 0).collect();
    let mut order = Vec::with_capacity(items.len());
    let mut now = 0.0;
    let mut values = 0;
    while let Some(&first) = ready.last() {
        let frees = |place: usize| items[place].reads.iter().any(|&read| readers[read] == 1);
        let near = ready.iter().enumerate().rev().take_while(|&(_, &place)| place < first + REACH);
        let allowed = near.filter(|&(_, &place)| place == first || values < most_values / groups || frees(place));
        let soonest = allowed.min_by(|a, b| earliest[*a.1].max(now).total_cmp(&earliest[*b.1].max(now)));
        let place = ready.remove(soonest.map_or(ready.len() - 1, |soonest| soonest.0));

        let cost = costs.of(items[place].instruction);
        now = earliest[place].max(now);
        for &follower in &followers[place] {
            earliest[follower] = earliest[follower].max(now + cost.latency);
            missing[follower] -= 1;
            if missing[follower] == 0 {
                ready.insert(ready.partition_point(|&other| other > follower), follower);
            }
        }
        now += costs.issue_cycles * cost.operations * groups as f32;
        values += usize::from(readers[place] > 0);
        for &read in &items[place].reads {
            readers[read] -= 1;
            values -= usize::from(readers[read] == 0);
        }
        order.push(place);
    }
    order
}
