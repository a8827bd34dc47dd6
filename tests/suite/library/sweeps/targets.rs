//! Whatever approaches a target reaches it, although each step is far smaller than the rounding of a float.
//!
//! A patch has two phases. In the first the input is `HIGH` and the gate open, and in the second it is `LOW` and shut.

use std::f64::consts::TAU;

use self::Course::{Rings, Settles, Wanders};
use super::arguments::Kind;
use super::functions::Function;
use super::{assert_none, functions};
use crate::support::*;

const HIGH: f64 = 0.88;
const LOW: f64 = 0.44;
/// In samples. A plain float follower that is this slow stalls 0.002 short.
const SLOW: f64 = 50_000.0;
/// In samples. A plain float never moves at all at this pace.
const GLACIAL: f64 = 1e8;
/// In samples, for the times that are not being tried.
const QUICK: f64 = 2.0;

enum Course {
    /// Where it is at the end of each phase.
    Settles([f64; 2]),
    /// Once it is struck, it dies away by 60 dB in its time.
    Rings,
    Wanders,
}

/// What a function does, and the arguments with which it does that. Unless it is named here, it follows its input.
fn course(function: &str) -> (Course, &'static [(&'static str, &'static str)]) {
    match function {
        "highpass" | "onepole_highpass" | "fir_highpass" | "dc_block" | "bandpass" => (Settles([0.0; 2]), &[]),
        "exponential_decay" | "percussion" | "burst" => (Settles([0.0; 2]), &[]),
        "adsr" | "exponential_adsr" => (Settles([0.7, 0.0]), &[("sustain", "0.7")]),
        "attack_release" => (Settles([1.0, 0.0]), &[]),
        "ramp" => (Settles([1.0; 2]), &[]),
        "low_shelf" => (Settles([2.0 * HIGH, 2.0 * LOW]), &[("gain", "2")]),
        "ladder" => (Settles([HIGH.tanh(), LOW.tanh()]), &[]),
        "compressor" => (Settles([HIGH, LOW].map(|x| (0.1 * x).sqrt())), &[("threshold", "0.1"), ("ratio", "2")]),
        "limiter" => (Settles([0.5, LOW]), &[("ceiling", "0.5")]),
        "noise_gate" => (Settles([HIGH, 0.0]), &[("threshold", "0.87")]),
        "string" | "pluck" | "resonator" | "modal" | "schroeder_reverb" | "fdn_reverb" => (Rings, &[("x", "kick")]),
        "butterworth_highpass" | "chebyshev_highpass" | "morphing_filter" => (Settles([0.0; 2]), &[]),
        "chebyshev_lowpass" => (Settles([HIGH / 2.0, LOW / 2.0]), &[("ripple", "2"), ("order", "2")]),
        "diode_ladder" => (Settles([HIGH.tanh(), LOW.tanh()]), &[]),
        "dahdsr" => (Settles([0.7, 0.0]), &[("sustain", "0.7")]),
        "breakpoints" => (Settles([0.7; 2]), &[]),
        "exponential_line" => (Settles([0.5; 2]), &[("from", "1"), ("to", "0.5")]),
        "linked_compressor" => {
            (Settles([HIGH, LOW].map(|x| (0.1 * x).sqrt())), &[("threshold", "0.1"), ("ratio", "2")])
        }
        "multiband_compressor" => (Settles([HIGH, LOW].map(|x| (0.1 * x).sqrt())), &[("ratio", "2")]),
        // A step would overshoot between its samples.
        "lookahead_limiter" => (Settles([0.5, LOW]), &[("ceiling", "0.5"), ("x", "smooth(input, 1ms)")]),
        "expander" => (Settles([HIGH * HIGH, LOW * LOW]), &[("threshold", "1")]),
        "de_esser" => (Settles([HIGH, LOW]), &[("threshold", "10")]),
        "correlation" => (Settles([-1.0; 2]), &[]),
        "plate_reverb" | "hall_reverb" | "spring_reverb" | "sympathetic_strings" => (Rings, &[("x", "kick")]),
        "shimmer_reverb" => (Rings, &[("x", "kick"), ("amount", "0")]),
        "piano_string" | "membrane" | "kick_drum" | "snare_drum" | "tom_drum" | "cowbell" | "hi_hat" | "hand_clap" => {
            (Rings, &[])
        }
        // Their time is the length of a grain, a block or a cycle, or one for which they wait.
        "granular" | "live_grains" | "goertzel" | "looping_slope" | "peak_hold" => (Wanders, &[]),
        // Its level is too uneven to show so slow a fall.
        "shaker" => (Wanders, &[]),
        _ => (Settles([HIGH, LOW]), &[]),
    }
}

