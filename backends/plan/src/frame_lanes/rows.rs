//! Gives a *row* of memory, with a word for each frame, to every signal that passes between loops.
//!
//! A row is an array in scratch memory, or a stretch of a delay line. A delay then takes no instruction at all, since it
//! is the same row read at an earlier place:
//!
//! ```text
//! memory     ... | x at -1 | x at 0 | x at 1 | ...
//! x                          ^ the row starts here
//! x'               ^ the same row, one word earlier. The cell's value is put here before the loop.
//! ```

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;
use syntone_compiler::backend::STRIDE;
use syntone_compiler::backend::layout::OVERRUN;
use syntone_compiler::constant::Type;
use syntone_compiler::ir::{Cell, Expression, Instruction, Operand, Register};

use super::bank::{Bank, Feed};
use super::body::{Body, FRAME_NUMBERS, registers_read};
use super::feedback::{Delay, Feedback, Tap};
use super::ports::Ports;
use super::schedule::Pass;
use super::transfer::{Transfer, Transfers, Turn};
use crate::Context;
use crate::code::{Address, Counter, WORD};
use crate::dependencies::InstructionId;
use crate::lower::Builder;
use crate::window::Window;

/// The most cells that can lie before one array.
const LONGEST_PAST: usize = 16;

#[derive(Clone, Copy)]
pub struct Store {
    pub row: Address,
    /// Whether it goes into a line, where no subnormal may.
    pub is_remembered: bool,
}

#[derive(Default)]
pub struct Rows {
    pub transfers: Transfers,
    /// Where each register is read, outside the loop that computes it. Those that only name a row have no such loop.
    pub homes: FxHashMap<Register, Address>,
    /// By instruction, where its value or its operand is stored.
    pub stores: FxHashMap<InstructionId, SmallVec<[Store; 1]>>,
    /// For each pass, its cells that only remember a signal, with that signal's row.
    pub memories: Vec<Vec<(Cell, Address)>>,
    pub ports: Ports,
}

/// An array in scratch memory.
#[derive(Default)]
struct Array {
    /// The cells that lie before it.
    past: usize,
    /// The last pass that reads it.
    needed_until: usize,
}

#[derive(Clone, Copy, Default)]
struct Life {
    first_loop: Option<usize>,
    is_read: bool,
    /// Whether a loop reads it that did not compute it.
    is_passed_on: bool,
    last_pass: usize,
}

struct Planner<'a> {
    context: Context<'a>,
    body: &'a Body,
    builder: &'a mut Builder,
    rows: Rows,
    lives: Vec<Life>,
    /// The arrays whose pasts are free for cells, by their addresses.
    arrays: FxHashMap<Address, Array>,
    free: Vec<Address>,
    /// The `Output`s and `Push`es that are yet to be stored.
    sinks: FxHashMap<InstructionId, Store>,
    sinks_of: FxHashMap<Register, SmallVec<[InstructionId; 1]>>,
    /// The register that reads each cell.
    readers: FxHashMap<Cell, Register>,
    /// For a register that reads a cell, its array and how far before it.
    shifts: FxHashMap<Register, (Address, usize)>,
}

fn word(address: Address) -> usize {
    address.offset as usize / WORD
}

fn bank_reads(bank: &Bank) -> impl Iterator<Item = Register> {
    bank.feeds().filter_map(|feed| if let Feed::Outside(operand) = feed { operand.register() } else { None })
}

fn lives(body: &Body, feedback: &Feedback, passes: &[Pass]) -> Vec<Life> {
    let mut lives = vec![Life::default(); body.registers()];
    let loops = passes.iter().enumerate().flat_map(|(pass, own)| own.loops().iter().map(move |own| (pass, own)));
    let varying: FxHashSet<InstructionId> =
        feedback.taps.iter().filter(|tap| matches!(tap.delay, Delay::Varying(_))).map(|tap| tap.instruction).collect();
    for (number, (pass, own)) in loops.enumerate() {
        let mut reads = Vec::new();
        match own {
            Pass::Parallel(instructions) => {
                for &id in instructions {
                    let instruction = &body.instructions[id];
                    reads.extend(registers_read(instruction));
                    if varying.contains(&id) {
                        reads.push(body.frame_number);
                    }
                    match *instruction {
                        Instruction::Define(register, _) => lives[register.index as usize].first_loop = Some(number),
                        Instruction::Set(_, Operand::Register(value)) => {
                            lives[value.index as usize].is_passed_on = true
                        }
                        _ => {}
                    }
                }
            }
            Pass::Serial(banks) => reads.extend(banks.iter().flat_map(bank_reads)),
            Pass::Strips(..) => unreachable!("strips hold no strips"),
        }
        for register in reads {
            let life = &mut lives[register.index as usize];
            life.is_passed_on |= life.first_loop != Some(number);
            life.is_read = true;
            life.last_pass = pass;
        }
    }
    lives
}

