//! Plays a build of a Faust twin.

#![allow(unsafe_code)]

use std::ffi::{CString, c_char, c_void};
use std::path::Path;

use libloading::Library;
use syntone_compiler::ir::Memory;
use syntone_runtime::Patch;
use syntone_runtime::internal::PatchInternals;

use crate::player::{BLOCK, Player, VELOCITY, key};

pub struct Twin {
    library: Library,
}

pub struct Instance<'a> {
    twin: &'a Twin,
    host: *mut c_void,
    block: unsafe extern "C" fn(*mut c_void, *const f32, *mut f32),
    notes: usize,
    channels: usize,
    output: [f32; 2 * BLOCK],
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
        let mut instance = self.instance(notes, patch.outputs());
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
                instance.set(note, name, value);
            }
        }
        instance
    }

    fn instance(&self, notes: usize, channels: usize) -> Instance<'_> {
        // SAFETY: the types are those in `host.cpp`.
        let (host, block) = unsafe {
            (
                self.function::<unsafe extern "C" fn(i32) -> *mut c_void>("host_new")(notes.max(1) as i32),
                self.function("host_block"),
            )
        };
        Instance { twin: self, host, block, notes, channels, output: [0.0; 2 * BLOCK] }
    }
}

impl Instance<'_> {
    fn set(&mut self, note: usize, name: &str, value: f32) {
        assert!(note < self.notes);
        let name = CString::new(name).unwrap();
        // SAFETY: the type is that in `host.cpp`, the host is alive and the note exists.
        unsafe {
            self.twin.function::<unsafe extern "C" fn(*mut c_void, i32, *const c_char, f32)>("host_set")(
                self.host,
                note as i32,
                name.as_ptr(),
                value,
            )
        }
    }
}

impl Player for Instance<'_> {
    fn release(&mut self) {
        for note in 0..self.notes {
            self.set(note, "gate", 0.0);
        }
    }

    fn block(&mut self, input: &[f32]) {
        assert_eq!(input.len(), BLOCK);
        // SAFETY: a twin has at most one input and two outputs, and does not write to its input.
        unsafe { (self.block)(self.host, input.as_ptr(), self.output.as_mut_ptr()) }
    }

    fn inputs(&self) -> usize {
        1
    }

    fn last_block(&self) -> Vec<f32> {
        (0..BLOCK * self.channels)
            .map(|index| self.output[index % self.channels * BLOCK + index / self.channels])
            .collect()
    }
}

impl Drop for Instance<'_> {
    fn drop(&mut self) {
        // SAFETY: the type is that in `host.cpp`, and the host is not used again.
        unsafe { self.twin.function::<unsafe extern "C" fn(*mut c_void)>("host_free")(self.host) }
    }
}
