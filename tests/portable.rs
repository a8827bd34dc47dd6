//! The command and the plug-in with the system's own paths. It needs no shell, so it runs on Windows and macOS too.

#[path = "suite/support/editor.rs"]
pub mod editor;
#[path = "plugin/host.rs"]
pub mod host;
#[path = "plugin/vst3_host/mod.rs"]
pub mod vst3_host;

use std::env::consts::{DLL_PREFIX, DLL_SUFFIX, EXE_SUFFIX};
use std::fs;
use std::path::{MAIN_SEPARATOR, Path, PathBuf};
use std::process::Command;
use std::time::{Duration, Instant};

use serde_json::{Value, json};
use syntone_store::Document;
use syntone_store::bundle::{Bundle, Format, System};
use syntone_store::state::State;
use tempfile::TempDir;

use self::editor::{Editor, position};
use self::host::Track;
use self::vst3_host::Module;

const MAIN: &str =
    "import \"parts/tone.syn\";\r\n\r\nvoice keys { tone(freq) * velocity * gate }\r\nprocess = keys;\r\n";
const TONE: &str = "fn tone(hertz) { 0.5 * sine(hertz) }\r\n";

/// The command and the library as an archive has them, and a project in a folder with an awkward name.
struct Desk(TempDir);

impl Desk {
    fn new() -> Self {
        let desk = Self(tempfile::tempdir().unwrap());
        fs::create_dir_all(desk.path("parts")).unwrap();
        fs::write(desk.path("main.syn"), MAIN).unwrap();
        fs::write(desk.path("parts/tone.syn"), TONE).unwrap();
        desk
    }

    fn path(&self, name: &str) -> PathBuf {
        name.split('/').fold(self.0.path().join("mes été"), |path, part| path.join(part))
    }

    fn text(&self, name: &str) -> String {
        self.path(name).to_str().unwrap().into()
    }

    /// As VS Code writes it, with the drive in lower case and its colon escaped.
    fn uri(&self, name: &str) -> String {
        let mut path = self.text(name).replace('\\', "/");
        path[..1].make_ascii_lowercase();
        let escaped = path.replace(':', "%3A").replace(' ', "%20").replace('é', "%C3%A9");
        format!("file:///{}", escaped.trim_start_matches('/'))
    }

    fn run_with(&self, mut command: Command, arguments: &[&str]) -> (i32, String) {
        let output = command.args(arguments).current_dir(self.path("")).output().unwrap();
        (output.status.code().unwrap(), String::from_utf8([output.stdout, output.stderr].concat()).unwrap())
    }

    fn run(&self, arguments: &[&str]) -> (i32, String) {
        self.run_with(Command::new(syntone()), arguments)
    }
}

/// Under Wine, the path that cargo gives has no drive.
fn syntone() -> PathBuf {
    std::path::absolute(env!("CARGO_BIN_EXE_syntone")).unwrap()
}

fn samples(path: &Path) -> Vec<f32> {
    let reader = hound::WavReader::open(path).unwrap();
    let channels = reader.spec().channels.into();
    reader.into_samples().step_by(channels).map(Result::unwrap).collect()
}

#[test]
fn check_follows_imports_and_names_the_file_and_line_of_an_error() {
    let desk = Desk::new();
    let canonical = desk.path("main.syn").canonicalize().unwrap();
    for path in ["main.syn", &desk.text("main.syn"), canonical.to_str().unwrap()] {
        let (status, said) = desk.run(&["check", path]);
        assert_eq!(status, 0, "{said}");
    }
    fs::write(desk.path("parts/tone.syn"), "\r\nfn tone(hertz) { sinee(hertz) }\r\n").unwrap();
    let (status, said) = desk.run(&["check", &desk.text("main.syn")]);
    assert_eq!(status, 1);
    assert!(said.contains(&format!("{}:2:18", desk.text("parts/tone.syn"))), "{said}");
}

#[test]
fn fmt_rewrites_a_file_in_place_and_keeps_its_line_ends() {
    let desk = Desk::new();
    let path = format!("parts{MAIN_SEPARATOR}tone.syn");
    fs::write(desk.path("parts/tone.syn"), "a=1;\r\nb  =a;\r\n").unwrap();
    assert_eq!(desk.run(&["fmt", "--check", &path]).0, 1);
    assert_eq!(desk.run(&["fmt", &path]).0, 0);
    assert_eq!(fs::read_to_string(desk.path("parts/tone.syn")).unwrap(), "a = 1;\r\nb = a;\r\n");
    assert_eq!(fs::read_dir(desk.path("parts")).unwrap().count(), 1);
}

