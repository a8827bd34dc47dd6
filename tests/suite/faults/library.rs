//! Times that move, followers that are slow, clocks, rates and decays.

use syntone_runtime::{Engine, Event};

use super::{Row, assert_right_everywhere, passes_through, row};
use crate::support::*;

fn moving_times() -> Vec<Row> {
    let envelope = |call: &str, start: &str| {
        take(format!("param t = {start} in 1ms..5s with glide = 0; voice v {{ {call} }} process = v;"))
    };
    let held = |call: &str, start: &str, later: f32| envelope(call, start).notes("A4:3").set_at(48_000, "t", later);
    let gliding = take("param a = 10ms in 1ms..5s; voice v { adsr(gate, a, 100ms, 0.5, 1s) } process = v;");
    let portamento = take("param g = 50ms in 0..2s; process = glide(if time < 0.5 then 48.0 else 72.0, g);");
    let slow_portamento = take("process = glide(if time < 0.5 then 48.0 else 72.0, if time < 1 then 1s else 2s);");
    let released = envelope("adsr(gate, 0, 0, 1, t)", "1s").notes("A4:0.5").set_at(48_000, "t", 0.2);
    vec![
        passes_through(gliding.notes("A4:3").set_at(48_000, "a", 4.0), 1e-6, &[(1.0, 0.5), (1.005, 0.5), (1.02, 0.5)]),
        passes_through(held("adsr(gate, t, 1s, 0.5, 1s)", "2s", 0.5), 1e-3, &[(1.0, 0.5), (1.25, 1.0), (1.75, 0.75)]),
        passes_through(held("adsr(gate, 0, t, 0.5, 1s)", "2s", 4.0), 1e-3, &[(1.0, 0.75), (1.8, 0.65)]),
        passes_through(held("adsr(gate, 0, t, 0.5, 1s)", "10ms", 4.0), 1e-6, &[(1.0, 0.5), (1.1, 0.5)]),
        passes_through(released, 1e-3, &[(1.0, 0.5), (1.05, 0.25), (1.1, 0.0)]),
        passes_through(held("ramp(trigger, t)", "2s", 4.0), 1e-3, &[(1.0, 0.5), (1.4, 0.6)]),
        passes_through(held("ramp(trigger, t)", "10ms", 4.0), 1e-6, &[(1.0, 1.0), (1.1, 1.0)]),
        passes_through(portamento.set_at(48_000, "g", 2.0), 1e-6, &[(1.005, 72.0), (1.02, 72.0)]),
        passes_through(slow_portamento, 0.01, &[(1.0, 60.0), (1.5, 66.0), (2.0, 72.0)]),
    ]
}

fn slow_followers() -> Vec<Row> {
    let step = "if time > 0 then 880.0 else 440.0";
    let reaches =
        |call: String, wanted: f64| passes_through(take(format!("process = {call};")), 1e-4, &[(20.0, wanted)]);
    let others = format!(
        "(follower(880, 1s, 1s) + rms(880, 1s) + onepole({step}, 2e-5) + onepole_lowpass({step}, 0.16hz)
            + lowpass({step}, 0.3hz) + 880 * exponential_adsr(true, 0, 6s, 0.5, 0) * 2) / 6"
    );
    // The step of this `slew` is a third of what 440 can hold.
    let crawl = take("process = slew(if time > 0 then 880.0 else 440.0, if time > 0 then 4s else 0, 1s);");
    vec![
        reaches(format!("smooth({step}, 1s)"), 880.0),
        reaches(others, 880.0),
        passes_through(crawl, 1e-4, &[(2.0, 440.5)]),
    ]
}

fn clocks() -> Vec<Row> {
    let together = take("process = [metronome(8hz) and metronome(0.5hz), metronome(5hz) and metronome(100 / 60)];");
    vec![row(together, 20.0, |channels| {
        assert_eq!(ticks(&channels[0]), (0..10).map(|tick| tick * 96_000).collect::<Vec<_>>());
        assert_eq!(ticks(&channels[1]), (0..34).map(|tick| tick * 28_800).collect::<Vec<_>>());
    })]
}

