//! What a widget stands for: a control, a signal of a note, or a probe.

use std::rc::Rc;

use super::{Lowerer, constant};
use crate::diagnostic::Code;
use crate::faust::fault::{Fallible, fail};
use crate::faust::number::Number;
use crate::faust::signal::{PlacedWidget, SignalId};
use crate::front::builder::{Site, Term};
use crate::graph::operator::Operator;
use crate::graph::{ClockKind, Graph, Kind};
use crate::limits;

#[derive(Clone, Copy)]
pub struct Note {
    pub gate: Term,
    pub key: Term,
    pub frequency: Term,
    /// From 0 to 1.
    pub velocity: Term,
}

impl Note {
    /// What a widget with this title follows, with the factor that scales it.
    pub(super) fn signal(self, title: &str) -> Option<(Term, i32)> {
        Some(match title {
            "gate" => (self.gate, 1),
            "key" => (self.key, 1),
            "freq" => (self.frequency, 1),
            "gain" => (self.velocity, 1),
            "vel" | "velocity" => (self.velocity, 127),
            _ => return None,
        })
    }
}

impl Lowerer<'_> {
    pub fn widget(&mut self, widget: &Rc<PlacedWidget>, id: SignalId) -> Fallible<Term> {
        if let Some((signal, factor)) = self.usage.note.and_then(|note| note.signal(&widget.title())) {
            let value = self.apply(Operator::Float, &[signal]);
            if factor == 1 {
                return Ok(value);
            }
            let scaled = self.apply(Operator::Multiply, &[value, constant(factor)]);
            return Ok(self.apply(Operator::Round, &[scaled]));
        }
        if !self.shared.controls.contains_key(widget) {
            let origin = self.signals.places[id].origin;
            if self.shared.controls.len() == limits::CONTROLS {
                return fail(Code::Limit, origin, format!("a program may have {} controls at most", limits::CONTROLS));
            }
            let control = widget.control();
            let is_finite = |number: &Number| (number.float() as f32).is_finite();
            if !widget.numbers.iter().all(is_finite) || !(control.settings.high - control.settings.low).is_finite() {
                return fail(Code::Param, origin, "a slider's settings, and the width of its range, must be finite");
            }
            self.shared.controls.insert(widget.clone(), self.graph.controls.len() as u32);
            self.graph.controls.push(control);
        }
        let kind = Kind::Control(self.shared.controls[widget]);
        let value = Term::Node(self.graph.node(kind, &[], Site { clock: Graph::TOP, ..self.site }));
        let choices = Vec::from_iter(widget.choices().iter().map(|choice| Number::Float(choice.1.into())));
        if choices.is_empty() {
            return Ok(self.apply(Operator::Float, &[value]));
        }
        let table = self.add_table(&choices);
        Ok(self.add(Kind::Lookup(table), &[value]))
    }

    /// A probe can watch only the top level and the body of a voice.
    pub fn meter(&mut self, widget: &Rc<PlacedWidget>, signal: SignalId) -> Fallible<Term> {
        let node = self.node(signal)?;
        match self.graph.clocks[self.site.clock].kind {
            _ if widget.is_hidden() => {}
            ClockKind::Top => self.shared.meters.push((widget.clone(), node)),
            ClockKind::Voice(_) => self.lowered.note_meters.push((widget.clone(), node)),
            ClockKind::When | ClockKind::Oversample(_) => {}
        }
        self.term(signal)
    }
}
