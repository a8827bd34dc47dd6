//! Source, MIDI and audio files as they come, and outputs that are whole or absent.

use std::f64::consts::TAU;

use crate::support::command::Folder;
use crate::support::*;

const SOURCE: &str = "// Café\nfréquence = 440hz; /* two\nlines */\nprocess = sine(fréquence) / 2;\n";

fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes).collect()
}

/// The same text, as different editors save it.
pub fn savings(text: &str) -> Vec<(&'static str, Vec<u8>)> {
    vec![
        ("mark", format!("\u{feff}{text}").into()),
        ("utf-16le", utf16(&format!("\u{feff}{text}"), u16::to_le_bytes)),
        ("utf-16be", utf16(&format!("\u{feff}{text}"), u16::to_be_bytes)),
        ("utf-16 with no mark", utf16(text, u16::to_le_bytes)),
        ("windows-1252", text.chars().map(|character| character as u8).collect()),
        ("crlf", text.replace('\n', "\r\n").into()),
        ("cr", text.replace('\n', "\r").into()),
    ]
}

#[test]
fn source_files_sound_the_same_however_they_are_saved() {
    let folder = Folder::with_patch(SOURCE);
    let reference = folder.render("--seconds 0.01");
    let typed = [SOURCE.replace(' ', "\u{a0}"), SOURCE.replacen("fré", "fre\u{301}", 1), SOURCE.trim_end().into()];
    for (form, bytes) in savings(SOURCE).into_iter().chain(typed.map(|text| ("typed", text.into()))) {
        folder.write("my sounds/été 1.SYN", bytes);
        folder.succeed("syntone render 'my sounds/été 1.SYN' -o 'my sounds/é.wav' --seconds 0.01");
        assert_same_bits(&folder.wav("my sounds/é.wav"), &reference, form);
    }
    for (form, bytes) in savings(&SOURCE.replace("/ 2", "/ x")) {
        folder.write("patch.syn", bytes);
        assert!(folder.run("syntone check patch.syn").stderr.contains("patch.syn:4:29"), "{form}");
    }
}

#[test]
fn text_from_other_systems_works_or_names_the_cause() {
    let folder = Folder::with_patch("import \"e\u{301}te\u{301}/bibliothèque.syn\"; process = fréquence;");
    folder.write("été/bibliothe\u{300}que.syn", [&b"// pasted: \xe9\n"[..], "fréquence = 0.5;".as_bytes()].concat());
    assert_eq!(folder.render("--seconds 0.001")[0], [0.5; 48]);
    folder.write("parts/tools.syn", "");
    for (source, cause) in [
        ("import \"Parts\\Tools.syn\"; process = 0;", "parts/tools.syn"),
        ("// A patch\u{2028}process = 0;", "line endings"),
        ("process = 0;\n\x1a", "U+001A"),
    ] {
        folder.write("patch.syn", source);
        folder.fail("syntone render patch.syn -o out.wav", 1, cause);
    }
}

/// A Standard MIDI File. Each track is its bytes, without the end of track.
pub fn midi_file(format: u8, division: [u8; 2], tracks: &[&[u8]]) -> Vec<u8> {
    let mut bytes = [b"MThd\0\0\0\x06\0", &[format, 0, tracks.len() as u8][..], &division].concat();
    for track in tracks {
        bytes.extend([b"MTrk", &(track.len() as u32 + 4).to_be_bytes()[..], track, b"\0\xff\x2f\0"].concat());
    }
    bytes
}

/// The millisecond of each change in the sum of the keys that are down, with the new sum. Then standard error.
fn keys_down(file: &[u8]) -> (Vec<(usize, u32)>, String) {
    let folder = Folder::with_patch("voice keys { gate * note / 256 } process = keys;");
    folder.write("tune.mid", file);
    let messages = folder.succeed("syntone render patch.syn -o out.wav --midi tune.mid --rate 1000 --seconds 9").stderr;
    let sums: Vec<u32> =
        [0].into_iter().chain(folder.wav("out.wav")[0].iter().map(|sample| (sample * 256.0) as u32)).collect();
    (
        sums.windows(2)
            .enumerate()
            .filter(|(_, pair)| pair[0] != pair[1])
            .map(|(index, pair)| (index, pair[1]))
            .collect(),
        messages,
    )
}

