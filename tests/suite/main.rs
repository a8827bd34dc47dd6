//! The end-to-end tests, in one binary so that Cranelift is linked once.

mod language;
mod random;
mod support;
