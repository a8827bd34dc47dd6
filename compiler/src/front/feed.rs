//! The controls that have no name: MIDI controllers, and what the engine tells every patch.

use syntone_core::control::ControlSettings;
use syntone_core::transport::{DEFAULT_TEMPO, FASTEST, SLOWEST};

use super::builder::{GraphBuilder, Site};
use crate::constant::Type;
use crate::graph::interface::{Control, Feed};
use crate::graph::{Graph, Kind, NodeId};

impl GraphBuilder {
    /// Equal ones are one control.
    pub fn nameless_control(&mut self, control: Control, site: Site) -> NodeId {
        let index = self.controls.iter().position(|other| *other == control).unwrap_or_else(|| {
            self.controls.push(control);
            self.controls.len() - 1
        });
        self.node(Kind::Control(index as u32), &[], Site { clock: Graph::TOP, ..site })
    }

    pub fn feed(&mut self, feed: Feed, site: Site) -> NodeId {
        let (ty, [default, low, high]) = match feed {
            Feed::Tempo => (Type::Float, [DEFAULT_TEMPO as f32, SLOWEST, FASTEST]),
            Feed::Playing => (Type::Bool, [1.0, 0.0, 1.0]),
            Feed::HeldCount => (Type::Int, [0.0, 0.0, 128.0]),
        };
        let settings = ControlSettings { default, low, high, ..ControlSettings::PLAIN };
        self.nameless_control(Control::nameless(ty, settings, Some(feed)), site)
    }
}