#[test]
fn midi_files_of_each_type_follow_their_tempo_maps() {
    // 100 ticks a beat. The tempo doubles after the first beat.
    let (tempo, first, second): (&[u8], &[u8], &[u8]) =
        (b"\x64\xff\x51\x03\x03\xd0\x90", b"\0\x90\x01\x40\x81\x48\x80\x01\0", b"\x32\x91\x02\x40\x64\x02\0");
    assert_eq!(keys_down(&midi_file(0, [0, 100], &[first])).0, [(0, 1), (1000, 0)]);
    assert_eq!(keys_down(&midi_file(1, [0, 100], &[tempo, first, second])).0, [(0, 1), (250, 3), (625, 1), (750, 0)]);
    assert_eq!(
        keys_down(&midi_file(2, [0, 100], &[tempo, first, second])).0,
        [(500, 1), (1500, 0), (1750, 2), (2250, 0)]
    );
    // 25 and 29.97 frames a second, which take no notice of tempo.
    assert_eq!(keys_down(&midi_file(1, [0xe7, 40], &[tempo, first])).0, [(0, 1), (200, 0)]);
    assert_eq!(keys_down(&midi_file(0, [0xe3, 1], &[first])).0, [(0, 1), (6673, 0)]);
}

#[test]
fn midi_files_are_read_as_they_come() {
    let track = b"\0\x90\x01\x40\x0a\xff\x01\x01x\x0a\x02\x40\0\xf0\x02\x01\xf7\x80\x80\x80\x0a\x01\0\x0a\xff\x01\0";
    let (plain, wanted) = (midi_file(0, [0, 100], &[track]), [(0, 1), (100, 3), (150, 2), (200, 0)]);
    let riff = [
        b"RIFF",
        &(plain.len() as u32 + 12).to_le_bytes()[..],
        b"RMIDdata",
        &(plain.len() as u32).to_le_bytes(),
        &plain,
    ]
    .concat();
    let with_unknown_chunk = [&plain[..14], b"XFIH\0\0\0\x03abc", &plain[14..]].concat();
    let with_second_header = [&plain[..14], &plain[..12], b"\x80\x60", &plain[14..]].concat();
    for file in [&plain, &riff, &with_unknown_chunk, &with_second_header, &[&plain[..], b"\0\0trailing bytes"].concat()]
    {
        let (keys, messages) = keys_down(file);
        assert!(keys == wanted && !messages.contains("warning"), "{keys:?} {messages}");
    }
    assert_eq!(keys_down(&plain[..plain.len() - 4]).0, wanted);
    let (keys, messages) = keys_down(&[&plain[..21], &[track.len() as u8], &plain[22..plain.len() - 4]].concat());
    assert!(keys == wanted && !messages.contains("warning"), "with no end of track: {keys:?} {messages}");
    let (keys, messages) = keys_down(&plain[..plain.len() - 9]);
    assert!(keys == [(0, 1), (100, 2), (101, 0)] && messages.contains("cut short"), "{keys:?} {messages}");
    assert!(keys_down(&midi_file(0, [0, 100], &[b""])).1.contains("no notes"));
}

#[test]
fn the_wrong_kind_of_file_is_named() {
    let folder = Folder::with_patch("process = _;");
    folder.write_wav("sound.wav", 8000, &[&[0.0; 100]]);
    folder.write("tune.mid", midi_file(0, [0, 96], &[b""]));
    folder.write("zero.mid", midi_file(0, [0, 0], &[b""]));
    folder.write("empty.wav", "");
    for (line, message) in [
        ("render sound.wav -o out.wav", "it is a WAV file, not the text of a patch"),
        ("render tune.mid -o out.wav", "it is a MIDI file, not"),
        ("render . -o out.wav", "it is a folder"),
        ("render patch.syn -o out.wav --midi sound.wav", "it is a WAV file, not a MIDI file"),
        ("render patch.syn -o out.wav --midi patch.syn", "it is a text file, not a MIDI file"),
        ("render patch.syn -o out.wav --midi zero.mid", "header is damaged"),
        ("render patch.syn -o out.wav --input tune.mid", "it is a MIDI file, not audio"),
        ("render patch.syn -o out.wav --input empty.wav", "it is empty"),
        ("render patch.syn -o out.wav --input gone.wav", "no such file"),
        ("render patch.syn -o gone/out.wav", "cannot write gone/out.wav"),
    ] {
        folder.fail(&format!("syntone {line}"), 1, message);
    }
}

/// A tone under a smooth window, so that it has no edges for a resampler or a codec to ring at.
fn burst(index: usize, rate: f64) -> f64 {
    let time = index as f64 / rate;
    0.5 * (TAU * 1000.0 * time).sin() * (TAU * time).sin().powi(2) * f64::from(u8::from(time < 0.5))
}

