//! Where a node came from: its text, and the chain of calls that led there.

use std::sync::Arc;

use cranelift_entity::packed_option::PackedOption;
use cranelift_entity::{PrimaryMap, entity_impl};

use crate::diagnostic::{Code, Diagnostic};
use crate::source::{Sources, Span};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct CallId(u32);
entity_impl!(CallId, "call");

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Origin {
    pub span: Span,
    /// The call whose body the span is in.
    pub call: PackedOption<CallId>,
}

impl From<Span> for Origin {
    fn from(span: Span) -> Self {
        Self { span, call: None.into() }
    }
}

#[derive(Debug)]
pub struct Call {
    pub function: Arc<str>,
    pub origin: Origin,
    /// False for `process`, and for an unused function that is only being checked.
    pub is_written: bool,
}

#[derive(Debug, Default)]
pub struct Origins {
    pub calls: PrimaryMap<CallId, Call>,
}

impl Origins {
    /// How many of the user's own calls a message points at.
    const CALLS_SHOWN: usize = 3;

    /// The calls that lead to an origin, innermost first.
    pub fn calls(&self, origin: Origin) -> impl Iterator<Item = &Call> {
        let call = |origin: Origin| origin.call.expand().map(|call| &self.calls[call]);
        std::iter::successors(call(origin), move |inner| call(inner.origin))
    }

    /// The innermost place in the user's own text, and the library function that is called there, if any.
    pub fn in_user_code(&self, origin: Origin, sources: &Sources) -> (Origin, Option<&str>) {
        let is_own = |origin: Origin| !sources.in_library(origin.span);
        let call = self.calls(origin).find(|call| is_own(call.origin)).filter(|_| !is_own(origin));
        call.map_or((origin, None), |call| (call.origin, Some(&call.function)))
    }

    /// A diagnostic at the user's own line, with the calls that lead to it.
    pub fn diagnostic(&self, code: Code, origin: Origin, sources: &Sources, message: impl Into<String>) -> Diagnostic {
        let (origin, function) = self.in_user_code(origin, sources);
        let mut diagnostic = Diagnostic::new(code, origin.span, message);
        diagnostic.label = function.map(|function| format!("in this call of `{function}`"));
        for call in self.calls(origin).filter(|call| !sources.in_library(call.origin.span)) {
            let span = call.origin.span;
            let is_new = span != origin.span && diagnostic.related.iter().all(|&(other, _)| other != span);
            if is_new && call.is_written && diagnostic.related.len() < Self::CALLS_SHOWN {
                diagnostic = diagnostic.related(span, format!("in this call of `{}`", call.function));
            }
        }
        diagnostic
    }
}
