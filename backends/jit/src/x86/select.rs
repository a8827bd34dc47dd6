//! Turns vector code into machine steps: its stores, its counters and its control flow.

use iced_x86::Code::*;
use iced_x86::Register::EAX;
use iced_x86::{Code as Encoding, IcedError, Instruction, MemoryOperand, Register};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use syntone_compiler::ir::{Op, Program};
use syntone_plan::Context;
use syntone_plan::code::{self, Base, Code, Condition, Destination, Int, MOST_LANES};

use super::encode::at;
use super::step::*;
use crate::native::Arguments;

pub(super) struct Selector<'a> {
    pub program: &'a Program,
    pub code: &'a Code,
    steps: Steps,
    pub lanes: usize,
    /// What each value of the vector code has become.
    values: Vec<Source>,
    constants: FxHashMap<[u32; MOST_LANES], usize>,
    splats: FxHashMap<u32, Source>,
    labels: usize,
    /// Where each branch or loop that is open ends or begins.
    open: Vec<Label>,
}

/// An int as an operand.
#[derive(Clone, Copy)]
enum Scalar {
    Register(Register),
    Memory(MemoryOperand),
    Immediate(i32),
}

fn scalar(int: Int) -> Scalar {
    match int {
        Int::Counter(counter) => Scalar::Register(EAX + (counter_register(counter) as u32 - Register::RAX as u32)),
        Int::Word(offset) => Scalar::Memory(at(base_register(Base::Scratch), offset as i32)),
        Int::Argument(argument) => Scalar::Memory(at(ARGUMENTS, Arguments::offset_of_int(argument) as i32)),
        Int::Constant(constant) => Scalar::Immediate(constant),
    }
}

pub(super) fn select(context: Context, code: &Code) -> Steps {
    let steps = Steps {
        steps: Vec::with_capacity(code.steps.len() * 5 / 4),
        values: 0,
        widest: context.target.lanes,
        constants: Vec::new(),
        unpacked: Base::Scratch.at(code.scratch_bytes),
    };
    let mut selector = Selector {
        program: context.program,
        code,
        steps,
        lanes: 0,
        values: vec![Source::Value(0); code.values],
        constants: FxHashMap::default(),
        splats: FxHashMap::default(),
        labels: 0,
        open: Vec::new(),
    };
    for register in SAVED {
        selector.scalar(Instruction::with1(Push_r64, register));
    }
    for base in Base::ALL {
        let argument = at(ARGUMENTS, Arguments::offset_of_base(base) as i32);
        selector.scalar(Instruction::with2(Mov_r64_rm64, base_register(base), argument));
    }
    for step in &code.steps {
        selector.step(step);
    }
    for register in SAVED.into_iter().rev() {
        selector.scalar(Instruction::with1(Pop_r64, register));
    }
    for encoding in [VEX_Vzeroupper, Retnq] {
        selector.scalar(Ok(Instruction::with(encoding)));
    }
    selector.steps
}

