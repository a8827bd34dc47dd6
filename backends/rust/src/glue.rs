//! What ties a patch's kernels to the engine: its settings, and the choice of a kernel by number.

use syntone_compiler::graph::NoteInput;
use syntone_compiler::ir::{KernelId, Program, Role};
use syntone_core::control::ControlSettings;
use syntone_core::mixer::Mixer;
use syntone_core::rules::Rules;

use super::kernel::{arguments, cell_names};
use super::memory::{Banks, Piece, pieces};
use super::steady::SteadyCost;
use super::text::{Text, float};

/// A part of the conductor's storage that a patch has only if it reads it.
struct Extra {
    name: &'static str,
    ty: &'static str,
    start: &'static str,
}

fn extras(program: &Program) -> Vec<Extra> {
    let transport = Extra { name: "transport", ty: "Transport", start: "Transport::new(SAMPLE_RATE)" };
    let held_keys = Extra { name: "held_keys", ty: "HeldKeys", start: "HeldKeys::NONE" };
    let feeds = program.feeds;
    [feeds.has_transport().then_some(transport), feeds.has_held_keys().then_some(held_keys)]
        .into_iter()
        .flatten()
        .collect()
}

/// The constants, the conductor's storage and `Patch::new`.
pub(super) fn interface(text: &mut Text, program: &Program, banks: &Banks) {
    let buffers = program.buffers;
    let voices = || program.voices.iter().enumerate();
    put!(text, "pub const SAMPLE_RATE: u32 = {};", program.sample_rate);
    put!(text, "pub const LATENCY: u32 = {};", program.latency);
    let names: Vec<Option<&str>> = program.controls.iter().map(|control| control.name.as_deref()).collect();
    put!(text, "pub const CONTROLS: [Option<&str>; {}] = {names:?};", names.len());
    put!(text, "type Buffers = [Row; {}];", buffers.count + SteadyCost::of(program).spare_rows);
    text.line("");
    text.line("pub struct Settings {");
    put!(text, "controls: [Control; {}],", names.len());
    let extras = extras(program);
    for Extra { name, ty, .. } in &extras {
        put!(text, "{name}: {ty},");
    }
    for (index, voice) in voices() {
        let samples = Mixer::new(&voice.settings, program.sample_rate).samples();
        put!(text, "voice_{index}: Section<{}, {samples}>,", voice.settings.count);
    }
    text.each(&["}", "", "impl Storage for Settings {"]);
    text.line("fn controls(&mut self) -> &mut [Control] { &mut self.controls }");
    put!(text, "fn voice_count(&self) -> usize {{ {} }}", program.voices.len());
    for Extra { name, ty, .. } in &extras {
        put!(text, "fn {name}(&mut self) -> Option<&mut {ty}> {{ Some(&mut self.{name}) }}");
    }
    let rules: Vec<Rules> = program.voices.iter().map(|voice| voice.rules).collect();
    if rules.iter().any(|&rules| rules != Rules::PLAIN) {
        put!(text, "fn rules(&self, voice: usize) -> Rules {{ (const {{ &{rules:?} }})[voice] }}");
    }
    text.line("fn voice(&mut self, index: usize) -> Slots<'_> {");
    text.line("match index {");
    for (index, _) in voices() {
        put!(text, "{index} => self.voice_{index}.slots(),");
    }
    text.each(&["_ => unreachable!(),", "}", "}", "}", "", "pub struct Code {"]);
    let borrow = if banks.are_borrowed { "&'static mut " } else { "" };
    put!(text, "first: {borrow}First,");
    put!(text, "second: {borrow}Second,");
    text.line("buffers: Buffers,");
    for (index, voice) in voices() {
        put!(text, "rows_{index}: [[Row; {}]; {}],", voice.rows, sets_of_rows(program, index));
    }
    text.each(&["}", "", "impl super::Patch {"]);
    if banks.are_borrowed {
        text.line("/// The patch as it starts. Its large memory lies in two banks, whose bytes must all be 0.");
        text.line("pub(crate) const fn new(first: &'static mut First, second: &'static mut Second) -> Self {");
    } else {
        text.line("/// The patch as it starts. Give it to a `static`, and it is never on the stack.");
        text.line("pub const fn new() -> Self {");
    }
    text.line("let settings = Settings {");
    text.line("controls: [");
    for control in &program.controls {
        let ControlSettings { default, low, high, step, octaves, glide, controller, source, channel } =
            control.settings;
        let source = source.map_or("None".into(), |source| format!("Some(MidiSource::{source:?})"));
        let [default, low, high, step, octaves] = [default, low, high, step, octaves].map(float);
        put!(
            text,
            "Control::new(ControlSettings {{ default: {default}, low: {low}, high: {high}, step: {step}, \
             octaves: {octaves}, glide: {glide}, controller: {controller:?}, source: {source}, channel: {channel:?} }}),"
        );
    }
    text.line("],");
    for Extra { name, start, .. } in &extras {
        put!(text, "{name}: {start},");
    }
    for (index, voice) in voices() {
        put!(text, "voice_{index}: Section::new({:?}, SAMPLE_RATE),", voice.settings);
    }
    text.line("};");
    let rows: String = voices().map(|(index, _)| format!(", rows_{index}: Empty::EMPTY")).collect();
    let banks = if banks.are_borrowed { "first, second" } else { "first: Empty::EMPTY, second: Empty::EMPTY" };
    put!(text, "Self {{ player: Player::new(settings, Code {{ {banks}, buffers: Empty::EMPTY{rows} }}) }}");
    text.each(&["}", "}", ""]);
}

