//! Errors and warnings as you type, and their quick fixes.

use serde_json::{Value, json};
use syntone_compiler::diagnostic::Diagnostic;
use syntone_compiler::parse::tokens::tokens;
use syntone_compiler::source::{FileId, Files, Sources, Span};
use syntone_compiler::{Goal, compile};
use syntone_discovery::budget::Budget;

use super::place;
use super::workspace::{Query, Workspace, library_folder};
use crate::options::DEFAULT_RATE;

/// The parameters of `publishDiagnostics`. A file that is closed has none.
pub fn check(workspace: &Workspace, uri: &str) -> Value {
    let path = place::to_path(uri);
    // The library uses names that are its own, which would be errors in a patch.
    let Some(document) = workspace.document(uri).filter(|_| !path.starts_with(library_folder())) else {
        return json!({"uri": uri, "diagnostics": []});
    };
    let mut compilation = compile(&path, &document.text, workspace, DEFAULT_RATE, Goal::Check);
    let process = compilation.program.as_ref().map(|program| program.stages[0].origin.span);
    let budget = workspace.shows_budget.then(|| Budget::add_to(&mut compilation)).flatten();
    let sources = &compilation.sources;
    let shown = compilation.diagnostics.iter().filter(|found| found.is_error() || found.span.file == FileId::default());
    let mut diagnostics: Vec<Value> = shown.map(|diagnostic| convert(diagnostic, sources, workspace)).collect();
    diagnostics.extend(budget.zip(process).map(|(budget, span)| {
        let message = format!("On the Discovery board:\n{budget}");
        json!({"range": place::range(sources, span), "severity": 3, "source": "syntone", "message": message})
    }));
    json!({"uri": uri, "version": document.version, "diagnostics": diagnostics})
}

/// For a fault in another file: the call in this one that leads there, or else the import.
fn nearest_place(diagnostic: &Diagnostic, sources: &Sources, workspace: &Workspace) -> Span {
    let (root, mut spans) = (FileId::default(), diagnostic.related.iter().map(|related| related.0));
    spans.find(|span| span.file == root).unwrap_or_else(|| {
        let (text, faulty) = (&sources.file(root).text, workspace.identity(&sources.file(diagnostic.span.file).path));
        let tokens = tokens(text, 0..text.len());
        let mut imports = tokens.windows(2).filter(|pair| pair[0].text == "import").map(|pair| pair[1]);
        let direct = imports
            .clone()
            .find(|name| workspace.identity(&sources.beside(root, name.text.trim_matches('"'))) == faulty);
        direct.or(imports.next()).map_or(Span::default(), |name| Span::new(root, name.start, name.end()))
    })
}

fn convert(diagnostic: &Diagnostic, sources: &Sources, workspace: &Workspace) -> Value {
    let is_here = diagnostic.span.file == FileId::default();
    let (mut message, mut related) = (diagnostic.message.clone(), diagnostic.related.clone());
    if !is_here {
        let name = sources.file(diagnostic.span.file).path.file_name().unwrap_or_default();
        related.insert(0, (diagnostic.span, message.clone()));
        message = format!("in {}: {message}", name.display());
    }
    message.extend(diagnostic.label.iter().map(|label| format!("\n{label}")));
    message.extend(diagnostic.help.iter().map(|help| format!("\nhelp: {help}")));
    let related =
        related.iter().map(|(span, note)| json!({"location": workspace.location(sources, *span), "message": note}));
    let fix = diagnostic.fix.as_ref().filter(|_| is_here).map(|(span, new)| {
        let title = match (sources.quote(*span, "this"), new.trim()) {
            ("", new) => format!("Insert `{new}`"),
            (old, "") => format!("Remove `{old}`"),
            (old, new) => format!("Replace `{old}` with `{new}`"),
        };
        json!({"title": title, "edit": {"range": place::range(sources, *span), "newText": new}})
    });
    json!({
        "range": place::range(sources, if is_here { diagnostic.span } else { nearest_place(diagnostic, sources, workspace) }),
        "severity": if diagnostic.is_error() { 1 } else { 2 },
        "code": diagnostic.code.name(),
        "source": "syntone",
        "message": message,
        "relatedInformation": related.collect::<Vec<Value>>(),
        "data": fix,
    })
}

/// Worked out afresh, since not every editor hands a diagnostic's data back.
pub fn quick_fixes(query: &Query) -> Result<Value, String> {
    let uri = query.params["textDocument"]["uri"].as_str().unwrap_or_default();
    let lines = |range: &Value| ["start", "end"].map(|end| range[end]["line"].as_u64());
    let ([first, last], published) = (lines(&query.params["range"]), check(query.workspace, uri));
    let is_near = |found: &&Value| lines(&found["range"])[0] <= last && lines(&found["range"])[1] >= first;
    let fixable = published["diagnostics"].as_array().into_iter().flatten().filter(|found| found["data"].is_object());
    let action = |found: &Value| {
        let edit = json!({"changes": {uri: [found["data"]["edit"]]}});
        json!({"title": found["data"]["title"], "kind": "quickfix", "isPreferred": true, "diagnostics": [found], "edit": edit})
    };
    Ok(fixable.filter(is_near).map(action).collect())
}
