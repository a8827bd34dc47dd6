//! Claims about `space.syn`.

use super::Claim;
use super::measurers::*;
use crate::support::*;

pub const CLAIMS: &[Claim] = &[
    ("spread", "Spreads `items` evenly from left to right and adds them up", |_| {
        assert_near(settled("spread([1, 2, 4])[0]"), 1.0 + 2f64.sqrt(), 1e-5);
        assert_near(settled("spread([1, 2, 4])[1]"), 4.0 + 2f64.sqrt(), 1e-5);
    }),
    ("spread", "from 0, for the middle, to 1", |_| {
        assert_near(settled("spread([1, 2, 4], 0)[0]"), 7.0 / 2f64.sqrt(), 1e-5);
    }),
    (
        "balance",
        "At a `position` of -1 only the left is heard, at 0 both are untouched, and at 1 only the right is heard",
        |_| {
            for (position, wanted) in [(-1.0, [2.0, 0.0]), (0.0, [2.0, 4.0]), (0.5, [1.0, 4.0]), (1.0, [0.0, 4.0])] {
                assert_eq!(
                    channels(&format!("balance(2, 4, {position})"), 0.001)
                        .iter()
                        .map(|side| side[0])
                        .collect::<Vec<_>>(),
                    wanted
                );
            }
        },
    ),
    ("to_mid_side", "half its sum, and half its difference", |_| {
        assert_eq!([0, 1].map(|side| settled(&format!("to_mid_side(5, 1)[{side}]"))), [3.0, 2.0]);
    }),
    ("from_mid_side", "Undoes `to_mid_side`", |_| {
        assert_eq!([0, 1].map(|side| settled(&format!("from_mid_side(3, 2)[{side}]"))), [5.0, 1.0]);
    }),
    ("ring_pan", "`position` is in turns from the first speaker", |_| {
        for (position, wanted) in [(0.0, [1.0, 0.0, 0.0]), (0.5, [0.0, 0.5, 0.5]), (-1.0 / 9.0, [0.75, 0.0, 0.25])] {
            for (speaker, power) in wanted.into_iter().enumerate() {
                assert_near(settled(&format!("ring_pan(1, {position}, 3)[{speaker}]^2")), power, 1e-5);
            }
        }
    }),
    ("doppler", "up to 340: as late as sound travels, and beyond a metre quieter in proportion", |_| {
        assert_near(impulse_response("doppler(_, 339.57)", 1.0)[frames(0.99)], 1.0 / 339.57, 1e-4);
    }),
    ("doppler", "A source that moves changes pitch", |_| {
        assert_near(crossing_rate(&sound("doppler(sine(1khz), 50 - 34.3 * time)", 1.0)[9600..]), 1100.0, 0.1);
    }),
    ("rotary_speaker", "Its horn turns `rate` times a second, and the drum for the bass a little more slowly", |_| {
        for (frequency, turns) in [(6000, 6.0), (100, 5.1)] {
            let power = sound(&format!("rotary_speaker(sine({frequency}), 6hz)[0]^2"), 4.0);
            assert_near(strongest_in(&power, 2.0, 20.0), turns, 0.02);
        }
        // The horn's mouth comes nearer at its radius times its angular speed.
        let samples = sound("rotary_speaker(sine(6khz), 6hz)[0]", 1.0);
        assert_near(crossing_rate(between(&samples, 0.495, 0.505)), 6e3 * (1.0 + 0.17 * TAU * 6.0 / 343.0), 3.0);
    }),
];
