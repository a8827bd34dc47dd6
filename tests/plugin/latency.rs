//! The host is told the patch's latency.

use crate::command::{Folder, python_with};
use crate::host::*;
use crate::*;

#[test]
fn the_latency_follows_the_rate_and_each_edit() {
    let folder = Folder::with_patch("process = lookahead_limiter([_, _]);");
    let mut track = playing(EFFECT, &folder);
    assert_eq!(track.latency(), 288);
    track.deactivate();
    track.activate(96_000.0);
    assert_eq!((track.latency(), track.wants_restart()), (576, false));

    let changes = |track: &mut Track| track.instance.access_handler(|told| told.latency_changes.get());
    let before = changes(&mut track);
    folder.write("patch.syn", "process = oversample(2, [_, _]);");
    wait_until(|| {
        track.idle();
        track.wants_restart()
    });
    track.deactivate();
    track.activate(96_000.0);
    assert_eq!((track.latency(), changes(&mut track)), (32, before + 1));
}

#[test]
fn an_export_of_the_mastering_chain_lines_up_in_pedalboard_and_holds_its_ceiling() {
    let folder = studio(&std::fs::read_to_string(project("examples/mastering.syn")).unwrap());
    folder.succeed(&export("patch.syn -o out"));
    folder.write(
        "host.py",
        "import numpy, pedalboard
dry = numpy.random.default_rng(0).normal(scale=0.3, size=(2, 144000)).astype('f')
wet = pedalboard.load_plugin('out/patch.vst3')(dry, 48000)
likeness = numpy.fft.irfft(numpy.fft.rfft(wet[0]) * numpy.fft.rfft(dry[0]).conj())
print('lag', likeness.argmax())
with pedalboard.io.AudioFile('wet.wav', 'w', 48000, 2, bit_depth=32) as file:
    file.write(wet)",
    );
    let report = folder.succeed(&format!("{} host.py", python_with(&[PEDALBOARD]))).stdout;
    assert!(report.contains("lag 0\n"), "{report}");
    assert!((folder.true_peak("wet.wav") + 1.0).abs() <= 0.3);
}
