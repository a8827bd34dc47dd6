//! USB MIDI, from a model of a host, through a model of the OTG_FS core, to the sound.

use serde_json::{Value, json};

use super::{assert_within_budget, printed};
use crate::support::board::{BLOCK, Firmware, Run};
use crate::support::*;

/// The left ear adds up the pitches that are held. The right has the tempo, or after controller 2 the place in the song.
pub const METER: &str = "voice v with count = 8 { gate * (note + bend) / 1024 }
    process = [v, cc(2) * beat_phase(64) + (1 - cc(2)) * tempo / 1024];";
/// The host has enumerated the board by this block.
pub const READY: usize = 30;

pub fn usb(block: usize, actions: Value) -> Value {
    json!({"block": READY + block, "usb": actions})
}

fn uart(block: usize, bytes: &[u8]) -> Value {
    json!({"block": READY + block, "midi": bytes})
}

/// Blocks are counted from [`READY`].
pub fn play(firmware: &Firmware, blocks: usize, mut events: Vec<Value>) -> Run {
    events.insert(0, json!({"block": 0, "usb": ["plug"]}));
    firmware.run(READY + blocks, &[], json!({"counts": true, "events": events}))
}

fn meter(run: &Run, side: usize, block: usize) -> f32 {
    run.ear(side)[(READY + block + 1) * BLOCK - 1]
}

pub fn held(run: &Run, block: usize) -> f32 {
    1024.0 * meter(run, 0, block)
}

/// They share one build.
#[test]
fn a_computer_plays_the_board() {
    let firmware = Firmware::build(METER, "");
    it_is_class_compliant(&firmware);
    the_two_inputs_keep_apart(&firmware);
    it_follows_the_clock(&firmware);
    losing_the_host_lets_go_of_what_it_held(&firmware);
    a_malformed_event_lets_go_and_a_sysex_does_not(&firmware);
    no_packet_is_lost_when_the_host_restarts_its_toggle(&firmware);
    a_flood_waits_and_keeps_to_the_budget(&firmware);

    let run = firmware.run(2, &[], json!({"usb_clock": false, "events": [{"block": 0, "midi": [0x90, 64, 99]}]}));
    assert_eq!((run.blinks(), run.ear(0)[BLOCK]), (2, 64.0 / 1024.0), "with no clock for USB, the sound goes on");
}

/// By appendix B of the USB Device Class Definition for MIDI Devices 1.0.
fn it_is_class_compliant(firmware: &Firmware) {
    let run = play(firmware, 2, vec![usb(1, json!([[0x09, 0x90, 60, 100]]))]);
    assert_eq!([held(&run, 0), held(&run, 1)], [0.0, 60.0]);

    let bytes = |name: &str| -> Vec<u8> { serde_json::from_value(run.0["descriptors"][name].clone()).unwrap() };
    let device = bytes("device");
    assert_eq!(device[..7], [18, 1, 0x00, 0x02, 0, 0, 0], "USB 2.0, with the class left to the interfaces");
    assert_eq!((&device[8..12], device[17]), (&[0x09, 0x12, 0x01, 0x00][..], 1), "1209:0001, with one configuration");
    assert!(run.0["descriptors"]["qualifier"].is_null(), "a full-speed device has no qualifier");
    assert_eq!(bytes("name")[2..], "Syntone".encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>());

    // The ids of the jacks, and the endpoints' numbers, are the device's to choose.
    let configuration = bytes("configuration");
    let jacks = [47, 53, 59, 68].map(|at| configuration[at]);
    let [external_in, embedded_in, external_out, embedded_out] = jacks;
    let [out_endpoint, in_endpoint] = [75, 89].map(|at| configuration[at]);
    assert!((0..4).all(|index| jacks[index] != 0 && !jacks[..index].contains(&jacks[index])));
    assert!((1..4).contains(&out_endpoint) && (0x81..0x84).contains(&in_endpoint));
    let wanted: [(&str, &[u8]); 13] = [
        ("configuration, self-powered", &[9, 2, 101, 0, 2, 1, 0, 0xc0, 50]),
        ("audio control interface", &[9, 4, 0, 0, 0, 1, 1, 0, 0]),
        ("its header", &[9, 0x24, 1, 0x00, 0x01, 9, 0, 1, 1]),
        ("MIDI streaming interface", &[9, 4, 1, 0, 2, 1, 3, 0, 0]),
        ("its header", &[7, 0x24, 1, 0x00, 0x01, 7 + 2 * (6 + 9 + 9 + 5), 0]),
        ("external IN jack", &[6, 0x24, 2, 2, external_in, 0]),
        ("embedded IN jack", &[6, 0x24, 2, 1, embedded_in, 0]),
        ("external OUT jack", &[9, 0x24, 3, 2, external_out, 1, embedded_in, 1, 0]),
        ("embedded OUT jack", &[9, 0x24, 3, 1, embedded_out, 1, external_in, 1, 0]),
        ("bulk OUT endpoint", &[9, 5, out_endpoint, 2, 64, 0, 0, 0, 0]),
        ("its jack", &[5, 0x25, 1, 1, embedded_in]),
        ("bulk IN endpoint", &[9, 5, in_endpoint, 2, 64, 0, 0, 0, 0]),
        ("its jack", &[5, 0x25, 1, 1, embedded_out]),
    ];
    let mut rest = &configuration[..];
    for (what, descriptor) in wanted {
        assert_eq!(rest.split_off(..descriptor.len()), Some(descriptor), "{what}");
    }
    assert!(rest.is_empty());
}

