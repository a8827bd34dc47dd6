//! A function: its steps, its counters and its control flow.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{self, AbiParam, Block, InstBuilder, MemFlagsData, Signature, UserFuncName, Value, types};
use cranelift_codegen::isa::{CallConv, TargetIsa};
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext, Variable};
use rustc_hash::FxHashMap;
use syntone_compiler::ir::{Op, Program};
use syntone_plan::code::{Address, Base, Code, Condition, Counter, Int, QUAD, Source, Step};

use crate::native::Arguments;

pub(super) struct Translator<'a> {
    pub builder: FunctionBuilder<'a>,
    pub program: &'a Program,
    pub code: &'a Code,
    pub has_blend: bool,
    arguments: Value,
    pub bases: [Value; Base::ALL.len()],
    counters: [Variable; Counter::ALL.len()],
    pub pinned: Vec<Variable>,
    values: Vec<Value>,
    /// The sums that addresses share, by address with no offset, for as long as their parts stay the same.
    pub sums: FxHashMap<Address, Value>,
    /// The block at which each open branch ends, or each open loop begins.
    open: Vec<Block>,
}

pub fn translate(program: &Program, code: &Code, isa: &dyn TargetIsa) -> ir::Function {
    let mut signature =
        Signature::new(if cfg!(target_arch = "x86_64") { CallConv::SystemV } else { isa.default_call_conv() });
    signature.params.push(AbiParam::new(types::I64));
    let mut function = ir::Function::with_name_signature(UserFuncName::default(), signature);
    let mut context = FunctionBuilderContext::new();
    let mut builder = FunctionBuilder::new(&mut function, &mut context);
    let entry = builder.create_block();
    builder.append_block_params_for_function_params(entry);
    builder.switch_to_block(entry);
    builder.seal_block(entry);
    let arguments = builder.block_params(entry)[0];
    let pointer = |base: Base| {
        builder.ins().load(types::I64, MemFlagsData::trusted(), arguments, Arguments::offset_of_base(base) as i32)
    };
    let bases = Base::ALL.map(pointer);
    let mut translator = Translator {
        counters: Counter::ALL.map(|_| builder.declare_var(types::I64)),
        builder,
        program,
        code,
        has_blend: isa.has_blendv_lowering(types::I32X4),
        arguments,
        bases,
        pinned: Vec::new(),
        values: vec![arguments; code.values],
        sums: FxHashMap::default(),
        open: Vec::new(),
    };
    for step in &code.steps {
        translator.step(step);
    }
    translator.builder.ins().return_(&[]);
    translator.builder.finalize(isa.frontend_config());
    function
}

