//! The back ends against the interpreter, on random patches.

use crate::support::generator::random_take;
use crate::support::*;

fn first_seed() -> u64 {
    std::env::var("SYNTONE_FIRST_SEED").map_or(0, |seed| seed.parse().unwrap())
}

#[test]
fn back_ends_and_block_sizes_agree_to_the_bit() {
    // `SYNTONE_SEEDS=5000` makes a longer search of it.
    let seeds = std::env::var("SYNTONE_SEEDS").map_or(120, |seeds| seeds.parse().unwrap());
    let mut lively = 0;
    for seed in first_seed()..first_seed() + seeds {
        let channels = random_take(seed, 1200).everywhere(1200);
        lively += u64::from(channels.iter().any(|channel| largest_step(&channel[600..]) > 0.0));
    }
    assert!(lively > seeds * 8 / 10, "only {lively} patches made a sound, so the comparison shows little");
}

#[test]
fn the_emitted_code_agrees_too() {
    let first = first_seed();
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

#[test]
fn they_agree_on_a_patch_with_too_many_lines_for_margins() {
    let source = "voice v with count = 256 { sum([for i in 0..65 => (i * noise()) @ (i + 3)]) / 999 }
        y = v + 0.5 * y @ 40;
        process = y;";
    assert!(rms(&take(source).notes("C4+E4+G4:0.01").everywhere(400)[0]) > 0.0);
}

#[test]
fn they_agree_on_a_voice_that_is_far_larger_while_its_control_moves() {
    let source = "param level = 0.5 in 0..1 with cc = 7;
        voice v with count = 16 { sum([for i in 0..120 => sin(level * freq * i / 1000)]) * sine(freq) / 999 }
        process = v;";
    let chord = (0..13).fold(take(source), |take, note| take.at(0, &[0x90, 50 + note, 100]));
    assert!(rms(&chord.at(100, &[0xb0, 7, 3]).everywhere(400)[0]) > 0.0);
}

#[test]
fn they_agree_on_feedback_that_rests_and_wakes() {
    // `flips` is as it was after every second frame, and one lane of `bank` rests long before the others.
    let source = "param level = 0 in 0..1 with cc = 7, glide = 0;
        fn follow(share) { y = y' + share * (level - y'); y }
        bank = follow([0.9, 0.5, 0.2, 0.1, 0.05]);
        process = [smooth(level, 0.1ms) @ 200, sum(bank), bank[0]];";
    let moves = |source: &str| take(source).at(300, &[0xb0, 7, 127]).at(1100, &[0xb0, 7, 64]).everywhere(2000);
    let channels = moves(source);
    assert_eq!([channels[0][499], channels[0][1299], channels[2][1099]], [0.0, 1.0, 1.0]);
    assert_near(channels[1][1999], 5.0 * 64.0 / 127.0, 1e-4);
    let flips = moves("param level = 1 in 0..1 with cc = 7, glide = 0; flips = level - flips'; process = flips;");
    assert_eq!(flips[0][200..204], [1.0, 0.0, 1.0, 0.0]);
}

#[test]
fn a_solver_that_only_some_lanes_of_a_chain_have_takes_no_steps_in_the_others() {
    let source = "fn solved(x, speed) { state v = 0.0; ode with speed = speed { dv/dt = x - v; } v }
        fn held(x) { y = max(x, 0.9 * y'); y }
        fn stage(x, i) { held(if i % 3 == 1 then solved(x, 9000 * abs(noise())) else x) }
        process = noise() : chain([for i in 0..8 => stage(_, i)]);";
    assert!(rms(&take(source).everywhere(600)[0]) > 0.0);
}

#[test]
fn they_agree_on_quotients_at_the_ends_of_the_ints() {
    let ints = [i32::MIN, i32::MIN + 1, -65_537, -7, -1, 0, 1, 3, 65_537, i32::MAX - 1, i32::MAX];
    let list = ints.map(|int| format!("{:#x}", int as u32)).join(", ");
    let source = format!(
        "n = n' + 1; ints = [{list}]; q = div(ints[n % 11], ints[div(n, 11) % 11]); process = [q >> 16, q & 0xffff];"
    );
    let channels = take(source).everywhere(121);
    for n in 1..=121 {
        let [a, b] = [n % 11, n / 11 % 11].map(|index| i64::from(ints[index]));
        let floored = if b == 0 { 0 } else { (a * b.signum()).div_euclid(b.abs()) as i32 };
        assert_eq!([channels[0][n - 1], channels[1][n - 1]], [(floored >> 16) as f32, (floored & 0xffff) as f32]);
    }
}
