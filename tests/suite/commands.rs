//! `render`, `check`, `doc`, `graph` and `new`, as a user runs them.

use crate::support::command::Folder;
use crate::support::*;

const GATE: &str = "voice keys { gate * note / 128 } process = keys;";

#[test]
fn notes_and_changes_land_on_their_samples() {
    let folder = Folder::with_patch(
        "param gain = 1 in 0..2 with glide = 0; voice keys { gate * note * velocity } process = keys * gain / 256;",
    );
    let sound = &folder.render("--rate 1000 --seconds 0.008 --notes 'c4:2ms@127 -:0,001 F#3+Bb2:0.003@127' --set gain=0.5 --set 'gain=+2@0.0049'")[0];
    assert_follows(sound, 0.0, |index| [30.0, 30.0, 0.0, 50.0, 50.0, 200.0, 0.0, 0.0][index] / 256.0);
    assert_eq!(sound.len(), 8);
}

#[test]
fn the_file_is_the_same_for_any_block_size_and_back_end() {
    let folder = Folder::with_patch(&example("epiano").source);
    let reference = folder.render("--notes 'C4+E4:0.1 G4:0.05'");
    for options in ["--block 1", "--block 37", "--block 100000", "--backend interpreter"] {
        assert_same_bits(&reference, &folder.render(&format!("--notes 'C4+E4:0.1 G4:0.05' {options}")), options);
    }
}

#[test]
fn a_render_runs_until_the_sound_has_died_away() {
    let seconds = |source: &str, options: &str| Folder::with_patch(source).render(options)[0].len() as f64 / RATE;
    assert_eq!(seconds("process = 0.1;", ""), 5.0);
    assert_eq!(seconds("process = 0.1;", "--seconds 0"), 0.0);
    assert_eq!(seconds(GATE, "--notes 'C4 -:2'"), 2.5);
    assert_eq!(seconds("voice keys { gate / 2 } process = delay(keys, 3s, max = 3s);", "--notes C4"), 3.55);
    assert_eq!(seconds("voice keys { 0.5 } process = keys;", "--notes C4"), 10.5);
    let folder = Folder::with_patch(GATE);
    assert!(folder.succeed("syntone render patch.syn -o out.wav").stderr.contains("built-in phrase"));
    assert!(peak(&folder.wav("out.wav")[0]) > 0.5);
}

#[test]
fn integer_formats_round_and_saturate_and_a_high_peak_is_a_warning() {
    let folder = Folder::with_patch("process = [0.3, 1.5, -2];");
    assert!(
        folder
            .succeed("syntone render patch.syn -o out.wav --seconds 0.01")
            .stderr
            .contains("warning: the peak is 2.000")
    );
    assert_eq!(folder.wav("out.wav")[1][0], 1.5);
    for (format, scale) in [("s16", 32_768f32), ("s24", 8_388_608.0)] {
        let first: Vec<f32> = folder
            .render(&format!("--seconds 0.01 --format {format}"))
            .iter()
            .map(|channel| channel[0] * scale)
            .collect();
        assert_eq!(first, [(0.3 * scale).round_ties_even(), scale - 1.0, -scale]);
    }
}

#[test]
fn an_input_file_is_fitted_to_the_patch() {
    let one = Folder::with_patch("process = _;");
    let two = Folder::with_patch("process = [_, -_];");
    for folder in [&one, &two] {
        folder.write_wav("mono.wav", 48_000, &[&[0.5, 0.25]]);
        folder.write_wav("stereo.wav", 48_000, &[&[0.5, 0.25], &[0.25, 0.75]]);
    }
    assert_eq!(one.render("--input stereo.wav"), [[0.375, 0.5]]);
    assert_eq!(two.render("--input mono.wav"), [[0.5, 0.25], [-0.5, -0.25]]);
    assert_eq!(two.render("--input stereo.wav --seconds 0.0000625"), [[0.5, 0.25, 0.0], [-0.25, -0.75, 0.0]]);
}