/// The seconds in which one frequency falls by 60 dB, from its level in two windows.
fn decay_at(samples: &[f32], rate: u32, frequency: f64, [early, late]: [f64; 2]) -> f64 {
    let level = |start: f64| {
        let window = &samples[(start * f64::from(rate)) as usize..][..rate as usize / 10];
        // The measurements take the samples to be at 48 kHz.
        let centre = frequency * RATE / f64::from(rate);
        band_level(&spectrum(window), centre * 0.9, centre * 1.1)
    };
    60.0 * (late - early) / (level(early) - level(late))
}

fn decays() -> Vec<Row> {
    let plucked = |frequency: f64| {
        row(take(format!("process = pluck(not true', {frequency}, 3s);")), 1.2, move |channels| {
            assert_near(decay_at(&channels[0], 48_000, frequency, [0.1, 1.1]), 3.0, 0.1);
        })
    };
    // In each round the comb keeps its feedback, times the gain of its filter at 48 kHz.
    let gain = 0.9 * 0.6 / (1.0 - 0.8 * (std::f64::consts::TAU / 6.0).cos() + 0.16).sqrt();
    let comb = row(take("process = damped_comb(1 - 1', 20ms, 0.9, 0.4);").rate(192_000), 0.35, move |channels| {
        let wanted = 0.02 * -60.0 / decibels(gain);
        assert_near(decay_at(&channels[0], 192_000, 8000.0, [0.05, 0.25]), wanted, 0.1 * wanted);
    });
    vec![plucked(110.0), plucked(880.0), plucked(2093.0), comb]
}

fn long_echoes() -> Vec<Row> {
    let echo = |time: &str| {
        let source = format!("param t = 1.5s in 10ms..2s; process = echo(1 - 1', {time});");
        row(take(source).rate(8000), 3.1, |channels| assert_eq!(ticks(&channels[0]), [0, 12_000, 24_000]))
    };
    vec![echo("t"), echo("smooth(t, 50ms)"), echo("sample_and_hold(t, metronome(1hz))")]
}

#[test]
fn the_library_is_right_on_every_back_end() {
    assert_right_everywhere(
        [moving_times(), slow_followers(), clocks(), decays(), long_echoes()].into_iter().flatten().collect(),
    );
}

#[test]
fn loops_decay_at_192_khz_as_they_do_at_48() {
    let loops = [("freeverb(1 - 1')", 8000.0), ("string(1 - 1', 220hz)", 2200.0), ("pluck(not true', 220hz)", 2200.0)];
    for (call, frequency) in loops {
        let [plain, high] = [48_000, 192_000].map(|rate| {
            let sound = take(format!("process = {call};")).rate(rate).mono(0.7);
            decay_at(&sound, rate, frequency, [0.1, 0.55])
        });
        assert_near(high / plain, 1.0, 0.1);
    }
}

#[test]
fn a_high_string_leaves_no_offset_behind() {
    let ringing = impulse_response("string(_, 2093hz, 1s)", 1.1);
    assert_near(
        decibels(rms(between(&ringing, 1.0, 1.1)) / amplitude(between(&ringing, 0.0, 0.1), 2093.0)),
        -61.0,
        3.0,
    );
}

#[test]
fn clocks_in_a_whole_ratio_tick_together_for_hours() {
    // At this rate many ticks fall just half-way between two samples.
    let source = "param bpm = 120 in 20..300;
        fn total(x) { n = n' + x; n }
        beat = bpm / 60;
        bar = metronome(beat / 4);
        turned = phasor(beat / 4) < phasor(beat / 4)';
        process = [
            total(bar), total(bar and metronome(beat)), total(bar and metronome(beat * 3)),
            total(bar and metronome(1 / beats(0.25, bpm))), total(bar' and (turned or turned')) + total(bar'' and turned) + 1
        ];";
    let patch = take(source).rate(4410).patch();
    for tempo in [97.0, 100.0, 127.5, 133.0, 144.0] {
        let mut engine = Engine::new(&patch);
        let mut block = vec![0.0; 5 * 4410];
        engine.send(Event::Jump { control: 0, value: tempo });
        for _ in 0..3 * 3600 + 1 {
            engine.process(&[], &mut block);
        }
        let bars = (f64::from(tempo) / 240.0 * 10_801.0).ceil() as f32;
        assert_eq!(block[block.len() - 5..], [bars; 5], "{tempo}");
    }
}
