//! Builds definitions and bodies from pest's pairs.

use std::sync::Arc;

use pest::iterators::Pair;

use super::ast::{
    Annotation, Definition, DefinitionId, DefinitionKind, Domain, ExprId, ExprKind, Name, Parameter, Setting,
};
use super::{Parser, Parts, Rule};
use crate::diagnostic::{Code, Diagnostic, quoted_list};
use crate::source::Span;

impl<'a> Parser<'a> {
    pub(super) fn definition(&mut self, pair: Pair<'a, Rule>) -> DefinitionId {
        let rule = pair.as_rule();
        let span = self.span(&pair);
        let options = Parts::of(pair.clone()).optional(Rule::options);
        let options = options.map_or([].into(), |options| self.options(options));
        let parts = &mut Parts::of(pair);
        let kind = match rule {
            Rule::value => DefinitionKind::Value(self.next_name(parts), self.next_expression(parts)),
            Rule::state => DefinitionKind::State(self.next_name(parts), self.next_expression(parts)),
            Rule::probe => DefinitionKind::Probe(self.next_name(parts), self.next_expression(parts)),
            Rule::voice => DefinitionKind::Voice(self.next_name(parts), self.body(parts.take(Rule::body))),
            Rule::import => DefinitionKind::Import(
                self.primary(parts.take(Rule::text)),
                parts.optional(Rule::name).map(|name| self.name(name)),
            ),
            Rule::ode => DefinitionKind::Ode(self.contents(parts.take(Rule::equations)).0.into()),
            Rule::items => {
                let names = parts.all(Rule::name).map(|name| self.name(name)).collect();
                DefinitionKind::Items(names, self.next_expression(parts))
            }
            Rule::function => DefinitionKind::Function {
                name: self.next_name(parts),
                parameters: parts.all(Rule::parameter).map(|parameter| self.parameter(parameter)).collect(),
                body: self.body(parts.take(Rule::body)),
            },
            Rule::param => DefinitionKind::Param {
                name: self.next_name(parts),
                default: self.next_expression(parts),
                domain: self.domain(parts),
            },
            Rule::next => DefinitionKind::Next {
                state: self.next_name(parts),
                index: parts.optional(Rule::index).map(|index| self.next_expression(&mut Parts::of(index))),
                value: self.next_expression(parts),
            },
            Rule::derivative => {
                let name = parts.take(Rule::name);
                let state = Name { symbol: self.ast.intern(&name.as_str()[1..]), span: self.span(&name) };
                DefinitionKind::Derivative { state, value: self.next_expression(parts) }
            }
            _ => unreachable!("{rule:?} is not a definition"),
        };
        self.ast.definitions.push(Definition { kind, span, options })
    }

    pub(super) fn next_name(&mut self, parts: &mut Parts<'a>) -> Name {
        self.name(parts.take(Rule::name))
    }

    pub(super) fn next_expression(&mut self, parts: &mut Parts<'a>) -> ExprId {
        self.expression(parts.take(Rule::expression))
    }

    fn domain(&mut self, parts: &mut Parts<'a>) -> Domain {
        match (self.optional_expression(parts), self.optional_expression(parts)) {
            (Some(low), Some(high)) => Domain::Range(low, high),
            (Some(choices), None) => Domain::Menu(choices),
            (None, _) => Domain::Switch,
        }
    }

    pub(super) fn optional_expression(&mut self, parts: &mut Parts<'a>) -> Option<ExprId> {
        parts.optional(Rule::expression).map(|expression| self.expression(expression))
    }

    fn options(&mut self, pair: Pair<'a, Rule>) -> Arc<[Setting]> {
        let setting = |option: Pair<'a, Rule>| {
            let parts = &mut Parts::of(option);
            Setting {
                name: self.next_name(parts),
                value: self.next_expression(parts),
                end: self.optional_expression(parts),
            }
        };
        Parts::of(pair).all(Rule::option).map(setting).collect()
    }

    fn parameter(&mut self, pair: Pair<'a, Rule>) -> Parameter {
        let parts = &mut Parts::of(pair);
        Parameter {
            name: self.next_name(parts),
            annotation: parts.optional(Rule::annotation).and_then(|word| self.annotation(word)),
            default: self.optional_expression(parts),
        }
    }

    fn annotation(&mut self, word: Pair<'a, Rule>) -> Option<Annotation> {
        let found = Annotation::ALL.iter().find(|(name, _)| *name == word.as_str());
        if found.is_none() {
            let names = quoted_list(Annotation::ALL.map(|(name, _)| name), "or");
            let diagnostic =
                Diagnostic::new(Code::Syntax, self.span(&word), format!("`{}` is not a type", word.as_str()));
            self.diagnostics.push(diagnostic.help(format!("a parameter may be {names}")));
        }
        found.map(|&(_, annotation)| annotation)
    }

    pub(super) fn body(&mut self, pair: Pair<'a, Rule>) -> ExprId {
        let span = self.span(&pair);
        let (definitions, result) = self.contents(pair);
        let result = result.unwrap_or_else(|| self.missing_result(&definitions, Span { start: span.end - 1, ..span }));
        self.ast.add(ExprKind::Body(definitions.into(), result), span)
    }

    /// The definitions and the result between a pair of braces.
    fn contents(&mut self, pair: Pair<'a, Rule>) -> (Vec<DefinitionId>, Option<ExprId>) {
        let has_result = pair.as_rule() == Rule::body;
        let mut definitions = Vec::new();
        let mut result = None;
        for part in pair.into_inner() {
            match part.as_rule() {
                Rule::open_brace | Rule::close_brace => {}
                Rule::expression => result = Some(self.expression(part)),
                Rule::unparsed => {
                    let rest = self.sequence(self.span(&part).range(), has_result);
                    definitions.extend(rest.0);
                    result = rest.1;
                }
                _ => definitions.push(self.definition(part)),
            }
        }
        (definitions, result)
    }

    fn missing_result(&mut self, definitions: &[DefinitionId], brace: Span) -> ExprId {
        let names: Vec<_> = (definitions.iter())
            .filter_map(|&definition| match self.ast.definitions[definition].kind {
                DefinitionKind::Value(name, _) | DefinitionKind::State(name, _) => Some(name.symbol),
                _ => None,
            })
            .collect();
        let example = names.last().map_or(String::new(), |&name| format!(", such as `{}`", self.ast.text(name)));
        let diagnostic = Diagnostic::new(Code::Syntax, brace, "this body has no result");
        self.diagnostics
            .push(diagnostic.help(format!("end it with the value that it gives{example}, with no `;` after it")));
        self.ast.add(ExprKind::Broken(names.into()), brace)
    }
}
