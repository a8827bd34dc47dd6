//! What any front end needs to turn its own syntax into a `Graph`.

pub mod bounds;
pub mod budget;
pub mod builder;
pub mod feed;
