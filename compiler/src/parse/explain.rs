//! Turns pest's list of expected rules into plain words.

use pest::error::{Error, ErrorVariant, InputLocation};

use super::tokens::{Token, TokenKind};
use super::{Rule, habits, split};
use crate::diagnostic::{Code, Diagnostic, word_list};
use crate::source::{FileId, Span};

/// The tokens of a definition, and the one at which parsing stopped.
pub struct Stop<'a> {
    file: FileId,
    pub tokens: &'a [Token<'a>],
    /// It is `tokens.len()` if the text ended too soon.
    pub index: usize,
    expected: &'a [Rule],
    pub in_result: bool,
}

impl<'a> Stop<'a> {
    pub fn token(&self, offset: isize) -> Option<&'a Token<'a>> {
        self.tokens.get(self.index.checked_add_signed(offset)?)
    }

    pub fn text(&self, offset: isize) -> &'a str {
        self.token(offset).map_or("", |token| token.text)
    }

    pub fn kind(&self, offset: isize) -> Option<TokenKind> {
        self.token(offset).map(|token| token.kind)
    }

    pub fn span_of(&self, token: &Token) -> Span {
        Span::new(self.file, token.start, token.end())
    }

    /// The span of a token near the stop. Past the end, it is the point after the last one.
    pub fn span(&self, offset: isize) -> Span {
        self.token(offset).map_or(self.after(self.tokens.len() - 1), |token| self.span_of(token))
    }

    fn after(&self, index: usize) -> Span {
        Span::new(self.file, self.tokens[index].end(), self.tokens[index].end())
    }

    pub fn expects(&self, rule: Rule) -> bool {
        self.expected.contains(&rule)
    }

    /// Whether a whole value stands just before the stop.
    pub fn follows_value(&self) -> bool {
        self.expects(Rule::infix)
    }

    pub fn wants_value(&self) -> bool {
        [Rule::expression, Rule::number, Rule::argument].into_iter().any(|rule| self.expects(rule))
    }

    /// The index of the innermost bracket that is open at the stop.
    pub fn open_bracket(&self) -> Option<usize> {
        let mut open = Vec::new();
        for (index, token) in self.tokens[..self.index].iter().enumerate() {
            match token.text {
                "(" | "[" | "{" => open.push(index),
                ")" | "]" | "}" => drop(open.pop()),
                _ => {}
            }
        }
        open.pop()
    }
}

pub fn syntax(span: Span, message: impl Into<String>) -> Diagnostic {
    Diagnostic::new(Code::Syntax, span, message)
}

pub fn explain(file: FileId, tokens: &[Token], error: &Error<Rule>, in_result: bool) -> Diagnostic {
    let (InputLocation::Pos(position) | InputLocation::Span((position, _))) = error.location;
    let index = tokens.partition_point(|token| token.end() <= tokens[0].start + position);
    let expected = match &error.variant {
        ErrorVariant::ParsingError { positives, .. } => &positives[..],
        ErrorVariant::CustomError { .. } => &[],
    };
    let stop = Stop { file, tokens, index, expected, in_result };
    unclosed(&stop)
        .or_else(|| habits::recognise(&stop))
        .or_else(|| missing_mark(&stop))
        .unwrap_or_else(|| general(&stop))
}

fn unclosed(stop: &Stop) -> Option<Diagnostic> {
    if let Some(token) = stop.tokens.iter().find(|token| token.kind == TokenKind::UnclosedComment) {
        let span = Span::new(stop.file, token.start, token.start + 2);
        return Some(syntax(span, "this comment is never closed").help("end it with `*/`"));
    }
    if stop.kind(0) == Some(TokenKind::UnclosedText) {
        return Some(syntax(stop.span(0), "this text is never closed").help("end it with `\"` on the same line"));
    }
    let brace = stop.tokens[..stop.index].iter().rfind(|token| token.text == "{" && token.reach == 0)?;
    Some(syntax(stop.span_of(brace), "this `{` is never closed").help("end the body with `}`"))
}

