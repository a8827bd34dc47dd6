//! Turns the text of a Faust file into its definitions.

use std::iter::Peekable;

use pest::Parser as _;
use pest::error::{ErrorVariant, InputLocation};
use pest::iterators::{Pair, Pairs};
use rustc_hash::FxHashMap;

use super::ast::{self, Ast, Block, BlockId, Composition, Definition, ExprId, ExprKind, Iteration, Name, WidgetKind};
use super::fault::{Fallible, Fault, fail};
use super::number::Number;
use super::primitive::Primitive;
use super::statements::{self, PRECISIONS, Statement};
use crate::diagnostic::Code;
use crate::graph::interface::Feed;
use crate::graph::origin::Origin;
use crate::limits;
use crate::source::{FileId, Span};

#[derive(pest_derive::Parser)]
#[grammar = "faust/grammar.pest"]
struct Grammar;

const RESERVED: [&str; 10] = ["with", "letrec", "where", "par", "seq", "sum", "prod", "route", "inputs", "outputs"];

/// What pest needs for each level of brackets.
const STACK_BYTES_FOR_A_BRACKET: usize = 40 << 10;

struct Parser<'a> {
    ast: &'a mut Ast,
    /// The statement that is being parsed. Pest's offsets count from its start.
    statement: Span,
}

/// The statements of one block, as they are collected.
#[derive(Default)]
struct Contents {
    imports: Vec<(Name, Span)>,
    /// Each with the span of its first name.
    rules: FxHashMap<Name, (Span, Vec<ast::Rule>)>,
}

/// Parses some top-level statements of a file's text.
pub fn parse(statements: &[Statement], text: &str, ast: &mut Ast) -> Fallible<Block> {
    let mut contents = Contents::default();
    for &Statement { span, depth, deepest } in statements {
        if depth > limits::NESTING {
            let bracket = Span::new(span.file, deepest, deepest + 1);
            return fail(Code::Limit, bracket, format!("brackets are nested more than {} deep", limits::NESTING));
        }
        limits::with_stack_of((depth + 2) * STACK_BYTES_FOR_A_BRACKET, || {
            let own = &text[span.range()];
            let mut pairs = Grammar::parse(Rule::whole, own).map_err(|error| syntax_error(&error, span, own))?;
            Parser { ast, statement: span }.statement(next(&mut pairs), &mut contents)
        })?;
    }
    Ok(contents.finish(ast))
}

/// Parses only the imports. Each definition is left as `Unparsed`.
pub fn parse_lazily(file: FileId, text: &str, ast: &mut Ast) -> Fallible<Block> {
    let mut imports = Vec::new();
    let mut unparsed = FxHashMap::<&str, (Span, Vec<Statement>)>::default();
    for statement in statements::split(file, text) {
        let own = &text[statement.span.range()];
        let Some((start, end)) = statements::tokens(own).find(|&(start, end)| !PRECISIONS.contains(&&own[start..end]))
        else {
            continue;
        };
        match &own[start..end] {
            "import" => imports.push(statement),
            "declare" => {}
            _ if !applies(&Vec::from_iter(statements::words(&own[..start]))) => {}
            name => unparsed.entry(name).or_insert((part_of(statement.span, start, end), Vec::new())).1.push(statement),
        }
    }
    let mut block = parse(&imports, text, ast)?;
    for (name, (span, rules)) in unparsed {
        block.definitions.insert(name.into(), Definition { value: ast.add(ExprKind::Unparsed(rules), span), span });
    }
    Ok(block)
}

impl Contents {
    fn finish(self, ast: &mut Ast) -> Block {
        let define = |(name, (span, rules)): (Name, (Span, Vec<ast::Rule>))| {
            let is_function = !rules[0].patterns.is_empty();
            let value = if is_function { ast.add(ExprKind::Function(rules), span) } else { rules[0].body };
            (name, Definition { value, span })
        };
        Block { definitions: self.rules.into_iter().map(define).collect(), imports: self.imports }
    }
}

/// Whether a statement that begins with these words holds for 32-bit floats.
fn applies(precisions: &[&str]) -> bool {
    precisions.is_empty() || precisions.contains(&"singleprecision")
}

fn part_of(whole: Span, start: usize, end: usize) -> Span {
    Span::new(whole.file, whole.range().start + start, whole.range().start + end)
}

