//! `syntone play` on a JACK server with no sound card.

use std::f64::consts::TAU;

use crate::support::jack::Studio;
use crate::support::*;

fn audible(samples: &[f32]) -> &[f32] {
    &samples[samples.iter().position(|&sample| sample != 0.0).expect("there is sound")..]
}

#[test]
fn jack_rec_hears_the_right_pitch() {
    let studio = Studio::new(&example("sine").source);
    let player = studio.play("--host jack --notes A4:60");
    studio.output("jack_rec -f heard.wav -d 1 -b 32 syntone:out_1 syntone:out_2");
    let heard = studio.folder.wav("heard.wav");
    assert_near(cents(strongest(&heard[0]), 440.0), 0.0, 1.0);
    assert_near(peak(&heard[1]), 0.2 * 100.0 / 127.0, 0.001);
    let recording = &studio.stop(player)[0];
    // Ctrl-C fades out.
    assert!(peak(&recording[recording.len() - 24..]) < 0.002 && largest_step(recording) < 0.01);
}

#[test]
fn a_recording_equals_the_render_and_a_loop_repeats_to_the_sample() {
    let studio = Studio::new(&example("epiano").source);
    assert_eq!(studio.play("--notes 'C4:0.1 E4+G4:0.07' --loop --set depth=0.5@0.2 --seconds 0.5").wait(), Some(0));
    let recording = studio.folder.wav("out.wav");
    let rendered = studio
        .folder
        .render(&format!("--notes '{}' --set depth=0.5@0.2 --seconds 0.5", "C4:0.1 E4+G4:0.07 ".repeat(3)));
    assert_same_bits(&recording, &rendered, "");
}

#[test]
fn every_way_of_saving_changes_the_sound_with_no_gap_click_or_break_in_phase() {
    let patch = |level: usize| {
        format!("import \"level.syn\"; voice keys {{ gate * sine(freq) }} process = keys * level * {level} / 100;")
    };
    let studio = Studio::new(&patch(10));
    studio.folder.write("level.syn", "level = 1;");
    let player = studio.play("");
    // A4, from half a second on for a minute.
    let _keyboard = studio.spawn("jack_midiseq keyboard 2880000 24000 69 2800000", "keys.log");
    studio.wait_for_log("MIDI from keyboard:out", 1);
    studio.let_play(0.8);
    let saves = [
        "cat new > patch.syn",
        "mv new patch.syn",
        ": > patch.syn; sleep 0.1; cat new >> patch.syn",
        "rm patch.syn; sleep 0.1; cp new patch.syn",
        "mv patch.syn patch.syn~; cp new patch.syn",
        "mkdir far; mv new far/real.syn; ln -sf far/real.syn patch.syn",
        "mv new far/real.syn",
    ];
    for (index, save) in saves.iter().enumerate() {
        studio.folder.write("new", patch(20 + 10 * index));
        studio.folder.succeed(save);
        studio.wait_for_log("Reloaded in", index + 1);
        studio.let_play(0.1);
    }
    studio.folder.write("level.syn", "level = ;");
    studio.wait_for_log("bad-syntax", 1);
    studio.let_play(0.1);
    studio.folder.write("level.syn", "level = 0.0625;");
    studio.wait_for_log("Reloaded in", saves.len() + 1);
    studio.let_play(0.2);

    let recording = studio.stop(player).swap_remove(0);
    let sound = audible(&recording[..recording.len() - 4800]);
    // Dividing by one unbroken sine leaves the level alone.
    let unbroken = (1..)
        .zip(sound)
        .map(|(index, &sample)| (f64::from(index), f64::from(sample), (TAU * 440.0 * f64::from(index) / RATE).sin()));
    let levels: Vec<(f64, f64)> =
        unbroken.filter(|(_, _, sine)| sine.abs() > 0.5).map(|(index, sample, sine)| (index, sample / sine)).collect();
    assert!(
        levels.windows(2).all(|pair| (pair[1].1 - pair[0].1).abs() < 0.003 + 0.75 / 480.0 * (pair[1].0 - pair[0].0))
    );
    let rounded: Vec<i64> = levels.iter().map(|(_, level)| (level * 100.0).round() as i64).collect();
    let plateaus: Vec<i64> = rounded.chunk_by(|a, b| a == b).filter(|run| run.len() > 1000).map(|run| run[0]).collect();
    assert_eq!(plateaus, [10, 20, 30, 40, 50, 60, 70, 80, 5]);
}

