//! The functions that lean on tables of the compiler's making, on every back end and on the board.

use crate::support::command::Folder;
use crate::support::*;

#[test]
fn convolution_wavetables_and_the_sampler_give_the_same_bits_everywhere() {
    let tables = "room = [for i in 0..4000 => sin(i * i) / 30]; ramp = [for i in 0..100 => i / 50 - 1];";
    let takes = [
        "process = convolve(noise(), [room, room[..300]]);",
        "voice v with count = 5 { convolve(gate * saw(freq), room[..400]) } process = v;",
        "process = morphing_wavetable([ramp, room], phasor(9hz), 20hz + 9khz * phasor(13hz));",
        "voice v { sampler([room, -room], trigger, freq / 300hz, 0.1, 0.2, 0.5, 2ms) } process = v;",
    ]
    .map(|patch| (take(format!("{tables} {patch}")).notes("C4+G4:0.02 E5:0.02"), 3200));
    for channels in on_every_backend(&takes) {
        assert!(peak(&channels[0]) > 0.01);
    }
}

#[test]
fn a_response_that_cannot_fit_the_board_is_refused() {
    let folder = Folder::with_patch("process = convolve(_, sample(\"room.wav\"));");
    folder.write_wav("room.wav", 48_000, &[&white_noise(0.1, 1.0, 1)]);
    folder.fail("syntone check --board discovery patch.syn", 1, "too-large-for-board");
    folder.write_wav("room.wav", 48_000, &[&white_noise(0.1, 0.002, 1)]);
    folder.succeed("syntone check --board discovery patch.syn");
}

#[test]
fn lists_that_do_not_fit_a_function_get_a_message() {
    for (call, message) in [
        ("convolve(_, [for i in 0..300 => noise()])", "must be constant"),
        ("convolve([1, 2, 3], [[1], [2]])", "differ in number"),
        ("plate_reverb([1, 2, 3])", "one signal or a stereo pair"),
        ("fm_matrix(440hz, [1, 2], [1, 1], [[0, 1]])", "differ in length"),
        ("breakpoints(true, [0, 1], [1s, 1s])", "these lists do not fit"),
        ("multiband_compressor(_, [1khz], [0.1])", "each band needs a threshold"),
        ("butterworth_lowpass(_, 1khz, 17)", "from 1 to 16"),
        ("sampler([1, 2], true, loop_end = 9000)", "a share of its length"),
    ] {
        let Err(error) = take(format!("process = {call};")).compile() else { panic!("{call} compiles") };
        assert!(error.diagnostics()[0].message().contains(message), "{error}");
    }
}
