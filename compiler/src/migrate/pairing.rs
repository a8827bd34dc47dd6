//! Pairs the definitions, calls and items of two versions of a patch, from the top down.
//!
//! A name alone is not enough: a call that is put in before another takes over its number. Shape alone is not enough
//! either, since two filters look alike. So siblings are paired by their names and their texts, surest pairs first.

use std::collections::VecDeque;
use std::hash::Hash;

use rustc_hash::{FxHashMap, FxHashSet};

use super::Version;
use super::wording::{NUMBER, RENAMED, Wording, Words, likeness};
use crate::graph::path::{PathId, Paths, Segment};

/// Among more siblings than this, the ones whose texts differ are paired in order.
const MOST_COMPARED: usize = 32;

/// The paths of one version that lead to memory.
struct Tree<'a> {
    paths: &'a Paths,
    children: FxHashMap<PathId, Vec<PathId>>,
    wording: Wording<'a>,
}

#[derive(Clone)]
struct Branch {
    id: PathId,
    segment: Segment,
    /// The segment, but the same for all items, and for all names that may be renamings.
    family: (u8, u64),
    words: Words,
    constants: u64,
    /// Whether it was found in the body of a function whose call has no pair.
    is_in_call: bool,
}

impl<'a> Tree<'a> {
    fn new(paths: &'a Paths, leaves: Vec<PathId>, wording: Wording<'a>) -> Self {
        let mut children = FxHashMap::<PathId, Vec<PathId>>::default();
        let mut seen = FxHashSet::default();
        for mut path in leaves {
            while let Some(parent) = paths.get(path).parent.filter(|_| seen.insert(path)) {
                children.entry(parent).or_default().push(std::mem::replace(&mut path, parent));
            }
        }
        for siblings in children.values_mut() {
            siblings.sort_unstable();
        }
        Self { paths, children, wording }
    }

    fn branches(&mut self, parent: PathId) -> Vec<Branch> {
        let branch = |&id: &PathId| {
            let path = self.paths.get(id);
            let family = match &path.segment {
                Segment::Name(name) => (0, self.wording.word(name)),
                Segment::Call(name) => (1, self.wording.word(name)),
                Segment::Item(_) => (2, 0),
            };
            Branch {
                id,
                segment: path.segment.clone(),
                family,
                words: self.wording.words(path.span),
                constants: path.constants,
                is_in_call: false,
            }
        };
        self.children.get(&parent).into_iter().flatten().map(branch).collect()
    }

    /// Some branches and all that lie under them.
    fn with_descendants(&mut self, mut branches: Vec<Branch>) -> Vec<Branch> {
        let mut next = 0;
        while let Some(id) = branches.get(next).map(|branch| branch.id) {
            let is_in_call = branches[next].is_in_call || matches!(branches[next].segment, Segment::Call(_));
            // What is inside a call of the library goes with that call.
            let mut children = self.branches(id);
            children.retain(|child| self.wording.is_own(self.paths.get(child.id).span));
            branches.extend(children.into_iter().map(|child| Branch { is_in_call, ..child }));
            next += 1;
        }
        branches
    }
}

/// What is still unpaired on each side, and the pairs whose children are still to be looked at.
#[derive(Default)]
struct Round {
    old: Vec<Branch>,
    new: Vec<Branch>,
    pairs: Vec<(PathId, PathId)>,
}

impl Round {
    /// Splits what is left into groups with equal keys, and lets `choose` pick pairs of indices in each.
    fn pair_by<K: Eq + Hash>(
        &mut self,
        key: impl Fn(&Branch) -> Option<K>,
        choose: impl Fn(&[&Branch], &[&Branch]) -> Vec<(usize, usize)>,
    ) {
        let mut groups: FxHashMap<K, [Vec<&Branch>; 2]> = FxHashMap::default();
        for (side, branches) in [&self.old, &self.new].into_iter().enumerate() {
            for (key, branch) in branches.iter().filter_map(|branch| Some((key(branch)?, branch))) {
                groups.entry(key).or_default()[side].push(branch);
            }
        }
        let chosen = groups
            .values()
            .flat_map(|[old, new]| choose(old, new).into_iter().map(|(from, to)| (old[from].id, new[to].id)));
        let chosen: Vec<(PathId, PathId)> = chosen.collect();
        let (old, new): (FxHashSet<PathId>, FxHashSet<PathId>) = chosen.iter().copied().unzip();
        self.old.retain(|branch| !old.contains(&branch.id));
        self.new.retain(|branch| !new.contains(&branch.id));
        self.pairs.extend(chosen);
    }
}

fn in_order(old: &[&Branch], new: &[&Branch]) -> Vec<(usize, usize)> {
    (0..old.len().min(new.len())).map(|index| (index, index)).collect()
}

fn if_alone(old: &[&Branch], new: &[&Branch]) -> Vec<(usize, usize)> {
    if (old.len(), new.len()) == (1, 1) { vec![(0, 0)] } else { Vec::new() }
}

