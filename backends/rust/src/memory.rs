//! The memory of emitted code: its pieces, their sizes, and the two banks that they are spread over.

use syntone_compiler::constant::Type;
use syntone_compiler::graph::origin::Origin;
use syntone_compiler::ir::{KernelId, Program};

use super::text::{Text, literal, type_name};

/// The cells of a kernel, a line or a tape. A voice has one for each note.
pub struct Piece {
    /// By its place in [`Program::kernels`].
    pub kernel: usize,
    /// On a 32-bit processor.
    pub bytes: usize,
    /// `None` for cells.
    pub origin: Option<Origin>,
    /// Whether it is a line that `pcm16` would halve.
    pub is_wide_line: bool,
    pub(super) name: String,
    pub(super) ty: String,
    /// What gives it its first contents, after its place. The held keys outlast a restart.
    pub(super) restart: Option<String>,
}

/// Where the pieces lie. By default the patch holds them all itself.
#[derive(Default)]
pub struct Banks {
    /// Whether `Patch::new` takes the banks, so that the caller can say where each lies.
    pub are_borrowed: bool,
    /// The shared pieces in the second bank, by their index in [`pieces`].
    pub second_pieces: Vec<usize>,
    /// For each voice, how many of its notes are in the second bank.
    pub second_notes: Vec<usize>,
}

impl Banks {
    pub(super) fn of_piece(&self, piece: usize) -> &'static str {
        if self.second_pieces.contains(&piece) { "second" } else { "first" }
    }

    /// How many notes of a voice are in each bank.
    pub(super) fn notes(&self, program: &Program, voice: usize) -> [usize; 2] {
        let second = self.second_notes.get(voice).copied().unwrap_or(0);
        [program.voices[voice].settings.count - second, second]
    }
}

pub(super) fn kernel_name(kernel: usize) -> String {
    format!("{}_{}", if kernel.is_multiple_of(2) { "stage" } else { "voice" }, kernel / 2)
}

fn bytes(ty: Type) -> usize {
    if ty == Type::Bool { 1 } else { 4 }
}

/// Each kernel's cells and lines, and then the tapes.
pub fn pieces(program: &Program) -> Vec<Piece> {
    let mut pieces = Vec::new();
    for (index, (kernel, _)) in program.kernels().enumerate() {
        pieces.push(Piece {
            kernel: index,
            bytes: 4 + kernel.cells.iter().map(|cell| bytes(cell.initial.ty)).sum::<usize>().next_multiple_of(4),
            origin: None,
            is_wide_line: false,
            name: "cells".into(),
            ty: format!("Cells{index}"),
            restart: Some(format!(" = Cells{index}::START")),
        });
        for (number, line) in kernel.lines.iter().enumerate() {
            let is_narrow = line.is_narrow && line.ty == Type::Int;
            let (item, size) = if is_narrow { ("i16", 2) } else { (type_name(line.ty), bytes(line.ty)) };
            pieces.push(Piece {
                kernel: index,
                bytes: 8 + (size * line.length as usize).next_multiple_of(4),
                origin: Some(line.origin),
                is_wide_line: line.ty == Type::Float,
                name: format!("line_{number}"),
                ty: format!("Line<{item}, {}>", line.length),
                restart: Some(".clear()".into()),
            });
        }
    }
    let tapes = program.tapes.iter().enumerate().map(|(number, tape)| Piece {
        kernel: tape.voice.map_or(KernelId::stage(program.voices.len()), KernelId::voice).0,
        bytes: (bytes(tape.ty) * tape.length as usize).next_multiple_of(4),
        origin: Some(tape.origin),
        is_wide_line: false,
        name: format!("tape_{number}"),
        ty: format!("[{}; {}]", type_name(tape.ty), tape.length),
        restart: (program.feeds.held_keys != Some(number)).then(|| {
            tape.initial.map_or(".fill(Empty::EMPTY)".into(), |table| format!(".copy_from_slice(&TABLE_{table})"))
        }),
    });
    pieces.extend(tapes);
    pieces
}

impl Piece {
    pub fn is_shared(&self) -> bool {
        self.kernel.is_multiple_of(2)
    }

    /// Its name in its bank, if it is shared.
    pub(super) fn field(&self) -> String {
        format!("{}_{}", kernel_name(self.kernel), self.name)
    }
}

pub(super) fn declare(text: &mut Text, program: &Program, banks: &Banks) {
    let pieces = pieces(program);
    for voice in 0..program.voices.len() {
        put!(text, "memory! {{");
        put!(text, "Note{voice} {{");
        for piece in pieces.iter().filter(|piece| piece.kernel == KernelId::voice(voice).0) {
            put!(text, "{}: {},", piece.name, piece.ty);
        }
        text.each(&["}", "}", ""]);
    }
    for (bank, (field, name)) in [("first", "First"), ("second", "Second")].into_iter().enumerate() {
        put!(text, "memory! {{");
        put!(text, "{name} {{");
        for (index, piece) in pieces.iter().enumerate() {
            if piece.is_shared() && banks.of_piece(index) == field {
                put!(text, "{}: {},", piece.field(), piece.ty);
            }
        }
        for voice in 0..program.voices.len() {
            put!(text, "voice_{voice}: [Note{voice}; {}],", banks.notes(program, voice)[bank]);
        }
        text.each(&["}", "}", ""]);
    }
}

pub(super) fn tables(text: &mut Text, program: &Program) {
    for (index, table) in program.tables.iter().enumerate() {
        put!(text, "static TABLE_{index}: [{}; {}] = [", type_name(table.ty), table.words.len());
        let items: Vec<String> = table.items().map(literal).collect();
        for items in items.chunks(8) {
            put!(text, "{},", items.join(", "));
        }
        text.line("];");
    }
}
