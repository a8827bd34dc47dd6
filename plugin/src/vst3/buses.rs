//! The audio and note buses.

use vst3::Steinberg::Vst::BusDirections_::{kInput, kOutput};
use vst3::Steinberg::Vst::BusInfo_::BusFlags_::kDefaultActive;
use vst3::Steinberg::Vst::BusTypes_::{kAux, kMain};
use vst3::Steinberg::Vst::MediaTypes_::{kAudio, kEvent};
use vst3::Steinberg::Vst::SpeakerArr::kStereo;
use vst3::Steinberg::Vst::{BusDirection, BusInfo, MediaType, SpeakerArrangement};

use super::ffi::wide;

pub const AUDIO: MediaType = kAudio as MediaType;
const NOTES: MediaType = kEvent as MediaType;
const INPUT: BusDirection = kInput as BusDirection;
const OUTPUT: BusDirection = kOutput as BusDirection;

pub struct Bus {
    name: &'static str,
    media: MediaType,
    direction: BusDirection,
    is_main: bool,
    pub arrangement: SpeakerArrangement,
    pub is_active: bool,
}

impl Bus {
    fn new(name: &'static str, media: MediaType, direction: BusDirection) -> Self {
        Self { name, media, direction, is_main: true, arrangement: kStereo, is_active: true }
    }

    pub fn info(&self) -> BusInfo {
        BusInfo {
            mediaType: self.media,
            direction: self.direction,
            channelCount: if self.media == AUDIO { self.arrangement.count_ones() as i32 } else { 16 },
            name: wide(self.name),
            busType: if self.is_main { kMain } else { kAux } as i32,
            flags: kDefaultActive as u32,
        }
    }

    /// Gives whether it can. If not, it is stereo.
    fn arrange(&mut self, wanted: SpeakerArrangement) -> bool {
        let fewest_channels = u32::from(self.is_main);
        let is_possible = (fewest_channels..=2).contains(&wanted.count_ones());
        self.arrangement = if is_possible { wanted } else { kStereo };
        is_possible
    }
}

pub struct Buses(Vec<Bus>);

impl Buses {
    pub fn new(is_effect: bool) -> Self {
        let mut buses = vec![Bus::new("Output", AUDIO, OUTPUT), Bus::new("Notes", NOTES, INPUT)];
        if is_effect {
            buses.push(Bus::new("Input", AUDIO, INPUT));
            buses.push(Bus { is_main: false, ..Bus::new("Side-chain", AUDIO, INPUT) });
        }
        Self(buses)
    }

    pub fn all(&mut self, media: MediaType, direction: BusDirection) -> impl Iterator<Item = &mut Bus> {
        self.0.iter_mut().filter(move |bus| (bus.media, bus.direction) == (media, direction))
    }

    pub fn get(&mut self, media: MediaType, direction: BusDirection, index: i32) -> Option<&mut Bus> {
        self.all(media, direction).nth(usize::try_from(index).ok()?)
    }

    /// For the main input and the side-chain. An inactive bus may hold anything.
    pub fn active_inputs(&mut self) -> [bool; 2] {
        [0, 1].map(|index| self.get(AUDIO, INPUT, index).is_some_and(|bus| bus.is_active))
    }

    /// Comes as near as it can, and gives whether that is all that the host wanted. A bus that the host leaves out
    /// stays as it is.
    pub fn arrange(&mut self, inputs: &[SpeakerArrangement], outputs: &[SpeakerArrangement]) -> bool {
        let mut is_granted = true;
        for (direction, arrangements) in [(INPUT, inputs), (OUTPUT, outputs)] {
            let mut buses = self.all(AUDIO, direction);
            for &wanted in arrangements {
                is_granted &= buses.next().is_some_and(|bus| bus.arrange(wanted));
            }
        }
        is_granted
    }
}
