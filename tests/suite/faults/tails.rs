//! Where `render` ends.

use crate::support::command::Folder;
use crate::support::*;

/// The first channel, and whether there was a message that it was cut.
fn render(source: &str, options: &str) -> (Vec<f32>, bool) {
    let folder = Folder::with_patch(source);
    folder.write_wav("short.wav", 48_000, &[&tone(440.0, 0.5, 0.1)]);
    folder.write_wav("long.wav", 48_000, &[&tone(440.0, 0.5, 15.0)]);
    let messages = folder.succeed(&format!("syntone render patch.syn -o out.wav {options}")).stderr;
    (folder.wav("out.wav").remove(0), messages.contains("--seconds"))
}

#[test]
fn a_render_goes_on_while_its_sound_decays() {
    let (echoes, is_cut) = render("process = echo(_, 1s, 0.8);", "--input short.wav");
    assert!(!is_cut && decibels(peak(&echoes[echoes.len() - 48_000..])) < -80.0);

    let (delayed, is_cut) = render("process = delay(_, 12s, max = 12s);", "--input short.wav");
    assert!(!is_cut);
    assert_near(peak(between(&delayed, 12.0, 12.1)), 0.5, 1e-3);

    for (source, options, seconds) in [
        ("voice v { play_sample(sample(\"long.wav\"), trigger) } process = v;", "--notes C4", 15.0),
        ("voice v { sampler(sample(\"long.wav\"), trigger, freq / 440hz) } process = v;", "--notes A3", 30.0),
    ] {
        let (shot, is_cut) = render(source, options);
        assert!(!is_cut);
        assert_near(peak(between(&shot, seconds - 0.1, seconds - 0.01)), 0.5, 0.01);
    }
}

#[test]
fn a_sound_that_does_not_decay_ends_with_a_message() {
    for source in ["process = echo(_, 1s, 1);", "process = 0.1 * noise() + echo(_, 1s, 0.5);"] {
        let (sound, is_cut) = render(source, "--input short.wav");
        assert!(is_cut && sound.len() == frames(10.1), "{source}: {}", sound.len());
    }
}

#[test]
fn an_extension_of_another_format_is_refused() {
    let folder = Folder::with_patch("process = 0;");
    for command in ["emit patch.syn -o x.c", "emit patch.syn -o x.wasm", "render patch.syn -o x.mp4"] {
        assert_eq!(folder.run(&format!("syntone {command}")).status, 2, "{command}");
    }
    assert_eq!(folder.names(), ["patch.syn"]);
}
