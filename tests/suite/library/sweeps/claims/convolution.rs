//! Claims about `convolution.syn`.

use super::Claim;
use super::measurers::*;
use crate::support::*;

pub const CLAIMS: &[Claim] = &[
    ("convolve", "A response from a file has the same gain at every rate", |_| {
        let file: Vec<f32> = (0..4800).map(|frame| f32::from(frame == 500)).collect();
        for rate in [44_100, 96_000] {
            assert_near(peak(&with_file(&file, "convolve(sine(100hz), file)", rate, 0.2)), 1.0, 0.01);
        }
    }),
    ("convolve", "Convolves `x` with a constant `response`", |_| {
        for length in [1, 256, 257, 3710, 3711, 5000, 31_000] {
            let taps = &white_noise(0.1, 1.0, 3)[..length];
            let input = |frame: usize| if frame < 3000 { ((frame * frame) % 17) as f64 - 8.0 } else { 0.0 };
            let output = with_file(
                taps,
                "{ n = n' + 1; convolve((n <= 3000) * ((n - 1) * (n - 1) % 17 - 8), file) }",
                48_000,
                0.5,
            );
            assert_follows(&output, 2e-4, |frame| {
                (frame.saturating_sub(length - 1)..=frame.min(3000))
                    .map(|at| input(at) * f64::from(taps[frame - at]))
                    .sum()
            });
        }
    }),
    ("convolve", "The response may be 10 s long", |_| {
        let taps = white_noise(0.1, 10.0, 4);
        assert_follows(&with_file(&taps, "convolve(not true', file)", 48_000, 10.0), 1e-6, |frame| taps[frame].into());
    }),
    ("convolve", "A list of responses gives a list: each gets the one signal `x`, or its own channel of it", |_| {
        assert_eq!(settled("convolve(2, [[1, 2], [3, 4]])[1]"), 14.0);
        assert_eq!(settled("convolve([2, 3], [[1, 2], [3, 4]])[1]"), 21.0);
        assert_eq!(settled("convolve([2, 3], [1, 2])[1]"), 9.0);
    }),
];
