//! Writes the firmware's Cargo project. The user's files are written once, and ours each time.

use std::path::Path;

use anyhow::{Context, Result, bail};
use syntone_files::output;

use crate::old_project;
use crate::template::{BOARD_FILES, BOARD_MANIFEST, USER_FILES};

/// The folder of our files.
pub const GENERATED: &str = "generated";

fn write_file(path: &Path, text: &str) -> Result<()> {
    std::fs::create_dir_all(path.parent().unwrap_or(path))
        .and_then(|()| output::write(path, text.as_bytes()))
        .with_context(|| format!("cannot write {}", path.display()))
}

fn is_project(folder: &Path) -> bool {
    let manifest = std::fs::read_to_string(folder.join(GENERATED).join("Cargo.toml"));
    manifest.is_ok_and(|text| text.contains(r#"name = "syntone-board""#))
}

fn refuse_foreign_files(folder: &Path) -> Result<()> {
    let names = USER_FILES.iter().map(|&(name, _)| name).chain([GENERATED]);
    let present = names.map(|name| folder.join(name)).filter(|path| path.exists());
    let list: String = present.map(|path| format!("    {}\n", path.display())).collect();
    if !list.is_empty() {
        bail!(
            "these are your own, and would be replaced:\n\n{list}\n\
             Choose another folder, or add `--force` to write every file afresh."
        );
    }
    Ok(())
}

/// `patch` and `wiring` are the two modules that depend on the patch. With `force`, the user's files are rewritten too.
pub fn write(folder: &Path, patch: &str, wiring: &str, force: bool) -> Result<()> {
    if old_project::is_in(folder) {
        old_project::remove(folder, force)?;
    } else if !force && !is_project(folder) {
        refuse_foreign_files(folder)?;
    }
    // The manifest comes first, so that a run which is cut short still leaves a project.
    let own = [("Cargo.toml", BOARD_MANIFEST), ("src/patch.rs", patch), ("src/wiring.rs", wiring)];
    for (name, text) in own.into_iter().chain(BOARD_FILES) {
        write_file(&folder.join(GENERATED).join(name), text)?;
    }
    for (name, text) in USER_FILES {
        if force || !folder.join(name).exists() {
            write_file(&folder.join(name), text)?;
        }
    }
    Ok(())
}
