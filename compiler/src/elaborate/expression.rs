//! Evaluates each kind of expression.

use super::Elaborator;
use super::apply::{Argument, Operation, Pass};
use super::mode::Mode;
use super::value::{BlockKind, Frame, Signal, Site, Text, Value};
use super::wiring::Wiring;
use crate::constant::{Type, Unit};
use crate::diagnostic::Code;
use crate::graph::operator::Operator;
use crate::graph::{Kind, Poison};
use crate::parse::ast::{DefinitionId, ExprId, ExprKind, Infix, Setting};
use crate::parse::tokens::tokens;
use crate::resolve::Binding;
use crate::resolve::builtin::Builtin;
use crate::source::Span;

impl Elaborator<'_> {
    pub(super) fn evaluate(&mut self, expr: ExprId, frame: Frame) -> Value {
        let site = frame.site(self.resolved.ast.span(expr));
        self.nested(site, |this| this.evaluate_kind(expr, frame, site))
    }

    pub(super) fn argument(&mut self, expr: ExprId, frame: Frame) -> Argument {
        Argument::new(self.evaluate(expr, frame), frame.site(self.resolved.ast.span(expr)).origin)
    }

    /// The value of a definition's option, if it is set.
    pub(super) fn option(&mut self, definition: DefinitionId, name: &str, frame: Frame) -> Option<Argument> {
        self.setting_of(definition, name).map(|setting| self.argument(setting.value, frame))
    }

    pub(super) fn option_word(&self, definition: DefinitionId, name: &str) -> Option<&str> {
        self.resolved.ast.word(self.setting_of(definition, name)?.value)
    }

    pub(super) fn setting_of(&self, definition: DefinitionId, name: &str) -> Option<Setting> {
        let ast = &self.resolved.ast;
        ast.definitions[definition].options.iter().copied().find(|option| &**ast.text(option.name.symbol) == name)
    }

    fn evaluate_kind(&mut self, expr: ExprId, frame: Frame, site: Site) -> Value {
        match self.resolved.ast.exprs[expr].kind {
            ExprKind::Literal(constant, unit) => {
                Signal::from(constant).with_unit(unit.filter(|&unit| unit != Unit::Decibels)).into()
            }
            ExprKind::Name(_) | ExprKind::Member(_) => match self.resolved.bindings[expr] {
                Binding::Variable(variable) => self.variable(variable, frame, site),
                Binding::Builtin(entry) => self.builtin_name(entry, site),
                Binding::Voice(signal) => self.voice_signal(signal, site).into(),
                Binding::Faust { .. } => {
                    let expression = self.faust_expression(expr, frame);
                    self.faust_value(expression, site)
                }
                Binding::Unknown => self.unknown(site),
            },
            ExprKind::Input => self.block(BlockKind::Input, 1, site),
            ExprKind::Cut => self.block(BlockKind::Cut, 1, site),
            ExprKind::List(ref items) => self.lazy_list(items.iter().map(|&item| (item, frame))),
            ExprKind::For { over, end, item, .. } => self.walk(expr, (over, end), item, frame),
            ExprKind::Unary(operator, operand) => self.apply_to(Operation::Operator(operator), &[operand], frame, site),
            ExprKind::Previous(operand) => self.apply_to(Operation::Previous, &[operand], frame, site),
            ExprKind::Binary(..) => self.binary(expr, frame),
            ExprKind::If { condition, then, otherwise } => self.choice(condition, [then, otherwise], frame, site),
            ExprKind::Call(callee, ref arguments) => self.call(callee, arguments, frame, site),
            ExprKind::Index(list, index) => {
                let arguments = vec![self.argument(list, frame).passed(Pass::List), self.argument(index, frame)];
                self.apply(&Operation::Index, arguments, site)
            }
            ExprKind::Slice { list, start, end } => {
                let list = self.argument(list, frame).passed(Pass::List);
                let start =
                    start.map_or_else(|| list.with(Signal::from(0).into()), |start| self.argument(start, frame));
                let mut arguments = vec![list, start.passed(Pass::Each)];
                arguments.extend(end.map(|end| self.argument(end, frame)));
                self.apply(&Operation::Slice, arguments, site)
            }
            ExprKind::Body(_, result) => {
                let frame = self.enter_body(expr, frame);
                self.evaluate(result, frame)
            }
            ExprKind::When { condition, body } => self.when(condition, body, frame, site),
            ExprKind::Text(ref text) => Value::Text(Text { text: text.clone(), origin: site.origin }),
            ExprKind::Broken(_) => self.unknown(site),
        }
    }

    pub(super) fn enter_body(&mut self, expr: ExprId, frame: Frame) -> Frame {
        self.enter(self.resolved.inner_scopes[&expr], Some(frame.environment), frame)
    }

    fn apply_to(&mut self, operation: Operation, operands: &[ExprId], frame: Frame, site: Site) -> Value {
        let arguments = operands.iter().map(|&operand| self.argument(operand, frame)).collect();
        self.apply(&operation, arguments, site)
    }

    /// Works along a chain such as `a + b + c` from its left end, without recursion.
    fn binary(&mut self, mut expr: ExprId, frame: Frame) -> Value {
        let ast = &self.resolved.ast;
        let mut chain = Vec::new();
        while let ExprKind::Binary(infix, left, right) = ast.exprs[expr].kind {
            chain.push((expr, infix, left, right));
            expr = left;
        }
        let mut value = self.evaluate(expr, frame);
        for (expr, infix, left, right) in chain.into_iter().rev() {
            let site = frame.site(ast.span(expr));
            self.warn_of_scaled_delay(infix, (left, &value), right, site);
            let arguments = [Argument::new(value, frame.site(ast.span(left)).origin), self.argument(right, frame)];
            value = match infix {
                Infix::Operator(operator) => self.apply(&Operation::Operator(operator), arguments.into(), site),
                Infix::Delay => self.apply(&Operation::Delay, arguments.into(), site),
                Infix::Wire(wire) => {
                    let [left, right] = arguments;
                    let site = frame.site(self.operator_between(left.origin.span, right.origin.span));
                    self.wire(Wiring { wire, left, right }, site)
                }
            };
        }
        value
    }

    fn operator_between(&self, left: Span, right: Span) -> Span {
        let between = tokens(&self.sources.file(left.file).text, left.end as usize..right.start as usize);
        between.first().map_or(right, |token| Span::new(left.file, token.start, token.end()))
    }

    /// `x @ t * sr` delays by `t` samples and then multiplies by the sample rate.
    fn warn_of_scaled_delay(&mut self, infix: Infix, (left, value): (ExprId, &Value), right: ExprId, site: Site) {
        let resolved = self.resolved;
        let delayed = &self.resolved.ast.exprs[left];
        let is_rate = |expr: ExprId| matches!(resolved.bindings[expr], Binding::Builtin(entry) if entry.builtin == Builtin::SampleRate);
        let ExprKind::Binary(Infix::Delay, _, amount) = delayed.kind else { return };
        let is_slip = match infix {
            Infix::Operator(Operator::Multiply) => is_rate(amount) || is_rate(right),
            Infix::Operator(Operator::Divide) => is_rate(amount),
            _ => false,
        };
        let has_failed = matches!(value, Value::Signal(signal) if signal.node().is_some_and(|node| self.graph.nodes[node].kind == Kind::Unknown));
        if is_slip && !delayed.in_parentheses && !has_failed {
            let span = resolved.ast.span(amount).to(resolved.ast.span(right));
            let meant = format!("({})", self.sources.text(span));
            let diagnostic =
                self.diagnostic(Code::ScaledDelay, site.origin, "this scales the audio, not the length of the delay");
            self.report(
                diagnostic.help(format!("`@` binds tighter than `*` and `/`; write `@ {meant}`")).fix(span, meant),
            );
        }
    }

    fn choice(&mut self, condition: ExprId, branches: [ExprId; 2], frame: Frame, site: Site) -> Value {
        let condition = self.argument(condition, frame);
        if let Value::Signal(signal) = condition.value
            && (signal.constant().is_some() || self.poison(signal) > Poison::None)
        {
            let Some(constant) = self.demand_type(signal, Type::Bool, site.at(condition.origin)).constant() else {
                for branch in branches {
                    self.guess(branch, frame);
                }
                return self.unknown(site);
            };
            return match self.evaluate(branches[usize::from(!constant.is_true())], frame) {
                Value::Signal(signal) => signal.with_unit(None).into(),
                other => other,
            };
        }
        let arguments = vec![condition, self.argument(branches[0], frame), self.argument(branches[1], frame)];
        self.apply(&Operation::Operator(Operator::Select), arguments, site)
    }

    /// Checks an expression that may or may not be needed.
    pub(super) fn guess(&mut self, expr: ExprId, frame: Frame) {
        self.in_mode(Mode { is_guessing: true, is_forcing_early: true, ..self.mode }, |this| {
            let value = this.evaluate(expr, frame);
            this.force_all(value, frame.site(this.resolved.ast.span(expr)));
        });
    }
}