#[test]
fn jacks_ports_report_the_latency_through_edits() {
    let studio = Studio::new("process = lookahead_limiter(_);");
    let player = studio.play("");
    let latency = |port: &str| -> i32 {
        let report = studio.output(&format!("jack_lsp -l syntone:{port}"));
        report.split_once("capture latency = [ ").unwrap().1.split(' ').next().unwrap().parse().unwrap()
    };
    wait_until("the first latency", || latency("out_1") - latency("in_1") == 288);
    studio.folder.write("patch.syn", "process = oversample(2, _);");
    wait_until("the new latency", || latency("out_1") - latency("in_1") == 32);
    studio.stop(player);
}

#[test]
fn a_changed_sample_is_reloaded() {
    let studio = Studio::new("process = sample(\"level.wav\")[0];");
    studio.folder.write_wav("level.wav", 48_000, &[&[0.25]]);
    let player = studio.play("");
    studio.let_play(0.05);
    studio.folder.write_wav("level.wav", 48_000, &[&[0.5]]);
    studio.wait_for_log("Reloaded in", 1);
    studio.let_play(0.2);
    let sound = &studio.stop(player)[0];
    assert_eq!((sound[0], sound[sound.len() - 4800]), (0.25, 0.5));
}

#[test]
fn jack_midi_keeps_its_frames_and_a_port_that_goes_leaves_no_stuck_note() {
    let studio = Studio::new("voice keys { [trigger * (note == 60), gate * (note == 69)] / 2 } process = keys;");
    let player = studio.play("--port wanted");
    let _other = studio.spawn("jack_midiseq other 777 0 60 100", "other.log");
    let keyboard = studio.spawn("jack_midiseq wanted 1001 17 60 100 0 69 1000", "keys.log");
    studio.wait_for_log("MIDI from wanted:out", 1);
    studio.let_play(0.5);
    // It goes without a note-off.
    drop(keyboard);
    studio.wait_for_log("wanted:out has gone", 1);
    studio.let_play(0.3);
    let channels = studio.stop(player);
    let onsets = ticks(&channels[0]);
    assert!(onsets.len() > 20 && onsets.windows(2).all(|pair| pair[1] - pair[0] == 1001), "{onsets:?}");
    assert!(peak(&channels[1]) == 0.5 && peak(&channels[1][channels[1].len() - 9600..]) == 0.0);
}

#[test]
fn a_lost_server_is_reported_and_reopened() {
    let mut studio = Studio::new("process = 0.5 * sine(440);");
    let player = studio.play("--host jack");
    studio.let_play(0.1);
    studio.stop_server();
    studio.wait_for_log("device was lost", 1);
    studio.start_server(48_000);
    studio.wait_for_log("device is back", 1);
    studio.let_play(0.3);
    let sound = &studio.stop(player)[0];
    assert_follows(&sound[..sound.len() - 4800], 1e-3, |index| 0.5 * (TAU * 440.0 * index as f64 / RATE).sin());
}

#[test]
fn a_server_that_changes_its_rate_changes_no_pitch() {
    let mut studio = Studio::new("fn process(x) { [0.5 * sine(1000), x] }");
    let player = studio.play("--host jack");
    studio.stop_server();
    studio.start_server(44_100);
    studio.wait_for_log("back at 44100 Hz", 1);
    for input in ["in_1", "in_2"] {
        studio.output(&format!("jack_connect syntone:out_1 syntone:{input}"));
    }
    studio.let_play(0.2);
    studio.output("jack_rec -f heard.wav -d 1 -b 32 syntone:out_1 syntone:out_2");
    studio.stop(player);
    // `amplitude` counts in seconds of 48,000 frames. The second channel has been through both conversions.
    for (channel, tolerance) in studio.folder.wav("heard.wav").iter().zip([0.001, 0.02]) {
        assert_near(amplitude(&channel[..4410], 1000.0 * RATE / 44_100.0), 0.5, tolerance);
    }
}

/// Plays a 200 Hz tone from another client into every input port of the player, and gives what comes out.
fn with_live_input(studio: &Studio, options: &str) -> Vec<f32> {
    studio.folder.write("tone.syn", "process = 0.5 * sine(200);");
    let player = studio.play(options);
    let is_input = |port: &&str| port.contains(":in_");
    wait_until("input ports", || studio.output("jack_lsp").lines().filter(is_input).count() == 2);
    let inputs = studio.output("jack_lsp");
    let _tone = studio.spawn("\"$SYNTONE\" play tone.syn", "tone.log");
    wait_until("the tone", || studio.folder.text("tone.log").contains("Playing"));
    let ports = studio.output("jack_lsp");
    let source = ports.lines().find(|port| port.ends_with(":out_1") && !inputs.contains(port)).unwrap();
    for input in inputs.lines().filter(is_input) {
        studio.output(&format!("jack_connect '{source}' '{input}'"));
    }
    studio.let_play(1.0);
    let sound = studio.stop(player).swap_remove(0);
    sound[sound.len() - 28_800..sound.len() - 4800].into()
}

