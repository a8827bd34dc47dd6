//! Cuts a patch's text into pieces to colour.

use std::ops::Range;

use syntone_compiler::parse::tokens::{TokenKind, tokens};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// With the spaces around it.
    Comment,
    Keyword,
    Function,
    Name,
    Number,
    Text,
    Symbol,
}

/// They cover the whole text, whatever it is.
pub fn pieces(text: &str) -> Vec<(Range<usize>, Kind)> {
    let mut pieces = Vec::new();
    let mut end = 0;
    for token in tokens(text, 0..text.len()) {
        let kind = match token.kind {
            TokenKind::Name if text[token.end()..].starts_with('(') => Kind::Function,
            TokenKind::Name => Kind::Name,
            TokenKind::Reserved => Kind::Keyword,
            TokenKind::Number => Kind::Number,
            TokenKind::Text | TokenKind::UnclosedText => Kind::Text,
            TokenKind::UnclosedComment => Kind::Comment,
            TokenKind::Symbol => Kind::Symbol,
        };
        pieces.extend([(end..token.start, Kind::Comment), (token.start..token.end(), kind)]);
        end = token.end();
    }
    pieces.push((end..text.len(), Kind::Comment));
    pieces.retain(|(range, _)| !range.is_empty());
    pieces
}

#[cfg(test)]
mod tests {
    use super::Kind::*;

    #[test]
    fn each_piece_has_its_kind() {
        let text = "voice é/*a*/f(1hz\"b\"// c";
        let pieces: Vec<_> = super::pieces(text).into_iter().map(|(range, kind)| (&text[range], kind)).collect();
        let texts = ["voice", " ", "é", "/*a*/", "f", "(", "1hz", "\"b\"", "// c"];
        let kinds = [Keyword, Comment, Name, Comment, Function, Symbol, Number, Text, Comment];
        assert_eq!(pieces, texts.into_iter().zip(kinds).collect::<Vec<_>>());
    }
}