fn the_two_inputs_keep_apart(firmware: &Firmware) {
    let events = vec![
        uart(0, &[0x90, 1]),
        usb(0, json!([[0x09, 0x91, 2, 99, 0x0b, 0xb1, 7, 99]])),
        uart(1, &[99, 4]),
        // A note in single bytes, with the UART's running status in the middle.
        usb(1, json!([[0x0f, 0x92, 0, 0, 0x0f, 8, 0, 0]])),
        uart(2, &[99]),
        usb(3, json!([[0x0f, 0xfe, 0, 0, 0x0f, 99, 0, 0]])),
        // A song position of 128 sixteenths, with a message from USB in the middle. Then continue, and a tick.
        uart(4, &[0xf2, 0]),
        usb(4, json!([[0x0b, 0xb0, 2, 127]])),
        uart(5, &[1, 0xfb, 0xf8]),
    ];
    let run = play(firmware, 40, events);
    assert_eq!([0, 1, 2, 3].map(|block| held(&run, block)), [2.0, 3.0, 7.0, 15.0]);
    assert_near(64.0 * meter(&run, 1, 39), 128.0 / 4.0 + (35 * BLOCK) as f64 / 24_000.0, 0.01);
}

fn it_follows_the_clock(firmware: &Firmware) {
    let tick = |index: usize| usb(1 + 5 * index, json!([[0x0f, 0xf8, 0, 0]]));
    let mut events: Vec<_> = (0..20).map(tick).collect();
    events.push(usb(0, json!([[0x03, 0xf2, 64, 0, 0x0f, 0xfb, 0, 0]])));
    events.push(usb(60, json!([[0x0b, 0xb0, 2, 127]])));
    let run = play(firmware, 101, events);
    // 24 ticks to a beat, and a tick in every fifth block.
    assert_eq!(1024.0 * meter(&run, 1, 59), 60.0 * 48_000.0 / (24 * 5 * BLOCK) as f32);
    assert_near(64.0 * meter(&run, 1, 100), 64.0 / 4.0 + 20.0 / 24.0, 0.1);
}

fn losing_the_host_lets_go_of_what_it_held(firmware: &Firmware) {
    for (loss, recovery) in [("unplug", "plug"), ("suspend", "resume"), ("reset", "enumerate")] {
        // Key 1 is under the sustain pedal and bent by a semitone, key 2 is under the sostenuto, and key 4 is down.
        let sustained = [0x0b, 0xb0, 64, 127, 0x0e, 0xe0, 0, 0x60, 0x09, 0x90, 1, 99, 0x08, 0x80, 1, 0];
        let caught = [0x09, 0x95, 2, 99, 0x0b, 0xb5, 66, 127, 0x09, 0x95, 2, 0, 0x09, 0x9f, 4, 99];
        let events = vec![
            usb(0, json!([sustained, caught])),
            uart(0, &[0x9f, 64, 99]),
            // The last packet is still in the FIFO when the host goes.
            usb(20, json!([[0x09, 0x93, 8, 99], loss])),
            uart(35, &[0x90, 16, 99]),
            uart(56, &[16, 0]),
            usb(57, json!([recovery, [0x09, 0x90, 32, 99]])),
        ];
        let run = play(firmware, 58 + READY, events);
        let heard = [19, 34, 55, 56, 57 + READY].map(|block| held(&run, block));
        assert_eq!(heard, [8.0, 0.0, 16.0, 0.0, 32.0].map(|keys| 64.0 + keys), "{loss}");
    }
}

