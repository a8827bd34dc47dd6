//! The back ends against the interpreter, on random patches.

use crate::support::generator::random_take;
use crate::support::*;

#[test]
fn back_ends_and_block_sizes_agree_to_the_bit() {
    // `SYNTONE_SEEDS=5000` makes a longer search of it.
    let seeds = std::env::var("SYNTONE_SEEDS").map_or(120, |seeds| seeds.parse().unwrap());
    let mut lively = 0;
    for seed in 0..seeds {
        let channels = random_take(seed, 1200).everywhere(1200);
        lively += u64::from(channels.iter().any(|channel| largest_step(&channel[600..]) > 0.0));
    }
    assert!(lively > seeds * 8 / 10, "only {lively} patches made a sound, so the comparison shows little");
}

#[test]
fn the_emitted_code_agrees_too() {
    let first = std::env::var("SYNTONE_FIRST_SEED").map_or(0, |seed| seed.parse().unwrap());
    let takes: Vec<_> = (first..first + 16).map(|seed| (random_take(seed, 1200), 1200)).collect();
    assert!(on_every_backend(&takes).iter().any(|channels| largest_step(&channels[0]) > 0.0));
}

#[test]
fn they_agree_when_far_more_values_wait_than_there_are_registers() {
    let source = "fn knot(x) { a = [for i in 0..80 => x * (i + 1.5)]; [for i in 0..80 => a[i] * 0.3 - a[i * 37 % 80]] }
        fn mix(b: list) { sum(b * sum([for i in 0..80 => b[i] * b[79 - i]])) }
        voice v with count = 16 { mix(knot(noise() / 99)) }
        process = [v, mix(knot(noise() / 99))];";
    let channels = take(source).notes("C4+D4+E4+F4+G4+A4+B4+C5+D5:0.01").everywhere(400);
    assert!(channels.iter().all(|channel| rms(channel) > 0.0));
}

#[test]
fn they_agree_on_steady_delays_of_every_length_for_any_number_of_notes() {
    let source = "voice v with count = 20 {
            y = noise() + 0.4 * y @ (note + 1) + 0.3 * delay(y, 0.2 / freq, max = 2ms);
            y + oversample(4, { z = noise() + 0.5 * z @ (2 * note + 1); z })
        }
        process = v;";
    for notes in [1, 2, 3, 7, 12, 20] {
        for (lowest, step) in [(0, 1), (20, 5), (70, 3)] {
            let play = |take: Take, note: u8| take.at(9 * u64::from(note), &[0x90, lowest + step * note, 100]);
            assert!(rms(&(0..notes).fold(take(source), play).everywhere(700)[0]) > 0.1);
        }
    }
}
