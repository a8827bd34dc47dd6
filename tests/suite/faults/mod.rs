//! Faults that users have met in synthesizers. Each row is a small patch with its right sound, on every back end.

mod library;
mod midi;
mod tables;
mod warnings;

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
    let (rate, source, points) = (f64::from(take.rate), take.source.clone(), points.to_vec());
    row(take, points[points.len() - 1].0 + 0.01, move |channels| {
        for &(seconds, wanted) in &points {
            let got = f64::from(channels[0][(seconds * rate).round() as usize]);
            assert!((got - wanted).abs() <= tolerance, "{got} at {seconds} s, wanted {wanted}:\n{source}");
        }
    })
}

fn assert_right_everywhere(rows: Vec<Row>) {
    for Row { take, frames, check } in &rows {
        check(&take.everywhere(*frames));
    }
    crate::emit::assert_agree(rows.into_iter().map(|row| (row.take, row.frames)).collect());
}
