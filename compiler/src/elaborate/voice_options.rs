//! The options of a voice: how many notes it has, and what starts and stops them.

use syntone_core::rules::CUE_ROWS;
use syntone_core::voice::VoiceSettings;

use super::Elaborator;
use super::apply::Argument;
use super::value::{Frame, Signal, Site, Value};
use crate::constant::Type;
use crate::diagnostic::Code;
use crate::graph::operator::Operator;
use crate::graph::{ClockKind, Kind, NodeId, Voice};
use crate::limits;
use crate::parse::ast::DefinitionId;

const KEY_RANGE: (i32, i32) = (0, 127);
const DEFAULT_NOTE: i32 = 60;

impl Elaborator<'_> {
    /// Adds a voice that has no body yet, and gives its index.
    pub(super) fn declare_voice(&mut self, name: String, definition: DefinitionId, frame: Frame, site: Site) -> usize {
        let settings = self.voice_settings(definition, frame, site);
        let mut keys = self.keys(definition, frame, site).unwrap_or(u128::MAX);
        let choke = self.option(definition, "choke", frame);
        let choke = choke.and_then(|group| self.demand_whole(&group, "`choke`", site));
        let cues = self.cues(definition, frame, site);
        let tuning = self.option(definition, "tuning", frame);

        // The options may have expanded other voices, so only now is the index known.
        let tuning = self.check_tuning(tuning, site);
        let index = self.graph.voices.len();
        if let Some((tuning, tuned_keys)) = tuning {
            keys &= tuned_keys;
            self.set_tuning(index, tuning);
        }
        self.graph.voices.push(Voice { name, settings, probes: Vec::new(), keys, choke, cues });
        index
    }

    fn voice_settings(&mut self, definition: DefinitionId, frame: Frame, site: Site) -> VoiceSettings {
        let [count, channel, legato] = ["count", "channel", "legato"].map(|name| self.option(definition, name, frame));
        let count = count.map_or(Some(16), |count| self.demand_within(&count, "`count`", (1, limits::NOTES), site));
        let channel = channel.and_then(|channel| self.demand_within(&channel, "`channel`", (1, 16), site));
        let legato = legato.filter(|legato| self.demand_switch(legato, "`legato`", site) == Some(true));
        if let Some(legato) = legato.as_ref()
            && count.is_some_and(|count| count != 1)
        {
            self.report(
                self.diagnostic(Code::Option, legato.origin, "a legato voice plays one note at a time")
                    .help("add `count = 1`"),
            );
        }
        let count = count.unwrap_or(1) as usize;
        let channel = channel.map(|channel| channel as u8 - 1);
        VoiceSettings { count, width: 0, channel, legato: legato.is_some(), has_done: false, longest_tail: 0 }
    }

    fn keys(&mut self, definition: DefinitionId, frame: Frame, site: Site) -> Option<u128> {
        let setting = self.setting_of(definition, "keys")?;
        let first = self.argument(setting.value, frame);
        let Some(last) = setting.end.map(|end| self.argument(end, frame)) else {
            let list = self.demand_closed(&first, "`keys`", site);
            let mut keys = 0;
            for key in self.channels(&list, site) {
                keys |= 1 << self.demand_key(&first.with(key.into()), site)?;
            }
            return Some(keys);
        };
        let [low, high] = [&first, &last].map(|key| self.demand_key(key, site));
        let (low, high) = low.zip(high)?;
        if low > high {
            let diagnostic = self.diagnostic(Code::OutOfRange, first.origin, "this range of keys is backwards");
            self.report(diagnostic.help(format!("write the lower key first: `{high}..{low}`")));
        }
        Some((low..=high).fold(0, |keys, key| keys | 1 << key))
    }

    fn demand_key(&mut self, key: &Argument, site: Site) -> Option<i32> {
        if let Value::Signal(signal) = key.value
            && signal.node().is_some_and(|node| matches!(self.graph.nodes[node].kind, Kind::Control(_)))
        {
            let help = "for a split that moves, leave `keys` out, and multiply the voice's result by `(note < split)`";
            self.report(self.diagnostic(Code::NotConstant, key.origin, "a key must be a constant").help(help));
            return None;
        }
        self.demand_within(key, "a key", KEY_RANGE, site)
    }

    fn cues(&mut self, definition: DefinitionId, frame: Frame, site: Site) -> Option<[NodeId; CUE_ROWS]> {
        let [gate, note, velocity] = ["gate", "note", "velocity"].map(|name| self.option(definition, name, frame));
        let Some(gate) = gate else {
            let help = "add `gate = ...`, whose signal then starts the notes; in the body, `note` and `velocity` come from MIDI";
            self.refuse(definition, &["note", "velocity"], "has a meaning only with `gate`", help, frame);
            return None;
        };
        let reason = "is for MIDI, which a voice with a `gate` does not hear";
        self.refuse(definition, &["channel", "legato"], reason, "remove one of the two options", frame);

        let gate = self.demand_signal(&gate, "`gate`", site);
        let gate = self.operator(Operator::Greater, &[gate, 0.into()], site);
        let note = note.map_or(DEFAULT_NOTE.into(), |note| self.cued_note(&note, site));
        let velocity = velocity.map_or(1.into(), |velocity| self.cued_velocity(&velocity, site));
        Some([gate, note, velocity].map(|cue| {
            let cue = self.demand_type(cue, Type::Float, site);
            self.node_of(cue, site)
        }))
    }

    fn cued_note(&mut self, note: &Argument, site: Site) -> Signal {
        if matches!(note.value, Value::List(_)) {
            let diagnostic = self.diagnostic(Code::Shape, note.origin, "`note` is one key, but this is a list");
            self.report(
                diagnostic
                    .help("for a chord, write a voice for each key, or sound it in the body from `note + [0, 4, 7]`"),
            );
            return DEFAULT_NOTE.into();
        }
        let signal = self.demand_signal(note, "`note`", site);
        let range = self.caches.bounds.of(signal.term, &self.graph).range;
        let is_no_key = range.high < -0.5 || range.low >= 127.5;
        if signal.unit.is_some() || is_no_key {
            let code = if signal.unit.is_some() { Code::Unit } else { Code::OutOfRange };
            let diagnostic = self.diagnostic(code, note.origin, "`note` is a key from 0 to 127, and 69 is A4");
            self.report(diagnostic.help("for a frequency, write `hz_to_midi(...)`"));
        }
        signal
    }

    fn cued_velocity(&mut self, velocity: &Argument, site: Site) -> Signal {
        let signal = self.demand_signal(velocity, "`velocity`", site);
        if let Some(constant) = signal.constant().filter(|constant| !(0.0..=1.0).contains(&constant.to_f32())) {
            let message = format!("`velocity` runs from 0 to 1, but this is {constant}");
            let help = format!("for one of MIDI's, write `{constant} / 127`");
            self.report(self.diagnostic(Code::OutOfRange, velocity.origin, message).help(help));
        }
        signal
    }

    fn refuse(&mut self, definition: DefinitionId, names: &[&str], reason: &str, help: &str, frame: Frame) {
        for name in names {
            if let Some(setting) = self.setting_of(definition, name) {
                let origin = frame.site(setting.name.span).origin;
                self.report(self.diagnostic(Code::Option, origin, format!("`{name}` {reason}")).help(help));
            }
        }
    }

    /// A voice is cut off on the very frame on which another of its group starts, so it needs that one's cues first.
    pub(super) fn share_choke_cues(&mut self) {
        let graph = &mut *self.graph;
        for clock in graph.clocks.values() {
            let (ClockKind::Voice(index), Some(region)) = (clock.kind, clock.region) else { continue };
            let choke = graph.voices[index].choke;
            for (_, other) in graph.voices.iter().enumerate().filter(|&(other, _)| other != index) {
                if choke.is_some() && other.choke == choke {
                    graph.nodes[region].operands.extend(other.cues.into_iter().flatten());
                }
            }
        }
    }
}
