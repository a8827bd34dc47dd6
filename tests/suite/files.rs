//! Source and MIDI files as they come, and outputs that are whole or absent.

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
    folder.write("été/bibliothe\u{300}que.syn", "fréquence = 0.5;");
    assert_eq!(folder.render("--seconds 0.001")[0], [0.5; 48]);
    folder.write("patch.syn", b"param \xb5s = 0.5 in 0..1; process = \xb5s;");
    assert_eq!(folder.render("--seconds 0.001 --set µs=0.25")[0], [0.25; 48]);
    folder.write("patch.syn", utf16("process = 0;", u16::to_le_bytes));
    folder.fail("syntone check patch.syn", 1, "save it as UTF-8");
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
    let tempo: &[u8] = b"\x64\xff\x51\x03\x03\xd0\x90";
    let first: &[u8] = b"\0\x90\x01\x40\x81\x48\x80\x01\0";
    let second: &[u8] = b"\x32\x91\x02\x40\x64\x02\0";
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
    let plain = midi_file(0, [0, 100], &[track]);
    let wanted = [(0, 1), (100, 3), (150, 2), (200, 0)];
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
        ("render sound.wav -o out.wav", "it is a WAV file, not plain text"),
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
