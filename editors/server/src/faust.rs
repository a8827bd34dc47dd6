//! Faust's definitions, as they are named in a Faust file or through an import.

use syntone_compiler::faust::catalogue::{self, Entry};
use syntone_compiler::parse::tokens::{TokenKind, dotted_names, tokens};
use syntone_compiler::source::Span;

use crate::query::Query;

/// Those in the environment that some names lead to. Gives `None` if they do not lead into Faust.
pub fn entries<'a>(query: &'a Query, environments: &[&str]) -> Option<Vec<Entry<'a>>> {
    let index = &query.index;
    let (file, rest) = index.faust_file(index.scope_at(index.root, query.offset), environments)?;
    Some(catalogue::entries(file, rest, &index.sources, query.workspace))
}

pub fn entry<'a>(query: &'a Query, names: &[&str]) -> Option<Entry<'a>> {
    let (&name, environments) = names.split_last()?;
    entries(query, environments)?.into_iter().find(|entry| entry.name == name)
}

/// The one whose name is under the cursor, with the place of that name.
pub fn entry_at_cursor<'a>(query: &'a Query) -> Option<(Span, Entry<'a>)> {
    let tokens = tokens(query.text(), 0..query.text().len());
    let place = tokens
        .iter()
        .position(|token| token.kind == TokenKind::Name && (token.start..=token.end()).contains(&query.offset))?;
    let span = Span::new(query.index.root, tokens[place].start, tokens[place].end());
    Some((span, entry(query, &dotted_names(&tokens[..=place]))?))
}
