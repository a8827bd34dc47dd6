//! Claims about `distortion.syn`.

use super::Claim;
use super::measurers::*;
use crate::support::*;

pub const CLAIMS: &[Claim] = &[
    ("clean_tanh", "`tanh(x * drive)` with fewer aliases", |_| {
        is_cleaner("clean_tanh(_, 8)", "tanh(_ * 8)");
    }),
    ("clean_clip", "`hard_clip(x * drive)` with fewer aliases", |_| {
        is_cleaner("clean_clip(_, 8)", "hard_clip(_ * 8)");
    }),
    ("clean_fold", "`wave_fold` with fewer aliases", |_| {
        is_cleaner("clean_fold(_, 4)", "wave_fold(_, 4)");
    }),
    ("chebyshev_shaper", "turns a sine of amplitude 1 into harmonics of the amplitudes `weights`", |_| {
        for (number, wanted) in [0.5, 0.25, 0.0, 0.125, 0.0].into_iter().enumerate() {
            assert_near(
                level("chebyshev_shaper(sine(200hz), [0.5, 0.25, 0, 0.125])", 200.0 * (number + 1) as f64),
                wanted,
                1e-4,
            );
        }
    }),
    ("chebyshev_shaper", "silence stays silent", |_| {
        assert_eq!(settled("chebyshev_shaper(0, [0.5, 0.25, 0, 0.125])"), 0.0);
    }),
    ("table_shaper", "`table` gives the outputs for inputs spread evenly from -1 to 1", |_| {
        for (input, wanted) in [(-3.0, 2.0), (-0.5, 1.0), (0.0, 0.0), (0.25, 2.0), (1.0, 8.0)] {
            assert_near(settled(&format!("table_shaper({input}, [2, 0, 8])")), wanted, 1e-6);
        }
    }),
];
