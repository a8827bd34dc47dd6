//! One version of a patch, with its notes, controls and memory. An engine has two while it cross-fades.

use std::ops::Range;

use syntone_compiler::backend::Instance;
use syntone_core::conductor::Conductor;
use syntone_core::control::Control;

use super::channels::{Input, input_rows};
use super::machine::Desktop;
use super::reload::Succession;
use super::storage::Vectors;
use crate::Patch;

pub struct Version {
    pub patch: Patch,
    pub conductor: Conductor<Vectors>,
    pub(super) machine: Desktop,
    /// It stays here once it has been used, since the audio thread may not free it.
    pub(super) succession: Succession,
}

impl Version {
    pub(super) fn new(patch: &Patch) -> Box<Self> {
        let mut instance = Instance::new(patch.0.executable.clone());
        instance.touch_pages();
        Box::new(Self {
            patch: patch.clone(),
            conductor: Conductor::new(Vectors::new(patch.ir())),
            machine: Desktop::new(instance),
            succession: Succession::default(),
        })
    }

    pub(super) fn reset(&mut self) {
        self.conductor.reset();
        self.conductor.storage.reset(self.patch.ir());
        self.machine.reset();
    }

    /// By its index in [`Patch::controls`].
    pub(super) fn control(&mut self, control: usize) -> Option<&mut Control> {
        self.conductor.storage.controls.get_mut(self.patch.controls().get(control)?.index)
    }

    /// Computes some frames of a block, a run at a time, and calls `take` after each.
    pub(super) fn run(
        &mut self,
        input: &impl Input,
        frames: Range<usize>,
        mut take: impl FnMut(&Instance, Range<usize>),
    ) {
        let mut start = frames.start;
        while start < frames.end {
            let end = start + self.conductor.run_length(&self.machine, frames.end - start);
            input.read(start..end, input_rows(&mut self.machine.instance));
            self.conductor.run(&mut self.machine, end - start);
            take(&self.machine.instance, start..end);
            start = end;
        }
    }
}
