//! Finds and reads the files that a program names.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use rustc_hash::FxHashSet;

use super::ast::{BlockId, ExprId, ExprKind, Name};
use super::boxes::{BoxId, BoxKind};
use super::evaluate::Evaluator;
use super::fault::{Fallible, Fault};
use super::parse::{parse, parse_lazily};
use super::scope::ScopeId;
use super::statements;
use crate::diagnostic::Code;
use crate::limits;
use crate::source::{FileId, Files, Sources, Span, is_faust};

/// The folder, beside a patch, in which an export or a song carries the installed libraries that it reads.
pub const CARRIED: &str = "faust-libraries";

/// The path that messages give to Syntone's own Faust.
pub const PROVIDED: &str = "stdlib/provided.lib";

/// The help for a file that is missing.
pub(crate) fn where_to_get(name: &str) -> String {
    let general = "put it beside this file, or in a folder that FAUST_LIB_PATH names; in the web page, drop it in";
    let standard = "Faust's standard libraries come with Faust, and on Debian in the package `faust-common`";
    if name.ends_with(".lib") { format!("{general}.\n{standard}") } else { general.into() }
}

/// Where a file that is named at `span` may be, in order. Each comes with whether it would be part of a library.
fn places(name: &str, span: Span, sources: &Sources, files: &dyn Files) -> Vec<(PathBuf, bool)> {
    // Wherever the standard libraries lie, an error belongs at the user's call of them.
    let is_standard = sources.in_library(span) || name == "stdfaust.lib";
    let patch = FileId::default();
    let folders = [sources.beside(patch, CARRIED)].into_iter().chain(files.faust_folders());
    let beside = (sources.beside(span.file, name), is_standard);
    [beside].into_iter().chain(folders.map(|folder| (folder.join(name), true))).collect()
}

/// Reads a file, unless `sources` has it already. An error is a message.
pub(crate) fn find(name: &str, span: Span, sources: &Sources, files: &dyn Files) -> Result<FileId, String> {
    let mut first_reason = None;
    for (path, in_library) in places(name, span, sources, files) {
        if let Some(file) = sources.find(&path) {
            return Ok(file);
        }
        match files.text(&path) {
            Ok(text) => return Ok(sources.add(path, &text, in_library)),
            Err(reason) => _ = first_reason.get_or_insert(reason),
        }
    }
    Err(format!("cannot read {name}: {}", first_reason.unwrap_or_default()))
}

/// A line for each licence that each Faust file among these declares. Whoever passes on the result must heed them.
pub fn licences<'a>(files: impl IntoIterator<Item = (&'a Path, &'a str)>) -> Vec<String> {
    let mut lines = Vec::new();
    for (path, text) in files.into_iter().filter(|(path, _)| is_faust(path)) {
        let mut covered = BTreeMap::<&str, Vec<&str>>::new();
        for (function, key, value) in statements::declarations(text) {
            if key.ends_with("license") || key.ends_with("licence") {
                covered.entry(value).or_default().push(function.unwrap_or("the file"));
            }
        }
        let name = path.file_name().unwrap_or_default().display();
        if covered.is_empty() {
            lines.push(format!("{name}: none is declared; see its comments"));
        }
        lines.extend(covered.iter().map(|(licence, parts)| format!("{name}: {licence}, for {}", parts.join(", "))));
    }
    lines.sort();
    lines.iter().map(|line| line.replace(char::is_control, " ")).collect()
}

