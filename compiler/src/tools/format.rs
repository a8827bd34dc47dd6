//! The one style of a patch. Only the space between tokens changes, so the sound cannot.
//!
//! Where the lines were broken has no say, apart from blank lines between definitions and the lines of comments.

use crate::diagnostic::{Code, Diagnostic, Diagnostics};
use crate::limits;
use crate::parse::ast::Ast;
use crate::parse::parse;
use crate::parse::tokens::{Token, TokenKind, tokens};
use crate::source::{FileId, Span};

const WIDTH: usize = 120;
const INDENT: usize = 4;

/// A token, a comment, or a bracket with all that it holds.
#[derive(Default)]
struct Item<'a> {
    text: &'a str,
    is_comment: bool,
    /// The line breaks before it in the source.
    breaks: usize,
    has_space: bool,
    /// Whether a long line may be broken before it.
    may_break: bool,
    /// It ends with the closing bracket.
    inside: Vec<Item<'a>>,
    /// On one line, without the space before it. Huge if it cannot be on one.
    width: usize,
}

/// Gives the syntax errors of a text that does not parse. Their spans are in `file`.
pub fn format(file: FileId, text: &str) -> Result<String, Vec<Diagnostic>> {
    let mut diagnostics = Diagnostics::default();
    if text.len() > limits::SOURCE_BYTES {
        return Err(vec![limits::too_long(Span::new(file, 0, 0))]);
    }
    limits::with_stack(|| parse(file, text, 0..text.len(), &mut Ast::default(), &mut diagnostics));
    if diagnostics.has_errors() {
        return Err(diagnostics.into_sorted());
    }
    let ending =
        text.find(['\r', '\n']).map_or("\n", |at| &text[at..at + 1 + usize::from(text[at..].starts_with("\r\n"))]);
    let mut page = Page { text: String::new(), ending, column: 0, indent: 0, is_closed: false };
    page.definitions(&items(text), 0);
    page.new_line(0);
    Ok(page.text)
}

/// For an editor: the definitions that do not parse stay as they are, and the rest are formatted.
pub fn format_what_parses(file: FileId, text: &str) -> String {
    let faults = match format(file, text) {
        Ok(formatted) => return formatted,
        Err(faults) if faults.iter().any(|fault| fault.code == Code::Limit) => return text.into(),
        Err(faults) => faults,
    };
    let mut ast = Ast::default();
    let definitions = parse(file, text, 0..text.len(), &mut ast, &mut Diagnostics::default());
    let mut result = String::new();
    let mut end = 0;
    for span in definitions.iter().map(|&definition| ast.definitions[definition].span) {
        let is_sound = !faults.iter().any(|fault| (span.start..=span.end).contains(&fault.span.start));
        let formatted = is_sound.then(|| format(file, &text[span.range()]).ok()).flatten();
        result += &text[end..span.start as usize];
        result += formatted.as_deref().map_or(&text[span.range()], str::trim_end);
        end = span.end as usize;
    }
    result + &text[end..]
}

fn line_breaks(text: &str) -> usize {
    text.matches(['\r', '\n']).count() - text.matches("\r\n").count()
}

/// Adds the comments in the text between two tokens, and gives the line breaks after the last.
fn comments<'a>(mut gap: &'a str, items: &mut Vec<Item<'a>>) -> usize {
    while let Some(start) = gap.find('/') {
        let rest = &gap[start..];
        let is_line = gap[start..].starts_with("//");
        let length = if is_line { rest.find(['\r', '\n']) } else { rest[2..].find("*/").map(|at| at + 4) };
        let text = &rest[..length.unwrap_or(rest.len())];
        let breaks = line_breaks(&gap[..start]);
        gap = &rest[text.len()..];
        let width = if is_line || breaks > 0 || line_breaks(text) > 0 { 2 * WIDTH } else { text.chars().count() };
        items.push(Item { text: text.trim_end(), is_comment: true, breaks, has_space: true, width, ..Item::default() });
    }
    line_breaks(gap)
}

