//! What a song holds of one instance of the plug-in.
//!
//! The order and the types of the fields are the format. To change them, raise the version and keep a reader for this one.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::Document;
pub use crate::envelope::Unreadable;
use crate::envelope::{self, Mark};

const MARK: Mark = *b"SYNSTATE";
const VERSION: u32 = 1;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct State {
    /// The last patch that had no errors. An exported plug-in has its own, and stores none.
    pub document: Option<Arc<Document>>,
    /// Where its file was.
    pub folder: Option<String>,
    /// What is being edited instead, while it has errors.
    pub draft: Option<Arc<Document>>,
    /// The name of the control in each of the host's slots, even if the patch has it no longer.
    pub slots: Vec<String>,
    pub settings: Vec<Setting>,
    pub is_mpe: bool,
    /// Of the window, in points.
    pub size: Option<[u32; 2]>,
}

/// Where a control stands.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Setting {
    pub name: String,
    pub value: f32,
    /// For a menu. It outlives a change in the order of the choices.
    pub choice: Option<String>,
}

impl State {
    pub fn to_bytes(&self) -> Vec<u8> {
        envelope::seal(MARK, VERSION, self)
    }

    pub fn from_bytes(bytes: &[u8]) -> Result<Self, Unreadable> {
        envelope::open(MARK, VERSION, bytes)
    }
}