impl Translator<'_> {
    pub fn constant(&mut self, lanes: &[u32], ty: ir::Type) -> Value {
        let bytes: Vec<u8> = lanes[..QUAD].iter().flat_map(|bits| bits.to_le_bytes()).collect();
        let data = self.builder.func.dfg.constants.insert(bytes.into());
        self.builder.ins().vconst(ty, data)
    }

    /// What lies in memory is fetched at each use, which spares the registers.
    pub fn source(&mut self, source: Source, ty: ir::Type) -> Value {
        let value = match source {
            Source::Value(value) => self.values[value],
            Source::Pinned(number) => self.builder.use_var(self.pinned[number]),
            Source::Splat(bits) => self.constant(&[bits; QUAD], ty),
            Source::Constant(index) => self.constant(&self.code.constants[index], ty),
            Source::Memory(address) => self.load(address, ty, MemFlagsData::new().with_notrap()),
            Source::Variable(address) => self.load(address, ty, MemFlagsData::trusted()),
        };
        self.cast(value, ty)
    }

    /// As 64 bits, so that it can be part of an address.
    pub fn int(&mut self, int: Int) -> Value {
        let (base, offset) = match int {
            Int::Counter(counter) => return self.builder.use_var(self.counters[counter as usize]),
            Int::Constant(constant) => return self.builder.ins().iconst(types::I64, i64::from(constant)),
            Int::Word(offset) => (self.bases[Base::Scratch as usize], offset as i32),
            Int::Argument(argument) => (self.arguments, Arguments::offset_of_int(argument) as i32),
        };
        self.builder.ins().uload32(MemFlagsData::trusted(), base, offset)
    }

    fn count(&mut self, to: Int, op: Op, operands: [Int; 2]) {
        let [a, b] = operands.map(|int| self.int(int));
        let result = match (op, operands[1]) {
            (Op::Add, Int::Constant(0)) => a,
            (Op::Add, _) => self.builder.ins().iadd(a, b),
            (Op::Subtract, _) => self.builder.ins().isub(a, b),
            (Op::Multiply, _) => self.builder.ins().imul(a, b),
            (Op::Minimum, _) => self.builder.ins().smin(a, b),
            (Op::And, _) => self.builder.ins().band(a, b),
            _ => unreachable!("counters have no {op:?}"),
        };
        match to {
            Int::Counter(counter) => self.builder.def_var(self.counters[counter as usize], result),
            Int::Word(offset) => {
                let scratch = self.bases[Base::Scratch as usize];
                self.builder.ins().istore32(MemFlagsData::trusted(), result, scratch, offset as i32);
            }
            _ => unreachable!("{to:?} cannot be set"),
        }
    }

    fn condition(&mut self, condition: Condition) -> Value {
        match condition {
            Condition::Less(a, b) => {
                let [a, b] = [a, b].map(|int| self.int(int));
                self.builder.ins().icmp(IntCC::SignedLessThan, a, b)
            }
            Condition::HasAnyBit(int, bits) => {
                let int = self.int(int);
                self.builder.ins().band_imm_u(int, i64::from(bits))
            }
            Condition::AnyLane(mask) => {
                let mask = self.source(mask, types::I32X4);
                self.builder.ins().vany_true(mask)
            }
        }
    }

    fn close(&mut self) -> Block {
        self.open.pop().expect("branches and loops nest")
    }

    /// For a block that no later jump leads to.
    fn enter(&mut self, block: Block) {
        self.builder.switch_to_block(block);
        self.builder.seal_block(block);
    }

    fn step(&mut self, step: &Step) {
        match *step {
            Step::Width(_) => {}
            Step::Compute(value, operation, ref sources) => self.values[value] = self.operation(operation, sources),
            Step::Store(destination, source) => self.store(destination, source),
            Step::Scatter([indices, values], lanes) => self.scatter(indices, values, lanes),
            Step::Count(to, op, operands) => self.count(to, op, operands),
            Step::Reserve(count) => self.pinned = (0..count).map(|_| self.builder.declare_var(types::F32X4)).collect(),
            Step::If(condition) => {
                let condition = self.condition(condition);
                let [inside, after] = [(); 2].map(|()| self.builder.create_block());
                self.builder.ins().brif(condition, inside, &[], after, &[]);
                self.enter(inside);
                self.open.push(after);
            }
            Step::Else => {
                let [otherwise, after] = [self.close(), self.builder.create_block()];
                self.builder.ins().jump(after, &[]);
                self.enter(otherwise);
                self.open.push(after);
            }
            Step::EndIf => {
                let after = self.close();
                self.builder.ins().jump(after, &[]);
                self.enter(after);
            }
            Step::Do => {
                let start = self.builder.create_block();
                self.builder.ins().jump(start, &[]);
                self.builder.switch_to_block(start);
                self.open.push(start);
            }
            Step::While(condition) => {
                let condition = self.condition(condition);
                let [start, after] = [self.close(), self.builder.create_block()];
                self.builder.ins().brif(condition, start, &[], after, &[]);
                self.builder.seal_block(start);
                self.enter(after);
            }
        }
        if step.is_control_flow() || matches!(step, Step::Count(..)) {
            self.sums.clear();
        }
    }
}
