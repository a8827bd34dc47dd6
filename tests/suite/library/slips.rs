//! The library as it is used in haste.

use crate::support::*;

#[test]
fn a_gate_strikes_a_drum_once_and_a_second_stroke_does_not_click() {
    for call in ["kick_drum(T)", "tom_drum(T)", "shaker(T)", "sampler([for i in 0..48000 => sin(i / 70)], T)"] {
        let played = |trigger: &str| sound(&call.replace('T', trigger), 0.5);
        let once = played("not true'");
        assert_near(rms(&played("time < 0.3")), rms(&once), 0.2 * rms(&once));
        assert!(largest_step(&played("metronome(8.3hz)")) < 2.0 * largest_step(&once), "{call}");
    }
}

#[test]
fn a_note_through_a_convolution_or_a_tape_ends() {
    for effect in ["convolve(_, [for i in 0..24000 => 0.01 * sin(i * i)])", "tape_saturation(_, 4)"] {
        let playing = take(format!("voice v {{ (0.3 * saw(freq) * gate : {effect}) + 1e-9 }} process = v;"));
        let samples = playing.notes("C4:0.3").mono(3.5);
        assert!(peak(&samples) > 0.1 && peak(&samples[frames(3.0)..]) == 0.0, "{effect}");
    }
}

#[test]
fn decibels_and_plain_numbers_are_not_taken_for_each_other() {
    for (call, warning) in [("tilt(_, -3dB)", "already a gain"), ("chebyshev_lowpass(_, 1khz, 4, 0.5)", "not decibels")]
    {
        assert!(take(format!("process = {call};")).patch().warnings()[0].message().contains(warning), "{call}");
    }
}
