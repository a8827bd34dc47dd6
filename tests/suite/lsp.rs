//! The language server, over its protocol and from Neovim.

use std::io::Write;

use serde_json::{Value, json};

use crate::support::command::Folder;
use crate::support::editor::{Editor, position};
use crate::support::*;
use crate::{examples, limits};

const FEATURES: [&str; 11] = [
    "codeAction",
    "completion",
    "signatureHelp",
    "hover",
    "definition",
    "references",
    "prepareRename",
    "rename",
    "documentSymbol",
    "semanticTokens/full",
    "formatting",
];

/// A server, and the URI of a folder with a space and an accent in its name.
fn start(settings: Value) -> (Folder, Editor, String) {
    let folder = Folder::new();
    folder.write("mes été/tools.syn", "/// Twice as loud.\nfn double(x, by = 2) { by * x }\nfn late(x, n) { x @ n }\n");
    let editor = Editor::start(folder.command("syntone"), settings);
    let uri = format!("file://{}mes%20%C3%A9t%C3%A9", folder.path("").display());
    (folder, editor, uri)
}

fn column(values: &Value, pointer: &str) -> Vec<Value> {
    values.as_array().unwrap().iter().map(|value| value.pointer(pointer).unwrap().clone()).collect()
}

#[test]
fn diagnostics_have_places_codes_related_places_and_fixes() {
    let (_folder, mut editor, base) = start(json!({}));
    let uri = format!("{base}/a.syn");
    let tools = format!("{base}/tools.syn");
    let text = "import \"tools.syn\";\r\nbroken = (1 +;\r\n/* 🎹🎹 */ a = sinee(broken);\r\nb = c; c = b + 1;\r\nprocess = a + b + late(1, 1 / noise());";
    let found = json!(editor.diagnose(&uri, text));
    assert_eq!(column(&found, "/code"), ["bad-syntax", "unknown-name", "cycle-without-delay", "unbounded-delay"]);
    assert_eq!(found[1]["range"], json!({"start": {"line": 2, "character": 15}, "end": {"line": 2, "character": 20}}));
    assert_eq!(found[2]["relatedInformation"][0]["location"]["uri"], uri);
    assert_eq!(found[3]["range"]["start"], position(text, "late("));
    assert_eq!(found[3]["relatedInformation"][0]["location"]["uri"], tools);
    let actions = editor.ask("codeAction", &uri, Value::Null, json!({"range": found[1]["range"]})).unwrap();
    assert_eq!(column(&actions, "/edit/changes"), [json!({&uri: [{"range": found[1]["range"], "newText": "sine"}]})]);

    // An edit that is not saved reaches the file that imports it, until its buffer is closed.
    assert!(editor.diagnose(&uri, "import \"tools.syn\"; process = double(1);").is_empty());
    editor.type_text(&tools, "fn triple(x) { 3 * x }");
    editor.wait_for(|published| published["uri"] == uri && published["diagnostics"][0]["code"] == "unknown-name");
    editor.notify("textDocument/didClose", json!({"textDocument": {"uri": tools}}));
    editor.wait_for(|published| published["uri"] == uri && published["diagnostics"] == json!([]));
}