#[test]
fn audio_files_of_every_kind_come_in_with_no_shift_in_time() {
    let folder = Folder::with_patch("process = _;");
    for (rate, name, options, tolerance) in [
        (8000, "a.wav", "-b 8", 0.02),
        (11_025, "b.wav", "-b 16", 1e-4),
        (44_100, "c.wav", "-b 24 -c 2", 1e-4),
        (96_000, "d.wav", "-b 32 -e signed", 1e-4),
        (44_101, "e.wav", "-b 64 -e float", 1e-4),
        (22_050, "f.aiff", "-b 16", 1e-4),
        (192_000, "g.flac", "-b 24", 1e-4),
        (44_100, "h.ogg", "-C 8", 0.02),
        (44_100, "i.mp3", "", 0.03),
    ] {
        folder.write_wav(
            "source.wav",
            rate,
            &[&(0..rate as usize / 2).map(|index| burst(index, rate.into()) as f32).collect::<Vec<_>>()],
        );
        folder.succeed(&if name.ends_with("mp3") {
            format!("sox source.wav -b 16 s.wav && lame --quiet -V 0 s.wav {name}")
        } else {
            format!("sox -D source.wav {options} {name}")
        });
        let outcome = folder.succeed(&format!("syntone render patch.syn -o out.wav --input {name}"));
        let sound = &folder.wav("out.wav")[0];
        assert!(
            sound.len().abs_diff(24_000) <= 3 && !outcome.stderr.contains("warning"),
            "{name}: {} {}",
            sound.len(),
            outcome.stderr
        );
        assert!(
            (0..sound.len()).all(|index| (f64::from(sound[index]) - burst(index, RATE)).abs() <= tolerance),
            "{name}"
        );
    }
}

#[test]
fn wav_files_with_odd_headers_give_what_is_there() {
    let folder = Folder::with_patch("process = _;");
    let format = b"WAVEfmt \x10\0\0\0\x01\0\x01\0\x80\xbb\0\0\0\x77\x01\0\x02\0\x10\0";
    let samples: Vec<u8> = (0..5000i16).flat_map(i16::to_le_bytes).collect();
    let file = |riff: u32, extra: &[u8], data: u32, end: &[u8]| {
        [b"RIFF", &riff.to_le_bytes()[..], format, extra, b"data", &data.to_le_bytes(), &samples, end].concat()
    };
    for (form, bytes, is_damaged) in [
        ("extra chunks", file(10_060, b"junk\x03\0\0\0abc\0", 10_000, b"cue \x04\0\0\0\0\0\0\0"), false),
        ("streamed", file(u32::MAX, b"", u32::MAX, b""), false),
        ("streamed by sox", file(0x7fff_f024, b"", 0x7fff_f000, b""), false),
        ("never finished, with a long header", file(36, &[&b"bext\0\x04\0\0"[..], &[0; 1024]].concat(), 0, b""), false),
        ("never finished", file(36, b"", 0, b""), false),
        ("cut short", file(20_036, b"", 20_000, b""), true),
    ] {
        folder.write("in.wav", bytes);
        let outcome = folder.succeed("syntone render patch.syn -o out.wav --input in.wav");
        assert_eq!(
            (folder.wav("out.wav")[0].len(), outcome.stderr.contains("cut short")),
            (5000, is_damaged),
            "{form}"
        );
        assert_follows(&folder.wav("out.wav")[0], 0.0, |index| index as f64 / 32_768.0);
    }
    folder.write("patch.syn", "process = sample(\"in.wav\")[4999];");
    assert!(folder.succeed("syntone check patch.syn").stderr.contains("warning[damaged-file]"));
}

#[test]
fn audio_files_of_every_kind_warn_when_they_are_damaged_and_not_when_they_are_piped() {
    let folder = Folder::with_patch("process = _;");
    let render = |name: &str| {
        let messages = folder.succeed(&format!("syntone render patch.syn -o out.wav --input {name}")).stderr;
        (folder.wav("out.wav")[0].len(), messages.contains("cut short or damaged"))
    };
    for kind in ["wav", "aiff", "flac", "ogg"] {
        let noise = "sox -R -r 48000 -n -b 16";
        folder.succeed(&format!(
            "{noise} whole.{kind} synth 4 noise vol 0.2; {noise} -t {kind} - synth 4 noise vol 0.2 | cat > piped"
        ));
        assert_eq!([render(&format!("whole.{kind}")), render("piped")], [(192_000, false); 2], "{kind}");
        let mut bytes = folder.read(&format!("whole.{kind}"));
        let middle = bytes.len() / 2;
        folder.write("half", &bytes[..middle]);
        assert!(matches!(render("half"), (60_000..97_000, true)), "{kind}");
        bytes[middle..middle + 100].fill(0);
        folder.write("holed", bytes);
        assert_eq!(render("holed").1, matches!(kind, "flac" | "ogg"), "{kind}");
    }
    let piped =
        folder.succeed("sox -n -t wav - synth 1 sine vol 0.2 | syntone render patch.syn -o out.wav --input /dev/stdin");
    assert!(!piped.stderr.contains("warning") && folder.wav("out.wav")[0].len() == 48_000, "{}", piped.stderr);
    for wild in [f32::NAN, f32::INFINITY, f32::MAX] {
        folder.write_wav("wild.wav", 24_000, &[&[[0.0; 50], [wild; 50]].concat()]);
        assert_eq!(render("wild.wav"), (200, true));
    }
}

