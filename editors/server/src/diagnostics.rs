//! Errors and warnings as you type, and their quick fixes.

use gen_lsp_types::{self as lsp, DiagnosticSeverity, TextEdit, Uri};
use syntone_compiler::diagnostic::Diagnostic;
use syntone_compiler::parse::tokens::{TokenKind, tokens};
use syntone_compiler::source::{FileId, Files, Sources, Span};
use syntone_compiler::{Options, compile};

use crate::query::Query;
use crate::workspace::Workspace;
use crate::{SAMPLE_RATE, place};

const SOURCE: &str = "syntone";

pub struct Found {
    pub diagnostic: lsp::Diagnostic,
    fix: Option<Fix>,
}

struct Fix {
    title: String,
    edit: TextEdit,
}

/// A file that is closed has none.
pub fn check(workspace: &Workspace, uri: &Uri) -> Vec<Found> {
    let path = place::to_path(uri);
    // The library uses names that are its own, which would be errors in a patch.
    let is_library = path.starts_with(workspace.host.library_folder());
    let Some(document) = workspace.document(uri).filter(|_| !is_library) else { return Vec::new() };
    let mut compilation = compile(&path, &document.text, workspace, Options::new(SAMPLE_RATE, workspace.host.goal()));
    let process = compilation.program.as_ref().map(|program| program.stages[0].origin.span);
    let budget = if workspace.shows_budget { workspace.host.budget(&mut compilation) } else { None };
    let sources = &compilation.sources;
    let shown = compilation.diagnostics.iter().filter(|found| found.is_error() || found.span.file == FileId::default());
    let mut found: Vec<Found> = shown.map(|diagnostic| convert(diagnostic, sources, workspace)).collect();
    if let Some((budget, span)) = budget.zip(process) {
        let diagnostic = lsp::Diagnostic {
            range: place::range(sources, span),
            severity: Some(DiagnosticSeverity::Information),
            source: Some(SOURCE.into()),
            message: format!("On the Discovery board:\n{budget}").into(),
            ..Default::default()
        };
        found.push(Found { diagnostic, fix: None });
    }
    found
}

/// For a fault in another file: the call in this one that leads there, or else the import.
fn nearest_place(diagnostic: &Diagnostic, sources: &Sources, workspace: &Workspace) -> Span {
    let root = FileId::default();
    let mut spans = diagnostic.related.iter().map(|related| related.0);
    spans.find(|span| span.file == root).unwrap_or_else(|| {
        let text = &sources.file(root).text;
        let faulty = workspace.identity(&sources.file(diagnostic.span.file).path);
        let tokens = tokens(text, 0..text.len());
        let mut imports = tokens.iter().filter(|token| token.kind == TokenKind::Text);
        let direct = imports
            .clone()
            .find(|name| workspace.identity(&sources.beside(root, name.text.trim_matches('"'))) == faulty);
        direct.or(imports.next()).map_or(Span::default(), |name| Span::new(root, name.start, name.end()))
    })
}

fn convert(diagnostic: &Diagnostic, sources: &Sources, workspace: &Workspace) -> Found {
    let is_here = diagnostic.span.file == FileId::default();
    let mut message = diagnostic.message.clone();
    let mut related = diagnostic.related.clone();
    if !is_here {
        let name = sources.file(diagnostic.span.file).path.file_name().unwrap_or_default();
        related.insert(0, (diagnostic.span, message.clone()));
        message = format!("in {}: {message}", name.display());
    }
    message.extend(diagnostic.label.iter().map(|label| format!("\n{label}")));
    message.extend(diagnostic.help.iter().map(|help| format!("\nhelp: {help}")));
    let related = related.into_iter().map(|(span, message)| lsp::DiagnosticRelatedInformation {
        location: workspace.location(sources, span),
        message,
    });
    let fix = diagnostic.fix.as_ref().filter(|_| is_here).map(|(span, new)| {
        let title = match (sources.quote(*span, "this"), new.trim()) {
            ("", new) => format!("Insert `{new}`"),
            (old, "") => format!("Remove `{old}`"),
            (old, new) => format!("Replace `{old}` with `{new}`"),
        };
        Fix { title, edit: TextEdit { range: place::range(sources, *span), new_text: new.clone() } }
    });
    let span = if is_here { diagnostic.span } else { nearest_place(diagnostic, sources, workspace) };
    let diagnostic = lsp::Diagnostic {
        range: place::range(sources, span),
        severity: Some(if diagnostic.is_error() { DiagnosticSeverity::Error } else { DiagnosticSeverity::Warning }),
        code: Some(lsp::Code::String(diagnostic.code.name().into())),
        source: Some(SOURCE.into()),
        message: message.into(),
        related_information: workspace.abilities.has_related_places.then(|| related.collect()),
        ..Default::default()
    };
    Found { diagnostic, fix }
}

/// Worked out afresh, since not every editor hands a diagnostic's data back.
pub fn quick_fixes(query: &Query) -> Result<Option<Vec<lsp::CodeActionResponse>>, String> {
    let uri = &query.params.text_document.uri;
    let Some(asked) = query.params.range.filter(|_| query.workspace.abilities.has_quick_fixes) else { return Ok(None) };
    let mut actions = Vec::new();
    for Found { diagnostic, fix } in check(query.workspace, uri) {
        let is_near = diagnostic.range.start.line <= asked.end.line && diagnostic.range.end.line >= asked.start.line;
        let Some(Fix { title, edit }) = fix.filter(|_| is_near) else { continue };
        let action = lsp::CodeAction {
            title,
            kind: Some(lsp::CodeActionKind::QuickFix),
            is_preferred: Some(true),
            diagnostics: Some(vec![diagnostic]),
            edit: Some(lsp::WorkspaceEdit { changes: Some([(uri.clone(), vec![edit])].into()), ..Default::default() }),
            ..Default::default()
        };
        actions.push(action.into());
    }
    Ok(Some(actions))
}
