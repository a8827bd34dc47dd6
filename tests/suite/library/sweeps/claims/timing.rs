//! Claims about `timing.syn`.

use super::Claim;
use super::measurers::*;
use crate::support::*;

pub const CLAIMS: &[Claim] = &[
    ("quantize", "The key nearest to `note` that is in a scale", |_| {
        for (note, key) in [(57.0, 57.0), (58.4, 57.0), (58.6, 60.0), (68.2, 69.0), (-1.0, 0.0), (65.4, 64.0)] {
            assert_eq!(sound(&format!("quantize({note}, [0, 3, 5, 7, 10], 57)"), 0.001)[0], key);
        }
    }),
    ("clock_divider", "Lets the first of every `steps` triggers through", |_| {
        assert_eq!(ticks(&sound("clock_divider(metronome(100hz), 3)", 0.1)), [0, 1440, 2880, 4320]);
    }),
    ("swing", "With `amount` at 0 it is straight, and at 1 it is a triplet shuffle", |_| {
        for (amount, late) in [(0, 12_000), (1, 16_000)] {
            let got = ticks(&sound(&format!("swing(0.5, {amount})"), 1.0));
            assert_eq!(got.len(), 4);
            assert!(got.iter().zip([0, late, 24_000, 24_000 + late]).all(|(got, wanted)| got.abs_diff(wanted) <= 1));
        }
    }),
    ("trigger_delay", "Gives each `trigger` again after `time`, whole, however many are on their way", |_| {
        assert_eq!(ticks(&sound("trigger_delay(metronome(100hz), 25.01ms)", 0.05)), [1200, 1680, 2160]);
    }),
    ("random_sequence", "A loop of `steps` random values from 0 to 1, one for each `trigger`", |_| {
        let values: Vec<f32> = sound("random_sequence(metronome(4800hz), 7)", 0.1).into_iter().step_by(10).collect();
        assert_eq!((1..20).find(|&lag| values[lag..] == values[..values.len() - lag]), Some(7));
        spans("random_sequence(true, 7, 1)", [0.0, 1.0]);
    }),
    ("random_sequence", "a value is drawn anew with the probability `chance`", |_| {
        let values = sound("random_sequence(true, 7, 0.2)", 1.0);
        assert_near(values.iter().zip(&values[7..]).filter(|(old, new)| old != new).count() as f64 / RATE, 0.2, 0.01);
    }),
];
