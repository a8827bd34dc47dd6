//! The tempo and the song's position, against their formulas.

use syntone_runtime::{Engine, Event};

use crate::files::midi_file;
use crate::reload::{BEFORE, reloaded};
use crate::support::command::Folder;
use crate::support::*;

/// The frames nearest to the multiples of `p / q` beats, in whole numbers. The tempo is in hundredths.
fn nearest_frames((p, q): (u64, u64), tempo: u64, rate: u64, frames: std::ops::Range<u64>) -> Vec<usize> {
    let frame = |multiple: u64| (2 * multiple * p * 6000 * rate + q * tempo) / (2 * q * tempo);
    let all = (0..).map(frame).skip_while(|&frame| frame < frames.start).take_while(|&frame| frame < frames.end);
    all.map(|frame| (frame - frames.start) as usize).collect()
}

const COUNTS: [(u64, u64); 7] = [(1, 1), (1, 4), (1, 3), (3, 4), (1, 10), (2, 7), (5, 2)];

fn clocks() -> Take {
    take(format!("process = every([{}]);", COUNTS.map(|(p, q)| format!("{p} / {q}")).join(", ")))
}

#[test]
fn ticks_fall_on_the_nearest_sample_at_the_start_and_after_a_day() {
    for (tempo, rate) in [(12_000, 48_000), (12_857, 44_100), (9999, 96_000), (2000, 192_000), (99_900, 8000)] {
        for start in [0, 86_400 * rate] {
            let beats = start as f64 / rate as f64 * tempo as f64 / 6000.0;
            let playing = clocks().rate(rate as u32).tempo(tempo as f64 / 100.0).event(0, Event::Position(beats));
            for (channel, count) in playing.channels(4.0).iter().zip(COUNTS) {
                assert_eq!(
                    ticks(channel),
                    nearest_frames(count, tempo, rate, start..start + 4 * rate),
                    "{count:?} at {tempo}"
                );
            }
        }
    }
}

#[test]
fn a_whole_day_at_48_khz_adds_up_to_no_drift() {
    let mut transport = syntone_core::transport::Transport::new(48_000);
    transport.set_tempo(133.33);
    for _ in 0..86_400 * 48_000 / 128u64 {
        transport.skip(128);
    }
    let mut rows = [0.0; 5];
    transport.advance(&mut rows, 1, 1);
    let beats = f64::from(rows[0].to_bits()) + f64::from(rows[1].to_bits()) / 2f64.powi(32);
    assert_near(beats, 1440.0 * 133.33, 1e-8);
}

#[test]
fn the_phase_rises_over_its_count_which_may_be_a_signal() {
    let playing = take("param count = 3 in 0..9 with glide = 0; process = beat_phase([count, 1 / 3 + 0 * noise()]);");
    let channels = playing.tempo(97.0).event(0, Event::Position(-1.25)).set_at(60_000, "count", 0.75).channels(2.0);
    let beats = |frame: usize| frame as f64 / RATE * 97.0 / 60.0 - 1.25;
    assert_follows(&channels[0], 1e-6, |frame| {
        (beats(frame) / if frame < 60_000 { 3.0 } else { 0.75 }).rem_euclid(1.0)
    });
    assert_follows(&channels[1], 1e-6, |frame| (3.0 * beats(frame)).rem_euclid(1.0));
}

#[test]
fn they_follow_jumps_and_loops_and_run_on_while_the_transport_stands() {
    // A beat is 500 frames.
    let playing = take("process = [every(1), playing];").rate(8000).tempo(960.0);
    let playing = playing
        .event(1200, Event::Position(7.0))
        .event(1800, Event::Position(0.5))
        .event(2100, Event::Playing(false))
        .event(2551, Event::Playing(true))
        .event(2551, Event::Position(2.0))
        // Drift, first over a beat and then back over one.
        .event(3049, Event::Position(3.004))
        .event(3549, Event::Position(3.995));
    let channels = on_every_backend(&[(playing, 4100)]).remove(0);
    assert_eq!(ticks(&channels[0]), [0, 500, 1000, 1200, 1700, 2050, 2550, 2551, 3049, 3547, 4052]);
    assert_follows(&channels[1], 0.0, |frame| f64::from(!(2100..2551).contains(&frame)));
}

#[test]
fn a_host_that_sends_its_position_in_every_block_changes_no_bit() {
    let patch = take("process = [every(1 / 3), beat_phase(1)];").patch();
    let play = |block: usize| {
        let mut engine = Engine::new(&patch);
        let mut output = vec![0.0; 2 * 48_000];
        for (index, samples) in output.chunks_mut(2 * block).enumerate() {
            let position = Event::Position((index * block) as f64 / RATE * 133.3 / 60.0);
            let nonsense = [Event::Tempo(f64::NAN), Event::Tempo(-1.0), Event::Position(f64::INFINITY)];
            let events = [Event::Tempo(133.3), Event::Playing(true), position].into_iter().chain(nonsense);
            engine.play(&[], samples, events.map(|event| (0, event)), |_| {});
        }
        output
    };
    assert_same_bits(&[play(37)], &[play(48_000)], "blocks");
}

