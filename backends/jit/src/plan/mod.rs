//! What is decided about a kernel before any instruction is chosen. None of it changes a bit of the result.

pub mod dependencies;
pub mod fission;
pub mod hoist;
pub mod specialise;
