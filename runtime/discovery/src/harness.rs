//! Builds emitted patches into a program, and plays them through a pipe. `harness/serve.rs` is the other end.

use std::io::{BufReader, Read, Write};
use std::path::Path;
use std::process::{Child, ChildStdin, ChildStdout, Command, Stdio};

use anyhow::{Context, Result, ensure};
use syntone_compiler::backend::Backend;
use syntone_compiler::ir::Program;
use syntone_files::score::Score;
use syntone_runtime::internal::PatchInternals;
use syntone_runtime::{Event, Patch};
use syntone_rust::{Banks, Rust};
use tempfile::TempDir;

use crate::BOARD;
use crate::budget::{self, kibibytes};
use crate::toolchain::{self, CARGO_CONFIG, Toolchain};

#[path = "../harness/protocol.rs"]
mod protocol;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Target {
    Host,
    CortexM4,
}

/// The RAM that a patch needs in QEMU, which has the board's 192 KiB in one piece.
fn emulated_bytes(program: &Program) -> usize {
    budget::state_bytes(program) + 2 * budget::engine_bytes(program) + budget::stack_bytes(program)
}

pub fn fits_in_qemu(program: &Program) -> bool {
    emulated_bytes(program) <= BOARD.ram()
}

fn source(programs: &[&Program], target: Target) -> Result<String, String> {
    let mut text = String::from(match target {
        Target::Host => include_str!("../harness/host.rs"),
        Target::CortexM4 => include_str!("../harness/cortex_m4.rs"),
    });
    for (name, code) in
        [("protocol", include_str!("../harness/protocol.rs")), ("serve", include_str!("../harness/serve.rs"))]
    {
        text += &format!("mod {name} {{\n{code}}}\n");
    }
    let banks = Banks { are_borrowed: true, ..Banks::default() };
    let mut entries = String::new();
    for (index, program) in programs.iter().enumerate() {
        let module = Rust { title: "a patch", banks: &banks, has_engine: false }.generate(program.verify()?)?;
        text += &format!("mod patch_{index} {{\nuse crate::engine;\n{module}}}\n");
        entries += &format!("|pipe| pipe.serve(&mut patch_{index}::Patch::new(zeroed(), zeroed()).player),\n");
    }
    Ok(text + &format!("const PATCHES: &[fn(&mut serve::Pipe)] = &[\n{entries}];\n") + &syntone_rust::engine())
}

pub struct Harness {
    child: Child,
    requests: ChildStdin,
    replies: BufReader<ChildStdout>,
    _folder: TempDir,
}

impl Harness {
    pub fn start(patches: &[&Patch], target: Target) -> Result<Self> {
        let programs: &[&Program] = &patches.iter().map(|patch| &**patch.program()).collect::<Vec<_>>();
        let folder = tempfile::tempdir().context("cannot make a folder to build in")?;
        std::fs::create_dir(folder.path().join("src"))?;
        std::fs::write(folder.path().join("src/main.rs"), source(programs, target).map_err(anyhow::Error::msg)?)?;
        let mut command = match target {
            Target::Host => build_for_host(folder.path())?,
            Target::CortexM4 => build_for_qemu(folder.path(), programs)?,
        };
        let mut child = command.current_dir(folder.path()).stdin(Stdio::piped()).stdout(Stdio::piped()).spawn()?;
        let (requests, replies) = child.stdin.take().zip(child.stdout.take()).context("there is no pipe")?;
        Ok(Self { child, requests, replies: BufReader::new(replies), _folder: folder })
    }

    /// Starts one of the patches afresh.
    pub fn open<'a>(&'a mut self, index: usize, patch: &'a Patch) -> Playing<'a> {
        let request = vec![protocol::OPEN, index as u32, 0];
        Playing { harness: self, patch, request, position: 0, sounding_notes: 0, faults: 0, instructions: 0 }
    }
}

fn build_for_host(folder: &Path) -> Result<Command> {
    let rustc = toolchain::find("rustc").context("this back end needs Rust; install it from https://rustup.rs")?;
    let flags =
        ["--edition=2021", "-Copt-level=2", "-Coverflow-checks", "-Cpanic=abort", "src/main.rs", "-o", "harness"];
    toolchain::run(Command::new(rustc).args(flags).current_dir(folder))?;
    Ok(Command::new(folder.join("harness")))
}