struct Glue<'a> {
    text: &'a mut Text,
    program: &'a Program,
    banks: &'a Banks,
    pieces: Vec<Piece>,
}

pub(super) fn kernels(text: &mut Text, program: &Program, banks: &Banks) {
    text.line("impl Kernels for Code {");
    text.line("const SAMPLE_RATE: u32 = SAMPLE_RATE;");
    put!(text, "const INPUTS: usize = {};", program.buffers.inputs);
    put!(text, "const OUTPUTS: usize = {};", program.buffers.outputs);
    put!(text, "const LONGEST_RUN: usize = {};", if program.in_lockstep { "1" } else { "STRIDE" });
    put!(text, "const REST_AFTER_RESTART: usize = {};", program.rest_after_restart());
    put!(text, "const FEEDS: Feeds = {:?};", program.feeds);
    let mixes: Vec<_> = program.voices.iter().map(|voice| voice.mix..voice.mix + voice.settings.width).collect();
    put!(text, "const MIXES: &'static [Range<usize>] = &{mixes:?};");
    text.line("const PROBES: &'static [ProbeBuffers] = &[");
    for probe in &program.probes {
        let buffers = probe.buffer..probe.buffer + probe.probe.width;
        put!(text, "ProbeBuffers {{ name: {:?}, buffers: {buffers:?}, rows: {:?} }},", probe.name, probe.rows);
    }
    text.each(&["];", "", "fn buffers(&self) -> &[Row] { &self.buffers }", ""]);
    let mut glue = Glue { text, program, banks, pieces: pieces(program) };
    if let Some(tape) = program.feeds.held_keys {
        let tape = glue.place(glue.pieces.len() - program.tapes.len() + tape);
        put!(glue.text, "fn set_held_key(&mut self, index: usize, word: i32) {{ {tape}[index] = word; }}");
    }
    glue.stages();
    glue.voices();
    glue.text.each(&["}", ""]);
}

