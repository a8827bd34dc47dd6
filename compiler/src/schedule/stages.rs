//! Finds the rate of each node, and the stage of the shared code that computes it.

use cranelift_entity::{EntitySet, SecondaryMap};

use crate::graph::{ClockKind, Graph, Kind, Node, NodeId};

/// For a graph that has no faults.
pub struct Stages {
    /// The regions of the voices that are heard, each after the ones that it reads.
    pub voices: Vec<NodeId>,
    /// The tapes outside every clock. The last stage writes them, once all the others have read them.
    pub tapes: Vec<NodeId>,
    stage: SecondaryMap<NodeId, usize>,
    slow: EntitySet<NodeId>,
}

fn is_shared_tape(node: &Node) -> bool {
    matches!(node.kind, Kind::Tape { .. }) && node.clock == Graph::TOP
}

impl Stages {
    pub fn new(graph: &Graph) -> Self {
        let live = graph.post_order(graph.roots(), &mut EntitySet::new(), |node| &node.operands);
        let is_voice =
            |node: &Node| matches!((node.kind, graph.region_kind(node)), (Kind::Region(_), Some(ClockKind::Voice(_))));
        let voices: Vec<NodeId> = live.iter().copied().filter(|&node| is_voice(&graph.nodes[node])).collect();
        let tapes = live.iter().copied().filter(|&node| is_shared_tape(&graph.nodes[node])).collect();

        // Only what a voice needs comes before it.
        let mut stage = SecondaryMap::with_default(voices.len());
        let mut seen = EntitySet::new();
        for (index, &voice) in voices.iter().enumerate() {
            for node in
                graph.post_order([voice], &mut seen, |node| &node.operands[if is_shared_tape(node) { 2 } else { 0 }..])
            {
                stage[node] = index;
            }
        }

        let mut slow = EntitySet::new();
        for id in live {
            let node = &graph.nodes[id];
            let is_source = matches!(node.kind, Kind::Constant(_) | Kind::Control(_) | Kind::Note(_));
            if is_source || node.kind.is_pure() && node.operands.iter().all(|&operand| slow.contains(operand)) {
                slow.insert(id);
            }
        }
        Self { voices, tapes, stage, slow }
    }

    pub fn stage(&self, graph: &Graph, node: NodeId) -> usize {
        // The results of a region are all computed together.
        self.stage[if let Kind::Result(_) = graph.nodes[node].kind { graph.nodes[node].operands[0] } else { node }]
    }

    /// Whether a node changes only with a control or a note's inputs. Each kernel works such values out for itself.
    pub fn is_slow(&self, node: NodeId) -> bool {
        self.slow.contains(node)
    }
}
