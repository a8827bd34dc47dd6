//! An error, until it is known which of the user's lines has led to it.

use super::evaluate::Evaluator;
use crate::diagnostic::{Code, Diagnostic};
use crate::front::budget::Overrun;
use crate::graph::origin::Origin;
use crate::source::Span;

pub type Fallible<T> = Result<T, Box<Fault>>;

pub struct Fault {
    pub code: Code,
    pub origin: Origin,
    message: String,
    help: Option<String>,
    fix: Option<(Span, String)>,
}

impl Fault {
    pub fn new(code: Code, origin: impl Into<Origin>, message: impl Into<String>) -> Box<Self> {
        Box::new(Self { code, origin: origin.into(), message: message.into(), help: None, fix: None })
    }

    pub fn help(mut self: Box<Self>, help: impl Into<String>) -> Box<Self> {
        self.help = Some(help.into());
        self
    }

    pub fn fix(mut self: Box<Self>, span: Span, replacement: impl Into<String>) -> Box<Self> {
        self.fix = Some((span, replacement.into()));
        self
    }
}

pub fn fail<T>(code: Code, origin: impl Into<Origin>, message: impl Into<String>) -> Fallible<T> {
    Err(Fault::new(code, origin, message))
}

pub fn over_budget(overrun: Overrun, origin: Origin) -> Box<Fault> {
    let help = match overrun {
        Overrun::Data(_) | Overrun::Files(_) => "use smaller tables, or shorter sound files",
        _ => "look for a very long iteration, or a function that calls itself without end",
    };
    Fault::new(Code::Limit, origin, overrun.message()).help(help)
}

impl Evaluator<'_> {
    /// It points at the user's own line, at the calls that lead there, and at the place in the library.
    pub fn explain(&self, fault: &Fault) -> Diagnostic {
        let Fault { code, origin, message, help, fix } = fault;
        let mut diagnostic = self.origins.diagnostic(*code, *origin, self.sources, message);
        diagnostic.help.clone_from(help);
        if diagnostic.span == origin.span {
            diagnostic.fix.clone_from(fix);
        } else {
            diagnostic.related.push((origin.span, "it is found here, in the library".into()));
        }
        diagnostic
    }
}
