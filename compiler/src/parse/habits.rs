//! Recognises the spellings of Faust, of other languages and of word processors, and gives Syntone's.

use std::path::Path;

use super::explain::{Stop, syntax};
use super::tokens::TokenKind;
use super::{Rule, number};
use crate::diagnostic::{Code, Diagnostic};
use crate::source::is_faust;

pub fn recognise(stop: &Stop) -> Option<Diagnostic> {
    [typography, key_range, lambda, decimal_comma, from_faust, from_elsewhere].into_iter().find_map(|habit| habit(stop))
}

/// `x => ...`, `(x, y) -> ...`, `\(x).(...)`, `|x| ...`, `fn(x) { ... }` or `lambda x: ...`
fn lambda(stop: &Stop) -> Option<Diagnostic> {
    let is_name = |offset: isize| stop.kind(offset) == Some(TokenKind::Name);
    let has_arrow_after_list = || {
        let rest = stop.tokens[stop.index..].iter().map(|token| token.text);
        matches!(rest.skip_while(|&text| text != ")").nth(1), Some("=>" | "->"))
    };
    let is_lambda = match (stop.text(-1), stop.text(0), stop.text(1)) {
        // Where a `for` still waits for its arrow, this is one that was spelled wrongly.
        (_, "=>" | "->", _) => {
            (is_name(-1) || stop.text(-1) == ")") && !stop.expects(Rule::arrow) && stop.tokens[0].text != "fn"
        }
        (_, ",", _) => is_name(-1) && stop.text(-2) == "(" && has_arrow_after_list(),
        (_, "\\" | "λ", _) => stop.wants_value(),
        (_, "|", _) => {
            stop.wants_value()
                && is_name(1)
                && matches!(stop.text(2), "|" | ",")
                && stop.token(3).is_some_and(|token| token.starts_value() && token.text != "-")
        }
        (_, "fn", "(") => stop.wants_value(),
        ("lambda", ..) => is_name(0),
        _ => false,
    };
    is_lambda.then(|| {
        syntax(stop.span(0), "Syntone has no functions without a name")
            .help("write a block, as in `_ * 2`, or define `fn double(x) { x * 2 }` and use its name")
    })
}

/// `keys = 60..` or `keys = [36..40, 42]`
fn key_range(stop: &Stop) -> Option<Diagnostic> {
    let keys = stop.tokens.windows(2).position(|pair| pair[0].text == "keys" && pair[1].text == "=")?;
    let value = stop.tokens.get(keys + 2..).filter(|_| stop.tokens[0].text == "voice")?;
    let (message, help, dots) = match value {
        [_, dots, brace, ..] if dots.text == ".." && brace.text == "{" => {
            ("a range of keys needs its last key", "the highest is 127, as in `60..127`", dots)
        }
        [bracket, ..] if bracket.text == "[" && stop.text(0) == ".." => (
            "a list of keys cannot hold a range",
            "write out each key, or join lists, as in `concat([for key in 36..41 => key], [42])`",
            stop.token(0)?,
        ),
        _ => return None,
    };
    Some(syntax(stop.span_of(dots), message).help(help))
}

fn typography(stop: &Stop) -> Option<Diagnostic> {
    let plain = match stop.text(0) {
        "“" | "”" | "„" | "«" | "»" => "\"",
        "’" | "‘" | "′" | "´" | "`" => "'",
        "−" | "–" | "—" | "‐" | "‑" => "-",
        "×" | "·" | "⋅" => "*",
        "÷" => "/",
        "≤" => "<=",
        "≥" => ">=",
        "≠" => "!=",
        "²" => "^2",
        "³" => "^3",
        "…" => "..",
        "；" | "\u{37e}" => ";",
        _ => return None,
    };
    let diagnostic = syntax(stop.span(0), format!("`{}` is a typographic character", stop.text(0)));
    Some(diagnostic.help(format!("write plain `{plain}`")).fix(stop.span(0), plain))
}

