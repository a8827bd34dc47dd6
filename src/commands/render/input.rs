//! The audio file of `--input`, fitted to the patch's inputs.

use std::path::Path;

use anyhow::Result;
use syntone_core::routing::to_input;
use syntone_files::audio::Reader;
use syntone_runtime::Patch;

use crate::console;
use crate::console::count;

pub struct Input<'a> {
    file: Option<(&'a Path, Reader)>,
    inputs: usize,
    from_file: Vec<f32>,
    fitted: Vec<f32>,
}

impl<'a> Input<'a> {
    pub fn open(path: Option<&'a Path>, patch: &Patch) -> Result<Self> {
        let open = |path: &'a Path| {
            Reader::open(path, patch.sample_rate()).map(|reader| (path, reader)).map_err(console::cannot_read(path))
        };
        let file = path.map(open).transpose()?;
        let inputs = patch.inputs();
        if let Some((path, reader)) =
            file.as_ref().filter(|(_, reader)| inputs > 1 && ![1, inputs].contains(&reader.channels()))
        {
            let channels = count(reader.channels(), "channel");
            console::warn(format_args!(
                "{} has {channels} and the patch has {inputs} inputs; they are paired from the first",
                path.display()
            ));
        }
        Ok(Self { file, inputs, from_file: Vec::new(), fitted: Vec::new() })
    }

    pub fn expected_frames(&self) -> Option<u64> {
        self.file.as_ref()?.1.expected_frames()
    }

    /// So many frames, and how many of them came from the file. The rest are silent.
    pub fn read(&mut self, frames: usize) -> Result<(&[f32], usize)> {
        self.fitted.clear();
        self.fitted.resize(frames * self.inputs, 0.0);
        let Some((path, reader)) = &mut self.file else { return Ok((&self.fitted, 0)) };
        self.from_file.resize(frames * reader.channels(), 0.0);
        let given = reader.read(&mut self.from_file).map_err(console::cannot_read(path))?;
        for (frame, inputs) in self
            .from_file
            .chunks_exact(reader.channels())
            .take(given)
            .zip(self.fitted.chunks_exact_mut(self.inputs.max(1)))
        {
            for (channel, input) in inputs.iter_mut().enumerate() {
                *input = to_input(frame, channel, self.inputs);
            }
        }
        Ok((&self.fitted, given))
    }

    pub fn warn(&self) {
        if let Some((path, warning)) = self.file.as_ref().and_then(|(path, reader)| Some((path, reader.warning()?))) {
            console::warn(format_args!("{}: {warning}", path.display()));
        }
    }
}