#[test]
fn the_fix_for_a_common_slip_mends_it() {
    let (_folder, mut editor, base) = start(json!({}));
    let uri = format!("{base}/a.syn");
    for (wrong, right) in [
        ("process = echo(_, 2sec);", "process = echo(_, 2s);"),
        ("process = echo(_, 0.25min);", "process = echo(_, 15s);"),
        ("process = _ * -6dBFS;", "process = _ * -6dB;"),
        ("a = 300ms; b = a; process = lowpass(_, b);", "a = 300hz; b = a; process = lowpass(_, b);"),
        ("proces = 0;", "process = 0;"),
        ("import \"tools.syn\" process = 0;", "import \"tools.syn\"; process = 0;"),
        ("import \"tools.syn\" as t process = 0;", "import \"tools.syn\" as t; process = 0;"),
    ] {
        let found = editor.diagnose(&uri, wrong);
        let actions = editor.ask("codeAction", &uri, Value::Null, json!({"range": found[0]["range"]})).unwrap();
        let edit = &actions[0]["edit"]["changes"][&uri][0];
        let [start, end] = ["start", "end"].map(|end| edit["range"][end]["character"].as_u64().expect(wrong) as usize);
        assert_eq!([&wrong[..start], edit["newText"].as_str().unwrap(), &wrong[end..]].concat(), right);
        assert!(editor.diagnose(&uri, right).iter().all(|own| own["severity"] != 1), "{right}");
    }
    assert_eq!(editor.diagnose(&uri, "process2 = 0; recess = 1;"), [] as [Value; 0]);
}

#[test]
fn the_boards_budget_is_shown_when_it_is_asked_for() {
    let (_folder, mut editor, _) = start(json!({"initializationOptions": {"board": "discovery"}}));
    let found = editor.diagnose("untitled:1", "process = noise() @ 48000;");
    assert!(found[0]["code"] == "too-large-for-board" && found[1]["message"].as_str().unwrap().contains("RAM"));
    editor.notify("workspace/didChangeConfiguration", json!({"settings": {"syntone": {"board": "none"}}}));
    editor.wait_for(|published| published["diagnostics"] == json!([]));
}

const PATCH: &str = "import \"tools.syn\";
param cutoff = 1khz in 50hz..8khz;
voice keys with count = 2 {
    state x = 1;
    ode { dx/dt = -(x); }
    depth = 2 * velocity;
    pair = lowpass([saw(freq), x] * depth, cutoff) @ 100;
    double(pair, by = 3)
}
process = delay(keys, 10ms);
";

#[test]
fn hover_tells_of_functions_signals_and_delays() {
    let (_folder, mut editor, base) = start(json!({}));
    let uri = format!("{base}/a.syn");
    let mut assert_shows = |text: &str, needle: &str, parts: &[&str]| {
        editor.diagnose(&uri, text);
        let shown =
            editor.ask("hover", &uri, position(text, needle), json!({})).unwrap()["contents"]["value"].to_string();
        assert!(parts.iter().all(|part| shown.contains(part)), "{needle}: {shown}");
    };
    // A sample takes four bytes, and there are two channels in each of two notes.
    assert_shows(PATCH, "@", &["1600 bytes"]);
    assert_shows(PATCH, "delay", &["delay(x", "3840 bytes"]);
    for text in [PATCH, &format!("{PATCH}half = lowpass(keys, ")] {
        assert_shows(text, "cutoff)", &["float in Hz, 1 channel", "when a control changes", "50 to 8000"]);
        assert_shows(text, "depth =", &["per note", "0 to 2"]);
        assert_shows(text, "pair,", &["2 channels", "every sample"]);
        assert_shows(text, "double", &["fn double(x, by = 2)", "Twice as loud."]);
        assert_shows(text, "lowpass", &["cutoff: hz"]);
    }
}

