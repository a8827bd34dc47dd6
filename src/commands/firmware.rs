//! `syntone firmware`

use std::path::PathBuf;

use anyhow::Result;
use syntone_compiler::diagnostic::Diagnostic;
use syntone_discovery::budget::{Budget, kibibytes};
use syntone_discovery::toolchain::{self, Toolchain};
use syntone_discovery::{BOARD, flash, image, old_project, project, wiring};
use syntone_files::output;
use syntone_runtime::internal::PatchInternals;

use crate::console::{self, Exit};
use crate::options::TuneOptions;

#[derive(clap::Args)]
pub struct Arguments {
    /// The .syn or .dsp file
    patch: PathBuf,
    /// The folder for the Cargo project, firmware.elf and firmware.bin
    #[arg(short, long, value_name = "DIR")]
    output: PathBuf,
    /// Program the board, with probe-rs, st-flash or OpenOCD
    #[arg(long)]
    flash: bool,
    /// The headphone level, from -102 to 0
    #[arg(long, value_name = "DB", value_parser = parse_volume, default_value = "-20", allow_hyphen_values = true)]
    volume: f32,
    /// Write your own files of the project afresh too
    #[arg(long)]
    force: bool,
    #[command(flatten)]
    tune: TuneOptions,
}

fn parse_volume(text: &str) -> Result<f32, String> {
    let level = text.trim().to_lowercase().replace(',', ".").trim_end_matches("db").trim_end().parse().ok();
    level
        .filter(|level| (-102.0..=0.0).contains(level))
        .ok_or("a volume is in decibels from -102 to 0, such as -12".into())
}

pub fn run(arguments: &Arguments) -> Result<()> {
    let patch = console::load(arguments.tune.tuning.compiler(BOARD.sample_rate).interpreted(), &arguments.patch)?;
    let folder = &arguments.output;
    let program = patch.program();
    let tune = arguments.tune.load()?;
    if folder.exists() && !folder.is_dir() {
        return Err(console::usage(format!("{} is a file, and `-o` needs a folder", folder.display())));
    }
    arguments.tune.check_against(&patch, tune.as_ref());
    if patch.outputs() > 2 {
        console::warn(format_args!("the board plays only the first two of the patch's {} channels", patch.outputs()));
    }
    let choices = wiring::Choices {
        tune: tune.as_ref(),
        tempo: arguments.tune.tempo,
        is_mpe: arguments.tune.mpe,
        volume_decibels: arguments.volume,
    };
    let budget = Budget::new(program, patch.sources(), choices.tune_bytes(program));
    for diagnostic in &budget.diagnostics {
        console::say(diagnostic.render(patch.sources(), console::style()));
    }
    console::say(&budget);
    if budget.diagnostics.iter().any(Diagnostic::is_error) {
        return Err(Exit::Reported.into());
    }

    let module = super::emit::module(&patch, &arguments.patch, &budget.banks)?;
    let wiring = wiring::module(program, &choices, &budget);
    let is_old = old_project::is_in(folder);
    project::write(folder, &module, &wiring, arguments.force)?;
    if is_old {
        console::say("Converted the project to the new layout, which its README.md describes");
    }
    let elf = Toolchain::find()?.build(folder, true).inspect_err(|_| {
        if folder.join("firmware.elf").exists() {
            console::warn("firmware.elf and firmware.bin are still those of the last build that worked");
        }
    })?;
    let contents = image::flash_contents(&elf)?;
    for (name, bytes) in [("firmware.elf", &elf), ("firmware.bin", &contents)] {
        output::write(&folder.join(name), bytes).map_err(console::cannot_write(&folder.join(name)))?;
    }
    let elf = folder.join("firmware.elf");
    let size = kibibytes(contents.len());
    console::say(format_args!("Wrote {} and firmware.bin, which takes {size} of flash", elf.display()));
    if arguments.flash {
        console::say(format_args!("Flashed with {}", flash::flash(folder, toolchain::find)?));
    }
    Ok(())
}
