//! Claims about `reverbs.syn`.

use super::Claim;
use super::measurers::*;
use crate::support::*;

pub const CLAIMS: &[Claim] = &[
    ("plate_reverb", "It falls by 60 dB in `decay`", |name| decays_as_told(name)),
    ("plate_reverb", "`[left, right]`", |name| takes_either_side(name)),
    ("hall_reverb", "It falls by 60 dB in `decay`", |name| decays_as_told(name)),
    ("hall_reverb", "well over `cutoff` in `treble` times that", |_| {
        let high = impulse_response("butterworth_highpass(hall_reverb(_, 3s, 0.3, 1khz)[0], 10khz, 8)", 3.0);
        assert_near(decay_time(&high), 0.9, 0.09);
    }),
    ("hall_reverb", "`[left, right]`", |name| takes_either_side(name)),
    ("spring_reverb", "its treble travels more slowly than its bass", |_| {
        let first = &impulse_response("spring_reverb(_)[0]", 0.08);
        let arrival = |frequency: f64| (response(first, frequency) / response(first, frequency + 1.0)).arg() / TAU;
        assert_near(arrival(500.0), 0.0424, 0.0005);
        assert!(arrival(4e3) > arrival(500.0) + 0.003);
    }),
    ("spring_reverb", "It falls by 60 dB in `decay`", |name| decays_as_told(name)),
    ("shimmer_reverb", "tail climbs in octaves", |_| {
        let octave = |amount: f64| {
            let samples =
                sound(&format!("shimmer_reverb(0.1 * sine(500hz) * max(1 - 5 * time, 0), 4s, {amount})[0]"), 2.0);
            let bins = spectrum(&samples[48_000..]);
            [900.0, 1900.0].map(|low| band_level(&bins, low, low + 200.0) - band_level(&bins, 400.0, 600.0))
        };
        assert!(octave(0.0).iter().all(|&level| level < -30.0) && octave(0.7).iter().all(|&level| level > -25.0));
    }),
    ("shimmer_reverb", "from 0 to 1, and the tail always dies away", |_| {
        for decay in [0.5, 3.0] {
            let samples = sound(&format!("shimmer_reverb(noise() * (time < 0.5), {decay}, 1)[0]"), 12.0);
            assert!(peak(between(&samples, 11.0, 12.0)) < 1e-3);
        }
    }),
];
