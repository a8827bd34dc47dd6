//! Audio files as they come.

use std::f64::consts::TAU;

use crate::support::command::Folder;
use crate::support::*;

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
    let lengths = [&b"ds64\x1c\0\0\0"[..], &[10_080u64, 10_000, 5000].map(u64::to_le_bytes).concat(), &[0; 4]].concat();
    for (form, bytes, is_damaged) in [
        ("extra chunks", file(10_060, b"junk\x03\0\0\0abc\0", 10_000, b"cue \x04\0\0\0\0\0\0\0"), false),
        ("streamed", file(u32::MAX, b"", u32::MAX, b""), false),
        ("streamed by sox", file(0x7fff_f024, b"", 0x7fff_f000, b""), false),
        ("never finished, with a long header", file(36, &[&b"bext\0\x04\0\0"[..], &[0; 1024]].concat(), 0, b""), false),
        ("never finished", file(36, b"", 0, b""), false),
        ("with a stale length", file(36, b"", 10_000, b""), false),
        ("RF64", [b"RF64", &file(u32::MAX, &lengths, u32::MAX, b"cue \0\0\0\0")[4..]].concat(), false),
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
fn a_refusal_names_the_encoding() {
    let folder = Folder::new();
    folder.write("patch.syn", "fn process(x) { x }");
    for (options, name) in [("-e gsm-full-rate", "gsm.wav"), ("-B -b 16", "big.wav"), ("", "sun.au"), ("", "wide.w64")]
    {
        folder.succeed(&format!("sox -n -r 8000 {options} {name} synth 0.1 sine 440"));
    }
    folder.succeed("sox -n -b 16 source.wav synth 0.1 sine 440 && sox source.wav packed.wv");
    // The first page of an Ogg stream, by RFC 3533, and the start of an AIFF-C file, by Apple's specification.
    let ogg = |packet: &[u8]| [b"OggS\0\x02", &[0; 20][..], &[1, 19], packet, &[0; 64]].concat();
    std::fs::write(folder.path("voice.opus"), ogg(b"OpusHead")).unwrap();
    std::fs::write(folder.path("lossless.oga"), ogg(b"\x7fFLAC")).unwrap();
    std::fs::write(folder.path("old.aifc"), [b"FORM\0\0\0\x22AIFCCOMM\0\0\0\x16", &[0; 18][..], b"ima4"].concat())
        .unwrap();
    for (name, encoding) in [
        ("gsm.wav", "a WAV file in GSM 6.10"),
        ("big.wav", "RIFX"),
        ("sun.au", "an AU file"),
        ("wide.w64", "Wave64"),
        ("packed.wv", "it is a WavPack file"),
        ("voice.opus", "an Opus file"),
        ("lossless.oga", "an Ogg file in FLAC"),
        ("old.aifc", "an AIFF file in IMA ADPCM"),
    ] {
        let refusal = folder.run(&format!("syntone render patch.syn --input {name} -o out.wav")).stderr;
        assert!(refusal.contains(encoding), "{refusal}");
    }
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
        let is_packed = matches!(kind, "flac" | "ogg");
        // With no length to go by, only a packet that breaks off shows the cut.
        folder.succeed(&format!(
            "sox whole.wav -t raw - | sox -t s16 -r 48000 - -t {kind} - | cat > open; head -c -100 open > cut"
        ));
        assert_eq!((render("open"), render("cut").1), ((192_000, false), is_packed), "{kind}");
        let mut bytes = folder.read(&format!("whole.{kind}"));
        folder.write("spoiled at the end", [&bytes[..bytes.len() - 50], &[0x55; 50]].concat());
        assert_eq!(render("'spoiled at the end'").1, is_packed, "{kind}");
        let middle = bytes.len() / 2;
        folder.write("half", &bytes[..middle]);
        assert!(matches!(render("half"), (60_000..97_000, true)), "{kind}");
        bytes[middle..middle + 100].fill(0);
        folder.write("holed", bytes);
        assert_eq!(render("holed"), (192_000, is_packed), "{kind}");
        let after_hole = folder.wav("out.wav")[0].split_off(150_000);
        assert_eq!(after_hole, folder.render(&format!("--input whole.{kind}"))[0][150_000..], "{kind}");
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
fn an_mp3_of_varying_rate_and_joined_files_are_read_whole() {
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
        let bytes = folder.read("untagged.mp3");
        folder.write("cut.mp3", &bytes[..bytes.len() - 10]);
        assert!(matches!(render("cut.mp3"), (238_848..=242_304, true, false)), "{order}");
    }
    folder.succeed("lame --quiet --add-id3v2 --tt title in.wav in.mp3 && sox in.wav in.ogg && sox thin.wav thin.ogg");
    folder.succeed("cat in.mp3 in.mp3 > joined.mp3 && cat in.ogg thin.ogg > joined.ogg");
    assert_eq!(["in.mp3", "in.ogg"].map(render), [(240_000, false, false); 2]);
    folder.succeed("sox in.wav in.flac && cat in.flac in.flac in.flac > joined.flac");
    let joined = ["joined.mp3", "joined.ogg", "joined.flac"].map(render);
    assert_eq!(joined, [480_000, 432_000, 720_000].map(|frames| (frames, false, false)));
    assert_eq!(folder.wav("out.wav")[0], folder.wav("in.wav")[0].repeat(3));
    folder.succeed("cat in.ogg in.ogg > twice.ogg");
    assert_eq!(render("twice.ogg"), (480_000, false, false));
    folder.succeed("sox in.wav -r 8000 slow.flac && sox in.wav -c 2 wide.ogg");
    folder.succeed("cat in.flac slow.flac > mixed.flac && cat in.ogg wide.ogg > mixed.ogg");
    assert_eq!(["mixed.flac", "mixed.ogg"].map(render), [(240_000, true, true); 2]);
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
fn every_channel_of_an_ogg_file_is_what_sox_decodes() {
    // The speakers in the order of the Vorbis specification, by their places in a WAV file's.
    let orders: [&[usize]; 9] = [
        &[0],
        &[0, 1],
        &[0, 2, 1],
        &[0, 1, 2, 3],
        &[0, 2, 1, 3, 4],
        &[0, 2, 1, 4, 5, 3],
        &[0, 2, 1, 5, 6, 4, 3],
        &[0, 2, 1, 6, 7, 4, 5, 3],
        &[0, 1, 2, 3, 4, 5, 6, 7, 8],
    ];
    for order in orders {
        let channels = order.len();
        let folder = Folder::with_patch(&format!("process = [for i in 0..{channels} => _];"));
        let tones: String = (0..channels).map(|index| format!(" sine {}", 60 + 150 * index)).collect();
        folder.succeed(&format!("sox -r 48000 -c {channels} -n in.ogg synth 0.3 {tones} vol 0.3"));
        folder.succeed("sox in.ogg -e float -b 32 wanted.wav");
        let heard = folder.render("--input in.ogg");
        let wanted = folder.wav("wanted.wav");
        for (wanted, &place) in wanted.iter().zip(order) {
            assert_eq!(heard[place].len(), 14_400);
            // sox decodes to 16 bits.
            assert_follows(&heard[place], 1e-4, |index| wanted[index].into());
        }
    }
}

#[test]
fn tags_around_a_file_change_nothing() {
    let folder = Folder::with_patch("process = _;");
    folder
        .succeed("sox -R -r 48000 -n -b 16 in.wav synth 0.3 noise vol 0.2 && sox in.wav in.flac && sox in.wav in.ogg");
    folder.succeed("lame --quiet in.wav in.mp3 && lame --quiet -t in.wav untagged.mp3");
    // A picture, with bytes that look like the start of an MP3 packet.
    let picture = b"\xff\xfb\x94\x00 picture".repeat(1 << 15);
    let id3v2 = [b"ID3\x03\0\0\0\x18\0\0", &picture[..]].concat();
    let id3v1 = [&b"TAG"[..], &[0; 125]].concat();
    let bound = |flags: u32| {
        [b"APETAGEX", &[2000, picture.len() as u32 + 32, 1, flags, 0, 0].map(u32::to_le_bytes).concat()[..]].concat()
    };
    let ape = [bound(0xa000_0000), picture.clone(), bound(0x8000_0000)].concat();
    for name in ["in.flac", "in.ogg", "in.mp3", "untagged.mp3"] {
        let bare = folder.read(name);
        let wanted = folder.render(&format!("--input {name}"));
        for parts in [&[&bare, &id3v1][..], &[&bare, &ape], &[&id3v2, &bare], &[&id3v2, &bare, &ape, &id3v1]] {
            folder.write("tagged", parts.iter().copied().flatten().copied().collect::<Vec<u8>>());
            let messages = folder.succeed("syntone render patch.syn -o out.wav --input tagged").stderr;
            assert!(!messages.contains("warning"), "{name}: {messages}");
            assert_same_bits(&folder.wav("out.wav"), &wanted, name);
        }
    }
}

#[test]
fn a_small_file_cannot_claim_much_memory() {
    let folder = Folder::with_patch("process = _;");
    let render = "ulimit -v 1048576; syntone render patch.syn -o out.wav --seconds 0.1 --input";
    let write = |channels: u16, rate: u32| {
        folder.succeed("sox -r 8000 -n -b 8 in.wav synth 0.5 sine vol 0.2");
        let mut bytes = folder.read("in.wav");
        bytes[24..28].copy_from_slice(&rate.to_le_bytes());
        for offset in [22, 32] {
            bytes[offset..offset + 2].copy_from_slice(&channels.to_le_bytes());
        }
        folder.write("in.wav", bytes);
    };
    // Resampled at once, one packet of this would be gigabytes.
    folder.succeed("sox -r 1 -c 8 -n -b 16 slow.flac synth 5000 sine 0 dcshift 0.25");
    folder.succeed(&format!("{render} slow.flac"));
    assert!(folder.wav("out.wav")[0].iter().all(|sample| (0.1..0.3).contains(sample)));
    write(256, 44_100);
    folder.succeed(&format!("{render} in.wav"));
    write(32_830, 2);
    folder.fail(&format!("{render} in.wav"), 1, "it has 32830 channels, and the limit is 256");
    write(256, 767_999);
    folder.fail(&format!("{render} in.wav"), 1, "256 channels are too many to resample from 767999 Hz to 48000 Hz");
}
