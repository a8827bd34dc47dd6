//! `syntone package-files`, which `scripts/package` runs.

use std::path::PathBuf;

use anyhow::Result;
use clap_complete::Shell;

#[derive(clap::Args)]
pub struct Arguments {
    /// The package's `usr/share`
    share: PathBuf,
}

pub fn run(arguments: &Arguments, mut command: clap::Command) -> Result<()> {
    let folder = |name: &str| std::fs::create_dir_all(arguments.share.join(name)).map(|()| arguments.share.join(name));
    let manual = command.clone().after_help("The manual and the examples are in /usr/share/doc/syntone.");
    clap_mangen::generate_to(manual, folder("man/man1")?)?;
    let shells = [
        (Shell::Bash, "bash-completion/completions"),
        (Shell::Fish, "fish/vendor_completions.d"),
        (Shell::Zsh, "zsh/vendor-completions"),
    ];
    for (shell, name) in shells {
        clap_complete::generate_to(shell, &mut command, "syntone", folder(name)?)?;
    }
    Ok(())
}
