//! What is known of a whole graph beyond its nodes.

use cranelift_entity::SecondaryMap;
use rustc_hash::{FxHashMap, FxHashSet};

use super::NodeId;
use super::loops::Loops;
use crate::constant::Type;

pub struct Analysis {
    pub types: SecondaryMap<NodeId, Type>,
    pub taps: FxHashMap<NodeId, Reach>,
    /// The tangents whose angle stays short of a right angle, as in a filter, and so needs no reducing.
    pub near_tangents: FxHashSet<NodeId>,
    /// The states that circle at a note's pitch, and their `ode`s. Rounding cannot stall them.
    pub oscillators: FxHashSet<NodeId>,
    pub loops: Loops,
}

/// How far back a tap can look.
#[derive(Clone, Copy, Debug)]
pub struct Reach {
    /// Whether it always looks at least one sample back, so that it can close a cycle.
    pub is_late: bool,
    pub longest: f64,
}
