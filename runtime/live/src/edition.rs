//! What live play keeps beside each version of the patch.

use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};

use syntone_runtime::{Engine, Patch};

use crate::Settings;

/// It is made and dropped off the audio thread.
pub struct Edition {
    /// Counts the reloads.
    pub number: u64,
    /// For each timed `--set`, its control in this version.
    pub timed_controls: Vec<Option<usize>>,
    /// Where each control is, for the screen.
    pub control_values: Arc<[AtomicU32]>,
}

impl Edition {
    pub fn new(patch: &Patch, number: u64, settings: &Settings) -> Box<Self> {
        Box::new(Self {
            number,
            timed_controls: settings.timed_changes().map(|change| patch.control(&change.name)).collect(),
            control_values: patch.controls().iter().map(|control| control.default().to_bits().into()).collect(),
        })
    }

    pub fn publish_controls(&self, engine: &Engine) {
        for (shown, value) in self.control_values.iter().zip(engine.values()) {
            shown.store(value.to_bits(), Ordering::Relaxed);
        }
    }
}
