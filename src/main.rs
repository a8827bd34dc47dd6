//! The `syntone` command.

mod commands;
mod console;
mod interrupt;
mod options;
mod plot;

use std::process::ExitCode;

use clap::Parser;

/// A small language for synthesizers and effects.
#[derive(Parser)]
#[command(name = "syntone", version, max_term_width = 100)]
enum Command {
    /// Render a patch to a WAV file, as fast as possible
    Render(commands::render::Arguments),
    /// Report every error and warning in patches or libraries
    Check(commands::check::Arguments),
}

fn main() -> ExitCode {
    let result = match Command::parse() {
        Command::Render(arguments) => commands::render::run(&arguments),
        Command::Check(arguments) => commands::check::run(&arguments),
    };
    result.map_or_else(|error| console::fail(&error), |()| ExitCode::SUCCESS)
}