/// `in_heading` says that the token is directly among a function's parameters.
fn has_space(tokens: &[Token], index: usize, in_heading: bool) -> bool {
    let text = |offset: isize| tokens.get(index.wrapping_add_signed(offset)).map_or("", |token| token.text);
    let follows_value = |offset: usize| index.checked_sub(offset).is_some_and(|at| tokens[at].ends_value());
    match (text(-1), text(0)) {
        // A decimal point must stay apart from the dots of a range.
        (before, "..") => before.ends_with('.'),
        ("..", after) => after.starts_with('.'),
        ("(" | "[" | "^" | ".", _) | (_, ")" | "]" | "," | ";" | "'" | "^" | ".") => false,
        ("-", "-") => true,
        ("-", _) => follows_value(2),
        (_, "(" | "[") => !follows_value(1),
        (_, "/") => (text(1), text(2)) != ("dt", "="),
        ("/", "dt") => text(1) != "=",
        (_, ":") => !(in_heading && matches!(text(-2), "(" | ",")),
        _ => true,
    }
}

fn items(text: &str) -> Vec<Item<'_>> {
    let tokens = tokens(text, 0..text.len());
    // For each open bracket: the items before it, and whether it holds parameters.
    let mut items = Vec::new();
    let mut open = Vec::<(Vec<Item>, bool)>::new();
    let mut end = 0;
    for (index, token) in tokens.iter().enumerate() {
        let breaks = comments(&text[end..token.start], &mut items);
        let previous = tokens[index.saturating_sub(1)];
        let has_space = has_space(&tokens, index, open.last().is_some_and(|open| open.1));
        let is_infix = previous.ends_value() && !token.starts_value() && token.kind != TokenKind::Name;
        let may_break =
            has_space && (is_infix && !matches!(token.text, "=" | "=>" | "}") || matches!(previous.text, "," | "=>"));
        let width = token.text.chars().count();
        items.push(Item { text: token.text, breaks, has_space, may_break, width, ..Item::default() });
        if matches!(token.text, "(" | "[" | "{") {
            open.push((std::mem::take(&mut items), index >= 2 && tokens[index - 2].text == "fn"));
        } else if let Some((outer, _)) = open.pop_if(|_| matches!(token.text, ")" | "]" | "}")) {
            let inside = std::mem::replace(&mut items, outer);
            let has_definitions = inside.iter().any(|item| matches!(item.text, ";" | "fn" | "ode"));
            if let Some(bracket) = items.last_mut() {
                bracket.width = 1 + if has_definitions { 2 * WIDTH } else { flat_width(&inside) };
                bracket.inside = inside;
            }
        }
        end = token.end();
    }
    comments(&text[end..], &mut items);
    items
}

fn flat_width(items: &[Item]) -> usize {
    items.iter().map(|item| usize::from(item.has_space) + item.width).sum()
}

/// The items of the first definition, with the comments after it on its line. A comment before it stands alone.
fn definition_length(items: &[Item]) -> usize {
    let has_body = matches!(items[0].text, "fn" | "voice" | "ode");
    // An option may have a body for its value, but the definition's own follows a whole value.
    let is_own_body = |at: usize| {
        let before = items[..at].iter().rfind(|item| !item.is_comment).map_or("", |item| item.text);
        let is_value = before.ends_with(|last: char| last.is_alphanumeric() || "_.([{'\",".contains(last));
        items[at].text == "{" && is_value && !["and", "else", "if", "not", "or", "then"].contains(&before)
    };
    let mut open_conditions = 0;
    let is_last = |&at: &usize| {
        open_conditions += usize::from(items[at].text == "when");
        let is_conditions = is_own_body(at) && open_conditions > 0;
        open_conditions -= usize::from(is_conditions);
        items[0].is_comment || items[at].text == ";" || has_body && is_own_body(at) && !is_conditions
    };
    let length = (0..items.len()).find(is_last).map_or(items.len(), |last| last + 1);
    length + items[length..].iter().take_while(|item| item.is_comment && item.breaks == 0 || item.text == ";").count()
}