/// An argument that sets how fast a function moves.
struct Pace<'a> {
    function: &'a Function,
    name: &'static str,
    is_param: bool,
}

/// The argument for a time, or a time constant, of so many samples. `None` if the parameter sets no pace.
fn value_for(function: &Function, name: &str, samples: f64) -> Option<f64> {
    let kind = function.numbers().into_iter().find(|row| row.0 == name)?.1;
    match (name, kind) {
        (_, Kind::Time) => Some(samples / RATE),
        _ if matches!(course(function.name).0, Rings) => None,
        ("cutoff" | "centre", _) => Some(RATE / samples / TAU),
        ("a", _) => Some(1.0 / samples),
        _ => None,
    }
}

impl Pace<'_> {
    fn play(&self, samples: f64, phase: usize) -> Vec<f32> {
        let value = |name: &str, samples: f64| value_for(self.function, name, samples);
        let slow = value(self.name, samples).unwrap();
        let quick = value(self.name, QUICK).unwrap();
        let mut given = vec![(self.name, if self.is_param { "knob".into() } else { format!("{slow:e}") })];
        given.extend(course(self.function.name).1.iter().map(|&(name, value)| (name, value.into())));
        given.extend(self.function.numbers().iter().filter_map(|row| Some((row.0, value(row.0, QUICK)?.to_string()))));
        let source = format!(
            "param knob = {slow:e} in {:e}..{:e};
            state n = 0; next n = n + 1;
            held = n < {phase}; kick = n == 0; input = if n > 0 and held then {HIGH} else {LOW};
            process = {};",
            slow.min(quick),
            slow.max(quick),
            self.function.call(&given)
        );
        take(source).record(2 * phase).channels.swap_remove(0)
    }

    fn misses(&self, targets: [f64; 2]) -> Option<String> {
        // A shelf or a ladder is within a millionth after 30 time constants.
        // Those of a higher order have a pole that is up to ten times as slow.
        let is_steep = ["butterworth", "chebyshev", "diode"].iter().any(|kind| self.function.name.starts_with(kind));
        let phase = if is_steep { 150 } else { 30 } * SLOW as usize;
        let samples = self.play(SLOW, phase);
        let ends = [samples[phase - 1], samples[2 * phase - 1]].map(f64::from);
        let arrives = ends.iter().zip(targets).all(|(end, target)| (end - target).abs() < 1e-5);
        (!arrives).then(|| format!("it ends at {ends:.6?}, not at {targets:.6?}"))
    }

    /// The end would take too long to reach. But the same share of a time must give the same share of the way.
    fn lags(&self) -> Option<String> {
        let movement = |samples: f64| {
            let phase = (samples / 200.0) as usize;
            let played = self.play(samples, phase);
            [0, phase].map(|start| f64::from(played[start + phase - 1] - played[start + phase / 2]))
        };
        let wanted = movement(GLACIAL / 100.0);
        let got = movement(GLACIAL);
        let keeps_up = got.iter().zip(wanted).all(|(got, wanted)| (got - wanted).abs() < 0.01 * wanted.abs() + 3e-7);
        (!keeps_up).then(|| format!("at a hundredth of the pace it moves by {got:.7?}, not by {wanted:.7?}"))
    }

    /// Overtones may go sooner, so only too small a fall is a fault.
    fn rings_on(&self) -> Option<String> {
        let samples = self.play(GLACIAL, 1_000_000);
        let fall = decibels(rms(&samples[100_000..500_000]) / rms(&samples[1_600_000..]));
        let wanted = 60.0 * 1_500_000.0 / GLACIAL;
        (fall.is_nan() || fall < 0.9 * wanted).then(|| format!("it falls by {fall:.3} dB, not by {wanted:.3}"))
    }

    fn faults(&self) -> Vec<String> {
        let faults = match course(self.function.name).0 {
            Settles(targets) => vec![self.misses(targets), self.lags()],
            Rings => vec![self.rings_on()],
            Wanders => Vec::new(),
        };
        let form = if self.is_param { "param" } else { "constant" };
        let describe = |fault| format!("{}.{} as a {form}: {fault}", self.function.name, self.name);
        faults.into_iter().flatten().map(describe).collect()
    }
}

fn sweep(is_param: bool) {
    let mut faults = Vec::new();
    let mut count = 0;
    for function in &functions() {
        for (name, ..) in function.numbers().into_iter().filter(|row| value_for(function, row.0, SLOW).is_some()) {
            faults.extend(Pace { function, name, is_param }.faults());
            count += 1;
        }
    }
    println!("{count} arguments");
    assert!(count >= 40);
    assert_none(&faults);
}

#[test]
fn a_slow_constant_reaches_its_target() {
    sweep(false);
}

#[test]
fn a_slow_param_reaches_its_target() {
    sweep(true);
}
