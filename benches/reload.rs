//! The time from a save to its sound, and the memory after many. `scripts/benchmark` starts a JACK server for it.

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use syntone_files::notes;
use syntone_live::device::{Choice, Device};
use syntone_live::{News, Session, Settings};
use syntone_runtime::Patch;

fn start(path: &Path) -> Session {
    let choice = Choice { host: Some("jack".into()), ..Choice::default() };
    let tune = notes::parse("C3+E4+G4+C5:600").unwrap();
    let settings = Settings { path: path.into(), choice, tune, ..Settings::default() };
    Session::start(Device::open(&settings.choice).unwrap(), Patch::load(path, 48_000).unwrap(), settings).unwrap()
}

/// Milliseconds from writing the file until the new patch is in the audio thread's queue.
fn save(session: &mut Session, path: &Path, text: &str, serial: usize) -> f64 {
    let start = Instant::now();
    std::fs::write(path, format!("{text}// {serial}\n")).unwrap();
    while !matches!(session.poll(), Some(News::Reloaded(_))) {
        assert!(start.elapsed().as_secs() < 10, "there was no reload");
        std::thread::sleep(Duration::from_micros(200));
    }
    start.elapsed().as_secs_f64() * 1e3
}

fn resident_megabytes() -> f64 {
    let pages = std::fs::read_to_string("/proc/self/statm").unwrap();
    pages.split(' ').nth(1).unwrap().parse::<f64>().unwrap() * 4096e-6
}

fn main() {
    let examples = Path::new(env!("CARGO_MANIFEST_DIR")).join("examples");
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("patch.syn");
    for file in ["samples/bell.wav", "scales/just.scl", "effects.syn"] {
        let copy = folder.path().join(file);
        std::fs::create_dir_all(copy.parent().unwrap()).unwrap();
        std::fs::copy(examples.join(file), copy).unwrap();
    }
    let entries = [&examples, &examples.join("discovery")].map(|folder| folder.read_dir().unwrap());
    let patches = entries.into_iter().flatten().map(|entry| entry.unwrap().path());
    let slowest = |example: PathBuf| {
        let text = std::fs::read_to_string(&example).unwrap();
        std::fs::write(&path, &text).unwrap();
        let mut session = start(&path);
        ((0..5).map(|serial| save(&mut session, &path, &text, serial)).fold(0.0, f64::max), example)
    };
    let mut times: Vec<_> =
        patches.filter(|path| path.extension().is_some_and(|own| own == "syn")).map(slowest).collect();
    times.sort_by(|first, second| first.0.total_cmp(&second.0));
    let worst = times[times.len() - 1].0;
    let name = times[times.len() - 1].1.file_name().unwrap().display();
    println!(
        "Save to sound, the worst of five: {:.0} ms for the median example, {worst:.0} ms for {name}",
        times[times.len() / 2].0
    );

    let text = include_str!("../examples/subtractive.syn");
    std::fs::write(&path, text).unwrap();
    let mut session = start(&path);
    for serial in 1..=2000 {
        save(&mut session, &path, text, serial);
        if [100, 1000, 2000].contains(&serial) {
            println!("{:.1} MB after {serial} reloads", resident_megabytes());
        }
    }
}
