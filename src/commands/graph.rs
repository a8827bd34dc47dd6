//! `syntone graph`

use std::path::PathBuf;

use anyhow::Result;
use syntone_compiler::source::{Files, Sources};
use syntone_files::{Disk, output};
use syntone_runtime::Compiler;

use crate::console::{self, cannot_read, cannot_write};
use crate::diagram;
use crate::options::DEFAULT_RATE;
use crate::output_paths;

#[derive(clap::Args)]
pub struct Arguments {
    /// The .syn or .dsp file
    patch: PathBuf,
    /// The SVG file to write
    #[arg(short, long, value_name = "OUT.svg")]
    output: PathBuf,
}

pub fn run(Arguments { patch: path, output }: &Arguments) -> Result<()> {
    let patch = console::load(Compiler::new(DEFAULT_RATE).interpreted(), path)?;
    output_paths::protect(&[output], patch.files().iter().map(PathBuf::as_path))?;
    output_paths::check_extension(output, "svg")?;
    let sources = Sources::default();
    let root = sources.add(path.clone(), &Disk.text(path).map_err(cannot_read(path))?, false);
    let svg = diagram::draw(root, &sources, &Disk);
    output::write(output, svg.as_bytes()).map_err(cannot_write(output))?;
    console::say(format_args!("Wrote {}", output.display()));
    Ok(())
}