fn decimal_comma(stop: &Stop) -> Option<Diagnostic> {
    let whole = stop.token(-1)?;
    let comma = stop.token(0)?;
    let fraction = stop.token(1)?;
    let is_whole = whole.text.bytes().all(|byte| byte.is_ascii_digit());
    let is_tight = whole.end() == comma.start && comma.end() == fraction.start;
    (comma.text == "," && is_whole && is_tight && fraction.kind == TokenKind::Number).then(|| {
        Diagnostic::new(Code::Number, stop.span(-1).to(stop.span(1)), "a number takes a decimal point, not a comma")
            .help(format!("write `{}.{}`", whole.text, fraction.text))
            .fix(stop.span(0), ".")
    })
}

/// Whether the definition starts with `name(...) =`.
fn defines_function(stop: &Stop) -> bool {
    let close = stop.tokens.iter().position(|token| token.text == ")");
    stop.tokens[0].kind == TokenKind::Name
        && stop.tokens.get(1).is_some_and(|token| token.text == "(")
        && close.and_then(|close| stop.tokens.get(close + 1)).is_some_and(|token| matches!(token.text, "=" | "{"))
}

fn from_faust(stop: &Stop) -> Option<Diagnostic> {
    let habit =
        |message: &str, help: String| Some(Diagnostic::new(Code::FaustSpelling, stop.span(0), message).help(help));
    let is_operator = matches!(stop.text(0), "+" | "*" | "/" | "%" | "^" | "@" | "<" | ">" | "<=" | ">=");
    let in_group = |index: usize| stop.tokens[index].text == "(" && !stop.expects(Rule::comma);
    match (stop.text(-1), stop.text(0), stop.text(1)) {
        ("import", "(", file) if is_faust(Path::new(file.trim_matches('"'))) => habit(
            "this is how Faust imports a file",
            format!(
                "write `import {file} as faust;`, and put `faust.` before each of its names.\nIf this whole file is Faust, give it a name that ends in `.dsp`"
            ),
        ),
        ("import", "(", file) => habit("`import` takes no parentheses", format!("write `import {file};`")),
        ("declare", ..) => habit(
            "Syntone has no `declare`",
            "put it in a comment: `// ...`.\nIf this whole file is Faust, give it a name that ends in `.dsp`".into(),
        ),
        (_, ",", _)
            if stop.follows_value() && stop.open_bracket().is_none_or(in_group) && !stop.expects(Rule::with_word) =>
        {
            habit("a comma does not put signals side by side here", "use a list: Faust's `(a, b)` is `[a, b]`".into())
        }
        (previous, operator, "(") if is_operator && stop.wants_value() && previous != "*" => {
            let operand = if stop.text(3) == ")" { stop.text(2) } else { "(...)" };
            habit(
                &format!("`{operator}` needs a value on its left"),
                format!("mark the input with `_`: write `_ {operator} {operand}`"),
            )
        }
        (_, operator, ";" | ":" | "~" | "," | ")" | "]" | "<:" | ":>") if is_operator && stop.wants_value() => habit(
            &format!("`{operator}` alone is not a block"),
            format!("mark its inputs with `_`: write `_ {operator} _`"),
        ),
        (_, "with" | "letrec", "{") | ("with", "{", _) if stop.follows_value() || stop.tokens[0].text == "probe" => {
            habit(
                "local definitions come first, inside the braces",
                "write `name = { helper = ...; result };`; definitions there may be recursive".into(),
            )
        }
        _ if defines_function(stop) && stop.tokens[..stop.index].iter().all(|token| token.text != "=") => {
            let name = stop.tokens[0].text;
            let diagnostic =
                Diagnostic::new(Code::FaustSpelling, stop.span_of(&stop.tokens[0]), "a function is defined with `fn`");
            Some(diagnostic.help(format!("write `fn {name}(...) {{ result }}`")))
        }
        _ => None,
    }
}

