//! The examples against their formulas.

use std::f64::consts::TAU;

use crate::support::*;

pub fn names() -> Vec<String> {
    let relative = |path: &std::path::PathBuf| {
        path.strip_prefix(project("examples")).unwrap().with_extension("").to_str().unwrap().to_owned()
    };
    files_in("examples", "syn").iter().map(relative).collect()
}

/// The example with a loud chord, and with claps at its input.
pub fn lively(name: &str) -> Take {
    example(name).notes("C3+E4+G4+C5:1.5@127").input(claps(&[0.05, 0.6], 1.0))
}

#[test]
fn every_example_is_audible_centred_and_does_not_clip() {
    for name in names() {
        let playing = lively(&name);
        assert!(playing.source.starts_with("// ") && playing.patch().warnings().is_empty(), "{name}");
        let recording = playing.record(96_000);
        assert!(recording.notices.is_empty(), "{name}");
        for channel in &recording.channels {
            assert!(
                (0.1..1.0).contains(&peak(channel)) && mean(channel).abs() < 0.002,
                "{name}: {} {}",
                peak(channel),
                mean(channel)
            );
        }
    }
}

#[test]
fn every_example_gives_the_same_bits_on_every_back_end() {
    let takes: Vec<_> = names().iter().map(|name| (lively(name).notes("C5:0.1"), 12_000)).collect();
    for channels in on_every_backend(&takes) {
        assert!(peak(&channels[0]) > 0.0);
    }
}

#[test]
fn every_control_is_safe_at_both_ends() {
    for name in names() {
        let patch = example(&name).patch();
        for control in patch.controls() {
            for value in [*control.range().start(), *control.range().end()] {
                let recording = lively(&name).set(control.name(), value).record_patch(&patch, 48_000);
                let is_safe = recording.notices.is_empty() && peak(&recording.channels[0]) < 2.0;
                assert!(is_safe, "{name}: {} = {value}", control.name());
            }
        }
    }
}

/// The tuning in cents from 0.5 s on, of the first signal of the probe, for keys and velocities.
fn tunings(name: &str, keys: impl Iterator<Item = u8>) -> Vec<f64> {
    let patch = example(name).patch();
    let tuning = |key: u8, velocity: u8| {
        let recording = example(name).at(0, &[0x90, key, velocity]).record_patch(&patch, 72_000);
        assert!(recording.notices.is_empty());
        cents(
            crossing_rate(recording.probes.first().unwrap_or(&recording.channels[0]).split_at(24_000).1),
            key_frequency(key),
        )
    };
    keys.flat_map(|key| [1, 16, 48, 80, 104, 127].map(|velocity| tuning(key, velocity))).collect()
}

#[test]
fn the_equations_play_in_tune() {
    let worst = |tunings: Vec<f64>| tunings.into_iter().fold(0f64, |worst, cents| worst.max(cents.abs()));
    let vanderpol = worst(tunings("vanderpol", (36..=108).step_by(6)));
    let rossler = worst(tunings("rossler", (36..=108).step_by(6)));
    let board = worst(tunings("discovery/vanderpol", (36..=84).step_by(2)));
    println!("worst cents: vanderpol {vanderpol:.3}, rossler {rossler:.2}, discovery/vanderpol {board:.2}");
    assert!(vanderpol < 1.0 && rossler < 10.0 && board < 1.0, "{vanderpol} {rossler} {board}");
    let lorenz = example("lorenz").notes("A3:3").record(144_000);
    assert_near(cents(crossing_rate(&lorenz.probes[2].iter().map(|z| z - 27.0).collect::<Vec<_>>()), 220.0), 0.0, 50.0);
    assert_near(peak(&example("rossler").notes("A3:3@127").record(144_000).probes[0]), 31.0, 1.0);
    assert_near(peak(&example("vanderpol").notes("A3@127").record(24_000).probes[0]), 2.014, 0.01);
}

#[test]
fn strings_are_within_3_cents() {
    let patch = example("strings").patch();
    for key in 40..=88 {
        let sound = example("strings").at(0, &[0x90, key, 100]).record_patch(&patch, 24_000).channels.swap_remove(0);
        let wanted = key_frequency(key);
        assert_near(cents(strongest_in(&sound, wanted * 0.9, wanted * 1.1), wanted), 0.0, 3.0);
    }
}

