//! Makes code for AVX2 and AVX-512, since Cranelift's vectors end at 128 bits.
//!
//! 1. `select`, with `arithmetic`, turns vector code into a list of machine `step`s on numbered values.
//! 2. `allocate` gives the values their registers, in one pass.
//! 3. `encode`, with `lanes`, has iced write the bytes.

mod allocate;
mod arithmetic;
mod codes;
mod encode;
mod lanes;
mod select;
mod step;

use syntone_plan::Context;
use syntone_plan::code::Code;

pub(super) struct MachineCode {
    /// The constants, and then the instructions.
    pub bytes: Vec<u8>,
    pub entry: usize,
    pub scratch_bytes: usize,
}

pub(super) fn assemble(context: Context, code: &Code, listing: Option<&mut String>) -> Result<MachineCode, String> {
    let steps = select::select(context, code);
    let mut assembler = encode::Assembler::new(&steps, listing);
    let scratch_bytes = allocate::allocate(&steps, &mut assembler);
    assembler.finish(scratch_bytes)
}