#[test]
fn a_files_tempo_map_goes_before_the_option() {
    let folder = Folder::with_patch("process = [every(0.5), tempo / 1000, held_count / 9];");
    // 90 beats a minute, and 200 from a beat and a quarter on.
    let map: &[u8] = b"\0\xff\x51\x03\x0a\x2c\x2b\x7d\xff\x51\x03\x04\x93\xe0";
    let notes: &[u8] = b"\0\x90\x3c\x40\x82\x2c\x80\x3c\0";
    folder.write("map.mid", midi_file(1, [0, 100], &[map, notes]));
    folder.write("plain.mid", midi_file(0, [0, 100], &[notes]));

    let seconds = |beats: f64| 0.666_667 * beats.min(1.25) + 0.3 * (beats - 1.25).max(0.0);
    let wanted: Vec<usize> = (0..7).map(|half| frames(seconds(f64::from(half) / 2.0))).collect();
    for options in ["", "--tempo 60", "--backend rust"] {
        let channels = folder.render(&format!("--midi map.mid --seconds 1.4 {options}"));
        assert_eq!(ticks(&channels[0]), wanted, "{options}");
        assert_follows(&channels[1], 1e-6, |frame| if frame < frames(seconds(1.25)) { 0.09 } else { 0.2 });
    }
    for options in ["--midi plain.mid --tempo 60", "--tempo 60bpm"] {
        assert_eq!(ticks(&folder.render(&format!("--seconds 1.4 {options}"))[0]), [0, 24_000, 48_000]);
    }
    folder.fail("syntone render patch.syn -o out.wav --tempo 1000", 2, "from 20 to 999");
}

/// Ticks of MIDI clock from a frame on, each up to `jitter` frames off.
fn with_clock(mut take: Take, start: u64, period: f64, count: u32, jitter: i64) -> Take {
    let mut random = fastrand::Rng::with_seed(1);
    for tick in 0..count {
        let frame = start + (f64::from(tick) * period).round() as u64;
        take = take.at(frame.saturating_add_signed(random.i64(-jitter..=jitter)), &[0xf8]);
    }
    take
}

#[test]
fn midi_clock_starts_stops_and_goes_to_a_song_position() {
    // 100 beats a minute: a tick is 200 frames, and a beat 4,800.
    let playing = take("process = [every(1), playing, tempo, 8 * beat_phase(8)];").rate(8000);
    let playing = with_clock(playing, 100, 200.0, 130, 0)
        .at(0, &[0xfc])
        .at(1050, &[0xfa])
        .at(7050, &[0xfc])
        .at(9050, &[0xfb])
        .at(14_050, &[0xfc, 0xf2, 22, 0])
        .at(16_050, &[0xfb]);
    let channels = on_every_backend(&[(playing, 25_000)]).remove(0);
    let runs = |frame: usize| [1100..7050, 9100..14_050, 16_100..25_000].iter().any(|span| span.contains(&frame));
    assert_follows(&channels[1], 0.0, |frame| f64::from(runs(frame)));
    assert_follows(&channels[2][300..], 1e-4, |_| 100.0);
    assert_eq!(ticks(&channels[0]), [0, 1100, 5900, 12_700, 18_500, 23_300]);
    for (frame, beats) in [(1100, 0.0), (9100, 1.25), (16_100, 5.5)] {
        assert_near(channels[3][frame], beats, 1e-5);
    }
}

#[test]
fn midi_clock_is_smoothed_and_still_follows_a_new_tempo() {
    // 120 for 8 seconds and then 150, with a millisecond of jitter each way.
    let playing = take("process = [every(0.25), tempo];").at(0, &[0xfa]);
    let playing = with_clock(with_clock(playing, 100, 1000.0, 384, 48), 384_100, 800.0, 400, 48);
    let channels = playing.channels(14.0);
    assert_follows(between(&channels[1], 3.0, 8.0), 0.06, |_| 120.0);
    assert_follows(between(&channels[1], 8.5, 14.0), 1.5, |_| 150.0);
    assert_follows(between(&channels[1], 11.0, 14.0), 0.1, |_| 150.0);

    let sixteenths: Vec<usize> = ticks(&channels[0]).into_iter().filter(|&frame| frame > 3000).collect();
    let true_frame = |count: usize| 100 + 6000 * count.min(64) + 4800 * count.saturating_sub(64);
    assert_eq!(sixteenths.len(), 123);
    for (count, &frame) in (1..).zip(&sixteenths).filter(|(count, _)| (16..64).contains(count) || *count > 90) {
        assert!(frame.abs_diff(true_frame(count)) < 20, "sixteenth {count} is on {frame}");
    }
}

#[test]
fn an_edit_that_begins_to_read_the_position_finds_the_song_where_it_is() {
    let channels = reloaded(&take("process = 0;").tempo(200.0), "process = [tempo, beat_phase(8), every(0.25)];");
    assert_eq!(channels[0][0], 200.0);
    assert_follows(&channels[1], 1e-6, |frame| (BEFORE + frame) as f64 / 14_400.0 / 8.0);
    assert_eq!(ticks(&channels[2]), [10_800 - BEFORE, 14_400 - BEFORE]);
}

#[test]
fn an_echo_in_beats_is_sized_for_the_slowest_tempo_unless_it_has_a_max() {
    let echo = |max: &str, tempo: f64| take(format!("process = delay(1 - 1', beats(1){max});")).rate(1000).tempo(tempo);
    assert_eq!(ticks(&echo("", 20.0).mono(4.0)), [3000]);
    assert!(
        echo(", max = 1s", 120.0).patch().warnings().is_empty()
            && echo(", max = 1s", 120.0).record(9).notices.is_empty()
    );
    assert_eq!(echo(", max = 1s", 30.0).record(9).notices[0].code(), "delay-held-at-max");
}
