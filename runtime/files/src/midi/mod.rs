//! Standard MIDI Files, as messages with times in seconds.

mod repeats;

use std::path::Path;

use midly::{EventIter, Format, Fps, MetaMessage, MidiMessage, Timing, TrackEventKind};
use syntone_core::keyboard::Keyboard;
use syntone_core::midi::{Kind, Message, PLAIN_RELEASE};

use super::{DAMAGED, kind};
use crate::score::{TempoChange, Tune};

const LARGEST_FILE: usize = 64 << 20;
/// Microseconds for a beat at 120 a minute.
const DEFAULT_TEMPO: u32 = 500_000;

#[derive(Clone, Copy)]
enum Event {
    Message(Message),
    Tempo(u32),
    /// Anything else. It still makes the tune longer.
    Other,
}

/// Also gives a warning if the file is damaged.
pub fn read(path: &Path) -> Result<(Tune, Option<String>), String> {
    let bytes = super::read_start(path, LARGEST_FILE + 1)?;
    if bytes.len() > LARGEST_FILE && kind::of(&bytes) == Some(kind::MIDI) {
        return Err(format!("a MIDI file may be {} MiB at most", LARGEST_FILE >> 20));
    }
    parse(&bytes)
}

pub fn parse(bytes: &[u8]) -> Result<(Tune, Option<String>), String> {
    if kind::of(bytes) != Some(kind::MIDI) {
        return Err(kind::mismatch(bytes, kind::MIDI));
    }
    let damaged = || "its MIDI header is damaged".to_string();
    let start = bytes.windows(4).position(|mark| mark == b"MThd").ok_or_else(damaged)?;
    let mut chunks = chunks(&bytes[start..]);
    // midly overflows on this frame rate, which no real file has. It would read later headers too, so it gets just one.
    let first = chunks.next().filter(|chunk| chunk.get(12) != Some(&0x80));
    let (header, promise) = first.and_then(|chunk| midly::parse(chunk).ok()).ok_or_else(damaged)?;
    if matches!(header.timing, Timing::Timecode(_, 0)) || header.timing == Timing::Metrical(0.into()) {
        return Err(damaged());
    }
    let tracks = chunks.filter(|chunk| chunk.starts_with(b"MTrk"));
    let (tracks, are_whole): (Vec<_>, Vec<bool>) = tracks.map(track).unzip();
    let is_damaged = tracks.len() < promise.size_hint().0 || are_whole.contains(&false);
    let songs = if header.format == Format::Sequential { tracks } else { vec![tracks.concat()] };
    let mut tune = Tune::default();
    let has_map = songs.iter().flatten().any(|(_, event)| matches!(event, Event::Tempo(_)));
    for song in songs {
        append(&mut tune, song, header.timing);
    }
    if !has_map {
        tune.tempo_map.clear();
    }
    tune.messages = repeats::untangle(&tune.messages);
    release_all(&mut tune);
    Ok((tune, is_damaged.then(|| DAMAGED.into())))
}

/// Each with its name and its length. The last may be cut short.
fn chunks(mut bytes: &[u8]) -> impl Iterator<Item = &[u8]> {
    std::iter::from_fn(move || {
        let length = u32::from_be_bytes(bytes.get(4..8)?.try_into().ok()?) as usize;
        bytes.split_off(..bytes.len().min(8 + length))
    })
}

/// The events of a track by tick, and whether they are all there.
fn track(chunk: &[u8]) -> (Vec<(u64, Event)>, bool) {
    let mut events = EventIter::new(&chunk[8..]);
    let is_complete = chunk[4..8] == (chunk.len() as u32 - 8).to_be_bytes();
    let mut timed = Vec::new();
    let mut tick = 0;
    let mut status = None;
    loop {
        while let Some((delta, rest)) = skip_system_message(events.unread()) {
            tick += delta;
            events = EventIter::new(rest);
            *events.running_status_mut() = status;
        }
        let Some(Ok(event)) = events.next() else { return (timed, false) };
        // The standard ends running status at a meta or SysEx event, but real files carry it on.
        status = events.running_status().or(status);
        *events.running_status_mut() = status;
        tick += u64::from(event.delta.as_int());
        let converted = match event.kind {
            TrackEventKind::Midi { channel, message } => {
                convert(message).map(|kind| Event::Message(Message { channel: channel.into(), kind }))
            }
            TrackEventKind::Meta(MetaMessage::Tempo(tempo)) => Some(Event::Tempo(tempo.into())),
            _ => None,
        };
        timed.push((tick, converted.unwrap_or(Event::Other)));
        if event.kind == TrackEventKind::Meta(MetaMessage::EndOfTrack) || is_complete && events.unread().is_empty() {
            return (timed, true);
        }
    }
}