impl Glue<'_> {
    /// A method that picks a stage or a voice by its first argument.
    fn method(&mut self, head: &str, of_voices: bool, otherwise: &str, arm: impl Fn(&mut Self, usize, KernelId)) {
        put!(self.text, "fn {head} {{");
        put!(self.text, "match {} {{", if of_voices { "voice" } else { "stage" });
        for index in 0..self.program.voices.len() + usize::from(!of_voices) {
            put!(self.text, "{index} => {{");
            arm(self, index, if of_voices { KernelId::voice(index) } else { KernelId::stage(index) });
            self.text.line("}");
        }
        put!(self.text, "_ => {otherwise},");
        self.text.each(&["}", "}", ""]);
    }

    fn place(&self, index: usize) -> String {
        match &self.pieces[index] {
            piece if piece.is_shared() => format!("self.{}.{}", self.banks.of_piece(index), piece.field()),
            piece => format!("memory.{}", piece.name),
        }
    }

    /// A kernel's cells, which its lines follow.
    fn first_piece(&self, kernel: KernelId) -> usize {
        self.pieces.iter().position(|piece| piece.kernel == kernel.0).unwrap_or_default()
    }

    fn arguments(&self, kernel: KernelId) -> String {
        let pieces = arguments(self.program, &self.pieces, kernel.0).into_iter();
        pieces.map(|piece| format!("&mut {}, ", self.place(piece))).collect::<String>() + "&mut self.buffers"
    }

    fn restart(&mut self, kernel: KernelId) {
        for index in (0..self.pieces.len()).filter(|&index| self.pieces[index].kernel == kernel.0) {
            if let Some(restart) = &self.pieces[index].restart {
                put!(self.text, "{}{restart};", self.place(index));
            }
        }
    }

    /// Defines `is_spoilt`.
    fn search(&mut self, id: KernelId) {
        let kernel = id.of(self.program);
        let cells = self.first_piece(id);
        self.text.line("let mut is_spoilt = false;");
        for (name, cell) in cell_names(self.program, kernel).iter().zip(&kernel.cells) {
            if let Some(spoiler) = cell.spoilt_by() {
                put!(self.text, "is_spoilt |= {spoiler:?}.matches({}.{name}.to_bits());", self.place(cells));
            }
        }
        for (piece, line) in (cells + 1..).zip(&kernel.lines) {
            if let Some(search) = line.search(self.program.sample_rate) {
                put!(self.text, "is_spoilt |= {}.is_spoilt({search:?}, rest_of_round);", self.place(piece));
            }
        }
    }

    fn stages(&mut self) {
        let head = "run_stage(&mut self, stage: usize, frames: Range<usize>, changes: Changes, position: u64)";
        self.method(head, false, "{}", |this, stage, id| {
            let kernel = id.of(this.program);
            for (role, sign) in [(Role::Seconds, '/'), (Role::Samples, '%')] {
                if let Some(cell) = kernel.cell(role) {
                    let cells = this.place(this.first_piece(id));
                    let name = &cell_names(this.program, kernel)[cell];
                    put!(this.text, "{cells}.{name} = (position {sign} u64::from(SAMPLE_RATE)) as i32;");
                }
            }
            put!(this.text, "stage_{stage}({}, frames, changes);", this.arguments(id));
        });
        let head = "is_stage_spoilt(&self, stage: usize, rest_of_round: u32) -> bool";
        self.method(head, false, "false", |this, _, id| {
            this.search(id);
            this.text.line("is_spoilt");
        });
        self.method("restart_stage(&mut self, stage: usize)", false, "{}", |this, _, id| this.restart(id));
    }

    fn find_note(&mut self, voice: usize) {
        let [first, second] = self.banks.notes(self.program, voice);
        let one = format!("&mut self.first.voice_{voice}[slot]");
        let other = format!("&mut self.second.voice_{voice}[slot - {first}]");
        match (first, second) {
            (_, 0) => put!(self.text, "let memory = {one};"),
            (0, _) => put!(self.text, "let memory = {other};"),
            _ => put!(self.text, "let memory = if slot < {first} {{ {one} }} else {{ {other} }};"),
        }
    }

    fn rows(&self, voice: usize) -> String {
        format!("self.rows_{voice}[{}]", if sets_of_rows(self.program, voice) > 1 { "slot" } else { "0" })
    }

    fn voices(&mut self) {
        let head = "rows(&mut self, voice: usize, slot: usize) -> (&[Row], &mut [Row])";
        self.method(head, true, "(&[], &mut self.buffers)", |this, voice, _| {
            put!(this.text, "(&{}, &mut self.buffers)", this.rows(voice));
        });
        self.method(
            "prepare_note(&mut self, voice: usize, slot: usize, note: &Note)",
            true,
            "{}",
            |this, voice, id| {
                this.find_note(voice);
                this.text.line("if note.is_fresh() {");
                this.restart(id);
                this.text.line("}");
                let kernel = id.of(this.program);
                for (name, cell) in cell_names(this.program, kernel).iter().zip(&kernel.cells) {
                    if let Role::Note(input) = cell.role {
                        put!(this.text, "memory.cells.{name} = note.signals.{};", signal(input));
                    }
                }
                this.text.line("memory.cells.changed |= note.changed;");
            },
        );
        let head = "run_note(&mut self, voice: usize, slot: usize, frames: Range<usize>, changes: Changes)";
        self.method(head, true, "{}", |this, voice, id| {
            this.find_note(voice);
            put!(this.text, "voice_{voice}({}, &mut {}, frames, changes);", this.arguments(id), this.rows(voice));
        });
        let head = "inspect_note(&mut self, voice: usize, slot: usize, rest_of_round: u32) -> Inspection";
        self.method(head, true, "Inspection { is_spoilt: false, tail: 0 }", |this, voice, id| {
            this.find_note(voice);
            let kernel = id.of(this.program);
            let tail = kernel.cell(Role::Tail).map(|cell| cell_names(this.program, kernel).swap_remove(cell));
            let tail = tail.map_or("0".into(), |name| format!("memory.cells.{name} as u32"));
            this.search(id);
            put!(this.text, "Inspection {{ is_spoilt, tail: {tail} }}");
        });
    }
}

fn signal(input: NoteInput) -> &'static str {
    match input {
        NoteInput::Key => "key as i32",
        NoteInput::Bend => "bend",
        NoteInput::Velocity => "velocity",
        NoteInput::ReleaseVelocity => "release_velocity",
        NoteInput::Pressure => "pressure",
        NoteInput::Timbre => "timbre",
        NoteInput::Gate => "gate",
        NoteInput::Seed => "seed as i32",
    }
}

/// The notes of a voice share their rows, unless a probe reads them after all have played.
pub fn sets_of_rows(program: &Program, voice: usize) -> usize {
    let is_probed = program.probes.iter().any(|probe| probe.rows.is_some_and(|(owner, _)| owner == voice));
    if is_probed { program.voices[voice].settings.count } else { 1 }
}
