//! Builds expressions from pest's pairs, and gives operators their precedence.

use pest::iterators::Pair;

use super::ast::{Argument, ExprId, ExprKind, Infix, Wire};
use super::{Parser, Parts, Rule, number};
use crate::diagnostic::{Code, Diagnostic};
use crate::graph::operator::Operator;
use crate::limits::with_stack;
use crate::source::Span;

/// Loosest first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Level {
    SplitAndMerge,
    Sequence,
    Feedback,
    If,
    Or,
    And,
    Not,
    Comparison,
    BitOr,
    BitAnd,
    Shift,
    Sum,
    Product,
    Delay,
    Negation,
    Power,
}

fn infix(text: &str) -> (Level, Infix) {
    let (level, operator) = match text {
        "<:" => return (Level::SplitAndMerge, Infix::Wire(Wire::Split)),
        ":>" => return (Level::SplitAndMerge, Infix::Wire(Wire::Merge)),
        ":" => return (Level::Sequence, Infix::Wire(Wire::Sequence)),
        "~" => return (Level::Feedback, Infix::Wire(Wire::Feedback)),
        "@" => return (Level::Delay, Infix::Delay),
        "or" => (Level::Or, Operator::Or),
        "and" => (Level::And, Operator::And),
        "<" => (Level::Comparison, Operator::Less),
        "<=" => (Level::Comparison, Operator::LessOrEqual),
        ">" => (Level::Comparison, Operator::Greater),
        ">=" => (Level::Comparison, Operator::GreaterOrEqual),
        "==" => (Level::Comparison, Operator::Equal),
        "!=" => (Level::Comparison, Operator::NotEqual),
        "|" => (Level::BitOr, Operator::BitOr),
        "&" => (Level::BitAnd, Operator::BitAnd),
        "<<" => (Level::Shift, Operator::ShiftLeft),
        ">>" => (Level::Shift, Operator::ShiftRight),
        "+" => (Level::Sum, Operator::Add),
        "-" => (Level::Sum, Operator::Subtract),
        "*" => (Level::Product, Operator::Multiply),
        "/" => (Level::Product, Operator::Divide),
        "%" => (Level::Product, Operator::Remainder),
        "^" => (Level::Power, Operator::Power),
        _ => unreachable!("the grammar has no operator {text}"),
    };
    (level, Infix::Operator(operator))
}

/// An operator that waits for its last operand.
enum Waiting {
    Prefix(Operator),
    If { condition: ExprId, then: ExprId },
    Infix(Infix, ExprId),
}

impl<'a> Parser<'a> {
    pub(super) fn expression(&mut self, pair: Pair<'a, Rule>) -> ExprId {
        with_stack(|| {
            let mut waiting: Vec<(Level, Span, Waiting)> = Vec::new();
            let mut pairs = pair.into_inner();
            loop {
                let mut operand = self.operand(&mut pairs, &mut waiting);
                let next = pairs.next().map(|operator| (infix(operator.as_str()), self.span(&operator)));
                let binds = |level: Level| {
                    next.is_none_or(|((next, _), _)| level > next || level == next && level != Level::Power)
                };
                while let Some((level, start, operator)) = waiting.pop_if(|(level, ..)| binds(*level)) {
                    if let (Level::Comparison, Some(((Level::Comparison, _), span))) = (level, next) {
                        let diagnostic = Diagnostic::new(Code::Syntax, span, "comparisons do not chain");
                        self.diagnostics.push(diagnostic.help("join two of them with `and`, as in `a < b and b < c`"));
                    }
                    let kind = match operator {
                        Waiting::Prefix(operator) => ExprKind::Unary(operator, operand),
                        Waiting::If { condition, then } => ExprKind::If { condition, then, otherwise: operand },
                        Waiting::Infix(operator, left) => ExprKind::Binary(operator, left, operand),
                    };
                    operand = self.ast.add(kind, start.to(self.ast.span(operand)));
                }
                let Some(((level, operator), _)) = next else { return operand };
                waiting.push((level, self.ast.span(operand), Waiting::Infix(operator, operand)));
            }
        })
    }

