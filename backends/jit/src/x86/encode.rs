//! Writes the instructions, and holds all that differs between the widths of whole vectors.

use iced_x86::Code::*;
use iced_x86::{Code, Encoder, IcedError, Instruction, MemoryOperand, Register};
use rustc_hash::FxHashMap;
use syntone_plan::code::{Address, Base, WORD};

use super::MachineCode;
use super::codes::{BROADCAST, LOAD, STORE};
use super::lanes::Detour;
use super::step::{Codes, Label, Memory, Operation, Part, Steps, base_register, counter_register};

/// The steps' labels are all below this.
const FIRST_OWN_LABEL: Label = 1_000_000_000;

#[derive(Clone, Copy)]
pub(super) enum Place {
    Register(usize),
    Memory(Memory),
}

pub(super) struct Assembler<'a> {
    pub lanes: usize,
    pub unpacked: Address,
    /// The bytes of a constant.
    widest_bytes: usize,
    encoder: Encoder,
    entry: usize,
    length: usize,
    labels: FxHashMap<Label, usize>,
    own_labels: usize,
    /// Where each jump ends.
    jumps: Vec<(usize, Label)>,
    pub detours: Vec<Detour>,
    /// The base and the pointer whose sum is in RAX.
    pub in_rax: Option<(Base, u32)>,
    listing: Option<&'a mut String>,
    error: Option<IcedError>,
}

/// `base + index * scale + offset`
pub(super) fn indexed(base: Register, index: Register, scale: u32, offset: i32) -> MemoryOperand {
    // A size of 1 lets the encoder choose the shortest form.
    MemoryOperand::with_base_index_scale_displ_size(base, index, scale, offset.into(), 1)
}

pub(super) fn at(base: Register, offset: i32) -> MemoryOperand {
    indexed(base, Register::None, 1, offset)
}

/// Emits an instruction whose operand `$last` is a register or memory.
macro_rules! emit_with {
    ($this:ident, $last:expr, |$name:ident| $make:expr) => {{
        let instruction = match $last {
            Place::Register(register) => {
                let $name = $this.vector(register);
                $make
            }
            Place::Memory(memory) => {
                let $name = $this.memory(memory);
                $make
            }
        };
        $this.emit(instruction)
    }};
}
pub(super) use emit_with;

impl<'a> Assembler<'a> {
    pub fn new(steps: &Steps, listing: Option<&'a mut String>) -> Self {
        let words = steps.constants.iter().flat_map(|lanes| &lanes[..steps.widest]);
        let pool: Vec<u8> = words.flat_map(|bits| bits.to_le_bytes()).collect();
        let entry = pool.len();
        let mut encoder = Encoder::new(64);
        encoder.set_buffer(pool);
        Self {
            lanes: steps.widest,
            unpacked: steps.unpacked,
            widest_bytes: WORD * steps.widest,
            encoder,
            entry,
            length: entry,
            labels: FxHashMap::default(),
            own_labels: FIRST_OWN_LABEL,
            jumps: Vec::new(),
            detours: Vec::new(),
            in_rax: None,
            listing,
            error: None,
        }
    }

    pub fn is_512(&self) -> bool {
        self.lanes == 16
    }

    pub fn code(&self, codes: Codes) -> Code {
        codes[self.lanes / 8]
    }

    pub fn vector(&self, register: usize) -> Register {
        [Register::XMM0, Register::YMM0, Register::ZMM0][self.lanes / 8] + register as u32
    }

    /// It may have to load a pointer first.
    pub fn address(&mut self, Address { base, pointer, counter, offset }: Address) -> MemoryOperand {
        let counter = counter.map_or(Register::None, counter_register);
        let Some(pointer) = pointer else { return indexed(base_register(base), counter, 1, offset) };
        let word = at(base_register(Base::Scratch), pointer as i32);
        // The many taps of a stream share a pointer, but each lane of a gather has its own.
        if counter == Register::None && base == Base::Array {
            self.in_rax = None;
            self.emit(Instruction::with2(Mov_r32_rm32, Register::EAX, word));
            return indexed(base_register(base), Register::RAX, 1, offset);
        }
        if self.in_rax.replace((base, pointer)) != Some((base, pointer)) {
            self.emit(Instruction::with2(Mov_r32_rm32, Register::EAX, word));
            self.emit(Instruction::with2(Add_r64_rm64, Register::RAX, base_register(base)));
        }
        indexed(Register::RAX, counter, 1, offset)
    }

    pub fn memory(&mut self, memory: Memory) -> MemoryOperand {
        match memory {
            Memory::At(address) => self.address(address),
            Memory::Constant(index) => {
                MemoryOperand::with_base_displ(Register::RIP, (index * self.widest_bytes) as i64)
            }
        }
    }

    pub fn emit(&mut self, instruction: Result<Instruction, IcedError>) {
        if let Ok(instruction) = &instruction {
            self.list(format_args!("    {instruction}"));
        }
        self.encode(instruction);
    }

    fn encode(&mut self, instruction: Result<Instruction, IcedError>) {
        match instruction.and_then(|instruction| self.encoder.encode(&instruction, self.length as u64)) {
            Ok(length) => self.length += length,
            Err(error) => self.error = Some(error),
        }
    }

    fn list(&mut self, line: std::fmt::Arguments) {
        if let Some(listing) = &mut self.listing {
            **listing += &format!("{line}\n");
        }
    }

