//! Text to syntax tree. A definition that does not parse is reported and kept as `Broken`, and parsing goes on.

pub mod ast;
mod definition;
mod explain;
mod expression;
pub(crate) mod faust;
mod habits;
pub mod number;
mod split;
pub mod tokens;
pub mod typed;

use std::ops::Range;

use pest::Parser as _;
use pest::iterators::Pair;

use self::ast::{Ast, Definition, DefinitionId, DefinitionKind, ExprId, ExprKind, Name};
use self::tokens::{Token, TokenKind};
use crate::diagnostic::{Code, Diagnostic, Diagnostics};
use crate::limits;
use crate::source::{FileId, Span};

#[derive(pest_derive::Parser)]
#[grammar = "parse/grammar.pest"]
struct Grammar;

/// Parses the definitions in a range of a file's text.
pub fn parse(
    file: FileId,
    text: &str,
    range: Range<usize>,
    ast: &mut Ast,
    diagnostics: &mut Diagnostics,
) -> Vec<DefinitionId> {
    let mut parser = Parser { file, text, offset: 0, ast, diagnostics };
    parser.sequence(range, false).0
}

struct Parser<'a> {
    file: FileId,
    text: &'a str,
    /// Where in the file the text that pest was given begins.
    offset: usize,
    ast: &'a mut Ast,
    diagnostics: &'a mut Diagnostics,
}

impl<'a> Parser<'a> {
    /// Parses definitions one at a time. In a body, the last thing may be its result instead.
    fn sequence(&mut self, range: Range<usize>, has_result: bool) -> (Vec<DefinitionId>, Option<ExprId>) {
        let tokens = tokens::tokens(self.text, range);
        let mut definitions = Vec::new();
        let mut rest = &tokens[..];
        let mut is_broken = false;
        while !rest.is_empty() {
            let piece;
            (piece, rest) = rest.split_at(split::definition_length(rest));
            if has_result && rest.is_empty() && !split::starts_definition(piece) {
                let result = self.attempt(Rule::whole_expression, piece, Self::expression);
                return (definitions, Some(result.unwrap_or_else(|| self.broken_expression(piece))));
            }
            let definition = self.attempt(Rule::whole_definition, piece, Self::definition);
            is_broken = definition.is_none();
            definitions.push(definition.unwrap_or_else(|| self.broken_definition(piece)));
        }
        // The result may well be inside a broken last definition.
        (definitions, is_broken.then(|| self.broken_expression(&tokens[tokens.len() - 1..])))
    }

    fn attempt<T>(&mut self, rule: Rule, piece: &[Token<'a>], build: fn(&mut Self, Pair<'a, Rule>) -> T) -> Option<T> {
        if let Some(token) = tokens::too_deep(piece) {
            let message = format!("brackets and bodies are nested more than {} deep", limits::NESTING);
            let diagnostic = Diagnostic::new(Code::Limit, self.token_span(token), message);
            self.diagnostics.push(diagnostic.help("give the inner parts names of their own"));
            return None;
        }
        if !self.diagnostics.has_room(Code::Syntax) {
            return None;
        }
        let range = self.piece_span(piece).range();
        let text = &self.text[range.clone()];
        // Enough for the deepest nesting, with the large frames of a debug build.
        let stack_bytes = text.len().min(limits::NESTING) * (32 << 10);
        match limits::with_stack_of(stack_bytes, || Grammar::parse(rule, text)) {
            Ok(mut pairs) => {
                let outer = std::mem::replace(&mut self.offset, range.start);
                let built = pairs.next().map(|pair| build(self, pair));
                self.offset = outer;
                built
            }
            Err(error) => {
                self.diagnostics.push(explain::explain(self.file, piece, &error, rule == Rule::whole_expression));
                None
            }
        }
    }

    fn broken_expression(&mut self, piece: &[Token]) -> ExprId {
        let names = piece.iter().filter(|token| token.kind == TokenKind::Name);
        let names = names.map(|token| self.ast.intern(token.text)).collect();
        self.ast.add(ExprKind::Broken(names), self.piece_span(piece))
    }

    fn broken_definition(&mut self, piece: &[Token]) -> DefinitionId {
        let rest = self.broken_expression(piece);
        // Syntone's library is always in scope, so a Faust import takes no names with it.
        let kind = if piece[0].text == "import" && !piece.iter().any(|token| token.text.ends_with(".lib\"")) {
            DefinitionKind::Import(rest, None)
        } else {
            let names = split::defined_names(piece).into_iter();
            let names = names.map(|token| Name { symbol: self.ast.intern(token.text), span: self.token_span(token) });
            DefinitionKind::Broken { names: names.collect(), rest }
        };
        self.ast.definitions.push(Definition { kind, span: self.piece_span(piece), options: [].into() })
    }

    fn token_span(&self, token: Token) -> Span {
        Span::new(self.file, token.start, token.end())
    }

    fn piece_span(&self, piece: &[Token]) -> Span {
        Span::new(self.file, piece[0].start, piece[piece.len() - 1].end())
    }

    fn span(&self, pair: &Pair<Rule>) -> Span {
        Span::new(self.file, self.offset + pair.as_span().start(), self.offset + pair.as_span().end())
    }

    fn name(&mut self, pair: Pair<Rule>) -> Name {
        Name { symbol: self.ast.intern(pair.as_str()), span: self.span(&pair) }
    }
}

/// The children of a pair, taken by their rule. Punctuation is passed over.
struct Parts<'a>(pest::iterators::Pairs<'a, Rule>);

impl<'a> Parts<'a> {
    fn of(pair: Pair<'a, Rule>) -> Self {
        Self(pair.into_inner())
    }

    /// The next child with this rule, if there is one. If not, nothing is used up.
    fn optional(&mut self, rule: Rule) -> Option<Pair<'a, Rule>> {
        let mut rest = self.0.clone();
        let found = rest.find(|pair| pair.as_rule() == rule)?;
        self.0 = rest;
        Some(found)
    }

    fn take(&mut self, rule: Rule) -> Pair<'a, Rule> {
        self.optional(rule).expect("the grammar requires this part")
    }

    fn all(&mut self, rule: Rule) -> impl Iterator<Item = Pair<'a, Rule>> {
        std::iter::from_fn(move || self.optional(rule))
    }
}
