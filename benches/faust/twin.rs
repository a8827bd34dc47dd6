//! Builds a Faust twin into a shared library, and plays it.

#![allow(unsafe_code)]

use std::ffi::{CString, c_char, c_void};
use std::path::{Path, PathBuf};
use std::process::Command;

use libloading::Library;

use crate::{BLOCK, Player, folder};

/// A name, and Faust's options.
type Mode = (&'static str, &'static [&'static str]);

pub const PLAIN: &[Mode] = &[("scalar", &[]), ("vector", &["-vec"])];
/// `-mcd` is the length from which a delay becomes a ring, and no one value suits every patch.
pub const TUNED: &[Mode] = &[
    ("scalar", &[]),
    ("vector", &["-vec"]),
    ("scalar-rings", &["-mcd", "0"]),
    ("vector-copies", &["-vec", "-mcd", "256"]),
];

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

fn run(command: &mut Command) {
    assert!(
        command.status().is_ok_and(|status| status.success()),
        "{command:?} failed; `scripts/benchmark` installs what it needs"
    );
}

impl Twin {
    /// The builds of a `.dsp` file, if there is one of that name.
    pub fn builds(name: &str, modes: &[Mode]) -> Vec<Self> {
        let source = folder().join(format!("twins/{name}.dsp"));
        let modes = modes.iter().filter(|_| source.exists());
        modes
            .map(|(mode, flags)| {
                Self::build(
                    &source,
                    flags,
                    &PathBuf::from(env!("CARGO_TARGET_TMPDIR")).join(format!("faust/{name}-{mode}")),
                )
            })
            .collect()
    }

    fn build(source: &Path, flags: &[&str], work: &Path) -> Self {
        let modified = |path: &Path| path.metadata().and_then(|file| file.modified()).ok();
        let library = work.join("twin.so");
        let host = folder().join("host.cpp");
        if [source, &host, &folder().join("twins/twin.lib")].iter().any(|input| modified(input) > modified(&library)) {
            std::fs::create_dir_all(work).unwrap();
            run(Command::new("faust")
                .args(flags)
                .arg("-I")
                .arg(folder().join("twins"))
                .arg(source)
                .arg("-o")
                .arg(work.join("twin.h")));
            let flags = [
                "-std=c++17",
                "-O3",
                "-ffast-math",
                "-march=native",
                "-shared",
                "-fPIC",
                "-fno-semantic-interposition",
                "-fno-gnu-unique",
                "-I",
            ];
            run(Command::new("g++").args(flags).arg(work).arg(host).arg("-o").arg(&library));
        }
        // SAFETY: the library was built from `host.cpp`, whose start-up code only sets the floating-point mode.
        Self { library: unsafe { Library::new(library) }.unwrap() }
    }

    /// `T` is the function's type in `host.cpp`.
    unsafe fn function<T: Copy>(&self, name: &str) -> T {
        // SAFETY: as the caller promises.
        *unsafe { self.library.get::<T>(name.as_bytes()) }.unwrap()
    }

    pub fn instance(&self, notes: usize, channels: usize) -> Instance<'_> {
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
    pub fn set(&mut self, note: usize, name: &str, value: f32) {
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

    fn block(&mut self, input: &[f32; BLOCK]) {
        // SAFETY: a twin has at most one input and two outputs, and does not write to its input.
        unsafe { (self.block)(self.host, input.as_ptr(), self.output.as_mut_ptr()) }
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