fn syntax_error(error: &pest::error::Error<Rule>, statement: Span, text: &str) -> Box<Fault> {
    let (InputLocation::Pos(offset) | InputLocation::Span((offset, _))) = error.location;
    let expected: &[Rule] =
        if let ErrorVariant::ParsingError { positives, .. } = &error.variant { positives } else { &[] };
    let words = [
        (Rule::separator, "`,`"),
        (Rule::argument, "an expression"),
        (Rule::operand, "an expression"),
        (Rule::semicolon, "`;`"),
        (Rule::close, "`)`"),
        (Rule::close_bracket, "`]`"),
        (Rule::equals, "`=`"),
        (Rule::close_brace, "a definition or `}`"),
        (Rule::statement, "a definition"),
        (Rule::text, "a string"),
    ];
    let wanted = words.iter().find(|(rule, _)| expected.contains(rule)).map_or("an expression", |&(_, word)| word);
    let last_end = statements::tokens(text).map(|(_, end)| end).take_while(|&end| end <= offset).last().unwrap_or(0);
    let (start, end) = statements::tokens(text).find(|&(_, end)| end > offset).unwrap_or((text.len(), text.len()));
    let found = &text[start..end];
    for (opening, closing) in [("/*", "*/"), ("<mdoc>", "</mdoc>"), ("\"", "\"")] {
        if found.strip_prefix(opening).is_some_and(|rest| !rest.ends_with(closing)) {
            let span = part_of(statement, start, start + opening.len());
            return Fault::new(Code::Syntax, span, format!("this `{opening}` is never closed"))
                .help(format!("end it with `{closing}`"));
        }
    }
    if wanted == "`;`" && (found.is_empty() || text[last_end.min(start)..start].contains(['\n', '\r'])) {
        let gap = part_of(statement, last_end, last_end);
        return Fault::new(Code::Syntax, gap, "expected `;` at the end of this definition").fix(gap, ";");
    }
    if wanted == "a definition" && RESERVED.contains(&found) {
        let message = format!("`{found}` is a reserved word, so it cannot be defined");
        return Fault::new(Code::Syntax, part_of(statement, start, end), message);
    }
    let found = match found.as_bytes() {
        [] => "the end of the file".into(),
        [b'"', ..] => "a string".into(),
        [b'\'' | b'\\'] => format!("`{found}`"),
        _ => format!("`{}`", found[..found.floor_char_boundary(40)].escape_debug()),
    };
    Fault::new(Code::Syntax, part_of(statement, start, end), format!("expected {wanted}, but found {found}"))
}

fn next<'a>(pairs: &mut impl Iterator<Item = Pair<'a, Rule>>) -> Pair<'a, Rule> {
    pairs.next().expect("the grammar has it")
}

/// Without the punctuation.
fn parts(pair: Pair<'_, Rule>) -> impl Iterator<Item = Pair<'_, Rule>> {
    const PUNCTUATION: [Rule; 6] =
        [Rule::separator, Rule::equals, Rule::semicolon, Rule::close, Rule::close_brace, Rule::close_bracket];
    pair.into_inner().filter(|part| !PUNCTUATION.contains(&part.as_rule()))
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
        "*" | "/" | "%" | "&" | "xor" | "<<" | ">>" => 7,
        "^" => 8,
        _ => 9,
    }
}

