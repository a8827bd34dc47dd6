//! The files of one render. None appears until all are complete.

use std::io::Write;
use std::ops::Range;
use std::path::Path;

use anyhow::Result;
use syntone_files::output::Pending;
use syntone_files::wav::{Format, Writer};
use syntone_runtime::Patch;

use super::Arguments;
use super::player::frame_width;
use crate::console::cannot_write;
use crate::interrupt::Interrupt;
use crate::options::no_such;
use crate::plot::Plot;

pub struct Outputs<'a> {
    /// The sound comes first. Each has its columns of a frame.
    sounds: Vec<(Writer, Range<usize>, Pending, &'a Path)>,
    plot: Option<(Plot, Pending, &'a Path)>,
    width: usize,
    picked: Vec<f32>,
    frames: u64,
    peak: f32,
}

/// A probe's range is arbitrary, so it is always written as floats.
fn recordings<'a>(arguments: &'a Arguments, patch: &Patch) -> Result<Vec<(&'a Path, Range<usize>, Format)>> {
    let mut recordings = vec![(&*arguments.output, 0..patch.outputs(), arguments.format())];
    for (name, path) in &arguments.probes {
        let names = patch.probes().iter().map(|probe| &*probe.name);
        let index = names.clone().position(|own| own == name).ok_or_else(|| no_such("probe", name, names))?;
        let first = patch.outputs() + patch.probes()[..index].iter().map(|probe| probe.signals).sum::<usize>();
        recordings.push((path, first..first + patch.probes()[index].signals, Format::F32));
    }
    Ok(recordings)
}

impl<'a> Outputs<'a> {
    /// The most frames that all the files can hold.
    pub fn capacity(arguments: &Arguments, patch: &Patch) -> Result<u64> {
        Ok(recordings(arguments, patch)?
            .into_iter()
            .map(|(_, columns, format)| format.capacity(columns.len()))
            .min()
            .unwrap_or(0))
    }

    pub fn create(arguments: &'a Arguments, patch: &Patch) -> Result<Self> {
        let mut sounds = Vec::new();
        for (path, columns, format) in recordings(arguments, patch)? {
            let pending = Pending::new(path).map_err(cannot_write(path))?;
            let writer = pending.file().and_then(|file| Writer::new(file, columns.len(), patch.sample_rate(), format));
            sounds.push((writer.map_err(cannot_write(path))?, columns, pending, path));
        }
        let title = arguments.patch.file_name().unwrap_or_default().to_string_lossy();
        let plot = |path: &'a Path| {
            Pending::new(path).map(|pending| (Plot::new(&title, patch), pending, path)).map_err(cannot_write(path))
        };
        Ok(Self {
            sounds,
            plot: arguments.plot.as_deref().map(plot).transpose()?,
            width: frame_width(patch),
            picked: Vec::new(),
            frames: 0,
            peak: 0.0,
        })
    }

    pub fn write(&mut self, frames: &[f32]) -> Result<()> {
        self.frames += (frames.len() / self.width) as u64;
        for (writer, columns, _, path) in &mut self.sounds {
            self.picked.clear();
            if columns.len() < self.width {
                self.picked.extend(frames.chunks_exact(self.width).flat_map(|frame| &frame[columns.clone()]));
            }
            let samples = if columns.len() < self.width { &self.picked } else { frames };
            if columns.start == 0 {
                self.peak = samples.iter().fold(self.peak, |peak, sample| peak.max(sample.abs()));
            }
            writer.write(samples).map_err(cannot_write(path))?;
        }
        if let Some((plot, ..)) = &mut self.plot {
            for frame in frames.chunks_exact(self.width) {
                plot.push(frame);
            }
        }
        Ok(())
    }

    /// Gives the number of frames and the peak.
    pub fn finish(self, interrupt: &Interrupt) -> Result<(u64, f32)> {
        let mut complete = Vec::new();
        for (writer, _, pending, path) in self.sounds {
            writer.finish().map_err(cannot_write(path))?;
            complete.push((pending, path));
        }
        if let Some((plot, pending, path)) = self.plot {
            let png = plot.draw()?;
            pending.file().and_then(|mut file| file.write_all(&png)).map_err(cannot_write(path))?;
            complete.push((pending, path));
        }
        interrupt.check()?;
        complete.into_iter().try_for_each(|(pending, path)| pending.commit().map_err(cannot_write(path)))?;
        Ok((self.frames, self.peak))
    }
}
