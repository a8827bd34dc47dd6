//! Completion and signature help. Both read the tokens before the cursor, so they need no text that parses.

use std::collections::HashSet;

use serde_json::{Value, json};
use syntone_compiler::parse::ast::Annotation;
use syntone_compiler::parse::tokens::{RESERVED, Token, TokenKind, tokens};
use syntone_compiler::resolve::Role;
use syntone_compiler::resolve::options::{self, OptionEntry};

use super::workspace::Query;
use crate::manual;

// The protocol's kinds of completion.
const FUNCTION: u8 = 3;
const VARIABLE: u8 = 6;
const PROPERTY: u8 = 10;
const KEYWORD: u8 = 14;
const CHOICE: u8 = 20;

/// The innermost call that is still open: its function, and the tokens after its `(`.
fn open_call<'a>(before: &'a [Token<'a>]) -> Option<(&'a str, &'a [Token<'a>])> {
    let mut depth = 0usize;
    for (index, token) in before.iter().enumerate().rev() {
        match token.text {
            ")" | "]" | "}" => depth += 1,
            "(" if depth == 0 && index > 0 && before[index - 1].kind == TokenKind::Name => {
                return Some((before[index - 1].text, &before[index + 1..]));
            }
            "(" | "[" | "{" => depth = depth.saturating_sub(1),
            ";" if depth == 0 => break,
            _ => {}
        }
    }
    None
}

/// The tokens between commas that are outside all brackets.
fn between_commas<'a>(tokens: &'a [Token<'a>]) -> Vec<&'a [Token<'a>]> {
    let mut depth = 0;
    let is_between = |token: &Token| {
        depth += i32::from(matches!(token.text, "(" | "[" | "{")) - i32::from(matches!(token.text, ")" | "]" | "}"));
        depth == 0 && token.text == ","
    };
    tokens.split(is_between).collect()
}

struct Signature {
    label: String,
    comment: String,
    /// Each one's name, and its place in the label in UTF-16.
    parameters: Vec<(String, [usize; 2])>,
}

fn find_signature(query: &Query, name: &str) -> Option<Signature> {
    let index = &query.index;
    let (label, comment) = match index.find(index.scope_at(index.root, query.offset), name) {
        Some(own) => (index.heading(own).strip_prefix("fn ")?.to_owned(), index.comment(own)),
        None => {
            manual::entries().into_iter().find(|entry| entry.name == name).map(|entry| (entry.signature, entry.text))?
        }
    };
    let inside = tokens(&label, label.find('(')? + 1..label.rfind(')').filter(|&end| Some(end) > label.find('('))?);
    let parameters = between_commas(&inside).into_iter().filter_map(|tokens| {
        let ends = [tokens.first()?.start, tokens.last()?.end()].map(|at| label[..at].encode_utf16().count());
        Some((tokens[0].text.to_owned(), ends))
    });
    Some(Signature { parameters: parameters.collect(), label, comment })
}

pub fn signature(query: &Query) -> Result<Value, String> {
    let before = tokens(query.text(), 0..query.offset);
    let found =
        open_call(&before).and_then(|(name, given)| Some((find_signature(query, name)?, between_commas(given))));
    let Some((Signature { label, comment, parameters }, given)) = found else { return Ok(Value::Null) };
    let named = match given.last() {
        Some([name, equals, ..]) if equals.text == "=" => {
            parameters.iter().position(|parameter| parameter.0 == name.text)
        }
        _ => None,
    };
    let parameters: Vec<Value> = parameters.iter().map(|parameter| json!({"label": parameter.1})).collect();
    let signature =
        json!({"label": label, "documentation": {"kind": "markdown", "value": comment}, "parameters": parameters});
    Ok(json!({"signatures": [signature], "activeSignature": 0, "activeParameter": named.unwrap_or(given.len() - 1)}))
}

/// The only words that can stand here, after `with` or as a parameter's type.
fn fixed_words(before: &[Token]) -> Option<Vec<&'static str>> {
    let definition = before.rsplit(|token| matches!(token.text, ";" | "{" | "}")).next()?;
    let texts: Vec<&str> = definition.iter().map(|token| token.text).collect();
    let known: &[OptionEntry] = match texts[..] {
        ["fn", .., "(" | ",", _, ":"] => return Some(Annotation::ALL.iter().map(|annotation| annotation.0).collect()),
        _ if !texts.contains(&"with") || open_call(definition).is_some() => return None,
        ["param", ..] => options::PARAM,
        ["probe", ..] => options::PROBE,
        ["voice", ..] => options::VOICE,
        _ => options::ODE,
    };
    match texts[..] {
        [.., "with" | ","] => Some(known.iter().map(|option| option.0).collect()),
        [.., name, "="] => {
            known.iter().find(|option| option.0 == name && !option.1.is_empty()).map(|option| option.1.to_vec())
        }
        _ => None,
    }
}

