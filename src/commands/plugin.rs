//! `syntone plugin`

use std::env::consts::{DLL_PREFIX, DLL_SUFFIX};
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, bail};
use syntone_files::output::Pending;
use syntone_runtime::Compiler;
use syntone_runtime::internal::PatchInternals;
use syntone_store::bundle::{Bundle, Format, OWN_NAME, System};
use syntone_store::export::{Export, check_name, check_vendor};
use syntone_store::{Document, read_file};

use crate::console::{self, cannot_read, cannot_write, usage};
use crate::options::DEFAULT_RATE;

/// The main input and the side-chain.
const MOST_INPUTS: usize = 4;
/// An export must compile at each of these, and at the default rate.
const HOST_RATES: [u32; 5] = [44_100, 88_200, 96_000, 176_400, 192_000];
/// Whoever gives a plug-in away must give these with it.
const NOTICES: &str = concat!(include_str!("../../LICENSE-MIT"), "\n", include_str!("../../NOTICES.txt"));

#[derive(clap::Args)]
pub struct Arguments {
    /// The .syn or .dsp file. Without one, it writes Syntone and Syntone FX, which play any patch
    patch: Option<PathBuf>,
    /// The folder to write NAME.clap, NAME.vst3 and their licence notices in
    #[arg(short, long, value_name = "DIR", required_unless_present = "install")]
    output: Option<PathBuf>,
    /// What hosts call it [default: the patch's file name]
    #[arg(long, requires = "patch", value_parser = |name: &str| check_name(name).map(|()| name.to_owned()))]
    name: Option<String>,
    /// Who made it. Songs find the plug-in by this and its name [default: Syntone]
    #[arg(long, requires = "patch", value_parser = |name: &str| check_vendor(name).map(|()| name.to_owned()))]
    vendor: Option<String>,
    /// Put it in your own plug-in folders
    #[arg(long)]
    install: bool,
}

pub fn run(arguments: &Arguments) -> Result<()> {
    let (export, licences) = arguments.patch.as_deref().map(|path| export(path, arguments)).transpose()?.unzip();
    let library = find_library()?;
    let library = read_file(&library).map_err(cannot_read(&library))?;

    let mut roots = Vec::new();
    let mut files = Vec::new();
    let mut signings = Vec::new();
    for format in Format::ALL {
        let bundle = Bundle { system: System::THIS, format, export: export.as_ref() };
        let own_folder = || System::THIS.user_folder(format).context("cannot install, since you have no home folder");
        let installed = arguments.install.then(own_folder).transpose()?;
        for folder in arguments.output.iter().chain(&installed) {
            check_replaceable(&bundle, folder)?;
            let root = folder.join(bundle.root());
            roots.push((if root.exists() { "Replaced" } else { "Wrote" }, root));
            files.extend(bundle.files(&library).into_iter().map(|(path, bytes)| (folder.join(path), bytes)));
            signings.extend(bundle.signing(folder));
        }
    }
    if let Some(folder) = &arguments.output {
        let name = export.as_ref().map_or(OWN_NAME, |export| &export.name);
        files.push((folder.join(format!("{name}-notices.txt")), notices(&licences.unwrap_or_default()).into()));
    }
    write_all(&files)?;
    signings.into_iter().try_for_each(sign)?;
    for (verb, root) in roots {
        console::say(format_args!("{verb} {}", root.display()));
    }
    Ok(())
}

fn notices(faust_licences: &[String]) -> String {
    if faust_licences.is_empty() {
        return NOTICES.into();
    }
    let heading = "This plug-in carries the text of these Faust files, which declare these licences:";
    format!("{heading}\n\n{}\n\nThe rest of it is Syntone.\n\n{NOTICES}", faust_licences.join("\n"))
}