#[test]
fn names_are_found_listed_coloured_and_renamed() {
    let (folder, mut editor, base) = start(json!({}));
    let uri = format!("{base}/a.syn");
    let text = format!("{PATCH}half = double(cutoff, ");
    folder.write("mes été/closed.syn", "import \"tools.syn\"; process = double(1);");
    editor.diagnose(&uri, &text);
    let mut ask = |feature: &str, needle: &str, more: Value| editor.ask(feature, &uri, position(&text, needle), more);
    assert_eq!(ask("definition", "cutoff, ", json!({})).unwrap()["range"]["start"], position(&text, "cutoff"));
    assert_eq!(ask("definition", "by =", json!({})).unwrap()["range"]["start"], json!({"line": 1, "character": 13}));
    assert_eq!(ask("definition", "tools", json!({})).unwrap()["uri"], format!("{base}/tools.syn"));
    let library = ask("definition", "saw", json!({})).unwrap();
    let source = std::fs::read_to_string(library["uri"].as_str().unwrap().strip_prefix("file://").unwrap()).unwrap();
    assert_eq!(library["range"]["start"], position(&source, "saw(freq: hz"));

    let places = column(&ask("references", "x = 1", json!({})).unwrap(), "/range/start");
    assert_eq!(places, ["x = 1", "x/dt", "x);", "x]"].map(|needle| position(&text, needle)));
    let renamed = ask("rename", "double", json!({"newName": "twice"})).unwrap();
    let counts = ["a", "closed", "tools"]
        .map(|name| column(&renamed["changes"][format!("{base}/{name}.syn")], "/newText").len());
    assert_eq!(counts, [2, 1, 1]);
    for (needle, name) in
        [("depth", "cutoff"), ("depth", "saw"), ("depth", "x"), ("depth", "if"), ("depth", "a b"), ("saw", "mine")]
    {
        assert!(ask("rename", needle, json!({"newName": name})).is_err(), "{needle} to {name}");
    }

    let symbols = ask("documentSymbol", "", json!({})).unwrap();
    assert_eq!(column(&symbols, "/name"), ["cutoff", "keys", "process", "half"]);
    assert_eq!(column(&symbols[1]["children"], "/name"), ["x", "depth", "pair"]);
    editor.diagnose(&uri, "fn f(x) { x } g = f; process = g(x = 1);");
    assert!(editor.ask("rename", &uri, json!({"line": 0, "character": 5}), json!({"newName": "y"})).is_err());
    editor.diagnose(&uri, "param é = 1;\n/* 🎹 */ a=sine(é);\nb  = (");
    let colours = editor.ask("semanticTokens/full", &uri, Value::Null, json!({})).unwrap();
    assert_eq!(colours["data"], json!([0, 6, 1, 3, 1, 1, 9, 1, 0, 1, 0, 2, 4, 1, 2, 0, 5, 1, 3, 0, 1, 0, 1, 0, 1]));
    let edits = editor.ask("formatting", &uri, Value::Null, json!({})).unwrap();
    assert_eq!(edits[0]["newText"], "param é = 1;\n/* 🎹 */ a = sine(é);\nb  = (");
}

#[test]
fn a_rename_reaches_importers_in_every_folder_of_the_workspace() {
    let folder = Folder::new();
    let uri = |path: &str| format!("file://{}", folder.path(path).display());
    let text = "import \"../shared/tools.syn\"; process = double(1);";
    folder.write("shared/tools.syn", "fn double(x) { 2 * x }");
    for name in ["first", "second", "added", "removed", "shared"] {
        folder.write(&format!("{name}/a.syn"), text);
    }
    let folders = ["first", "second", "removed"].map(|name| json!({"uri": uri(name), "name": name}));
    let settings = json!({"rootUri": uri("first"), "workspaceFolders": folders});
    let mut editor = Editor::start(folder.command("syntone"), settings);
    let event = json!({"added": [{"uri": uri("added")}], "removed": [{"uri": uri("removed")}]});
    editor.notify("workspace/didChangeWorkspaceFolders", json!({"event": event}));
    let renamed = editor.ask("rename", &uri("first/a.syn"), position(text, "double"), json!({"newName": "twice"}));
    let mut changed: Vec<String> = renamed.unwrap()["changes"].as_object().unwrap().keys().cloned().collect();
    changed.sort();
    assert_eq!(changed, ["added/a.syn", "first/a.syn", "second/a.syn", "shared/a.syn", "shared/tools.syn"].map(uri));
}

