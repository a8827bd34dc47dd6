//! A function: its locals, its counters and its control flow. A method that gives nothing leaves its result on the stack.

use std::mem::offset_of;

use rustc_hash::FxHashMap;
use syntone_compiler::ir::Op;
use syntone_plan::code::{Argument, Base, Code, Condition, Counter, Int, QUAD, Source, Step, Value};
use wasm_encoder::{BlockType, Function, InstructionSink, MemArg, ValType};

use crate::Arguments;

/// A browser's first compiler gives each local a place on the audio thread's stack.
const MOST_LOCALS: usize = 6000;
/// The largest function that every browser takes is 7.6 MB.
const LARGEST_FUNCTION: usize = 4 << 20;
/// Browsers build a constant afresh wherever it stands, so this many are built once, before the loops.
const MOST_CONSTANTS: usize = 256;

pub(super) type Local = u32;

/// The function's parameter. The bases follow it, then the counters, and then the vectors.
pub(super) const ARGUMENTS: Local = 0;
const SCALARS: usize = Base::ALL.len() + Counter::ALL.len();

pub(super) fn base_local(base: Base) -> Local {
    1 + base as Local
}

pub(super) fn counter_local(counter: Counter) -> Local {
    1 + Base::ALL.len() as Local + counter as Local
}

pub(super) struct Translator<'a> {
    pub vector_code: &'a Code,
    bytes: Vec<u8>,
    vectors: usize,
    free: Vec<Local>,
    constants: FxHashMap<i128, Local>,
    values: Vec<Local>,
    pub pinned: Vec<Local>,
}

pub(super) fn at(offset: usize) -> MemArg {
    MemArg { offset: offset as u64, align: 0, target: Default::default(), ordering: None }
}

/// For each step, the values that are not needed after it. One that a loop reads lives until the loop ends.
fn endings(code: &Code) -> Vec<Vec<Value>> {
    let mut loop_ends = FxHashMap::default();
    let mut open = Vec::new();
    for (index, step) in code.steps.iter().enumerate() {
        match step {
            Step::Do => open.push(index),
            Step::While(_) => loop_ends.extend(open.pop().map(|start| (start, index))),
            _ => {}
        }
    }
    let mut births = vec![0; code.values];
    let mut deaths = vec![0; code.values];
    for (index, step) in code.steps.iter().enumerate() {
        for value in step.values() {
            let entered = open.iter().find(|&&start| start > births[value]);
            deaths[value] = deaths[value].max(entered.map_or(index, |start| loop_ends[start]));
        }
        match *step {
            Step::Compute(value, ..) => {
                births[value] = index;
                deaths[value] = index;
            }
            Step::Do => open.push(index),
            Step::While(_) => _ = open.pop(),
            _ => {}
        }
    }
    let mut endings = vec![Vec::new(); code.steps.len()];
    // Pinning leaves some values undefined.
    for (value, death) in deaths.into_iter().enumerate().filter(|&(value, _)| births[value] > 0) {
        endings[death].push(value);
    }
    endings
}

/// Gives `None` if it is too large.
pub(super) fn translate(code: &Code) -> Option<Function> {
    let mut translator = Translator {
        vector_code: code,
        bytes: Vec::new(),
        vectors: 0,
        free: Vec::new(),
        constants: FxHashMap::default(),
        values: vec![0; code.values],
        pinned: Vec::new(),
    };
    let offsets = [
        offset_of!(Arguments, buffers),
        offset_of!(Arguments, array),
        offset_of!(Arguments, cells),
        offset_of!(Arguments, rows),
        offset_of!(Arguments, scratch),
    ];
    for (base, offset) in Base::ALL.into_iter().zip(offsets) {
        translator.code().local_get(ARGUMENTS).i32_load(at(offset)).local_set(base_local(base));
    }
    for (step, ended) in code.steps.iter().zip(endings(code)) {
        translator.step(step);
        translator.free.extend(ended.into_iter().map(|value| translator.values[value]));
    }
    let Translator { bytes, vectors, constants, .. } = translator;
    if vectors > MOST_LOCALS || bytes.len() > LARGEST_FUNCTION {
        return None;
    }
    let mut function = Function::new([(SCALARS as u32, ValType::I32), (vectors as u32, ValType::V128)]);
    for (bits, local) in constants {
        function.instructions().v128_const(bits).local_set(local);
    }
    function.raw(bytes).instructions().end();
    Some(function)
}