#[test]
fn an_mp3_of_varying_rate_is_read_whole_and_joined_files_are_reported() {
    let folder = Folder::with_patch("process = _;");
    let render = |name: &str| {
        let messages = folder.succeed(&format!("syntone render patch.syn -o out.wav --input {name}")).stderr;
        (folder.wav("out.wav")[0].len(), messages.contains("warning"), messages.contains("joined end to end"))
    };
    folder.succeed("sox -R -r 48000 -n -b 16 dense.wav synth 1 noise vol 0.2");
    folder.succeed("sox -R -r 48000 -n -b 16 thin.wav synth 4 sine 200 vol 0.1");
    for order in ["dense.wav thin.wav", "thin.wav dense.wav"] {
        folder.succeed(&format!("sox {order} in.wav && lame --quiet -V 0 -t in.wav untagged.mp3"));
        // With no tag, the encoder's delay and padding stay: up to three packets of 1152 frames.
        assert!(matches!(render("untagged.mp3"), (240_000..=243_456, false, _)), "{order}");
    }
    folder.succeed("lame --quiet --add-id3v2 --tt title in.wav in.mp3 && sox in.wav in.ogg && sox thin.wav thin.ogg");
    folder.succeed("cat in.mp3 in.mp3 > joined.mp3 && cat in.ogg thin.ogg > joined.ogg");
    assert_eq!(["in.mp3", "in.ogg"].map(render), [(240_000, false, false); 2]);
    assert_eq!(["joined.mp3", "joined.ogg"].map(render), [(240_000, true, true); 2]);
    folder.write("half.mp3", &folder.read("in.mp3")[..20_000]);
    assert!(matches!(render("half.mp3"), (100_000..130_000, true, false)));
}

#[test]
fn a_render_of_any_number_of_channels_can_be_read_again() {
    for channels in [1, 18, 19, 27, 64] {
        let folder = Folder::with_patch(&format!("process = [for i in 0..{channels} => (i + 1) / 128];"));
        folder.succeed("syntone render patch.syn -o in.wav --seconds 0.2 --rate 24000");
        // One channel is for the centre speaker.
        assert!(channels > 1 || folder.read("in.wav")[40] == 4);
        folder.write("patch.syn", format!("process = [for i in 0..{channels} => _];"));
        for (index, channel) in folder.render("--input in.wav").iter().enumerate() {
            assert_eq!(channel.len(), 9600);
            assert_near(channel[4800], (index + 1) as f64 / 128.0, 1e-4);
        }
    }
}

#[test]
fn a_failure_leaves_every_file_as_it_was() {
    let folder = Folder::with_patch("import \"part.wav\"; process = tone;");
    folder.write("part.wav", "tone = sum(sine([for i in 0..200 => 100 + i])) / 200;");
    folder.write("broken.syn", "process = ;");
    folder.write("out.wav", "earlier");
    folder.succeed("ln -s patch.syn link.wav");
    folder.fail("syntone render broken.syn -o out.wav", 1, "bad-syntax");
    for output in ["patch.syn", "link.wav", "./part.wav"] {
        folder.fail(&format!("syntone render patch.syn -o {output}"), 2, "one of the inputs");
    }
    // To the program, a limit on file size is a full disk.
    folder.fail("ulimit -f 1; syntone emit patch.syn -o out.rs", 1, "cannot write out.rs");
    folder.fail("syntone render patch.syn -o -", 2, "/dev/stdout");
    folder.fail("ulimit -f 100; syntone render patch.syn -o out.wav", 1, "cannot write out.wav");
    let mut render = folder
        .command("syntone")
        .args(["render", "patch.syn", "-o", "out.wav", "--seconds", "20000"])
        .stderr(std::process::Stdio::null())
        .spawn()
        .unwrap();
    wait_until("the render to begin", || folder.names().len() > 5);
    folder.succeed(&format!("kill -INT {}", render.id()));
    assert_eq!(render.wait().unwrap().code(), Some(130));
    assert_eq!((folder.names().len(), folder.text("out.wav")), (5, "earlier".into()));
}

#[test]
fn an_output_goes_through_links_and_into_pipes() {
    let folder = Folder::with_patch("process = 0.5;");
    folder.succeed("touch real.wav; ln -s real.wav link.wav; syntone render patch.syn -o link.wav --seconds 0.01 && test -L link.wav");
    folder.succeed("syntone render patch.syn -o /dev/stdout --seconds 0.01 | cat > piped.wav");
    assert_eq!((folder.wav("real.wav"), folder.wav("piped.wav")), (vec![vec![0.5; 480]], vec![vec![0.5; 480]]));
}
