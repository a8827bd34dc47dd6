//! Hover, definition, references and rename.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use serde_json::{Value, json};
use syntone_compiler::inspect::{Index, Meaning};
use syntone_compiler::parse::tokens::{Token, TokenKind, tokens};
use syntone_compiler::resolve::{Role, VariableId, library};
use syntone_compiler::source::{Files, Sources, Span};

use super::place;
use super::workspace::{Query, Workspace};
use crate::manual;
use crate::options::DEFAULT_RATE;

/// The name under the cursor, and its variable if the user has defined it.
fn own_variable(query: &Query) -> Option<(Span, Option<VariableId>)> {
    let (index, (span, meaning)) = (&query.index, query.index.name_at(query.offset)?);
    Some(match meaning {
        Meaning::Variable(id) if !index.sources.in_library(index.resolved.variables[id].name.span) => (span, Some(id)),
        _ => (span, None),
    })
}

pub fn hover(query: &Query) -> Result<Value, String> {
    let (index, named) = (&query.index, own_variable(query));
    let variable = named.and_then(|named| named.1);
    let is_argument = |id: VariableId| matches!(index.resolved.variables[id].role, Role::Given);
    let about = match (named, index.name_at(query.offset)) {
        (Some((_, Some(own))), _) => Some((index.heading(own), index.comment(own))),
        (_, Some((_, Meaning::Variable(id)))) if is_argument(id) => None,
        (Some((span, _)), _) => {
            let entry = manual::entries().into_iter().find(|entry| entry.name == index.sources.text(span));
            entry.map(|entry| (entry.signature, entry.text))
        }
        _ => None,
    };
    let text = index.delay_at(query.offset).or(variable.map(|id| index.resolved.variables[id].extent));
    let facts = if text.is_some() { index.facts(variable, text, query.workspace, DEFAULT_RATE) } else { Vec::new() };
    let (heading, comment) =
        about.map(|(heading, comment)| (format!("```syn\n{heading}\n```"), comment)).unwrap_or_default();
    let facts: String = facts.iter().map(|fact| format!("- {fact}\n")).collect();
    let parts: Vec<&str> =
        [&heading, &facts, &comment].map(|part| part.trim()).into_iter().filter(|part| !part.is_empty()).collect();
    let contents = json!({"kind": "markdown", "value": parts.join("\n\n")});
    Ok(match named {
        _ if parts.is_empty() => Value::Null,
        Some((span, _)) => json!({"contents": contents, "range": query.range(span)}),
        None => json!({"contents": contents}),
    })
}

pub fn definition(query: &Query) -> Result<Value, String> {
    let (index, workspace) = (&query.index, query.workspace);
    let mut sources = Sources::default();
    let found = match index.name_at(query.offset) {
        Some((_, Meaning::Variable(id))) => {
            Some(workspace.location(&index.sources, index.resolved.variables[id].name.span))
        }
        Some((span, Meaning::Provided)) => {
            library::entries().into_iter().find(|entry| entry.name == index.sources.text(span)).map(|entry| {
                let ((name, text), start) = (syntone_stdlib::FILES[entry.topic], entry.range.start + "fn ".len());
                let file = sources.add(format!("{name}.syn").into(), text, true);
                workspace.location(&sources, Span::new(file, start, start + entry.name.len()))
            })
        }
        None => {
            let tokens = tokens(query.text(), 0..query.text().len());
            let is_here =
                |pair: &&[Token]| pair[0].text == "import" && (pair[1].start..pair[1].end()).contains(&query.offset);
            tokens.windows(2).find(is_here).map(|pair| {
                let file = sources.add(index.sources.beside(index.root, pair[1].text.trim_matches('"')), "", false);
                workspace.location(&sources, Span::new(file, 0, 0))
            })
        }
    };
    Ok(found.into())
}

/// A definition's file and offset, which are the same from whichever patch it is seen.
fn identity(index: &Index, span: Span, workspace: &Workspace) -> (PathBuf, u32) {
    (workspace.identity(&index.sources.file(span.file).path), span.start)
}

