//! Finds the filters that smooth a control in a voice, such as `si.smoo`, so that all notes can share them.
//!
//! Faust's voices keep their memory from note to note, while Syntone's start empty. Left inside the voice, a smoothed control
//! would sweep up from 0 at the start of every note.

use rustc_hash::FxHashMap;

use super::Lowerer;
use crate::faust::primitive::Primitive;
use crate::faust::signal::{Signal, SignalId};
use crate::graph::ClockKind;
use crate::limits;

/// What a signal depends on. Each kind includes those before it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Dependence {
    Constants,
    /// They may have been smoothed.
    Controls,
    /// The note, an input, or memory that does more than smooth.
    Anything,
}

pub type Dependences = FxHashMap<SignalId, Dependence>;

impl Lowerer<'_> {
    /// Whether it is the memory of such a filter. The graph's builder then moves the filter's arithmetic out of the voice
    /// too, since none of its operands is inside.
    pub fn is_shared_by_notes(&mut self, id: SignalId) -> bool {
        let is_in_voice = matches!(self.graph.clocks[self.usage.site.clock].kind, ClockKind::Voice(_));
        let is_memory = matches!(self.signals[id], Signal::Feedback(_) | Signal::Operation(Primitive::Mem, _));
        self.usage.note.is_some() && is_in_voice && is_memory && self.dependence(id) == Dependence::Controls
    }

    fn dependence(&mut self, id: SignalId) -> Dependence {
        if let Some(&known) = self.dependences.get(&id) {
            return known;
        }
        let signals = self.signals;
        let dependence = limits::with_stack(|| match &signals[id] {
            Signal::Constant(_) => Dependence::Constants,
            Signal::Control(widget) if self.usage.note.and_then(|note| note.signal(&widget.title())).is_none() => {
                Dependence::Controls
            }
            Signal::Operation(Primitive::Mem, inputs) if matches!(signals[inputs[0]], Signal::Feedback(_)) => {
                self.dependence(inputs[0])
            }
            Signal::Operation(primitive, _) if !primitive.has_memory() => {
                let operands = signals.operands(id).iter().map(|&operand| self.dependence(operand));
                operands.max().unwrap_or(Dependence::Constants)
            }
            &Signal::Feedback(recursion) => {
                // This is the answer if the loop is met again through anything but plain arithmetic.
                self.dependences.insert(id, Dependence::Anything);
                match self.dependence_in_loop(signals.recursions[recursion], id, &mut Dependences::default()) {
                    Dependence::Controls => Dependence::Controls,
                    // With no control, it is a counter or a noise, of which each note has its own.
                    _ => Dependence::Anything,
                }
            }
            _ => Dependence::Anything,
        });
        self.dependences.insert(id, dependence);
        dependence
    }

    /// As `dependence`, for a signal on the loop of `feedback`. The loop's own past counts as a constant, as long as only
    /// sums and products lead to it.
    fn dependence_in_loop(&mut self, id: SignalId, feedback: SignalId, known: &mut Dependences) -> Dependence {
        if let Some(&known) = known.get(&id) {
            return known;
        }
        self.budget.charge(1);
        let signals = self.signals;
        let dependence = limits::with_stack(|| match &signals[id] {
            _ if !self.budget.can_afford(0) => Dependence::Anything,
            Signal::Operation(Primitive::Mem, inputs) if inputs[0] == feedback => Dependence::Constants,
            Signal::Operation(Primitive::Add | Primitive::Subtract | Primitive::Multiply, inputs) => {
                match self.dependence_in_loop(inputs[0], feedback, known) {
                    Dependence::Anything => Dependence::Anything,
                    first => first.max(self.dependence_in_loop(inputs[1], feedback, known)),
                }
            }
            _ => self.dependence(id),
        });
        known.insert(id, dependence);
        dependence
    }
}
