//! Decides which memory of a playing patch goes where in its edited version. A pure function of the two.

mod carry;
mod pairing;
mod wording;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::ir::{Cell, KernelId, Memory, MemoryName, Part, Program};
use crate::source::Sources;

/// A program with the text that it came from.
#[derive(Clone, Copy)]
pub struct Version<'a> {
    pub program: &'a Program,
    pub sources: &'a Sources,
}

#[derive(Debug, Default)]
pub struct Plan {
    pub shared: Vec<Move>,
    /// For each new voice, the old one whose notes it takes over, and what to do for each note.
    pub voices: Vec<Option<(usize, Vec<Move>)>>,
    /// For each new control, the old one that it goes on from.
    pub controls: Vec<Option<usize>>,
}

#[derive(Clone, Copy, Debug)]
pub enum Move {
    Copy {
        from: (KernelId, Memory),
        to: (KernelId, Memory),
    },
    /// Keeps memory that was carried over from being given a first value again.
    Begun(KernelId, Cell),
}

/// Every name of some memory, with the voice that it is in.
fn names(program: &Program) -> impl Iterator<Item = (MemoryName, Option<usize>, (KernelId, Memory))> {
    let stages = (0..program.stages.len()).map(|stage| (None, KernelId::stage(stage)));
    let kernels = stages.chain((0..program.voices.len()).map(|voice| (Some(voice), KernelId::voice(voice))));
    kernels.flat_map(|(voice, kernel)| {
        kernel.of(program).names.iter().map(move |&(name, memory)| (name, voice, (kernel, memory)))
    })
}

pub fn plan(old: Version, new: Version) -> Plan {
    let named = |program: &Program| {
        names(program).map(|(name, ..)| name.path).chain(program.voices.iter().map(|voice| voice.path)).collect()
    };
    let old_path = pairing::pair(old, named(old.program), new, named(new.program));
    let old_voice = |voice: &crate::ir::Voice| {
        old.program.voices.iter().position(|other| Some(&other.path) == old_path.get(&voice.path))
    };
    let voices = new.program.voices.iter().map(|voice| old_voice(voice).map(|old| (old, Vec::new()))).collect();
    let mut plan = Plan { shared: Vec::new(), voices, controls: pair_controls(old.program, new.program) };

    let old_memory: FxHashMap<_, _> = names(old.program).map(|(name, voice, place)| ((name, voice), place)).collect();
    let mut filled = FxHashSet::default();
    for (name, voice, to) in names(new.program) {
        let (old_voice, moves) = match voice.map(|voice| &mut plan.voices[voice]) {
            None => (None, &mut plan.shared),
            Some(Some((old_voice, moves))) => (Some(*old_voice), moves),
            Some(None) => continue,
        };
        let find =
            |part: Part| old_memory.get(&(MemoryName { path: *old_path.get(&name.path)?, part }, old_voice)).copied();
        let step = match (find(name.part), to) {
            (Some(from), _) => Some(Move::Copy { from, to }),
            (None, (kernel, Memory::Cell(cell))) if name.part == Part::IsFirst => {
                find(Part::Main).map(|_| Move::Begun(kernel, cell))
            }
            _ => None,
        };
        moves.extend(step.filter(|_| filled.insert(to)));
    }
    plan
}

/// By name, or for a renamed `param`, by being the only one left with just those settings.
fn pair_controls(old: &Program, new: &Program) -> Vec<Option<usize>> {
    let is_missing = |control: &crate::graph::interface::Control, from: &Program| {
        control.name.as_ref().is_some_and(|name| from.control(name).is_none())
    };
    let pair = |control: &crate::graph::interface::Control| {
        let twins = |program: &'_ Program, other: &'_ Program| -> Vec<usize> {
            (0..program.controls.len())
                .filter(|&index| {
                    program.controls[index].settings == control.settings && is_missing(&program.controls[index], other)
                })
                .collect()
        };
        old.control(control.name.as_ref()?).or_else(|| match (&twins(old, new)[..], twins(new, old).len()) {
            (&[only], 1) => Some(only),
            _ => None,
        })
    };
    new.controls.iter().map(pair).collect()
}
