//! When notes end, how faults are contained, and what time does.

use syntone_runtime::{Engine, Patch};

use crate::support::command::Folder;
use crate::support::*;

#[test]
fn a_released_note_ends_after_50_ms_of_silence_and_its_delays() {
    // Too quiet to count as sound, but it shows for how long the note runs.
    let length = |body: &str| {
        ticks(
            &take(format!("param gap = 100 in 0..9000; voice v {{ {body} }} process = v;"))
                .notes("60:0.01")
                .everywhere(9000)[0],
        )
        .len()
    };
    assert_eq!(length("1e-6"), 480 + 2400);
    assert_eq!(length("1e-6 + 0 * (gate @ 1000) + 0 * (gate @ gap)"), 480 + 2400 + 1100);
    assert_eq!(length("1e-6 + trigger @ 3000"), 3001 + 2400 + 3000);
}

#[test]
fn stealing_starts_on_time_and_does_not_click() {
    let source = "voice v with count = 2 { 0.3 * sine(freq) } process = v;";
    let mut playing = take(source);
    for (index, key) in (0..).zip(40..60) {
        playing = playing.at(index * 131, &[0x90, key, 100]);
    }
    let sound = &playing.everywhere(4000)[0];
    // Two notes of at most 250 Hz, and up to two ramps of 240 samples.
    assert!(largest_step(sound) < 2.0 * 0.3 * std::f64::consts::TAU * 250.0 / RATE + 2.0 * 0.3 / 240.0);
    let onsets = Take { source: "voice v with count = 2 { trigger } process = v;".into(), ..playing }.mono(0.1);
    assert_eq!(ticks(&onsets), (0..20).map(|index| index * 131).collect::<Vec<_>>());
}

#[test]
fn a_note_does_not_depend_on_its_lane_or_its_neighbours() {
    let source = "voice v with count = 32 {
        state x = 0.1; state y = 0;
        ode with pitch = freq { dx/dt = y; dy/dt = 5 * velocity * (1 - x^2) * y - x; }
        done = not gate;
        (note == 60) * (x + when x > 0 { x @ 7 })
    } process = v;";
    let alone = take(source).at(50, &[0x90, 60, 90]);
    let crowded = (0..20).fold(alone.clone(), |take, index| {
        take.at(index * 5, &[0x90, 80 + index as u8, 127]).at(400 + index * 97, &[0x80, 80 + index as u8, 0])
    });
    assert_same_bits(&alone.everywhere(3000), &crowded.everywhere(3000), source);
}

#[test]
fn a_nan_that_is_hidden_in_state_is_found_within_256_samples() {
    let messages = |take: &Take| -> Vec<String> {
        take.record(1000).notices.iter().map(|notice| notice.message().into()).collect()
    };
    let hidden = "n = n' + 1; y = y' + sqrt(100 - n); n + clamp(y, 0, 0)";
    let note = take(format!("voice v {{ {hidden} }} process = v;")).notes("60:1");
    assert_eq!(ticks(&note.everywhere(1000)[0]).len(), 256);
    assert_eq!(messages(&note), ["a note of `v` became NaN or infinite, and was ended"]);
    let shared = take(format!("process = {{ {hidden} }};"));
    assert_follows(&shared.everywhere(1000)[0], 0.0, |index| (index % 256 + 1) as f64);
    assert_eq!(messages(&shared), ["the patch became NaN or infinite, and its state started afresh"]);
}

#[test]
fn a_restart_empties_lines_and_tapes() {
    let source = "n = n' + 1; state tape = [7, 7]; next tape[1] = 1; process = [n @ 5 + 0 / (8 - n), tape[1]];";
    let channels = take(source).everywhere(24);
    assert_follows(&channels[0], 0.0, |index| [0.0, 0.0, 0.0, 0.0, 0.0, 1.0, 2.0, 0.0][index % 8]);
    assert_follows(&channels[1], 0.0, |index| [7.0, 1.0, 1.0, 1.0, 1.0, 1.0, 1.0, 0.0][index % 8]);
}

