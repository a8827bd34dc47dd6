//! What editors and the command ask about a patch's text, apart from compiling it.

mod facts;
pub mod format;
pub mod index;
pub mod manual;
