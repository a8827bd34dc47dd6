//! What the engine tells every patch: controllers, the transport and the held keys.

use syntone_core::control::ControlSettings;
use syntone_core::controller;
use syntone_core::midi::fraction;
use syntone_core::transport::{DEFAULT_TEMPO, FASTEST, SLOWEST};

use super::Elaborator;
use super::value::{Signal, Site};
use crate::constant::Type;
use crate::graph::interface::{Control, Feed};
use crate::graph::{Graph, Kind};

const PLAIN: ControlSettings = ControlSettings {
    default: 0.0,
    low: 0.0,
    high: 1.0,
    step: 0.0,
    octaves: 0.0,
    glide: 0,
    controller: None,
    channel: None,
};

impl Elaborator<'_> {
    /// A node that has no operands, and is the same for every note.
    pub(super) fn source(&mut self, kind: Kind, site: Site) -> Signal {
        self.graph.node(kind, &[], Site { clock: Graph::TOP, ..site }).into()
    }

    fn nameless_control(&mut self, control: Control, site: Site) -> Signal {
        let controls = &mut self.graph.controls;
        let index = controls.iter().position(|other| *other == control).unwrap_or_else(|| {
            controls.push(control);
            controls.len() - 1
        });
        self.source(Kind::Control(index as u32), site)
    }

    pub(super) fn controller(&mut self, number: u8, site: Site) -> Signal {
        let channel = self.graph.voice_of(site.clock).and_then(|(_, voice)| self.graph.voices[voice].settings.channel);
        let default = fraction(controller::first_value(number));
        let settings = ControlSettings { default, controller: Some(number), channel, ..PLAIN };
        self.nameless_control(Control::nameless(Type::Float, settings, None), site)
    }

    pub(super) fn feed(&mut self, feed: Feed, site: Site) -> Signal {
        let (ty, settings) = match feed {
            Feed::Tempo => {
                (Type::Float, ControlSettings { default: DEFAULT_TEMPO as f32, low: SLOWEST, high: FASTEST, ..PLAIN })
            }
            Feed::Playing => (Type::Bool, ControlSettings { default: 1.0, ..PLAIN }),
            Feed::HeldCount => (Type::Int, ControlSettings { high: 128.0, ..PLAIN }),
        };
        self.nameless_control(Control::nameless(ty, settings, Some(feed)), site)
    }

    pub(super) fn held_word(&mut self, index: Signal, site: Site) -> Signal {
        let tape = self.source(Kind::HeldKeys, site);
        let index = self.demand_type(index, Type::Int, site);
        let operands = self.nodes_of(&[tape, index], site);
        self.graph.node(Kind::Read, &operands, site).into()
    }
}
