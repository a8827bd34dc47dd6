//! `syntone fmt`

use std::path::{Path, PathBuf};

use anyhow::Result;
use syntone_compiler::source::{Sources, is_faust};
use syntone_compiler::tools::format::format;
use syntone_files::{output, text};

use crate::console::{self, Exit};

#[derive(clap::Args)]
pub struct Arguments {
    /// The .syn files
    #[arg(required = true, value_name = "PATCH")]
    patches: Vec<PathBuf>,
    /// Change nothing, and fail if a file would change
    #[arg(long)]
    check: bool,
}

pub fn run(arguments: &Arguments) -> Result<()> {
    let results = arguments.patches.iter().map(|path| format_file(path, arguments.check));
    let failures = results.filter_map(Result::err).inspect(|error| _ = console::fail(error)).count();
    if failures > 0 { Err(Exit::Reported.into()) } else { Ok(()) }
}

fn format_file(path: &Path, only_checks: bool) -> Result<()> {
    anyhow::ensure!(!is_faust(path), "{} is a Faust program, and `fmt` formats only .syn patches", path.display());
    let (text, encoding) = text::read(path).map_err(console::cannot_read(path))?;
    let sources = Sources::default();
    let file = sources.add(path.into(), &text, false);
    let formatted = format(file, &sources.file(file).text).map_err(|diagnostics| {
        for diagnostic in diagnostics.iter() {
            console::say(diagnostic.render(&sources, console::style()));
        }
        anyhow::anyhow!("{} does not parse, so it is left as it is", path.display())
    })?;
    if formatted != text {
        anyhow::ensure!(!only_checks, "{} is not formatted", path.display());
        // Bytes that could not be decoded would be lost.
        let is_whole = std::fs::read(path).is_ok_and(|bytes| bytes == encoding.encode(&text));
        anyhow::ensure!(is_whole, "{} has bytes that are not text, so it is left as it is", path.display());
        let bytes = encoding.encode(&formatted);
        // The file's encoding may lack a letter as the formatter writes it.
        let survives = text::decode(&bytes).is_ok_and(|(text, _)| text == formatted);
        output::write(path, if survives { &bytes } else { formatted.as_bytes() })
            .map_err(console::cannot_write(path))?;
        console::say(format_args!("Formatted {}", path.display()));
    }
    Ok(())
}
