//! The phase portrait of a probe, which turns if it has three signals.

use syntone_runtime::Patch;

use crate::scope::{HISTORY, History, Meter, shown_probes};

/// With no probe, the output is drawn against itself so many frames earlier.
const LAG: usize = 24;
/// Radians a second.
pub const SPIN: f32 = 0.35;
const TILT: f32 = 0.5;

#[derive(Default)]
pub struct Portrait {
    /// Counts the moves to the next probe.
    pub turn: usize,
    pub angle: f32,
    /// The lowest and the highest of each axis. They close in slowly, so that the picture does not tremble.
    bounds: [[f32; 2]; 3],
}

pub enum Picture<'a> {
    /// What to say while nothing moves.
    Still(&'static str),
    /// Points within about 1 of the centre, oldest first. `y` runs downward.
    Orbit(Vec<[f32; 2]>),
    /// A probe of one signal, or of many, against time. The values run from 0 to 1.
    Traces(Vec<Vec<f32>>),
    /// All the probes that are meters, as one picture.
    Meters(Vec<Meter<'a>>),
}

/// How many pictures there are to turn through.
pub fn picture_count(patch: &Patch) -> usize {
    shown_probes(patch).len() + usize::from(patch.probes().iter().any(|probe| probe.meter.is_some()))
}

fn extent(signal: &[f32]) -> [f32; 2] {
    signal.iter().fold([f32::MAX, f32::MIN], |[low, high], &value| [low.min(value), high.max(value)])
}

/// From 0 to 1.
fn share(value: f32, [low, high]: [f32; 2]) -> f32 {
    Some((value - low) / (high - low)).filter(|share| share.is_finite()).unwrap_or(0.5)
}

impl Portrait {
    /// With its title. Call it once for each redraw.
    pub fn picture<'a>(&mut self, history: &History, patch: &'a Patch) -> (&'a str, Picture<'a>) {
        let probes = shown_probes(patch);
        let (title, signals): (&str, Vec<Vec<f32>>) = match probes.get(self.turn % picture_count(patch).max(1)) {
            Some((probe, columns)) => (&probe.name, columns.clone().map(|own| history.probe(own).collect()).collect()),
            None if picture_count(patch) > 0 => return ("Meters", Picture::Meters(history.meters(patch))),
            None => {
                let delayed = |lag: usize| history.output(0).skip(HISTORY / 2 - lag).take(HISTORY / 2).collect();
                ("Portrait", vec![delayed(0), delayed(LAG)])
            }
        };
        let picture = if !matches!(signals.len(), 2 | 3) {
            let bounds = extent(&signals.concat());
            let trace = |signal: &Vec<f32>| signal.iter().step_by(2).map(|&value| share(value, bounds)).collect();
            Picture::Traces(signals.iter().map(trace).collect())
        } else if signals.iter().map(|signal| extent(signal)).all(|[low, high]| high - low < 1e-5) {
            self.bounds = Default::default();
            Picture::Still(if patch.voices().is_empty() { "Waiting for sound" } else { "Play a note" })
        } else {
            Picture::Orbit(self.project(&signals))
        };
        (title, picture)
    }

    fn project(&mut self, signals: &[Vec<f32>]) -> Vec<[f32; 2]> {
        for ([low, high], signal) in self.bounds.iter_mut().zip(signals) {
            let [least, most] = extent(signal);
            // Bounds that are far too wide are another patch's, or another probe's.
            let is_near = (*high - *low).is_normal() && *high - *low < 8.0 * (most - least);
            let pace = if is_near { 0.04 } else { 1.0 };
            *low = least.min(*low + pace * (least - *low));
            *high = most.max(*high + pace * (most - *high));
        }
        let axis = |axis: usize, frame: usize| 2.0 * share(signals[axis][frame], self.bounds[axis]) - 1.0;
        let (sine, cosine) = self.angle.sin_cos();
        let point = |frame: usize| {
            let [x, y] = [axis(0, frame), axis(1, frame)];
            if signals.len() == 2 {
                return [0.9 * x, -0.9 * y];
            }
            let depth = x * sine + y * cosine;
            let height = axis(2, frame) + 0.25;
            [x * cosine - y * sine, -0.75 * (height * TILT.cos()) - depth * TILT.sin()]
        };
        // A note that has just begun or ended would draw a stroke to the origin.
        let has_signal = |&frame: &usize| signals.iter().any(|signal| signal[frame] != 0.0);
        (0..signals[0].len()).filter(has_signal).map(point).collect()
    }
}
