//! Owns the machine code, and calls it.

#![allow(unsafe_code)]

use std::mem::ManuallyDrop;
use std::sync::Arc;

use cranelift_jit::{JITBuilder, JITModule};
use cranelift_module::{Module, default_libcall_names};

use crate::backend::KernelId;
use crate::backend::instance::Run;
use crate::backend::layout::{LANES, Lanes, Layout, STRIDE};
use crate::constant::Data;
use crate::ir::Program;

/// An audio thread may have as little as 512 KiB of stack. A kernel that would spill more than this is interpreted.
const LARGEST_FRAME: u32 = 128 << 10;

/// The one argument of a kernel's function.
#[repr(C)]
pub(super) struct Arguments {
    pub buffers: *mut f32,
    pub array: *mut u32,
    pub cells: *mut Lanes,
    pub rows: *mut f32,
    pub start: usize,
    pub end: usize,
    pub changed: u32,
    pub moving: u32,
}

pub(in crate::backend) struct Function {
    entry: unsafe extern "C" fn(*const Arguments),
    groups: usize,
    /// The lengths of the buffers, the array, the cells and the rows that it was compiled for.
    needs: [usize; 4],
}

pub(in crate::backend) struct NativeCode {
    module: ManuallyDrop<JITModule>,
    /// For each kernel, narrowest first.
    functions: Vec<Vec<Function>>,
    /// The code holds their addresses.
    _tables: Vec<Arc<Data>>,
}

// SAFETY: once it is built, the module is touched only by `drop`, and the code has no state of its own.
unsafe impl Sync for NativeCode {}
// SAFETY: the module's pointers are to memory that it owns, which any thread may free.
unsafe impl Send for NativeCode {}

impl NativeCode {
    /// The program must have been verified.
    pub fn new(program: &Program, layout: &Layout) -> Result<Self, String> {
        let isa = super::host()?;
        let module = ManuallyDrop::new(JITModule::new(JITBuilder::with_isa(isa.clone(), default_libcall_names())));
        let mut code = Self {
            module,
            functions: layout.kernels.iter().map(|_| Vec::new()).collect(),
            _tables: program.tables.clone(),
        };
        let failed = |error| format!("Cranelift could not compile the patch: {error:?}");
        let mut defined = Vec::new();
        for variant in super::variants(program, layout) {
            let mut context = super::translate(program, layout, variant, &*isa);
            let id = code.module.declare_anonymous_function(&context.func.signature).map_err(failed)?;
            code.module.define_function(id, &mut context).map_err(failed)?;
            let frame = context
                .compiled_code()
                .and_then(|compiled| compiled.buffer.frame_layout())
                .map_or(0, |frame| frame.frame_to_fp_offset);
            defined.extend((frame <= LARGEST_FRAME).then_some((variant, id)));
        }
        code.module.finalize_definitions().map_err(failed)?;
        for ((kernel, groups), id) in defined {
            let own = &layout.kernels[kernel.0];
            let rows = (groups * LANES).min(own.lanes) * own.rows.unwrap_or(0) * STRIDE;
            // SAFETY: the function was built with this signature, in the platform's calling convention.
            let entry = unsafe {
                std::mem::transmute::<*const u8, unsafe extern "C" fn(*const Arguments)>(
                    code.module.get_finalized_function(id),
                )
            };
            code.functions[kernel.0].push(Function {
                entry,
                groups,
                needs: [program.buffers.count * STRIDE, layout.words, groups * own.cells, rows],
            });
        }
        Ok(code)
    }

    /// The widest function that runs no more than so many groups.
    pub fn function(&self, kernel: KernelId, groups: usize) -> Option<&Function> {
        self.functions[kernel.0].iter().rfind(|function| function.groups <= groups)
    }
}

impl Drop for NativeCode {
    fn drop(&mut self) {
        // SAFETY: the module is not used again, and every `Function` is borrowed from `self`, so none is running.
        unsafe { ManuallyDrop::take(&mut self.module).free_memory() }
    }
}

impl Function {
    pub fn groups(&self) -> usize {
        self.groups
    }

    pub fn call(&self, run: Run) {
        let Run { buffers, array, cells, rows, frames, changes } = run;
        let lengths = [buffers.len(), array.len(), cells.len(), rows.len()];
        assert!(
            frames.start < frames.end
                && frames.end <= STRIDE
                && lengths.iter().zip(&self.needs).all(|(length, need)| length >= need)
        );
        let arguments = Arguments {
            buffers: buffers.as_mut_ptr(),
            array: array.as_mut_ptr(),
            cells: cells.as_mut_ptr(),
            rows: rows.as_mut_ptr(),
            start: frames.start,
            end: frames.end,
            changed: changes.changed,
            moving: changes.moving,
        };
        // SAFETY: the code reaches memory at fixed offsets within the lengths that were just checked, and at indices
        // that it clamps to their line, tape or table. Those lie in the note's part of the array, whose offset
        // `Instance` sets and lets nobody else write.
        unsafe { (self.entry)(&raw const arguments) }
    }
}
