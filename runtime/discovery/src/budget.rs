//! Whether a patch fits the board, worked out before anything is built.

use std::cmp::Reverse;
use std::fmt;
use std::sync::Arc;

use syntone_compiler::Compilation;
use syntone_compiler::diagnostic::{Code, Diagnostic, count};
use syntone_compiler::ir::Program;
use syntone_compiler::source::Sources;
use syntone_core::mixer::Mixer;
use syntone_core::player::Row;
use syntone_rust::{Banks, Piece, SteadyCost, pieces, sets_of_rows};

use crate::wiring::{hears_midi, params_from};
use crate::{BOARD, cycles};

/// The estimate leaves out the flash memory's wait states. A loop that outgrows the 1 KiB cache waits 6 cycles for each
/// 16 bytes, which hold 4 float instructions. So it may run at two thirds of its speed.
const SAFE_LOAD: f64 = 0.65;
/// The estimate of flash may be too high by this, and by a quarter of the kernels. So near the limit, the linker decides.
const FLASH_DOUBT: usize = 32 << 10;
/// The estimate of SRAM may be this much too low.
const SRAM_DOUBT: usize = 512;

/// What a patch gets only if it leaves room, so that these never stop one from fitting.
#[derive(Clone, Copy, Default)]
pub struct Extras {
    pub has_usb: bool,
    pub has_decimator_in_ram: bool,
}

pub struct Budget {
    pub banks: Banks,
    pub extras: Extras,
    /// Whether the patch hears MIDI, and has no room for USB.
    pub lacks_usb: bool,
    pub stack: usize,
    pub sram: usize,
    pub ccm: usize,
    pub flash: usize,
    /// For each frame. A patch that does not fit is not run.
    pub cycles: Option<u64>,
    pub notes: usize,
    pub diagnostics: Vec<Diagnostic>,
}

/// The size of the emitted `Patch` without its banks, on a 32-bit processor.
pub(crate) fn engine_bytes(program: &Program) -> usize {
    let conductor = 176 + 16 * 38;
    let control = 52;
    let voice_itself = 152;
    let note = 64;
    let voices = program.voices.iter().enumerate().map(|(index, voice)| {
        let samples = Mixer::new(&voice.settings, program.sample_rate).samples();
        let rows = voice.rows * sets_of_rows(program, index);
        voice_itself + note * voice.settings.count + 4 * samples + rows * size_of::<Row>()
    });
    let transport = if program.feeds.has_transport() { 144 } else { 0 };
    let held_keys = if program.feeds.has_held_keys() { 392 } else { 0 };
    conductor
        + transport
        + held_keys
        + control * program.controls.len()
        + (program.buffers.count + SteadyCost::of(program).spare_rows) * size_of::<Row>()
        + voices.sum::<usize>()
}

fn copies(program: &Program, piece: &Piece) -> usize {
    if piece.is_shared() { 1 } else { program.voices[piece.kernel / 2].settings.count }
}

pub(crate) fn state_bytes(program: &Program) -> usize {
    pieces(program).iter().map(|piece| piece.bytes * copies(program, piece)).sum()
}

/// Room for the handlers, for a block of each channel, and for every value of the largest kernel.
pub(crate) fn stack_bytes(program: &Program) -> usize {
    let largest = program.kernels().map(|(kernel, _)| kernel.registers).max().unwrap_or(0);
    (4096 + (program.buffers.inputs + program.buffers.outputs) * size_of::<Row>() + 4 * largest).next_multiple_of(8)
}

/// Fills CCM with the largest things that fit, since DMA never holds the processor up there. Gives the bytes moved.
fn spread(program: &Program, pieces: &[Piece], room: usize) -> (Banks, usize) {
    #[derive(Clone)]
    enum Item {
        Piece(usize),
        NoteOfVoice(usize),
    }
    let mut banks = Banks { are_borrowed: true, second_notes: vec![0; program.voices.len()], ..Banks::default() };
    let shared = pieces.iter().enumerate().filter(|(_, piece)| piece.is_shared());
    let mut items: Vec<(usize, Item)> = shared.map(|(index, piece)| (piece.bytes, Item::Piece(index))).collect();
    for (index, voice) in program.voices.iter().enumerate() {
        let bytes = pieces.iter().filter(|piece| piece.kernel == 2 * index + 1).map(|piece| piece.bytes).sum();
        items.extend(std::iter::repeat_n((bytes, Item::NoteOfVoice(index)), voice.settings.count));
    }
    items.sort_by_key(|&(bytes, _)| Reverse(bytes));
    let mut moved = 0;
    for (bytes, item) in items {
        if moved + bytes <= room {
            moved += bytes;
            match item {
                Item::Piece(piece) => banks.second_pieces.push(piece),
                Item::NoteOfVoice(voice) => banks.second_notes[voice] += 1,
            }
        }
    }
    (banks, moved)
}

