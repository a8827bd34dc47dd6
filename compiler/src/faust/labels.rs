//! The labels of widgets and groups, such as `h:Filter/[1] cutoff %i [unit:Hz]`.

use super::ast::Name;
use super::evaluate::Evaluator;
use super::fault::Fallible;
use super::scope::ScopeId;

impl Evaluator<'_> {
    /// Replaces `%i`, `%2i` and `%{i}` with the value of `i`, padded to that width.
    pub fn label(&mut self, label: &Name, scope: ScopeId) -> Fallible<Name> {
        self.spend(label.len() as u64 / 16)?;
        let mut pieces = label.split('%');
        let mut text = String::from(pieces.next().unwrap_or_default());
        for piece in pieces {
            let after_width = piece.trim_start_matches(|letter: char| letter.is_ascii_digit());
            let width: usize = piece[..piece.len() - after_width.len()].parse().map_or(0, |width: usize| width.min(4));
            let end = after_width.find(|letter: char| !letter.is_ascii_alphanumeric() && letter != '_');
            let braced = after_width.strip_prefix('{').and_then(|inside| inside.split_once('}'));
            let (name, rest) = braced.unwrap_or(after_width.split_at(end.unwrap_or(after_width.len())));
            let name = Name::from(name);
            let mut number = None;
            if self.meaning(&name, scope).is_some() {
                let value = self.look_up(&name, scope)?;
                number = self.constant(value)?;
            }
            text += &number.map_or_else(|| format!("%{piece}"), |number| format!("{:width$}{rest}", number.int()));
        }
        Ok(text.into())
    }
}

/// The groups that lead to a widget, and then its own label. Each still has its metadata.
pub fn path(groups: &[Name], label: &str) -> Vec<Name> {
    let mut path = groups.to_vec();
    let mut rest = label;
    loop {
        if let Some(after) = rest.strip_prefix("../") {
            path.pop();
            rest = after;
        } else if let Some(after) = rest.strip_prefix('/') {
            path.clear();
            rest = after;
        } else if let Some(after) = rest.strip_prefix("./") {
            rest = after;
        } else if let Some((group, after)) =
            ["h:", "v:", "t:"].iter().find_map(|kind| rest.strip_prefix(kind)?.split_once('/'))
        {
            path.push(group.into());
            rest = after;
        } else {
            path.push(rest.into());
            return path;
        }
    }
}

/// Without the metadata in square brackets.
pub fn title(label: &str) -> String {
    let mut pieces = label.split('[');
    let first = pieces.next().unwrap_or_default();
    let outside: String =
        [first].into_iter().chain(pieces.map(|piece| piece.split_once(']').map_or("", |(_, after)| after))).collect();
    Vec::from_iter(outside.split_whitespace()).join(" ")
}

/// The value in `[key:value]`.
pub fn metadata<'a>(label: &'a str, key: &str) -> Option<&'a str> {
    let mut entries = label.split('[').skip(1).filter_map(|piece| piece.split_once(']')?.0.split_once(':'));
    entries.find(|(own, _)| own.trim() == key).map(|(_, value)| value.trim())
}

/// The names and values in `[style:menu{'sine':0;'saw':1}]`, or in the same with `radio`. Empty for any other style.
pub fn menu(label: &str) -> Vec<(String, f32)> {
    let style = metadata(label, "style").filter(|style| style.starts_with("menu") || style.starts_with("radio"));
    let pieces = Vec::from_iter(style.unwrap_or_default().split('\'').skip(1));
    let choice = |pair: &[&str]| {
        let value = pair.get(1)?.trim_matches(|letter: char| letter.is_whitespace() || ":;,}".contains(letter));
        Some((pair[0].to_owned(), value.parse::<f32>().ok().filter(|value| value.is_finite())?))
    };
    pieces.chunks(2).map(choice).collect::<Option<_>>().unwrap_or_default()
}