impl Rows {
    pub fn new(context: Context, body: &Body, feedback: &Feedback, passes: &[Pass], builder: &mut Builder) -> Self {
        let mut planner = Planner {
            context,
            body,
            builder,
            rows: Self::default(),
            lives: lives(body, feedback, passes),
            arrays: FxHashMap::default(),
            free: Vec::new(),
            sinks: FxHashMap::default(),
            sinks_of: FxHashMap::default(),
            readers: FxHashMap::default(),
            shifts: FxHashMap::default(),
        };
        planner.add_lines(feedback);
        planner.add_buffers();
        for (number, pass) in passes.iter().enumerate() {
            planner.rows.memories.push(Vec::new());
            for own in pass.loops() {
                planner.add_loop(own, number);
            }
            let finished = planner.arrays.extract_if(|_, array| array.needed_until <= number);
            planner.free.extend(finished.map(|(address, _)| address));
            planner.free.sort_unstable();
        }
        planner.rows
    }
}

impl Planner<'_> {
    /// With room before it for so many frames, and on each side for what a pipeline writes as it fills and drains.
    fn new_array(&mut self, past: usize) -> Address {
        // A little more, since a processor mistakes one array for another if they lie whole pages apart.
        let before = (past + OVERRUN).next_multiple_of(LONGEST_PAST) + LONGEST_PAST;
        self.builder.scratch(WORD * (before + STRIDE + OVERRUN)).plus(WORD * before).by(Counter::Frame)
    }

    /// One that lasts for the whole function.
    fn fixed_array(&mut self) -> Address {
        let address = self.new_array(0);
        self.arrays.insert(address, Array { past: 0, needed_until: usize::MAX });
        address
    }

    fn array_until(&mut self, needed_until: usize) -> Address {
        let address = self.free.pop().unwrap_or_else(|| self.new_array(0));
        self.arrays.insert(address, Array { past: 0, needed_until });
        address
    }

    fn add_sink(&mut self, id: InstructionId, store: Store) {
        self.sinks.insert(id, store);
        for register in registers_read(&self.body.instructions[id]) {
            self.sinks_of.entry(register).or_default().push(id);
        }
    }

    fn name_row(&mut self, id: InstructionId, row: Address) {
        if let Instruction::Define(register, _) = self.body.instructions[id] {
            self.rows.homes.insert(register, row);
        }
    }

    fn add_buffers(&mut self) {
        for (id, instruction) in self.body.instructions.iter() {
            match *instruction {
                Instruction::Define(register, Expression::Input(FRAME_NUMBERS))
                    if !self.lives[register.index as usize].is_read =>
                {
                    self.rows.homes.insert(register, self.builder.variable());
                }
                Instruction::Define(register, Expression::Input(buffer)) => {
                    let row = self.fixed_array();
                    self.rows.homes.insert(register, row);
                    if buffer == FRAME_NUMBERS {
                        self.rows.ports.frame_numbers = Some(row);
                    } else {
                        self.rows.ports.inputs.push((buffer, row));
                    }
                }
                Instruction::Output(number, _) => {
                    let row = self.fixed_array();
                    self.rows.ports.outputs.push((number, row));
                    self.add_sink(id, Store { row, is_remembered: false });
                }
                Instruction::Define(register, Expression::Get(cell)) => _ = self.readers.insert(cell, register),
                _ => {}
            }
        }
        let counts = self.body.counters.iter().map(|&(cell, step)| Transfer::Count { cell, step });
        self.rows.transfers.after.extend(counts);
    }

    fn add_lines(&mut self, feedback: &Feedback) {
        for (&line, pushes) in &feedback.pushes {
            let first = feedback.taps.partition_point(|tap| tap.line < line);
            let taps = &feedback.taps[first..feedback.taps.partition_point(|tap| tap.line <= line)];
            let mut window = Window::new(self.context.layout.lines[line], pushes.len(), self.builder);
            match pushes[..] {
                [push] => self.in_place(&mut window, push, taps),
                _ => self.by_turns(&mut window, pushes, taps),
            }
            self.rows.transfers.windows.add(&window, self.context.layout);
        }
    }

    fn in_place(&mut self, window: &mut Window, push: InstructionId, taps: &[Tap]) {
        let present = window.present.address(0).by(Counter::Frame);
        self.add_sink(push, Store { row: present, is_remembered: true });
        for tap in taps {
            let age = match tap.delay {
                Delay::Fixed(frames) if frames <= window.line.margin => {
                    window.past = window.past.max(frames);
                    self.name_row(tap.instruction, present.minus(WORD * frames));
                    continue;
                }
                Delay::Fixed(frames) => (frames as i32 - 1).into(),
                Delay::Invariant(age) => age,
                Delay::Varying(_) => {
                    window.is_gathered = true;
                    continue;
                }
            };
            let row = window.far_tap(age, self.builder).address(0).by(Counter::Frame);
            self.name_row(tap.instruction, row);
        }
    }

    /// The pushes of each turn are a signal of their own, so they are copied to and from an array.
    fn by_turns(&mut self, window: &mut Window, pushes: &[InstructionId], taps: &[Tap]) {
        let turns = pushes.len();
        for (number, &push) in pushes.iter().enumerate() {
            let turn = Turn { pointers: window.present, turn: number, turns };
            let taps = || taps.iter().filter(|tap| tap.turn == number);
            let past = taps().map(Tap::frames).filter(|&frames| frames < STRIDE).max().unwrap_or(0);
            let row = self.new_array(past);
            window.past = window.past.max(past * turns);
            self.add_sink(push, Store { row, is_remembered: true });
            let frames = window.line.length.div_ceil(turns);
            self.rows.transfers.before.push(Transfer::RecallPast { turn, frames: past, to: word(row) });
            self.rows.transfers.after.push(Transfer::Record { turn, frames, from: word(row) });
            for tap in taps() {
                if tap.frames() < STRIDE {
                    self.name_row(tap.instruction, row.minus(WORD * tap.frames()));
                    continue;
                }
                let own = self.new_array(0);
                let age = (tap.frames() * turns - number) as i32 - 1;
                let turn = Turn { pointers: window.far_tap(age.into(), self.builder), turn: 0, turns };
                self.rows.transfers.before.push(Transfer::Recall { turn, to: word(own) });
                self.name_row(tap.instruction, own);
            }
        }
    }

    fn store(&mut self, id: InstructionId, store: Store) {
        self.rows.stores.entry(id).or_default().push(store);
    }

    /// The first `Output` or `Push` of a register whose row can be its home too.
    fn sink_as_home(&self, register: Register) -> Option<InstructionId> {
        let keeps_bits = self.context.target.flushes || register.ty != Type::Float;
        let suits = |id: &InstructionId| self.sinks.get(id).is_some_and(|store| keeps_bits || !store.is_remembered);
        self.sinks_of.get(&register)?.iter().copied().find(suits)
    }

    /// Gives the row that is to be written. A skewed lane writes before the run too, so it needs a row of its own.
    fn add_home(&mut self, register: Register, is_skewed: bool) -> Address {
        let sink = self.sink_as_home(register).filter(|_| !is_skewed).and_then(|id| self.sinks.remove(&id));
        let last_pass = self.lives[register.index as usize].last_pass;
        let row = sink.map_or_else(|| self.array_until(last_pass), |store| store.row);
        self.rows.homes.insert(register, row);
        row
    }

    fn add_loop(&mut self, own: &Pass, pass: usize) {
        match own {
            Pass::Parallel(instructions) => {
                for &id in instructions {
                    self.add_instruction(id, pass);
                }
            }
            Pass::Serial(banks) => {
                for bank in banks {
                    for (lane, register) in bank.outputs.iter().flat_map(|output| output.lanes.iter()) {
                        if let Some(register) = *register {
                            self.add_home(register, bank.depths[lane] > 0);
                        }
                    }
                }
            }
            Pass::Strips(..) => unreachable!("strips hold no strips"),
        }
    }

    fn add_instruction(&mut self, id: InstructionId, pass: usize) {
        match self.body.instructions[id] {
            Instruction::Define(register, _) if self.rows.homes.contains_key(&register) => {}
            Instruction::Define(register, _) => {
                if self.lives[register.index as usize].is_passed_on {
                    let row = self.add_home(register, false);
                    self.store(id, Store { row, is_remembered: false });
                }
                // Stored at once, which frees its register.
                for sink in self.sinks_of.remove(&register).unwrap_or_default() {
                    if let Some(store) = self.sinks.remove(&sink) {
                        self.store(id, store);
                    }
                }
            }
            Instruction::Set(cell, value) => self.add_memory(id, cell, value, pass),
            _ => {
                if let Some(store) = self.sinks.remove(&id) {
                    self.store(id, store);
                }
            }
        }
    }

    /// The cell's value goes just before its signal's row. If that place is taken, the signal is copied.
    fn add_memory(&mut self, id: InstructionId, cell: Cell, value: Operand, pass: usize) {
        let place =
            |register: Register| self.shifts.get(&register).copied().or(Some((*self.rows.homes.get(&register)?, 0)));
        let is_free = |(array, shift): &(Address, usize)| {
            *shift < LONGEST_PAST && self.arrays.get(array).is_some_and(|array| array.past == *shift)
        };
        let (address, shift) = value.register().and_then(place).filter(is_free).unwrap_or_else(|| {
            let row = self.array_until(pass);
            self.store(id, Store { row, is_remembered: false });
            (row, 0)
        });
        self.rows.memories[pass].push((cell, address.minus(WORD * shift)));
        let array = self.arrays.entry(address).or_default();
        array.past = shift + 1;
        if let Some(&reader) = self.readers.get(&cell) {
            array.needed_until = array.needed_until.max(self.lives[reader.index as usize].last_pass);
            self.rows.homes.insert(reader, address.minus(WORD * (shift + 1)));
            self.shifts.insert(reader, (address, shift + 1));
        }
    }
}
