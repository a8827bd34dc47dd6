//! The options that each kind of definition takes after `with`.

use syntone_core::board::DISCOVERY;

use crate::diagnostic::{Code, Diagnostic, Diagnostics, nearest, quoted_list};
use crate::parse::ast::{Ast, Definition, DefinitionKind, Setting};

/// An option's name, and the words that it may be set to. With no words it takes an expression.
pub type OptionEntry = (&'static str, &'static [&'static str]);

pub const PARAM: &[OptionEntry] = &[
    ("scale", &["linear", "log"]),
    ("step", &[]),
    ("glide", &[]),
    ("cc", &[]),
    ("label", &[]),
    ("group", &[]),
    ("unit", &[]),
    ("source", &DISCOVERY.sensors),
];
pub const PROBE: &[OptionEntry] = &[("led", &DISCOVERY.leds)];
pub const VOICE: &[OptionEntry] = &[
    ("count", &[]),
    ("channel", &[]),
    ("legato", &[]),
    ("keys", &[]),
    ("choke", &[]),
    ("tuning", &[]),
    ("gate", &[]),
    ("note", &[]),
    ("velocity", &[]),
];
pub const ODE: &[OptionEntry] = &[
    ("method", &["euler", "heun", "rk4", "symplectic", "trapezoid"]),
    ("speed", &[]),
    ("step", &[]),
    ("substeps", &[]),
    ("pitch", &[]),
    ("section", &[]),
    ("period", &[]),
];

/// Reports wrong names and words, and gives the options whose values are expressions.
pub(super) fn check(
    definition: &Definition,
    ast: &Ast,
    diagnostics: &mut Diagnostics,
) -> impl Iterator<Item = Setting> + use<> {
    let (owner, known) = match definition.kind {
        DefinitionKind::Param { .. } => ("a `param`", PARAM),
        DefinitionKind::Probe(..) => ("a `probe`", PROBE),
        DefinitionKind::Voice(..) => ("a `voice`", VOICE),
        _ => ("an `ode`", ODE),
    };
    let mut expressions = Vec::new();
    let mut seen = Vec::new();
    for setting in definition.options.iter() {
        let name = &**ast.text(setting.name.symbol);
        let names = known.iter().map(|&(name, _)| name);
        match known.iter().find(|entry| entry.0 == name) {
            None => {
                let diagnostic =
                    Diagnostic::new(Code::Option, setting.name.span, format!("{owner} has no option `{name}`"));
                diagnostics.push(suggest(diagnostic, name, names));
                continue;
            }
            Some(_) if seen.contains(&name) => {
                diagnostics.push(Diagnostic::new(Code::Option, setting.name.span, format!("`{name}` is set twice")));
            }
            Some(_) if let Some(end) = setting.end.filter(|_| name != "keys") => {
                let span = ast.span(setting.value).to(ast.span(end));
                let diagnostic = Diagnostic::new(Code::Option, span, format!("`{name}` takes one value, not a range"));
                diagnostics.push(diagnostic.help("only a voice's `keys` can be a range"));
            }
            Some((_, [])) => expressions.push(*setting),
            Some((_, words)) => {
                let word = ast.word(setting.value).unwrap_or_default();
                if !words.contains(&word) {
                    let diagnostic = Diagnostic::new(
                        Code::Option,
                        ast.span(setting.value),
                        format!("`{name}` cannot be set to this"),
                    );
                    diagnostics.push(suggest(diagnostic, word, words.iter().copied()));
                }
            }
        }
        seen.push(name);
    }
    expressions.into_iter()
}

fn suggest<'a>(diagnostic: Diagnostic, word: &str, choices: impl Iterator<Item = &'a str> + Clone) -> Diagnostic {
    let span = diagnostic.span;
    match nearest(word, choices.clone()) {
        Some(near) => diagnostic.help(format!("did you mean `{near}`?")).fix(span, near),
        None => diagnostic.help(format!("choose {}", quoted_list(choices, "or"))),
    }
}
