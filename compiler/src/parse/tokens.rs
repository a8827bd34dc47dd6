//! A rough cut of the text into tokens, which works on any text. The grammar decides what is valid; tokens serve to
//! bound the nesting, to find where a broken definition ends, and to explain what is wrong with it.

use pest::unicode::{XID_CONTINUE, XID_START};

use crate::limits;

pub const RESERVED: [&str; 20] = [
    "and", "else", "false", "fn", "for", "if", "import", "in", "next", "not", "ode", "or", "param", "probe", "state",
    "then", "true", "voice", "when", "with",
];

const PAIRS: [&str; 19] =
    ["<:", ":>", "<<", ">>", "<=", ">=", "==", "!=", "=>", "..", "&&", "||", "**", "+=", "-=", "*=", "/=", ":=", "->"];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TokenKind {
    Name,
    Reserved,
    Number,
    Text,
    UnclosedText,
    UnclosedComment,
    Symbol,
}

#[derive(Clone, Copy, Debug)]
pub struct Token<'a> {
    pub kind: TokenKind,
    pub text: &'a str,
    pub start: usize,
    pub starts_line: bool,
    pub is_unindented: bool,
    /// For a `{` that is closed, how many tokens further on its `}` is. Otherwise 0.
    pub reach: usize,
}

impl Token<'_> {
    pub fn end(&self) -> usize {
        self.start + self.text.len()
    }

    /// Whether an expression can end with this token.
    pub fn ends_value(&self) -> bool {
        matches!(self.kind, TokenKind::Name | TokenKind::Number | TokenKind::Text)
            || matches!(self.text, ")" | "]" | "}" | "'" | "_" | "!" | "true" | "false")
    }

    /// Whether an expression can begin with this token.
    pub fn starts_value(&self) -> bool {
        matches!(self.kind, TokenKind::Name | TokenKind::Number | TokenKind::Text)
            || matches!(self.text, "(" | "[" | "{" | "_" | "true" | "false" | "if" | "when" | "not")
    }
}

fn is_space(character: char) -> bool {
    character.is_whitespace() || matches!(character, '\u{200b}' | '\u{2060}' | '\u{feff}')
}

fn length_while(text: &str, keep: impl Fn(char) -> bool) -> usize {
    text.find(|character| !keep(character)).unwrap_or(text.len())
}

fn number_length(text: &str) -> usize {
    let mut length = length_while(text, |character| character.is_ascii_digit());
    if text[length..].starts_with('.') && !text[length..].starts_with("..") {
        length += 1;
    }
    length += length_while(&text[length..], |character| character.is_ascii_digit());
    if let [b'e' | b'E', b'+' | b'-', b'0'..=b'9', ..] = text.as_bytes()[length..] {
        length += 2;
    }
    length + length_while(&text[length..], XID_CONTINUE)
}

/// The kind and length of what `text` starts with. Spaces and comments have no kind.
fn scan(text: &str, first: char) -> (Option<TokenKind>, usize) {
    let line = || length_while(text, |character| !matches!(character, '\r' | '\n'));
    match text.as_bytes() {
        _ if is_space(first) => (None, length_while(text, is_space)),
        [b'/', b'/', ..] => (None, line()),
        [b'/', b'*', ..] => {
            text[2..].find("*/").map_or((Some(TokenKind::UnclosedComment), text.len()), |at| (None, at + 4))
        }
        [b'"', ..] => match text[1..].find(['"', '\r', '\n']).filter(|&at| text[at + 1..].starts_with('"')) {
            Some(at) => (Some(TokenKind::Text), at + 2),
            None => (Some(TokenKind::UnclosedText), 1),
        },
        [b'0'..=b'9', ..] | [b'.', b'0'..=b'9', ..] => (Some(TokenKind::Number), number_length(text)),
        _ if first == '_' || XID_START(first) => match &text[..length_while(text, XID_CONTINUE)] {
            "_" => (Some(TokenKind::Symbol), 1),
            word if RESERVED.contains(&word) => (Some(TokenKind::Reserved), word.len()),
            word => (Some(TokenKind::Name), word.len()),
        },
        _ if PAIRS.iter().any(|pair| text.starts_with(pair)) => (Some(TokenKind::Symbol), 2),
        _ => (Some(TokenKind::Symbol), first.len_utf8()),
    }
}

pub fn tokens(text: &str, range: std::ops::Range<usize>) -> Vec<Token<'_>> {
    let mut tokens = Vec::<Token>::new();
    let mut open = Vec::new();
    let mut start = range.start;
    let mut starts_line = true;
    while let Some(first) = text[start..range.end].chars().next() {
        let (kind, length) = scan(&text[start..range.end], first);
        let is_unindented = start == 0 || text[..start].ends_with(['\r', '\n']);
        let text = &text[start..start + length];
        if let Some(kind) = kind {
            if text == "{" {
                open.push(tokens.len());
            } else if let Some(opener) = open.pop_if(|_| text == "}") {
                tokens[opener].reach = tokens.len() - opener;
            }
            tokens.push(Token { kind, text, start, starts_line, is_unindented, reach: 0 });
        }
        starts_line = kind.is_none() && (starts_line || text.contains(['\r', '\n']));
        start += length;
    }
    tokens
}

/// The token at which the nesting passes its limit. An `if` is open until its `else`, and a `when` until its body.
pub fn too_deep<'a>(tokens: &[Token<'a>]) -> Option<Token<'a>> {
    let mut open: Vec<&str> = Vec::new();
    for token in tokens {
        match token.text {
            "{" if open.last() == Some(&"when") => {
                open.pop();
                open.push("{");
            }
            "(" | "[" | "{" | "if" | "when" => open.push(token.text),
            ")" | "]" | "else" => drop(open.pop_if(|opener| *opener != "{")),
            "}" => while open.pop().is_some_and(|opener| opener != "{") {},
            _ => {}
        }
        if open.len() > limits::NESTING {
            return Some(*token);
        }
    }
    None
}

/// The names that the tokens end with, as in `fx.drive`.
pub fn dotted_names<'a>(mut tokens: &[Token<'a>]) -> Vec<&'a str> {
    let mut names = Vec::new();
    while let Some(name) = tokens.split_off_last().filter(|token| token.kind == TokenKind::Name) {
        names.insert(0, name.text);
        if tokens.split_off_last().is_none_or(|dot| dot.text != ".") {
            break;
        }
    }
    names
}
