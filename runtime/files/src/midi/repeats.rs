//! A key that a file strikes again before it has lifted it.
//!
//! To a sequencer these are two notes, and the first note-off belongs to the first. The engine has already ended that
//! note when the second began, so it would end the second instead.

use std::collections::HashMap;

use syntone_core::controller;
use syntone_core::midi::{Kind, Message};

/// A note-on or a note-off of one key.
#[derive(Clone, Copy)]
struct Stroke {
    /// Its place among all the messages.
    index: usize,
    seconds: f64,
    is_on: bool,
}

/// The messages without the note-offs that would cut a later note short.
pub fn untangle(messages: &[(f64, Message)]) -> Vec<(f64, Message)> {
    // All-notes-off ends every note of its channel, so each one begins a new section.
    let mut sections = [0usize; 16];
    let mut keys = HashMap::<_, Vec<Stroke>>::new();
    for (index, &(seconds, Message { channel, kind })) in messages.iter().enumerate() {
        let section = &mut sections[usize::from(channel)];
        match kind {
            Kind::NoteOn { key, .. } | Kind::NoteOff { key, .. } => {
                let stroke = Stroke { index, seconds, is_on: matches!(kind, Kind::NoteOn { .. }) };
                keys.entry((channel, *section, key)).or_default().push(stroke);
            }
            Kind::Controller { number: controller::ALL_SOUND_OFF | controller::ALL_NOTES_OFF.., .. } => *section += 1,
            _ => {}
        }
    }
    let mut slots: Vec<Option<(f64, Message)>> = messages.iter().copied().map(Some).collect();
    for mut strokes in keys.into_values() {
        order_moments(&mut strokes, &mut slots);
        drop_early_offs(&strokes, &mut slots);
    }
    slots.into_iter().flatten().collect()
}

/// Within one moment, the notes that sound end first, then new ones begin, and then the ones of no length end.
fn order_moments(strokes: &mut [Stroke], slots: &mut [Option<(f64, Message)>]) {
    let mut sounding = 0usize;
    let mut offs_to_come = strokes.iter().filter(|stroke| !stroke.is_on).count();
    let mut ons_to_come = strokes.len() - offs_to_come;
    for moment in strokes.chunk_by_mut(|first, second| first.seconds == second.seconds) {
        let (ons, offs): (Vec<Stroke>, Vec<Stroke>) = moment.iter().partition(|stroke| stroke.is_on);
        offs_to_come -= offs.len();
        ons_to_come -= ons.len();
        let written_first = moment.iter().take_while(|stroke| !stroke.is_on).count();
        // A new note that nothing later ends has no length, in whichever order its two messages stand.
        let ends_later = offs_to_come >= ons_to_come + ons.len();
        let early_count =
            if ends_later { offs.len().min(sounding).max(written_first) } else { written_first.min(sounding) };
        let (early, late) = offs.split_at(early_count);
        sounding = (sounding.saturating_sub(early.len()) + ons.len()).saturating_sub(late.len());
        let ordered: Vec<_> =
            [early, &ons, late].concat().iter().map(|stroke| (stroke.is_on, slots[stroke.index])).collect();
        for (place, (is_on, message)) in moment.iter_mut().zip(ordered) {
            place.is_on = is_on;
            slots[place.index] = message;
        }
    }
}

fn drop_early_offs(strokes: &[Stroke], slots: &mut [Option<(f64, Message)>]) {
    // Some files never end a note that they strike again. Counting such a note would hold the key down for ever.
    let mut later_offs = 0usize;
    let mut has_end = vec![false; strokes.len()];
    for (stroke, has_end) in strokes.iter().zip(&mut has_end).rev() {
        *has_end = stroke.is_on && later_offs > 0;
        later_offs = if stroke.is_on { later_offs.saturating_sub(1) } else { later_offs + 1 };
    }
    let mut sounding = 0usize;
    for (stroke, has_end) in strokes.iter().zip(has_end) {
        sounding = if stroke.is_on { sounding + usize::from(has_end) } else { sounding.saturating_sub(1) };
        if !stroke.is_on && sounding > 0 {
            slots[stroke.index] = None;
        }
    }
}
