//! Renames a variable in every patch that can see it, unless that would change what one of them means.

use std::collections::{BTreeMap, HashMap};
use std::path::{Path, PathBuf};

use gen_lsp_types::{PrepareRenameResult, TextEdit, Uri, WorkspaceEdit};
use syntone_compiler::parse::tokens::{TokenKind, tokens};
use syntone_compiler::resolve::{Role, VariableId};
use syntone_compiler::source::{Files, Span};
use syntone_compiler::tools::index::Index;

use crate::navigation::{own_variable, places, uses};
use crate::place;
use crate::query::Query;

fn renamable(query: &Query) -> Result<(Span, VariableId), String> {
    let (span, variable) = own_variable(query).ok_or("there is no name here")?;
    let name = query.index.sources.text(span);
    let variable = variable.filter(|&id| Some(id) != query.index.resolved.process && name != "done");
    Ok((span, variable.ok_or(format!("`{name}` is Syntone's own name, so it cannot be renamed"))?))
}

pub fn prepare(query: &Query) -> Result<Option<PrepareRenameResult>, String> {
    let (span, _) = renamable(query)?;
    Ok(Some(query.range(span).into()))
}

pub fn rename(query: &Query) -> Result<Option<WorkspaceEdit>, String> {
    let workspace = query.workspace;
    let name = query.params.new_name.as_str();
    if !matches!(tokens(name, 0..name.len())[..], [token] if token.kind == TokenKind::Name && token.text == name) {
        return Err(format!("`{name}` cannot be a name"));
    }
    let variable = renamable(query)?.1;
    let uses = uses(query, variable);
    let old = query.index.resolved.name(variable);
    if matches!(query.index.resolved.variables[variable].role, Role::Given)
        && uses.iter().any(|(index, _)| index.has_loose_argument(old))
    {
        return Err(format!("`{old} = ...` is given to a function under another name, so it cannot be renamed safely"));
    }
    let mut changes = HashMap::<Uri, Vec<TextEdit>>::new();
    let mut texts = BTreeMap::<PathBuf, String>::new();
    for ((path, _), (index, span)) in places(&uses, workspace).into_iter().rev() {
        let file = index.sources.file(span.file);
        texts.entry(path).or_insert_with(|| file.text.to_string()).replace_range(span.range(), name);
        changes
            .entry(workspace.uri(file))
            .or_default()
            .push(TextEdit { range: place::range(&index.sources, span), new_text: name.into() });
    }
    // The patches are bound again with the new name, and every name must mean what it did.
    let mut after = workspace.clone();
    for (path, text) in texts.iter() {
        after.replace(path, text);
    }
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
    Ok(Some(WorkspaceEdit { changes: Some(changes), ..Default::default() }))
}
