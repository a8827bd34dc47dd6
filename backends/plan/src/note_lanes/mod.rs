//! Runs the frames between events with a note in each lane.
//!
//! 1. `hoist` takes out the work that is the same for every frame, or for every note.
//! 2. `fission` cuts the rest into short loops, which take turns over a *chunk* of frames.
//! 3. `streams` transposes the notes' lines around each chunk, so that the loops move whole vectors.

mod fission;
mod hoist;
mod streams;

use syntone_compiler::backend::{Run, STRIDE};
use syntone_compiler::ir::{Instruction, Op, Operand};

use self::fission::{Cutter, Fission, Loop, Vectors};
use self::hoist::Hoisted;
use self::streams::Streams;
use crate::bounds::Bounds;
use crate::code::{Address, Argument, Base, Counter, Source, WORD};
use crate::lower::{Builder, Lanes, Lowerer, QUAD_BYTES};
use crate::outline::{self, Mode, Outline, Strategy};
use crate::{Caller, Context, Controls, Generator, generate};

/// A kernel larger than this has enough independent work without a second group.
const LARGEST_INTERLEAVED: usize = 2000;

pub struct NoteLanes {
    function: usize,
    streams: Streams,
    pub lanes: usize,
    /// A guess, for each frame.
    pub cycles: f32,
}

/// The lanes of the narrowest vector that a kernel uses.
pub fn narrowest(context: Context) -> usize {
    context.layout.width.min(context.target.lanes).min(8)
}

/// One for each function that the kernel is to have.
fn shapes(context: Context) -> Vec<Vectors> {
    let lanes = narrowest(context);
    let shape = |lanes: usize, groups: usize| Vectors { lanes, groups, registers: context.target.registers_for(lanes) };
    let mut shapes = vec![shape(lanes, 1)];
    if 2 * lanes <= context.layout.width.min(context.target.lanes) {
        // The narrower vector is little quicker, so for the moments when a control moves it is not worth compiling.
        if context.controls == Controls::Moving {
            shapes.clear();
        }
        shapes.push(shape(2 * lanes, 1));
    } else if 2 * lanes <= context.layout.width && context.kernel.size() <= LARGEST_INTERLEAVED {
        shapes.push(shape(lanes, 2));
    }
    shapes
}

impl NoteLanes {
    /// Narrowest first. The kernel has no updates.
    pub fn all(context: Context, generator: &mut impl Generator) -> Result<Vec<Self>, String> {
        let mut all = Vec::new();
        if context.layout.is_uniform() {
            return Ok(all);
        }
        let hoisted = Hoisted::new(context);
        let bounds = Bounds::new(&context.kernel.body, context.kernel.registers, context.layout);
        let cutter = Cutter::new(&hoisted.own, context.target.costs);
        for shape @ Vectors { lanes: width, groups, .. } in shapes(context) {
            let lanes = groups * width;
            let fission = cutter.cut_for(shape);
            let builder = Builder::new(context.target, width, lanes);
            let mut lowerer = Lowerer::new(context, builder, Lanes::Several(width), groups);
            lowerer.bounds = Some(&bounds);
            let streams = Streams::new(&mut lowerer, fission.chunk);
            function(&mut lowerer, &hoisted, &fission, &streams);
            let cycles = fission.cycles + streams.cycles(lanes, context.target.costs);
            let outline = || outline(context, shape, &hoisted, &fission, cycles);
            let Some(function) = generate(generator, context, &lowerer.builder.code, outline)? else { break };
            all.push(Self { function, streams, lanes, cycles });
        }
        Ok(all)
    }

    /// Gives `false` if it has had to leave the run to the general function.
    pub fn run(&self, caller: &impl Caller, run: &mut Run) -> bool {
        let suits = self.streams.open(run, self.lanes);
        if suits {
            caller.call(self.function, run.part(run.frames.clone()));
            self.streams.close(run);
        }
        suits
    }
}

/// The estimate is shared among the loops by their operations.
fn outline(
    context: Context,
    Vectors { lanes, groups, .. }: Vectors,
    hoisted: &Hoisted,
    fission: &Fission,
    cycles: f32,
) -> Outline {
    let costs = context.target.costs;
    let mut loops = Vec::new();
    if !hoisted.invariant.is_empty() {
        loops.push(outline::Loop::of_kernel(context, Mode::Invariant, &hoisted.invariant, 0.0));
    }
    if hoisted.extra_buffers > 0 {
        let frames = context.target.lanes;
        let cycles = costs.operations(&hoisted.common) / frames as f32 / costs.parallel_throughput;
        loops.push(outline::Loop::of_kernel(context, Mode::Frames { lanes: frames }, &hoisted.common, cycles));
    }
    let cycles_per_operation = cycles / costs.operations(hoisted.own.values());
    for short in &fission.loops {
        let instructions = || short.instructions.iter().copied();
        let cycles = cycles_per_operation * costs.operations(instructions());
        loops.push(outline::Loop::of_kernel(context, Mode::Notes { lanes: lanes * groups }, instructions(), cycles));
    }
    Outline::new(context, Strategy::NoteLanes { lanes, groups }, cycles, loops)
}