impl Evaluator<'_> {
    /// Each file is parsed once. In an installed library, each definition waits until it is used.
    fn block_of(&mut self, file: FileId) -> Fallible<BlockId> {
        let source = self.sources.file(file);
        let identity = self.files.identity(&source.path);
        if let Some(&block) = self.parsed.get(&identity) {
            return Ok(block);
        }
        if source.text.len() > limits::SOURCE_BYTES {
            let too_long = limits::too_long(Span::new(file, 0, 0));
            return Err(Fault::new(too_long.code, too_long.span, too_long.message));
        }
        let block = if source.in_library || self.is_lenient {
            parse_lazily(file, &source.text, &mut self.ast)
        } else {
            parse(&statements::split(file, &source.text), &source.text, &mut self.ast)
        };
        let block = self.ast.blocks.push(block.map_err(|fault| self.within_call(fault))?);
        self.parsed.insert(identity, block);
        Ok(block)
    }

    /// Replaces an `Unparsed` expression with what it stands for.
    pub(super) fn parse_now(&mut self, expr: ExprId) -> Fallible<()> {
        let node = self.ast.exprs[expr].clone();
        let ExprKind::Unparsed(rules) = &node.kind else { return Ok(()) };
        let text = &self.sources.file(node.span.file).text;
        let block = parse(rules, text, &mut self.ast).map_err(|fault| self.within_call(fault))?;
        let definition = block.definitions.values().next();
        let definition = definition.ok_or_else(|| Fault::new(Code::Syntax, node.span, "expected a definition"))?;
        self.ast.exprs[expr] = self.ast.exprs[definition.value].clone();
        Ok(())
    }

    fn within_call(&self, mut fault: Box<Fault>) -> Box<Fault> {
        fault.origin.call = self.place.call;
        fault
    }

    /// The scope inside a file, in the same context as another scope.
    pub(super) fn file_scope(&mut self, file: FileId, from: ScopeId) -> Fallible<ScopeId> {
        let block = self.block_of(file)?;
        self.enter(block, self.context(from).1)
    }

    pub(super) fn find_file(&mut self, name: &Name, span: Span) -> Fallible<FileId> {
        let key = (name.clone(), span.file);
        if let Some(&file) = self.found.get(&key) {
            return Ok(file);
        }
        let file = find(name, span, self.sources, self.files).map_err(|message| {
            self.within_call(Fault::new(Code::UnreadableFile, span, message).help(where_to_get(name)))
        })?;
        self.found.insert(key, file);
        Ok(file)
    }

    /// The block with the definitions of all that it imports, directly or not. The nearest definition of a name holds.
    pub(super) fn with_imports(&mut self, block: BlockId) -> Fallible<BlockId> {
        if self.ast.blocks[block].imports.is_empty() {
            return Ok(block);
        }
        if let Some(&merged) = self.merged.get(&block) {
            return Ok(merged);
        }
        let mut merged = self.ast.blocks[block].clone();
        let mut seen = FxHashSet::from_iter([block]);
        let mut done = 0;
        while let Some((name, span)) = merged.imports.get(done).cloned() {
            done += 1;
            let file = self.find_file(&name, span)?;
            let imported = self.block_of(file)?;
            if seen.insert(imported) {
                self.spend(self.ast.blocks[imported].definitions.len() as u64)?;
                for (name, &value) in &self.ast.blocks[imported].definitions {
                    merged.definitions.entry(name.clone()).or_insert(value);
                }
                merged.imports.extend_from_slice(&self.ast.blocks[imported].imports);
            }
        }
        merged.imports.clear();
        let merged = self.ast.blocks.push(merged);
        self.merged.insert(block, merged);
        Ok(merged)
    }

    /// A definition of `provided.lib`.
    pub(super) fn provided(&mut self, name: &str, from: ScopeId) -> Fallible<BoxId> {
        let path = Path::new(PROVIDED);
        let add = || self.sources.add(path.into(), include_str!("provided.lib"), true);
        let scope = self.file_scope(self.sources.find(path).unwrap_or_else(add), from)?;
        self.look_up(&name.into(), scope)
    }

    /// A function or a variable of C's, as a block.
    pub(super) fn foreign(&mut self, name: &str, from: ScopeId) -> Fallible<BoxId> {
        let all = self.provided("foreign", from)?;
        let BoxKind::Environment(inside) = self.boxes[all] else { unreachable!("`provided.lib` makes it one") };
        // The name of the version for floats ends in `f`.
        let is_named = |own: &str| own == name || name.strip_suffix('f') == Some(own);
        let Some(own) = self.definitions(inside).map(|(own, _)| own).find(|own| is_named(own)).cloned() else {
            return Err(Fault::new(
                Code::UnknownName,
                self.place,
                format!("Syntone does not have the foreign name `{name}`"),
            )
            .help("it links no C, and provides only what Faust's standard libraries bind; write this in Faust"));
        };
        let value = self.look_up(&own, inside)?;
        self.diagram(value)
    }
}
