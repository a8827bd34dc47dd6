//! Plays a build of a Faust twin.

#![allow(unsafe_code)]

use std::ffi::{CString, c_char, c_void};
use std::path::Path;

use libloading::Library;
use syntone_compiler::ir::Memory;
use syntone_runtime::Patch;
use syntone_runtime::internal::PatchInternals;

use crate::player::{BLOCK, Channel, Player, VELOCITY, key};

pub struct Twin {
    library: Library,
}

pub struct Instance<'a> {
    twin: &'a Twin,
    host: *mut c_void,
    block: unsafe extern "C" fn(*mut c_void, *const f32, *mut f32),
    notes: usize,
    inputs: usize,
    outputs: Vec<Channel>,
}

impl Twin {
    pub fn load(library: &Path) -> Self {
        // SAFETY: the library was built from `host.cpp`, whose start-up code only sets the floating-point mode.
        Self { library: unsafe { Library::new(library) }.unwrap() }
    }

    /// `T` is the function's type in `host.cpp`.
    unsafe fn function<T: Copy>(&self, name: &str) -> T {
        // SAFETY: as the caller promises.
        *unsafe { self.library.get::<T>(name.as_bytes()) }.unwrap()
    }

    /// It holds the notes that Syntone is given.
    pub fn player(&self, patch: &Patch, notes: usize) -> Instance<'_> {
        let mut instance = self.instance(notes);
        let program = patch.program();
        // A twin that has noise is given the same stream.
        let noise =
            program.voices.iter().flat_map(|voice| voice.kernel.names.iter().map(move |name| (voice, name))).find_map(
                |(voice, &(name, memory))| match memory {
                    Memory::Cell(cell) if program.paths.name(name.path).ends_with("noise") => {
                        Some(voice.kernel.cells[cell.index as usize].initial.bits)
                    }
                    _ => None,
                },
            );
        for note in 0..notes {
            let frequency = 440.0 * ((f32::from(key(note)) - 69.0) / 12.0).exp2();
            let seed = noise.unwrap_or(0).wrapping_add(syntone_core::note::seed(note as u64));
            let settings = [
                ("freq", frequency),
                ("velocity", f32::from(VELOCITY) / 127.0),
                ("gate", 1.0),
                ("seed_high", (seed >> 16) as f32),
                ("seed_low", (seed & 0xffff) as f32),
            ];
            for (name, value) in settings {
                instance.set_note(note, name, value);
            }
        }
        instance
    }

    /// The inputs and the outputs.
    pub fn channels(&self) -> [usize; 2] {
        // SAFETY: the type is that in `host.cpp`.
        ["host_inputs", "host_outputs"]
            .map(|name| unsafe { self.function::<unsafe extern "C" fn() -> i32>(name)() } as usize)
    }

    fn instance(&self, notes: usize) -> Instance<'_> {
        // SAFETY: the types are those in `host.cpp`.
        let (host, block) = unsafe {
            (
                self.function::<unsafe extern "C" fn(i32) -> *mut c_void>("host_new")(notes.max(1) as i32),
                self.function("host_block"),
            )
        };
        let [inputs, outputs] = self.channels();
        Instance { twin: self, host, block, notes, inputs, outputs: vec![Channel([0.0; BLOCK]); outputs] }
    }
}

impl Instance<'_> {
    /// Where one note keeps the values of the controls with this label.
    fn zones(&self, note: usize, label: &str) -> Vec<*mut f32> {
        assert!(note < self.notes.max(1));
        let label = CString::new(label).unwrap();
        // SAFETY: the type is that in `host.cpp`, the host is alive and the note exists.
        let zone = |nth: i32| unsafe {
            let find = self
                .twin
                .function::<unsafe extern "C" fn(*mut c_void, i32, *const c_char, i32) -> *mut f32>("host_zone");
            find(self.host, note as i32, label.as_ptr(), nth)
        };
        (0..).map(zone).take_while(|zone| !zone.is_null()).collect()
    }

    fn set_note(&mut self, note: usize, label: &str, value: f32) {
        self.set(&self.zones(note, label), value);
    }
}

impl Player for Instance<'_> {
    type Knob = Vec<*mut f32>;

    fn knob(&self, label: &str) -> Self::Knob {
        let zones = self.zones(0, label);
        assert!(!zones.is_empty(), "Faust has no control `{label}`");
        zones
    }

    fn set(&mut self, knob: &Self::Knob, value: f32) {
        for &zone in knob {
            // SAFETY: it points into the host, which is alive.
            unsafe { zone.write(value) }
        }
    }

    fn release(&mut self) {
        for note in 0..self.notes {
            self.set_note(note, "gate", 0.0);
        }
    }

    fn block(&mut self, inputs: &[Channel]) {
        assert_eq!(inputs.len(), self.inputs);
        // SAFETY: there are as many channels as the class has, and it does not write to its inputs.
        unsafe { (self.block)(self.host, inputs.as_ptr().cast(), self.outputs.as_mut_ptr().cast()) }
    }

    fn inputs(&self) -> usize {
        self.inputs
    }

    fn last_block(&self) -> &[Channel] {
        &self.outputs
    }
}

impl Drop for Instance<'_> {
    fn drop(&mut self) {
        // SAFETY: the type is that in `host.cpp`, and the host is not used again.
        unsafe { self.twin.function::<unsafe extern "C" fn(*mut c_void)>("host_free")(self.host) }
    }
}
