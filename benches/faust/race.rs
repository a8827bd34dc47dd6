//! Races a patch against the fastest of its twin's builds.

use std::path::PathBuf;

use syntone_runtime::Patch;

use crate::builds::{self, Build, Kind, Processor};
use crate::figures::{least, median, quartiles};
use crate::player::{Knobs, ROUNDS, Syntone, full_chord, record, time_with};
use crate::twin::Twin;

/// The largest difference from a twin, as a share of the peak. Faust's build may reorder its arithmetic.
const AGREEMENT: f32 = 0.01;
const HEAT_ROUNDS: usize = 3;
/// A build whose best time in the heat is over this multiple of the leader's goes no further.
const HEAT_LIMIT: f64 = 1.5;

/// A patch, and the builds that are fit to race it.
pub struct Field<'a> {
    patch: &'a Patch,
    twins: Vec<(Build, Twin)>,
    /// The largest of any build that has the same algorithm, as a share of the peak.
    pub difference: f32,
}

pub struct Outcome {
    /// Median nanoseconds for a frame.
    pub syntone: f64,
    pub faust: f64,
    /// The quartiles of the winner's time over Syntone's.
    pub speed: [f64; 3],
    /// Every build, from the fastest down.
    pub ranking: Vec<Build>,
}

impl<'a> Field<'a> {
    /// `absent` is told of each build that is left out, and why.
    pub fn new(patch: &'a Patch, builds: &[Build], processor: Processor, absent: impl FnMut(String)) -> Self {
        let notes = full_chord(patch);
        let ours = record(Syntone::new(patch, notes));
        let peak = ours.iter().fold(0f32, |peak, sample| peak.max(sample.abs()));
        let mut field = Self { patch, twins: Vec::new(), difference: 0.0 };
        let mut reasons = Vec::new();
        for (&build, library) in builds.iter().zip(builds::make(builds, processor)) {
            let admitted = library.and_then(|library| {
                let twin = Twin::load(&library);
                let theirs = record(twin.player(patch, notes));
                let differences = ours.iter().zip(theirs).map(|(ours, theirs)| ((ours - theirs) / peak).abs());
                let difference = differences.max_by(f32::total_cmp).unwrap();
                if !difference.is_finite() || (build.kind == Kind::Twin && difference > AGREEMENT) {
                    return Err(format!("its samples differ by {difference:.3} of the peak"));
                }
                if build.kind == Kind::Twin {
                    field.difference = field.difference.max(difference);
                }
                Ok(twin)
            });
            match admitted {
                Ok(twin) => field.twins.push((build, twin)),
                Err(reason) => reasons.push(format!("{build}, for `{}`: {reason}", processor.options())),
            }
        }
        let is_checked = |build: &Build| build.kind == Kind::Twin;
        let has_peer = field.twins.iter().any(|(build, _)| is_checked(build) || !builds.iter().any(is_checked));
        assert!(has_peer, "no build of the twin is fit to race: {reasons:#?}");
        reasons.into_iter().for_each(absent);
        field
    }

    /// The samples are not compared here, since oscillators drift apart over seconds. `tests/faust` compares them.
    pub fn of_example(patch: &'a Patch, builds: &[Build], processor: Processor) -> Result<Self, String> {
        let libraries = builds::make(builds, processor);
        let loaded =
            |(&build, library): (&Build, &Result<PathBuf, String>)| Some((build, Twin::load(library.as_ref().ok()?)));
        let mut twins: Vec<(Build, Twin)> = builds.iter().zip(&libraries).filter_map(loaded).collect();
        twins.retain(|(_, twin)| twin.channels() == [patch.inputs(), patch.outputs()]);
        if twins.is_empty() {
            return Err(libraries[0].clone().err().unwrap_or("Faust gives it other channels".into()));
        }
        Ok(Self { patch, twins, difference: 0.0 })
    }

    pub fn race(&self, notes: usize) -> Outcome {
        self.race_with(notes, Knobs::default())
    }

    pub fn race_with(&self, notes: usize, knobs: Knobs) -> Outcome {
        let theirs = |twin: &Twin| time_with(twin.player(self.patch, notes), &knobs);
        let heat: Vec<Vec<f64>> =
            (0..HEAT_ROUNDS).map(|_| self.twins.iter().map(|(_, twin)| theirs(twin)).collect()).collect();
        let heat_time = |entry: usize| least(heat.iter().map(|round| round[entry]));
        let mut entries: Vec<usize> = (0..self.twins.len()).collect();
        entries.sort_by(|&a, &b| heat_time(a).total_cmp(&heat_time(b)));
        let limit = HEAT_LIMIT * heat_time(entries[0]);
        let (finalists, dropped) = entries.split_at(entries.partition_point(|&entry| heat_time(entry) <= limit));

        let mut ours = Vec::new();
        let mut times: Vec<(usize, Vec<f64>)> = finalists.iter().map(|&entry| (entry, Vec::new())).collect();
        for _ in 0..ROUNDS {
            ours.push(time_with(Syntone::new(self.patch, notes), &knobs));
            for (entry, times) in &mut times {
                times.push(theirs(&self.twins[*entry].1));
            }
        }
        let typical = |times: &[f64]| median(times.iter().copied());
        times.sort_by(|a, b| typical(&a.1).total_cmp(&typical(&b.1)));
        let best = &times[0].1;
        Outcome {
            syntone: typical(&ours),
            faust: typical(best),
            speed: quartiles(best.iter().zip(&ours).map(|(theirs, ours)| theirs / ours)),
            ranking: times.iter().map(|(entry, _)| entry).chain(dropped).map(|&entry| self.twins[entry].0).collect(),
        }
    }
}
