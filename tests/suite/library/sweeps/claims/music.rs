//! Claims about the tempo, the held keys and lists.

use super::Claim;
use crate::support::*;

fn with_keys(expression: &str) -> Vec<f32> {
    take(format!("process = {expression};")).at(0, &[0x90, 64, 127, 60, 1]).record(1).channels.concat()
}

pub const CLAIMS: &[Claim] = &[
    ("beat_phase", "Rises from 0 up to 1 over each `count` beats", |_| {
        assert_follows(&sound("beat_phase(0.5)", 0.6), 1e-6, |frame| (frame % 12_000) as f64 / 12_000.0);
    }),
    ("every", "the sample nearest to each multiple of `count` beats", |_| {
        assert_eq!(ticks(&sound("every(2 / 7)", 0.3)), [0, 6857, 13_714]);
    }),
    ("held_key", "counted from the lowest. Past the end it is 0", |_| {
        assert_eq!(with_keys("held_key([0, 1, 2])"), [60.0, 64.0, 0.0]);
    }),
    ("held_velocity", "from 0 to 1. Past the end it is 0", |_| {
        assert_eq!(with_keys("held_velocity([0, 1, 2])"), [1.0 / 127.0, 1.0, 0.0]);
    }),
    ("arpeggio", "With none held it gives -1, which starts no note", |_| {
        let playing =
            take("voice v with gate = every(1), note = arpeggio(every(1)) { 1 } process = [v, arpeggio(true)];");
        assert_eq!(playing.record(1).channels, [[0.0], [-1.0]]);
    }),
    ("normalize", "the item furthest from zero is as far as `peak`", |_| {
        assert_eq!(with_keys("normalize([1, -4], 0.5)"), [0.125, -0.5]);
    }),
];
