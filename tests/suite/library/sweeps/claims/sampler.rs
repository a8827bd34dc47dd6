//! Claims about `sampler.syn`.

use super::Claim;
use super::measurers::*;
use crate::support::tagged::{Loop, tagged_wav};
use crate::support::*;

pub const CLAIMS: &[Claim] = &[
    (
        "sampler",
        "at a `speed` from 0 to 8. It interpolates with a long sinc (Smith and Gossett 1984), so at 48 kHz, aliases under 19 kHz are at least 60 dB down",
        |_| {
            for cycle in [12, 48] {
                for speed in [0.51, 0.77, 0.93, 1.0, 1.13, 1.51, 1.99, 2.63, 3.3, 4.1, 7.9] {
                    let harmonics = |frame: usize| {
                        (1..cycle / 2)
                            .map(|number| (TAU * (number * frame) as f64 / cycle as f64).sin() / number as f64 / 2.0)
                            .sum::<f64>()
                    };
                    let file: Vec<f32> = (0..48_000).map(|frame| harmonics(frame % cycle) as f32).collect();
                    let samples = &with_file(&file, &format!("sampler(file, not true', {speed})"), 48_000, 0.12)[100..];
                    let frequency = speed * RATE / cycle as f64;
                    assert!(frequency > 14e3 || (amplitude(samples, frequency) - 0.5).abs() < 0.002, "{cycle} {speed}");
                    assert!(decibels(0.5 / worst_alias(samples, frequency, 19e3)) > 60.0, "{cycle} {speed}");
                }
            }
        },
    ),
    ("sampler", "A list of tables, such as a stereo pair, gives a list", |_| {
        let pair = channels("sampler([[1, 2, 3], [4, 5, 6]], not true')", 0.001);
        assert_follows(&pair[1], 1e-5, |frame| if frame < 3 { frame as f64 + 4.0 } else { 0.0 });
    }),
    (
        "sampler",
        "It begins at `start`, and then repeats from `loop_start` to `loop_end`. These are shares of the length, from \
            0 to 1",
        |_| {
            assert_follows(
                &sound("sampler([for i in 0..100 => i], not true', 1, 0.1, 0.5, 0.8)", 0.01),
                1e-3,
                |frame| (if frame < 70 { 10 + frame } else { 50 + (frame - 70) % 30 }) as f64,
            );
            // A loop of whole cycles has no seam between the items either.
            is_clean(
                "sampler([for i in 0..200 => sin(tau * i / 50)], not true', F / 960, 0.5, 0.5, 1)",
                60.0,
                &[1009.0],
            );
        },
    ),
    ("sampler", "it takes the loop that a WAV or AIFF file has", |_| {
        let folder = Folder::new();
        // After a burst, 441 frames hold ten cycles.
        let file: Vec<f32> = (0..2000)
            .map(|frame| if (500..941).contains(&frame) { (TAU * f64::from(frame) / 44.1).sin() as f32 } else { 0.0 })
            .collect();
        folder.write("file.wav", tagged_wav(44_100, &file, 60, Some(Loop { first: 500, last: 940, kind: 0 })));
        let playing = take("process = sampler(0.5 * sample(\"file.wav\"), not true');");
        let samples = &Take { path: folder.path("patch.syn"), ..playing }.mono(1.0)[4800..];
        assert_near(amplitude(samples, 1e3), 0.5, 1e-3);
        assert!(worst_alias(samples, 1e3, 2e4) < 5e-4);
    }),
    ("sampler", "Over the last `fade` of a forward loop it fades into what leads up to its start", |_| {
        let samples = sound("sampler([for i in 0..2000 => i], not true', 1, 0, 0.5, 1, 10ms)", 0.1);
        for (frame, wanted) in [(1520, 1520.0), (1760, 1260.0), (2000, 1000.0), (2760, 1260.0)] {
            assert_near(samples[frame], wanted, 0.1);
        }
    }),
    ("root_key", "For any other table it is `otherwise`", |_| {
        assert_eq!(settled("root_key([1, 2]) + 100 * root_key([1, 2], 7)"), 760.0);
    }),
];
