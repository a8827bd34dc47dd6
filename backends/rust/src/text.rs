//! Lines of Rust, and the spelling of types and values.

use syntone_compiler::constant::{Constant, Type};

/// Indents by the brackets that begin and end lines.
#[derive(Default)]
pub(super) struct Text {
    text: String,
    depth: usize,
}

impl Text {
    pub fn line(&mut self, line: &str) {
        self.depth -= usize::from(line.starts_with(['}', ']']));
        if !line.is_empty() {
            self.text += &"    ".repeat(self.depth);
        }
        self.text += line;
        self.text.push('\n');
        self.depth += usize::from(line.ends_with(['{', '[']) && !line.starts_with("//"));
    }

    pub fn each(&mut self, lines: &[&str]) {
        for line in lines {
            self.line(line);
        }
    }

    /// Text that has its own indentation.
    pub fn lines(&mut self, lines: &str) {
        for line in lines.lines() {
            self.text += &format!("{}{line}\n", "    ".repeat(if line.is_empty() { 0 } else { self.depth }));
        }
    }

    pub fn finish(self) -> String {
        self.text
    }
}

pub(super) fn type_name(ty: Type) -> &'static str {
    match ty {
        Type::Bool => "bool",
        Type::Int => "i32",
        Type::Float => "f32",
    }
}

pub(super) fn float(value: f32) -> String {
    if value.is_finite() { format!("{value:?}") } else { format!("f32::from_bits({:#x})", value.to_bits()) }
}

pub(super) fn literal(constant: Constant) -> String {
    if constant.ty == Type::Float { float(f32::from_bits(constant.bits)) } else { constant.to_string() }
}

/// A field's name from the last words of a path. The number keeps it apart from other fields and from keywords.
pub(super) fn identifier(path: &str, number: usize) -> String {
    let words = path.split(|character: char| !character.is_ascii_alphabetic()).filter(|word| !word.is_empty());
    let mut words: Vec<&str> = words.rev().take(3).map(|word| &word[..word.len().min(24)]).collect();
    words.reverse();
    format!("{}_{number}", if words.is_empty() { "cell".into() } else { words.join("_").to_lowercase() })
}