/// Also gives the licences of its Faust files.
fn export(path: &Path, arguments: &Arguments) -> Result<(Export, Vec<String>)> {
    let compiler = Compiler::new(DEFAULT_RATE).interpreted();
    let patch = console::load(compiler.clone(), path)?;
    if patch.inputs() > MOST_INPUTS {
        console::warn(format_args!("a plug-in has {MOST_INPUTS} input channels, so the patch's others are silent"));
    }
    let (mut document, folder) = Document::open(path).map_err(anyhow::Error::msg)?;
    document.gather(|document| document.compile(&compiler), |path| read_file(&folder.join(path)).ok())?;
    for rate in HOST_RATES {
        if let Err(error) = Compiler::new(rate).interpreted().with_disk().load(path) {
            console::say(format_args!("A host may run at {rate} Hz, where this patch could not play:"));
            return Err(error.into());
        }
    }

    let stem = || path.file_stem().unwrap_or_default().to_string_lossy().into_owned();
    let name = arguments.name.clone().unwrap_or_else(stem);
    check_name(&name).map_err(|reason| usage(format!("{name:?} is no name for a plug-in: {reason}; use `--name`")))?;
    let vendor = arguments.vendor.clone().unwrap_or_else(|| OWN_NAME.into());
    Ok((Export { name, vendor, is_effect: patch.inputs() > 0, document }, patch.licences()))
}

/// Beside the command, or where an archive, the package or `scripts/install` has put it.
fn find_library() -> Result<PathBuf> {
    let own = Bundle { system: System::THIS, format: Format::Clap, export: None }.library();
    let command = std::env::current_exe().context("cannot tell where the `syntone` command is")?;
    let places = [
        Some(command.with_file_name(format!("{DLL_PREFIX}syntone_plugin{DLL_SUFFIX}"))),
        Some(command.with_file_name("plugins").join(&own)),
        Some(command.with_file_name("../lib/clap").join(&own)),
        System::THIS.user_folder(Format::Clap).map(|folder| folder.join(&own)),
    ];
    let is_library = |path: &PathBuf| path.is_file() && matches!(Export::find(path), Ok(None));
    places.into_iter().flatten().find(is_library).context(
        "the plug-in's library is not installed. Keep a release's folder `plugins` beside the command. In Syntone's \
         source, run `scripts/install`, or build it with `cargo build --release -p syntone-plugin` and put it \
         beside the `syntone` command",
    )
}

/// An export replaces only an earlier one of itself, since songs may need whatever else has that name.
fn check_replaceable(bundle: &Bundle, folder: &Path) -> Result<()> {
    let root = folder.join(bundle.root());
    if !root.exists() {
        return Ok(());
    }
    let present = Export::find(&folder.join(bundle.library())).ok().flatten();
    match present {
        _ if present.as_ref().map(Export::id) == bundle.export.map(Export::id) => Ok(()),
        Some(other) => {
            bail!("{} is from the vendor {:?}; give that `--vendor`, or remove it", root.display(), other.vendor)
        }
        None => bail!("{} is another plug-in, and is left as it is; choose another `--name`", root.display()),
    }
}

/// No file is replaced until all have been written.
fn write_all(files: &[(PathBuf, Vec<u8>)]) -> Result<()> {
    let prepare = |path: &Path, bytes: &[u8]| {
        std::fs::create_dir_all(path.parent().unwrap_or(path))?;
        let pending = Pending::new(path)?;
        pending.file()?.write_all(bytes)?;
        Ok(pending)
    };
    let mut written = Vec::new();
    for (path, bytes) in files {
        written.push((path, prepare(path, bytes).map_err(cannot_write(path))?));
    }
    for (path, pending) in written {
        pending.commit().map_err(cannot_write(path))?;
    }
    Ok(())
}

fn sign(mut command: Command) -> Result<()> {
    const UNSIGNED: &str = "the plug-in is written but not signed, so some hosts will refuse it";
    let output = command.output().with_context(|| format!("{UNSIGNED}: cannot run `codesign`"))?;
    if !output.status.success() {
        bail!("{UNSIGNED}: {}", String::from_utf8_lossy(&output.stderr).trim());
    }
    Ok(())
}
