//! Visits every expression once, used or not, opening scopes and binding names.

use super::{Resolver, Role, ScopeId, ScopeKind, VariableId};
use crate::constant::Unit;
use crate::diagnostic::{Code, Diagnostic};
use crate::graph::operator::Operator;
use crate::parse::ast::{ExprId, ExprKind, Infix, Name};
use crate::parse::faust;

/// An expression, and where it stands.
#[derive(Clone, Copy)]
pub(super) struct Place {
    pub expr: ExprId,
    pub scope: ScopeId,
    /// The definition that it is part of, unless that is faulty.
    pub owner: Option<VariableId>,
}

impl Place {
    pub fn new(expr: ExprId, scope: ScopeId, owner: VariableId) -> Self {
        Self { expr, scope, owner: Some(owner) }
    }
}

impl Resolver<'_> {
    pub(super) fn walk_pending(&mut self) {
        // In the order of the text, so that the errors that are kept of a great many are the first ones.
        self.pending.reverse();
        while let Some(place) = self.pending.pop() {
            let before = self.pending.len();
            self.visit(place);
            self.pending[before..].reverse();
        }
    }

    fn queue(&mut self, place: Place, parts: impl IntoIterator<Item = ExprId>) {
        self.pending.extend(parts.into_iter().map(|expr| Place { expr, ..place }));
    }

    fn visit(&mut self, place: Place) {
        match self.resolved.ast.exprs[place.expr].kind.clone() {
            ExprKind::Name(symbol) => self.bind(Name { symbol, span: self.resolved.ast.span(place.expr) }, place),
            ExprKind::Member(names) => self.bind_member(&names, place),
            ExprKind::Broken(names) => {
                for &symbol in names.iter() {
                    self.excuse(symbol, place.scope);
                }
            }
            ExprKind::Binary(infix, left, right) => {
                if let Infix::Operator(operator @ (Operator::Add | Operator::Subtract)) = infix {
                    for operand in [left, right] {
                        self.check_decibels(operator, operand);
                    }
                }
                self.queue(place, [left, right]);
            }
            ExprKind::Call(callee, arguments) => {
                let mut inner = place;
                let iteration =
                    self.resolved.ast.word(callee).filter(|_| arguments.len() == 3).and_then(faust::iteration);
                if iteration.is_none() || self.is_defined(callee, place.scope) {
                    self.queue(place, [callee]);
                } else if let Some(help) = iteration {
                    let diagnostic = Diagnostic::new(
                        Code::FaustSpelling,
                        self.resolved.ast.span(callee),
                        "this is Faust's way to repeat",
                    );
                    self.diagnostics.push(diagnostic.help(help));
                    // That is one fault, and its loop variable is not another.
                    inner.scope = self.open_scope(ScopeKind::Local, Some(place.scope));
                    self.resolved.scopes[inner.scope].is_incomplete = true;
                }
                self.queue(inner, arguments.iter().map(|argument| argument.value));
            }
            ExprKind::For { variable, over, end, item } => {
                let scope = self.open_inner_scope(ScopeKind::Loop, place);
                self.define(variable, scope, Role::Given);
                self.queue(place, [over].into_iter().chain(end));
                self.queue(Place { scope, ..place }, [item]);
            }
            ExprKind::Body(definitions, result) => {
                let kind = match self.resolved.scopes[place.scope].kind {
                    ScopeKind::VoiceSignals => ScopeKind::VoiceBody,
                    ScopeKind::ProcessInputs => ScopeKind::ProcessBody,
                    _ => ScopeKind::Local,
                };
                let scope = self.open_inner_scope(kind, place);
                self.declare_all(&definitions, scope);
                self.queue(Place { scope, ..place }, [result]);
                let done = self.resolved.find(scope, "done").filter(|_| kind == ScopeKind::VoiceBody);
                let watched: Vec<VariableId> = self.resolved.watched(scope).chain(done).collect();
                if let Some(owner) = place.owner {
                    self.resolved.variables[owner].uses.extend(&watched);
                }
            }
            other => self.queue(place, other.parts()),
        }
    }

    fn open_inner_scope(&mut self, kind: ScopeKind, place: Place) -> ScopeId {
        let scope = self.open_scope(kind, Some(place.scope));
        self.resolved.inner_scopes.insert(place.expr, scope);
        scope
    }

    fn check_decibels(&mut self, operator: Operator, operand: ExprId) {
        let expr = &self.resolved.ast.exprs[operand];
        if let ExprKind::Literal(_, Some(Unit::Decibels)) = expr.kind {
            let level = self.sources.quote(expr.span, "6dB");
            let gain = match (operator, level.strip_prefix('-')) {
                (Operator::Subtract, None) => format!("-{level}"),
                _ => level.into(),
            };
            let diagnostic = Diagnostic::new(
                Code::DecibelSum,
                expr.span,
                "decibels are a gain, so they cannot be added or subtracted",
            );
            self.diagnostics.push(diagnostic.help(format!("to change a level, multiply: `x * {gain}`")));
        }
    }
}