/// Some recorders leave clocks and other system messages in a track. Gives the delta time of one, and what follows it.
fn skip_system_message(bytes: &[u8]) -> Option<(u64, &[u8])> {
    let (delta, rest) = bytes.split_at(1 + bytes.iter().take(4).position(|&byte| byte < 0x80)?);
    let length = match rest.first()? {
        0xf2 => 3,
        0xf1 | 0xf3 => 2,
        0xf4..=0xf6 | 0xf8..=0xfe => 1,
        _ => return None,
    };
    Some((delta.iter().fold(0, |ticks, byte| ticks << 7 | u64::from(byte & 0x7f)), rest.get(length..)?))
}

fn convert(message: MidiMessage) -> Option<Kind> {
    Some(match message {
        MidiMessage::NoteOn { key, vel } if vel == 0 => Kind::NoteOff { key: key.into(), velocity: PLAIN_RELEASE },
        MidiMessage::NoteOn { key, vel } => Kind::NoteOn { key: key.into(), velocity: vel.into() },
        MidiMessage::NoteOff { key, vel } => Kind::NoteOff { key: key.into(), velocity: vel.into() },
        MidiMessage::Aftertouch { key, vel } => Kind::KeyPressure { key: key.into(), pressure: vel.into() },
        MidiMessage::Controller { controller, value } => {
            Kind::Controller { number: controller.into(), value: value.into() }
        }
        MidiMessage::ProgramChange { program } => Kind::Program { number: program.into() },
        MidiMessage::ChannelAftertouch { vel } => Kind::ChannelPressure { pressure: vel.into() },
        MidiMessage::PitchBend { bend } => Kind::PitchBend { amount: bend.as_int() },
    })
}

/// Time is added up in whole units, so that a long piece gathers no rounding error.
fn append(tune: &mut Tune, mut events: Vec<(u64, Event)>, timing: Timing) {
    events.sort_by_key(|&(tick, _)| tick);
    let (mut units_per_tick, units_per_second) = match timing {
        Timing::Metrical(ticks_per_beat) => (DEFAULT_TEMPO, 1e6 * f64::from(ticks_per_beat.as_int())),
        Timing::Timecode(Fps::Fps29, ticks_per_frame) => (1001, 30_000.0 * f64::from(ticks_per_frame)),
        Timing::Timecode(frames, ticks_per_frame) => (1, f64::from(frames.as_int()) * f64::from(ticks_per_frame)),
    };
    let start = tune.seconds;
    let mut units = 0u128;
    let mut last_tick = 0;
    let first_beat = tune.tempo_map.last().map_or(0.0, |last| last.beats_at(start));
    change_tempo(tune, first_beat, DEFAULT_TEMPO);
    for (tick, event) in events {
        units += u128::from(tick - std::mem::replace(&mut last_tick, tick)) * u128::from(units_per_tick);
        tune.seconds = start + units as f64 / units_per_second;
        match event {
            Event::Message(message) => tune.messages.push((tune.seconds, message)),
            Event::Tempo(tempo) if let Timing::Metrical(ticks_per_beat) = timing => {
                units_per_tick = tempo;
                change_tempo(tune, first_beat + tick as f64 / f64::from(ticks_per_beat.as_int()), tempo);
            }
            Event::Tempo(tempo) => {
                let beats = tune.tempo_map.last().map_or(0.0, |last| last.beats_at(tune.seconds));
                change_tempo(tune, beats, tempo);
            }
            Event::Other => {}
        }
    }
}

/// At the end of the tune so far. Of several changes at one time, the last holds.
fn change_tempo(tune: &mut Tune, beats: f64, microseconds: u32) {
    tune.tempo_map.pop_if(|last| last.seconds == tune.seconds);
    tune.tempo_map.push(TempoChange { seconds: tune.seconds, beats, tempo: 60e6 / f64::from(microseconds.max(1)) });
}

/// Lifts the keys and pedals that are still down at the end.
fn release_all(tune: &mut Tune) {
    let mut keyboard = Keyboard::default();
    for &(_, message) in tune.messages.iter() {
        keyboard.hear(message);
    }
    keyboard.release_all(|message| tune.messages.push((tune.seconds, message)));
}
