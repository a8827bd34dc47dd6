//! Finds where each definition ends, even a broken one, so that a fault in one hides nothing in the next.

use super::tokens::{Token, TokenKind};

const DEFINING_WORDS: [&str; 8] = ["fn", "import", "next", "ode", "param", "probe", "state", "voice"];

fn text_at<'a>(tokens: &[Token<'a>], index: usize) -> &'a str {
    tokens.get(index).map_or("", |token| token.text)
}

/// The names in `[a, b] =`, if the tokens start so.
fn item_names<'a, 'b>(tokens: &'b [Token<'a>]) -> Option<&'b [Token<'a>]> {
    let rest = tokens.get(1..).filter(|_| tokens[0].text == "[")?;
    let length = rest.iter().take_while(|token| token.kind == TokenKind::Name || token.text == ",").count();
    (text_at(rest, length) == "]" && text_at(rest, length + 1) == "=").then(|| &rest[..length])
}

/// Whether the tokens start as only a definition does.
pub fn starts_definition(tokens: &[Token]) -> bool {
    let is_derivative = || (1..4).map(|index| text_at(tokens, index)).eq(["/", "dt", "="]);
    tokens.first().is_some_and(|first| {
        DEFINING_WORDS.contains(&first.text)
            || first.kind == TokenKind::Name && (text_at(tokens, 1) == "=" || is_derivative())
            || item_names(tokens).is_some()
    })
}

/// Follows a definition's options, whose values may have bodies of their own.
#[derive(Default)]
struct Options {
    have_begun: bool,
    lists: usize,
    /// Each `when` waits for one body.
    conditions: usize,
}

impl Options {
    /// Gives whether the token opens a body that is part of an option.
    fn take(&mut self, token: &Token, previous: Token) -> bool {
        match token.text {
            "with" => self.have_begun = true,
            "[" => self.lists += 1,
            "]" => self.lists = self.lists.saturating_sub(1),
            "when" => self.conditions += 1,
            "{" if previous.ends_value() && self.conditions > 0 => {
                self.conditions -= 1;
                return self.have_begun;
            }
            "{" => {
                return self.have_begun
                    && (self.lists > 0 || !previous.ends_value() && !matches!(previous.text, "," | "with"));
            }
            _ => {}
        }
        false
    }
}

/// The number of tokens in the first definition. It is at least 1.
pub fn definition_length(tokens: &[Token]) -> usize {
    let ends_with_body = matches!(tokens[0].text, "fn" | "voice" | "ode") && text_at(tokens, 1) != "=";
    let mut index = 0;
    let mut parentheses = 0usize;
    let mut in_unclosed_body = false;
    let mut options = Options::default();
    while let Some(token) = tokens.get(index) {
        if index > 0 && token.starts_line && starts_definition(&tokens[index..]) {
            let previous = tokens[index - 1];
            // With its `}` missing, a body is taken to run up to the next definition that is not indented.
            let ends = if in_unclosed_body {
                token.is_unindented
            } else {
                let goes_on = matches!(previous.text, "," | "(" | "with" | "next" | "param" | "probe" | "state");
                token.kind == TokenKind::Reserved || !(goes_on || previous.text == ":" && parentheses > 0)
            };
            if ends {
                break;
            }
        }
        let is_in_option = options.take(token, tokens[index.saturating_sub(1)]);
        index += 1 + token.reach;
        match token.text {
            "(" => parentheses += 1,
            ")" => parentheses = parentheses.saturating_sub(1),
            ";" if !in_unclosed_body => break,
            "}" if index == 1 => break,
            "{" if token.reach == 0 => in_unclosed_body = true,
            "{" if ends_with_body && parentheses == 0 && !in_unclosed_body && !is_in_option => {
                index += usize::from(text_at(tokens, index) == ";");
                break;
            }
            _ => {}
        }
    }
    index.min(tokens.len())
}

/// The names that a broken definition was probably meant to define.
pub fn defined_names<'a>(tokens: &[Token<'a>]) -> Vec<Token<'a>> {
    let is_name = |token: &&Token| token.kind == TokenKind::Name;
    let mut names: Vec<Token> = match tokens[0].text {
        "next" | "import" | "ode" => Vec::new(),
        "[" => tokens.iter().take_while(|token| !matches!(token.text, "]" | "=")).filter(is_name).copied().collect(),
        _ if text_at(tokens, 1) == "/" => Vec::new(),
        // The second word too, for `fn name`, `param name` and another language's `let name`.
        _ => tokens.iter().take(2).filter(is_name).copied().collect(),
    };
    // A missing `;` runs two definitions together.
    let joined = tokens.windows(3).filter(|three| three[0].ends_value() && three[2].text == "=");
    names.extend(joined.map(|three| &three[1]).filter(is_name));
    names
}
