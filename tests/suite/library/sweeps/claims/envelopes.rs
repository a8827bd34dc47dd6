//! Claims about envelopes, triggers and sequences.

use super::Claim;
use super::measurers::*;
use crate::support::*;

pub const CLAIMS: &[Claim] = &[
    ("adsr", "each last their stated time, which may be 0", |_| {
        steps("adsr(n < 2, 0, 0, 0.5, 0)", &[0.5, 0.5, 0.0]);
        steps("adsr(n < 4, 0, 2ms, 0.5, 0)", &[1.0, 0.75, 0.5, 0.5, 0.0]);
    }),
    ("adsr", "falls to the level `sustain`, and goes to 0 when `gate` becomes false", |_| {
        steps(
            "adsr(n >= 1 and n < 10, 4ms, 2ms, 0.5, 2ms, peak = 2)",
            &[0.0, 0.0, 0.5, 1.0, 1.5, 2.0, 1.25, 0.5, 0.5, 0.5, 0.5, 0.25, 0.0, 0.0],
        );
    }),
    ("attack_release", "Rises to 1 in `attack` while `gate` is true, and falls to 0 in `release`", |_| {
        steps("attack_release(n < 3, 2ms, 2ms)", &[0.0, 0.5, 1.0, 1.0, 0.5, 0.0, 0.0]);
        steps(
            "attack_release(n < 3 or n >= 5, 4ms, 4ms)",
            &[0.0, 0.25, 0.5, 0.5, 0.375, 0.375, 0.53125, 0.6875, 0.84375, 1.0, 1.0],
        );
    }),
    ("exponential_adsr", "It reaches 1 in `attack`", |_| {
        assert_near(analogue().iter().position(|&level| level == 1.0).unwrap() as f64, 960.0, 2.0);
    }),
    ("exponential_adsr", "within a thousandth of the way", |_| assert_near(analogue()[frames(0.12)], 0.4006, 1e-4)),
    ("exponential_adsr", "in `release` it falls by 60 dB", |_| assert_near(analogue()[frames(0.7)], 0.0004, 1e-5)),
    ("exponential_decay", "Jumps to 1 at each `trigger`, and falls by 60 dB in every `time`", |_| {
        steps("exponential_decay(n == 1 or n == 5, 3ms)", &[0.0, 1.0, 0.1, 0.01, 0.001, 1.0]);
    }),
    ("percussion", "to 1 in `attack`, and then falls by 60 dB in every `decay`", |_| {
        steps("percussion(n == 1, 2ms, 3ms)", &[0.0, 0.5, 1.0, 0.1, 0.01]);
    }),
    ("ramp", "from 0 to 1 in `time` after each `trigger`, and stays there. It is 0 until the first", |_| {
        steps("ramp(n == 2, 2ms)", &[0.0, 0.0, 0.0, 0.5, 1.0, 1.0]);
    }),
    ("smooth", "after that long it has gone 63% of the way", |_| {
        steps("smooth(5 + (n > 0), 2ms)", &[0.0, 1.0, 2.0, 3.0f64].map(|n| 6.0 - (-n / 2.0).exp()));
    }),
    ("slew", "`rise` to go up by 1, and `fall` to go down by 1", |_| {
        steps("slew(n < 3, 2ms, 4ms)", &[0.5, 1.0, 1.0, 0.75, 0.5, 0.25, 0.0]);
    }),
    ("metronome", "True for one sample, `freq` times a second", |_| {
        let nearest = |tick: u32| (f64::from(tick) * RATE / 7.0).round() as usize;
        assert_eq!(ticks(&sound("metronome(7)", 1.0)), (0..7).map(nearest).collect::<Vec<_>>());
    }),
    (
        "metronome",
        "tick together for hours. That takes frequencies that are simple fractions, such as a whole tempo over 60",
        |_| {
            for tempo in [97, 100, 133] {
                let clocks =
                    format!("metronome({tempo} / 60) and metronome({tempo} / 60 * 3) and metronome({tempo} / 15)");
                assert_eq!(ticks(&take(format!("process = {clocks};")).rate(500).mono(7200.0)).len(), 120 * tempo);
            }
        },
    ),
    ("counter", "from 0 to `steps - 1` and round again. The first trigger gives 0", |_| {
        steps("counter(n % 2 == 1, 3)", &[0.0, 0.0, 0.0, 1.0, 1.0, 2.0, 2.0, 0.0]);
    }),
    ("sample_and_hold", "0 until the first", |_| {
        steps("sample_and_hold(n + 1, n % 3 == 1)", &[0.0, 2.0, 2.0, 2.0, 5.0]);
    }),
    ("rising", "becomes true, or goes above 0", |_| {
        steps("rising(n % 4 < 2)", &[1.0, 0.0, 0.0, 0.0, 1.0]);
        steps("rising(0.01 * (n - 1))", &[0.0, 0.0, 1.0, 0.0]);
    }),
    ("timer", "0 until the first", |_| steps("1000 * timer(n == 1 or n == 4)", &[0.0, 0.0, 1.0, 2.0, 0.0, 1.0])),
    (
        "breakpoints",
        "From each `trigger` it goes through `levels`, taking `times` in seconds from each to the next",
        |_| {
            assert_follows(&sound("breakpoints(not true', [0.5, 1, -1], [10ms, 20ms])", 0.05), 1e-4, |frame| {
                let frame = frame as f64;
                (0.5 + frame / 960.0).min(2.0 - frame / 480.0).max(-1.0)
            });
            assert_eq!(sound("breakpoints(false, [0, 1, 0.25], [1s, 1s])", 0.01), [0.25; 480]);
        },
    ),
    ("breakpoints", "0 is straight, 4 starts fast as a decay does, and -4 starts slowly", |_| {
        let samples = sound("breakpoints(not true', [0, 1, 2, 3], [10ms, 10ms, 10ms], [0, 4, -4])", 0.03);
        let bent = (1.0 - (-2f64).exp()) / (1.0 - (-4f64).exp());
        for (frame, wanted) in [(240, 0.5), (720, 1.0 + bent), (1200, 3.0 - bent)] {
            assert_near(samples[frame], wanted, 1e-4);
        }
    }),
    (
        "dahdsr",
        "It waits for `wait` after `gate` becomes true, rises to 1 in `attack`, stays there for `hold`, and then \
            falls to `sustain`",
        |_| {
            let samples = sound("dahdsr(time < 0.1, 10ms, 20ms, 30ms, 20ms, 0.5, 40ms)", 0.2);
            for (time, wanted) in [
                (0.009, 0.0),
                (0.02, 0.5),
                (0.03, 1.0),
                (0.06, 1.0),
                (0.07, 0.75),
                (0.09, 0.5),
                (0.12, 0.25),
                (0.14, 0.0),
            ] {
                assert_near(samples[frames(time)], wanted, 1e-3);
            }
        },
    ),
    ("exponential_line", "Goes from `from` to `to` in `time` after each `trigger`, by equal ratios", |_| {
        assert_follows(&sound("exponential_line(not true', 8, 0.5, 100ms)", 0.2), 1e-4, |frame| {
            8.0 * 0.5f64.powf((frame as f64 / 1200.0).min(4.0))
        });
    }),
    ("exponential_line", "An end of 0 is reached by a last step from 80 dB down", |_| {
        let samples = sound("exponential_line(not true', -1, 0, 100ms)", 0.2);
        assert_near(samples[2400], -0.01, 1e-5);
        assert_eq!(samples[4801], 0.0);
    }),
    ("rise_and_fall", "the time constant `rise` on the way up, and `fall` on the way down", |_| {
        let samples = sound("rise_and_fall(time > 0 and time < 0.5, 10ms, 100ms)", 1.0);
        assert_near(samples[480], 1.0 - (-1f64).exp(), 1e-3);
        assert_near(samples[frames(0.6)], (-1f64).exp(), 1e-3);
    }),
    (
        "looping_slope",
        "While `gate` is true, it rises to 1 in `rise` and falls to 0 in `fall`, over and over. It always finishes \
            its round",
        |_| {
            assert_follows(&sound("looping_slope(time < 0.09, 10ms, 30ms)", 0.2), 0.005, |frame| {
                let within = (frame % 1920) as f64;
                if frame < 3 * 1920 { (within / 480.0).min((1920.0 - within) / 1440.0) } else { 0.0 }
            });
        },
    ),
];

fn analogue() -> Vec<f32> {
    sound("exponential_adsr(time < 0.5, 20ms, 100ms, 0.4, 200ms)", 1.0)
}