fn most_alike(old: &[&Branch], new: &[&Branch]) -> Vec<(usize, usize)> {
    if old.len().max(new.len()) > MOST_COMPARED || (old.len(), new.len()) == (1, 1) {
        return in_order(old, new);
    }
    let all = (0..old.len()).flat_map(|from| (0..new.len()).map(move |to| (from, to)));
    // The calls that one expression makes for the items of a list differ only in their arguments.
    let score = |old: &Branch, new: &Branch| {
        likeness(&old.words, &new.words) + if old.constants == new.constants { 0.001 } else { 0.0 }
    };
    let mut scored: Vec<(f32, usize, usize)> = all.map(|(from, to)| (score(old[from], new[to]), from, to)).collect();
    scored.sort_by(|first, second| second.0.total_cmp(&first.0));
    let mut pairs: Vec<(usize, usize)> = Vec::new();
    for (_, from, to) in scored {
        if pairs.iter().all(|&(old, new)| old != from && new != to) {
            pairs.push((from, to));
        }
    }
    pairs
}

/// For each new path that has one, its old path.
pub fn pair(old: Version, old_leaves: Vec<PathId>, new: Version, new_leaves: Vec<PathId>) -> FxHashMap<PathId, PathId> {
    let [old_wording, new_wording] = Wording::of_both(old.sources, new.sources);
    let mut old = Tree::new(&old.program.paths, old_leaves, old_wording);
    let mut new = Tree::new(&new.program.paths, new_leaves, new_wording);
    let mut old_path = FxHashMap::default();
    let mut strays = Round::default();
    let mut pending = VecDeque::from([(PathId::default(), PathId::default())]);
    for is_last_pass in [false, true] {
        while let Some((from, to)) = pending.pop_front() {
            old_path.insert(to, from);
            let mut round = Round { old: old.branches(from), new: new.branches(to), pairs: Vec::new() };
            // Items are told apart by their texts first, since one that is put in shifts all the later ones.
            let name =
                |branch: &Branch| Some(branch.segment.clone()).filter(|segment| !matches!(segment, Segment::Item(_)));
            round.pair_by(|branch| Some((name(branch), branch.words.clone(), branch.constants)), in_order);
            round.pair_by(|branch| Some((name(branch), branch.words.clone())), in_order);
            round.pair_by(|branch| Some((branch.family, branch.words.clone())), in_order);
            round.pair_by(|branch| Some(name(branch)), most_alike);
            // A renamed definition whose old or new name is also used somewhere else.
            let without_name = |branch: &Branch| {
                branch
                    .words
                    .iter()
                    .map(|&word| if word == branch.family.1 { RENAMED } else { word })
                    .collect::<Vec<u64>>()
            };
            round.pair_by(|branch| matches!(branch.segment, Segment::Name(_)).then(|| without_name(branch)), if_alone);
            // A definition that was renamed and had some of its numbers changed, both at once.
            let is_retuned = |before: &Branch, after: &Branch| {
                let shape = old.wording.shape(old.paths.get(before.id).span);
                let numbers = shape.iter().filter(|&&word| word == NUMBER).count();
                let changed = before.words.iter().zip(&*after.words).filter(|(before, after)| before != after).count();
                shape == new.wording.shape(new.paths.get(after.id).span) && 2 * changed <= numbers
            };
            round.pair_by(
                |branch| Some(branch.family).filter(|&family| family == (0, RENAMED)),
                |before, after| {
                    let mut pairs = if_alone(before, after);
                    if !pairs.is_empty() && !is_retuned(before[0], after[0]) {
                        pairs.clear();
                    }
                    pairs
                },
            );
            pending.extend(round.pairs);
            strays.old.extend(round.old);
            strays.new.extend(round.new);
        }
        if !is_last_pass {
            // Something that was moved to another definition, word for word.
            strays.old = old.with_descendants(std::mem::take(&mut strays.old));
            strays.new = new.with_descendants(std::mem::take(&mut strays.new));
            // Only whole calls and definitions count: a lone `y'` says too little about what it is.
            let is_whole =
                |branch: &Branch| branch.family.0 == 1 || branch.words.last() == Some(&new.wording.word(";"));
            strays.pair_by(
                |branch| {
                    (is_whole(branch) && !branch.is_in_call)
                        .then(|| (branch.family, branch.words.clone(), branch.constants))
                },
                if_alone,
            );
            // A call that was moved into a function, or out of one, has other names for its arguments.
            let call = |branch: &Branch| (branch.family.0 == 1).then_some((branch.family, branch.constants));
            strays.pair_by(call, |before, after| {
                Vec::from_iter(
                    matches!((before, after), ([old], [new]) if old.is_in_call != new.is_in_call).then_some((0, 0)),
                )
            });
            pending.extend(std::mem::take(&mut strays.pairs));
        }
    }
    old_path
}
