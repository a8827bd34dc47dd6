//! Channels, latency, the tail and the bypass.

use vst3::Steinberg::Vst::ParameterInfo_::ParameterFlags_::kIsBypass;
use vst3::Steinberg::Vst::RestartFlags_::kLatencyChanged;
use vst3::Steinberg::Vst::SpeakerArr::{k51, kEmpty, kMono, kStereo};
use vst3::Steinberg::Vst::{IAudioProcessorTrait, IComponentTrait, kInfiniteTail};

use super::*;
use crate::bypass::doubler;

const FOUR_INPUTS: &str = "fn process(a, b, c, d) { [a + 10 * b, c + 10 * d] / 16 }";

/// The inputs are 1 and 2, and the side-chain's are 4 and 8. It gives the outputs times 16.
fn heard(track: &mut Track) -> Vec<f32> {
    for (bus, values) in track.inputs.iter_mut().zip([[1.0, 2.0], [4.0, 8.0]]) {
        for (channel, value) in bus.iter_mut().zip(values) {
            channel.fill(value);
        }
    }
    assert!(track.process(300));
    let outputs = if track.is_in_place { &track.inputs[0] } else { &track.outputs };
    outputs.iter().map(|channel| 16.0 * channel[299]).collect()
}

#[test]
fn each_bus_may_be_mono_or_stereo() {
    let mut track = effect(FOUR_INPUTS);
    for (inputs, output, expected) in [
        ([kStereo, kStereo], kStereo, &[21.0, 84.0][..]),
        ([kMono, kStereo], kStereo, &[11.0, 84.0]),
        ([kStereo, kMono], kStereo, &[21.0, 44.0]),
        ([kMono, kMono], kMono, &[27.5]),
        ([kStereo, kEmpty], kMono, &[10.5]),
    ] {
        track.deactivate();
        assert!(track.arrange(&inputs, output));
        assert_eq!(heard(track.activate(48_000.0)), expected);
    }
    track.deactivate();
    assert!(!track.arrange(&[k51, kMono], k51));
    assert_eq!(track.buses(), [vec![2, 1], vec![2]]);

    let mut synth = instrument("process = [1, 0];");
    synth.deactivate();
    assert!(synth.arrange(&[], kMono));
    assert_eq!(synth.activate(48_000.0).play(1), [0.5]);
}

#[test]
fn it_plays_on_the_channels_that_it_is_given_whatever_was_arranged() {
    let mut track = effect("process = [_, _] / 16;");
    track.inputs[0].truncate(1);
    track.outputs.truncate(1);
    assert_eq!(heard(&mut track), [1.0]);

    let mut track = effect(FOUR_INPUTS);
    track.is_in_place = true;
    assert_eq!(heard(&mut track), [21.0, 84.0]);
    unsafe { track.component.activateBus(0, 0, 1, 0) };
    assert_eq!(heard(&mut track), [21.0, 0.0]);
    unsafe { track.component.activateBus(0, 0, 1, 1) };
    for side_chain in [vec![Vec::new(); 2], Vec::new()] {
        track.inputs[1] = side_chain;
        assert_eq!(heard(&mut track), [21.0, 0.0]);
    }
    track.inputs.truncate(1);
    assert_eq!(heard(&mut track), [21.0, 0.0]);
}

#[test]
fn the_latency_is_known_before_activation_and_follows_each_edit() {
    let folder = Folder::with_patch("process = lookahead_limiter([_, _]);");
    let mut track = Track::new(&Module::linked(), EFFECT);
    track.load(&state_of(&folder));
    track.set_up(96_000.0);
    assert_eq!((track.latency(), unsafe { track.processor.getTailSamples() }), (576, kInfiniteTail));
    track.activate(96_000.0).idle();
    assert_eq!(track.daw.restart_flags.take() & kLatencyChanged, 0);

    folder.write("patch.syn", doubler(7));
    wait_until(|| {
        track.idle();
        track.daw.restart_flags.take() & kLatencyChanged != 0
    });
    // JUCE asks again without deactivating it.
    assert_eq!(track.latency(), 7);
}

#[test]
fn the_bypass_keeps_the_latency_and_is_saved() {
    let mut track = exported(&doubler(2));
    let bypass = track.parameters().pop().unwrap();
    assert_eq!((bypass.name.as_str(), bypass.steps, bypass.flags & kIsBypass), ("Bypass", 1, kIsBypass));
    track.inputs[0][0][998] = 1.0;
    assert_eq!(track.play(1001)[1000], 2.0);
    track.point(bypass.id, 500, 1.0);
    assert_eq!(track.play(1001)[1000], 1.0);

    let song = track.save();
    track.set_value(bypass.id, 0.0);
    track.load(&song);
    assert_eq!(track.value(bypass.id), 1.0);
}
