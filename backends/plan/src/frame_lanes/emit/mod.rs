//! Writes a schedule as vector code. This file has what comes before and after the passes, and the loop over strips.

mod align;
mod parallel;
mod rest;
mod serial;

use rustc_hash::FxHashMap;
use syntone_compiler::backend::STRIDE;
use syntone_compiler::ir::{Expression, Instruction, Kernel, Op, Operand, Register, visit};

use crate::Context;
use crate::bounds::Bounds;
use crate::code::{Address, Argument, Base, Code, Condition, Counter, Destination, Int, Source, Step, WORD};
use crate::frame_lanes::bank::ByLane;
use crate::frame_lanes::body::Body;
use crate::frame_lanes::feedback::{Delay, Tap};
use crate::frame_lanes::rows::Rows;
use crate::frame_lanes::schedule::Pass;
use crate::lower::{Builder, Lanes, Lowerer};

struct Emitter<'a> {
    lowerer: Lowerer<'a>,
    body: &'a Body,
    rows: &'a Rows,
    /// Where the loop-invariant registers are.
    invariants: FxHashMap<Register, Address>,
    /// The vector for each list of invariant values that a bank reads.
    settings: FxHashMap<ByLane<Operand>, Source>,
    /// A variable that holds the offset of the run's last frame.
    last_frame: Address,
}

/// `start_word` will hold the offset in a buffer of the run's first frame.
pub fn emit(
    context: Context,
    body: &Body,
    passes: &[Pass],
    rows: &Rows,
    mut builder: Builder,
    start_word: u32,
) -> Code {
    let bank_inputs = passes.iter().flat_map(Pass::banks).map(|bank| bank.inputs.len()).max().unwrap_or(0);
    let kernel =
        Kernel { registers: body.registers() + bank_inputs, cells: context.kernel.cells.clone(), ..Kernel::default() };
    let bounds = Bounds::new(body.all(), body.registers(), context.layout);
    let mut emitter = Emitter {
        last_frame: builder.variable(),
        lowerer: Lowerer::new(Context { kernel: &kernel, ..context }, builder, Lanes::One, 1),
        body,
        rows,
        invariants: FxHashMap::default(),
        settings: FxHashMap::default(),
    };
    emitter.lowerer.bounds = Some(&bounds);
    emitter.function(passes, start_word);
    emitter.lowerer.builder.code
}

