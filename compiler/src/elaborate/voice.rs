//! Voices, and the signals of a note.

use cranelift_entity::EntitySet;

use super::Elaborator;
use super::apply::Argument;
use super::value::{Frame, Signal, Site, Value};
use crate::constant::{Type, Unit};
use crate::diagnostic::{Code, Diagnostic};
use crate::graph::interface::Probe;
use crate::graph::operator::Operator;
use crate::graph::{ClockKind, Kind, NodeId, NoteInput, Poison};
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
        let index = self.declare_voice(resolved.full_name(variable), definition, frame, site);

        let inner = self.open_clock(ClockKind::Voice(index), "note", site);
        let frame = self.enter_body(body, Frame { clock: inner.clock, path: inner.path, ..frame });
        let scope = resolved.inner_scopes[&body];
        let result = self.argument(result, frame);
        let mut results = self.demand_closed(&result, "the result of a voice", site);
        let width = self.channels(&results, inner).len();
        let help =
            "a voice's result is its channels, so add the items up inside the voice, with `sum(...)` around this";
        if !self.check_channels(width, "channels", help, site.at(result.origin)) {
            return self.unknown(site);
        }
        if self.has_moving_tuning(index) {
            results = self.mute_untuned_keys(&results, index, inner);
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
        let others: Vec<NodeId> =
            done.into_iter().chain(watched.concat()).chain(voice.cues.into_iter().flatten()).collect();
        self.close_clock(&results, &others, inner, site)
    }

    /// A voice has no shape until it is finished, so whatever needs that gives an `Unknown`, which hides the cycle.
    pub(super) fn check_unfinished_voice(&mut self) {
        let Some((voice, origin)) = self.pending.unfinished_voice.filter(|_| !self.diagnostics.has_errors()) else {
            return;
        };
        let live = self.graph.post_order(self.graph.roots(), &mut EntitySet::new(), |node| &node.operands);
        if live.iter().any(|&node| self.graph.nodes[node].kind == Kind::Unknown) {
            let message = format!("`{}` feeds back through a voice", self.resolved.name(voice));
            let diagnostic = Diagnostic::new(Code::VoiceCycle, self.resolved.variables[voice].name.span, message);
            let help = "a voice cannot hear its own sum, even delayed; put the feedback inside the voice, or after it";
            self.report(diagnostic.related(origin.span, "it is read here").help(help));
        }
    }

    fn mute_untuned_keys(&mut self, results: &Value, voice: usize, inner: Site) -> Value {
        let key = self.voice_signal(VoiceSignal::Note, inner);
        let frequency = self.tuned(voice, key, inner).unwrap_or(1.into());
        let is_tuned = self.operator(Operator::Greater, &[frequency, 0.into()], inner);
        self.replace_signals(results, inner, &mut |this, signal| {
            this.operator(Operator::Select, &[is_tuned, signal, 0.into()], inner)
        })
    }

    pub(super) fn voice_signal(&mut self, signal: VoiceSignal, site: Site) -> Signal {
        let Some((clock, voice)) = self.graph.voice_of(site.clock) else {
            return self.unknown_signal(Poison::Value, site);
        };
        let site = Site { clock, ..site };
        let input = match signal {
            VoiceSignal::Note => NoteInput::Key,
            VoiceSignal::Bend => NoteInput::Bend,
            VoiceSignal::Velocity => NoteInput::Velocity,
            VoiceSignal::ReleaseVelocity => NoteInput::ReleaseVelocity,
            VoiceSignal::Pressure => NoteInput::Pressure,
            VoiceSignal::Timbre => NoteInput::Timbre,
            VoiceSignal::Gate => NoteInput::Gate,
            VoiceSignal::Age => {
                return Signal::from(self.graph.node(Kind::Elapsed, &[], site)).with_unit(Some(Unit::Seconds));
            }
            VoiceSignal::Trigger => {
                let has_begun = self.previous(true.into(), site);
                return self.operator(Operator::Not, &[has_begun], site);
            }
            VoiceSignal::Frequency => {
                let [key, bend] = [VoiceSignal::Note, VoiceSignal::Bend].map(|signal| self.voice_signal(signal, site));
                let (base, semitones) = match self.tuned(voice, key, site) {
                    Some(frequency) => (frequency, bend),
                    None => {
                        let pitch = self.operator(Operator::Add, &[key, bend], site);
                        (440.into(), self.operator(Operator::Subtract, &[pitch, 69.into()], site))
                    }
                };
                let octaves = self.operator(Operator::Divide, &[semitones, 12.into()], site);
                let ratio = self.operator(Operator::Exp2, &[octaves], site);
                return self.operator(Operator::Multiply, &[base, ratio], site).with_unit(Some(Unit::Hertz));
            }
        };
        self.graph.node(Kind::Note(input), &[], site).into()
    }
}
