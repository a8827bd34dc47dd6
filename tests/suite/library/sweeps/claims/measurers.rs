//! Measurements that several claims share.

pub(super) use std::f64::consts::{PI, TAU};

pub(super) use realfft::num_complex::Complex64;

pub(super) use crate::library::effects::check as values;
pub(super) use crate::library::envelopes::check as steps;
use crate::library::sweeps::functions;
pub(super) use crate::support::command::Folder;
use crate::support::*;

/// Both ends of a parameter's range play, stay bounded, and differ.
#[track_caller]
pub fn range(function: &str, parameter: &str, ends: [f64; 2]) {
    let function = functions().into_iter().find(|own| own.name == function).unwrap();
    assert!(function.has(parameter));
    for rate in [44_100, 48_000] {
        let [low, high] = ends.map(|value| {
            let call = function.call(&[(parameter, value.to_string())]);
            let source = format!("kick = not true'; held = time < 0.1; fn process(input) {{ {call} }}");
            let recording = take(source).rate(rate).input(white_noise(0.1, 0.1, 1)).record(48_000);
            assert!(recording.notices.is_empty(), "{call}");
            assert!((0.001..4.0).contains(&peak(&recording.channels.concat())), "{call}");
            recording.channels
        });
        assert!(low != high);
    }
}

/// A signal comes near both bounds, and passes neither.
#[track_caller]
pub fn spans(expression: &str, [low, high]: [f32; 2]) {
    let samples = sound(expression, 1.0);
    let least = samples.iter().copied().fold(f32::INFINITY, f32::min);
    let most = samples.iter().copied().fold(f32::NEG_INFINITY, f32::max);
    assert!((low - 1e-5..low + 0.02).contains(&least) && (high - 0.02..high + 1e-5).contains(&most), "{least} {most}");
}

/// The gain of a linear block in dB.
pub fn gain(block: &str, frequency: f64) -> f64 {
    decibels(response(&impulse_response(block, 0.5), frequency).norm())
}

/// How many dB a linear block's gain rises in the octave above a frequency.
pub fn slope(block: &str, frequency: f64) -> f64 {
    gain(block, 2.0 * frequency) - gain(block, frequency)
}

/// The time in which one partial of a sound falls by 60 dB.
pub fn partial_decay(samples: &[f32], frequency: f64) -> f64 {
    let level = |from: f64| decibels(amplitude(between(samples, from, from + 0.5), frequency));
    60.0 / (level(0.0) - level(1.0))
}

/// A patch at any rate, in which `file` is a `sample` of these frames at 48 kHz.
pub fn with_file(frames: &[f32], expression: &str, rate: u32, seconds: f64) -> Vec<f32> {
    let folder = Folder::new();
    folder.write_wav("file.wav", 48_000, &[frames]);
    let source = format!("file = sample(\"file.wav\"); process = {expression};");
    Take { path: folder.path("patch.syn"), ..take(source) }.rate(rate).mono(seconds)
}

pub fn channels(expression: &str, seconds: f64) -> Vec<Vec<f32>> {
    take(format!("process = {expression};")).channels(seconds)
}

/// The value after a second.
pub fn settled(expression: &str) -> f64 {
    sound(expression, 1.0)[47_999].into()
}

/// The amplitude of one frequency, after half a second.
pub fn level(expression: &str, frequency: f64) -> f64 {
    amplitude(&sound(expression, 1.0)[24_000..], frequency)
}

/// The amplitude of a partial that may be a little out of tune.
pub fn partial(expression: &str, frequency: f64) -> f64 {
    let samples = &sound(expression, 1.0)[24_000..];
    amplitude(samples, strongest_in(samples, 0.98 * frequency, 1.02 * frequency))
}

/// With each frequency for the `F` in the call, the aliases under 20 kHz are so many dB under the fundamental.
#[track_caller]
pub fn is_clean(call: &str, rejection: f64, frequencies: &[f64]) {
    for &frequency in frequencies {
        let samples = &sound(&call.replace('F', &frequency.to_string()), 1.1)[4800..];
        let found = decibels(amplitude(samples, frequency) / worst_alias(samples, frequency, 20e3));
        println!("{call} at {frequency} Hz: aliases are {found:.1} dB down");
        assert!(found > rejection, "{call} at {frequency}: {found}");
    }
}

/// A shaper has the curve of a plain one, and far less that folds back low.
#[track_caller]
pub fn is_cleaner(block: &str, plain: &str) {
    let [clean, rough] = [block, plain].map(|own| sound(&format!("sine(5hz) : {own}"), 0.2));
    assert_follows(&clean[1..], 2e-3, |frame| f64::from(rough[frame] + rough[frame + 1]) / 2.0);
    let [clean, rough] = [block, plain].map(|own| sound(&format!("sine(4987hz) : {own}"), 1.0));
    assert!(decibels(worst_alias(&rough, 4987.0, 5e3) / worst_alias(&clean, 4987.0, 5e3)) > 15.0);
}

const FREQUENCIES: [f64; 9] = [50.0, 300.0, 700.0, 950.0, 1e3, 1100.0, 2e3, 6e3, 15e3];

