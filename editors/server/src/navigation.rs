//! Hover, definition and references.

use std::collections::BTreeMap;
use std::path::PathBuf;

use gen_lsp_types::{Definition, DefinitionResponse, Hover, Location};
use syntone_compiler::parse::tokens::{Token, tokens};
use syntone_compiler::resolve::{Role, VariableId, library};
use syntone_compiler::source::{Files, Sources, Span};
use syntone_compiler::tools::index::{Index, Meaning};
use syntone_compiler::tools::manual;

use crate::query::Query;
use crate::workspace::Workspace;
use crate::{SAMPLE_RATE, faust};

/// The name under the cursor, and its variable if the user has defined it.
pub fn own_variable(query: &Query) -> Option<(Span, Option<VariableId>)> {
    let index = &query.index;
    let (span, meaning) = query.index.name_at(query.offset)?;
    Some(match meaning {
        Meaning::Variable(id) if !index.sources.in_library(index.resolved.variables[id].name.span) => (span, Some(id)),
        _ => (span, None),
    })
}

pub fn hover(query: &Query) -> Result<Option<Hover>, String> {
    if let Some((span, entry)) = faust::entry_at_cursor(query) {
        let text = format!("```faust\n{}\n```\n\n{}", entry.heading(), entry.comment());
        let contents = query.workspace.abilities.hover_markup.content(text.trim());
        return Ok(Some(Hover { contents: contents.into(), range: Some(query.range(span)) }));
    }
    let index = &query.index;
    let named = own_variable(query);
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
    let facts = if text.is_some() { index.facts(variable, text, query.workspace, SAMPLE_RATE) } else { Vec::new() };
    let (heading, comment) =
        about.map(|(heading, comment)| (format!("```syn\n{heading}\n```"), comment)).unwrap_or_default();
    let facts: String = facts.iter().map(|fact| format!("- {fact}\n")).collect();
    let parts: Vec<&str> =
        [&heading, &facts, &comment].map(|part| part.trim()).into_iter().filter(|part| !part.is_empty()).collect();
    let contents = query.workspace.abilities.hover_markup.content(&parts.join("\n\n"));
    let hover = Hover { contents: contents.into(), range: named.map(|(span, _)| query.range(span)) };
    Ok(Some(hover).filter(|_| !parts.is_empty()))
}

pub fn definition(query: &Query) -> Result<Option<DefinitionResponse>, String> {
    let index = &query.index;
    let workspace = query.workspace;
    let sources = Sources::default();
    let found = match index.name_at(query.offset) {
        Some((_, Meaning::Variable(id))) => {
            Some(workspace.location(&index.sources, index.resolved.variables[id].name.span))
        }
        Some((span, Meaning::Provided)) => {
            library::entries().into_iter().find(|entry| entry.name == index.sources.text(span)).map(|entry| {
                let (name, text) = syntone_stdlib::FILES[entry.topic];
                let start = entry.range.start + "fn ".len();
                let file = sources.add(format!("{name}.syn").into(), text, true);
                workspace.location(&sources, Span::new(file, start, start + entry.name.len()))
            })
        }
        None if let Some((_, entry)) = faust::entry_at_cursor(query) => {
            Some(workspace.location(&index.sources, entry.span))
        }
        None => {
            let tokens = tokens(query.text(), 0..query.text().len());
            let is_here =
                |pair: &&[Token]| pair[0].text == "import" && (pair[1].start..pair[1].end()).contains(&query.offset);
            tokens.windows(2).find(is_here).map(|pair| {
                let written = pair[1].text.trim_matches('"');
                let installed = index.sources.all().find(|file| file.in_library && file.path.ends_with(written));
                let path =
                    installed.map_or_else(|| index.sources.beside(index.root, written), |file| file.path.clone());
                let file = sources.add(path, "", false);
                workspace.location(&sources, Span::new(file, 0, 0))
            })
        }
    };
    Ok(found.map(|location| Definition::Location(location).into()))
}

/// A definition's file and offset, which are the same from whichever patch it is seen.
fn identity(index: &Index, span: Span, workspace: &Workspace) -> (PathBuf, u32) {
    (workspace.identity(&index.sources.file(span.file).path), span.start)
}

/// Every patch that can see a variable, with the places where it is named.
pub fn uses(query: &Query, variable: VariableId) -> Vec<(Index, Vec<Span>)> {
    let workspace = query.workspace;
    let own = &query.index.sources.file(query.index.root).path;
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
        // Each `import ... as` of its file has a copy of it.
        let copies: Vec<Meaning> = index.variables().filter(is_same).map(Meaning::Variable).collect();
        let spans = index.names.iter().filter(|name| copies.contains(&name.1)).map(|name| name.0).collect();
        (!copies.is_empty()).then_some((index, spans))
    };
    workspace.patches_around(&[own, &wanted.0]).into_iter().filter_map(search).collect()
}

/// Each place once, with an index that has its text.
pub fn places<'a>(
    uses: &'a [(Index, Vec<Span>)],
    workspace: &Workspace,
) -> BTreeMap<(PathBuf, u32), (&'a Index, Span)> {
    let all = uses.iter().flat_map(|(index, spans)| spans.iter().map(move |&span| (index, span)));
    all.map(|(index, span)| (identity(index, span, workspace), (index, span))).collect()
}

pub fn references(query: &Query) -> Result<Option<Vec<Location>>, String> {
    let index = &query.index;
    let workspace = query.workspace;
    let (uses, variable) = match index.name_at(query.offset) {
        Some((_, Meaning::Variable(variable))) => (uses(query, variable), variable),
        Some((span, provided)) => {
            let alike = index
                .names
                .iter()
                .filter(|name| name.1 == provided && index.sources.text(name.0) == index.sources.text(span));
            return Ok(Some(alike.map(|name| workspace.location(&index.sources, name.0)).collect()));
        }
        None => return Ok(None),
    };
    let mut places = places(&uses, workspace);
    if query.params.context.as_ref().is_some_and(|context| context.include_declaration == Some(false)) {
        places.remove(&identity(index, index.resolved.variables[variable].name.span, workspace));
    }
    Ok(Some(places.into_values().map(|(index, span)| workspace.location(&index.sources, span)).collect()))
}
