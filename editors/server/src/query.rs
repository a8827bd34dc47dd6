//! A request about one file.

use gen_lsp_types::{Position, Range, TextDocumentIdentifier};
use serde::Deserialize;
use syntone_compiler::source::{Files, Span, is_faust};
use syntone_compiler::tools::index::Index;

use crate::place;
use crate::workspace::Workspace;

/// What the server reads of any request. Only the document is required, since editors leave fields out.
#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Params {
    pub text_document: TextDocumentIdentifier,
    position: Option<Position>,
    pub range: Option<Range>,
    #[serde(default)]
    pub new_name: String,
    pub context: Option<Context>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Context {
    pub include_declaration: Option<bool>,
}

pub struct Query<'a> {
    pub workspace: &'a Workspace,
    pub params: Params,
    pub index: Index,
    /// Of the cursor, in bytes.
    pub offset: usize,
}

impl<'a> Query<'a> {
    pub fn new(workspace: &'a Workspace, params: Params) -> Result<Self, String> {
        let path = place::to_path(&params.text_document.uri);
        let index = Index::new(&path, &workspace.text(&path)?, workspace);
        let offset = place::offset(index.sources.file(index.root), params.position.unwrap_or_default());
        Ok(Self { workspace, params, index, offset })
    }

    pub fn text(&self) -> &str {
        &self.index.sources.file(self.index.root).text
    }

    pub fn is_faust(&self) -> bool {
        is_faust(&self.index.sources.file(self.index.root).path)
    }

    pub fn range(&self, span: Span) -> Range {
        place::range(&self.index.sources, span)
    }
}
