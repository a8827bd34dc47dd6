//! Turns the text of a Faust file into its definitions.

use std::iter::Peekable;

use pest::Parser as _;
use pest::error::{ErrorVariant, InputLocation};
use pest::iterators::{Pair, Pairs};
use rustc_hash::FxHashMap;

use super::ast::{self, Ast, Block, BlockId, Composition, ExprId, ExprKind, Iteration, Name, WidgetKind};
use super::number::Number;
use super::primitive::Primitive;
use super::{Fallible, fail};
use crate::diagnostic::{Code, Diagnostic};
use crate::limits;
use crate::source::{FileId, Span};

#[derive(pest_derive::Parser)]
#[grammar = "faust/grammar.pest"]
struct Grammar;

/// What pest needs for the deepest nesting that is allowed.
const PARSER_STACK_BYTES: usize = 8 << 20;

struct Parser<'a> {
    ast: &'a mut Ast,
    file: FileId,
}

pub fn parse(file: FileId, text: &str, ast: &mut Ast) -> Fallible<BlockId> {
    if text.len() > limits::SOURCE_BYTES {
        return Err(limits::too_long(Span::new(file, 0, 0)).into());
    }
    if let Some(offset) = too_deep(text) {
        let message = format!("brackets are nested more than {} deep", limits::NESTING);
        return fail(Code::Limit, Span::new(file, offset, offset + 1), message);
    }
    limits::with_stack_of(PARSER_STACK_BYTES, || {
        let mut pairs = Grammar::parse(Rule::file, text).map_err(|error| syntax_error(&error, file, text))?;
        Parser { ast, file }.block(next(&mut pairs).into_inner())
    })
}

/// The offset of the first bracket that is too deep.
fn too_deep(text: &str) -> Option<usize> {
    let bytes = text.as_bytes();
    let after =
        |start: usize, end: &str| text[start..].find(end).map_or(text.len(), |length| start + length + end.len());
    let mut depth = 0usize;
    let mut offset = 0;
    while offset < bytes.len() {
        offset = match &bytes[offset..] {
            [b'/', b'/', ..] => text[offset..].find(['\n', '\r']).map_or(text.len(), |length| offset + length),
            [b'/', b'*', ..] => after(offset + 2, "*/"),
            [b'"', ..] => after(offset + 1, "\""),
            rest if rest.starts_with(b"<mdoc>") => after(offset, "</mdoc>"),
            [b'(' | b'[' | b'{', ..] if depth == limits::NESTING => return Some(offset),
            [b'(' | b'[' | b'{', ..] => {
                depth += 1;
                offset + 1
            }
            [b')' | b']' | b'}', ..] => {
                depth = depth.saturating_sub(1);
                offset + 1
            }
            _ => offset + 1,
        };
    }
    None
}

fn syntax_error(error: &pest::error::Error<Rule>, file: FileId, text: &str) -> Box<Diagnostic> {
    let (InputLocation::Pos(start) | InputLocation::Span((start, _))) = error.location;
    let expected: &[Rule] =
        if let ErrorVariant::ParsingError { positives, .. } = &error.variant { positives } else { &[] };
    let words = [
        (Rule::semicolon, "`;`"),
        (Rule::close, "`)`"),
        (Rule::equals, "`=`"),
        (Rule::close_brace, "a definition or `}`"),
        (Rule::EOI, "a definition"),
        (Rule::text, "a string"),
    ];
    let wanted = words.iter().find(|(rule, _)| expected.contains(rule)).map_or("an expression", |&(_, word)| word);
    let letter = text[start..].chars().next();
    let found = letter.map_or("the end of the file".into(), |letter| format!("`{}`", letter.escape_debug()));
    let span = Span::new(file, start, start + letter.map_or(0, char::len_utf8));
    Diagnostic::new(Code::Syntax, span, format!("expected {wanted}, but found {found}")).into()
}

fn next<'a>(pairs: &mut impl Iterator<Item = Pair<'a, Rule>>) -> Pair<'a, Rule> {
    pairs.next().expect("the grammar has it")
}

