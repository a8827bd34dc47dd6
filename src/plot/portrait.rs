//! Phase portraits: one signal against another, darker where the path comes by more often.

use anyhow::Result;
use plotters::prelude::*;

use super::{Area, COLOURS, chart, padded};

/// About four seconds. The path must be drawn sample by sample, so it cannot be thinned out.
const MOST_POINTS: usize = 200_000;

pub struct Portrait {
    signals: usize,
    points: Vec<[f32; 3]>,
}

impl Portrait {
    pub fn new(signals: usize) -> Self {
        Self { signals, points: Vec::new() }
    }

    /// A point that stays put, as when no note sounds, is kept once.
    pub fn push(&mut self, signals: &[f32]) {
        let point = std::array::from_fn(|axis| signals.get(axis).copied().unwrap_or(0.0));
        if self.points.len() < MOST_POINTS && self.points.last().unwrap_or(&[0.0; 3]) != &point {
            self.points.push(point);
        }
    }

    pub fn draw(&self, area: &Area, name: &str) -> Result<()> {
        let pairs = if self.signals == 2 { &[(0, 1)][..] } else { &[(0, 1), (0, 2), (1, 2)] };
        let thirds = area.split_evenly((1, 3));
        for (&(across, up), area) in pairs.iter().zip(&thirds[usize::from(self.signals == 2)..]) {
            let [x, y] = [across, up].map(|axis| padded(self.points.iter().map(|point| f64::from(point[axis]))));
            let chart = chart(
                area,
                "Phase portrait",
                (x.clone(), &format!("{name}[{across}]")),
                (y.clone(), &format!("{name}[{up}]")),
            )?;
            let place = |point: &[f32; 3]| {
                (
                    (f64::from(point[across]) - x.start) / (x.end - x.start),
                    (y.end - f64::from(point[up])) / (y.end - y.start),
                )
            };
            trace(&chart.plotting_area().strip_coord_spec(), &self.points.iter().map(place).collect::<Vec<_>>())?;
        }
        Ok(())
    }
}

/// Draws a path whose points run from 0 to 1 both ways.
fn trace(canvas: &Area, path: &[(f64, f64)]) -> Result<()> {
    let (width, height) = canvas.dim_in_pixel();
    let mut ink = vec![0f64; ((width + 1) * (height + 1)) as usize];
    let pixel = |&(x, y): &(f64, f64)| (x * f64::from(width - 1), y * f64::from(height - 1));
    for (from, to) in path.iter().map(pixel).zip(path.iter().skip(1).map(pixel)) {
        let length = (to.0 - from.0).hypot(to.1 - from.1);
        let steps = length.ceil().max(1.0);
        for step in (0..steps as u32).map(|step| f64::from(step) / steps) {
            let x = from.0 + (to.0 - from.0) * step;
            let y = from.1 + (to.1 - from.1) * step;
            for (right, down) in [(0, 0), (1, 0), (0, 1), (1, 1)] {
                let share = (f64::from(1 - right) - x.fract()).abs() * (f64::from(1 - down) - y.fract()).abs();
                ink[((y as u32 + down) * (width + 1) + x as u32 + right) as usize] += share * length.max(0.05) / steps;
            }
        }
    }
    let darkest = ink.iter().fold(1f64, |darkest, &ink| darkest.max(ink)).ln_1p();
    for (index, ink) in (0..).zip(ink).filter(|&(_, ink)| ink > 0.0) {
        canvas.draw_pixel(
            ((index % (width + 1)) as i32, (index / (width + 1)) as i32),
            &COLOURS[0].mix((1.2 * ink.ln_1p() / darkest).min(1.0)),
        )?;
    }
    Ok(())
}
