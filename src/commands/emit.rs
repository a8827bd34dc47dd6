//! `syntone emit`

use std::path::{Path, PathBuf};

use anyhow::Result;
use syntone_compiler::backend::Backend;
use syntone_compiler::backend::rust::{self, Banks};
use syntone_runtime::files::output;

use crate::console;
use crate::options::{DEFAULT_RATE, parse_rate};
use crate::output_paths;

#[derive(clap::Args)]
pub struct Arguments {
    /// The .syn file
    patch: PathBuf,
    /// The Rust file to write
    #[arg(short, long, value_name = "OUT.rs")]
    output: PathBuf,
    /// The sample rate to compile for
    #[arg(long, value_name = "HZ", value_parser = parse_rate, default_value_t = DEFAULT_RATE)]
    rate: u32,
}

/// Without its folder, so that the output is the same on every machine.
pub fn title(patch: &Path) -> String {
    patch.file_name().unwrap_or_default().to_string_lossy().into_owned()
}

pub fn run(arguments: &Arguments) -> Result<()> {
    let (patch, path) = (console::load(&arguments.patch, arguments.rate, Backend::Interpreter)?, &arguments.output);
    output_paths::protect(&[path], patch.report().files.iter().map(PathBuf::as_path))?;
    output_paths::check_extension(path, "rs")?;
    let text = rust::file(patch.program(), &title(&arguments.patch), &Banks::default());
    output::write(path, text.as_bytes()).map_err(console::cannot_write(path))?;
    console::say(format_args!("Wrote {}", path.display()));
    Ok(())
}