#[test]
fn live_input_works_on_jack() {
    let sound = with_live_input(&Studio::new("process = _ * 0.5;"), "--host jack");
    assert_near(amplitude(&sound, 200.0), 0.25, 0.001);
}

#[test]
fn the_alsa_host_plays_reloads_and_captures_in_float_and_integer_formats() {
    let studio = Studio::new("");
    let ports = "playback_ports { 0 system:playback_1 1 system:playback_2 } capture_ports { 0 system:capture_1 1 system:capture_2 }";
    let integer = "pcm.sixteen { type lfloat slave { pcm floats format FLOAT_LE } hint.description \"16 bits\" }";
    studio.folder.write(
        ".asoundrc",
        format!("pcm.floats {{ type jack {ports} hint.description Floats }}\n{integer}\npcm.!default floats"),
    );
    assert!(studio.output("\"$SYNTONE\" devices").contains("sixteen"));
    for device in ["floats", "sixteen"] {
        studio.folder.write("patch.syn", "process = 0.25 * sine(440);");
        let player = studio.play(&format!("--host alsa --device {device} --block 1024"));
        studio.folder.write("patch.syn", "process = 0.5 * sine(660);");
        studio.wait_for_log("Reloaded in", 1);
        studio.let_play(0.3);
        let ports = studio.output("jack_lsp");
        studio.output(&format!(
            "jack_rec -f heard.wav -d 1 -b 32 '{}'",
            ports.lines().find(|port| port.contains(":out_")).unwrap()
        ));
        let heard = &studio.folder.wav("heard.wav")[0];
        assert_near(strongest(heard), 660.0, 3.0);
        assert_near(peak(heard), 0.5, 0.001);
        assert!(largest_step(&studio.stop(player)[0]) < 0.5 * TAU * 661.0 / RATE);
    }
    studio.folder.write("patch.syn", "process = _ * 0.5;");
    let sound = with_live_input(&studio, "--host alsa --block 1024");
    assert_near(strongest(&sound), 200.0, 2.0);
    assert_near(peak(&sound), 0.25, 0.02);
}

#[test]
fn an_input_file_plays_and_the_limiter_holds_a_runaway() {
    let studio = Studio::new("process = _ * if time < 0.2 then 1 else 1000;");
    studio.folder.write_wav("in.wav", 48_000, &[&tone(440.0, 1.0, 0.4)]);
    assert_eq!(studio.play("--input in.wav --seconds 0.4").wait(), Some(0));
    let sound = &studio.folder.wav("out.wav")[1];
    assert_eq!(sound[..9600], tone(440.0, 1.0, 0.2));
    assert!(peak(sound) <= 1.0 && peak(&sound[9700..]) < 0.3);
    studio.wait_for_log("safety limiter", 1);
}

#[test]
fn a_repeated_input_says_once_that_it_is_cut_and_that_a_pipe_cannot_repeat() {
    let studio = Studio::new("process = _;");
    studio.folder.write_wav("in.wav", 48_000, &[&[0.25; 4800]]);
    studio.folder.succeed("head -c -400 in.wav > cut.wav; mkfifo pipe");
    let player = studio.play("--input cut.wav --loop");
    studio.wait_for_log("cut short", 1);
    studio.let_play(0.5);
    studio.stop(player);
    assert_eq!(studio.folder.text("play.log").matches("cut short").count(), 1);
    let _writer = studio.spawn("cp in.wav pipe", "writer.log");
    let _player = studio.play("--input pipe --loop");
    studio.wait_for_log("it is a pipe, so it plays only once", 1);
}

#[test]
fn a_recording_that_is_killed_still_opens() {
    let studio = Studio::new("process = 0.5;");
    let mut player = studio.play("");
    studio.let_play(1.0);
    player.signal("KILL");
    player.wait();
    let sound = &studio.folder.wav("out.wav")[0];
    assert!(sound.len() >= 48_000 && sound.iter().all(|&sample| sample == 0.5));
}

#[test]
fn a_missing_device_is_a_clear_error_and_costs_no_file() {
    let folder = command::Folder::with_patch("process = 0;");
    folder.write("out.wav", "earlier");
    folder.fail(
        "JACK_DEFAULT_SERVER=syntone-absent syntone play patch.syn --host jack --record out.wav",
        1,
        "no JACK server is running",
    );
    folder.fail("syntone play patch.syn --host alsa --device syntone-absent", 1, "no output device like");
    folder.fail("syntone play patch.syn --host nonsense", 2, "possible values");
    assert_eq!(folder.text("out.wav"), "earlier");
}

