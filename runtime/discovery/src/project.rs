//! Writes the firmware's Cargo project, and spares the user's edits.

use std::collections::BTreeMap;
use std::io::ErrorKind;
use std::path::Path;

use anyhow::{Context, Result, bail};
use syntone_files::output;

use crate::toolchain::CARGO_CONFIG;

/// Holds a checksum of each file as it was written.
const LEDGER: &str = ".syntone-checksums";

/// They must match the patch. Any other file of an earlier release still builds with them.
const GENERATED: [&str; 2] = ["src/patch.rs", "src/wiring.rs"];

macro_rules! sources {
    ($($path:literal),*) => { [$(($path, include_str!(concat!("../firmware/", $path)))),*] };
}

/// Every file of a project. `patch` and `wiring` are the two modules that depend on the patch.
pub fn files(patch: String, wiring: String) -> Vec<(&'static str, String)> {
    let sources = sources![
        "memory.x",
        "README.md",
        "src/main.rs",
        "src/instrument.rs",
        "src/board/mod.rs",
        "src/board/accelerometer.rs",
        "src/board/codec.rs",
        "src/board/decimator.rs",
        "src/board/lights.rs",
        "src/board/microphone.rs",
        "src/board/midi.rs",
        "src/board/speaker.rs"
    ];
    // Under their real names, Cargo would take the folder for a package of its own.
    let settings = [
        ("Cargo.toml", include_str!("../firmware/Cargo.toml.in")),
        ("Cargo.lock", include_str!("../firmware/Cargo.lock.in")),
        (".cargo/config.toml", CARGO_CONFIG),
    ];
    let fixed = sources.into_iter().chain(settings).map(|(path, text)| (path, text.to_owned()));
    fixed.chain(GENERATED.into_iter().zip([patch, wiring])).collect()
}

fn checksum(bytes: &[u8]) -> String {
    format!("{:08x}", crc32fast::hash(bytes))
}

/// Gives the files that the user has edited, and that were kept. An edit that would have to go is an error unless
/// `force` is set, and then nothing at all is written.
pub fn write(folder: &Path, files: &[(&'static str, String)], force: bool) -> Result<Vec<&'static str>> {
    let ledger = std::fs::read_to_string(folder.join(LEDGER)).unwrap_or_default();
    let ledger: BTreeMap<&str, &str> = ledger.lines().filter_map(|line| line.split_once(' ')).collect();
    let mut kept = Vec::new();
    let mut conflicts = Vec::new();
    let mut due = Vec::new();
    for (name, text) in files {
        let path = folder.join(name);
        let new = checksum(text.as_bytes());
        let written = ledger.get(name).copied();
        match std::fs::read(&path).map(|bytes| checksum(&bytes)) {
            Ok(present) if present == new => {}
            Ok(present) if force || Some(&*present) == written => due.push((path, text)),
            Ok(_) if Some(&*new) == written || written.is_some() && !GENERATED.contains(name) => kept.push(*name),
            Ok(_) => conflicts.push(format!("    {}", path.display())),
            Err(error) if error.kind() == ErrorKind::NotFound => due.push((path, text)),
            Err(error) => return Err(error).with_context(|| format!("cannot read {}", path.display())),
        }
    }
    if !conflicts.is_empty() {
        bail!(
            "these files are your own or have your edits, and would be replaced:\n\n{}\n\n\
             Choose another folder, or add `--force` to write every file afresh.",
            conflicts.join("\n")
        );
    }
    let ledger: String = files.iter().map(|(name, text)| format!("{name} {}\n", checksum(text.as_bytes()))).collect();
    for (path, text) in due.into_iter().chain([(folder.join(LEDGER), &ledger)]) {
        std::fs::create_dir_all(path.parent().unwrap_or(folder))
            .and_then(|()| output::write(&path, text.as_bytes()))
            .with_context(|| format!("cannot write {}", path.display()))?;
    }
    Ok(kept)
}