#[test]
fn an_import_or_a_sample_that_changes_on_disk_is_noticed() {
    let (folder, mut editor, base) = start(json!({}));
    let text = "import \"tools.syn\"; table = sample(\"hit.wav\"); process = triple(table[0]);";
    let found = json!(editor.diagnose(&format!("{base}/a.syn"), text));
    assert!(column(&found, "/code").contains(&json!("unknown-name")));
    folder.write("mes été/tools.syn", "fn triple(x) { 3 * x }");
    let is_only_the_sample = |found: &Value| found[1].is_null() && found[0]["message"].to_string().contains("hit.wav");
    editor.wait_for(|published| is_only_the_sample(&published["diagnostics"]));
    folder.succeed("sox -n hit.wav synth 0.01 sine 440");
    std::fs::rename(folder.path("hit.wav"), folder.path("mes été/hit.wav")).unwrap();
    editor.wait_for(|published| published["diagnostics"] == json!([]));
}

#[test]
fn an_editor_gets_only_what_it_can_show() {
    let folder = Folder::new();
    let mut editor = Editor::spawn(folder.command("syntone"));
    let offered = editor.request("initialize", json!({"capabilities": {}})).unwrap()["capabilities"].take();
    assert_eq!((&offered["renameProvider"], &offered["codeActionProvider"]), (&json!(true), &Value::Null));
    let text = "fn f(x) { y = x; y }\nb = c; c = b + 1;\nprocess = lowpass(f(b), 1khz);";
    let found = editor.diagnose("untitled:1", text);
    assert!(found[0]["code"] == "cycle-without-delay" && found[0]["relatedInformation"].is_null());
    let mut ask = |feature, needle| editor.ask(feature, "untitled:1", position(text, needle), json!({})).unwrap();
    let hover = ask("hover", "lowpass")["contents"].take();
    assert!(hover["kind"] == "plaintext" && hover["value"].as_str().unwrap().contains("lowpass("));
    assert!(!hover["value"].as_str().unwrap().contains("```"));
    assert_eq!(ask("completion", "1khz")[0]["documentation"]["kind"], "plaintext");
    assert_eq!(ask("signatureHelp", "b),")["signatures"][0]["parameters"], json!([{"label": "x"}]));
    let symbols = ask("documentSymbol", "");
    assert_eq!(column(&symbols, "/name"), ["f", "y", "b", "c", "process"]);
    assert_eq!((&symbols[1]["containerName"], &symbols[1]["location"]["uri"]), (&json!("f"), &json!("untitled:1")));
}

// The codes are the protocol's `ServerNotInitialized` and `InvalidRequest`.
#[test]
fn requests_are_refused_before_the_start_and_after_the_end() {
    let folder = Folder::new();
    let mut editor = Editor::spawn(folder.command("syntone"));
    let symbols = |editor: &mut Editor| editor.ask("documentSymbol", "untitled:1", Value::Null, json!({}));
    editor.type_text("untitled:1", "process = 1;");
    assert!(symbols(&mut editor).unwrap_err().starts_with("-32002"));
    editor.request("initialize", json!({})).unwrap();
    assert!(symbols(&mut editor).unwrap_err().contains("no such file"), "the early text is dropped");
    assert!(editor.request("initialize", json!({})).unwrap_err().starts_with("-32600"));
    editor.request("shutdown", Value::Null).unwrap();
    assert!(symbols(&mut editor).unwrap_err().starts_with("-32600"));
}

