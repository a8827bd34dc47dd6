//! Claims about `drums.syn`.

use super::Claim;
use super::measurers::*;
use crate::support::*;

pub const CLAIMS: &[Claim] = &[
    ("kick_drum", "a sine that drops to `freq`", |_| {
        let samples = sound("kick_drum(not true', 60hz, 2s)", 1.0);
        assert_near(crossing_rate(&samples[9600..]), 60.0, 0.1);
        assert!(crossing_rate(&samples[..1200]) > 90.0);
    }),
    ("kick_drum", "falls by 60 dB in `decay`", |name| dies_in_its_decay(name)),
    ("kick_drum", "from 0 to 1", |name| range(name, "punch", [0.0, 1.0])),
    ("snare_drum", "the lowest modes of a head at `freq`", |_| {
        let samples = sound("snare_drum(not true', 200hz, 3s, 0)", 1.0);
        assert_near(strongest(&samples), 200.0, 0.5);
        assert_near(strongest_in(&samples, 250.0, 2e3), 200.0 * 3.8317 / 2.4048, 0.5);
    }),
    ("snare_drum", "falls by 60 dB in `decay`", |name| dies_in_its_decay(name)),
    ("snare_drum", "from 0 to 1", |name| range(name, "snap", [0.0, 1.0])),
    ("hi_hat", "only what lies over `cutoff` is heard", |_| {
        let bins = spectrum(&sound("hi_hat(not true', 2s)", 1.0));
        assert!(band_level(&bins, 7e3, 16e3) > band_level(&bins, 0.0, 3e3) + 20.0);
    }),
    ("hi_hat", "It falls by 60 dB in `decay`", |name| dies_in_its_decay(name)),
    ("hand_clap", "three slaps of noise 10 ms apart, and then a tail", |_| {
        let power = sound("sum([for i in 0..64 => hand_clap(not true')^2])", 0.05);
        let around = |time: f64| mean(between(&power, time, time + 0.002));
        for start in [0.01, 0.02, 0.03] {
            assert!(around(start + 0.0005) > 5.0 * around(start - 0.002));
        }
        assert!(around(0.04) < around(0.0375) * 1.3);
    }),
    ("hand_clap", "falls by 60 dB in `decay`", |name| dies_in_its_decay(name)),
    ("tom_drum", "a head that sags to `freq`", |_| {
        let samples = sound("tom_drum(not true', 120hz, 2s)", 1.0);
        assert_near(cents(strongest(&samples[14_400..]), 120.0), 0.0, 2.0);
        assert!(crossing_rate(&samples[..2400]) > 130.0);
    }),
    ("tom_drum", "falls by 60 dB in `decay`", |name| dies_in_its_decay(name)),
    ("cowbell", "square waves at `freq` and a flat fifth above", |_| {
        let samples = sound("cowbell(not true', 500hz, 3s)", 1.0);
        assert_near(strongest_in(&samples, 100.0, 600.0), 500.0, 0.5);
        assert_near(strongest_in(&samples, 600.0, 5e3), 740.0, 0.5);
    }),
    ("cowbell", "it falls by 60 dB in `decay`", |name| dies_in_its_decay(name)),
    ("membrane", "its modes lie at the zeros of Bessel's functions, with the lowest at `freq`", |_| {
        let samples = sound("membrane(not true', 200hz, 3s, 0.3)", 1.0);
        // From Abramowitz and Stegun, table 9.5.
        for root in [2.40483, 3.83171, 5.13562, 5.52008, 6.38016] {
            let wanted = 200.0 * root / 2.40483;
            assert_near(strongest_in(&samples, wanted - 12.0, wanted + 12.0), wanted, 0.2);
        }
    }),
    ("membrane", "`position` runs from 0, the centre, where only the round modes sound, to 1, the rim", |_| {
        let [centre, rim] = [0, 1].map(|position| sound(&format!("membrane(not true', 200hz, 3s, {position})"), 1.0));
        assert!(amplitude(&centre, 318.7) < 1e-3 * amplitude(&centre, 459.1) && peak(&rim) < 1e-3);
    }),
    ("membrane", "The lowest falls by 60 dB in `decay`", |_| {
        assert_near(partial_decay(&sound("membrane(not true', 200hz, 3s)", 2.0), 200.0), 3.0, 0.03);
    }),
    ("shaker", "rings at `centre`", |_| {
        let bins = spectrum(&sound("shaker(not true', 10s, 4khz)", 2.0));
        assert!(
            [2e3, 8e3]
                .iter()
                .all(|&other| band_level(&bins, 3.8e3, 4.2e3) > band_level(&bins, other - 200.0, other + 200.0) + 10.0)
        );
    }),
    ("shaker", "it falls by 60 dB in `decay`", |name| dies_in_its_decay(name)),
];