/// Without the punctuation.
fn parts(pair: Pair<'_, Rule>) -> impl Iterator<Item = Pair<'_, Rule>> {
    pair.into_inner()
        .filter(|part| !matches!(part.as_rule(), Rule::equals | Rule::semicolon | Rule::close | Rule::close_brace))
}

fn unquoted(text: &Pair<Rule>) -> Name {
    text.as_str().trim_matches('"').into()
}

fn number(pair: Pair<Rule>) -> Number {
    let is_negative = pair.as_str().starts_with('-');
    let digits = pair.into_inner().last().map_or("", |digits| digits.as_str());
    match digits.parse::<i64>() {
        // As in C, a larger one wraps.
        Ok(int) => Number::Int(if is_negative { -int } else { int } as i32),
        Err(_) => {
            let float: f64 = digits.trim_end_matches('f').parse().unwrap_or(f64::INFINITY);
            Number::Float(if is_negative { -float } else { float })
        }
    }
}

/// A higher precedence binds more tightly.
fn precedence(operator: &str) -> u8 {
    match operator {
        "<:" | ":>" | "+>" => 1,
        ":" => 2,
        "," => 3,
        "~" => 4,
        "<" | "<=" | "==" | ">" | ">=" | "!=" => 5,
        "+" | "-" | "|" => 6,
        "^" => 8,
        "@" => 9,
        _ => 7,
    }
}

impl Parser<'_> {
    fn span(&self, pair: &Pair<Rule>) -> Span {
        Span::new(self.file, pair.as_span().start(), pair.as_span().end())
    }

    fn block<'a>(&mut self, statements: impl Iterator<Item = Pair<'a, Rule>>) -> Fallible<BlockId> {
        let mut block = Block::default();
        let mut functions = FxHashMap::<Name, (Span, Vec<ast::Rule>)>::default();
        for statement in statements.filter(|pair| pair.as_rule() == Rule::statement) {
            let mut inner: Vec<Pair<Rule>> = statement.into_inner().collect();
            let Some(statement) = inner.pop() else { continue };
            let is_for_floats =
                inner.is_empty() || inner.iter().any(|precision| precision.as_str() == "singleprecision");
            let span = self.span(&statement);
            match statement.as_rule() {
                Rule::import if is_for_floats => block.imports.push((unquoted(&next(&mut parts(statement))), span)),
                Rule::definition if is_for_floats => {
                    let mut inner = parts(statement).peekable();
                    let name = next(&mut inner);
                    let (span, name) = (self.span(&name), Name::from(name.as_str()));
                    let rule = self.rule(inner)?;
                    let (_, rules) = functions.entry(name.clone()).or_insert((span, Vec::new()));
                    if rules
                        .first()
                        .is_some_and(|first| first.patterns.is_empty() || first.patterns.len() != rule.patterns.len())
                    {
                        return fail(Code::DefinedTwice, span, format!("`{name}` is already defined"));
                    }
                    rules.push(rule);
                }
                _ => {}
            }
        }
        for (name, (span, rules)) in functions {
            let value = if rules[0].patterns.is_empty() {
                rules[0].body
            } else {
                self.ast.add(ExprKind::Function(rules), span)
            };
            block.definitions.insert(name, value);
        }
        Ok(self.ast.blocks.push(block))
    }

    fn rule<'a>(&mut self, mut inner: Peekable<impl Iterator<Item = Pair<'a, Rule>>>) -> Fallible<ast::Rule> {
        let patterns = match inner.next_if(|pair| pair.as_rule() == Rule::arguments) {
            Some(arguments) => self.list(parts(arguments))?,
            None => Vec::new(),
        };
        Ok(ast::Rule { patterns, body: self.expression(next(&mut inner))? })
    }

    fn list<'a>(&mut self, expressions: impl Iterator<Item = Pair<'a, Rule>>) -> Fallible<Vec<ExprId>> {
        expressions.map(|pair| self.expression(pair)).collect()
    }

    fn expression(&mut self, pair: Pair<Rule>) -> Fallible<ExprId> {
        let span = self.span(&pair);
        let mut inner = pair.into_inner().peekable();
        let mut value = self.infix(&mut inner, 0)?;
        for suffix in inner {
            value = if suffix.as_rule() == Rule::with {
                let block = self.block(next(&mut suffix.into_inner()).into_inner())?;
                self.ast.add(ExprKind::With(value, block), span)
            } else {
                self.letrec(value, suffix)?
            };
        }
        Ok(value)
    }

    /// Precedence climbing. It takes the operators that bind at least as tightly as `loosest`.
    fn infix(&mut self, inner: &mut Peekable<Pairs<Rule>>, loosest: u8) -> Fallible<ExprId> {
        let mut left = self.operand(next(inner))?;
        let is_due = |pair: &Pair<Rule>| {
            matches!(pair.as_rule(), Rule::infix | Rule::comma) && precedence(pair.as_str()) >= loosest
        };
        while let Some(operator) = inner.next_if(is_due) {
            let level = precedence(operator.as_str());
            let groups_to_the_right = level <= precedence(",");
            let right = limits::with_stack(|| self.infix(inner, if groups_to_the_right { level } else { level + 1 }))?;
            left = self.binary(operator.as_str(), left, right, self.span(&operator));
        }
        Ok(left)
    }

    fn binary(&mut self, operator: &str, left: ExprId, right: ExprId, span: Span) -> ExprId {
        if let Some(primitive) = Primitive::named(operator) {
            let inputs = self.binary(",", left, right, span);
            return self.feed(inputs, primitive, span);
        }
        let composition = match operator {
            ":" => Composition::Sequence,
            "," => Composition::Parallel,
            "<:" => Composition::Split,
            "~" => Composition::Recursion,
            _ => Composition::Merge,
        };
        self.ast.add(ExprKind::Compose(composition, left, right), span)
    }

    fn feed(&mut self, inputs: ExprId, primitive: Primitive, span: Span) -> ExprId {
        let primitive = self.ast.add(ExprKind::Primitive(primitive), span);
        self.binary(":", inputs, primitive, span)
    }

    /// `e letrec { 'x = a; 'y = b; }` is `e with { all = \(x, y).(a, b) ~ (_, _); x = all : _, !; y = all : !, _; }`.
    fn letrec(&mut self, body: ExprId, pair: Pair<Rule>) -> Fallible<ExprId> {
        let span = self.span(&pair);
        let mut names = Vec::<Name>::new();
        let mut values = Vec::new();
        for equation in parts(pair.clone()).filter(|part| part.as_rule() == Rule::equation) {
            let mut inner = parts(equation);
            names.push(next(&mut inner).as_str().into());
            values.push(self.expression(next(&mut inner))?);
        }
        if names.len() > limits::NESTING {
            return fail(Code::Limit, span, format!("a `letrec` may have {} equations at most", limits::NESTING));
        }
        let Some(values) = self.parallel(values, span) else { return Ok(body) };
        let helpers = self.block(parts(pair))?;
        let rule = ast::Rule {
            patterns: names.iter().map(|name| self.ast.add(ExprKind::Name(name.clone()), span)).collect(),
            body: self.ast.add(ExprKind::With(values, helpers), span),
        };
        let step = self.ast.add(ExprKind::Function(vec![rule]), span);
        let bus = self.selector(names.len(), |_| true, span);
        let all = self.binary("~", step, bus, span);
        // No name in a program can have a space.
        let hidden = Name::from("all equations");
        let mut block = Block::default();
        block.definitions.insert(hidden.clone(), all);
        let all = self.ast.add(ExprKind::Name(hidden), span);
        for (index, name) in names.iter().enumerate() {
            let selector = self.selector(names.len(), |other| other == index, span);
            block.definitions.insert(name.clone(), self.binary(":", all, selector, span));
        }
        let block = self.ast.blocks.push(block);
        Ok(self.ast.add(ExprKind::With(body, block), span))
    }

    fn parallel(&mut self, items: Vec<ExprId>, span: Span) -> Option<ExprId> {
        items.into_iter().rev().reduce(|rest, item| self.binary(",", item, rest, span))
    }

    /// Wires and cuts, side by side.
    fn selector(&mut self, count: usize, passes: impl Fn(usize) -> bool, span: Span) -> ExprId {
        let items = (0..count)
            .map(|index| self.ast.add(if passes(index) { ExprKind::Wire } else { ExprKind::Cut }, span))
            .collect();
        self.parallel(items, span).expect("there is an equation")
    }

    fn operand(&mut self, pair: Pair<Rule>) -> Fallible<ExprId> {
        let start = self.span(&pair);
        let mut inner = parts(pair);
        let primary = self.primary(next(&mut inner))?;
        self.postfix(primary, start, inner)
    }

    fn postfix<'a>(
        &mut self,
        mut value: ExprId,
        start: Span,
        suffixes: impl Iterator<Item = Pair<'a, Rule>>,
    ) -> Fallible<ExprId> {
        for suffix in suffixes {
            let span = Span { end: self.span(&suffix).end, ..start };
            let kind = match suffix.as_rule() {
                Rule::prime => {
                    value = self.feed(value, Primitive::Mem, span);
                    continue;
                }
                Rule::access => ExprKind::Access(value, next(&mut parts(suffix)).as_str().into()),
                Rule::substitution => ExprKind::Substitute(value, self.block(parts(suffix))?),
                _ => ExprKind::Apply(value, self.list(parts(suffix))?),
            };
            value = self.ast.add(kind, span);
        }
        Ok(value)
    }

    fn iteration(&mut self, pair: Pair<Rule>) -> Fallible<ExprKind> {
        let mut inner = parts(pair);
        let kind = match next(&mut inner).as_str() {
            "par" => Iteration::Parallel,
            "seq" => Iteration::Sequence,
            "sum" => Iteration::Sum,
            _ => Iteration::Product,
        };
        let variable = next(&mut inner).as_str().into();
        let operands = self.list(inner)?;
        Ok(ExprKind::Iterate { kind, variable, count: operands[0], body: operands[1] })
    }

    fn primary(&mut self, pair: Pair<Rule>) -> Fallible<ExprId> {
        let span = self.span(&pair);
        let kind = match pair.as_rule() {
            Rule::expression => return self.expression(pair),
            Rule::number => ExprKind::Number(number(pair)),
            Rule::cut => ExprKind::Cut,
            Rule::negated => {
                let mut inner = parts(pair);
                let name = self.primary(next(&mut inner))?;
                let value = self.postfix(name, span, inner)?;
                let zero = self.ast.add(ExprKind::Number(Number::ZERO), span);
                return Ok(self.binary("-", zero, value, span));
            }
            Rule::lambda => ExprKind::Function(vec![self.rule(parts(pair).peekable())?]),
            Rule::case => {
                let rules: Vec<ast::Rule> =
                    parts(pair).map(|rule| self.rule(parts(rule).peekable())).collect::<Fallible<_>>()?;
                if rules.iter().any(|rule| rule.patterns.len() != rules[0].patterns.len()) {
                    return fail(Code::Arguments, span, "the rules of a `case` must all have as many patterns");
                }
                ExprKind::Function(rules)
            }
            Rule::environment => ExprKind::Environment(self.block(next(&mut parts(pair)).into_inner())?),
            Rule::waveform => ExprKind::Waveform(parts(pair).map(number).collect()),
            Rule::iteration => self.iteration(pair)?,
            Rule::route => {
                let operands = self.list(parts(pair))?;
                ExprKind::Route { inputs: operands[0], outputs: operands[1], pairs: operands[2] }
            }
            Rule::count if pair.as_str().starts_with("inputs") => {
                ExprKind::Inputs(self.expression(next(&mut parts(pair)))?)
            }
            Rule::count => ExprKind::Outputs(self.expression(next(&mut parts(pair)))?),
            Rule::foreign => foreign(pair),
            Rule::labelled => self.labelled(pair)?,
            _ => match pair.as_str() {
                "_" => ExprKind::Wire,
                word @ ("enable" | "control") => ExprKind::Unsupported(format!("`{word}`")),
                word => Primitive::named(word).map_or_else(|| ExprKind::Name(word.into()), ExprKind::Primitive),
            },
        };
        Ok(self.ast.add(kind, span))
    }

    fn labelled(&mut self, pair: Pair<Rule>) -> Fallible<ExprKind> {
        let span = self.span(&pair);
        let mut inner = parts(pair);
        let word = next(&mut inner).as_str();
        let label = unquoted(&next(&mut inner));
        let arguments = self.list(inner)?;
        Ok(match (word, &arguments[..]) {
            ("library", []) => ExprKind::Library(label),
            ("component", []) => ExprKind::Component(label),
            ("button" | "checkbox", []) => ExprKind::Widget(WidgetKind::Switch, label, arguments),
            ("hslider" | "vslider" | "nentry", [_, _, _, _]) => ExprKind::Widget(WidgetKind::Slider, label, arguments),
            ("hbargraph" | "vbargraph", [_, _]) => ExprKind::Widget(WidgetKind::Bargraph, label, arguments),
            ("hgroup" | "vgroup" | "tgroup", &[body]) => ExprKind::Group(label, body),
            ("soundfile", _) => ExprKind::Unsupported("`soundfile`".into()),
            _ => {
                return fail(
                    Code::Arguments,
                    span,
                    format!("`{word}` does not take a string and {} more", arguments.len()),
                );
            }
        })
    }
}

fn foreign(pair: Pair<Rule>) -> ExprKind {
    let is_function = pair.as_str().starts_with("ffunction");
    // The first name is a type.
    let name = parts(pair).nth(1).map_or("", |name| name.as_str());
    match Primitive::foreign(name) {
        Some(primitive) if is_function => ExprKind::Primitive(primitive),
        _ if matches!(name, "fSamplingFreq" | "fSampleRate") => ExprKind::SampleRate,
        _ => ExprKind::Unsupported(format!("the foreign name `{name}`")),
    }
}