#[test]
fn the_screen_plays_keys_moves_sliders_loops_and_shows_errors() {
    let source = "param level = 0.5 in 0..1 with glide = 0; voice keys { probe ring = sine(freq, [0, 0.25]); gate * note / 128 } process = keys * level;";
    let studio = Studio::new(source);
    let tmux = |arguments: &str| studio.output(&format!("tmux -u -S tmux.socket {arguments}"));
    let shows = |text: &str| wait_until(text, || tmux("capture-pane -p").contains(text));
    let _server = studio.spawn("tmux -u -S tmux.socket -f /dev/null -D", "tmux.log");
    wait_until("tmux", || studio.folder.path("tmux.socket").exists());
    tmux("new -d -x 80 -y 24 '\"$SYNTONE\" play patch.syn --record out.wav; echo ended with $?; stty -a; sleep 60'");
    for text in ["▸level", "Scope", "Spectrum", " ring ", "voices 0/16", "DSP", "dropout"] {
        shows(text);
    }
    tmux("send-keys Right Right x v r d");
    for text in ["0.540", "a=C5 @120", "90 4C 78  ch 1  note on E5 @120", "note off E5", "loop: recording"] {
        shows(text);
    }
    tmux("send-keys r");
    wait_until("two rounds of the loop", || tmux("capture-pane -p").matches("note on E5").count() == 2);
    tmux("send-keys BSpace Tab q");
    for text in ["AZERTY q=C5", "note on C5", "r loop"] {
        shows(text);
    }
    // A click on the left end of the slider.
    tmux("send-keys -l \"$(printf '\\033[<0;9;3M\\033[<0;9;3m')\"");
    shows(" 0│");
    studio.folder.write("patch.syn", source.replace("keys * level", "keys * levle"));
    shows("did you mean `level`?");
    studio.folder.write("patch.syn", source);
    shows("Reloaded in");
    tmux("send-keys ?");
    shows("panic: silence every note");
    tmux("send-keys C-c");
    for text in ["ended with 0", " icanon", " echo "] {
        shows(text);
    }
    assert!(studio.folder.wav("out.wav")[0].iter().any(|&sample| (sample - 0.54 * 76.0 / 128.0).abs() < 1e-6));
}

#[test]
fn on_the_screen_a_faust_button_springs_back_and_a_bargraph_is_a_meter() {
    let studio = Studio::new("");
    let text = r#"process = button("hit") + hslider("secret[hidden:1]", 0, 0, 1, 1) <: _, mem : > : + ~ _ : hbargraph("hits[unit:x]", 0, 4) : *(0.1);"#;
    studio.folder.write("patch.dsp", text);
    let tmux = |arguments: &str| studio.output(&format!("tmux -u -S tmux.socket {arguments}"));
    let shows = |text: &str| wait_until(text, || tmux("capture-pane -p").contains(text));
    let _server = studio.spawn("tmux -u -S tmux.socket -f /dev/null -D", "tmux.log");
    wait_until("tmux", || studio.folder.path("tmux.socket").exists());
    tmux("new -d -x 80 -y 24 'exec \"$SYNTONE\" play patch.dsp'");
    shows("Meters");
    for count in ["1.00 x", "2.00 x"] {
        tmux("send-keys Enter");
        shows(count);
        shows("off│");
    }
    assert!(!tmux("capture-pane -p").contains("secret"));
    tmux("kill-session");
}

#[test]
fn closing_the_terminal_ends_the_play_and_completes_the_recording() {
    let studio = Studio::new("process = 0.5;");
    let tmux = |arguments: &str| studio.output(&format!("tmux -u -S tmux.socket {arguments}"));
    let _server = studio.spawn("tmux -u -S tmux.socket -f /dev/null -D", "tmux.log");
    wait_until("tmux", || studio.folder.path("tmux.socket").exists());
    tmux("new -d -x 80 -y 24 'echo $$ > pid; exec \"$SYNTONE\" play patch.syn --record out.wav'");
    wait_until("a second of sound", || tmux("capture-pane -p").contains("0:01"));
    tmux("kill-session");
    wait_until("the end", || studio.folder.run("grep -q 'State:.[^Z]' /proc/$(cat pid)/status").status != 0);
    let recorded = studio.folder.wav("out.wav").remove(0);
    assert!(peak(&recorded) == 0.5 && recorded[recorded.len() - 1].abs() < 0.01, "it fades out");
}
