//! Runs a program in QEMU, and adds up what its log says was executed.

use std::collections::{BTreeMap, HashMap};
use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::{Command, Stdio};

use crate::timing::{Class, Instruction, REFILL};

/// Instructions that QEMU translated together. Only the last can jump.
#[derive(Default)]
struct Piece {
    function: String,
    instructions: Vec<Instruction>,
    runs: u64,
    jumps: u64,
    /// How often each piece has run straight on into this one, with no jump.
    entries: HashMap<usize, u64>,
}

/// One instruction, with its totals over the run.
pub struct Line<'a> {
    pub function: &'a str,
    pub instruction: &'a Instruction,
    pub runs: u64,
    pub cycles: u64,
}

/// All that ran in `play`.
pub struct Trace(Vec<Piece>);

/// Reads a line such as `0x08000120:  ee30 0a20  vadd.f32 s0, s0, s1`.
fn instruction(line: &str) -> Option<Instruction> {
    let (address, rest) = line.strip_prefix("0x")?.split_once(':')?;
    let mut words = rest.split_whitespace();
    let is_wide = u16::from_str_radix(words.next()?, 16).ok()? >= 0xe800;
    Some(Instruction {
        address: u32::from_str_radix(address, 16).ok()?,
        bytes: if is_wide { 4 } else { 2 },
        mnemonic: words.nth(usize::from(is_wide))?.into(),
        operands: words.collect::<Vec<_>>().join(" "),
    })
}

impl Trace {
    /// Runs `program.elf` in a folder.
    pub fn record(folder: &Path) -> Self {
        let mut command = Command::new("qemu-system-arm");
        command.args(["-M", "netduinoplus2", "-display", "none", "-monitor", "none", "-serial", "none"]);
        command.args(["-semihosting-config", "enable=on,target=native", "-kernel", "program.elf"]);
        command.args(["-d", "in_asm,exec,nochain", "-D", "/dev/stdout"]);
        let mut qemu = command.current_dir(folder).stdin(Stdio::null()).stdout(Stdio::piped()).spawn().unwrap();
        let trace = Self::read(BufReader::new(qemu.stdout.take().unwrap()));
        assert!(qemu.wait().unwrap().success(), "{command:?} failed");
        trace
    }

    fn read(log: impl BufRead) -> Self {
        let mut pieces: Vec<Piece> = Vec::new();
        let mut by_host_address = HashMap::new();
        let mut is_new = false;
        let mut has_begun = false;
        let mut previous: Option<usize> = None;
        for line in log.lines().map(Result::unwrap) {
            if let Some(function) = line.strip_prefix("IN:") {
                pieces.push(Piece { function: function.trim().into(), ..Piece::default() });
                is_new = true;
            } else if line.starts_with("0x") {
                let instruction = instruction(&line).filter(|instruction| !instruction.mnemonic.starts_with('.'));
                pieces.last_mut().unwrap().instructions.push(instruction.expect(&line));
            } else if let Some(rest) = line.strip_prefix("Trace 0: ") {
                let host_address = rest.split(' ').next().unwrap();
                if std::mem::take(&mut is_new) {
                    by_host_address.insert(host_address.to_owned(), pieces.len() - 1);
                }
                let index = by_host_address[host_address];
                let start = pieces[index].instructions.first().expect("this QEMU has no disassembler").address;
                if let Some(previous) = previous {
                    if pieces[previous].instructions.last().is_some_and(|last| last.address + last.bytes == start) {
                        *pieces[index].entries.entry(previous).or_default() += 1;
                    } else {
                        pieces[previous].jumps += 1;
                    }
                }
                let is_driver = pieces[index].function == "driver";
                has_begun |= is_driver;
                previous = (has_begun && !is_driver).then_some(index);
                pieces[index].runs += u64::from(previous.is_some());
            }
        }
        Self(pieces)
    }

    /// In the order of their addresses.
    pub fn lines(&self) -> impl Iterator<Item = Line<'_>> {
        let mut lines = BTreeMap::new();
        for piece in self.0.iter().filter(|piece| piece.runs > 0) {
            for (index, instruction) in piece.instructions.iter().enumerate() {
                let empty = Line { function: &piece.function, instruction, runs: 0, cycles: 0 };
                let line = lines.entry(instruction.address).or_insert(empty);
                line.runs += piece.runs;
                line.cycles += self.cycles(piece, index);
            }
        }
        lines.into_values()
    }

    fn cycles(&self, piece: &Piece, index: usize) -> u64 {
        let instruction = &piece.instructions[index];
        let refills = if index + 1 == piece.instructions.len() { REFILL * piece.jumps } else { 0 };
        if index > 0 {
            return refills + piece.runs * instruction.cycles(Some(&piece.instructions[index - 1]));
        }
        let after = |(&other, runs): (&usize, &u64)| runs * instruction.cycles(self.0[other].instructions.last());
        let landings = piece.runs - piece.entries.values().sum::<u64>();
        refills + landings * instruction.cycles(None) + piece.entries.iter().map(after).sum::<u64>()
    }

    pub fn instructions(&self) -> u64 {
        self.lines().map(|line| line.runs).sum()
    }

    pub fn total(&self) -> u64 {
        self.lines().map(|line| line.cycles).sum()
    }

    pub fn total_of(&self, class: Class) -> u64 {
        self.lines().filter(|line| line.instruction.class() == class).map(|line| line.cycles).sum()
    }
}