#[derive(Default)]
struct Drivers {
    sram: usize,
    flash: usize,
    /// For each frame.
    cycles: u64,
}

/// With the driver's cycles when a host sends all that it may. What the patch does with each message is not counted.
const USB: Drivers = Drivers { sram: 1_930, flash: 20_000, cycles: 200 };
const DECIMATOR_TABLE: usize = 10 << 10;
/// 40 reads that each wait 5 cycles.
const DECIMATOR_WAITS: u64 = 200;

/// What the drivers that a patch needs take, all together.
fn drivers(program: &Program) -> Drivers {
    let has_tilt = BOARD.axes().iter().any(|source| !params_from(program, source).is_empty());
    let each = [
        (true, Drivers { sram: 964, flash: 15_500, cycles: 70 }),
        (program.buffers.inputs > 0, Drivers { sram: 2_048, flash: 13_000, cycles: 480 }),
        (has_tilt, Drivers { sram: 0, flash: 3_000, cycles: 20 }),
        (hears_midi(program), Drivers { sram: 264, flash: 8_500, cycles: 5 }),
        (program.feeds.has_transport(), Drivers { sram: 0, flash: 12_000, cycles: 5 }),
        (program.feeds.beats.is_some(), Drivers { sram: 0, flash: 500, cycles: 90 }),
        (program.feeds.has_held_keys(), Drivers { sram: 0, flash: 12_000, cycles: 0 }),
        (!program.voices.is_empty(), Drivers { sram: 0, flash: 7_000 + 4_000 * program.voices.len(), cycles: 0 }),
        (!program.controls.is_empty(), Drivers { sram: 0, flash: 2_500, cycles: 0 }),
    ];
    let mut all = Drivers::default();
    for (_, driver) in each.into_iter().filter(|&(is_needed, _)| is_needed) {
        all.sram += driver.sram;
        all.flash += driver.flash;
        all.cycles += driver.cycles;
    }
    all
}

pub fn kibibytes(bytes: usize) -> String {
    format!("{:.1} KiB", bytes as f64 / 1024.0)
}

impl Budget {
    /// `tune` is its size in bytes.
    pub fn new(program: &Arc<Program>, sources: &Sources, tune: usize) -> Self {
        let pieces = pieces(program);
        let stack = stack_bytes(program);
        let mut drivers = drivers(program);
        let (banks, moved) = spread(program, &pieces, BOARD.ccm.saturating_sub(stack));
        let operations: usize = program.kernels().map(|(kernel, _)| kernel.size()).sum();
        let code = 13 * operations + 4 * SteadyCost::of(program).instructions;
        let tables: usize = program.tables.iter().map(|table| 4 * table.words.len()).sum();
        let mut budget = Self {
            banks,
            extras: Extras::default(),
            lacks_usb: false,
            stack,
            sram: drivers.sram + engine_bytes(program) + state_bytes(program) - moved,
            ccm: stack + moved,
            flash: drivers.flash + engine_bytes(program) + code + tables + tune,
            cycles: None,
            notes: program.voices.iter().map(|voice| voice.settings.count).sum(),
            diagnostics: Vec::new(),
        };
        drivers.cycles += budget.add_extras(program);
        let at_process = |code: Code, message: String| {
            program.origins.diagnostic(code, program.stages[program.voices.len()].origin, sources, message)
        };
        if budget.sram > BOARD.sram || budget.ccm > BOARD.ccm {
            budget.diagnostics.push(budget.too_much_state(program, sources, &pieces));
        }
        if budget.flash > BOARD.flash + FLASH_DOUBT + code / 4 {
            let message = format!(
                "this patch needs about {} of flash, and the board has {} KiB",
                kibibytes(budget.flash),
                BOARD.flash >> 10
            );
            let help = format!(
                "samples and constant lists take {}, and the tune {}; shorten them",
                kibibytes(tables),
                kibibytes(tune)
            );
            budget.diagnostics.push(at_process(Code::TooLarge, message).help(help));
        }
        if budget.diagnostics.is_empty() {
            budget.cycles = cycles::per_frame(program).map(|cycles| drivers.cycles + cycles);
        }
        if let Some(load) = budget.load().filter(|&load| load > SAFE_LOAD) {
            let message =
                format!("this patch is likely too slow for the board, at a load of about {:.0}%", 100.0 * load);
            let cures = [
                (budget.notes > 1, "lower a voice's `count`"),
                (
                    program.kernels().any(|(kernel, _)| !kernel.solvers.is_empty()),
                    "give an `ode` fewer steps or a cheaper method",
                ),
                (true, "use fewer oscillators, filters or taps, and less oversampling"),
            ];
            let help = cures.iter().filter(|cure| cure.0).map(|cure| cure.1).collect::<Vec<_>>().join(", or ");
            budget.diagnostics.push(at_process(Code::TooSlow, message).help(help));
        }
        budget
    }

