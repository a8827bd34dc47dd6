//! Makes the IR smaller without changing a bit of its results. Equal work is shared as it is written, by the builder.

pub mod dead_code;
pub mod magnitude;
pub mod negation;
pub mod simplify;