/// The bilinear transform puts a frequency at this multiple of the cutoff.
fn warped(frequency: f64, cutoff: f64) -> f64 {
    (PI * frequency / RATE).tan() / (PI * cutoff / RATE).tan()
}

/// A linear block has the gain and the phase of an analogue filter.
#[track_caller]
pub fn is_analogue(block: &str, cutoff: f64, filter: impl Fn(Complex64) -> Complex64) {
    let impulse = impulse_response(block, 0.5);
    for frequency in FREQUENCIES {
        let wanted = filter(Complex64::new(0.0, warped(frequency, cutoff)));
        assert_near((response(&impulse, frequency) - wanted).norm(), 0.0, 1e-3 * wanted.norm() + 1e-5);
    }
}

/// A linear block has this squared gain, at each multiple of 1 kHz.
#[track_caller]
pub fn has_power(block: &str, power: impl Fn(f64) -> f64) {
    let impulse = impulse_response(block, 0.5);
    for frequency in FREQUENCIES {
        let wanted = power(warped(frequency, 1e3)).sqrt();
        assert_near(response(&impulse, frequency).norm(), wanted, 2e-3 * wanted + 1e-5);
    }
}

pub fn chebyshev_power(order: i32, ripple: f64, w: f64) -> f64 {
    let polynomial = if w <= 1.0 { (f64::from(order) * w.acos()).cos() } else { (f64::from(order) * w.acosh()).cosh() };
    1.0 / (1.0 + (10f64.powf(ripple / 10.0) - 1.0) * polynomial.powi(2))
}

/// A filter at 1 kHz, with `R` for its resonance, goes on by itself only over 1.
#[track_caller]
pub fn sings(call: &str) {
    let [under, over, most] = ["0.95", "1.05", "1.2"].map(|resonance| sound(&call.replace('R', resonance), 1.0));
    assert!(peak(&under[24_000..]) < 1e-6 && peak(&over[24_000..]) > 0.01 && peak(&most) < 2.0);
    assert_near(cents(strongest(&over[24_000..]), 1e3), 0.0, 5.0);
}

/// After how many of its peaks a settled wave repeats, if it does within eight.
pub fn cycles_to_repeat(expression: &str) -> Option<usize> {
    let samples = sound(expression, 3.0);
    let tops = samples[96_000..].windows(3).filter(|three| three[1] > three[0] && three[1] >= three[2]);
    let peaks: Vec<f32> = tops.map(|three| three[1]).collect();
    (1..=8).find(|&lag| peaks.iter().zip(&peaks[lag..]).all(|(old, new)| (old - new).abs() < 2e-3))
}

/// The middle of a reverb's spectrum falls in its `decay`.
#[track_caller]
pub fn decays_as_told(reverb: &str) {
    for decay in [1.0, 4.0] {
        let block = format!("butterworth_lowpass(highpass({reverb}(_, {decay})[0], 500hz), 700hz)");
        assert_near(decay_time(&impulse_response(&block, 1.5 * decay)), decay, 0.1 * decay);
    }
}

/// Sound on either input, or opposite sounds on both, fill both outputs with different tails.
#[track_caller]
pub fn takes_either_side(reverb: &str) {
    for sides in ["[1, 0]", "[0, 1]", "[1, -1]", "1"] {
        let pair = channels(&format!("{reverb}({sides} * (not true'), 2s)"), 1.0);
        let [left, right] = [0, 1].map(|side| &pair[side][24_000..]);
        let shared: Vec<f32> = left.iter().zip(right).map(|(left, right)| left * right).collect();
        assert_near(decibels(rms(left) / rms(right)), 0.0, 2.0);
        assert_near(mean(&shared) / (rms(left) * rms(right)), 0.0, 0.2);
    }
}

/// With `F` for each key's frequency, and `B` for how hard it is played, the strongest partial is the fundamental.
#[track_caller]
pub fn is_in_tune(call: &str, keys: std::ops::RangeInclusive<u8>) {
    let source = format!("param F = 440 in 20..4000; param B = 1 in 0..1; process = {call};");
    let patch = take(source.clone()).patch();
    for (key, strength) in keys.flat_map(|key| [0.5, 1.0].map(|strength| (key, strength))) {
        let playing = take(source.clone()).set("F", key_frequency(key) as f32).set("B", strength);
        let samples = &playing.record_patch(&patch, 48_000).channels[0][24_000..];
        let off = cents(strongest(samples), key_frequency(key));
        assert!(off.abs() < 10.0 && rms(samples) > 0.1, "{call}, key {key} at {strength}: {off} cents");
    }
}

/// With `B` for its breath, it is silent without, and louder with more.
#[track_caller]
pub fn speaks(call: &str) {
    let [none, some, all] = ["0", "0.5", "1"].map(|breath| peak(&sound(&call.replace('B', breath), 1.0)[24_000..]));
    assert!(none == 0.0 && 0.1 < some && some < all && all < 1.0, "{none} {some} {all}");
}

#[track_caller]
pub fn dies_in_its_decay(drum: &str) {
    let samples = sound(&format!("{drum}(not true', decay = 4s)"), 4.0);
    let fall = decibels(rms(between(&samples, 1.0, 2.0)) / rms(between(&samples, 3.0, 4.0)));
    assert_near(fall, 30.0, 1.5);
}