    /// Gives the cycles that come of the choice.
    fn add_extras(&mut self, program: &Program) -> u64 {
        let mut cycles = 0;
        if hears_midi(program) {
            self.extras.has_usb =
                self.sram + USB.sram + SRAM_DOUBT <= BOARD.sram && self.flash + USB.flash <= BOARD.flash;
            self.lacks_usb = !self.extras.has_usb;
        }
        if self.extras.has_usb {
            self.sram += USB.sram;
            self.flash += USB.flash;
            cycles += USB.cycles;
        }
        if program.buffers.inputs > 0 {
            self.extras.has_decimator_in_ram = self.sram + DECIMATOR_TABLE + SRAM_DOUBT <= BOARD.sram;
            if self.extras.has_decimator_in_ram {
                self.sram += DECIMATOR_TABLE;
            } else {
                cycles += DECIMATOR_WAITS;
            }
        }
        cycles
    }

    /// Takes a compilation's program, if it has one, and adds to its diagnostics.
    pub fn add_to(compilation: &mut Compilation) -> Option<Self> {
        let budget = Self::new(&Arc::new(compilation.program.take()?), &compilation.sources, 0);
        compilation.diagnostics.extend_from_slice(&budget.diagnostics);
        Some(budget)
    }

    fn load(&self) -> Option<f64> {
        self.cycles.map(|cycles| cycles as f64 / BOARD.cycles_per_frame as f64)
    }

    fn too_much_state(&self, program: &Program, sources: &Sources, pieces: &[Piece]) -> Diagnostic {
        // All that one place in the user's text makes counts as one.
        let mut places = std::collections::BTreeMap::new();
        for piece in pieces {
            let Some(origin) = piece.origin else { continue };
            let span = program.origins.in_user_code(origin, sources).0.span;
            let (bytes, notes) = places.entry(span).or_insert((0, copies(program, piece)));
            *bytes += piece.bytes * *notes;
        }
        let mut places: Vec<_> = places.into_iter().collect();
        places.sort_by_key(|&(_, (bytes, _))| Reverse(bytes));
        let total = self.sram + self.ccm;
        let message = if total > BOARD.ram() {
            format!("this patch needs {} of RAM, and the board has {} KiB", kibibytes(total), BOARD.ram() >> 10)
        } else {
            format!(
                "this patch does not fit the board's RAM, which comes in two parts of {} KiB and {} KiB",
                BOARD.sram >> 10,
                BOARD.ccm >> 10
            )
        };
        let mut notes = places.into_iter().take(4).map(|(span, (bytes, notes))| match notes {
            1 => (span, format!("this takes {}", kibibytes(bytes))),
            _ => (span, format!("this takes {} in {notes} notes", kibibytes(bytes))),
        });
        let (span, label) = notes.next().unwrap_or((program.stages[0].origin.span, "here".into()));
        let mut help = Vec::new();
        if program.kernels().any(|(kernel, _)| !kernel.lines.is_empty()) {
            help.push("shorten a delay, or give one that moves a smaller `max`");
        }
        if pieces.iter().any(|piece| piece.is_wide_line) {
            help.push("halve a line with `delay(pcm16(x), t)`, and an echo with `y = pcm16(x + 0.5 * delay(y, t));`");
        }
        if program.own_tapes().next().is_some() {
            help.push("shorten a list state");
        }
        if self.notes > 1 {
            help.push("lower a voice's `count`");
        }
        let diagnostic = Diagnostic::new(Code::TooLarge, span, message).label(label).help(help.join("\nor "));
        notes.fold(diagnostic, |diagnostic, (span, note)| diagnostic.related(span, note))
    }
}

impl fmt::Display for Budget {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [all, sram, ccm, stack] = [self.sram + self.ccm, self.sram, self.ccm, self.stack].map(kibibytes);
        writeln!(
            formatter,
            "  RAM    {all} of {} KiB: {sram} of SRAM, and {ccm} of CCM with a stack of {stack}",
            BOARD.ram() >> 10
        )?;
        write!(formatter, "  Flash  about {} of {} KiB", kibibytes(self.flash), BOARD.flash >> 10)?;
        let Some((cycles, load)) = self.cycles.zip(self.load()) else { return Ok(()) };
        if self.lacks_usb {
            write!(formatter, "\n  USB    off, since the patch leaves no room for it; MIDI on PA3 still works")?;
        }
        let notes = if self.notes > 0 { format!(", with {} at C5", count(self.notes, "note")) } else { String::new() };
        writeln!(
            formatter,
            "\n  CPU    about {:.0}%: {cycles} of {} cycles a frame{notes}",
            100.0 * load,
            BOARD.cycles_per_frame
        )?;
        write!(formatter, "         from a trial run that adds up each operation's Cortex-M4 cycles, and the drivers'")
    }
}