    fn plain(&mut self, codes: Codes, result: Register, places: &[Place], immediate: Option<u32>) {
        let code = self.code(codes);
        match (places, immediate) {
            (&[Place::Register(first), last], None) => {
                emit_with!(self, last, |last| Instruction::with3(code, result, self.vector(first), last));
            }
            (&[Place::Register(first), last], Some(immediate)) => {
                emit_with!(self, last, |last| Instruction::with4(code, result, self.vector(first), last, immediate));
            }
            (_, None) => emit_with!(self, places[0], |only| Instruction::with2(code, result, only)),
            (_, Some(immediate)) => {
                emit_with!(self, places[0], |only| Instruction::with3(code, result, only, immediate))
            }
        }
    }

    pub fn compute(&mut self, operation: Operation, number: usize, places: &[Place]) {
        let result = self.vector(number);
        match (operation, places) {
            (Operation::Move, _) => self.plain(LOAD, result, places, None),
            (Operation::Plain(codes), _) => self.plain(codes, result, places, None),
            (Operation::WithImmediate(codes, immediate), _) => self.plain(codes, result, places, Some(immediate)),
            (Operation::Compare(codes, predicate), _) if self.is_512() => {
                self.plain(codes, Register::K1, places, predicate);
                self.emit(Instruction::with2(EVEX_Vpmovm2d_zmm_kr, result, Register::K1));
            }
            (Operation::Compare(codes, predicate), _) => self.plain(codes, result, places, predicate),
            (Operation::Blend, &[Place::Register(mask), Place::Register(clear), set]) => {
                self.blend(number, mask, clear, set)
            }
            (Operation::Broadcast(word), _) => {
                let word = self.address(word);
                self.emit(Instruction::with2(self.code(BROADCAST), result, word));
            }
            (Operation::LoadQuad(address, _), []) => self.load_first_quad(number, address),
            (Operation::LoadQuad(address, quad), &[Place::Register(rest)]) => {
                self.insert_quad(number, rest, address, quad)
            }
            (Operation::Gather(origin, lanes), &[Place::Register(indices)]) => {
                self.gather(number, origin, indices, lanes)
            }
            (Operation::GatherNear(origin, words), &[Place::Register(indices), beyond]) => {
                self.gather_near(number, origin, words, indices, beyond);
            }
            (Operation::Widen { is_upper }, &[Place::Register(ints)]) => self.widen(number, ints, is_upper),
            (Operation::Narrow, &[Place::Register(lower), Place::Register(upper)]) => self.narrow(number, lower, upper),
            _ => unreachable!("the allocator loads every operand that cannot be in memory"),
        }
    }

    fn blend(&mut self, result: usize, mask: usize, clear: usize, set: Place) {
        let target = self.vector(result);
        if !self.is_512() {
            let code =
                if self.lanes == 4 { VEX_Vblendvps_xmm_xmm_xmmm128_xmm } else { VEX_Vblendvps_ymm_ymm_ymmm256_ymm };
            return emit_with!(self, set, |set| Instruction::with4(
                code,
                target,
                self.vector(clear),
                set,
                self.vector(mask)
            ));
        }
        // The result is also the first operand, so the table of truth depends on which one that is.
        let (second, last, table) = match set {
            _ if result == clear => (mask, set, 0xb8u32),
            Place::Register(set) if set == result => (mask, Place::Register(clear), 0xe2),
            _ => (clear, set, 0xac),
        };
        if table == 0xac && result != mask {
            self.compute(Operation::Move, result, &[Place::Register(mask)]);
        }
        let code = EVEX_Vpternlogd_zmm_k1z_zmm_zmmm512b32_imm8;
        emit_with!(self, last, |last| Instruction::with4(code, target, self.vector(second), last, table));
    }

    pub fn store(&mut self, address: Address, part: Part, register: usize) {
        let memory = self.address(address);
        match part {
            Part::Whole => self.emit(Instruction::with2(self.code(STORE), memory, self.vector(register))),
            Part::Lane(lane) => self.store_lane(memory, register, lane),
            Part::Quad(quad) => self.store_quad(memory, register, quad),
        }
    }

    pub fn test(&mut self, register: usize) {
        let mask = self.vector(register);
        if self.is_512() {
            self.emit(Instruction::with2(EVEX_Vpmovd2m_kr_zmm, Register::K1, mask));
            self.emit(Instruction::with2(VEX_Kortestw_kr_kr, Register::K1, Register::K1));
        } else {
            let code = if self.lanes == 4 { VEX_Vtestps_xmm_xmmm128 } else { VEX_Vtestps_ymm_ymmm256 };
            self.emit(Instruction::with2(code, mask, mask));
        }
    }

    pub fn new_label(&mut self) -> Label {
        self.own_labels += 1;
        self.own_labels
    }

    pub fn label(&mut self, label: Label) {
        self.list(format_args!("L{label}:"));
        self.labels.insert(label, self.length);
        self.in_rax = None;
    }

    /// `code` must be a jump with a distance of 32 bits, which [`Self::finish`] fills in.
    pub fn jump(&mut self, code: Code, label: Label) {
        if self.listing.is_some() {
            let mnemonic = format!("{:?}", code.mnemonic()).to_lowercase();
            self.list(format_args!("    {mnemonic} L{label}"));
        }
        self.encode(Instruction::with_branch(code, 0));
        self.jumps.push((self.length, label));
    }

    pub fn finish(mut self, scratch_bytes: usize) -> Result<MachineCode, String> {
        for detour in std::mem::take(&mut self.detours) {
            self.detour(detour);
        }
        if let Some(error) = self.error {
            return Err(format!("the compiler made an instruction that cannot be encoded: {error}"));
        }
        let mut bytes = self.encoder.take_buffer();
        for (end, label) in self.jumps {
            bytes[end - 4..end].copy_from_slice(&(self.labels[&label] as i32 - end as i32).to_le_bytes());
        }
        Ok(MachineCode { bytes, entry: self.entry, scratch_bytes })
    }
}
