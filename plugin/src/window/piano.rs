//! A piano for the mouse, which also shows the keys that the host holds down.

use egui::{Align2, Color32, CornerRadius, FontId, Rect, Sense, Ui, vec2};
use syntone_core::keyboard::Keyboard;
use syntone_core::midi::{Kind, Message, PLAIN_RELEASE};
use syntone_files::notes::name;
use syntone_runtime::Patch;

use super::theme;
use crate::shared::Shared;

const WHITE_WIDTH: f32 = 19.0;
const IVORY: Color32 = Color32::from_rgb(0xcf, 0xd5, 0xe2);

#[derive(Default)]
pub struct Piano {
    heard: Keyboard,
    /// The note-on of the key that is under the mouse.
    pressed: Option<Message>,
}

fn is_black(key: u8) -> bool {
    matches!(key % 12, 1 | 3 | 6 | 8 | 10)
}

/// Whole octaves around middle C, as many as fit. The black keys come last, since they lie on top.
fn keys(area: Rect) -> Vec<(u8, Rect)> {
    let octaves = ((area.width() / WHITE_WIDTH / 7.0) as u8).clamp(2, 8);
    let lowest = 60 - 12 * (octaves / 2);
    let width = area.width() / f32::from(7 * octaves + 1);
    let mut left = area.left_top();
    let mut keys = Vec::new();
    for key in lowest..=lowest + 12 * octaves {
        if is_black(key) {
            keys.push((
                key,
                Rect::from_min_size(left - vec2(0.3 * width, 0.0), vec2(0.6 * width, 0.6 * area.height())),
            ));
        } else {
            keys.push((key, Rect::from_min_size(left, vec2(width, area.height()))));
            left.x += width;
        }
    }
    keys.sort_by_key(|&(key, _)| is_black(key));
    keys
}

fn key_of(message: Message) -> Option<u8> {
    if let Kind::NoteOn { key, .. } = message.kind { Some(key) } else { None }
}

impl Piano {
    pub fn hear(&mut self, message: Message) {
        self.heard.hear(message);
    }

    /// Lifts the key before, if it is another.
    pub fn press(&mut self, note_on: Option<Message>, shared: &Shared) {
        if note_on.and_then(key_of) == self.pressed.and_then(key_of) {
            return;
        }
        let note_off = std::mem::replace(&mut self.pressed, note_on).and_then(|old| {
            Some(Message { kind: Kind::NoteOff { key: key_of(old)?, velocity: PLAIN_RELEASE }, ..old })
        });
        for message in note_off.into_iter().chain(note_on) {
            // The host is not playing, and a lost note-off would hang once it does.
            if shared.piano.push(message).is_err() {
                shared.flags.stop_all_notes.set(true);
            }
        }
    }

    pub fn show(&mut self, ui: &mut Ui, area: Rect, patch: &Patch, shared: &Shared) {
        let keys = keys(area);
        let response = ui.allocate_rect(area, Sense::drag());
        let channel = patch.voices().iter().find_map(|voice| voice.channel).unwrap_or(0);
        let note_on = response.interact_pointer_pos().filter(|_| !response.drag_stopped()).and_then(|pointer| {
            let &(key, place) = keys.iter().rfind(|(_, place)| place.contains(pointer))?;
            // It is struck harder towards its front edge.
            let velocity = (30.0 + 110.0 * (pointer.y - place.top()) / place.height()).min(127.0) as u8;
            Some(Message { channel, kind: Kind::NoteOn { key, velocity } })
        });
        self.press(note_on, shared);

        let down = self.heard.presses().chain(self.pressed).filter_map(key_of).fold(0u128, |down, key| down | 1 << key);
        let playable = patch.voices().iter().fold(0, |keys, voice| keys | voice.keys);
        let rounding = CornerRadius { nw: 1, ne: 1, sw: 4, se: 4 };
        for (key, place) in keys {
            let is_playable = playable >> key & 1 != 0 || patch.reads_held_keys();
            let fill = match (down >> key & 1 != 0, is_black(key)) {
                (true, false) => theme::TEAL,
                (true, true) => theme::TEAL.lerp_to_gamma(theme::BACKGROUND, 0.35),
                (false, true) => theme::WELL,
                (false, false) if is_playable => IVORY,
                (false, false) => IVORY.lerp_to_gamma(theme::BACKGROUND, 0.72),
            };
            ui.painter().rect_filled(place.shrink2(vec2(0.6, 0.0)), rounding, fill);
            if key % 12 == 0 {
                let bottom = place.center_bottom() - vec2(0.0, 3.0);
                ui.painter().text(bottom, Align2::CENTER_BOTTOM, name(key), FontId::proportional(10.0), theme::WELL);
            }
        }
    }
}
