//! The plug-in, in a CLAP host of our own and in `pedalboard`.

#[path = "../suite/support/allocator.rs"]
pub mod allocator;
mod bypass;
#[path = "../suite/support/command.rs"]
pub mod command;
mod editing;
mod export;
pub mod host;
mod latency;
mod level;
mod manners;
mod notes;
mod sound;
mod state;
mod vst3;
pub mod vst3_host;
mod window;

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use syntone_runtime::Compiler;
use syntone_store::state::State;
use syntone_store::{Document, read_file};

use self::command::Folder;
use self::host::{EFFECT, INSTRUMENT, Track};

const PEDALBOARD: &str = "pedalboard==0.9.26";

pub fn project(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

pub fn deinterleave(samples: &[f32], channels: usize) -> Vec<Vec<f32>> {
    (0..channels).map(|channel| samples.iter().skip(channel).step_by(channels).copied().collect()).collect()
}

/// Cargo builds it beside the tests.
fn library() -> PathBuf {
    std::env::current_exe().unwrap().with_file_name("libsyntone_plugin.so")
}

/// A folder with `patch.syn`, and a home in which the library is installed. `syntone plugin` then runs by [`export`].
fn studio(source: &str) -> Folder {
    let folder = Folder::with_patch(source);
    folder.succeed(&format!("mkdir -p home/.clap && ln -s '{}' home/.clap/Syntone.clap", library().display()));
    folder
}

/// It runs a copy of the command, so that no library that happens to lie beside the original is found.
fn export(arguments: &str) -> String {
    format!("{{ test -e command || cp \"$SYNTONE\" command; }} && HOME=\"$PWD/home\" ./command plugin {arguments}")
}

/// What a song holds whose instance has opened `patch.syn`.
fn state_of(folder: &Folder) -> Vec<u8> {
    let (mut document, path) = Document::open(&folder.path("patch.syn")).unwrap();
    let compiler = Compiler::new(48_000).interpreted();
    document.gather(|own| own.compile(&compiler), |name| read_file(&path.join(name)).ok()).unwrap();
    State { document: Some(document.into()), folder: Some(path.to_str().unwrap().into()), ..State::default() }
        .to_bytes()
}

fn playing(id: &str, folder: &Folder) -> Track {
    let mut track = Track::new(&host::linked(), id);
    track.load(&state_of(folder));
    track.activate(48_000.0);
    track
}

fn instrument(source: &str) -> Track {
    playing(INSTRUMENT, &Folder::with_patch(source))
}

fn effect(source: &str) -> Track {
    playing(EFFECT, &Folder::with_patch(source))
}

#[track_caller]
fn wait_until(mut is_done: impl FnMut() -> bool) {
    let began = Instant::now();
    while !is_done() {
        assert!(began.elapsed() < Duration::from_secs(60), "it never happened");
        std::thread::sleep(Duration::from_millis(2));
    }
}

/// For a test that counts or changes what belongs to the whole process. It runs the test again in a process of its own,
/// after a prefix such as `xvfb-run`, and gives `true` only there.
fn is_alone(prefix: &str) -> bool {
    if std::env::var_os("SYNTONE_TEST_ALONE").is_some() {
        return true;
    }
    let name = std::thread::current().name().unwrap().to_owned();
    let binary = std::env::current_exe().unwrap();
    let outcome = Folder::new()
        .succeed(&format!("SYNTONE_TEST_ALONE=1 {prefix} '{}' --exact {name} --nocapture", binary.display()));
    assert!(outcome.stdout.contains(" 1 passed"), "{}", outcome.stdout);
    print!("{}", outcome.stdout);
    false
}