pub fn complete(query: &Query) -> Result<Value, String> {
    let (index, text) = (&query.index, query.text());
    let mut before = tokens(text, 0..query.offset);
    let gap = &text[before.last().map_or(0, Token::end)..query.offset];
    let is_in_text = before
        .iter()
        .rev()
        .take_while(|token| !text[token.start..query.offset].contains('\n'))
        .any(|token| token.kind == TokenKind::UnclosedText);
    let is_in_number_or_comment = before.last().is_some_and(|last| {
        last.kind == TokenKind::UnclosedComment || last.kind == TokenKind::Number && gap.is_empty()
    });
    if is_in_text || is_in_number_or_comment || gap.rsplit(['\r', '\n']).next().is_some_and(|line| line.contains("//"))
    {
        return Ok(json!([]));
    }
    before.pop_if(|last| gap.is_empty() && matches!(last.kind, TokenKind::Name | TokenKind::Reserved));
    if let Some(words) = fixed_words(&before) {
        return Ok(words.iter().map(|word| json!({"label": word, "kind": CHOICE})).collect());
    }

    let (mut items, mut seen) = (Vec::new(), HashSet::new());
    let mut offer = |label: &str, kind: u8, detail: &str, comment: &str| {
        if seen.insert(label.to_owned()) {
            let (documentation, order) = (json!({"kind": "markdown", "value": comment}), format!("{:06}", items.len()));
            items.push(json!({"label": label, "kind": kind, "detail": detail, "documentation": documentation, "sortText": order}));
        }
    };
    let scope = index.scope_at(index.root, query.offset);
    for variable in index.visible(scope).take(2000) {
        let kind =
            if matches!(index.resolved.variables[variable].role, Role::Function { .. }) { FUNCTION } else { VARIABLE };
        offer(index.resolved.name(variable), kind, &index.heading(variable), &index.comment(variable));
    }
    // A definition that is not closed yet has no scope, but its names can be seen.
    let definition = &before[before.iter().rposition(|token| token.is_unindented && token.text != "}").unwrap_or(0)..];
    let is_open = definition.iter().any(|token| token.text == "{" && token.reach == 0);
    for three in definition.windows(3).filter(|_| is_open).filter(|three| three[1].kind == TokenKind::Name) {
        let is_parameter = matches!(three[0].text, "(" | ",")
            && definition[0].text == "fn"
            && matches!(three[2].text, "," | ")" | ":" | "=");
        if is_parameter || three[2].text == "=" && matches!(three[0].text, ";" | "{" | "}" | "state" | "probe") {
            offer(three[1].text, VARIABLE, "", "");
        }
    }
    let starts_argument = before.last().is_some_and(|last| matches!(last.text, "(" | ","));
    if let Some((name, given)) = open_call(&before).filter(|_| starts_argument)
        && let Some(signature) = find_signature(query, name)
    {
        let given = between_commas(given);
        let is_named = |argument: &[Token]| argument.get(1).is_some_and(|token| token.text == "=");
        let in_order = given[..given.len() - 1].iter().take_while(|argument| !is_named(argument)).count();
        for (name, _) in signature.parameters.iter().skip(in_order) {
            if !given.iter().any(|argument| is_named(argument) && argument[0].text == name) {
                offer(&format!("{name} = "), PROPERTY, &signature.label, "");
            }
        }
    }
    let is_in_voice = index.is_in_voice(scope) || is_open && definition[0].text == "voice";
    for entry in manual::entries().iter().filter(|entry| is_in_voice || entry.topic != manual::IN_A_VOICE) {
        offer(
            entry.name,
            if entry.signature.contains('(') { FUNCTION } else { VARIABLE },
            &entry.signature,
            &entry.text,
        );
    }
    RESERVED.iter().chain(&["process"]).for_each(|word| offer(word, KEYWORD, "", ""));
    Ok(items.into())
}