fn from_elsewhere(stop: &Stop) -> Option<Diagnostic> {
    let here = stop.span(0);
    let respell = |span, wrong: &str, right: &str| {
        Some(syntax(span, format!("Syntone has no `{wrong}`")).help(format!("write `{right}`")).fix(span, right))
    };
    let first = stop.tokens[0].text;
    match (stop.text(-1), stop.text(0), stop.text(1)) {
        _ if first.starts_with("d2") && stop.tokens.get(1).is_some_and(|token| token.text == "/") => Some(
            syntax(stop.span_of(&stop.tokens[0]), "an `ode` has only first derivatives")
                .help("make the velocity a state of its own: `dx/dt = v; dv/dt = ...;`"),
        ),
        (_, ".", _) if stop.kind(-1) == Some(TokenKind::Name) => Some(
            syntax(here, "a `.` stands only between a module and one of its names")
                .help("write it as in `fx.drive`; a definition's own name has no `.` in it"),
        ),
        (_, "&&", _) => respell(here, "&&", "and"),
        (_, "||", _) => respell(here, "||", "or"),
        (_, "**", _) => respell(here, "**", "^"),
        (_, ":=", _) => respell(here, ":=", "="),
        (_, "==", _) if stop.expects(Rule::equals) => {
            Some(syntax(here, "`==` compares; a definition takes `=`").fix(here, "="))
        }
        (_, "#", _) => Some(syntax(here, "a comment starts with `//`").fix(here, "//")),
        (_, "?", _) => Some(syntax(here, "Syntone has no `? :`").help("write `if condition then a else b`")),
        ("!", ..) if stop.token(0).is_some_and(|token| token.starts_value()) => Some(
            syntax(stop.span(-1), "`!` is the block that drops a signal")
                .help("to negate a condition, write `not`")
                .fix(stop.span(-1), "not "),
        ),
        (name, "+=" | "-=" | "*=" | "/=", _) => {
            Some(syntax(here, "a definition is an equation, so it cannot be changed afterwards").help(format!(
                "give the new value a name of its own, or build on the previous sample: `{name} = {name}' + 1;`"
            )))
        }
        (name, "'", "=") | ("'", "=", name) if stop.index <= 2 => {
            let name = if stop.tokens[0].kind == TokenKind::Name { first } else { name };
            Some(
                syntax(
                    stop.span_of(&stop.tokens[1]),
                    format!("`{name}'` is the previous sample of `{name}`, and cannot be defined"),
                )
                .help(format!("for a derivative, write `state {name} = 0; ode {{ d{name}/dt = ...; }}`")),
            )
        }
        ("let" | "var" | "const" | "float" | "int", _, "=" | ":") if stop.index == 1 => Some(
            syntax(stop.span(-1), format!("a definition needs no `{first}`"))
                .help("write `name = value;`")
                .fix(stop.span(-1), ""),
        ),
        ("def" | "function" | "func" | "fun", _, "(") if stop.index == 1 => respell(stop.span(-1), first, "fn"),
        ("return", ..) => Some(
            syntax(stop.span(-1), "Syntone has no `return`")
                .help("a body's last line is its result, with no `;` after it"),
        ),
        (_, ";", "")
            if stop.in_result && stop.follows_value() && stop.open_bracket().is_none() && stop.expects(Rule::EOI) =>
        {
            Some(syntax(here, "a body's result takes no `;`").help("remove it").fix(here, ""))
        }
        (_, "=", _) if stop.follows_value() && stop.tokens[0].kind != TokenKind::Number => {
            Some(syntax(here, "`=` defines a name; it does not compare").help("to compare, write `==`").fix(here, "=="))
        }
        (digits, unit, _) if stop.kind(-1) == Some(TokenKind::Number) && number::is_unit(unit) => {
            let span = stop.span(-1).to(here);
            Some(
                Diagnostic::new(Code::Number, span, "a unit follows its number with no space")
                    .help(format!("write `{digits}{unit}`"))
                    .fix(span, format!("{digits}{unit}")),
            )
        }
        (_, "'", _) if stop.wants_value() => {
            Some(syntax(here, "`'` goes after a signal, for its previous sample").help("text takes double quotes"))
        }
        (word, "=", _) if stop.kind(-1) == Some(TokenKind::Reserved) && word != "with" => Some(reserved(stop, -1)),
        (_, _, "=" | "," | ")" | ":" | "(" | "{")
            if stop.kind(0) == Some(TokenKind::Reserved) && !stop.follows_value() =>
        {
            Some(reserved(stop, 0))
        }
        _ => None,
    }
}

fn reserved(stop: &Stop, offset: isize) -> Diagnostic {
    syntax(stop.span(offset), format!("`{}` is a reserved word, and cannot be a name", stop.text(offset)))
        .help("choose another name")
}