#[test]
fn a_voice_probe_shows_the_newest_note() {
    let source = "voice v { probe key = note; done = not gate; 0 } process = v;";
    let playing = take(source).at(2, &[0x90, 60, 1]).at(4, &[0x90, 62, 1]).at(6, &[0x80, 62, 0]).at(9, &[0x80, 60, 0]);
    assert_eq!(playing.record(11).probes, [[0.0, 0.0, 60.0, 60.0, 62.0, 62.0, 62.0, 60.0, 60.0, 60.0, 0.0]]);
}

#[test]
fn time_and_notes_go_on_past_two_to_the_31_and_32() {
    let patch = Patch::compile("voice v { sine(freq) * gate } process = [time, v, metronome(1000)];", 48_000).unwrap();
    for edge in [1u64 << 31, 1 << 32, 1 << 40] {
        let mut engine = Engine::new(&patch);
        let mut output = vec![0.0; 3 * 9600];
        engine.set_position(edge - 4800);
        engine.send_midi(&[0x90, 69, 100]);
        engine.process(&[], &mut output);
        let channels = deinterleave(&output, 3);
        assert_follows(&channels[0], 1.2e-7 * edge as f64 / RATE, |index| (edge - 4800 + index as u64) as f64 / RATE);
        assert_follows(&channels[1], 1e-4, |index| (std::f64::consts::TAU * 440.0 * index as f64 / RATE).sin());
        assert_eq!(ticks(&channels[2]), (0..200).map(|tick| 48 * tick).collect::<Vec<_>>());
    }
}

#[test]
fn the_callers_floating_point_mode_is_restored() {
    sound("noise()", 0.01);
    assert!((std::hint::black_box(1e-30f32) * std::hint::black_box(1e-10)).is_subnormal());
}

#[test]
fn work_is_done_at_the_slowest_rate() {
    let source = "param cutoff = 1khz in 20hz..9khz; voice v { lowpass(saw(freq), cutoff * velocity) } process = v;";
    let text = take(source).patch().program().to_string();
    let each_frame =
        text.split("voice v").nth(1).unwrap().split("each frame").nth(1).unwrap().split("stage").next().unwrap();
    assert!(text.contains("Divide") && !each_frame.contains("Divide") && !each_frame.contains("Round"), "{text}");
}

#[test]
fn taps_share_a_line_and_pcm16_halves_it() {
    let bytes = |block: &str| {
        take(format!("fn process(x) {{ {block} }}")).patch().program().stages[0]
            .lines
            .iter()
            .map(|line| line.bytes())
            .collect::<Vec<_>>()
    };
    assert_eq!(bytes("x @ 1000 + x @ 300 + delay(x, 10ms)"), [4000]);
    assert_eq!(bytes("y = pcm16(x + delay(y, time, max = 1s)); y"), [96_000]);
}

#[test]
fn an_hour_of_dense_notes_stays_in_tune_and_takes_no_more_memory_than_a_minute() {
    let source = "voice held with channel = 2 { sine(freq) } voice busy with channel = 1 { saw(freq) * gate } process = [held, busy] / 4;";
    let folder = Folder::with_patch(source);
    let mut random = fastrand::Rng::with_seed(1);
    let mut track = vec![0, 0x91, 69, 100];
    // Two new notes every 10 ticks, which are 50 ms.
    for _ in 0..72_001 {
        track.extend([10, 0xb0, 123, 0, 0, 0x90, random.u8(30..90), 100, 0, random.u8(30..90), 100]);
    }
    folder.write("hour.mid", crate::files::midi_file(0, [0, 100], &[&track]));
    let [minute, hour] = [60, 3600].map(|seconds| {
        let render = format!("render patch.syn -o out.wav --midi hour.mid --rate 4000 --seconds {seconds}");
        folder.succeed(&format!("/usr/bin/time -f %M -o memory \"$SYNTONE\" {render}"));
        folder.text("memory").trim().parse::<u64>().unwrap()
    });
    assert!(hour < minute + 2000, "{minute} kB for a minute, and {hour} kB for an hour");
    folder.succeed("sox out.wav last.wav trim 3598");
    let last = folder.wav("last.wav");
    // The measure takes the rate for 48 kHz.
    assert_near(cents(crossing_rate(&last[0]) / 12.0, 440.0), 0.0, 0.05);
    // Two saws, at a quarter of their level. Notes that stuck would add to them.
    assert_near(rms(&last[1]), (2.0f64 / 3.0).sqrt() / 4.0, 0.07);
}
