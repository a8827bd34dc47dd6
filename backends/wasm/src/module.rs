//! Gathers the kernels' functions into a module.

use syntone_plan::code::{Code, WORD};
use syntone_plan::{Context, Generator};
use wasm_encoder::{
    BlockType, CodeSection, ExportKind, ExportSection, Function, FunctionSection, ImportSection, MemoryType,
    TypeSection, ValType,
};

use crate::arithmetic::quotient;
use crate::function::translate;

/// The function that comes before the kernels'.
pub(super) const QUOTIENT: u32 = 0;

/// The types, in the order of their numbers.
#[derive(Clone, Copy)]
enum Signature {
    Quotient,
    Kernel,
    Run,
}

pub(super) struct Builder {
    functions: FunctionSection,
    code: CodeSection,
    pub scratch_words: usize,
}

impl Generator for Builder {
    fn add(&mut self, _: Context, code: &Code) -> Result<Option<usize>, String> {
        let Some(function) = translate(code) else { return Ok(None) };
        self.scratch_words = self.scratch_words.max(code.scratch_bytes / WORD);
        Ok(Some(self.define(Signature::Kernel, &function) as usize))
    }
}

impl Builder {
    pub fn new() -> Self {
        let mut builder = Self { functions: FunctionSection::new(), code: CodeSection::new(), scratch_words: 0 };
        builder.define(Signature::Quotient, &quotient());
        builder
    }

    fn define(&mut self, signature: Signature, function: &Function) -> u32 {
        self.functions.function(signature as u32);
        self.code.function(function);
        self.code.len() - 1
    }

    /// One export for all the kernels, so that a patch takes one place in its engine's table of functions.
    fn run(&self) -> Function {
        let [number, arguments] = [0, 1];
        let mut function = Function::new([]);
        let mut code = function.instructions();
        for kernel in QUOTIENT + 1..self.code.len() {
            code.local_get(number).i32_const(kernel as i32).i32_eq().if_(BlockType::Empty);
            code.local_get(arguments).call(kernel).return_().end();
        }
        code.end();
        function
    }

    pub fn finish(mut self) -> Vec<u8> {
        let run = self.define(Signature::Run, &self.run());
        let mut types = TypeSection::new();
        types.ty().function([ValType::I32; 2], [ValType::I32]);
        types.ty().function([ValType::I32], []);
        types.ty().function([ValType::I32; 2], []);
        let memory = MemoryType { minimum: 0, maximum: None, memory64: false, shared: false, page_size_log2: None };
        let mut module = wasm_encoder::Module::new();
        module.section(&types).section(ImportSection::new().import("engine", "memory", memory));
        module.section(&self.functions).section(ExportSection::new().export("run", ExportKind::Func, run));
        module.section(&self.code);
        module.finish()
    }
}