fn function(lowerer: &mut Lowerer, hoisted: &Hoisted, fission: &Fission, streams: &Streams) {
    for instruction in &hoisted.invariant {
        lowerer.instruction(instruction);
        if let Instruction::Define(register, _) = *instruction {
            let place = lowerer.builder.scratch(lowerer.pack_bytes());
            lowerer.write_to(place, Operand::Register(register));
            lowerer.read_from(register, place, Source::Variable);
        }
    }
    if hoisted.extra_buffers > 0 {
        common(lowerer, hoisted);
    }
    let pack = lowerer.pack_bytes();
    // One more than is needed, since a processor mistakes one array for another if they lie whole pages apart.
    let slot_bytes = (streams.chunk + 1) * pack;
    let places = Places {
        slots: lowerer.builder.scratch(fission.slots * slot_bytes).by(Counter::Slot),
        slot_bytes,
        rows: lowerer.builder.scratch(lowerer.context.layout.rows.unwrap_or(0) * STRIDE * pack),
    };
    streams.load_past(lowerer);
    lowerer.builder.begin_parts(Argument::Start, streams.chunk_bytes());
    streams.begin_chunk(lowerer);
    for short in &fission.loops {
        short_loop(lowerer, short, &places);
    }
    streams.end_chunk(lowerer);
    lowerer.builder.end_parts();
    deliver_rows(lowerer, places.rows);
}

/// With frames in the lanes, in strides that divide the length of a buffer, and so perhaps beyond both ends of the run.
fn common(lowerer: &mut Lowerer, hoisted: &Hoisted) {
    lowerer.extra_buffers = lowerer.builder.scratch(WORD * STRIDE * hoisted.extra_buffers);
    let width = lowerer.builder.lanes;
    let groups = std::mem::replace(&mut lowerer.groups, 1);
    let lanes = std::mem::replace(&mut lowerer.lanes, Lanes::Frames);
    lowerer.builder.set_width(lowerer.context.target.lanes);
    let stride = lowerer.pack_bytes();
    lowerer.builder.count(Counter::Frame, Op::And, Argument::Start, stride.wrapping_neg());
    let start = lowerer.builder.begin_loop();
    for instruction in &hoisted.common {
        match *instruction {
            Instruction::Output(buffer, value) => lowerer.write_to(lowerer.buffer(buffer), value),
            _ => lowerer.instruction(instruction),
        }
    }
    lowerer.builder.next(Counter::Frame, stride, Argument::End);
    lowerer.builder.pin(start);
    lowerer.builder.set_width(width);
    lowerer.groups = groups;
    lowerer.lanes = lanes;
}

/// Arrays of vectors, in scratch memory.
struct Places {
    /// Through these, loops pass values to each other. Each holds a chunk.
    slots: Address,
    slot_bytes: usize,
    /// Each holds a whole run of one output.
    rows: Address,
}

fn short_loop(lowerer: &mut Lowerer, short: &Loop, places: &Places) {
    let pack = lowerer.pack_bytes();
    let slot = |slot: usize| places.slots.plus(slot * places.slot_bytes);
    lowerer.builder.set(Counter::Frame, Counter::Start);
    lowerer.builder.set(Counter::Slot, 0);
    let start = lowerer.builder.begin_loop();
    let mut exports = short.exports.iter().peekable();
    for &instruction in &short.instructions {
        if let Instruction::Output(row, value) = *instruction {
            lowerer.builder.count(Counter::Index, Op::Multiply, Counter::Frame, pack / WORD);
            lowerer.write_to(places.rows.plus(row * STRIDE * pack).by(Counter::Index), value);
            continue;
        }
        lowerer.instruction(instruction);
        if let Instruction::Define(register, _) = *instruction
            && let Some(export) = exports.next_if(|export| export.register == register)
        {
            lowerer.write_to(slot(export.slot), Operand::Register(register));
        }
    }
    lowerer.builder.advance(Counter::Slot, pack);
    lowerer.builder.next(Counter::Frame, WORD, Counter::Stop);
    lowerer.builder.pin(start);
    for export in &short.exports {
        lowerer.read_from(export.register, slot(export.slot), Source::Memory);
    }
}

/// The run has at least four frames. The last four overlap those before them.
fn deliver_rows(lowerer: &mut Lowerer, vectors: Address) {
    let pack = lowerer.pack_bytes();
    let rows = lowerer.context.layout.rows.unwrap_or(0);
    let width = lowerer.builder.lanes;
    lowerer.builder.set(Counter::Frame, Argument::Start);
    lowerer.builder.count(Counter::Limit, Op::Subtract, Argument::End, QUAD_BYTES);
    lowerer.builder.begin_loop();
    lowerer.builder.count(Counter::Index, Op::Minimum, Counter::Frame, Counter::Limit);
    lowerer.builder.count(Counter::Slot, Op::Multiply, Counter::Index, pack / WORD);
    for row in 0..rows {
        for (group, place) in lowerer.places(vectors.plus(row * STRIDE * pack).by(Counter::Slot)).enumerate() {
            let own =
                |lane: usize| Base::Rows.at(WORD * STRIDE * ((group * width + lane) * rows + row)).by(Counter::Index);
            lowerer.builder.lanes_to_rows(place, pack, (0..width).map(own).map(Some));
        }
    }
    lowerer.builder.next(Counter::Frame, QUAD_BYTES, Argument::End);
}
