//! Remembers which keys are down and where the controllers stand.

use super::controller;
use super::midi::{Kind, Message, PLAIN_RELEASE};

#[derive(Clone)]
pub struct Keyboard {
    /// By channel and key. 0 is a key that is up.
    velocities: [[u8; 128]; 16],
    controllers: [[u8; 128]; 16],
    /// For each controller, the channel on which it last moved.
    last_channel: [u8; 128],
    /// By channel and controller, the fine half that has come since the coarse one.
    fine_halves: [[u8; controller::FINE as usize]; 16],
}

impl Default for Keyboard {
    fn default() -> Self {
        let controllers = [core::array::from_fn(|number| controller::first_value(number as u8)); 16];
        Self { velocities: [[0; 128]; 16], controllers, last_channel: [0; 128], fine_halves: Default::default() }
    }
}

impl Keyboard {
    pub fn hear(&mut self, Message { channel, kind }: Message) {
        let velocities = &mut self.velocities[usize::from(channel & 15)];
        match kind {
            Kind::NoteOn { key, velocity } => velocities[usize::from(key & 127)] = velocity,
            Kind::NoteOff { key, .. } => velocities[usize::from(key & 127)] = 0,
            Kind::Controller { number: controller::ALL_SOUND_OFF | controller::ALL_NOTES_OFF.., .. } => {
                velocities.fill(0)
            }
            Kind::Controller { number: controller::RESET_CONTROLLERS, .. } => {
                for number in 0..128 {
                    let has_moved = self.controller(channel, number) != controller::first_value(number);
                    if let Some(value) = controller::reset_value(number).filter(|_| has_moved) {
                        self.set_controller(channel, number, value);
                    }
                }
            }
            Kind::Controller { number, value } => {
                self.last_channel[usize::from(number & 127)] = channel;
                self.set_controller(channel, number, value);
            }
            _ => {}
        }
    }

    fn set_controller(&mut self, channel: u8, number: u8, value: u8) {
        self.controllers[usize::from(channel & 15)][usize::from(number & 127)] = value;
        if number < 2 * controller::FINE {
            let fine = if number < controller::FINE { 0 } else { value };
            self.fine_halves[usize::from(channel & 15)][usize::from(number % controller::FINE)] = fine;
        }
    }

    /// Whether a message lifts a key or a pedal that is down.
    pub fn is_released_by(&self, Message { channel, kind }: Message) -> bool {
        match kind {
            Kind::NoteOff { key, .. } => self.velocities[usize::from(channel & 15)][usize::from(key & 127)] > 0,
            Kind::Controller { number, value } if controller::HOLDING_PEDALS.contains(&number) => {
                controller::is_down(self.controller(channel, number)) && !controller::is_down(value)
            }
            _ => false,
        }
    }

    fn controller(&self, channel: u8, number: u8) -> u8 {
        self.controllers[usize::from(channel & 15)][usize::from(number & 127)]
    }

    /// The channel on which a controller last moved.
    pub fn last_channel(&self, number: u8) -> u8 {
        self.last_channel[usize::from(number & 127)]
    }

    /// The numbers and the values that would put a controller where it stands.
    pub fn halves(&self, channel: u8, number: u8) -> impl Iterator<Item = (u8, u8)> {
        let fine = self.fine_halves[usize::from(channel & 15)].get(usize::from(number));
        [(number, self.controller(channel, number))]
            .into_iter()
            .chain(fine.map(|&fine| (number + controller::FINE, fine)))
    }

    /// The messages that would press the keys that are down.
    pub fn presses(&self) -> impl Iterator<Item = Message> {
        (0..).zip(&self.velocities).flat_map(|(channel, velocities)| {
            let down = (0..).zip(velocities).filter(|&(_, &velocity)| velocity > 0);
            down.map(move |(key, &velocity)| Message { channel, kind: Kind::NoteOn { key, velocity } })
        })
    }

    /// Lifts every key and pedal that is down, and gives the messages that say so.
    pub fn release_all(&mut self, mut send: impl FnMut(Message)) {
        for (channel, (velocities, controllers)) in (0..).zip(self.velocities.iter_mut().zip(&mut self.controllers)) {
            for number in controller::HOLDING_PEDALS {
                if controller::is_down(core::mem::take(&mut controllers[usize::from(number)])) {
                    send(Message { channel, kind: Kind::Controller { number, value: 0 } });
                }
            }
            for (key, velocity) in (0..).zip(velocities) {
                if core::mem::take(velocity) > 0 {
                    send(Message { channel, kind: Kind::NoteOff { key, velocity: PLAIN_RELEASE } });
                }
            }
        }
    }
}
