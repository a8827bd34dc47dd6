//! Migrates a project of the first format, in which the user's files and ours were mixed.

use std::path::{Component, Path};

use anyhow::{Context, Result, bail};

/// Each of its lines has a file's path, a space, and the file's CRC-32 as it was written.
const CHECKSUMS: &str = ".syntone-checksums";

pub fn is_in(folder: &Path) -> bool {
    folder.join(CHECKSUMS).exists()
}

/// Removes the files that Syntone wrote. If any has been edited, it removes none, unless `force` is set.
pub fn remove(folder: &Path, force: bool) -> Result<()> {
    let read = |path: &Path| std::fs::read(path).with_context(|| format!("cannot read {}", path.display()));
    let checksums = String::from_utf8_lossy(&read(&folder.join(CHECKSUMS))?).into_owned();
    let mut files = Vec::new();
    let mut edited = String::new();
    for (name, checksum) in checksums.lines().filter_map(|line| line.split_once(' ')) {
        let is_inside = Path::new(name).components().all(|part| matches!(part, Component::Normal(_)));
        let path = folder.join(name);
        if is_inside && path.exists() {
            // Cargo rewrites a lock file by itself.
            if name != "Cargo.lock" && format!("{:08x}", crc32fast::hash(&read(&path)?)) != checksum {
                edited += &format!("    {}\n", path.display());
            }
            files.push(path);
        }
    }
    if !edited.is_empty() && !force {
        bail!(
            "this project is from an earlier Syntone, and has your edits in:\n\n{edited}\n\
             It is left as it is, and `cargo build --release` still builds it. To upgrade, give `-o` a new folder, \
             and move your own code to the `src/main.rs` there. To keep a changed driver, make that change in a copy of \
             the new project, and build the copy with Cargo."
        );
    }
    for path in files.into_iter().chain([folder.join(CHECKSUMS)]) {
        std::fs::remove_file(&path).with_context(|| format!("cannot remove {}", path.display()))?;
    }
    for empty in ["src/board/usb", "src/board"] {
        _ = std::fs::remove_dir(folder.join(empty));
    }
    Ok(())
}