impl Parser<'_> {
    fn span(&self, pair: &Pair<Rule>) -> Span {
        // A rule whose last part is optional takes the spaces after it, too.
        part_of(self.statement, pair.as_span().start(), pair.as_span().start() + pair.as_str().trim_end().len())
    }

    fn block<'a>(&mut self, statements: impl Iterator<Item = Pair<'a, Rule>>) -> Fallible<BlockId> {
        let mut contents = Contents::default();
        for statement in statements.filter(|pair| pair.as_rule() == Rule::statement) {
            self.statement(statement, &mut contents)?;
        }
        let block = contents.finish(self.ast);
        Ok(self.ast.blocks.push(block))
    }

    fn statement(&mut self, pair: Pair<Rule>, contents: &mut Contents) -> Fallible<()> {
        let mut precisions: Vec<Pair<Rule>> = pair.into_inner().collect();
        let Some(statement) = precisions.pop() else { return Ok(()) };
        if !applies(&Vec::from_iter(precisions.iter().map(Pair::as_str))) {
            return Ok(());
        }
        let kind = statement.as_rule();
        let mut inner = parts(statement).peekable();
        let first = next(&mut inner);
        let span = self.span(&first);
        if kind == Rule::import {
            contents.imports.push((unquoted(&first), span));
        } else if kind == Rule::definition {
            let rule = self.rule(inner)?;
            let (_, rules) = contents.rules.entry(first.as_str().into()).or_insert((span, Vec::new()));
            if rules.first().is_some_and(|own| own.patterns.is_empty() || own.patterns.len() != rule.patterns.len()) {
                return Err(Fault::new(Code::DefinedTwice, span, format!("`{}` is already defined", first.as_str()))
                    .help("only a function may have several rules, and each must have as many parameters"));
            }
            rules.push(rule);
        }
        Ok(())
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
        let mut value = self.operand(next(&mut inner))?;
        // A `with` or a `letrec` takes in all that is before it, and more operators may follow.
        loop {
            value = self.infix(value, &mut inner, 0)?;
            let Some(suffix) = inner.next() else { return Ok(value) };
            value = if suffix.as_rule() == Rule::with {
                let block = self.block(next(&mut suffix.into_inner()).into_inner())?;
                self.ast.add(ExprKind::With(value, block), span)
            } else {
                self.letrec(value, suffix)?
            };
        }
    }

    /// Precedence climbing. It takes the operators after `left` that bind at least as tightly as `loosest`.
    fn infix(&mut self, mut left: ExprId, inner: &mut Peekable<Pairs<Rule>>, loosest: u8) -> Fallible<ExprId> {
        let is_due = |pair: &Pair<Rule>| {
            matches!(pair.as_rule(), Rule::infix | Rule::comma) && precedence(pair.as_str()) >= loosest
        };
        while let Some(operator) = inner.next_if(is_due) {
            let level = precedence(operator.as_str());
            let groups_to_the_right = level <= precedence(",");
            let right = self.operand(next(inner))?;
            let right =
                limits::with_stack(|| self.infix(right, inner, if groups_to_the_right { level } else { level + 1 }))?;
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
        block.definitions.insert(hidden.clone(), Definition { value: all, span });
        let all = self.ast.add(ExprKind::Name(hidden), span);
        for (index, name) in names.iter().enumerate() {
            let selector = self.selector(names.len(), |other| other == index, span);
            let value = self.binary(":", all, selector, span);
            block.definitions.insert(name.clone(), Definition { value, span });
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
                // A lone number makes no pair.
                let pairs = operands.get(2).copied().unwrap_or(operands[0]);
                ExprKind::Route { inputs: operands[0], outputs: operands[1], pairs }
            }
            Rule::count if pair.as_str().starts_with("inputs") => {
                ExprKind::Inputs(self.expression(next(&mut parts(pair)))?)
            }
            Rule::count => ExprKind::Outputs(self.expression(next(&mut parts(pair)))?),
            Rule::foreign => foreign(pair),
            Rule::labelled => self.labelled(pair)?,
            Rule::modulation => self.modulation(pair)?,
            _ => match pair.as_str() {
                "_" => ExprKind::Wire,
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
            ("button", []) => ExprKind::Widget(WidgetKind::Button, label, arguments),
            ("checkbox", []) => ExprKind::Widget(WidgetKind::Checkbox, label, arguments),
            ("hslider" | "vslider" | "nentry", [_, _, _, _]) => ExprKind::Widget(WidgetKind::Slider, label, arguments),
            ("hbargraph" | "vbargraph", [_, _]) => ExprKind::Widget(WidgetKind::Bargraph, label, arguments),
            ("hgroup" | "vgroup" | "tgroup", &[body]) => ExprKind::Group(label, body),
            ("soundfile", &[channels]) => ExprKind::SoundFile(label, channels),
            _ => {
                let fault = wrong_arguments(word, span.into());
                return Err(fault
                    .unwrap_or_else(|| Fault::new(Code::Arguments, span, format!("`{word}` cannot take a string"))));
            }
        })
    }

    fn modulation(&mut self, pair: Pair<Rule>) -> Fallible<ExprKind> {
        let mut inner = parts(pair).peekable();
        let mut targets = Vec::new();
        while let Some(target) = inner.next_if(|pair| pair.as_rule() == Rule::target) {
            let span = self.span(&target);
            let mut target = parts(target);
            let label = unquoted(&next(&mut target));
            let modulator = match target.next() {
                Some(modulator) => self.expression(modulator)?,
                None => self.ast.add(ExprKind::Primitive(Primitive::Multiply), span),
            };
            targets.push((label, modulator));
        }
        Ok(ExprKind::Modulate(targets, self.expression(next(&mut inner))?))
    }
}

/// Gives `None` unless the word is one that takes a string.
pub fn wrong_arguments(word: &str, origin: Origin) -> Option<Box<Fault>> {
    let arguments = match word {
        "import" | "library" | "component" => r#""file.lib""#,
        "button" | "checkbox" => r#""label""#,
        "hslider" | "vslider" | "nentry" => r#""label", default, lowest, highest, step"#,
        "hbargraph" | "vbargraph" => r#""label", lowest, highest"#,
        "hgroup" | "vgroup" | "tgroup" => r#""label", block"#,
        "soundfile" => r#""label[url:{'file.wav'}]", channels"#,
        _ => return None,
    };
    let fault = Fault::new(Code::Arguments, origin, format!("these are not the arguments that `{word}` takes"));
    Some(fault.help(format!("write `{word}({arguments})`")))
}

fn foreign(pair: Pair<Rule>) -> ExprKind {
    let is_function = pair.as_str().starts_with("ffunction");
    // The first name is a type.
    let name = parts(pair).nth(1).map_or("", |name| name.as_str());
    match name {
        _ if is_function && let Some(primitive) = Primitive::foreign(name) => ExprKind::Primitive(primitive),
        "fSamplingFreq" | "fSampleRate" => ExprKind::SampleRate,
        "syntone_tempo" => ExprKind::Feed(Feed::Tempo),
        "syntone_playing" => ExprKind::Feed(Feed::Playing),
        _ => ExprKind::Foreign(name.into()),
    }
}
