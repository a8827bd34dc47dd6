//! Reads the user's files and the library's functions.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::{Resolver, Role, ScopeId, ScopeKind, VariableId};
use crate::diagnostic::{Code, Diagnostic};
use crate::faust::libraries;
use crate::limits;
use crate::parse::ast::{DefinitionKind, ExprId, ExprKind, Name};
use crate::parse::parse;
use crate::source::{FileId, Span, is_faust};

/// Files are known by their identity.
#[derive(Default)]
pub struct Imports {
    read: FxHashMap<PathBuf, FileId>,
    /// A file has an instance for each prefix, with controls and voices of its own.
    instances: FxHashMap<(PathBuf, String), ScopeId>,
    /// Those whose own imports are being read.
    open: Vec<PathBuf>,
    /// The text that has been parsed again for further instances.
    repeated_bytes: usize,
}

impl Resolver<'_> {
    pub(super) fn read_file(&mut self, file: FileId, prefix: &str) -> ScopeId {
        let scope = self.open_scope(ScopeKind::File, None);
        self.resolved.scopes[scope].prefix = prefix.into();
        let text = self.sources.file(file).text.clone();
        if text.len() > limits::SOURCE_BYTES {
            self.diagnostics.push(limits::too_long(Span::new(file, 0, 0)));
            self.resolved.scopes[scope].is_incomplete = true;
            return scope;
        }
        self.imports.open.push(self.files.identity(&self.sources.file(file).path));
        let definitions = parse(file, &text, 0..text.len(), &mut self.resolved.ast, self.diagnostics);
        for &definition in &definitions {
            match self.resolved.ast.definitions[definition].kind {
                DefinitionKind::Import(path, Some(name)) => {
                    let module = self.import_as(path, name, scope);
                    self.resolved.variables[module].extent = self.resolved.ast.definitions[definition].span;
                }
                DefinitionKind::Import(path, None) if self.faust_name(path).is_some() => {
                    self.report_nameless_faust(path);
                    self.resolved.scopes[scope].is_incomplete = true;
                }
                DefinitionKind::Import(path, None) => match limits::with_stack(|| self.import(path, prefix)) {
                    Some(imported) => self.bring_in(imported, scope, self.resolved.ast.span(path)),
                    None => self.resolved.scopes[scope].is_incomplete = true,
                },
                _ => {}
            }
        }
        self.declare_all(&definitions, scope);
        self.imports.open.pop();
        scope
    }

    fn import_as(&mut self, path: ExprId, name: Name, scope: ScopeId) -> VariableId {
        if let Some(written) = self.faust_name(path) {
            let span = self.resolved.ast.span(path);
            let file = libraries::find(&written, span, self.sources, self.files).map_err(|message| {
                self.diagnostics
                    .push(Diagnostic::new(Code::UnreadableFile, span, message).help(libraries::where_to_get(&written)))
            });
            return self.define(name, scope, file.map_or(Role::Broken, Role::Faust));
        }
        let prefix = format!("{}{}.", self.resolved.scopes[scope].prefix, self.text(name));
        let imported = limits::with_stack(|| self.import(path, &prefix));
        self.define(name, scope, imported.map_or(Role::Broken, Role::Module))
    }

    /// The path that is written, if it is that of a Faust file.
    fn faust_name(&self, path: ExprId) -> Option<Arc<str>> {
        let ExprKind::Text(written) = &self.resolved.ast.exprs[path].kind else { return None };
        is_faust(Path::new(&**written)).then(|| written.clone())
    }

    fn report_nameless_faust(&mut self, path: ExprId) {
        let span = self.resolved.ast.span(path);
        let named = format!("{} as faust", self.sources.text(span));
        let diagnostic = Diagnostic::new(Code::Syntax, span, "a Faust file is imported under a name");
        let help = format!("write `import {named};`, and put `faust.` before each of its names");
        self.diagnostics.push(diagnostic.help(help).fix(span, named));
    }

    fn import(&mut self, path: ExprId, prefix: &str) -> Option<ScopeId> {
        let span = self.resolved.ast.span(path);
        let ExprKind::Text(written) = self.resolved.ast.exprs[path].kind.clone() else { return None };
        let path = self.sources.beside(span.file, &written);
        let key = (self.files.identity(&path), prefix.to_owned());
        if let Some(&scope) = self.imports.instances.get(&key) {
            return Some(scope);
        }
        let file = if self.imports.open.contains(&key.0) {
            let message = format!("importing \"{written}\" leads back to this file");
            let help = "move what the files share into one that imports neither";
            Err(Diagnostic::new(Code::ImportCycle, span, message).help(help).into())
        } else {
            self.find_file(path, &key.0, span)
        };
        let file = file.map_err(|fault| self.diagnostics.push(*fault)).ok()?;
        let scope = self.read_file(file, prefix);
        self.imports.instances.insert(key, scope);
        Some(scope)
    }

    fn find_file(&mut self, path: PathBuf, identity: &PathBuf, span: Span) -> Result<FileId, Box<Diagnostic>> {
        if let Some(&file) = self.imports.read.get(identity) {
            // Files that each import the next twice would double the work at every step.
            self.imports.repeated_bytes += self.sources.file(file).text.len().max(1000);
            if self.imports.repeated_bytes > limits::SOURCE_BYTES {
                let message = format!("the copies of modules come to more than {} MiB", limits::SOURCE_BYTES >> 20);
                let help = "each `import ... as` makes a copy of its file; import it once, and call its functions";
                return Err(Diagnostic::new(Code::Limit, span, message).help(help).into());
            }
            return Ok(file);
        }
        let text = self.files.text(&path).map_err(|reason| {
            Diagnostic::new(Code::UnreadableFile, span, format!("cannot import {}: {reason}", path.display()))
                .help("the path is taken from the folder of the file that imports it")
        })?;
        let file = self.sources.add(path, &text, false);
        self.imports.read.insert(identity.clone(), file);
        Ok(file)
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
