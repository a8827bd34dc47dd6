//! The end-to-end tests, in one binary so that Cranelift is linked once.

mod random;
mod support;