fn build_for_qemu(folder: &Path, programs: &[&Program]) -> Result<Command> {
    for program in programs {
        let needed = kibibytes(emulated_bytes(program));
        ensure!(
            fits_in_qemu(program),
            "the patch needs {needed} of RAM, and the emulated processor has {} KiB; `syntone check --board discovery` shows where it goes",
            BOARD.ram() >> 10
        );
    }
    let qemu = toolchain::find("qemu-system-arm")
        .context("this back end needs QEMU; install it, as with\n\n    sudo apt install qemu-system-arm")?;
    std::fs::create_dir(folder.join(".cargo"))?;
    let files = [
        ("Cargo.toml", include_str!("../harness/Cargo.toml.in")),
        ("link.x", include_str!("../harness/link.x")),
        (".cargo/config.toml", CARGO_CONFIG),
    ];
    files.iter().try_for_each(|(name, text)| std::fs::write(folder.join(name), text))?;
    std::fs::write(folder.join("harness.elf"), Toolchain::find()?.build(folder, false)?)?;
    let mut command = Command::new(qemu);
    command.args(["-M", "netduinoplus2", "-display", "none", "-monitor", "none", "-serial", "none"]);
    command.args(["-semihosting-config", "enable=on,target=native", "-icount", "shift=0", "-kernel", "harness.elf"]);
    Ok(command)
}

impl Drop for Harness {
    fn drop(&mut self) {
        _ = self.child.kill();
        _ = self.child.wait();
    }
}

pub struct Playing<'a> {
    harness: &'a mut Harness,
    patch: &'a Patch,
    request: Vec<u32>,
    pub position: u64,
    pub sounding_notes: u32,
    /// How often a NaN or an infinity has made a note stop or the shared state restart.
    pub faults: u64,
    /// Counted in QEMU alone.
    pub instructions: u64,
}

impl Playing<'_> {
    fn send(&mut self, event: Event) {
        let index = |control: usize| self.patch.program_control(control) as u32;
        let with_double = |request: u32, value: f64| [request, value.to_bits() as u32, (value.to_bits() >> 32) as u32];
        self.request.extend(match event {
            Event::Glide { control, value } => [protocol::GLIDE, index(control), value.to_bits()],
            Event::Jump { control, value } => [protocol::JUMP, index(control), value.to_bits()],
            Event::Midi([status, first, second]) => [protocol::MIDI, u32::from_le_bytes([status, first, second, 0]), 0],
            Event::Tempo(tempo) => with_double(protocol::TEMPO, tempo),
            Event::Position(beats) => with_double(protocol::POSITION, beats),
            Event::Playing(runs) => [protocol::PLAYING, runs.into(), 0],
            _ => return,
        });
    }

    /// Gives frames that hold the outputs and then the signals of the probes. Input that is missing counts as silence.
    pub fn play(&mut self, score: &mut Score<Event>, input: &[f32], frames: usize) -> Result<Vec<f32>> {
        let end = self.position + frames as u64;
        let mut input = input.iter().copied().chain(std::iter::repeat(0.0));
        while self.position < end {
            while let Some(event) = score.take_due(self.position) {
                self.send(event);
            }
            let length = score.next_frame().unwrap_or(end).min(end) - self.position;
            self.request.extend([protocol::PLAY, length as u32, 0]);
            self.request.extend(input.by_ref().take(length as usize * self.patch.inputs()).map(f32::to_bits));
            self.position += length;
        }
        self.request.extend([protocol::REPORT, 0, 0]);
        let width = self.patch.outputs() + self.patch.probes().iter().map(|probe| probe.signals).sum::<usize>();
        let mut words = self.exchange(frames * width + 4).context("the emitted code stopped")?;
        if let [notes, faults, low, high] = words.split_off(frames * width)[..] {
            self.sounding_notes = notes;
            self.instructions = u64::from(high) << 32 | u64::from(low);
            self.faults += u64::from(faults);
        }
        Ok(words.into_iter().map(f32::from_bits).collect())
    }

    /// Writes and reads at once, since either pipe may fill.
    fn exchange(&mut self, words: usize) -> std::io::Result<Vec<u32>> {
        let request: Vec<u8> = self.request.drain(..).flat_map(u32::to_le_bytes).collect();
        let Harness { requests, replies, .. } = &mut *self.harness;
        let mut reply = vec![0; 4 * words];
        std::thread::scope(|scope| {
            scope.spawn(|| requests.write_all(&request));
            replies.read_exact(&mut reply)
        })?;
        Ok(reply.as_chunks().0.iter().map(|&bytes| u32::from_le_bytes(bytes)).collect())
    }
}