#[test]
fn a_sample_is_mixed_resampled_and_stored_once() {
    let folder = Folder::new();
    let wave = |frequency: f64| -> Vec<f32> {
        (0..22_050)
            .map(|index| (0.5 * (std::f64::consts::TAU * frequency * f64::from(index) / 44_100.0).sin()) as f32)
            .collect()
    };
    folder.write_wav("sounds/two.wav", 44_100, &[&wave(500.0), &wave(3000.0)]);
    folder.write("sounds/tools.syn", "both = sample(\"two.wav\");");
    folder.write(
        "patch.syn",
        "import \"sounds/tools.syn\"; n = n' + 1; voice v { both[n - 1] + 0 * sample(\"sounds/two.wav\")[n] }
        process = [v, sample(\"sounds/two.wav\", channel = 1)[n - 1], len(both) / 48000];",
    );
    let channels = folder.render("--notes C4 --seconds 0.4");
    let low = tone(500.0, 0.5, 0.4);
    let high = tone(3000.0, 0.5, 0.4);
    assert_follows(&channels[0][2000..], 1e-4, |index| f64::from(low[index + 2000] + high[index + 2000]) / 2.0);
    assert_follows(&channels[1][2000..], 1e-4, |index| high[index + 2000].into());
    assert_eq!(channels[2][0], 0.5);
    let patch = syntone_runtime::Patch::load(folder.path("patch.syn"), 48_000).unwrap();
    assert!(patch.program().tables.len() == 2 && patch.program().kernels().all(|(kernel, _)| kernel.size() < 30));
}

#[test]
fn probes_are_recorded_and_plotted() {
    let folder =
        Folder::with_patch("probe circle = 5 * sine(100, [0, 0.25]); probe ramp = time; process = circle[0] / 10;");
    folder.render("--seconds 0.1 --format s16 --probe circle=circle.wav --plot plot.png");
    assert_follows(&folder.wav("circle.wav")[1], 1e-4, |index| {
        5.0 * (std::f64::consts::TAU * index as f64 / 480.0).cos()
    });
    let mut reader = png::Decoder::new(std::io::Cursor::new(folder.read("plot.png"))).read_info().unwrap();
    let mut pixels = vec![0; reader.output_buffer_size().unwrap()];
    let picture = reader.next_frame(&mut pixels).unwrap();
    // The waveform, the spectrogram, two traces and one portrait.
    assert_eq!((picture.width, picture.height), (1200, 36 + 220 + 360 + 2 * 220 + 400));
    let is_blue = |x: usize, y: usize| {
        pixels[3 * (y * 1200 + x)..][..3].windows(3).any(|rgb| i32::from(rgb[2]) - i32::from(rgb[0]) > 60)
    };
    let crossings =
        (400..800).map(|x| is_blue(x, 1030)).collect::<Vec<_>>().windows(2).filter(|pair| pair[0] != pair[1]).count();
    assert_eq!(crossings, 4, "a line through a circle enters and leaves it twice");
    for seconds in ["0", "0.0001"] {
        folder.render(&format!("--seconds {seconds} --plot plot.png"));
    }
}

#[test]
fn faults_while_playing_are_located_warnings() {
    let outcome = Folder::with_patch("\nvoice bad { 1 / (1 - gate) }\nprocess = bad;")
        .succeed("syntone render patch.syn -o out.wav --notes C4 --seconds 0.1");
    assert!(
        outcome.stderr.contains("warning[not-finite]") && outcome.stderr.contains("patch.syn:2:7"),
        "{}",
        outcome.stderr
    );
}

#[test]
fn wrong_usage_ends_with_2_and_says_why() {
    let folder = Folder::with_patch("param cutoff = 1khz in 20hz..9khz; process = cutoff / 9000;");
    for (options, message) in [
        ("--rate 0", "from 1 to 768000"),
        ("--rate -5", "from 1 to 768000"),
        ("--rate 44100.5", "whole number"),
        ("--seconds -1", "cannot be negative"),
        ("--seconds nan", "is not a time"),
        ("--seconds 1e9", "too long for a WAV"),
        ("--block 0", "not in 1.."),
        ("--set cutof=1", "did you mean `cutoff`?"),
        ("--set cutoff", "NAME=VALUE"),
        ("--set cutoff=10ms", "is a frequency"),
        ("--set cutoff=1,000", "decimals or thousands"),
        ("--set cutoff=1@-2", "cannot be negative"),
        ("--notes H4", "a note is a name"),
        ("--notes C4,E4", "separated by spaces"),
        ("--notes 200", "0 (C-1) to 127"),
        ("--notes C4@0", "from 1 to 127"),
        ("--notes C4 --midi x.mid", "cannot be used with"),
        ("--probe nothing=p.wav", "no probe `nothing`"),
        ("--plot ./out.wav", "two outputs"),
        ("--plot plot.svg", "would be a .png"),
    ] {
        folder.fail(&format!("syntone render patch.syn -o out.wav {options}"), 2, message);
    }
    assert_eq!(folder.names(), ["patch.syn"]);
    assert_eq!(folder.render("--seconds 1ms --rate 8KHZ --set ' cutoff = 4,5 KHZ'"), [[0.5; 8]]);
}

#[test]
fn check_reports_in_words_or_in_json() {
    let folder = Folder::with_patch("spare = 1;\né = \"😀\"; process = é + nope;");
    folder.write("tools.syn", "fn double(x) { 2 * x }");
    assert!(folder.succeed("syntone check tools.syn").stderr.contains("as a library"));
    let outcome = folder.run("syntone check --json tools.syn patch.syn gone.syn");
    let lines: Vec<serde_json::Value> =
        outcome.stdout.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    assert_eq!((outcome.status, lines.len(), &*outcome.stderr), (1, 4, ""));
    let wanted = serde_json::json!({
        "severity": "error", "code": "unknown-name", "message": "`nope` is not defined", "file": "patch.syn",
        "line": 2, "column": 24, "end_line": 2, "end_column": 28, "help": null,
    });
    assert_eq!((&lines[0]["severity"], &lines[2], &lines[3]["file"]), (&"warning".into(), &wanted, &"gone.syn".into()));
    let words = folder.run("syntone check patch.syn");
    assert!(words.stdout.is_empty() && words.stderr.contains("patch.syn:2:24") && !words.stderr.contains('\x1b'));
}

#[test]
fn colour_needs_a_terminal_and_honours_no_color() {
    let folder = Folder::with_patch("process = nope;");
    let on_terminal = |setting: &str| {
        folder.run(&format!("env {setting} script -qec '\"$SYNTONE\" check patch.syn' /dev/null")).stdout
    };
    assert!(on_terminal("NO_COLOR=").contains("\x1b["));
    assert!(on_terminal("NO_COLOR=1").contains("nope") && !on_terminal("NO_COLOR=1").contains("\x1b["));
}

#[test]
fn doc_explains_functions_and_codes() {
    let folder = Folder::new();
    assert!(folder.succeed("syntone doc").stdout.contains("midi_to_hz"));
    assert!(folder.succeed("syntone doc lowpass").stdout.starts_with("lowpass(x, cutoff: hz, q = 0.7071)\n"));
    assert!(folder.succeed("syntone doc unit-mismatch").stdout.contains("    process = noise() @ 10ms;"));
    for (words, function) in [
        ("reverb", "freeverb"),
        ("LUFS", "loudness"),
        ("hard sync", "sync_saw"),
        ("chaos", "chua"),
        ("pitch shifter", "pitch_shift"),
        ("wavefolder", "wave_fold"),
        ("equalizer", "peak_filter"),
    ] {
        assert!(folder.succeed(&format!("syntone doc {words}")).stdout.contains(function), "{words}");
    }
    folder.fail("syntone doc lwopass", 2, "try `lowpass`");
}

#[test]
fn graph_shows_the_users_definitions_and_keeps_text_as_text() {
    let folder = Folder::new();
    folder.write("a<b>&.syn", "param gain = 1 in 0..2; fn room(x) { y = x + comb(y', 1ms, 0.5); y } quiet = time < 1 and (3 & 1) > 0; process = room(quiet) * gain;");
    folder.succeed("syntone graph 'a<b>&.syn' -o out.svg");
    let svg = folder.text("out.svg");
    let document = roxmltree::Document::parse(&svg).unwrap();
    let texts: Vec<&str> =
        document.descendants().filter(|node| node.has_tag_name("text")).filter_map(|node| node.text()).collect();
    for wanted in [
        "a<b>&.syn",
        "gain",
        "quiet",
        "time < 1 and (3 & 1) > 0",
        "room(quiet)",
        "fn room",
        "comb(y', 1ms, 0.5)",
        "process",
    ] {
        assert!(texts.contains(&wanted), "{wanted} in {texts:?}");
    }
    assert!(svg.contains("stroke-dasharray") && !svg.contains("delay"));
    for path in files_in("examples", "syn") {
        folder.succeed(&format!("syntone graph '{}' -o out.svg", path.display()));
        assert!(roxmltree::Document::parse(&folder.text("out.svg")).is_ok());
    }
}

#[test]
fn new_writes_a_patch_that_plays_and_replaces_nothing() {
    let folder = Folder::new();
    folder.succeed("syntone new patch");
    assert!((0.1..1.0).contains(&peak(&folder.render("")[0])));
    folder.write("patch.syn", "mine");
    folder.fail("syntone new patch.syn", 1, "exists already");
    assert_eq!(folder.text("patch.syn"), "mine");
}

#[test]
fn a_render_that_cannot_be_what_was_meant_says_why() {
    let cases = [
        (
            "voice k { state x = 1; state v = 0; ode with speed = tau * freq, method = euler { dx/dt = v; dv/dt = -x; } x * gate }",
            "ode-runaway",
        ),
        ("voice k { 0.1 * sine(freq) }", "still sounding"),
        ("voice k with channel = 2 { gate }", "no `voice` listens"),
    ];
    for (voice, message) in cases {
        Folder::with_patch(&format!("{voice} process = k;")).fail(
            "syntone render patch.syn -o out.wav --notes A4",
            0,
            message,
        );
    }
    Folder::with_patch("Process = 1;").fail("syntone check patch.syn", 1, "did you mean `process`?");
    assert!(Folder::new().succeed("syntone doc ode").stdout.contains("trapezoid"));
}
