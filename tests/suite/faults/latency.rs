//! `late`, `align`, and the latency of a patch.

use super::{assert_right_everywhere, row};
use crate::support::command::Folder;
use crate::support::*;

#[test]
fn a_patch_has_the_latency_of_its_quickest_path() {
    for (body, latency) in [
        ("x", 0),
        ("late(x, 7)", 7),
        ("late(late(x, 7), 5)", 12),
        ("oversample(4, tanh(x))", 32),
        ("oversample(4, sqrt(x))", 32),
        ("x : oversample(4, tanh(_ * x))", 32),
        ("x @ 32 + oversample(4, tanh(x))", 32),
        ("x @ 20 + oversample(4, tanh(x))", 20),
        ("x + pitch_shift(x, 7)", 0),
        ("sum(align([x, pitch_shift(x, 7)]))", 1536),
        ("x @ 500", 0),
        ("late(x, 10) @ 500", 10),
        ("[late(x, 10), late(x, 30)]", 10),
        ("lookahead_limiter(x) * sine(3hz)", 288),
        ("echo(lookahead_limiter(x), 100ms)", 288),
        ("fir_lowpass(x, 1khz, 40)", 20),
    ] {
        assert_eq!(take(format!("fn process(x) {{ {body} }}")).patch().latency(), latency, "{body}");
    }
    let instrument = take("voice v { saw(freq) * gate } process = lookahead_limiter(v);");
    assert_eq!([48_000, 96_000].map(|rate| instrument.clone().rate(rate).patch().latency()), [288, 576]);
}

#[test]
fn aligned_signals_arrive_together_on_every_back_end() {
    let peaks_at = |body: &str, wanted: &'static [usize]| {
        row(take(format!("fn process(x) {{ {body} }}")).input(vec![0.1]), 0.01, move |channels| {
            let top =
                |channel: &Vec<f32>| channel.iter().position(|&sample| f64::from(sample) == peak(channel)).unwrap();
            assert_eq!(channels.iter().map(top).collect::<Vec<_>>(), wanted);
        })
    };
    assert_right_everywhere(vec![
        peaks_at("late(x, 9)", &[0]),
        peaks_at("align([x, late(x @ 9, 9)])", &[9, 9]),
        peaks_at("align([x, oversample(2, x), lookahead_limiter(x)])", &[288; 3]),
        peaks_at("align([[x, x], fir_lowpass([x, x], 9khz)])", &[32; 4]),
    ]);
}

#[test]
fn the_emitted_module_states_the_latency_and_a_render_is_not_shifted() {
    let folder = Folder::with_patch("process = lookahead_limiter(_);");
    folder.succeed("syntone emit patch.syn -o patch.rs");
    assert!(folder.text("patch.rs").contains("pub const LATENCY: u32 = 288;"));
    folder.write_wav("in.wav", 48_000, &[&[0.5]]);
    assert_eq!(ticks(&folder.render("--input in.wav")[0]), [288]);
}
