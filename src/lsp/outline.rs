//! What is said of a whole file: its symbols, the colours of its names, and its format.

use serde_json::{Value, json};
use syntone_compiler::inspect::Meaning;
use syntone_compiler::resolve::{Role, VariableId};
use syntone_compiler::source::Span;

use super::place;
use super::workspace::Query;
use crate::manual;

pub const TOKEN_TYPES: [&str; 5] = ["variable", "function", "parameter", "property", "class"];
pub const TOKEN_MODIFIERS: [&str; 2] = ["declaration", "defaultLibrary"];

pub fn symbols(query: &Query) -> Result<Value, String> {
    let index = &query.index;
    let variable = |id: VariableId| &index.resolved.variables[id];
    let is_shown =
        |&id: &VariableId| variable(id).name.span.file == index.root && !matches!(variable(id).role, Role::Given);
    let mut shown: Vec<VariableId> = index.variables().filter(is_shown).collect();
    shown.sort_by_key(|&id| variable(id).name.span);
    // From the end, so that a definition finds its children on top of the stack.
    let mut done: Vec<(Span, Value)> = Vec::new();
    for id in shown.into_iter().rev() {
        let (extent, mut children) = (variable(id).extent, Vec::new());
        while let Some((_, child)) = done.pop_if(|(inner, _)| *inner != extent && inner.end <= extent.end) {
            children.push(child);
        }
        // The protocol's numbers for a function, a class, a property, an event and a variable.
        let kind = match variable(id).role {
            Role::Function { .. } => 12,
            Role::Voice(..) => 5,
            Role::Param(_) => 7,
            Role::Probe(..) => 24,
            _ => 13,
        };
        let [range, selection] = [extent, variable(id).name.span].map(|span| query.range(span));
        let name = index.resolved.name(id);
        done.push((
            extent,
            json!({"name": name, "kind": kind, "range": range, "selectionRange": selection, "children": children}),
        ));
    }
    Ok(done.into_iter().rev().map(|symbol| symbol.1).collect())
}

pub fn semantic_tokens(query: &Query) -> Result<Value, String> {
    let (index, provided) = (&query.index, manual::entries());
    let (mut data, mut last, mut end) = (Vec::new(), (0, 0), 0);
    let file = index.sources.file(index.root);
    for &(span, meaning) in index.names.iter().filter(|name| name.0.file == index.root) {
        let text = index.sources.text(span);
        let (kind, modifiers) = match meaning {
            Meaning::Variable(id) => {
                let variable = &index.resolved.variables[id];
                let kind = match variable.role {
                    Role::Function { .. } => 1,
                    Role::Given => 2,
                    Role::Param(_) => 3,
                    Role::Voice(..) => 4,
                    _ => 0,
                };
                (
                    kind,
                    usize::from(variable.name.span == span)
                        + 2 * usize::from(index.sources.in_library(variable.name.span)),
                )
            }
            Meaning::Provided => match provided.iter().find(|entry| entry.name == text) {
                Some(entry) => (usize::from(entry.signature.contains('(')), 2),
                None => continue,
            },
        };
        // Counted on from the last name, since a line can be very long.
        let gap = &file.text[end..span.start as usize];
        let (line, column) = match gap.contains(['\r', '\n']) {
            true => place::line_and_column(file, span.start as usize),
            false => (last.0, last.1 + gap.encode_utf16().count()),
        };
        data.extend([
            line - last.0,
            column - if line == last.0 { last.1 } else { 0 },
            text.encode_utf16().count(),
            kind,
            modifiers,
        ]);
        (last, end) = ((line, column), span.start as usize);
    }
    Ok(json!({"data": data}))
}

pub fn format(query: &Query) -> Result<Value, String> {
    let whole = query.range(Span::new(query.index.root, 0, query.text().len()));
    let formatted = syntone_compiler::format::format_what_parses(query.index.root, query.text());
    Ok(Some(formatted)
        .filter(|new| new != query.text())
        .iter()
        .map(|new| json!({"range": whole, "newText": new}))
        .collect())
}
