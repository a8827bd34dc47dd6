//! Stable names for memory, made of the definitions and calls that lead to it.
//!
//! A name does not depend on the order of definitions, on comments or on constants. Noise seeds come from it.

use std::sync::Arc;

use cranelift_entity::{PrimaryMap, entity_impl};
use rustc_hash::FxHashMap;

use crate::source::Span;

#[derive(Clone, Copy, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct PathId(u32);
entity_impl!(PathId, "path");

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Segment {
    /// A definition, or a kind of node.
    Name(Arc<str>),
    /// A call of a function.
    Call(Arc<str>),
    Item(u32),
}

#[derive(Debug)]
pub struct Path {
    pub parent: Option<PathId>,
    pub segment: Segment,
    /// The text that it stands for.
    pub span: Span,
    /// For a call, a hash of the arguments that are constants.
    pub constants: u64,
    /// Tells apart the calls of one function in one definition.
    occurrence: u32,
    seed: u64,
}

#[derive(Debug)]
pub struct Paths {
    paths: PrimaryMap<PathId, Path>,
    occurrences: FxHashMap<(PathId, Segment), u32>,
}

impl Default for Paths {
    fn default() -> Self {
        let root = Path {
            parent: None,
            segment: Segment::Item(0),
            span: Span::default(),
            constants: 0,
            occurrence: 0,
            seed: 0,
        };
        Self { paths: [root].into_iter().collect(), occurrences: FxHashMap::default() }
    }
}

/// Spelled out, so that the noise of a patch does not depend on a hashing crate's version.
fn mix(seed: u64, value: u64) -> u64 {
    let product = (seed ^ value).wrapping_add(0x9e37_79b9_7f4a_7c15).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    product ^ (product >> 31)
}

impl Paths {
    /// A name that no other call has given.
    pub fn child(&mut self, parent: PathId, segment: Segment, span: Span) -> PathId {
        let count = self.occurrences.entry((parent, segment.clone())).or_default();
        let occurrence = std::mem::replace(count, *count + 1);
        let seed = mix(self.paths[parent].seed, u64::from(occurrence));
        let seed = match &segment {
            Segment::Name(name) => name.bytes().map(u64::from).fold(seed, mix),
            Segment::Call(name) => name.bytes().chain(*b"()").map(u64::from).fold(seed, mix),
            Segment::Item(index) => mix(seed, u64::from(*index) << 8),
        };
        self.paths.push(Path { parent: Some(parent), segment, span, constants: 0, occurrence, seed })
    }

    pub fn get(&self, path: PathId) -> &Path {
        &self.paths[path]
    }

    pub fn note_constant(&mut self, path: PathId, bits: u32) {
        self.paths[path].constants = mix(self.paths[path].constants, u64::from(bits));
    }

    /// Makes the noise under `path` the same as under `model`.
    pub fn share_seed(&mut self, path: PathId, model: PathId) {
        self.paths[path].seed = self.paths[model].seed;
    }

    pub fn seed(&self, path: PathId) -> u32 {
        (mix(self.paths[path].seed, 0) >> 32) as u32
    }

    /// As in `lead/lowpass()#1/low`.
    pub fn name(&self, path: PathId) -> String {
        let steps =
            std::iter::successors(Some(&self.paths[path]), |path| path.parent.map(|parent| &self.paths[parent]));
        let mut steps: Vec<String> = (steps.filter(|path| path.parent.is_some()))
            .map(|path| {
                let occurrence = if path.occurrence == 0 { String::new() } else { format!("#{}", path.occurrence) };
                match &path.segment {
                    Segment::Name(name) => format!("{name}{occurrence}"),
                    Segment::Call(name) => format!("{name}(){occurrence}"),
                    Segment::Item(index) => format!("{index}{occurrence}"),
                }
            })
            .collect();
        steps.reverse();
        steps.join("/")
    }
}
