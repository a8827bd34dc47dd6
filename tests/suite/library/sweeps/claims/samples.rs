//! Claims about `samples.syn`.

use super::Claim;
use super::measurers::*;
use crate::support::*;

pub const CLAIMS: &[Claim] = &[
    ("wavetable", "at a rate of 48 kHz, the aliases under 20 kHz are at least 70 dB down", |_| {
        let ramp = |length: usize| format!("[for i in 0..{length} => 2 * i / {length} - 1]");
        for table in
            [ramp(2048), ramp(600), "[1, 1, -1, 0]".into(), format!("[{}, {}][int(time + 1)]", ramp(64), ramp(100))]
        {
            is_clean(&format!("wavetable({table}, F)"), 70.0, &[53.3, 1009.0, 4001.3, 9001.3]);
        }
        for number in (1..14).map(f64::from) {
            assert_near(level(&format!("wavetable({}, 1khz)", ramp(2048)), 1e3 * number) * number, 2.0 / PI, 0.005);
        }
    }),
    ("wavetable", "a sweep has no steps", |_| {
        // With its phase held by an offset, the sweep changes nothing but which copies are read.
        let samples = sound(
            "{ f = 20 * exp2(10 * time); wavetable([for i in 0..256 => i / 128 - 1], f, 0.1 - synced_phasor(f, \
                false)) }",
            1.0,
        );
        assert!(largest_step(&samples) < 0.001);
    }),
    ("wavetable", "Under 23 Hz it is read as it is", |_| {
        assert_follows(&sound("wavetable([0, 1, 3, 0], 20hz + 0 * time)", 0.02), 1e-4, |frame| {
            let place = frame as f64 / 600.0;
            place.max(2.0 * place - 1.0)
        });
    }),
    ("morphing_wavetable", "glides through a list of cycles as `position` goes from 0 to 1", |_| {
        for (position, wanted) in
            [(0.0, [1.0, 0.0, 0.0]), (0.125, [0.75, 0.25, 0.0]), (0.75, [0.0, 0.5, 0.5]), (1.0, [0.0, 0.0, 1.0])]
        {
            let call = format!(
                "morphing_wavetable([for k in 1..4 => [for i in 0..512 => sin(tau * k * i / 512)]], {position} * \
                    (time > 0), 300hz)"
            );
            for (index, wanted) in wanted.into_iter().enumerate() {
                assert_near(level(&call, 300.0 * (index + 1) as f64), wanted, 1e-3);
            }
        }
    }),
    ("morphing_wavetable", "It is as free of aliases", |_| {
        is_clean(
            "morphing_wavetable([[for i in 0..256 => i / 128 - 1], [1, 1, -1, -1]], 0.3 * (time >= 0), F)",
            70.0,
            &[1009.0, 4001.3],
        );
    }),
];
