//! VST3 has no MIDI controllers. The host asks which parameter stands for each one, and sends its moves as that.
//!
//! Hosts show these parameters in their lists, and cannot take a change in their number. So:
//!
//! - An export has one for each controller that its patch reads, and none if it reads no MIDI.
//! - Syntone has one for every controller of every channel.
//! - Syntone FX, whose patches seldom read MIDI, has a small pool that it assigns to what the present patch reads.

use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;

use syntone_core::controller::{self, first_value};
use syntone_core::midi::{Kind, Message};
use syntone_runtime::Patch;
use syntone_runtime::internal::PatchInternals;
use vst3::Steinberg::Vst::ControllerNumbers_::{kAfterTouch, kPitchBend};

use crate::loaded::LoadedPatch;
use crate::shared::Shared;
use crate::sync::AtomicFloat;

const PRESSURE: u8 = kAfterTouch as u8;
const BEND: u8 = kPitchBend as u8;
const CHANNELS: u8 = 16;
const POOL: u32 = 128;
/// A song may hold automation for these parameters, so their ids never change. In the pool, an id's meaning follows the patch.
const FIRST_ID: u32 = 0xb0_0000;
const IDS_PER_CHANNEL: u32 = 131;
/// All routes have a number under this.
const ROUTES: u32 = 4096;

/// What acts on notes, with the most needed first.
const FOR_NOTES: [u8; 16] = [
    BEND,
    controller::SUSTAIN,
    PRESSURE,
    controller::TIMBRE,
    controller::ALL_NOTES_OFF,
    controller::ALL_SOUND_OFF,
    controller::SOSTENUTO,
    controller::RESET_CONTROLLERS,
    controller::REGISTERED,
    controller::REGISTERED_FINE,
    controller::DATA_ENTRY,
    controller::DATA_ENTRY_FINE,
    controller::UNREGISTERED,
    controller::UNREGISTERED_FINE,
    controller::DATA_INCREMENT,
    controller::DATA_DECREMENT,
];

/// The controller that a parameter stands for. The pitch wheel and channel pressure count as controllers.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Route {
    /// `None` is every channel, for a patch that cannot tell them apart.
    channel: Option<u8>,
    pub controller: u8,
}

impl Route {
    fn number(self) -> u32 {
        IDS_PER_CHANNEL * u32::from(self.channel.unwrap_or(CHANNELS)) + u32::from(self.controller)
    }

    fn from_number(number: u32) -> Option<Self> {
        let channel = Some((number / IDS_PER_CHANNEL) as u8).filter(|&channel| channel < CHANNELS);
        (number < ROUTES).then_some(Self { channel, controller: (number % IDS_PER_CHANNEL) as u8 })
    }

    pub fn steps(self) -> u16 {
        if self.controller == BEND { 16383 } else { 127 }
    }

    pub fn default_position(self) -> f64 {
        let value = match self.controller {
            BEND => 8192,
            controller::TIMBRE => 64,
            number => first_value(number).into(),
        };
        f64::from(value) / f64::from(self.steps())
    }

    pub fn position_of(self, value: u16) -> Option<f64> {
        (value <= self.steps()).then(|| f64::from(value) / f64::from(self.steps()))
    }

    pub fn value_at(self, position: f64) -> u16 {
        ((position * f64::from(self.steps())).round() as u16).min(self.steps())
    }

    pub fn message(self, position: f64) -> Message {
        let value = self.value_at(position);
        let kind = match self.controller {
            BEND => Kind::PitchBend { amount: value as i16 - 8192 },
            PRESSURE => Kind::ChannelPressure { pressure: value as u8 },
            number => Kind::Controller { number, value: value as u8 },
        };
        Message { channel: self.channel.unwrap_or(0), kind }
    }
}

/// All that a patch reads, with the most needed first.
fn routes(patch: &Patch) -> Vec<Route> {
    let follows_keyboard = patch.program().controls.iter().any(|control| control.settings.source.is_some());
    let takes_notes = follows_keyboard || patch.reads_held_keys() || !patch.voices().is_empty();
    let mut controllers: Vec<u8> = if takes_notes { FOR_NOTES.into() } else { Vec::new() };
    for number in patch.controllers() {
        let fine_half = (number < controller::FINE).then_some(number + controller::FINE);
        for wanted in [number, controller::RESET_CONTROLLERS].into_iter().chain(fine_half) {
            if !controllers.contains(&wanted) {
                controllers.push(wanted);
            }
        }
    }
    if !takes_notes {
        return controllers.into_iter().map(|controller| Route { channel: None, controller }).collect();
    }
    let mut routes: Vec<Route> = controllers.iter().map(|&controller| Route { channel: Some(0), controller }).collect();
    for controller in controllers {
        routes.extend((1..CHANNELS).map(|channel| Route { channel: Some(channel), controller }));
    }
    routes
}

