//! Measurements that several claims share.

pub(super) use crate::library::effects::check as values;
pub(super) use crate::library::envelopes::check as steps;
use crate::library::sweeps::functions;
use crate::support::command::Folder;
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
