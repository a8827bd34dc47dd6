//! Widget modulation: `["gain": + -> e]` is `e` with one more input, which is added to its widget `gain`.

use rustc_hash::FxHashMap;

use super::ast::{Composition, ExprId, Name};
use super::boxes::{BoxId, BoxKind};
use super::evaluate::Evaluator;
use super::fault::{Fallible, Fault};
use super::labels;
use super::scope::ScopeId;
use crate::diagnostic::Code;

struct Modulation {
    /// The titles that must be among a widget's groups and its label, in this order.
    target: Vec<String>,
    modulator: BoxId,
    /// The new input, for a modulator that has two.
    input: Option<BoxId>,
    /// The results of `rewrite`.
    known: FxHashMap<(BoxId, usize), BoxId>,
}

impl Modulation {
    /// How many of the target's titles have been matched, after one more label.
    fn advance(&self, matched: usize, label: &str) -> usize {
        let step =
            |matched: usize, part: &Name| matched + usize::from(self.target.get(matched) == Some(&labels::title(part)));
        labels::path(&[], label).iter().fold(matched, step)
    }
}

impl Evaluator<'_> {
    pub fn modulate(&mut self, targets: &[(Name, ExprId)], body: ExprId, scope: ScopeId) -> Fallible<BoxId> {
        let mut value = self.evaluate(body, scope)?;
        // The first target gets the first input, so it is the outermost.
        for (label, expr) in targets.iter().rev() {
            let modulator = self.evaluate(*expr, scope)?;
            let modulator = self.diagram(modulator)?;
            let shape = self.boxes.shape(modulator);
            if shape.inputs > 2 || shape.outputs != 1 {
                let message = format!("the modulator of \"{label}\" has {shape}");
                return Err(Fault::new(Code::Wiring, self.place, message)
                    .help("it needs 1 output, and at most 2 inputs: the widget's value and a new signal"));
            }
            let slot = (shape.inputs == 2).then(|| self.boxes.new_slot());
            let mut modulation = Modulation {
                target: self.label(label, scope)?.split('/').map(labels::title).collect(),
                modulator,
                input: slot.map(|slot| self.make(BoxKind::Slot(slot))),
                known: FxHashMap::default(),
            };
            let diagram = self.diagram(value)?;
            let rewritten = self.rewrite(diagram, 0, &mut modulation)?;
            value = slot.map_or(rewritten, |slot| self.make(BoxKind::Abstraction(slot, rewritten)));
        }
        Ok(value)
    }

    fn rewrite(&mut self, diagram: BoxId, matched: usize, modulation: &mut Modulation) -> Fallible<BoxId> {
        if !self.boxes.shape(diagram).has_widgets {
            return Ok(diagram);
        }
        if let Some(&known) = modulation.known.get(&(diagram, matched)) {
            return Ok(known);
        }
        let rewritten = self.nested(|this| {
            let kind = match this.boxes[diagram].clone() {
                BoxKind::Widget(widget) if modulation.advance(matched, &widget.label) == modulation.target.len() => {
                    return Ok(this.modulated(diagram, modulation));
                }
                BoxKind::Group(label, body) => {
                    let matched = modulation.advance(matched, &label);
                    BoxKind::Group(label, this.rewrite(body, matched, modulation)?)
                }
                BoxKind::Abstraction(slot, body) => {
                    BoxKind::Abstraction(slot, this.rewrite(body, matched, modulation)?)
                }
                BoxKind::Compose(composition, left, right) => {
                    let left = this.rewrite(left, matched, modulation)?;
                    BoxKind::Compose(composition, left, this.rewrite(right, matched, modulation)?)
                }
                other => other,
            };
            Ok(this.boxes.add(kind, this.boxes.origin(diagram)))
        })?;
        self.boxes.pass_naming(diagram, rewritten);
        modulation.known.insert((diagram, matched), rewritten);
        Ok(rewritten)
    }

    fn modulated(&mut self, widget: BoxId, &Modulation { modulator, input, .. }: &Modulation) -> BoxId {
        if self.boxes.shape(modulator).inputs == 0 {
            return modulator;
        }
        let inputs = input.map_or(widget, |input| self.parallel(&[widget, input]));
        self.compose(Composition::Sequence, inputs, modulator)
    }
}
