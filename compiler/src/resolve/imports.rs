//! Reads the user's files and the library's functions.

use super::{Resolver, ScopeId, ScopeKind, VariableId};
use crate::diagnostic::{Code, Diagnostic};
use crate::limits;
use crate::parse::ast::{DefinitionKind, ExprId, ExprKind};
use crate::parse::parse;
use crate::source::{FileId, Span};

impl Resolver<'_> {
    pub(super) fn read_file(&mut self, file: FileId) -> ScopeId {
        let scope = self.open_scope(ScopeKind::File, None);
        let text = self.sources.file(file).text.clone();
        if text.len() > limits::SOURCE_BYTES {
            self.diagnostics.push(limits::too_long(Span::new(file, 0, 0)));
            self.resolved.scopes[scope].is_incomplete = true;
            return scope;
        }
        let identity = self.files.identity(&self.sources.file(file).path);
        self.imported.insert(identity.clone(), None);
        let definitions = parse(file, &text, 0..text.len(), &mut self.resolved.ast, self.diagnostics);
        for &definition in &definitions {
            if let DefinitionKind::Import(path) = self.resolved.ast.definitions[definition].kind {
                match limits::with_stack(|| self.import(path)) {
                    Some(imported) => self.bring_in(imported, scope, self.resolved.ast.span(path)),
                    None => self.resolved.scopes[scope].is_incomplete = true,
                }
            }
        }
        self.declare_all(&definitions, scope);
        self.imported.insert(identity, Some(scope));
        scope
    }

    fn import(&mut self, path: ExprId) -> Option<ScopeId> {
        let span = self.resolved.ast.span(path);
        let ExprKind::Text(written) = self.resolved.ast.exprs[path].kind.clone() else { return None };
        let path = self.sources.beside(span.file, &written);
        let fault = match self.imported.get(&self.files.identity(&path)) {
            Some(&Some(scope)) => return Some(scope),
            Some(None) => {
                Diagnostic::new(Code::ImportCycle, span, format!("importing \"{written}\" leads back to this file"))
                    .help("move what the files share into one that imports neither")
            }
            None => match self.files.text(&path) {
                Ok(text) => {
                    let file = self.sources.add(path, &text, false);
                    return Some(self.read_file(file));
                }
                Err(reason) => {
                    Diagnostic::new(Code::UnreadableFile, span, format!("cannot import {}: {reason}", path.display()))
                        .help("the path is taken from the folder of the file that imports it")
                }
            },
        };
        self.diagnostics.push(fault);
        None
    }

    fn bring_in(&mut self, imported: ScopeId, scope: ScopeId, import: Span) {
        self.resolved.scopes[scope].is_incomplete |= self.resolved.scopes[imported].is_incomplete;
        let mut variables: Vec<VariableId> = self.resolved.scopes[imported].names.values().copied().collect();
        variables.retain(|&variable| self.resolved.name(variable) != "process");
        variables.sort_by_key(|variable| variable.as_u32());
        for variable in variables {
            self.give_name(variable, scope, import);
        }
    }

    /// Parses a function of the library when it is first named.
    pub(super) fn load_from_library(&mut self, entry: usize) -> Option<VariableId> {
        let scope = self.library_scope;
        let entry = self.library[entry].clone();
        if self.resolved.find(scope, entry.name).is_none() {
            let (name, text) = syntone_stdlib::FILES[entry.topic];
            let add = || self.sources.add(format!("stdlib/{name}.syn").into(), text, true);
            let file = *self.library_files.entry(entry.topic).or_insert_with(add);
            let definitions = parse(file, text, entry.range, &mut self.resolved.ast, self.diagnostics);
            self.declare_all(&definitions, scope);
        }
        self.resolved.find(scope, entry.name)
    }
}
