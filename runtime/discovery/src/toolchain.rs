//! Finds a Rust that can build for the Cortex-M4, and runs it.

use std::env;
use std::fs::File;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::SystemTime;

use anyhow::{Context, Result, bail};

use crate::project::GENERATED;

const TARGET: &str = "thumbv7em-none-eabihf";
const DEBIAN_LINKER: &str = "arm-none-eabi-ld";
/// Every project has these flags, so that all share one build of `core` and of the HAL.
pub(crate) const CARGO_CONFIG: &str = include_str!("../firmware/user/config.toml.in");

/// A program on the `PATH`, or where rustup puts its own.
pub fn find(name: &str) -> Option<PathBuf> {
    let path = env::var_os("PATH").unwrap_or_default();
    let file = format!("{name}{}", env::consts::EXE_SUFFIX);
    let rustup = env::home_dir().map(|home| home.join(".cargo/bin"));
    env::split_paths(&path).chain(rustup).map(|folder| folder.join(&file)).find(|program| program.is_file())
}

fn printed_path(rustc: &Path, arguments: &[&str]) -> Option<PathBuf> {
    let output = Command::new(rustc).arg("--print").args(arguments).output().ok()?;
    output.status.success().then(|| String::from_utf8_lossy(&output.stdout).trim().into())
}

/// Where builds are kept from one run to the next.
pub fn cache() -> Result<PathBuf> {
    let named = |name: &str| env::var_os(name).filter(|value| !value.is_empty()).map(PathBuf::from);
    let general = || named("XDG_CACHE_HOME").or_else(|| Some(env::home_dir()?.join(".cache")));
    let cache = named("SYNTONE_CACHE").or_else(|| Some(general()?.join("syntone")));
    Ok(std::path::absolute(cache.context("there is no home folder to build in; name a folder in SYNTONE_CACHE")?)?)
}

pub enum Toolchain {
    /// With the target installed, as rustup does it.
    WithTarget(PathBuf),
    /// Debian's, which builds `core` from its source.
    Debian,
}

impl Toolchain {
    pub fn find() -> Result<Self> {
        let has_target = |rustc: &Path| {
            printed_path(rustc, &["target-libdir", "--target", TARGET]).is_some_and(|folder| folder.is_dir())
        };
        if let Some(cargo) = find("cargo")
            && find("rustc").is_some_and(|rustc| has_target(&rustc))
        {
            return Ok(Self::WithTarget(cargo));
        }
        let has_source = printed_path("/usr/bin/rustc".as_ref(), &["sysroot"])
            .is_some_and(|root| root.join("lib/rustlib/src/rust/library/core").is_dir());
        if has_source && Path::new("/usr/bin/cargo").is_file() && find(DEBIAN_LINKER).is_some() {
            return Ok(Self::Debian);
        }
        let rustup = if find("rustup").is_some() { "" } else { "install rustup from https://rustup.rs, and then " };
        bail!(
            "there is no Rust for the board's processor; {rustup}run\n\n    rustup target add {TARGET}\n\n\
             or on Debian 12\n\n    sudo apt install rustc-web cargo-web rust-web-src binutils-arm-none-eabi"
        )
    }

    /// Builds the project in a folder, whose binary is `firmware`, and gives the ELF file.
    pub fn build(&self, project: &Path, shows_progress: bool) -> Result<Vec<u8>> {
        self.build_with(project, shows_progress, &[])
    }

    /// The flags are for the last crate alone, so the libraries are not built again.
    pub fn build_with(&self, project: &Path, shows_progress: bool, rustc_flags: &[&str]) -> Result<Vec<u8>> {
        let (mut command, name) = match self {
            Self::WithTarget(cargo) => (Command::new(cargo), "target"),
            Self::Debian => (Command::new("/usr/bin/cargo"), "debian-target"),
        };
        let target = cache()?.join(name);
        command.arg(if rustc_flags.is_empty() { "build" } else { "rustc" });
        command.args(["--release", "--target", TARGET, "--target-dir"]).arg(&target).current_dir(project);
        if let Self::Debian = self {
            command.arg("-Zbuild-std=core").envs([("RUSTC", "/usr/bin/rustc"), ("RUSTC_BOOTSTRAP", "1")]);
            command.env("CARGO_TARGET_THUMBV7EM_NONE_EABIHF_LINKER", DEBIAN_LINKER);
        }
        if !rustc_flags.is_empty() {
            command.arg("--").args(rustc_flags);
        }
        // Either would take the place of the project's flags.
        command.env_remove("RUSTFLAGS").env_remove("CARGO_ENCODED_RUSTFLAGS");

        // Cargo cannot tell the projects apart, so they take turns, and each is made to look newer than the last.
        let lock = std::fs::create_dir_all(&target).and_then(|()| File::create(target.join("lock")));
        let lock =
            lock.with_context(|| format!("cannot build in {}; name a folder in SYNTONE_CACHE", target.display()))?;
        lock.lock()?;
        let roots = [project.join("src/main.rs"), project.join(GENERATED).join("src/lib.rs")];
        for root in roots.iter().filter(|root| root.exists()) {
            File::options().append(true).open(root)?.set_modified(SystemTime::now())?;
        }
        if shows_progress {
            command.stderr(Stdio::inherit());
        }
        run(&mut command)?;
        Ok(std::fs::read(target.join(TARGET).join("release/firmware"))?)
    }
}

/// Fails with what the program printed.
pub(crate) fn run(command: &mut Command) -> Result<()> {
    let name = Path::new(command.get_program()).file_name().unwrap_or_default().to_string_lossy().into_owned();
    let output = command.stdin(Stdio::null()).output().with_context(|| format!("cannot run {name}"))?;
    if !output.status.success() {
        bail!("{name} failed\n{}", String::from_utf8_lossy(&output.stderr).trim_end());
    }
    Ok(())
}
