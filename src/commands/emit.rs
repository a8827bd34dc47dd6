//! `syntone emit`

use std::path::{Path, PathBuf};

use anyhow::Result;
use syntone_compiler::backend::Backend;
use syntone_files::output;
use syntone_runtime::Patch;
use syntone_runtime::internal::PatchInternals;
use syntone_rust::{Banks, Rust};

use crate::console;
use crate::options::{DEFAULT_RATE, TuningOptions, parse_rate};
use crate::output_paths;

#[derive(clap::Args)]
pub struct Arguments {
    /// The .syn or .dsp file
    patch: PathBuf,
    /// The Rust file to write
    #[arg(short, long, value_name = "OUT.rs")]
    output: PathBuf,
    /// The sample rate to compile for
    #[arg(long, value_name = "HZ", value_parser = parse_rate, default_value_t = DEFAULT_RATE)]
    rate: u32,
    #[command(flatten)]
    tuning: TuningOptions,
}

pub fn module(patch: &Patch, path: &Path, banks: &Banks) -> Result<String> {
    // Without its folder, so that the output is the same on every machine.
    let title = path.file_name().unwrap_or_default().to_string_lossy();
    let rust = Rust { title: &title, banks, has_engine: true };
    let code = patch.program().verify().and_then(|program| rust.generate(program)).map_err(anyhow::Error::msg)?;
    let licences = String::from_iter(patch.licences().iter().map(|line| format!("// {}\n", line.escape_debug())));
    let heading =
        "// The Faust files that the patch reads declare these licences. It may not use every function that is named.";
    Ok(if licences.is_empty() { code } else { format!("{code}\n{heading}\n{licences}") })
}

pub fn run(arguments: &Arguments) -> Result<()> {
    let patch = console::load(arguments.tuning.compiler(arguments.rate).interpreted(), &arguments.patch)?;
    let path = &arguments.output;
    output_paths::protect(&[path], patch.files().iter().map(PathBuf::as_path))?;
    output_paths::check_extension(path, "rs")?;
    let text = module(&patch, &arguments.patch, &Banks::default())?;
    output::write(path, text.as_bytes()).map_err(console::cannot_write(path))?;
    console::say(format_args!("Wrote {}", path.display()));
    Ok(())
}