#[test]
fn fausts_definitions_get_completion_hover_and_errors() {
    let (folder, mut editor, uri) = start(json!({}));
    folder.write(
        "mes été/own.lib",
        "//---`(ow.)half`---\n// Halves it.\n//\n// #### Test\n// no\n//---\ndeclare half a \"b\";\nhalf(x,y) = x / 2;",
    );
    let imports = [
        r#"import "stdfaust.lib" as f; import "own.lib" as own; "#,
        r#"f = library("stdfaust.lib"); own = library("own.lib"); "#,
    ];
    for (imports, uri) in imports.into_iter().zip(["syn", "dsp"].map(|ending| format!("{uri}/patch.{ending}"))) {
        let mut ask = |feature: &str, text: &str| {
            let text = format!("{imports}process = {text}");
            editor.diagnose(&uri, &text.replace('$', ""));
            editor.ask(feature, &uri, position(&text, "$"), json!({})).unwrap()
        };
        for (text, offered, absent) in [("f.$", "os", "saw"), ("f.fi.low$", "lowpass", "osc"), ("(own.$", "half", "os")]
        {
            let labels = column(&ask("completion", text), "/label");
            assert!(labels.contains(&json!(offered)) && !labels.contains(&json!(absent)), "{text} in {uri}");
        }
        let hover = ask("hover", "own.ha$lf;")["contents"]["value"].to_string();
        assert!(hover.contains("half(x, y)") && hover.contains("Halves it.") && !hover.contains("Test"), "{hover}");
        assert_eq!(ask("signatureHelp", "own.half(1, $")["signatures"][0]["label"], "half(x, y)");
        assert_eq!(ask("definition", "f.fi.$lowpass(2, 99);")["uri"], "file:///usr/share/faust/filters.lib");
        let text = format!("{imports}\nprocess = own.half(f.fi.lowpas, 1);");
        assert_eq!(column(&json!(editor.diagnose(&uri, &text)), "/range/start/line"), [1]);
        for feature in FEATURES {
            _ = editor.ask(feature, &uri, position(&text, "own.half"), json!({"newName": "other"}));
        }
    }
    let formatted = editor.ask("formatting", &format!("{uri}/patch.dsp"), position("a", "a"), json!({}));
    assert_eq!(formatted, Ok(Value::Null));
}

#[test]
fn half_typed_text_gets_completions_and_signatures() {
    let (_folder, mut editor, _) = start(json!({}));
    let mut ask = |feature: &str, text: &str| {
        editor.diagnose("untitled:1", &text.replace('$', ""));
        editor.ask(feature, "untitled:1", position(text, "$"), json!({})).unwrap()
    };
    let cases = [
        ("top = 1; fn f(hidden) { 1 } voice v { inner = 2; in$ }", &["top", "inner", "freq", "saw"][..], "hidden"),
        ("fn f(given, b: hz) {\n  own = 2;\n  own * g$", &["given", "own"], "freq"),
        ("a = lowpass(1, $", &["q = ", "sine"], "x = "),
        ("ode with method = r$", &["rk4"], "sine"),
        ("param a = 1 in 0..1 with cc = 1, $", &["glide"], "count"),
        ("a = 1; // si$", &[], "sine"),
    ];
    for (text, offered, absent) in cases {
        let labels = column(&ask("completion", text), "/label");
        assert!(
            offered.iter().all(|label| labels.contains(&json!(label))) && !labels.contains(&json!(absent)),
            "{text}"
        );
    }
    let help = ask("signatureHelp", "fn f(a, b = [1, 2], c = 3) { a } x = f([sin(1), 2], $");
    assert_eq!(
        column(&help["signatures"][0]["parameters"], "/label"),
        [json!([2, 3]), json!([5, 15]), json!([17, 22])]
    );
    assert_eq!([&help["activeParameter"], &ask("signatureHelp", "x = lowpass(q = $")["activeParameter"]], [1, 2]);
}

/// All their prefixes would take minutes, and they have no syntax that the others lack.
const SLOW_TO_CHECK: &str =
    "wavetable_pad fm_piano clarinet cello chua drum_machine tape_echo shimmer vocoder mastering";

