//! The sections of the docs that the command carries.

use syntone_compiler::tools::manual::Entry;

const LANGUAGE: [&str; 4] = [
    include_str!("../docs/language.md"),
    include_str!("../docs/voices.md"),
    include_str!("../docs/controls.md"),
    include_str!("../docs/equations.md"),
];
const CODES: [&str; 2] = [include_str!("../docs/errors.md"), include_str!("../docs/warnings.md")];

pub fn errors() -> impl Iterator<Item = Entry> {
    let sections =
        CODES.iter().flat_map(|page| page.split("\n## ").skip(1)).filter_map(|section| section.split_once('\n'));
    sections.map(|(name, text)| Entry {
        topic: "Errors and warnings",
        name,
        signature: name.into(),
        text: text.trim().into(),
    })
}

/// What the reference says about a keyword.
pub fn keyword(word: &str) -> Option<String> {
    let headings: &[&str] = match word {
        "fn" | "with" => &["Definitions"],
        "import" => &["Modules"],
        "true" | "false" => &["Text", "Types and units"],
        "and" | "or" | "not" | "if" | "then" | "else" => &["Operators"],
        "state" | "next" => &["State variables"],
        "for" | "in" => &["Lists"],
        "when" => &["Slower and faster clocks"],
        "voice" => &["Voices"],
        "param" => &["Controls"],
        "probe" => &["Probes"],
        "ode" => &["Writing an ode", "Solvers"],
        _ => return None,
    };
    let sections = LANGUAGE.iter().flat_map(|page| page.split("\n## ").skip(1));
    let wanted = sections.filter(|section| section.lines().next().is_some_and(|heading| headings.contains(&heading)));
    Some(Vec::from_iter(wanted).join("\n"))
}

#[cfg(test)]
mod tests {
    #[test]
    fn each_keyword_has_a_section_that_uses_it() {
        for word in syntone_compiler::parse::tokens::RESERVED {
            assert!(super::keyword(word).is_some_and(|section| section.contains(word)), "{word}");
        }
    }
}