#[test]
fn doc_finds_the_page_of_a_code() {
    let (status, said) = Desk::new().run(&["doc", "bad-number"]);
    assert!(status == 0 && said.contains("bad-number") && !said.contains("faust-spelling"), "{said}");
}

#[test]
fn the_language_server_follows_imports_between_open_and_saved_files() {
    let desk = Desk::new();
    let (main, tone) = (desk.uri("main.syn"), desk.uri("parts/tone.syn"));
    let mut editor = Editor::start(Command::new(syntone()), json!({"rootUri": desk.uri(""), "capabilities": {}}));
    assert_eq!(editor.diagnose(&tone, TONE), [] as [Value; 0]);
    let edit = editor.ask("rename", &tone, position(TONE, "tone"), json!({"newName": "wave"})).unwrap();
    let changed = Vec::from_iter(edit["changes"].as_object().unwrap().keys());
    assert!(changed.len() == 2 && changed.contains(&&tone), "{edit}");

    assert_eq!(editor.diagnose(&main, MAIN), [] as [Value; 0]);
    let definition = editor.ask("definition", &main, position(MAIN, "tone("), json!({})).unwrap();
    assert_eq!((&definition["uri"], &definition["range"]["start"]), (&json!(tone), &position(TONE, "tone")));

    editor.type_text(&tone, "fn other(hertz) { hertz }");
    let errors = editor.wait_for(|published| published["uri"] == main && published["diagnostics"] != json!([]));
    assert_eq!(errors[0]["range"]["start"], position(MAIN, "tone("));
}

#[test]
fn a_host_loads_an_export_and_it_plays_what_render_gives() {
    let desk = Desk::new();
    let (status, said) = desk.run(&["render", "main.syn", "--notes", "A4:1@127", "-o", "out.wav"]);
    assert_eq!(status, 0, "{said}");
    let rendered = &samples(&desk.path("out.wav"))[..2000];
    for (index, &sample) in rendered.iter().enumerate() {
        let expected = 0.5 * (std::f64::consts::TAU * 440.0 * index as f64 / 48_000.0).sin();
        assert!((f64::from(sample) - expected).abs() < 1e-4, "{sample} at {index}");
    }

    let library = format!("{DLL_PREFIX}syntone_plugin{DLL_SUFFIX}");
    fs::copy(std::env::current_exe().unwrap().with_file_name(&library), desk.path(&library)).unwrap();
    let command = desk.path(&format!("syntone{EXE_SUFFIX}"));
    fs::hard_link(syntone(), &command).or_else(|_| fs::copy(syntone(), &command).map(drop)).unwrap();
    let (status, said) = desk.run_with(Command::new(command), &["plugin", "main.syn", "-o", "out"]);
    assert_eq!(status, 0, "{said}");
    assert!(fs::read_to_string(desk.path("out/main-notices.txt")).unwrap().contains("Mozilla Public License"));

    let mut track = Track::first_in(&desk.path("out/main.clap"));
    track.activate(48_000.0).midi(0, [0x90, 69, 127]);
    assert_eq!(track.audio().play(2000), rendered);

    let bundle = Bundle { system: System::THIS, format: Format::Vst3, export: None };
    let library = bundle.library().to_str().unwrap().replace("Syntone", "main");
    let mut track = vst3_host::Track::new(&Module::open(&desk.path("out").join(library)), 0);
    track.activate(48_000.0).midi(0, [0x90, 69, 127]);
    assert_eq!(track.play(2000), rendered);
}

/// Each system has its own kind of timer, and Windows has its own order for the bytes of a class id.
#[test]
fn the_vst3_has_its_released_id_and_tells_the_host_of_a_saved_file() {
    let desk = Desk::new();
    fs::write(desk.path("main.syn"), "process = 1;").unwrap();
    let document = Some(Document::new("main.syn", "process = 1;").into());
    let class = vst3::uid(0x0C26_3036, 0x3D16_5F15, 0x96F0_DE3F, 0x1306_B2C5);
    let mut track = vst3_host::Track::in_host(&Module::linked(), class, Some("Tests"));
    track.load(&State { document, folder: Some(desk.text("")), ..State::default() }.to_bytes());
    track.activate(48_000.0);
    fs::write(desk.path("main.syn"), "process = 0.25;").unwrap();
    let began = Instant::now();
    // On macOS the timer runs on the main thread, which a test does not have.
    while track.play(1000)[999] != 0.25 || !track.daw.is_dirty.get() && System::THIS != System::Mac {
        assert!(began.elapsed() < Duration::from_secs(60));
        track.idle();
    }
}