#[test]
fn prefixes_of_every_example_get_their_answers() {
    // `scripts/search` tries each prefix. Otherwise a seeded sample is tried.
    let share = if std::env::var_os("SYNTONE_SEEDS").is_some() { 1 } else { 12 };
    let mut random = fastrand::Rng::with_seed(1);
    let (_folder, mut editor, _) = start(json!({}));
    for name in examples::names() {
        let example = example(&name);
        let mut turn = FEATURES.iter().cycle();
        let uri = format!("file://{}", example.path.display());
        let stride = if SLOW_TO_CHECK.split(' ').any(|slow| slow == name) { 13 } else { 1 };
        for (end, _) in example.source.char_indices().step_by(stride).filter(|_| random.usize(..share) == 0) {
            let text = &example.source[..end];
            let _ = editor.diagnose(&uri, text);
            let end = position(&format!("{text}\0"), "\0");
            assert!(editor.ask("completion", &uri, end.clone(), json!({})).unwrap().is_array());
            let answer = editor.ask(turn.next().unwrap(), &uri, end, json!({}));
            assert!(answer.err().is_none_or(|reason| !reason.contains("fault")), "{text}");
        }
    }
}

#[test]
fn nothing_kills_it_and_the_limits_hold() {
    let (_folder, mut editor, _) = start(json!({}));
    editor.server.stdin.as_mut().unwrap().write_all(b"Content-Length: 5\r\n\r\n{\"a\":").unwrap();
    editor.notify("textDocument/didChange", json!({"textDocument": {"uri": "x"}, "contentChanges": 7}));
    assert!(editor.request("no/such", json!({})).is_err());
    editor.diagnose("untitled:1", "é = 🎹");
    for feature in FEATURES {
        assert!(editor.request(&format!("textDocument/{feature}"), json!([])).is_err());
        for place in [json!({"line": 0, "character": 5}), json!({"line": 9, "character": -1})] {
            assert!(
                editor
                    .ask(feature, "untitled:1", place, json!({}))
                    .err()
                    .is_none_or(|reason| !reason.contains("fault"))
            );
        }
    }
    let folder = Folder::new();
    for (name, source, error) in limits::monsters() {
        folder.write("patch.syn", &source);
        let found = editor.diagnose(&format!("file://{}", folder.path("patch.syn").display()), &source);
        assert_eq!(found.iter().any(|found| found["severity"] == 1), error.is_some(), "{name}");
    }
    // A later edit is answered while a patch is still waiting for its import.
    folder.succeed("mkfifo slow.syn");
    editor.type_text("untitled:1", &format!("import \"{}\";", folder.path("slow.syn").display()));
    assert_eq!(editor.diagnose("untitled:1", "process = sinee(1);").len(), 1);
    editor.request("shutdown", Value::Null).unwrap();
    editor.notify("exit", Value::Null);
    assert!(editor.server.wait().unwrap().success());
}

#[test]
fn neovim_gets_a_diagnostic_a_hover_and_a_definition() {
    let folder = Folder::with_patch("pitch = 440hz;\nprocess = /* 🎹 */ sine(pitch) + sinee(1);\n");
    let script = r#"vim.cmd("edit patch.syn")
        vim.wait(60000, function() return #vim.diagnostic.get(0) > 0 end)
        local place = { textDocument = { uri = vim.uri_from_bufnr(0) }, position = { line = 1, character = 25 } }
        local function ask(feature) return select(2, next(vim.lsp.buf_request_sync(0, "textDocument/" .. feature, place, 60000))).result end
        local found, colour = vim.diagnostic.get(0)[1], vim.fn.synIDattr(vim.fn.synID(1, 9, 0), "name")
        io.write(table.concat({ found.code, found.col, colour, ask("definition").range.start.line, ask("hover").contents.value }, " "))"#;
    folder.write("drive.lua", script);
    let settings =
        format!("--cmd 'set runtimepath+={}' --cmd 'let g:syntone_path=$SYNTONE'", project("editors/neovim").display());
    let printed = folder
        .succeed(&format!("HOME=$PWD nvim --headless -i NONE -n {settings} -c 'luafile drive.lua' -c 'quitall!'"))
        .stdout;
    assert!(printed.starts_with("unknown-name 35 syntoneNumber 0 ") && printed.contains("value: 440"), "{printed}");
}