struct Page<'a> {
    text: String,
    ending: &'a str,
    /// 0 until the line has something on it.
    column: usize,
    /// Of the present line.
    indent: usize,
    /// Whether the line ends in a comment that runs to its end.
    is_closed: bool,
}

impl Page<'_> {
    fn new_line(&mut self, indent: usize) {
        if self.column > 0 {
            self.text += self.ending;
        }
        self.column = 0;
        self.indent = indent;
        self.is_closed = false;
    }

    fn word(&mut self, item: &Item) {
        let space = if self.column == 0 { self.indent } else { usize::from(item.has_space) };
        self.text.extend(std::iter::repeat_n(' ', space).chain(item.text.chars()));
        self.column += space + item.text.chars().count();
        self.is_closed = item.text.starts_with("//");
    }

    fn flat(&mut self, item: &Item) {
        self.word(item);
        for inner in item.inside.iter() {
            self.flat(inner);
        }
    }

    fn definitions(&mut self, mut items: &[Item], indent: usize) {
        let mut is_first = true;
        while !items.is_empty() {
            let definition;
            (definition, items) = items.split_at(definition_length(items));
            self.new_line(indent);
            if definition[0].breaks > 1 && !is_first {
                self.text += self.ending;
            }
            is_first = false;
            self.fill(definition, if definition[0].is_comment { indent } else { indent + INDENT });
        }
    }

    /// Puts as much on each line as fits. Further lines have this indentation.
    fn fill(&mut self, items: &[Item], indent: usize) {
        // A list's items stay whole for as long as that is possible.
        for part in items.split_inclusive(|item| item.text == ",") {
            let code = &part[part.iter().take_while(|item| item.is_comment).count()..];
            let is_later = !std::ptr::eq(&part[0], &items[0]);
            if is_later && code.len() == part.len() && self.column + reach(code) > WIDTH {
                self.new_line(indent);
            }
            for chunk in part.chunk_by(|_, next| !next.may_break) {
                self.chunk(chunk, indent);
            }
        }
    }

    fn chunk(&mut self, chunk: &[Item], indent: usize) {
        if chunk[0].may_break && self.column > 0 && self.column + reach(chunk) > WIDTH {
            self.new_line(indent);
        }
        for (index, item) in chunk.iter().enumerate() {
            if self.is_closed || item.is_comment && item.breaks > 0 && self.column > 0 {
                self.new_line(indent);
            }
            // What follows a bracket on its line, up to the next that could be opened.
            let after = chunk[index + 1..].iter().take_while(|item| item.inside.is_empty() && !item.is_comment);
            let after: usize = after.take(WIDTH).map(|item| usize::from(item.has_space) + item.width).sum();
            let start = if self.column == 0 { self.indent } else { self.column + usize::from(item.has_space) };
            match item.inside.split_last() {
                Some((close, inside)) if !inside.is_empty() && start + item.width + after > WIDTH => {
                    limits::with_stack(|| self.open(item, inside, close));
                }
                _ => self.flat(item),
            }
        }
    }

    fn open(&mut self, bracket: &Item, inside: &[Item], close: &Item) {
        let indent = self.indent;
        self.word(bracket);
        let (remarks, inside) =
            inside.split_at(inside.iter().take_while(|item| item.is_comment && item.breaks == 0).count());
        for remark in remarks.iter() {
            self.word(remark);
        }
        if bracket.text == "{" {
            self.definitions(inside, indent + INDENT);
        } else if !inside.is_empty() {
            self.new_line(indent + INDENT);
            self.fill(inside, indent + INDENT);
        }
        self.new_line(indent);
        self.word(close);
    }
}

/// The width of some items, up to a comment or to a bracket that will be opened in any case.
fn reach(items: &[Item]) -> usize {
    let whole = items.iter().take_while(|item| item.width < WIDTH && item.text != "{" && !item.is_comment).count();
    flat_width(&items[..whole]) + items.get(whole).filter(|item| !item.is_comment).map_or(0, |_| 2)
}
