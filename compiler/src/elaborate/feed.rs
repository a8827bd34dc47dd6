//! What the engine tells every patch: controllers, the transport and the held keys.

use syntone_core::control::ControlSettings;
use syntone_core::controller;
use syntone_core::midi::fraction;

use super::Elaborator;
use super::value::{Signal, Site};
use crate::constant::Type;
use crate::graph::interface::{Control, Feed};
use crate::graph::{Graph, Kind};

impl Elaborator<'_> {
    /// A node that has no operands, and is the same for every note.
    pub(super) fn source(&mut self, kind: Kind, site: Site) -> Signal {
        self.graph.node(kind, &[], Site { clock: Graph::TOP, ..site }).into()
    }

    pub(super) fn controller(&mut self, number: u8, site: Site) -> Signal {
        let channel = self.graph.voice_of(site.clock).and_then(|(_, voice)| self.graph.voices[voice].settings.channel);
        let default = fraction(controller::first_value(number));
        let settings = ControlSettings { default, controller: Some(number), channel, ..ControlSettings::PLAIN };
        self.graph.nameless_control(Control::nameless(Type::Float, settings, None), site).into()
    }

    pub(super) fn feed(&mut self, feed: Feed, site: Site) -> Signal {
        self.graph.feed(feed, site).into()
    }

    pub(super) fn held_word(&mut self, index: Signal, site: Site) -> Signal {
        let tape = self.source(Kind::HeldKeys, site);
        let index = self.demand_type(index, Type::Int, site);
        let operands = self.nodes_of(&[tape, index], site);
        self.graph.node(Kind::Read, &operands, site).into()
    }
}
