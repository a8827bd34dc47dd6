//! What any front end needs to turn its own syntax into a `Graph`.

pub mod budget;
pub mod builder;
