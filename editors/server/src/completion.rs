//! Completion and signature help. Both read the tokens before the cursor, so they need no text that parses.

use std::collections::HashSet;

use gen_lsp_types::{self as lsp, CompletionItem, CompletionItemKind as Kind};
use syntone_compiler::parse::ast::Annotation;
use syntone_compiler::parse::tokens::{RESERVED, Token, TokenKind, dotted_names, tokens};
use syntone_compiler::resolve::Role;
use syntone_compiler::resolve::options::{self, OptionEntry};
use syntone_compiler::tools::manual;

use crate::query::Query;
use crate::{faust, place};

/// The innermost call that is still open: its function, and the tokens after its `(`.
fn open_call<'a>(before: &'a [Token<'a>]) -> Option<(Vec<&'a str>, &'a [Token<'a>])> {
    let mut depth = 0usize;
    for (index, token) in before.iter().enumerate().rev() {
        match token.text {
            ")" | "]" | "}" => depth += 1,
            "(" if depth == 0 && index > 0 && before[index - 1].kind == TokenKind::Name => {
                return Some((dotted_names(&before[..index]), &before[index + 1..]));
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
    parameters: Vec<Parameter>,
}

struct Parameter {
    name: String,
    /// Where it begins and ends in the label, in UTF-16.
    place: (u32, u32),
}

/// A function's name with its parameters, and its comment.
fn describe_function(query: &Query, names: &[&str]) -> Option<(String, String)> {
    if let Some(entry) = faust::entry(query, names) {
        return entry.is_function().then(|| (entry.heading(), entry.comment()));
    }
    let index = &query.index;
    let scope = index.scope_at(index.root, query.offset);
    let (&name, modules) = names.split_last().filter(|_| !query.is_faust())?;
    let own = if modules.is_empty() {
        index.find(scope, name)
    } else {
        Some(index.resolved.find(index.module(scope, modules)?, name)?)
    };
    match own {
        Some(own) => Some((index.heading(own).strip_prefix("fn ")?.to_owned(), index.comment(own))),
        None => {
            manual::entries().into_iter().find(|entry| entry.name == name).map(|entry| (entry.signature, entry.text))
        }
    }
}

fn find_signature(query: &Query, names: &[&str]) -> Option<Signature> {
    let (label, comment) = describe_function(query, names)?;
    let inside = tokens(&label, label.find('(')? + 1..label.rfind(')').filter(|&end| Some(end) > label.find('('))?);
    let parameters = between_commas(&inside).into_iter().filter_map(|tokens| {
        let place = (place::width(&label[..tokens.first()?.start]), place::width(&label[..tokens.last()?.end()]));
        Some(Parameter { name: tokens[0].text.to_owned(), place })
    });
    Some(Signature { parameters: parameters.collect(), label, comment })
}

pub fn signature(query: &Query) -> Result<Option<lsp::SignatureHelp>, String> {
    let before = tokens(query.text(), 0..query.offset);
    let found =
        open_call(&before).and_then(|(name, given)| Some((find_signature(query, &name)?, between_commas(given))));
    let Some((Signature { label, comment, parameters }, given)) = found else { return Ok(None) };
    let named = match given.last() {
        Some([name, equals, ..]) if equals.text == "=" => {
            parameters.iter().position(|parameter| parameter.name == name.text)
        }
        _ => None,
    };
    let abilities = query.workspace.abilities;
    let describe = |Parameter { name, place }: &Parameter| lsp::ParameterInformation {
        label: if abilities.has_parameter_offsets { (*place).into() } else { name.clone().into() },
        documentation: None,
    };
    let signature = lsp::SignatureInformation {
        label,
        documentation: Some(abilities.signature_markup.content(&comment).into()),
        parameters: Some(parameters.iter().map(describe).collect()),
        active_parameter: None,
    };
    let active = lsp::ActiveParameter::Int(named.unwrap_or(given.len() - 1) as u32);
    Ok(Some(lsp::SignatureHelp {
        signatures: vec![signature],
        active_signature: Some(0),
        active_parameter: Some(active),
    }))
}

fn is_in_brackets(tokens: &[Token]) -> bool {
    let count = |brackets: [&str; 2]| tokens.iter().filter(|token| brackets.contains(&token.text)).count();
    count(["(", "["]) > count([")", "]"])
}

/// The only words that can stand here, after `with` or as a parameter's type.
fn fixed_words(before: &[Token]) -> Option<Vec<&'static str>> {
    let definition = before.rsplit(|token| matches!(token.text, ";" | "{" | "}")).next()?;
    let texts: Vec<&str> = definition.iter().map(|token| token.text).collect();
    let known: &[OptionEntry] = match texts[..] {
        ["fn", .., "(" | ",", _, ":"] => return Some(Annotation::ALL.iter().map(|annotation| annotation.0).collect()),
        ["import", _] => return Some(vec!["as"]),
        _ if !texts.contains(&"with") || is_in_brackets(definition) => return None,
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

pub fn complete(query: &Query) -> Result<Option<lsp::CompletionResponse>, String> {
    let index = &query.index;
    let text = query.text();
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
        return Ok(Some(Vec::new().into()));
    }
    before.pop_if(|last| gap.is_empty() && matches!(last.kind, TokenKind::Name | TokenKind::Reserved));
    if let Some(words) = fixed_words(&before).filter(|_| !query.is_faust()) {
        let item =
            |word: &str| CompletionItem { label: word.into(), kind: Some(Kind::EnumMember), ..Default::default() };
        return Ok(Some(words.into_iter().map(item).collect::<Vec<_>>().into()));
    }

    let mut items = Vec::new();
    let mut seen = HashSet::new();
    let mut offer = |label: &str, kind: Kind, detail: &str, comment: &str| {
        if seen.insert(label.to_owned()) {
            items.push(CompletionItem {
                label: label.into(),
                kind: Some(kind),
                detail: Some(detail.into()),
                documentation: Some(query.workspace.abilities.completion_markup.content(comment).into()),
                sort_text: Some(format!("{:06}", items.len())),
                ..Default::default()
            });
        }
    };
    let scope = index.scope_at(index.root, query.offset);
    let modules = before.split_last().filter(|(dot, _)| dot.text == ".").map(|(_, rest)| dotted_names(rest));
    if let Some(entries) = faust::entries(query, modules.as_deref().unwrap_or_default()) {
        for entry in entries {
            let kind = if entry.is_function() {
                Kind::Function
            } else if entry.is_environment() {
                Kind::Module
            } else {
                Kind::Variable
            };
            offer(&entry.name, kind, &entry.heading(), &entry.comment());
        }
        return Ok(Some(items.into()));
    }
    for variable in index.visible(modules.as_ref().map_or(scope, |modules| index.module(scope, modules))).take(2000) {
        let kind = match index.resolved.variables[variable].role {
            Role::Function { .. } => Kind::Function,
            Role::Module(_) | Role::Faust(_) => Kind::Module,
            _ => Kind::Variable,
        };
        offer(index.resolved.name(variable), kind, &index.heading(variable), &index.comment(variable));
    }
    if modules.is_some() {
        return Ok(Some(items.into()));
    }
    // A definition that is not closed yet has no scope, but its names can be seen.
    let definition = &before[before.iter().rposition(|token| token.is_unindented && token.text != "}").unwrap_or(0)..];
    let is_open = definition.iter().any(|token| token.text == "{" && token.reach == 0);
    for three in definition.windows(3).filter(|_| is_open).filter(|three| three[1].kind == TokenKind::Name) {
        let is_parameter = matches!(three[0].text, "(" | ",")
            && definition[0].text == "fn"
            && matches!(three[2].text, "," | ")" | ":" | "=");
        if is_parameter
            || three[2].text == "=" && matches!(three[0].text, ";" | "{" | "}" | "state" | "probe" | "param")
        {
            offer(three[1].text, Kind::Variable, "", "");
        }
    }
    let starts_argument = before.last().is_some_and(|last| matches!(last.text, "(" | ","));
    if let Some((name, given)) = open_call(&before).filter(|_| starts_argument)
        && faust::entry(query, &name).is_none()
        && let Some(signature) = find_signature(query, &name)
    {
        let given = between_commas(given);
        let is_named = |argument: &[Token]| argument.get(1).is_some_and(|token| token.text == "=");
        let in_order = given[..given.len() - 1].iter().take_while(|argument| !is_named(argument)).count();
        for Parameter { name, .. } in signature.parameters.iter().skip(in_order) {
            if !given.iter().any(|argument| is_named(argument) && argument[0].text == name) {
                offer(&format!("{name} = "), Kind::Property, &signature.label, "");
            }
        }
    }
    let is_in_voice = index.is_in_voice(scope) || is_open && definition[0].text == "voice";
    for entry in manual::entries().iter().filter(|entry| is_in_voice || entry.topic != manual::IN_A_VOICE) {
        offer(
            entry.name,
            if entry.signature.contains('(') { Kind::Function } else { Kind::Variable },
            &entry.signature,
            &entry.text,
        );
    }
    for word in RESERVED.iter().chain(&["process"]) {
        offer(word, Kind::Keyword, "", "");
    }
    Ok(Some(items.into()))
}