fn every_route() -> Vec<Route> {
    let all_on = |channel: u8| (0..=BEND).map(move |controller| Route { channel: Some(channel), controller });
    (0..CHANNELS).flat_map(all_on).collect()
}

/// The id of an export's control is a hash, which may by chance be the route's usual id. The route then takes another.
fn own_id(route: Route, loaded: &LoadedPatch) -> u32 {
    let mut ids = (FIRST_ID + route.number()..).step_by(ROUTES as usize);
    ids.find(|&id| loaded.index(id).is_none()).unwrap_or_default()
}

pub struct MidiParameter {
    pub id: u32,
    /// The number of its [`Route`], or [`ROUTES`] while it is spare.
    route: AtomicU32,
    /// What the host last set it to.
    pub position: AtomicFloat,
}

impl MidiParameter {
    fn new(id: u32, route: Option<Route>) -> Self {
        let parameter = Self { id, route: ROUTES.into(), position: AtomicFloat::default() };
        parameter.assign(route);
        parameter
    }

    /// Gives whether that is a change.
    fn assign(&self, route: Option<Route>) -> bool {
        let is_new = self.route() != route;
        if is_new {
            self.route.store(route.map_or(ROUTES, Route::number), Relaxed);
            self.position.set(route.map_or(0.0, Route::default_position) as f32);
        }
        is_new
    }

    pub fn route(&self) -> Option<Route> {
        Route::from_number(self.route.load(Relaxed))
    }

    /// Some hosts hide a parameter whose name starts with "MIDI CC".
    pub fn title(&self) -> String {
        let Some(route) = self.route() else { return format!("MIDI CC spare {}", self.id % ROUTES + 1) };
        let name = match route.controller {
            BEND => "pitch bend".into(),
            PRESSURE => "pressure".into(),
            number => number.to_string(),
        };
        route.channel.map_or(format!("MIDI CC {name}"), |channel| format!("MIDI CC {name}, channel {}", channel + 1))
    }
}

pub struct MidiMap {
    /// In the order of their ids.
    pub parameters: Vec<MidiParameter>,
    is_pool: bool,
}

impl MidiMap {
    pub fn new(shared: &Shared) -> Self {
        let loaded = &shared.song().loaded;
        let is_pool = !shared.is_export && shared.identity.is_effect;
        let routes_with_own_ids = if shared.is_export { routes(&loaded.patch) } else { every_route() };
        let mut parameters: Vec<MidiParameter> = if is_pool {
            (0..POOL).map(|index| MidiParameter::new(FIRST_ID + ROUTES + index, None)).collect()
        } else {
            routes_with_own_ids
                .into_iter()
                .map(|route| MidiParameter::new(own_id(route, loaded), Some(route)))
                .collect()
        };
        parameters.sort_by_key(|parameter| parameter.id);
        let map = Self { parameters, is_pool };
        map.follow(&loaded.patch);
        map
    }

    /// Assigns the pool for a new patch. Gives whether the host must ask for the assignments again.
    pub fn follow(&self, patch: &Patch) -> bool {
        let mut has_changed = false;
        if self.is_pool {
            let mut routes = routes(patch).into_iter();
            for parameter in &self.parameters {
                has_changed |= parameter.assign(routes.next());
            }
        }
        has_changed
    }

    pub fn find(&self, id: u32) -> Option<&MidiParameter> {
        self.parameters.binary_search_by_key(&id, |parameter| parameter.id).ok().map(|index| &self.parameters[index])
    }

    pub fn id_for(&self, channel: u8, controller: u8) -> Option<u32> {
        let suits = |route: Route| route.controller == controller && route.channel.is_none_or(|own| own == channel);
        let parameter = self.parameters.iter().find(|parameter| parameter.route().is_some_and(suits))?;
        (channel < CHANNELS).then_some(parameter.id)
    }
}
