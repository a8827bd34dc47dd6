//! Calls a patch's code, which the page puts into a slot of the module's table of functions.

#![allow(unsafe_code)]

use std::sync::Mutex;

use syntone_compiler::backend::{Backend, Run, Runnable};
use syntone_compiler::ir::Verified;
use syntone_wasm::{Arguments, Instance, Wasm};

/// The back end for one compilation.
pub struct InSlot {
    slot: usize,
    /// The module whose `run` must be in the slot before the patch plays.
    module: Mutex<Vec<u8>>,
}

struct Slot {
    index: usize,
    /// The addresses of the program's tables.
    tables: Vec<u32>,
}

fn address<T>(pointer: *const T) -> u32 {
    pointer.expose_provenance() as u32
}

impl InSlot {
    pub fn new(slot: usize) -> Self {
        Self { slot, module: Mutex::default() }
    }

    pub fn take_module(&self) -> Vec<u8> {
        std::mem::take(&mut self.module.lock().unwrap())
    }
}

impl Backend for InSlot {
    type Code = Box<dyn Runnable>;

    fn generate(&self, program: Verified) -> Result<Self::Code, String> {
        crate::builder::limits::check(program.program())?;
        let tables = program.program().tables.iter().map(|table| address(table.words.as_ptr())).collect();
        let mut module = Wasm.generate(program)?;
        *self.module.lock().unwrap() = std::mem::take(&mut module.bytes);
        Ok(module.link(Slot { index: self.slot, tables }))
    }
}

impl Instance for Slot {
    fn call(&self, function: u32, run: Run) {
        let arguments = Arguments {
            buffers: address(run.buffers.as_mut_ptr()),
            array: address(run.array.as_mut_ptr()),
            cells: address(run.cells.as_mut_ptr()),
            rows: address(run.rows.as_mut_ptr()),
            scratch: address(run.scratch.as_mut_ptr()),
            tables: address(self.tables.as_ptr()),
            start: 4 * run.frames.start as u32,
            end: 4 * run.frames.end as u32,
            changed: run.changes.changed,
            moving: run.changes.moving,
        };
        // SAFETY: in WebAssembly, a pointer to a function is its slot. The page has put this program's code there, which
        // stays within the parts of a run and the tables. The executable that owns this also owns the tables.
        let code = unsafe { std::mem::transmute::<usize, extern "C" fn(u32, &Arguments)>(self.index) };
        code(function, &arguments);
    }
}
