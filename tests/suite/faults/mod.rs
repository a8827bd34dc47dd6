//! Faults that users have met in synthesizers. Each row is a small patch with its right sound, on every back end.

mod effects;
mod latency;
mod library;
mod midi;
mod numbers;
mod responses;
mod runaways;
mod samples;
mod tables;
mod tails;
mod warnings;

use crate::support::command::Folder;
use crate::support::*;

type Check = Box<dyn Fn(&[Vec<f32>])>;

struct Row {
    take: Take,
    frames: usize,
    check: Check,
}

fn row(take: Take, seconds: f64, check: impl Fn(&[Vec<f32>]) + 'static) -> Row {
    Row { frames: (seconds * f64::from(take.rate)).round() as usize, take, check: Box::new(check) }
}

/// A row whose first channel has these values at these times, and ends just after the last.
fn passes_through(take: Take, tolerance: f64, points: &[(f64, f64)]) -> Row {
    let rate = f64::from(take.rate);
    let source = take.source.clone();
    let points = points.to_vec();
    row(take, points[points.len() - 1].0 + 0.01, move |channels| {
        for &(seconds, wanted) in &points {
            let got = f64::from(channels[0][(seconds * rate).round() as usize]);
            assert!((got - wanted).abs() <= tolerance, "{got} at {seconds} s, wanted {wanted}:\n{source}");
        }
    })
}

/// A patch that lies in this folder.
fn beside(folder: &Folder, source: &str) -> Take {
    Take { path: folder.path("patch.syn"), ..take(source) }
}

fn assert_right_everywhere(rows: Vec<Row>) {
    let takes: Vec<_> = rows.iter().map(|row| (row.take.clone(), row.frames)).collect();
    for (row, channels) in rows.iter().zip(on_every_backend(&takes)) {
        (row.check)(&channels);
    }
}
