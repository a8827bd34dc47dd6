//! Blocks, and the four ways to wire them.

use std::rc::Rc;

use super::Elaborator;
use super::apply::{Argument, Operation};
use super::mode::Mode;
use super::value::{Block, BlockKind, List, Signal, Site, Value};
use crate::diagnostic::{Code, count};
use crate::graph::operator::Operator;
use crate::graph::path::Segment;
use crate::graph::{Kind, Poison};
use crate::parse::ast::Wire;
use crate::source::Span;

pub struct Wiring {
    pub wire: Wire,
    pub left: Argument,
    pub right: Argument,
}

impl Elaborator<'_> {
    pub(super) fn block(&mut self, kind: BlockKind, inputs: usize, site: Site) -> Value {
        self.budget.charge(1);
        Value::Block(self.heap.blocks.push(Block { kind, inputs, origin: site.origin }))
    }

    /// The number of open inputs of a forced value.
    pub(super) fn inputs(&self, value: &Value) -> usize {
        match value {
            Value::Block(block) => self.heap.blocks[*block].inputs,
            Value::List(List::Items { inputs, .. }) => *inputs,
            _ => 0,
        }
    }

    /// Whether a fault may have changed how many inputs or outputs a forced value has.
    pub(super) fn is_poisoned(&self, value: &Value) -> bool {
        let mut pending = vec![value];
        // Only asked on the way to an error, and a value that shares its parts could take for ever.
        for _ in 0..10_000 {
            match pending.pop() {
                None => break,
                Some(Value::Signal(signal)) if self.poison(*signal) == Poison::Shape => return true,
                Some(Value::List(List::Items { items, .. })) => pending.extend(items.iter().take(100)),
                Some(Value::Block(block)) => match &self.heap.blocks[*block].kind {
                    BlockKind::Apply(_, arguments) => pending.extend(arguments.iter().map(|argument| &argument.value)),
                    BlockKind::Wiring(wiring) => pending.push(&wiring.left.value),
                    _ => {}
                },
                Some(_) => {}
            }
        }
        false
    }

    /// Builds one use of a forced value, taking as many inputs as it has from the front of `inputs`.
    pub(super) fn instantiate(&mut self, value: &Value, inputs: &mut &[Signal], site: Site) -> Value {
        let count = self.inputs(value);
        if count == 0 {
            return value.clone();
        }
        let Some(mut own) = inputs.split_off(..count) else { return self.unknown(site) };
        self.nested(site, |this| match value {
            Value::Block(block) => {
                let Block { kind, origin, .. } = this.heap.blocks[*block].clone();
                let result = this.instantiate_block(&kind, own, site.at(origin));
                this.closed_result(result, site.at(origin))
            }
            Value::List(List::Items { items, .. }) => {
                let items = items.iter().map(|item| this.instantiate(item, &mut own, site)).collect();
                this.list(items, site)
            }
            _ => value.clone(),
        })
    }

    fn instantiate_block(&mut self, kind: &BlockKind, mut inputs: &[Signal], site: Site) -> Value {
        match kind {
            BlockKind::Input => inputs[0].into(),
            BlockKind::Cut => self.list(Vec::new(), site),
            BlockKind::Function(callee) => self.feed_function(*callee, inputs, site),
            BlockKind::Apply(operation, arguments) => {
                let feed = |argument: &Argument| {
                    if argument.is_lifted() {
                        argument.with(self.instantiate(&argument.value, &mut inputs, site))
                    } else {
                        argument.clone()
                    }
                };
                let arguments = arguments.iter().map(feed).collect();
                self.apply(operation, arguments, site)
            }
            BlockKind::Wiring(wiring) => self.run_wiring(wiring, inputs, site),
            BlockKind::Clocked(clocked) => self.run_clocked(clocked, inputs, site),
            BlockKind::Faust(expression) => self.run_faust(expression, inputs, site),
            BlockKind::Probe(variable, block) => self.run_probe(*variable, block, inputs, site),
        }
    }

    fn closed_result(&mut self, result: Value, site: Site) -> Value {
        let result = self.force_all(result, site);
        if self.inputs(&result) == 0 {
            return result;
        }
        let message = format!("once its inputs are fed, this still gives {}", self.describe(&result));
        let help = "a function that returns a block takes signals as arguments, not `_`; wire the input into its result instead";
        self.fail(self.diagnostic(Code::Shape, site.origin, message).help(help), site)
    }

    /// The output channels of one use of a forced value.
    pub(super) fn connect(&mut self, value: &Value, mut inputs: &[Signal], site: Site) -> Vec<Signal> {
        let result = self.instantiate(value, &mut inputs, site);
        self.channels(&result, site)
    }

    pub(super) fn wire(&mut self, mut wiring: Wiring, site: Site) -> Value {
        for side in [&mut wiring.left, &mut wiring.right] {
            side.value = self.force_all(side.value.clone(), site);
        }
        let mut inputs = self.inputs(&wiring.left.value);
        if wiring.wire == Wire::Feedback {
            let returned = self.trial_outputs(&wiring.right.value, site);
            if returned.iter().any(|&signal| self.poison(signal) == Poison::Shape) {
                return self.unknown(site);
            }
            let Some(rest) = inputs.checked_sub(returned.len()) else {
                let labels = [count(inputs, "input"), count(returned.len(), "output")];
                let message = format!("`~` feeds {} back, but the left side has {}", labels[1], labels[0]);
                return self.mismatch(
                    &wiring,
                    message,
                    labels,
                    "the left side needs a `_` for each signal that comes back, as in `(_ + _) ~ (_ * 0.5)`",
                    site,
                );
            };
            inputs = rest;
        }
        match inputs {
            0 => self.run_wiring(&wiring, &[], site),
            _ => self.block(BlockKind::Wiring(Rc::new(wiring)), inputs, site),
        }
    }

    /// Builds a use of a block that is never heard, to count its outputs.
    pub(super) fn trial_outputs(&mut self, value: &Value, site: Site) -> Vec<Signal> {
        let count = self.inputs(value);
        if !self.spend(count as u64, site) {
            return vec![self.unknown_signal(Poison::Shape, site)];
        }
        let path = self.graph.paths.child(site.path, Segment::Name("~".into()), site.origin.span);
        let inputs = vec![self.unknown_signal(Poison::None, site); count];
        self.in_mode(Mode { is_on_trial: true, ..self.mode }, |this| {
            this.connect(value, &inputs, Site { path, ..site })
        })
    }

    fn run_wiring(&mut self, wiring: &Wiring, inputs: &[Signal], site: Site) -> Value {
        let right = &wiring.right.value;
        let wanted = self.inputs(&wiring.right.value);
        if !self.spend(wanted as u64, site) {
            return self.unknown(site);
        }
        if wiring.wire == Wire::Feedback {
            return self.run_feedback(wiring, inputs, site);
        }
        let given = self.connect(&wiring.left.value, inputs, site);
        let outputs = match wiring.wire {
            _ if given.len() == wanted => self.connect(right, &given, site),
            Wire::Sequence if wanted == 1 && !given.is_empty() => {
                let sides: Vec<_> = given.iter().map(|&channel| self.connect(right, &[channel], site)).collect();
                if sides.len() == 2 {
                    let bundles = sides.iter().map(|side| self.bundle(side.clone(), site)).collect();
                    let bundles = self.list(bundles, site);
                    self.note_run_on_each_side(&bundles, site.at(wiring.right.origin));
                }
                sides.concat()
            }
            Wire::Split if wanted > 0 && wanted.is_multiple_of(given.len()) => {
                self.connect(right, &given.iter().copied().cycle().take(wanted).collect::<Vec<_>>(), site)
            }
            Wire::Merge if !given.is_empty() && given.len().is_multiple_of(wanted) => {
                let merged = self.merge(&given, wanted, site);
                self.connect(right, &merged, site)
            }
            _ => return self.explain_counts(wiring, &given, wanted, site),
        };
        self.bundle(outputs, site)
    }

    fn merge(&mut self, given: &[Signal], wanted: usize, site: Site) -> Vec<Signal> {
        let mut merged = given[..wanted].to_vec();
        for (index, &signal) in given.iter().enumerate().skip(wanted) {
            let terms = [merged[index % wanted], signal].map(|term| Argument::new(term.into(), site.origin));
            if let Value::Signal(sum) = self.apply(&Operation::Operator(Operator::Add), terms.into(), site) {
                merged[index % wanted] = sum;
            }
        }
        merged
    }

    fn run_feedback(&mut self, wiring: &Wiring, inputs: &[Signal], site: Site) -> Value {
        let aliases: Vec<_> =
            (0..self.inputs(&wiring.right.value)).map(|_| self.graph.unique_node(Kind::Alias, &[], site)).collect();
        let late: Vec<Signal> = aliases.iter().map(|&alias| self.previous(alias.into(), site)).collect();
        let returned = self.connect(&wiring.right.value, &late, site);
        let outputs = self.connect(&wiring.left.value, &[&returned, inputs].concat(), site);
        for (index, &alias) in aliases.iter().enumerate() {
            let output = outputs.get(index).map_or_else(|| self.unknown(site), |&output| output.into());
            self.close_cycle(alias, &output, site);
        }
        if outputs.len() >= aliases.len() || outputs.iter().any(|&output| self.poison(output) == Poison::Shape) {
            return self.bundle(outputs, site);
        }
        let labels = [count(outputs.len(), "output"), count(aliases.len(), "input")];
        let message = format!("the right side of `~` has {}, but the left side has only {}", labels[1], labels[0]);
        self.mismatch(wiring, message, labels, "each input on the right is fed by one output on the left", site)
    }

    fn explain_counts(&mut self, wiring: &Wiring, given: &[Signal], wanted: usize, site: Site) -> Value {
        if given.iter().any(|&signal| self.poison(signal) == Poison::Shape) {
            self.exercise(wiring.right.value.clone(), site);
            return self.unknown(site);
        }
        let right = wiring.right.origin.span;
        let is_inside = |list: Span| list.file == right.file && right.range().contains(&list.range().start);
        let open_list = self.pending.suspects.open_lists.iter().find(|(list, ..)| is_inside(*list)).map(|(list, function, call)| {
            let call = self.sources.text(*call).replacen(self.sources.text(*list), "[a, b]", 1);
            format!(
                "`{function}` takes its list whole, so every use that it makes of a `_` there is one more input; name the channels in a function, as in `fn both(a, b) {{ {call} }}`, and wire into `both`"
            )
        });
        let help = match wiring.wire {
            _ if let Some(help) = &open_list => help,
            _ if wanted == 0 => {
                "the right side is already a finished signal; mark its input with `_`, as in `lowpass(_, 1khz)` or `_ * 0.5`"
            }
            _ if given.len() < wanted
                && matches!(wiring.right.value, Value::Block(block) if matches!(self.heap.blocks[block].kind, BlockKind::Function(_))) =>
            {
                "a function's bare name has an input for each parameter; give it the others, as in `lowpass(_, 1khz)`"
            }
            _ if wiring.wire != Wire::Split && wanted.is_multiple_of(given.len()) => {
                "to copy the outputs into more inputs, use `<:`"
            }
            _ if wiring.wire != Wire::Merge && !given.is_empty() && given.len().is_multiple_of(wanted) => {
                "to add the outputs into fewer inputs, use `:>`"
            }
            Wire::Split => "`<:` needs the number of inputs to be a multiple of the number of outputs",
            Wire::Merge => "`:>` needs the number of outputs to be a multiple of the number of inputs",
            _ => "the counts must agree; `_` passes a channel on, and `!` drops one",
        };
        let labels = [count(given.len(), "output"), count(wanted, "input")];
        self.mismatch(wiring, format!("{} cannot feed {}", labels[0], labels[1]), labels, help, site)
    }

    fn mismatch(&mut self, wiring: &Wiring, message: String, labels: [String; 2], help: &str, site: Site) -> Value {
        if self.is_poisoned(&wiring.right.value)
            || wiring.wire == Wire::Feedback && self.is_poisoned(&wiring.left.value)
        {
            return self.unknown(site);
        }
        let mut diagnostic = self.diagnostic(Code::Wiring, site.origin, message).help(help);
        if diagnostic.label.is_none() && wiring.left.origin != wiring.right.origin {
            let [left, right] = labels;
            diagnostic = diagnostic.related(wiring.left.origin.span, left).related(wiring.right.origin.span, right);
        }
        self.fail(diagnostic, site)
    }
}
