//! Claims about `instruments.syn`.

use super::Claim;
use super::measurers::*;
use crate::support::*;

pub const CLAIMS: &[Claim] = &[
    ("clarinet", "It is in tune within 10 cents from D3 to C6", |_| {
        is_in_tune("clarinet(F, B)", 50..=84);
    }),
    ("clarinet", "its odd harmonics are the strong ones", |_| {
        let [first, second, third] = [1.0, 2.0, 3.0].map(|number| partial("clarinet(220hz, 0.8)", 220.0 * number));
        assert!(third > 0.1 * first && second < 0.1 * third);
    }),
    ("clarinet", "from 0, which is silent, to 1", |_| {
        speaks("clarinet(220hz, B)");
    }),
    ("flute", "It is in tune within 10 cents from C4 to C7", |_| {
        is_in_tune("flute(F, B)", 60..=96);
    }),
    ("flute", "from 0, which is silent, to 1", |_| {
        speaks("flute(440hz, B)");
    }),
    ("brass", "It is in tune within 10 cents from E2 to C6", |_| {
        is_in_tune("brass(F, B)", 40..=84);
    }),
    ("brass", "gets brighter as it is blown harder", |_| {
        let brightness = |breath: f64| {
            let bins = spectrum(&sound(&format!("brass(220hz, {breath})"), 1.0)[24_000..]);
            band_level(&bins, 1e3, 8e3) - band_level(&bins, 100.0, 500.0)
        };
        assert!(brightness(1.0) > brightness(0.4) + 2.0);
    }),
    ("brass", "from 0, which is silent, to 1", |_| {
        speaks("brass(220hz, B)");
    }),
    ("bowed_string", "It is in tune within 10 cents from C2 to E6", |_| {
        is_in_tune("bowed_string(F, B)", 36..=88);
    }),
    ("bowed_string", "from 0, where the string rings out, to 1", |_| {
        let samples = sound("bowed_string(220hz, time < 1)", 3.0);
        assert!(
            rms(between(&samples, 0.8, 1.0)) > 0.1
                && rms(between(&samples, 1.0, 1.05)) > 0.05
                && peak(&samples[frames(2.5)..]) < 1e-3
        );
    }),
    ("bowed_string", "nearly a sawtooth", |_| {
        for number in [2.0, 3.0, 4.0] {
            assert_near(
                decibels(
                    number * partial("bowed_string(220hz, 0.7)", 220.0 * number)
                        / partial("bowed_string(220hz, 0.7)", 220.0),
                ),
                0.0,
                3.0,
            );
        }
    }),
    ("piano_string", "The fundamental is at `freq`, and `stiffness` stretches the partials", |_| {
        for frequency in [27.5, 262.0, 4186.0] {
            assert_near(
                cents(
                    strongest_in(
                        &sound(&format!("piano_string(not true', {frequency})"), 1.0),
                        0.7 * frequency,
                        1.3 * frequency,
                    ),
                    frequency,
                ),
                0.0,
                1.0,
            );
        }
        assert_near(
            strongest_in(&sound("piano_string(not true', 100hz, stiffness = 0.001)", 1.0), 990.0, 1100.0),
            1e3 * (1.1f64 / 1.001).sqrt(),
            0.1,
        );
    }),
    ("piano_string", "A higher `force`, from 0 to 1, is louder and brighter", |_| {
        let [soft, hard] = [0.2, 1.0].map(|force| {
            let samples = sound(&format!("piano_string(not true', 262hz, {force}, stiffness = 0)"), 0.3);
            [262.0, 1310.0].map(|frequency| amplitude(&samples, frequency))
        });
        assert!(hard[0] > 4.0 * soft[0] && hard[1] / hard[0] > 2.0 * soft[1] / soft[0]);
    }),
    ("piano_string", "The fundamental falls by 60 dB in `decay`", |_| {
        assert_near(partial_decay(&sound("piano_string(not true', 262hz, decay = 5s)", 2.0), 262.0), 5.0, 0.05);
    }),
    ("sympathetic_strings", "They answer what lies near the harmonics of `freqs`", |_| {
        let answer = |frequency: f64| {
            level(&format!("sympathetic_strings(sine({frequency}), [200hz, 330hz], 500ms)"), frequency)
        };
        for harmonic in [200.0, 330.0, 400.0] {
            assert!(answer(harmonic) > 5.0 * answer(265.0));
        }
    }),
    ("sympathetic_strings", "fall by 60 dB in `decay`", |_| {
        assert_near(
            partial_decay(&impulse_response("sympathetic_strings(_, [200hz, 330hz], 3s)", 2.0), 330.0),
            3.0,
            0.2,
        );
    }),
];
