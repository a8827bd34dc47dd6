//! The conductor's memory, sized for one patch.

use std::ops::Range;

use syntone_compiler::ir::Program;
use syntone_core::conductor::Storage;
use syntone_core::control::Control;
use syntone_core::held::HeldKeys;
use syntone_core::note::Note;
use syntone_core::rules::Rules;
use syntone_core::transport::Transport;
use syntone_core::voice::{Slots, Voice};

pub struct Vectors {
    pub controls: Vec<Control>,
    pub notes: Vec<Note>,
    /// Each with its place in `notes` and in `samples`.
    voices: Vec<(Voice, Range<usize>, Range<usize>)>,
    samples: Vec<f32>,
    pub rules: Vec<Rules>,
    // Every patch has these two, since an edit may begin to read them.
    pub transport: Transport,
    pub held_keys: HeldKeys,
}

impl Vectors {
    pub fn new(program: &Program) -> Self {
        let mut notes = 0..0;
        let mut samples = 0..0;
        let place = |voice: &syntone_compiler::ir::Voice| {
            let voice = Voice::new(voice.settings, program.sample_rate);
            notes = notes.end..notes.end + voice.settings.count;
            samples = samples.end..samples.end + voice.mixer.samples();
            (voice, notes.clone(), samples.clone())
        };
        let voices = program.voices.iter().map(place).collect();
        let controls = program.controls.iter().map(|control| Control::new(control.settings)).collect();
        Self {
            controls,
            notes: vec![Note::SILENT; notes.end],
            voices,
            samples: vec![0.0; samples.end],
            rules: program.voices.iter().map(|voice| voice.rules).collect(),
            transport: Transport::new(program.sample_rate),
            held_keys: HeldKeys::NONE,
        }
    }

    pub fn notes_of(&self, voice: usize) -> &[Note] {
        &self.notes[self.voices[voice].1.clone()]
    }

    /// Each `param` keeps its value.
    pub fn reset(&mut self, program: &Program) {
        for (control, declared) in self.controls.iter_mut().zip(&program.controls) {
            let value = control.target();
            *control = Control::new(declared.settings);
            if declared.name.is_some() && value != control.target() {
                control.jump_to(value);
            }
        }
        for (voice, ..) in &mut self.voices {
            *voice = Voice::new(voice.settings, program.sample_rate);
        }
        self.notes.fill(Note::SILENT);
        self.samples.fill(0.0);
        self.transport = Transport::new(program.sample_rate);
        self.held_keys = HeldKeys::NONE;
        self.held_keys.is_stale = true;
    }
}

impl Storage for Vectors {
    fn controls(&mut self) -> &mut [Control] {
        &mut self.controls
    }

    fn voice_count(&self) -> usize {
        self.voices.len()
    }

    fn rules(&self, voice: usize) -> Rules {
        self.rules[voice]
    }

    fn transport(&mut self) -> Option<&mut Transport> {
        Some(&mut self.transport)
    }

    fn held_keys(&mut self) -> Option<&mut HeldKeys> {
        Some(&mut self.held_keys)
    }

    fn voice(&mut self, index: usize) -> Slots<'_> {
        let (voice, notes, samples) = &mut self.voices[index];
        Slots { voice, notes: &mut self.notes[notes.clone()], samples: &mut self.samples[samples.clone()] }
    }
}
