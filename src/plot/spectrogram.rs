//! Level by time and frequency.

use std::collections::VecDeque;
use std::f32::consts::TAU;
use std::sync::Arc;

use anyhow::Result;
use plotters::prelude::*;
use realfft::{RealFftPlanner, RealToComplex};

use super::{Area, FONT, builder, label};

const ROWS: usize = 288;
const MOST_COLUMNS: usize = 2048;
/// The darkest colour, in dB from a full-scale sine.
const FLOOR: f32 = -100.0;

pub struct Spectrogram {
    fft: Arc<dyn RealToComplex<f32>>,
    window: Vec<f32>,
    /// The latest samples of each of the first two channels. Mixing them first would cancel what is out of phase.
    recent: [VecDeque<f32>; 2],
    channels: usize,
    band: std::ops::Range<f64>,
    frames: usize,
    frames_per_column: usize,
    /// The highest amplitude in each row.
    columns: Vec<[f32; ROWS]>,
}

impl Spectrogram {
    pub fn new(sample_rate: u32) -> Self {
        let size = (sample_rate as usize / 24).next_power_of_two().max(64);
        let nyquist = f64::from(sample_rate) / 2.0;
        // A Blackman window, scaled so that a full-scale sine reads 1.
        let window = (0..size)
            .map(|index| TAU * index as f32 / size as f32)
            .map(|angle| (0.42 - 0.5 * angle.cos() + 0.08 * (2.0 * angle).cos()) / (0.21 * size as f32));
        Self {
            fft: RealFftPlanner::new().plan_fft_forward(size),
            window: window.collect(),
            recent: [(); 2].map(|()| vec![0.0; size].into()),
            channels: 1,
            band: (nyquist / 100.0).min(30.0)..nyquist,
            frames: 0,
            frames_per_column: size / 32,
            columns: Vec::new(),
        }
    }

    pub fn push(&mut self, frame: &[f32]) {
        self.channels = frame.len().min(2);
        for (side, recent) in self.recent.iter_mut().enumerate() {
            recent.pop_front();
            recent.push_back(frame.iter().skip(side).step_by(2).sum());
        }
        self.frames += 1;
        let hop = self.frames_per_column.min(self.window.len() / 2);
        if let Some(centre) = self.frames.checked_sub(self.window.len() / 2).filter(|centre| centre.is_multiple_of(hop))
        {
            self.analyse(centre);
        }
    }

    /// Moves the window on until its middle has passed the last sample.
    pub fn finish(&mut self) {
        let silence = vec![0.0; self.channels];
        for _ in 0..self.window.len() / 2 {
            self.push(&silence);
        }
    }

    fn analyse(&mut self, centre: usize) {
        if centre / self.frames_per_column == MOST_COLUMNS {
            self.columns = self
                .columns
                .chunks_exact(2)
                .map(|pair| std::array::from_fn(|row| pair[0][row].max(pair[1][row])))
                .collect();
            self.frames_per_column *= 2;
        }
        self.columns.resize(centre / self.frames_per_column + 1, [0.0; ROWS]);
        let mut spectrum = self.fft.make_output_vec();
        let last = spectrum.len() - 1;
        let bin = |row: usize| (self.band.start / self.band.end).powf(1.0 - row as f64 / ROWS as f64) * last as f64;
        for recent in &self.recent[..self.channels] {
            let mut windowed: Vec<f32> =
                recent.iter().zip(&self.window).map(|(sample, weight)| sample * weight).collect();
            let Some(column) = self.fft.process(&mut windowed, &mut spectrum).ok().and(self.columns.last_mut()) else {
                return;
            };
            for (row, level) in column.iter_mut().enumerate() {
                let low = bin(row);
                let high = bin(row + 1);
                // A low row is narrower than a bin, and a high one spans many.
                let below = spectrum[low as usize].norm();
                let above = spectrum[last.min(low as usize + 1)].norm();
                let inside =
                    spectrum[low.ceil() as usize..(high.ceil() as usize).min(last)].iter().map(|bin| bin.norm_sqr());
                *level = level.max(below + (above - below) * low.fract() as f32).max(inside.fold(0.0, f32::max).sqrt());
            }
        }
    }

    pub fn draw(&self, area: &Area, seconds: f64) -> Result<()> {
        let title = format!("Spectrogram, from {FLOOR} dB (black) to 0 dB (yellow)");
        let marks = (0..6)
            .flat_map(|power| [1.0, 2.0, 5.0].map(|digit| digit * 10f64.powi(power)))
            .filter(|mark| self.band.contains(mark));
        let mut chart = builder(area, &title)
            .build_cartesian_2d(0.0..seconds, self.band.clone().log_scale().with_key_points(marks.collect()))?;
        let mut mesh = chart.configure_mesh();
        mesh.disable_mesh()
            .x_desc("Time (s)")
            .y_desc("Frequency (Hz)")
            .label_style((FONT, 14))
            .x_label_formatter(&label)
            .y_label_formatter(&label)
            .draw()?;
        let canvas = chart.plotting_area().strip_coord_spec();
        let (width, height) = canvas.dim_in_pixel();
        let column = |x: u32| x as usize * self.columns.len() / width as usize;
        for x in 0..width {
            let columns = self.columns.get(column(x)..column(x + 1).max(column(x) + 1)).unwrap_or_default();
            for y in 0..height {
                let row = (height - 1 - y) as usize * ROWS / height as usize;
                let level = columns.iter().fold(0f32, |level, column| level.max(column[row]));
                let colour =
                    colorous::INFERNO.eval_continuous(f64::from(1.0 - 20.0 * level.log10() / FLOOR).clamp(0.0, 1.0));
                canvas.draw_pixel((x as i32, y as i32), &RGBColor(colour.r, colour.g, colour.b))?;
            }
        }
        Ok(())
    }
}
