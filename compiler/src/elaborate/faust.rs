//! Uses of Faust's definitions, such as `faust.fi.lowpass(2, cutoff)`. `faust::import` is the other side.

use std::rc::Rc;

use super::Elaborator;
use super::value::{BlockKind, Frame, Signal, Site, Value};
use crate::diagnostic::{Code, Diagnostic};
use crate::faust::import::{Diagram, Expression, Note, Use};
use crate::graph::Poison;
use crate::graph::path::Segment;
use crate::limits;
use crate::parse::ast::{self, ExprId, ExprKind};
use crate::resolve::builtin::VoiceSignal;
use crate::resolve::{Binding, Role};

/// It is `None` after an error, and where an argument is unknown.
type Written = Option<Rc<Expression>>;

impl Elaborator<'_> {
    /// Whether it names a Faust definition, or calls one.
    pub(super) fn is_faust(&self, mut expr: ExprId) -> bool {
        while let ExprKind::Call(callee, _) = self.resolved.ast.exprs[expr].kind {
            expr = callee;
        }
        matches!(self.resolved.bindings[expr], Binding::Faust { .. })
    }

    /// A Faust name or call is passed on unevaluated, since a function such as `fi.lowpass` is no block until it has its
    /// arguments. Anything else is evaluated here.
    pub(super) fn faust_expression(&mut self, expr: ExprId, frame: Frame) -> Written {
        let resolved = self.resolved;
        let site = frame.site(resolved.ast.span(expr));
        match (&resolved.ast.exprs[expr].kind, resolved.bindings[expr]) {
            (ExprKind::Member(names), Binding::Faust { import, first })
                if let Role::Faust(file) = resolved.variables[import].role =>
            {
                let names = names[first..].iter().map(|name| (resolved.ast.text(name.symbol).clone(), name.span));
                let prefix = format!("{}.", resolved.full_name(import));
                Some(Rc::new(Expression::Member { file, prefix, names: names.collect() }))
            }
            (ExprKind::Call(callee, arguments), _) if self.is_faust(*callee) => {
                limits::with_stack(|| self.faust_call(*callee, arguments, frame, site))
            }
            _ => {
                let value = self.evaluate(expr, frame);
                let value = self.force_all(value, site);
                self.faust_argument(&value, site)
            }
        }
    }

    pub(super) fn faust_call(
        &mut self,
        callee: ExprId,
        arguments: &[ast::Argument],
        frame: Frame,
        site: Site,
    ) -> Written {
        if let Some(name) = arguments.iter().find_map(|argument| argument.name) {
            let diagnostic =
                self.diagnostic(Code::Arguments, frame.site(name.span).origin, "Faust's arguments have no names");
            self.report(diagnostic.help("give them in order"));
            return None;
        }
        let callee = self.faust_expression(callee, frame);
        // All are evaluated, so that each can report its own errors.
        let arguments = Vec::from_iter(arguments.iter().map(|argument| self.faust_expression(argument.value, frame)));
        let arguments = arguments.into_iter().collect::<Option<_>>()?;
        Some(Rc::new(Expression::Call { callee: callee?, arguments, span: site.origin.span }))
    }

    /// Takes a forced value.
    fn faust_argument(&mut self, value: &Value, site: Site) -> Written {
        if !self.spend(1, site) {
            return None;
        }
        Some(Rc::new(match value {
            Value::Signal(signal) if self.poison(*signal) > Poison::None => return None,
            Value::Signal(signal) => Expression::Signal(signal.term),
            Value::Text(text) => {
                self.not_a_signal(text.origin, site);
                return None;
            }
            Value::List(list) => {
                let item = |index: usize| {
                    let item = self.item(list, index, site);
                    limits::with_stack(|| self.faust_argument(&item, site))
                };
                Expression::List((0..list.len()).map(item).collect::<Option<_>>()?)
            }
            Value::Block(block) => match &self.heap.blocks[*block].kind {
                BlockKind::Input => Expression::Input,
                BlockKind::Faust(expression) => return Some(expression.clone()),
                _ => {
                    let outputs = self.trial_outputs(value, site);
                    if outputs.iter().any(|&output| self.poison(output) == Poison::Shape) {
                        return None;
                    }
                    self.heap.passed_blocks.push(value.clone());
                    let number = self.heap.passed_blocks.len() - 1;
                    Expression::Block { number, inputs: self.inputs(value), outputs: outputs.len() }
                }
            },
        }))
    }

    /// A block if it has inputs, and otherwise its signals.
    pub(super) fn faust_value(&mut self, expression: Written, site: Site) -> Value {
        let Some(expression) = expression else { return self.unknown(site) };
        match self.faust_diagram(&expression, site).map(|diagram| diagram.inputs) {
            None => self.unknown(site),
            Some(0) => self.run_faust(&expression, &[], site),
            Some(inputs) => self.block(BlockKind::Faust(expression), inputs, site),
        }
    }

    fn faust_diagram(&mut self, expression: &Expression, site: Site) -> Option<Diagram> {
        let diagram = self.faust.diagram(expression, self.rate(site), site.origin.span);
        diagram.map_err(|diagnostic| self.report_from_faust(*diagnostic, site)).ok()
    }

    fn report_from_faust(&mut self, mut diagnostic: Diagnostic, site: Site) {
        diagnostic.related.extend(self.diagnostic(diagnostic.code, site.origin, "").related);
        let is_limit = diagnostic.code == Code::Limit;
        self.report(diagnostic);
        if is_limit {
            self.give_up(site);
        }
    }

    pub(super) fn run_faust(&mut self, expression: &Expression, inputs: &[Signal], site: Site) -> Value {
        let Some(diagram) = self.faust_diagram(expression, site) else { return self.unknown(site) };
        if diagram.inputs != inputs.len() {
            let message =
                "this block has another number of inputs inside `oversample`, since it depends on the sample rate";
            return self.fail(self.diagnostic(Code::Wiring, site.origin, message), site);
        }
        // What is never heard must add no control.
        if self.mode.is_on_trial || self.mode.is_checking_unused {
            let outputs = vec![self.unknown_signal(Poison::Value, site); diagram.outputs];
            return self.bundle(outputs, site);
        }
        let note = (diagram.is_instrument && self.graph.voice_of(site.clock).is_some()).then(|| {
            let signals = [VoiceSignal::Gate, VoiceSignal::Note, VoiceSignal::Frequency, VoiceSignal::Velocity];
            let [gate, key, frequency, velocity] = signals.map(|signal| self.voice_signal(signal, site).term);
            Note { gate, key, frequency, velocity }
        });
        let path = self.graph.paths.child(site.path, Segment::Call("faust".into()), site.origin.span);
        let inputs = Vec::from_iter(inputs.iter().map(|input| input.term));
        let usage = Use { site: Site { path, ..site }, inputs: &inputs, note };
        let lowered = match self.faust.instantiate(&diagram, usage, &mut self.graph) {
            Ok(lowered) => lowered,
            Err(diagnostic) => {
                self.report_from_faust(*diagnostic, site);
                // Loops may have been left open, so the graph is of no more use.
                self.give_up(site);
                return self.unknown(site);
            }
        };
        let signals = |terms: Vec<_>| Vec::from_iter(terms.into_iter().map(|term| Signal { term, unit: None }));
        for call in lowered.outer_calls {
            let block = self.heap.passed_blocks[call.number].clone();
            let outputs = self.connect(&block, &signals(call.inputs), Site { origin: site.origin, ..call.site });
            for (index, alias) in call.aliases {
                let output = outputs.get(index).map_or_else(|| self.unknown(site), |&output| output.into());
                self.close_cycle(alias, &output, site);
            }
        }
        self.bundle(signals(lowered.outputs), site)
    }
}
