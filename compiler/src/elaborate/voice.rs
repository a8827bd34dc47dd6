//! Voices, and the signals of a note.

use cranelift_entity::EntitySet;
use syntone_core::voice::VoiceSettings;

use super::Elaborator;
use super::apply::Argument;
use super::value::{Frame, Signal, Site, Value};
use crate::diagnostic::{Code, Diagnostic};
use crate::graph::constant::{Type, Unit};
use crate::graph::interface::Probe;
use crate::graph::operator::Operator;
use crate::graph::{ClockKind, Kind, NodeId, NoteInput, Poison, Voice};
use crate::limits;
use crate::parse::ast::{DefinitionId, ExprId, ExprKind};
use crate::resolve::builtin::VoiceSignal;
use crate::resolve::{Role, VariableId};

impl Elaborator<'_> {
    pub(super) fn voice(
        &mut self,
        variable: VariableId,
        definition: DefinitionId,
        body: ExprId,
        frame: Frame,
    ) -> Value {
        let resolved = self.resolved;
        let site = frame.site(resolved.variables[variable].name.span);
        let ExprKind::Body(_, result) = resolved.ast.exprs[body].kind else { return self.unknown(site) };
        let settings = self.voice_settings(definition, frame, site);
        let index = self.graph.voices.len();
        self.graph.voices.push(Voice { name: resolved.name(variable).into(), settings, probes: Vec::new() });

        let inner = self.open_clock(ClockKind::Voice(index), "note", site);
        let frame = self.enter_body(body, Frame { clock: inner.clock, path: inner.path, ..frame });
        let scope = resolved.inner_scopes[&body];
        let result = self.argument(result, frame);
        let results = self.demand_closed(&result, "the result of a voice", site);
        let width = self.channels(&results, site).len();
        let help =
            "a voice's result is its channels, so add the items up inside the voice, with `sum(...)` around this";
        if !self.check_channels(width, "channels", help, site.at(result.origin)) {
            return self.unknown(site);
        }
        let done = resolved.find(scope, "done").map(|done| {
            let span = if let Role::Value(expr) = resolved.variables[done].role {
                resolved.ast.span(expr)
            } else {
                resolved.variables[done].name.span
            };
            let site = frame.site(span);
            let done = Argument::new(self.variable(done, frame, site), site.origin);
            let done = self.demand_signal(&done, "`done`", site);
            let done = self.demand_type(done, Type::Bool, site);
            self.node_of(done, site)
        });
        let (probes, watched): (Vec<Probe>, Vec<Vec<NodeId>>) = self.probes(scope, frame).into_iter().unzip();
        let voice = &mut self.graph.voices[index];
        voice.settings.width = width;
        voice.settings.has_done = done.is_some();
        voice.probes = probes;
        self.close_clock(&results, &done.into_iter().chain(watched.concat()).collect::<Vec<_>>(), inner, site)
    }

    /// A voice has no shape until it is finished, so whatever needs that gives an `Unknown`, which hides the cycle.
    pub(super) fn check_unfinished_voice(&mut self) {
        let Some((voice, origin)) = self.unfinished_voice.filter(|_| !self.diagnostics.has_errors()) else { return };
        let live = self.graph.post_order(self.graph.roots(), &mut EntitySet::new(), |node| &node.operands);
        if live.iter().any(|&node| self.graph.nodes[node].kind == Kind::Unknown) {
            let message = format!("`{}` feeds back through a voice", self.resolved.name(voice));
            let diagnostic = Diagnostic::new(Code::VoiceCycle, self.resolved.variables[voice].name.span, message);
            let help = "a voice cannot hear its own sum, even delayed; put the feedback inside the voice, or after it";
            self.report(diagnostic.related(origin.span, "it is read here").help(help));
        }
    }

    fn voice_settings(&mut self, definition: DefinitionId, frame: Frame, site: Site) -> VoiceSettings {
        let [count, channel, legato] = ["count", "channel", "legato"].map(|name| self.option(definition, name, frame));
        let count = count.map_or(Some(16), |count| self.demand_within(&count, "`count`", (1, limits::NOTES), site));
        let channel = channel.and_then(|channel| self.demand_within(&channel, "`channel`", (1, 16), site));
        let legato = legato.filter(|legato| self.demand_switch(legato, "`legato`", site) == Some(true));
        if let Some(legato) = legato.as_ref().filter(|_| count.is_some_and(|count| count != 1)) {
            self.report(
                self.diagnostic(Code::Option, legato.origin, "a legato voice plays one note at a time")
                    .help("add `count = 1`"),
            );
        }
        let count = count.unwrap_or(1) as usize;
        let channel = channel.map(|channel| channel as u8 - 1);
        VoiceSettings { count, width: 0, channel, legato: legato.is_some(), has_done: false, longest_tail: 0 }
    }

    pub(super) fn voice_signal(&mut self, signal: VoiceSignal, site: Site) -> Signal {
        let Some((clock, _)) = self.graph.voice_of(site.clock) else { return self.unknown_signal(Poison::Value, site) };
        let site = Site { clock, ..site };
        let input = match signal {
            VoiceSignal::Note => NoteInput::Key,
            VoiceSignal::Bend => NoteInput::Bend,
            VoiceSignal::Velocity => NoteInput::Velocity,
            VoiceSignal::ReleaseVelocity => NoteInput::ReleaseVelocity,
            VoiceSignal::Pressure => NoteInput::Pressure,
            VoiceSignal::Gate => NoteInput::Gate,
            VoiceSignal::Age => {
                return Signal::from(self.node(Kind::Elapsed, &[], site)).with_unit(Some(Unit::Seconds));
            }
            VoiceSignal::Trigger => {
                let has_begun = self.previous(true.into(), site);
                return self.operator(Operator::Not, &[has_begun], site);
            }
            VoiceSignal::Frequency => {
                let key = [VoiceSignal::Note, VoiceSignal::Bend].map(|signal| self.voice_signal(signal, site));
                let key = self.operator(Operator::Add, &key, site);
                let semitones = self.operator(Operator::Subtract, &[key, 69.into()], site);
                let octaves = self.operator(Operator::Divide, &[semitones, 12.into()], site);
                let ratio = self.operator(Operator::Exp2, &[octaves], site);
                return self.operator(Operator::Multiply, &[440.into(), ratio], site).with_unit(Some(Unit::Hertz));
            }
        };
        self.node(Kind::Note(input), &[], site).into()
    }
}
