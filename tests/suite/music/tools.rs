//! The editor, the formatter, the diagram and the screen know the new forms.

use serde_json::{Value, json};

use crate::support::command::Folder;
use crate::support::editor::{Editor, position};
use crate::support::jack::Studio;
use crate::support::*;

const EFFECTS: &str =
    "/// Louder.\nfn drive(x, by = 2) {\n    param wet = 1 in 0..1;\n    by * wet * x\n}\nlevel = 1;\n";
const PATCH: &str = r#"import "effects.syn" as fx;
import "effects.syn" as other;
param wave = "saw" in ["saw", "square"] with label = "Wave";
step = every([1, 2, 3][1..][wave]);
voice keys with keys = 36..59, gate = step { fx.drive(timbre * other.level) }
process = keys : other.drive;
"#;

fn folder() -> Folder {
    let folder = Folder::with_patch(PATCH);
    folder.write("effects.syn", EFFECTS);
    folder
}

#[test]
fn the_language_server_looks_into_modules() {
    let folder = folder();
    let mut editor = Editor::start(folder.command("syntone"), json!({}));
    let [uri, effects] = ["patch.syn", "effects.syn"].map(|name| format!("file://{}", folder.path(name).display()));
    assert!(editor.diagnose(&uri, PATCH).is_empty());
    let mut ask =
        |feature: &str, needle: &str, more: Value| editor.ask(feature, &uri, position(PATCH, needle), more).unwrap();

    assert!(ask("hover", "drive(timbre", json!({})).to_string().contains("Louder."));
    assert!(ask("hover", "timbre", json!({})).to_string().contains("Controller 74"));
    assert!(ask("hover", "wave]", json!({})).to_string().contains("range: 0 to 1"));
    assert_eq!(ask("definition", "drive(timbre", json!({}))["uri"], effects);
    assert_eq!(ask("definition", "fx.drive", json!({}))["range"]["start"], position(PATCH, "fx;"));
    assert_eq!(ask("signatureHelp", "timbre", json!({}))["signatures"][0]["label"], "drive(x, by = 2)");
    let renamed = ask("rename", "drive(timbre", json!({"newName": "boost"}));
    assert_eq!([&uri, &effects].map(|file| renamed["changes"][file].as_array().unwrap().len()), [2, 1]);
    assert_eq!(ask("rename", "fx.drive", json!({"newName": "rack"}))["changes"][&uri].as_array().unwrap().len(), 2);

    let mut offered = |ending: &str| {
        let text = format!("import \"effects.syn\" as fx;\n{ending}$");
        editor.type_text(&uri, &text);
        let items = editor.ask("completion", &uri, position(&text, "$"), json!({})).unwrap();
        let mut labels: Vec<String> =
            items.as_array().unwrap().iter().map(|item| item["label"].as_str().unwrap().into()).collect();
        labels.sort();
        labels.join(" ")
    };
    assert_eq!(offered("process = fx."), "drive level");
    assert_eq!(offered("process = fx.dr"), "drive level");
    assert!(offered("voice v with ").contains("choke count gate keys"));
    assert!(offered("voice v with keys = [42, ").contains("sine"));
}

#[test]
fn the_formatter_keeps_dots_tight() {
    let folder = folder();
    folder.write("patch.syn", PATCH.replace("..", " .. ").replace(" as ", "   as\n").replace(", ", " ,"));
    folder.succeed("syntone fmt patch.syn");
    assert_eq!(folder.text("patch.syn"), PATCH);
}

#[test]
fn the_diagram_shows_modules_and_what_plays_a_voice() {
    let folder = folder();
    folder.succeed("syntone graph patch.syn -o patch.svg");
    let svg = folder.text("patch.svg");
    let document = roxmltree::Document::parse(&svg).unwrap();
    let texts: Vec<&str> =
        document.descendants().filter(|node| node.is_text()).filter_map(|node| node.text()).collect();
    for text in ["fn fx.drive", "other.drive", "other.level", "keys = 36..59", "gate = step", "step", "wave", "wet"] {
        assert!(texts.contains(&text), "{text} is not among {texts:?}");
    }
}

#[test]
fn the_screen_shows_groups_and_menus_and_says_how_to_get_them_back() {
    let studio = Studio::new(
        r#"param wave = "saw" in ["saw", "it's square"] with label = "Wave", group = "Oscillator";
        param level = -6dB in 0..1; param cutoff = 1khz in 20hz..2khz with label = "Cut-off", group = "Oscillator";
        process = wave * level * cutoff * every(1) / 9999;"#,
    );
    let tmux = |arguments: &str| studio.output(&format!("tmux -u -S tmux.socket {arguments}"));
    let shows = |text: &str| wait_until(text, || tmux("capture-pane -pJ").contains(text));
    let _server = studio.spawn("tmux -u -S tmux.socket -f /dev/null -D", "tmux.log");
    wait_until("tmux", || studio.folder.path("tmux.socket").exists());
    tmux("new -d -x 80 -y 24 '\"$SYNTONE\" play patch.syn --tempo 96 --set cutoff=1.2khz; sleep 60'");
    for text in ["▸level", "-6.0 dB", "│Oscillator", " Cut-off", "1.20 kHz", " saw│", "96 bpm"] {
        shows(text);
    }
    tmux("send-keys Down Right");
    shows("it's square│");
    tmux("send-keys C-c");
    shows(r"--set 'wave=it'\''s square' --set cutoff=1.20kHz");
}
