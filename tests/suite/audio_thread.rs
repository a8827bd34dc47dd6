//! The real audio callback, under an allocator that counts.

use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use syntone_core::midi::{Kind, Message};
use syntone_live::device::{Choice, Device};
use syntone_live::midi_ports::Source;
use syntone_live::{News, Session, Settings};
use syntone_runtime::Patch;

use crate::support::allocator::{IN_CALLBACK, LIVE_BYTES};
use crate::support::jack::Studio;
use crate::support::*;

/// JACK and ALSA take their settings from the environment, so the work is done by a second run of this binary.
#[test]
fn it_neither_allocates_nor_frees_under_reloads_stealing_faults_and_a_flood() {
    if let Ok(host) = std::env::var("SYNTONE_TEST_HOST") {
        return perform(host);
    }
    let studio = Studio::new("");
    studio.folder.write(".asoundrc", "pcm.!default { type jack playback_ports { 0 system:playback_1 1 system:playback_2 } capture_ports { 0 system:capture_1 1 system:capture_2 } }");
    let _flood = studio.spawn("jack_midiseq flood 20 0 30 7 10 31 7", "flood.log");
    for host in ["jack", "alsa"] {
        let binary = std::env::current_exe().unwrap();
        let name = std::thread::current().name().unwrap().to_owned();
        let status = studio
            .spawn(&format!("env SYNTONE_TEST_HOST={host} '{}' --exact {name}", binary.display()), "test.log")
            .wait();
        assert!(
            status == Some(0) && studio.folder.text("test.log").contains(" 1 passed"),
            "{}",
            studio.folder.text("test.log")
        );
    }
}

fn perform(host: String) {
    let version = |number: usize| {
        let body = "probe p = saw(freq); done = not gate and age > 5ms; state x = 1; ode { dx/dt = 1e30 * x * (note == 50); } (p + x) * gate + delay(p, 9ms)";
        let shared = format!("echo(keys / 99 + _, {}ms) + 0 / (time < 0.5 or time > 0.6)", 50 + number % 7);
        format!(
            "param gain = 1 in 0..1 with cc = 7; voice keys with count = {} {{ {body} }} process = gain * [1{}] * ({shared});",
            3 + number % 9,
            ", 1".repeat(number % 3)
        )
    };
    std::fs::write("patch.syn", version(0)).unwrap();
    let choice = Choice { host: Some(host), ..Choice::default() };
    let settings = Settings {
        path: "patch.syn".into(),
        choice,
        record: Some("out.wav".into()),
        wants_scope: true,
        ..Settings::default()
    };
    let mut session =
        Session::start(Device::open(&settings.choice).unwrap(), Patch::load("patch.syn", 48_000).unwrap(), settings)
            .unwrap();
    let mut port = Source::new(session.midi.clone());
    let mut random = fastrand::Rng::with_seed(5);
    let start = Instant::now();
    let mut sent = 0;
    let mut reloads = 0;
    let mut faults = 0;
    let mut sizes = Vec::new();
    session.press_looper();
    std::fs::write("patch.syn", version(1)).unwrap();
    while reloads < 63 {
        // 10,000 messages a second.
        while sent < start.elapsed().as_micros() as u64 / 100 {
            sent += 1;
            port.receive(
                100 * sent,
                &[
                    [0x90, 0x90, 0x80, 0xb0, 0xe0][random.usize(..5)] | random.u8(..2),
                    [7, 64, 50, 60, 61, 62][random.usize(..6)],
                    random.u8(..128),
                ],
            );
        }
        match session.poll() {
            Some(News::Reloaded(_)) => {
                reloads += 1;
                sizes.push(LIVE_BYTES.load(Relaxed));
                std::fs::write("patch.syn", version(reloads + 1)).unwrap();
                session.set(0, 0.5);
                if [10, 20, 30].contains(&reloads) {
                    session.press_looper();
                }
            }
            Some(News::Fault(_)) => faults += 1,
            Some(News::Broken(error)) => panic!("{error}"),
            _ => std::thread::sleep(Duration::from_millis(1)),
        }
        _ = (session.scope().count(), session.monitor().count());
    }
    assert!(faults > 0 && session.status.notes.load(Relaxed) > 0);
    // An edition that leaked would take at least its 10 kB echo with it each time. The first reloads fill the queues.
    assert!(sizes[42..].iter().min().unwrap() - sizes[3..21].iter().min().unwrap() < 200_000, "{sizes:?}");

    // Far more than the queue holds, so that some note-offs are dropped.
    session.clear_looper();
    drop(port);
    for kind in
        [Kind::NoteOn { key: 60, velocity: 9 }; 40_000].into_iter().chain([Kind::NoteOff { key: 60, velocity: 0 }])
    {
        session.midi.send(Instant::now(), Message { channel: 5, kind });
    }
    std::fs::write("patch.syn", "voice keys with count = 256 { done = not gate or note < 40; 0 } process = keys;")
        .unwrap();
    wait_until("the last reload", || matches!(session.poll(), Some(News::Reloaded(_))) && session.patch.inputs() == 0);
    let settled = session.status.position.load(Relaxed) + 24_000;
    wait_until("every note to end", || {
        session.poll().is_none()
            && session.status.position.load(Relaxed) > settled
            && session.status.notes.load(Relaxed) == 0
    });
    session.finish().unwrap();
    assert_eq!(IN_CALLBACK.load(Relaxed), 0);
}
