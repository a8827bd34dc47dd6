//! `syntone new`

use std::io::Write;
use std::path::PathBuf;

use anyhow::{Result, bail};
use syntone_files::output::Pending;

use crate::console::{self, cannot_write};

const STARTER: &str = include_str!("starter.syn");

#[derive(clap::Args)]
pub struct Arguments {
    /// The file to write. It must not exist yet
    #[arg(value_name = "NAME.syn")]
    name: PathBuf,
}

pub fn run(arguments: &Arguments) -> Result<()> {
    let name = &arguments.name;
    let path = if name.extension().is_some() { name.clone() } else { name.with_extension("syn") };
    crate::output_paths::check_extension(&path, "syn")?;
    if path.symlink_metadata().is_ok() {
        bail!("{} exists already, and is left as it is; choose another name", path.display());
    }
    let write = |pending: Pending| pending.file()?.write_all(STARTER.as_bytes()).and_then(|()| pending.commit());
    Pending::new(&path).and_then(write).map_err(cannot_write(&path))?;
    console::say(format_args!(
        "Wrote {0}. Play it, and edit it while it plays:\n\n    syntone play {0:?}",
        path.display()
    ));
    Ok(())
}
