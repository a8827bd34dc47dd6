//! The public functions, as their definitions and comments describe them.

use syntone_compiler::resolve::library::entries;

pub struct Function {
    pub name: &'static str,
    /// The comment without its example, on one line.
    pub prose: String,
    pub example: String,
    pub parameters: Vec<Parameter>,
}

pub struct Parameter {
    pub name: &'static str,
    /// Empty if there is none.
    pub annotation: &'static str,
    pub has_default: bool,
}

pub fn functions() -> Vec<Function> {
    let mut functions = Vec::new();
    for entry in entries().into_iter().filter(|entry| !entry.is_private()) {
        let comment = entry.comment.replace("///", "");
        let parts: Vec<&str> = comment.split("```").collect();
        let words: Vec<&str> = parts.iter().step_by(2).flat_map(|part| part.split_whitespace()).collect();
        functions.push(Function {
            name: entry.name,
            prose: words.join(" "),
            example: parts.get(1).unwrap_or_else(|| panic!("`{}` has no example", entry.name)).to_string(),
            parameters: parameters(&syntone_stdlib::FILES[entry.topic].1[entry.range]),
        });
    }
    assert!(functions.len() >= 220);
    functions
}

impl Function {
    pub fn has(&self, parameter: &str) -> bool {
        self.parameters.iter().any(|own| own.name == parameter)
    }
}

fn parameters(definition: &'static str) -> Vec<Parameter> {
    let list = definition.split_once('(').unwrap().1;
    let mut parameters = Vec::new();
    let mut start = 0;
    let mut depth = 0;
    for (at, character) in list.char_indices() {
        match character {
            ',' | ')' if depth == 0 => {
                parameters.extend(parameter(list[start..at].trim()));
                start = at + 1;
                if character == ')' {
                    break;
                }
            }
            '(' | '[' => depth += 1,
            ')' | ']' => depth -= 1,
            _ => {}
        }
    }
    parameters
}

fn parameter(text: &'static str) -> Option<Parameter> {
    let head = text.split(" = ").next().filter(|head| !head.is_empty())?;
    let (name, annotation) = head.split_once(": ").unwrap_or((head, ""));
    Some(Parameter { name, annotation, has_default: head != text })
}