impl Translator<'_> {
    pub fn code(&mut self) -> InstructionSink<'_> {
        InstructionSink::new(&mut self.bytes)
    }

    fn new_local(&mut self) -> Local {
        self.vectors += 1;
        (SCALARS + self.vectors) as Local
    }

    fn take_local(&mut self) -> Local {
        self.free.pop().unwrap_or_else(|| self.new_local())
    }

    fn constant(&mut self, lanes: &[u32]) {
        let bits = lanes[..QUAD].iter().rev().fold(0, |bits, &lane| bits << 32 | i128::from(lane));
        if bits != 0 && self.constants.len() < MOST_CONSTANTS && !self.constants.contains_key(&bits) {
            let local = self.new_local();
            self.constants.insert(bits, local);
        }
        match self.constants.get(&bits).copied() {
            Some(local) => self.code().local_get(local),
            None => self.code().v128_const(bits),
        };
    }

    pub fn sources(&mut self, sources: &[Source]) -> InstructionSink<'_> {
        for &source in sources {
            match source {
                Source::Value(value) => _ = InstructionSink::new(&mut self.bytes).local_get(self.values[value]),
                Source::Pinned(number) => _ = InstructionSink::new(&mut self.bytes).local_get(self.pinned[number]),
                Source::Splat(bits) => self.constant(&[bits; QUAD]),
                Source::Constant(index) => self.constant(&self.vector_code.constants[index]),
                Source::Memory(address) | Source::Variable(address) => {
                    let place = self.address(address);
                    self.code().v128_load(place);
                }
            }
        }
        self.code()
    }

    pub fn ints(&mut self, ints: &[Int]) -> InstructionSink<'_> {
        let mut code = self.code();
        for &int in ints {
            match int {
                Int::Counter(counter) => code.local_get(counter_local(counter)),
                Int::Constant(constant) => code.i32_const(constant),
                Int::Word(offset) => code.local_get(base_local(Base::Scratch)).i32_load(at(offset as usize)),
                Int::Argument(argument) => code.local_get(ARGUMENTS).i32_load(at(match argument {
                    Argument::Start => offset_of!(Arguments, start),
                    Argument::End => offset_of!(Arguments, end),
                    Argument::Changed => offset_of!(Arguments, changed),
                    Argument::Moving => offset_of!(Arguments, moving),
                })),
            };
        }
        code
    }

    fn count(&mut self, to: Int, op: Op, [a, b]: [Int; 2]) {
        if let Int::Word(_) = to {
            self.code().local_get(base_local(Base::Scratch));
        }
        match op {
            Op::Add => self.ints(&[a, b]).i32_add(),
            Op::Subtract => self.ints(&[a, b]).i32_sub(),
            Op::Multiply => self.ints(&[a, b]).i32_mul(),
            Op::And => self.ints(&[a, b]).i32_and(),
            Op::Minimum => self.ints(&[a, b, a, b]).i32_lt_s().select(),
            _ => unreachable!("counters have no {op:?}"),
        };
        match to {
            Int::Counter(counter) => self.code().local_set(counter_local(counter)),
            Int::Word(offset) => self.code().i32_store(at(offset as usize)),
            _ => unreachable!("{to:?} cannot be set"),
        };
    }

    fn condition(&mut self, condition: Condition) -> InstructionSink<'_> {
        match condition {
            Condition::Less(a, b) => self.ints(&[a, b]).i32_lt_s(),
            Condition::HasAnyBit(int, bits) => self.ints(&[int]).i32_const(bits as i32).i32_and(),
            Condition::AnyLane(mask) => self.sources(&[mask]).v128_any_true(),
        };
        self.code()
    }

    fn step(&mut self, step: &Step) {
        match *step {
            Step::Width(_) => {}
            Step::Compute(value, operation, ref sources) => {
                self.operation(operation, sources);
                let local = self.take_local();
                self.code().local_set(local);
                self.values[value] = local;
            }
            Step::Store(destination, source) => self.store(destination, source),
            Step::Scatter([indices, values], lanes) => self.scatter(indices, values, lanes),
            Step::Count(to, op, operands) => self.count(to, op, operands),
            Step::Reserve(count) => {
                self.free.append(&mut self.pinned);
                self.pinned = (0..count).map(|_| self.take_local()).collect();
            }
            Step::If(condition) => _ = self.condition(condition).if_(BlockType::Empty),
            Step::Else => _ = self.code().else_(),
            Step::EndIf => _ = self.code().end(),
            Step::Do => _ = self.code().loop_(BlockType::Empty),
            Step::While(condition) => _ = self.condition(condition).br_if(0).end(),
        }
    }
}
