//! Finds and reads the files that a program names.

use rustc_hash::FxHashSet;

use super::Fallible;
use super::ast::BlockId;
use super::evaluate::Evaluator;
use super::parse::parse;
use crate::diagnostic::{Code, Diagnostic};
use crate::source::{FileId, Span};

impl Evaluator<'_> {
    pub fn parse_file(&mut self, file: FileId) -> Fallible<BlockId> {
        let source = self.sources.file(file);
        let block = parse(file, &source.text, &mut self.ast)?;
        self.parsed.insert(self.files.identity(&source.path), block);
        Ok(block)
    }

    /// It looks beside the file that names it, and then in Faust's own folders. Each file is read once.
    pub fn load(&mut self, name: &str, span: Span) -> Fallible<BlockId> {
        let beside = (self.sources.beside(span.file, name), self.sources.in_library(span));
        let installed = self.files.faust_folders().into_iter().map(|folder| (folder.join(name), true));
        let mut first_reason = None;
        for (path, is_installed) in [beside].into_iter().chain(installed) {
            if let Some(&block) = self.parsed.get(&self.files.identity(&path)) {
                return Ok(block);
            }
            match self.files.text(&path) {
                Ok(text) => {
                    let file = self.sources.add(path, &text, is_installed);
                    return self.parse_file(file);
                }
                Err(reason) => _ = first_reason.get_or_insert(reason),
            }
        }
        let place = if self.sources.in_library(span) { self.place } else { span };
        let message = format!("cannot read {name}: {}", first_reason.unwrap_or_default());
        let help = "put it beside this file, or in a folder that FAUST_LIB_PATH names\n\
            Faust's standard libraries come with Faust, and on Debian in the package `faust-common`";
        Err(Diagnostic::new(Code::UnreadableFile, place, message).help(help).into())
    }

    /// The block with the definitions of all that it imports, directly or not. The nearest definition of a name holds.
    pub fn with_imports(&mut self, block: BlockId) -> Fallible<BlockId> {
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
            let imported = self.load(&name, span)?;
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
}
