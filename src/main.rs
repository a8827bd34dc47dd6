//! The `syntone` command.

mod commands;
mod console;
mod diagram;
mod explain;
mod interrupt;
mod manual;
mod options;
mod output_paths;
mod plot;
mod screen;

use std::process::ExitCode;

use clap::{CommandFactory, Parser};

use self::commands::{check, devices, doc, emit, firmware, fmt, graph, lsp, new, package_files, play, plugin, render};

/// A small language for synthesizers and effects.
#[derive(Parser)]
#[command(
    name = "syntone",
    version,
    max_term_width = 100,
    after_help = "To begin: syntone new first.syn && syntone play first.syn"
)]
enum Command {
    /// Play a patch live, and reload it each time that it is saved
    Play(play::Arguments),
    /// Render a patch to a WAV file, as fast as possible
    Render(render::Arguments),
    /// Report every error and warning in patches or libraries
    Check(check::Arguments),
    /// Make a patch a CLAP and VST3 plug-in of its own
    Plugin(plugin::Arguments),
    /// Write a patch as a no_std Rust module
    Emit(emit::Arguments),
    /// Build firmware for the STM32F4-Discovery. With --midi or --notes it plays a tune by itself
    Firmware(firmware::Arguments),
    /// Run the language server on standard input and output
    Lsp {
        /// Some editors pass this
        #[arg(long, hide = true)]
        stdio: bool,
    },
    /// Format patches in place
    Fmt(fmt::Arguments),
    /// List the library, or explain a function or an error code
    Doc(doc::Arguments),
    /// Draw a patch as a block diagram
    Graph(graph::Arguments),
    /// List audio devices and MIDI ports
    Devices,
    /// Write a starter patch
    New(new::Arguments),
    /// Write the manual pages and the shell completions, for a package
    #[command(hide = true)]
    PackageFiles(package_files::Arguments),
}

fn main() -> ExitCode {
    interrupt::survive_full_disk();
    let result = match Command::parse() {
        Command::Play(arguments) => play::run(&arguments),
        Command::Render(arguments) => render::run(&arguments),
        Command::Check(arguments) => check::run(&arguments),
        Command::Plugin(arguments) => plugin::run(&arguments),
        Command::Emit(arguments) => emit::run(&arguments),
        Command::Firmware(arguments) => firmware::run(&arguments),
        Command::Lsp { .. } => lsp::run(),
        Command::Fmt(arguments) => fmt::run(&arguments),
        Command::Doc(arguments) => doc::run(&arguments),
        Command::Graph(arguments) => graph::run(&arguments),
        Command::Devices => devices::run(),
        Command::New(arguments) => new::run(&arguments),
        Command::PackageFiles(arguments) => package_files::run(&arguments, Command::command()),
    };
    result.map_or_else(|error| console::fail(&error), |()| ExitCode::SUCCESS)
}