impl Emitter<'_> {
    /// Its frames are counted from 0.
    fn function(&mut self, passes: &[Pass], start_word: u32) {
        self.rows.ports.read(&mut self.lowerer.builder, start_word);
        self.lowerer.alive = Some(Source::Splat(u32::MAX));
        let positions = self.spread_cells(passes);
        for instruction in &self.body.invariant {
            self.lowerer.instruction(instruction);
            if let Instruction::Define(register, _) = *instruction {
                let place = self.lowerer.builder.variable();
                self.lowerer.write_to(place, Operand::Register(register));
                self.lowerer.read_from(register, place, Source::Variable);
                self.invariants.insert(register, place);
            }
        }
        for bank in passes.iter().flat_map(Pass::banks) {
            self.gather_cells(bank);
        }
        let builder = &mut self.lowerer.builder;
        builder.count(Counter::Limit, Op::Subtract, Argument::End, WORD);
        let last_frame = builder.splat(Counter::Limit);
        builder.store(Destination::Variable(self.last_frame), last_frame);
        builder.set(Counter::Stop, Argument::End);
        for (pass, memories) in passes.iter().zip(&self.rows.memories) {
            self.lowerer.builder.set(Counter::Start, 0);
            for &(cell, row) in memories {
                let own = self.own_word(cell.index as usize);
                self.lowerer.builder.copy_word(own, row.by(Counter::Start).minus(WORD));
            }
            match pass {
                Pass::Serial(banks) if banks.iter().all(|bank| bank.is_autonomous(self.body)) => {
                    self.serial_unless_resting(banks);
                }
                _ => self.pass(pass, STRIDE),
            }
            for &(cell, row) in memories {
                let own = self.own_word(cell.index as usize);
                self.lowerer.builder.copy_word(row.by(Counter::Stop).minus(WORD), own);
            }
        }
        for bank in passes.iter().flat_map(Pass::banks) {
            self.scatter_cells(bank);
        }
        for cell in positions {
            let own = self.own_word(cell);
            self.lowerer.builder.copy_word(self.lowerer.moved_cells[&cell], own);
        }
        self.begin_frames(1);
        let outputs = if self.lowerer.context.layout.rows.is_some() { Base::Rows } else { Base::Buffers };
        self.rows.ports.write(&mut self.lowerer.builder, start_word, outputs);
    }

    /// Where the note keeps a cell.
    fn own_word(&self, cell: usize) -> Address {
        Base::Cells.at(WORD * self.lowerer.context.layout.cell_word(cell, 0))
    }

    /// Copies into every lane of a variable each cell that is read as it is. Gives the positions of the serial lines.
    fn spread_cells(&mut self, passes: &[Pass]) -> Vec<usize> {
        let layout = self.lowerer.context.layout;
        let mut cells = vec![layout.part_cell()];
        let mut positions = Vec::new();
        let mut note = |instruction: &Instruction, is_serial: bool| {
            let invariant = instruction.cells().filter(|&cell| !self.body.is_written(cell));
            cells.extend(invariant.map(|cell| cell.index as usize));
            match *instruction {
                Instruction::Push { line, .. } if is_serial => positions.push(layout.lines[line].position_cell),
                Instruction::Define(register, Expression::Tap { line, .. }) if is_serial || !self.is_row(register) => {
                    cells.push(layout.lines[line].position_cell);
                }
                _ => {}
            }
        };
        visit(&self.body.invariant, &mut |instruction| note(instruction, false));
        for own in passes.iter().flat_map(Pass::loops) {
            if let Pass::Parallel(instructions) = own {
                for instruction in self.body.pick(instructions) {
                    note(instruction, false);
                }
            }
        }
        for bank in passes.iter().flat_map(Pass::banks) {
            visit(&bank.body, &mut |instruction| note(instruction, true));
        }
        for &cell in cells.iter().chain(&positions) {
            if !self.lowerer.moved_cells.contains_key(&cell) {
                let variable = self.lowerer.builder.variable();
                let value = self.lowerer.builder.broadcast(self.own_word(cell));
                self.lowerer.builder.store(Destination::Variable(variable), value);
                self.lowerer.moved_cells.insert(cell, variable);
            }
        }
        positions
    }

    /// Whether a register only names a row, so that no loop computes it.
    fn is_row(&self, register: Register) -> bool {
        let is_stored =
            self.body.definer(Operand::Register(register)).is_some_and(|own| self.rows.stores.contains_key(&own));
        self.rows.homes.contains_key(&register) && !is_stored
    }

    /// From `Start` to `Stop`, which are about so many frames apart.
    fn pass(&mut self, pass: &Pass, frames: usize) {
        match pass {
            Pass::Parallel(instructions) => self.parallel(instructions, frames),
            Pass::Serial(banks) => self.serial(banks),
            Pass::Strips(taps, passes) => {
                let fixed = taps.iter().map(Tap::frames).fold(STRIDE, usize::min);
                let longest = self.longest_strip(taps, fixed);
                self.lowerer.builder.begin_parts(0, longest);
                for pass in passes {
                    self.pass(pass, if matches!(longest, Int::Constant(_)) { fixed } else { STRIDE / 4 });
                }
                self.lowerer.builder.end_parts();
            }
        }
    }

    /// In bytes. Long strips are whole vectors, so that none of the work is done twice.
    fn longest_strip(&mut self, taps: &[Tap], fixed: usize) -> Int {
        let width = self.lowerer.context.target.lanes;
        if taps.iter().all(|tap| matches!(tap.delay, Delay::Fixed(_))) {
            return (WORD * if fixed >= 2 * width { fixed / width * width } else { fixed }).into();
        }
        self.begin_frames(1);
        let shortest = self.lowerer.builder.variable();
        self.lowerer.builder.store(Destination::Variable(shortest), Source::Splat(fixed as u32));
        for tap in taps.iter().filter(|tap| !self.is_older_neighbour(tap, taps)).collect::<Vec<&Tap>>() {
            self.lower_to_distance(shortest, tap);
        }
        let builder = &mut self.lowerer.builder;
        let longest = Int::Word(builder.word());
        builder.set(Counter::Limit, fixed);
        let is_varying = taps.iter().any(|tap| matches!(tap.delay, Delay::Varying(_)));
        for lane in 0..if is_varying { width } else { 1 } {
            builder.count(
                Counter::Limit,
                Op::Minimum,
                Counter::Limit,
                Int::Word(shortest.plus(WORD * lane).offset as u32),
            );
        }
        builder.push(Step::If(Condition::Less((2 * width).into(), Counter::Limit.into())));
        builder.count(Counter::Limit, Op::And, Counter::Limit, width.wrapping_neg());
        builder.push(Step::EndIf);
        builder.count(longest, Op::Multiply, Counter::Limit, WORD);
        longest
    }

    /// Whether another of the taps is always a little younger.
    fn is_older_neighbour(&self, tap: &Tap, taps: &[Tap]) -> bool {
        let Instruction::Define(register, _) = self.body.instructions[tap.instruction] else { return false };
        let neighbour =
            self.lowerer.bounds.and_then(|bounds| bounds.neighbour(register)).filter(|own| own.older_by > 0);
        let youngest = neighbour.and_then(|own| self.body.definer(Operand::Register(own.youngest)));
        taps.iter().any(|other| Some(other.instruction) == youngest)
    }

    /// Lowers each lane of a variable to the least distance that a tap has in the run.
    fn lower_to_distance(&mut self, shortest: Address, tap: &Tap) {
        let (Delay::Invariant(age) | Delay::Varying(age)) = tap.delay else { return };
        let line = &self.lowerer.context.layout.lines[tap.line];
        let is_signal = self.body.definer(age).is_some();
        if is_signal {
            self.lowerer.builder.set(Counter::Frame, 0);
            self.lowerer.builder.begin_loop();
            self.read_row(age);
        }
        let mut distance = self.lowerer.distance(line, age, 0);
        let builder = &mut self.lowerer.builder;
        if is_signal {
            // What lies past the end of the run is stale.
            let frame =
                builder.with_constant(Op::ShiftLeft, Source::Memory(self.rows.homes[&self.body.frame_number]), 2);
            let is_past_end = builder.of_ints(Op::Less, Source::Variable(self.last_frame), frame);
            distance = builder.select(is_past_end, Source::Splat(STRIDE as u32), distance);
        }
        let least = builder.of_ints(Op::Minimum, distance, Source::Variable(shortest));
        builder.store(Destination::Variable(shortest), least);
        if is_signal {
            builder.next(Counter::Frame, builder.vector_bytes(), Argument::End);
        }
    }

    fn begin_frames(&mut self, groups: usize) {
        self.lowerer.builder.set_width(self.lowerer.context.target.lanes);
        self.lowerer.lanes = Lanes::Frames;
        self.lowerer.groups = groups;
    }

    /// From now on, a signal is read from its row.
    fn read_row(&mut self, operand: Operand) {
        if let Operand::Register(register) = operand
            && let Some(&row) = self.rows.homes.get(&register)
        {
            self.lowerer.read_from(register, row, Source::Memory);
        }
    }
}
