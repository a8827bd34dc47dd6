//! What is said of a whole file: its symbols, the colours of its names, and its format.

use gen_lsp_types::{
    BaseSymbolInformation, DocumentSymbol, DocumentSymbolResponse, Location, Position, SemanticToken, SemanticTokens,
    SemanticTokensLegend, SymbolInformation, SymbolKind, TextEdit, Uri,
};
use syntone_compiler::resolve::{Role, VariableId};
use syntone_compiler::source::Span;
use syntone_compiler::tools::format::format_what_parses;
use syntone_compiler::tools::index::{Index, Meaning};
use syntone_compiler::tools::manual::{self, Entry};

use crate::place;
use crate::query::Query;

/// In the order of the legend.
#[derive(Clone, Copy)]
enum TokenType {
    Variable,
    Function,
    Parameter,
    Property,
    Class,
    Namespace,
}

// The bits of the legend's modifiers.
const DECLARATION: u32 = 1;
const DEFAULT_LIBRARY: u32 = 2;

pub fn legend() -> SemanticTokensLegend {
    SemanticTokensLegend {
        token_types: ["variable", "function", "parameter", "property", "class", "namespace"].map(Into::into).into(),
        token_modifiers: ["declaration", "defaultLibrary"].map(Into::into).into(),
    }
}

pub fn symbols(query: &Query) -> Result<Option<DocumentSymbolResponse>, String> {
    let index = &query.index;
    let variable = |id: VariableId| &index.resolved.variables[id];
    let is_shown =
        |&id: &VariableId| variable(id).name.span.file == index.root && !matches!(variable(id).role, Role::Given);
    let mut shown: Vec<VariableId> = index.variables().filter(is_shown).collect();
    shown.sort_by_key(|&id| variable(id).name.span);
    // From the end, so that a definition finds its children on top of the stack.
    let mut done: Vec<(Span, DocumentSymbol)> = Vec::new();
    for id in shown.into_iter().rev() {
        let extent = variable(id).extent;
        let mut children = Vec::new();
        while let Some((_, child)) = done.pop_if(|(inner, _)| *inner != extent && inner.end <= extent.end) {
            children.push(child);
        }
        let kind = match variable(id).role {
            Role::Function { .. } => SymbolKind::Function,
            Role::Voice(..) => SymbolKind::Class,
            Role::Module(_) | Role::Faust(_) => SymbolKind::Module,
            Role::Param(_) => SymbolKind::Property,
            Role::Probe(..) => SymbolKind::Event,
            _ => SymbolKind::Variable,
        };
        #[allow(deprecated, reason = "the struct has no default")]
        let symbol = DocumentSymbol {
            name: index.resolved.name(id).into(),
            kind,
            range: query.range(extent),
            selection_range: query.range(variable(id).name.span),
            children: Some(children),
            detail: None,
            tags: None,
            deprecated: None,
        };
        done.push((extent, symbol));
    }
    let nested: Vec<DocumentSymbol> = done.into_iter().rev().map(|(_, symbol)| symbol).collect();
    if query.workspace.abilities.has_nested_symbols {
        return Ok(Some(nested.into()));
    }
    Ok(Some(flatten(nested, &query.params.text_document.uri).into()))
}

fn flatten(nested: Vec<DocumentSymbol>, uri: &Uri) -> Vec<SymbolInformation> {
    let mut flat = Vec::new();
    let mut waiting: Vec<_> = nested.into_iter().rev().map(|symbol| (symbol, None)).collect();
    while let Some((DocumentSymbol { name, kind, range, children, .. }, container_name)) = waiting.pop() {
        waiting.extend(children.into_iter().flatten().rev().map(|child| (child, Some(name.clone()))));
        let symbol = BaseSymbolInformation { name, kind, tags: None, container_name };
        flat.push(SymbolInformation::new(None, Location { uri: uri.clone(), range }, symbol));
    }
    flat
}

/// A name's type, and the bits of its modifiers.
fn classify(index: &Index, span: Span, meaning: Meaning, provided: &[Entry]) -> Option<(TokenType, u32)> {
    let Meaning::Variable(id) = meaning else {
        let entry = provided.iter().find(|entry| entry.name == index.sources.text(span))?;
        let ty = if entry.signature.contains('(') { TokenType::Function } else { TokenType::Variable };
        return Some((ty, DEFAULT_LIBRARY));
    };
    let variable = &index.resolved.variables[id];
    let ty = match variable.role {
        Role::Function { .. } => TokenType::Function,
        Role::Given => TokenType::Parameter,
        Role::Param(_) => TokenType::Property,
        Role::Voice(..) => TokenType::Class,
        Role::Module(_) | Role::Faust(_) => TokenType::Namespace,
        _ => TokenType::Variable,
    };
    let declaration = if variable.name.span == span { DECLARATION } else { 0 };
    let library = if index.sources.in_library(variable.name.span) { DEFAULT_LIBRARY } else { 0 };
    Some((ty, declaration | library))
}

pub fn semantic_tokens(query: &Query) -> Result<Option<SemanticTokens>, String> {
    let index = &query.index;
    let file = index.sources.file(index.root);
    let provided = manual::entries();
    let mut data = Vec::new();
    let mut last = Position::default();
    let mut last_offset = 0;
    for &(span, meaning) in index.names.iter().filter(|(span, _)| span.file == index.root) {
        let Some((ty, modifiers)) = classify(index, span, meaning, &provided) else { continue };
        // Counted on from the last name, since a line can be very long.
        let gap = &file.text[last_offset..span.start as usize];
        let here = if gap.contains(['\r', '\n']) {
            place::position(file, span.start)
        } else {
            Position { character: last.character + place::width(gap), ..last }
        };
        data.push(SemanticToken {
            delta_line: here.line - last.line,
            delta_start: if here.line == last.line { here.character - last.character } else { here.character },
            length: place::width(index.sources.text(span)),
            token_type: ty as u32,
            token_modifiers_bitset: modifiers,
        });
        last = here;
        last_offset = span.start as usize;
    }
    Ok(Some(SemanticTokens { result_id: None, data }))
}

pub fn format(query: &Query) -> Result<Option<Vec<TextEdit>>, String> {
    if query.is_faust() {
        return Ok(None);
    }
    let new_text = format_what_parses(query.index.root, query.text());
    if new_text == query.text() {
        return Ok(Some(Vec::new()));
    }
    let range = query.range(Span::new(query.index.root, 0, query.text().len()));
    Ok(Some(vec![TextEdit { range, new_text }]))
}