impl Selector<'_> {
    fn push(&mut self, step: Step) {
        self.steps.steps.push(step);
    }

    fn scalar(&mut self, instruction: Result<Instruction, IcedError>) {
        self.push(Step::Scalar(instruction.expect("the operands suit the instruction")));
    }

    pub fn compute(&mut self, operation: Operation, sources: &[Source]) -> Source {
        self.steps.values += 1;
        self.push(Step::Compute(self.steps.values - 1, operation, sources.into()));
        Source::Value(self.steps.values - 1)
    }

    pub fn constant(&mut self, lanes: [u32; MOST_LANES]) -> Source {
        let pool = &mut self.steps.constants;
        Source::Memory(Memory::Constant(*self.constants.entry(lanes).or_insert_with(|| {
            pool.push(lanes);
            pool.len() - 1
        })))
    }

    pub fn splat(&mut self, bits: u32) -> Source {
        self.splats.get(&bits).copied().unwrap_or_else(|| {
            let constant = self.constant([bits; MOST_LANES]);
            *self.splats.entry(bits).or_insert(constant)
        })
    }

    /// They are counted down from the last, and leave out the spare one.
    fn pinned(&self, number: usize) -> usize {
        let register = registers(self.lanes) - 1 - number;
        register - usize::from(register <= SPARE)
    }

    fn source(&mut self, source: code::Source) -> Source {
        match source {
            code::Source::Value(value) => self.values[value],
            code::Source::Splat(bits) => self.splat(bits),
            code::Source::Constant(index) => self.constant(self.code.constants[index]),
            code::Source::Memory(address) | code::Source::Variable(address) => Source::Memory(Memory::At(address)),
            code::Source::Pinned(number) => Source::Pinned(self.pinned(number)),
        }
    }

    fn label(&mut self) -> Label {
        self.labels += 1;
        self.labels
    }

    fn close(&mut self) -> Label {
        self.open.pop().expect("branches and loops nest")
    }

    fn step(&mut self, step: &code::Step) {
        let sources: SmallVec<[Source; 3]> = step.sources().iter().map(|&source| self.source(source)).collect();
        match *step {
            code::Step::Width(lanes) => {
                self.lanes = lanes;
                self.push(Step::Width(lanes));
            }
            code::Step::Compute(value, operation, ref written) => {
                self.values[value] = self.operation(operation, &sources, written);
            }
            code::Step::Store(destination, _) => self.push(match destination {
                Destination::Memory(address) | Destination::Variable(address) => {
                    Step::Store(address, Part::Whole, sources[0])
                }
                Destination::Lane(address, lane) => Step::Store(address, Part::Lane(lane), sources[0]),
                Destination::Quad(address, quad) => Step::Store(address, Part::Quad(quad), sources[0]),
                Destination::Pinned(number) => Step::Assign(self.pinned(number), sources[0]),
            }),
            code::Step::Scatter(_, lanes) => self.push(Step::Scatter([sources[0], sources[1]], lanes)),
            code::Step::Count(to, op, operands) => self.count(to, op, operands),
            code::Step::Reserve(count) => {
                self.push(Step::Reserve((0..count).fold(0, |bits, number| bits | 1 << self.pinned(number))));
            }
            code::Step::If(condition) => {
                let [_, unless] = self.test(condition, &sources);
                let after = self.label();
                self.open.push(after);
                self.push(Step::Jump(unless, after));
            }
            code::Step::Else => {
                let [otherwise, after] = [self.close(), self.label()];
                self.open.push(after);
                self.push(Step::Jump(Jmp_rel32_64, after));
                self.push(Step::Label(otherwise));
            }
            code::Step::EndIf => {
                let after = self.close();
                self.push(Step::Label(after));
            }
            code::Step::Do => {
                let start = self.label();
                self.open.push(start);
                self.push(Step::Label(start));
            }
            code::Step::While(condition) => {
                let [when, _] = self.test(condition, &sources);
                let start = self.close();
                self.push(Step::Jump(when, start));
            }
        }
    }

    /// `encodings` take a register or memory, and a constant.
    fn with_int(&mut self, encodings: [Encoding; 2], register: Register, int: Int) {
        self.scalar(match scalar(int) {
            Scalar::Register(other) => Instruction::with2(encodings[0], register, other),
            Scalar::Memory(memory) => Instruction::with2(encodings[0], register, memory),
            Scalar::Immediate(constant) => Instruction::with2(encodings[1], register, constant),
        });
    }

    fn load(&mut self, register: Register, int: Int) {
        if !matches!(scalar(int), Scalar::Register(own) if own == register) {
            self.with_int([Mov_r32_rm32, Mov_r32_imm32], register, int);
        }
    }

    fn in_register(&mut self, int: Int, spare: Register) -> Register {
        let register = if let Scalar::Register(own) = scalar(int) { own } else { spare };
        self.load(register, int);
        register
    }

    fn count(&mut self, to: Int, op: Op, [a, b]: [Int; 2]) {
        let result = match scalar(to) {
            Scalar::Register(register) if to != b => register,
            _ => EAX,
        };
        self.load(result, a);
        match (op, b) {
            (Op::Add, Int::Constant(0)) | (Op::Multiply, Int::Constant(1)) => {}
            (Op::Add, _) => self.with_int([Add_r32_rm32, Add_rm32_imm32], result, b),
            (Op::Subtract, _) => self.with_int([Sub_r32_rm32, Sub_rm32_imm32], result, b),
            (Op::And, _) => self.with_int([And_r32_rm32, And_rm32_imm32], result, b),
            (Op::Multiply, Int::Constant(factor)) => {
                self.scalar(Instruction::with3(Imul_r32_rm32_imm32, result, result, factor));
            }
            (Op::Minimum, _) => {
                let other = self.in_register(b, Register::R11D);
                self.scalar(Instruction::with2(Cmp_r32_rm32, result, other));
                self.scalar(Instruction::with2(Cmovg_r32_rm32, result, other));
            }
            _ => unreachable!("counters have no {op:?}"),
        }
        match scalar(to) {
            Scalar::Memory(memory) => self.scalar(Instruction::with2(Mov_rm32_r32, memory, result)),
            Scalar::Register(register) if register != result => {
                self.scalar(Instruction::with2(Mov_r32_rm32, register, result))
            }
            _ => {}
        }
    }

    /// Sets the flags, and gives the jumps for when the condition holds and for when it does not.
    fn test(&mut self, condition: Condition, sources: &[Source]) -> [Encoding; 2] {
        match condition {
            Condition::Less(a, b) => {
                let a = self.in_register(a, EAX);
                self.with_int([Cmp_r32_rm32, Cmp_rm32_imm32], a, b);
                return [Jl_rel32_64, Jge_rel32_64];
            }
            Condition::HasAnyBit(int, bits) => {
                let int = self.in_register(int, EAX);
                self.scalar(Instruction::with2(Test_rm32_imm32, int, bits));
            }
            Condition::AnyLane(_) => self.push(Step::Test(sources[0])),
        }
        [Jne_rel32_64, Je_rel32_64]
    }
}