/// Every patch that can see a variable, with the places where it is named.
fn uses(query: &Query, variable: VariableId) -> Vec<(Index, Vec<Span>)> {
    let (workspace, own) = (query.workspace, &query.index.sources.file(query.index.root).path);
    let defined = query.index.resolved.variables[variable].name.span;
    let wanted = identity(&query.index, defined, workspace);
    let search = |path: PathBuf| {
        let text =
            workspace.text(&path).ok().filter(|text| text.contains("import") || path == workspace.identity(own))?;
        let index = Index::new(&path, &text, workspace);
        let is_same = |&id: &VariableId| {
            let span = index.resolved.variables[id].name.span;
            span.start == wanted.1 && identity(&index, span, workspace).0 == wanted.0
        };
        let meaning = Meaning::Variable(index.variables().find(is_same)?);
        let spans = index.names.iter().filter(|name| name.1 == meaning).map(|name| name.0).collect();
        Some((index, spans))
    };
    let paths: BTreeSet<PathBuf> = workspace.patches(own).into_iter().chain([workspace.identity(own)]).collect();
    paths.into_iter().filter_map(search).collect()
}

/// Each place once, with an index that has its text.
fn places<'a>(uses: &'a [(Index, Vec<Span>)], workspace: &Workspace) -> BTreeMap<(PathBuf, u32), (&'a Index, Span)> {
    let all = uses.iter().flat_map(|(index, spans)| spans.iter().map(move |&span| (index, span)));
    all.map(|(index, span)| (identity(index, span, workspace), (index, span))).collect()
}

pub fn references(query: &Query) -> Result<Value, String> {
    let (index, workspace) = (&query.index, query.workspace);
    let (uses, variable) = match index.name_at(query.offset) {
        Some((_, Meaning::Variable(variable))) => (uses(query, variable), variable),
        Some((span, provided)) => {
            let alike = index
                .names
                .iter()
                .filter(|name| name.1 == provided && index.sources.text(name.0) == index.sources.text(span));
            return Ok(alike.map(|name| workspace.location(&index.sources, name.0)).collect());
        }
        None => return Ok(Value::Null),
    };
    let mut places = places(&uses, workspace);
    if query.params["context"]["includeDeclaration"] == false {
        places.remove(&identity(index, index.resolved.variables[variable].name.span, workspace));
    }
    Ok(places.into_values().map(|(index, span)| workspace.location(&index.sources, span)).collect())
}

fn renamable(query: &Query) -> Result<(Span, VariableId), String> {
    let (span, variable) = own_variable(query).ok_or("there is no name here")?;
    let name = query.index.sources.text(span);
    let variable = variable.filter(|&id| Some(id) != query.index.resolved.process && name != "done");
    Ok((span, variable.ok_or(format!("`{name}` is Syntone's own name, so it cannot be renamed"))?))
}

pub fn prepare_rename(query: &Query) -> Result<Value, String> {
    Ok(query.range(renamable(query)?.0))
}

pub fn rename(query: &Query) -> Result<Value, String> {
    let (workspace, name) = (query.workspace, query.params["newName"].as_str().unwrap_or_default());
    if !matches!(tokens(name, 0..name.len())[..], [token] if token.kind == TokenKind::Name && token.text == name) {
        return Err(format!("`{name}` cannot be a name"));
    }
    let variable = renamable(query)?.1;
    let (uses, old) = (uses(query, variable), query.index.resolved.name(variable));
    if matches!(query.index.resolved.variables[variable].role, Role::Given)
        && uses.iter().any(|(index, _)| index.has_loose_argument(old))
    {
        return Err(format!("`{old} = ...` is given to a function under another name, so it cannot be renamed safely"));
    }
    let (mut changes, mut texts) = (BTreeMap::<String, Vec<Value>>::new(), BTreeMap::<PathBuf, String>::new());
    for ((path, _), (index, span)) in places(&uses, workspace).into_iter().rev() {
        let file = index.sources.file(span.file);
        texts.entry(path).or_insert_with(|| file.text.to_string()).replace_range(span.range(), name);
        changes
            .entry(workspace.uri(file))
            .or_default()
            .push(json!({"range": place::range(&index.sources, span), "newText": name}));
    }
    // The patches are bound again with the new name, and every name must mean what it did.
    let mut after = workspace.clone();
    texts.iter().for_each(|(path, text)| after.replace(path, text));
    let is_unchanged = |old: &Index| {
        let path: &Path = &old.sources.file(old.root).path;
        let new = Index::new(path, &after.text(path).unwrap_or_default(), &after);
        new.errors <= old.errors
            && new.resolved.process == old.resolved.process
            && new.names.iter().map(|name| name.1).eq(old.names.iter().map(|name| name.1))
    };
    if name == "done" || !uses.iter().all(|(index, _)| is_unchanged(index)) {
        return Err(format!("`{name}` already means something here, so the patch would change"));
    }
    Ok(json!({"changes": changes}))
}
