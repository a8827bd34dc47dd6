//! The error for a patch with no `process`.

use super::{Resolved, Role};
use crate::diagnostic::{Code, Diagnostic, Diagnostics, nearest};
use crate::source::{FileId, Span};

impl Resolved {
    /// A file that may be a library needs none, unless it has one that is only misspelled.
    pub(crate) fn check_process(&self, file: FileId, text: &str, may_be_library: bool, diagnostics: &mut Diagnostics) {
        let is_wanted = if may_be_library {
            self.root_variables().iter().any(|&id| is_slip_for_process(self.name(id)))
        } else {
            !diagnostics.has_errors()
        };
        if is_wanted && self.process.is_none() {
            diagnostics.push(missing_process(self, file, text));
        }
    }
}

/// A longer name, such as `process2`, may well be meant.
fn is_slip_for_process(name: &str) -> bool {
    name.len() <= "process".len() && strsim::osa_distance(&name.to_lowercase(), "process") <= 1
}

fn missing_process(resolved: &Resolved, file: FileId, text: &str) -> Diagnostic {
    let variables = || resolved.root_variables().iter().map(|&id| (resolved.name(id), &resolved.variables[id]));
    let missing = |span: Span| {
        Diagnostic::new(Code::MissingProcess, span, "this patch has no `process`, so there is nothing to hear")
    };
    if let Some((at, separator)) = text.match_indices(['\u{85}', '\u{2028}', '\u{2029}']).next() {
        let help = "this separator does not end a `//` comment; save the file with ordinary line endings";
        return missing(Span::new(file, at, at + separator.len())).help(help);
    }
    if let Some((_, slip)) = variables().find(|(name, _)| nearest(name, ["process"]).is_some()) {
        return missing(slip.name.span).help("did you mean `process`?").fix(slip.name.span, "process");
    }
    match variables().rfind(|(_, variable)| matches!(variable.role, Role::Voice(..) | Role::Value(_))) {
        Some((name, last)) => missing(last.name.span).help(format!("say what the sound is, as in `process = {name};`")),
        None => missing(Span::new(file, 0, 0)).help("say what the sound is, as in `process = 0.2 * sine(440hz);`"),
    }
}
