//! What live play keeps beside each version of the patch.

use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};

use syntone_runtime::{Engine, Patch};

use crate::Settings;

/// It is made and dropped off the audio thread.
pub struct Controls {
    /// For each timed `--set`, its control in this version.
    pub timed: Vec<Option<usize>>,
    /// Where each control is, for the screen.
    pub values: Arc<[AtomicU32]>,
}

impl Controls {
    pub fn new(patch: &Patch, settings: &Settings) -> Self {
        Self {
            timed: settings.timed_changes().map(|change| patch.control(&change.name)).collect(),
            values: patch.controls().iter().map(|control| control.default().to_bits().into()).collect(),
        }
    }

    pub fn publish(&self, engine: &Engine) {
        for (shown, value) in self.values.iter().zip(engine.values()) {
            shown.store(value.to_bits(), Ordering::Relaxed);
        }
    }
}