    /// Takes one operand with its postfix operators, and leaves its prefix operators waiting.
    fn operand(
        &mut self,
        pairs: &mut pest::iterators::Pairs<'a, Rule>,
        waiting: &mut Vec<(Level, Span, Waiting)>,
    ) -> ExprId {
        let mut operand = loop {
            let pair = pairs.next().expect("the grammar requires an operand");
            let span = self.span(&pair);
            match pair.as_rule() {
                Rule::minus => match pairs
                    .peek()
                    .filter(|next| next.as_rule() == Rule::number && number::takes_minus(next.as_str()))
                {
                    Some(number) => {
                        pairs.next();
                        break self.number(&format!("-{}", number.as_str()), span.to(self.span(&number)));
                    }
                    None => waiting.push((Level::Negation, span, Waiting::Prefix(Operator::Negate))),
                },
                Rule::not_word => waiting.push((Level::Not, span, Waiting::Prefix(Operator::Not))),
                Rule::choice => {
                    let parts = &mut Parts::of(pair);
                    let condition = self.next_expression(parts);
                    let then = self.next_expression(parts);
                    waiting.push((Level::If, span, Waiting::If { condition, then }));
                }
                _ => break self.primary(pair),
            }
        };
        while let Some(pair) = pairs.peek().filter(|next| next.as_rule() != Rule::infix) {
            pairs.next();
            let span = self.ast.span(operand).to(self.span(&pair));
            let kind = match pair.as_rule() {
                Rule::prime => ExprKind::Previous(operand),
                Rule::pick => self.pick(operand, pair),
                _ => ExprKind::Call(
                    operand,
                    Parts::of(pair).all(Rule::argument).map(|pair| self.argument(pair)).collect(),
                ),
            };
            operand = self.ast.add(kind, span);
        }
        operand
    }

    /// `list[index]` or `list[start..end]`
    fn pick(&mut self, list: ExprId, pair: Pair<'a, Rule>) -> ExprKind {
        let has_start = pair.clone().into_inner().peek().is_some_and(|first| first.as_rule() == Rule::expression);
        let parts = &mut Parts::of(pair);
        let start = has_start.then(|| self.next_expression(parts));
        match (start, parts.optional(Rule::slice_dots)) {
            (Some(index), None) => ExprKind::Index(list, index),
            _ => ExprKind::Slice { list, start, end: self.optional_expression(parts) },
        }
    }

    fn argument(&mut self, pair: Pair<'a, Rule>) -> Argument {
        let parts = &mut Parts::of(pair);
        Argument { name: parts.optional(Rule::name).map(|name| self.name(name)), value: self.next_expression(parts) }
    }

    fn number(&mut self, text: &str, span: Span) -> ExprId {
        let kind = number::number(text).map(|(value, unit)| ExprKind::Literal(value, unit)).unwrap_or_else(|bad| {
            let diagnostic = Diagnostic::new(Code::Number, span, bad.message).help(bad.help);
            self.diagnostics.push(Diagnostic { fix: bad.meant.map(|meant| (span, meant)), ..diagnostic });
            let word = text.trim_start_matches(|character: char| !character.is_alphabetic());
            ExprKind::Broken([self.ast.intern(word)].into())
        });
        self.ast.add(kind, span)
    }

    pub(super) fn primary(&mut self, pair: Pair<'a, Rule>) -> ExprId {
        let text = pair.as_str();
        let span = self.span(&pair);
        let kind = match pair.as_rule() {
            Rule::number => return self.number(text, span),
            Rule::body => return self.body(pair),
            Rule::name => ExprKind::Name(self.ast.intern(text)),
            Rule::member => ExprKind::Member(Parts::of(pair).all(Rule::name).map(|name| self.name(name)).collect()),
            Rule::input => ExprKind::Input,
            Rule::cut => ExprKind::Cut,
            Rule::boolean => ExprKind::Literal((text == "true").into(), None),
            Rule::text => ExprKind::Text(text[1..text.len() - 1].into()),
            Rule::list => {
                ExprKind::List(Parts::of(pair).all(Rule::expression).map(|item| self.expression(item)).collect())
            }
            Rule::group => {
                let inner = self.next_expression(&mut Parts::of(pair));
                self.ast.exprs[inner].span = span;
                self.ast.exprs[inner].in_parentheses = true;
                return inner;
            }
            Rule::walk => {
                let parts = &mut Parts::of(pair);
                ExprKind::For {
                    variable: self.next_name(parts),
                    over: self.next_expression(parts),
                    end: parts.optional(Rule::dots).map(|_| self.next_expression(parts)),
                    item: self.next_expression(parts),
                }
            }
            Rule::when => {
                let parts = &mut Parts::of(pair);
                ExprKind::When { condition: self.next_expression(parts), body: self.body(parts.take(Rule::body)) }
            }
            rule => unreachable!("{rule:?} is not an operand"),
        };
        self.ast.add(kind, span)
    }
}