/// A `;`, a closing bracket, a comma or an operator that was left out.
fn missing_mark(stop: &Stop) -> Option<Diagnostic> {
    let last = stop.index.checked_sub(1)?;
    let found = stop.token(0);
    let begins_another = found.is_none() || split::starts_definition(&stop.tokens[stop.index..]);
    if stop.expects(Rule::semicolon)
        && (begins_another || found.is_some_and(|token| token.starts_line && token.starts_value()))
    {
        let diagnostic = syntax(stop.after(last), "this definition needs a `;` at its end");
        return Some(diagnostic.label("add `;` here").fix(stop.after(last), ";"));
    } else if !stop.follows_value() {
        return None;
    }
    let opener = stop.open_bracket().map(|index| &stop.tokens[index]);
    if found.is_none_or(|token| matches!(token.text, ";" | ")" | "]" | "}"))
        && !stop.expects(Rule::then_word)
        && !stop.expects(Rule::else_word)
    {
        let closer =
            [(Rule::close_paren, ")"), (Rule::close_bracket, "]")].into_iter().find(|&(rule, _)| stop.expects(rule));
        if let (Some(opener), Some((_, closer))) = (opener, closer) {
            let diagnostic = syntax(stop.after(last), format!("a `{closer}` is missing"));
            return Some(
                diagnostic.label(format!("expected `{closer}`")).related(stop.span_of(opener), "to close this"),
            );
        }
    }
    let found = found?;
    if opener.is_none() && matches!(found.text, ")" | "]" | "}") {
        return Some(syntax(stop.span(0), format!("this `{}` closes nothing", found.text)).fix(stop.span(0), ""));
    }
    let wants_word =
        [Rule::then_word, Rule::else_word, Rule::arrow, Rule::body].into_iter().any(|rule| stop.expects(rule));
    (found.starts_value() && found.text != "{" && !wants_word).then(|| {
        let mark = if stop.expects(Rule::comma) { "a `,` or an operator" } else { "an operator" };
        syntax(stop.span(0), format!("{mark} is missing before `{}`", found.text))
            .help("two values cannot stand side by side; a product needs its `*`")
    })
}

fn describe(rule: Rule) -> Option<&'static str> {
    Some(match rule {
        Rule::name | Rule::parameter => "a name",
        Rule::option => "an option such as `count = 8`",
        Rule::annotation => "a type",
        Rule::text => "a file name in double quotes",
        Rule::body | Rule::equations | Rule::open_brace => "`{`",
        Rule::arrow => "`=>`",
        Rule::close_bracket => "`]`",
        Rule::close_paren => "`)`",
        Rule::comma => "`,`",
        Rule::dots => "`..`",
        Rule::equals => "`=`",
        Rule::open_paren => "`(`",
        Rule::semicolon => "`;`",
        Rule::then_word => "`then`",
        Rule::else_word => "`else`",
        Rule::as_word => "`as`",
        Rule::in_word => "`in`",
        Rule::with_word | Rule::options => "`with`",
        _ => return None,
    })
}

/// How the definition that the user began is written.
fn pattern(stop: &Stop) -> Option<&'static str> {
    if stop.expects(Rule::then_word) || stop.expects(Rule::else_word) {
        return Some("a choice is written `if condition then a else b`, and always has its `else`");
    }
    if stop.open_bracket().is_some_and(|index| stop.tokens.get(index + 1).is_some_and(|token| token.text == "for")) {
        return Some("a list is built with `[for i in 0..8 => item]` or `[for x in list => item]`");
    }
    Some(match stop.tokens[0].text {
        _ if stop.wants_value() && stop.index > 0 || stop.in_result => return None,
        "fn" => "a function is written `fn name(x, q = 0.7) { result }`",
        "voice" => "a voice is written `voice name { result }` or `voice name with count = 8 { result }`",
        "param" => "a control is written `param name = 0.5 in 0..1;`, with any options after it: `with cc = 74`",
        "state" => "a state is written `state name = 0;`",
        "next" => "an update is written `next name = value;`",
        "ode" => "equations are written `ode with speed = 440 { dx/dt = y; dy/dt = -x; }`",
        "import" => "an import is written `import \"file.syn\";` or `import \"file.syn\" as name;`",
        _ if stop.follows_value() => return None,
        _ => "a definition is written `name = value;`, and the one named `process` is the sound",
    })
}

fn general(stop: &Stop) -> Diagnostic {
    let mut words: Vec<String> = Vec::new();
    for word in stop.expected.iter().filter_map(|&rule| describe(rule)) {
        if !words.iter().any(|known| known == word) {
            words.push(word.into());
        }
    }
    let expected = match stop.text(-1) {
        "" if stop.in_result => "the body's result".into(),
        "" => "a definition".into(),
        previous if stop.wants_value() => format!("a value after `{previous}`"),
        _ if words.is_empty() && stop.in_result => "an operator or `}`".into(),
        _ if words.is_empty() => "the next definition".into(),
        _ => word_list(words, "or"),
    };
    let found = stop.token(0).map_or(String::new(), |token| {
        match token.text.chars().next().filter(|first| first.is_control()) {
            Some(control) => format!(", but found the control character U+{:04X}", u32::from(control)),
            None => format!(", but found `{}`", token.text.chars().take(24).collect::<String>()),
        }
    });
    let diagnostic = syntax(stop.span(0), format!("expected {expected}{found}"));
    Diagnostic { help: pattern(stop).map(Into::into), ..diagnostic }
}