#[test]
fn additive_instruments_follow_their_formulas() {
    // A sum over harmonics of 440 Hz, from each one's number and envelope.
    let check = |name: &str, notes: &str, level: f64, harmonics: &dyn Fn(f64) -> Vec<(f64, f64)>| {
        let wave = |t: f64| {
            harmonics(t).into_iter().map(|(number, weight)| weight * (TAU * 440.0 * number * t).sin()).sum::<f64>()
        };
        assert_follows(&example(name).notes(notes).mono(0.6), 5e-4, |index| level * wave(index as f64 / RATE));
    };
    let keyed = |t: f64, attack: f64, release: f64| (t / attack).min(1.0 - (t - 0.3) / release).clamp(0.0, 1.0);
    check("sine", "A4:0.3@127", 0.2, &|t| vec![(1.0, keyed(t, 0.005, 0.1))]);
    check("organ", "A4:0.3", 0.12, &|t| {
        [(1.0, 1.0), (3.0, 0.2), (4.0, 0.5), (8.0, 0.2), (16.0, 0.1)]
            .map(|(n, weight)| (n, weight * keyed(t, 0.05, 0.05)))
            .into()
    });
    check("bells", "A4:0.01@127", 0.2, &|t| {
        [(1.0, 0.5, 5.0), (2.0, 0.1, 10.0), (3.0, 0.5, 1.0), (4.0, 0.1, 1.0), (5.0, 0.1, 0.5)]
            .map(|(n, weight, rate)| (n, weight * (-rate * t).exp() * (t / 0.002).min(1.0)))
            .into()
    });
    check("marimba", "A4:0.01@127", 0.16, &|t| {
        [(1.0, 1.0, 8.0, 500.0), (2.0, 0.1, 12.0, 500.0), (3.0, 0.5, 16.0, 500.0), (4.0, 0.1, 24.0, 1e3)]
            .map(|(n, weight, e, a)| (n, weight * (-e * t).exp().min(a * t)))
            .into()
    });
}

#[test]
fn the_electric_piano_has_its_sidebands_and_its_decay() {
    let channels = example("epiano").notes("A5:2").channels(1.0);
    for (channel, ratio) in channels.iter().zip([1.01, 0.99]) {
        let [early, late] = [0.1, 0.5].map(|start| between(channel, start, start + 0.5));
        // J1 / J0 at an index of 0.2 cycles.
        assert_near(amplitude(early, 880.0 * (1.0 + ratio)) / amplitude(early, 880.0), 0.5122 / 0.6425, 0.01);
        assert_near((amplitude(early, 880.0) / amplitude(late, 880.0)).ln() / 0.4, 2.5 + 0.05 * 12.0, 0.02);
    }
}

#[test]
fn the_arpeggio_steps_and_the_bass_glides() {
    let arpeggio = example("chiptune").notes("A5:1").mono(0.2);
    for (step, interval) in (1..).zip([4, 7, 0, 4]) {
        let start = 0.02 * f64::from(step);
        assert_near(
            cents(crossing_rate(between(&arpeggio, start + 0.001, start + 0.019)), key_frequency(81 + interval)),
            0.0,
            5.0,
        );
    }
    let bass = example("acid")
        .set("resonance", 0.0)
        .set("slide", 0.3)
        .at(0, &[0x90, 57, 100])
        .at(24_000, &[0x90, 69, 100])
        .mono(1.2);
    for (middle, key) in [(0.3, 57.0), (0.65, 63.0), (1.0, 69.0)] {
        assert_near(cents(strongest(between(&bass, middle - 0.03, middle + 0.03)), key_frequency(key)), 0.0, 25.0);
    }
}

#[test]
fn the_effects_do_what_they_say() {
    assert_near(decay_time(&example("reverb").set("wet", 1.0).input(vec![1.0]).mono(4.0)), 1.8, 0.1);
    // At rest, the current through the resistor is that through the diodes.
    let clipped = example("diode_clipper").set("level", 1.0).input(tone(500.0, 0.5, 0.5)).mono(0.5);
    let volts = (0..20).fold(0.5, |v: f64, _| 0.045 * ((5.0 - v) / 2200.0 / 2.5e-9).ln());
    assert_near(clipped[frames(0.4005) + 32], volts, 0.01);
    let pink = spectrum(&example("noise").mono(30.0));
    assert_near(band_level(&pink, 200.0, 400.0), band_level(&pink, 3200.0, 6400.0), 2.0);
}

#[test]
fn the_board_examples_answer_claps_and_tilt() {
    let times: Vec<f64> = (1..=12).map(|clap| 0.3 * f64::from(clap)).collect();
    let pitch = |sound: &[f32], time: f64| strongest_in(between(sound, time + 0.01, time + 0.25), 100.0, 250.0);
    let tune = example("discovery/clap_string").input(claps(&times, 4.0)).mono(4.0);
    for (&time, note) in times.iter().zip([0, 0, 0, 1, 2, 1, 0, 2, 1, 1, 0, 0]) {
        assert_near(cents(pitch(&tune, time), [130.81, 146.83, 164.81][note]), 0.0, 5.0);
    }
    let pressed =
        |name: &str, tilt: f32| pitch(&example(name).set("tilt_x", tilt).set_at(100, "button", 1.0).mono(0.3), 0.0);
    assert_near(cents(pressed("discovery/clap_string", 1.0), 130.81 / 1.01), 0.0, 5.0);
    assert_near(cents(pressed("discovery/tilt_string", 0.1), key_frequency(55)), 0.0, 5.0);

    let mut click = vec![0.0; 144_000];
    click.push(0.5);
    let echoes =
        example("discovery/echo").set("tilt_x", 1.0).set("tilt_y", -1.0).input(click).mono(4.5).split_off(144_001);
    assert_near(ticks(&echoes)[0] as f64, 48_000.0, 12.0);
    assert_near(echoes.iter().sum::<f32>(), 0.5 * 0.05, 0.001);
}