fn a_malformed_event_lets_go_and_a_sysex_does_not(firmware: &Firmware) {
    let packets: [(&str, &[u8], f32); 12] = [
        ("cut short", &[0x08, 0x80, 60], 0.0),
        ("a reserved code", &[0x00, 0x80, 60, 0], 0.0),
        ("another cable", &[0x18, 0x80, 60, 0], 0.0),
        ("the wrong code", &[0x09, 0xb0, 61, 99], 0.0),
        ("no status", &[0x09, 61, 99, 0], 0.0),
        ("a status for data", &[0x08, 0x80, 0xbc, 0], 0.0),
        ("a note in a sysex", &[0x04, 0x90, 61, 99], 0.0),
        ("an empty packet", &[], 60.0),
        ("padding", &[0; 8], 60.0),
        ("a program change and active sensing", &[0x0c, 0xc0, 5, 0, 0x0f, 0xfe, 0, 0], 60.0),
        ("a sysex", &[0x04, 0xf0, 60, 0, 0x0f, 61, 0, 0, 0x07, 61, 99, 0xf7], 60.0),
        ("a note within a sysex", &[4, 0xf0, 1, 2, 9, 0x90, 3, 99, 15, 5, 0, 0, 15, 99, 0, 0, 7, 6, 99, 0xf7], 63.0),
    ];
    let events = (0..).step_by(3).zip(packets).flat_map(|(block, (_, packet, _))| {
        [usb(block, json!([[0x0b, 0xb0, 123, 0, 0x09, 0x90, 60, 99]])), usb(block + 1, json!([packet]))]
    });
    let run = play(firmware, 3 * packets.len(), events.collect());
    for (block, (what, _, wanted)) in (0..).step_by(3).zip(packets) {
        assert_eq!([held(&run, block), held(&run, block + 2)], [60.0, wanted], "{what}");
    }
}

fn no_packet_is_lost_when_the_host_restarts_its_toggle(firmware: &Firmware) {
    let note = |key: u8| [0x09, 0x90, key, 99];
    let actions = json!([note(1), "clear_halt", note(2), "select_interface", note(4), "configure", note(8)]);
    assert_eq!(held(&play(firmware, 5, vec![usb(0, actions)]), 4), 15.0);
}

fn a_flood_waits_and_keeps_to_the_budget(firmware: &Firmware) {
    // Each packet releases the key that the last one pressed, so a lost one would leave a key down.
    let packet = |key: u8, controllers: usize| {
        [vec![0x08, 0x80, key - 1, 0], [0x0b, 0xb0, 7, 99].repeat(controllers), vec![0x09, 0x90, key, 99]].concat()
    };
    // Full packets outrun the queue, and empty ones the interrupt's turns.
    let full = (1..=7).map(|key| packet(key, 14));
    let packets: Vec<_> = full.chain(vec![Vec::new(); 40]).chain([packet(8, 0)]).collect();
    let run = play(firmware, 22, vec![usb(0, json!(packets))]);
    let heard = [1, 3, 5, 7, 21].map(|block| held(&run, block));
    assert_eq!(heard, [1.0, 2.0, 3.0, 4.0, 8.0], "a block takes 8 events");
    assert!(run.number("refusals") > 0);
    assert_within_budget("a flood over USB", firmware, &run);
}

#[test]
fn a_patch_that_fills_the_ram_goes_without_usb_and_the_microphones_table() {
    // One line fills SRAM to within a KiB, and the other takes CCM.
    let source = "process = 0.1 * cc(1) * (_ @ 31400) + noise() @ 14000 / 1000;";
    let firmware = Firmware::build(source, "");
    assert!(firmware.messages.contains("USB    off"), "{}", firmware.messages);
    let run = firmware.run(2, &[], json!({}));
    assert_near(printed(&firmware, "  RAM") * 1024.0 / run.number("ram") as f64, 1.0, 0.002);
    assert_eq!((run.blinks(), run.register(0x4002_3834) >> 7 & 1), (0, 0));
}
