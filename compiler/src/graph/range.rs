//! Finds the range of each delay's amount, from which its line is sized.
//!
//! Memory safety does not rest on this: an amount is clamped to its line at run time as well.

use cranelift_entity::SecondaryMap;
use smallvec::SmallVec;
use syntone_core::channel::WIDEST_BEND;

use super::dataflow;
use super::interval::Interval;
use crate::constant::Type;
use crate::graph::{ClockKind, Graph, Kind, NodeId, NoteInput, TableId};
use crate::limits;

/// `None` until the first value reaches a node.
pub type Ranges = SecondaryMap<NodeId, Option<Interval>>;

/// How often a cycle may grow before its growing bounds are given up.
const PATIENCE: u32 = 4;

pub fn infer(graph: &Graph, types: &SecondaryMap<NodeId, Type>, roots: impl Iterator<Item = NodeId>) -> Ranges {
    let order = dataflow::order(graph, roots);
    let mut tables: SecondaryMap<TableId, Option<Interval>> = SecondaryMap::new();
    let mut table = |table: TableId| {
        *tables[table].get_or_insert_with(|| Interval::around(graph.tables[table].items().map(|item| item.to_f64())))
    };
    let mut changes: SecondaryMap<NodeId, u32> = SecondaryMap::new();
    let mut ranges = dataflow::solve(graph, &order, |node, ranges: &Ranges| {
        let next = range_of(graph, node, types[node], ranges, &mut table)?;
        let closes_cycles = matches!(graph.nodes[node].kind, Kind::Alias | Kind::State | Kind::Tape { .. });
        let Some(old) = ranges[node].filter(|_| closes_cycles) else { return Some(next) };
        changes[node] += u32::from(old.hull(next) != old);
        Some(if changes[node] > PATIENCE { old.widen(next) } else { old.hull(next) })
    });
    // A `clamp` or a `%` in a cycle takes back what was given up.
    for &node in [&order, &order, &order].into_iter().flatten() {
        ranges[node] = range_of(graph, node, types[node], &ranges, &mut table);
    }
    ranges
}

pub fn range_of(
    graph: &Graph,
    id: NodeId,
    ty: Type,
    ranges: &Ranges,
    table: &mut impl FnMut(TableId) -> Interval,
) -> Option<Interval> {
    let node = &graph.nodes[id];
    let sources = graph.sources(node);
    let hull = |sources: &[NodeId], start: Option<Interval>| {
        sources.iter().filter_map(|&source| ranges[source]).chain(start).reduce(Interval::hull)
    };
    Some(match node.kind {
        Kind::Constant(constant) => Interval::around([constant.to_f64()]),
        Kind::Control(index) => {
            let settings = graph.controls[index as usize].settings;
            Interval::new(settings.low.into(), settings.high.into())
        }
        Kind::Note(NoteInput::Key) => Interval::new(0.0, 127.0),
        Kind::Note(NoteInput::Bend) => Interval::new((-WIDEST_BEND).into(), WIDEST_BEND.into()),
        Kind::Note(_) => Interval::new(0.0, 1.0),
        Kind::Beat(_) => Interval::new(i32::MIN.into(), i32::MAX.into()),
        Kind::HeldKeys => Interval::new(0.0, 16_383.0),
        Kind::Elapsed => Interval::new(0.0, f64::INFINITY),
        Kind::Index => Interval::new(0.0, limits::TERMS.into()),
        Kind::Noise => Interval::new(-1.0, 1.0),
        Kind::Unknown => Interval::UNKNOWN,
        Kind::Lookup(id) => table(id),
        Kind::Apply(operator) => {
            let operands: SmallVec<[Interval; 3]> =
                sources.iter().map(|&source| ranges[source]).collect::<Option<_>>()?;
            Interval::apply(operator, &operands, ty)
        }
        Kind::Expect(_) | Kind::Alias | Kind::State => hull(sources, None)?,
        Kind::Choose | Kind::Within => hull(&sources[1..], None)?,
        Kind::Read | Kind::DelayTime | Kind::Pause | Kind::Late => ranges[sources[0]]?,
        Kind::Previous | Kind::Tap => hull(&sources[..1], Some(Interval::ZERO))?,
        Kind::Result(_) if graph.region_kind(node) == Some(ClockKind::When) => hull(sources, Some(Interval::ZERO))?,
        Kind::Tape { initial, .. } => {
            hull(&sources[1..], initial.map(table).or((sources.len() == 2).then_some(Interval::ZERO)))?
        }
        Kind::Input(_) | Kind::Ode(_) | Kind::Region(_) | Kind::Result(_) | Kind::Upsample | Kind::Sum => {
            Interval { is_unknown: hull(sources, None).is_some_and(|range| range.is_unknown), ..Interval::ANY }
        }
    })
}
