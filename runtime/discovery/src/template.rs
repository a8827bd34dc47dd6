//! The files of a firmware project that do not depend on the patch.

use crate::toolchain::CARGO_CONFIG;

/// A path and its text.
pub type File = (&'static str, &'static str);

macro_rules! sources {
    ($($path:literal),*) => { [$(($path, include_str!(concat!("../firmware/", $path)))),*] };
}

// Under their real names, the manifests would make Cargo take these folders for packages.
pub const BOARD_MANIFEST: &str = include_str!("../firmware/Cargo.toml.in");

/// The rest of the board's library, by their paths in its folder.
pub const BOARD_FILES: [File; 17] = sources![
    "build.rs",
    "memory.x",
    "src/lib.rs",
    "src/instrument.rs",
    "src/board/mod.rs",
    "src/board/accelerometer.rs",
    "src/board/codec.rs",
    "src/board/decimator.rs",
    "src/board/lights.rs",
    "src/board/microphone.rs",
    "src/board/midi.rs",
    "src/board/midi_stream.rs",
    "src/board/speaker.rs",
    "src/board/usb/mod.rs",
    "src/board/usb/events.rs",
    "src/board/usb/held.rs",
    "src/board/usb/otg.rs"
];

/// What the user starts with, by their paths in the project.
pub const USER_FILES: [File; 5] = [
    ("Cargo.toml", include_str!("../firmware/user/Cargo.toml.in")),
    ("Cargo.lock", include_str!("../firmware/user/Cargo.lock.in")),
    (".cargo/config.toml", CARGO_CONFIG),
    ("README.md", include_str!("../firmware/user/README.md")),
    ("src/main.rs", include_str!("../firmware/user/main.rs")),
];
