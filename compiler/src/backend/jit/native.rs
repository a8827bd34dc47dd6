//! Owns the machine code, and calls it.

#![allow(unsafe_code)]

use std::mem::ManuallyDrop;
use std::sync::Arc;

use cranelift_jit::{JITBuilder, JITModule};
use cranelift_module::{Module, default_libcall_names};

use super::{Vectors, wide};
use crate::backend::KernelId;
use crate::backend::instance::Run;
use crate::backend::layout::{Layout, STRIDE};
use crate::constant::Data;
use crate::ir::Program;

/// An audio thread may have as little as 512 KiB of stack. A kernel that would spill more than this is interpreted.
const LARGEST_FRAME: u32 = 128 << 10;

/// The one argument of a kernel's function.
#[repr(C)]
pub(super) struct Arguments {
    pub buffers: *mut f32,
    pub array: *mut u32,
    pub cells: *mut u32,
    pub rows: *mut f32,
    pub scratch: *mut u32,
    /// Offsets in a buffer, in bytes.
    pub start: usize,
    pub end: usize,
    pub changed: u32,
    pub moving: u32,
}

pub(in crate::backend) struct Function {
    entry: unsafe extern "C" fn(*const Arguments),
    pub lanes: usize,
    /// The lengths of the buffers, the array, the cells, the rows and the scratch memory that it was compiled for.
    needs: [usize; 5],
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
    pub fn new(program: &Program, layout: &Layout, widest: Vectors) -> Result<Self, String> {
        let isa = super::host()?;
        let module = ManuallyDrop::new(JITModule::new(JITBuilder::with_isa(isa.clone(), default_libcall_names())));
        let mut code = Self {
            module,
            functions: layout.kernels.iter().map(|_| Vec::new()).collect(),
            _tables: program.tables.clone(),
        };
        let failed = |error| format!("Cranelift could not compile the patch: {error:?}");
        let mut defined = Vec::new();
        for variant in super::variants(program, layout, widest.min(Vectors::widest())) {
            if variant.vectors != Vectors::Narrow {
                let wide = wide::compile(program, layout, variant)?;
                let signature = code.module.make_signature();
                let id = code.module.declare_anonymous_function(&signature).map_err(failed)?;
                code.module.define_function_bytes(id, 64, &wide.bytes, &[]).map_err(failed)?;
                defined.push((variant, id, wide.entry, wide.scratch_words));
                continue;
            }
            let mut context = super::translate(program, layout, variant, &*isa);
            let id = code.module.declare_anonymous_function(&context.func.signature).map_err(failed)?;
            code.module.define_function(id, &mut context).map_err(failed)?;
            let frame = context
                .compiled_code()
                .and_then(|compiled| compiled.buffer.frame_layout())
                .map_or(0, |frame| frame.frame_to_fp_offset);
            defined.extend((frame <= LARGEST_FRAME).then_some((variant, id, 0, 0)));
        }
        code.module.finalize_definitions().map_err(failed)?;
        for (variant, id, entry, scratch) in defined {
            let (own, lanes) = (&layout.kernels[variant.kernel.0], variant.lanes());
            let entry = code.module.get_finalized_function(id).wrapping_add(entry);
            // SAFETY: the function was built with this signature, in the platform's calling convention.
            let entry = unsafe { std::mem::transmute::<*const u8, unsafe extern "C" fn(*const Arguments)>(entry) };
            let (cells, rows) =
                (own.cell_word(own.cells - 1, lanes - 1) + 1, lanes.min(own.lanes) * own.rows.unwrap_or(0) * STRIDE);
            let needs = [program.buffers.count * STRIDE, layout.words, cells, rows, scratch];
            code.functions[variant.kernel.0].push(Function { entry, lanes, needs });
        }
        Ok(code)
    }

    /// The narrowest function that holds so many notes, or else the widest.
    pub fn function(&self, kernel: KernelId, notes: usize) -> Option<&Function> {
        let functions = &self.functions[kernel.0];
        functions.iter().find(|function| function.lanes >= notes).or(functions.last())
    }

    pub fn scratch_words(&self) -> usize {
        self.functions.iter().flatten().map(|function| function.needs[4]).max().unwrap_or(0)
    }
}

impl Drop for NativeCode {
    fn drop(&mut self) {
        // SAFETY: the module is not used again, and every `Function` is borrowed from `self`, so none is running.
        unsafe { ManuallyDrop::take(&mut self.module).free_memory() }
    }
}

impl Function {
    pub fn call(&self, run: Run) {
        let Run { buffers, array, cells, rows, scratch, frames, changes } = run;
        let lengths = [buffers.len(), array.len(), cells.len(), rows.len(), scratch.len()];
        assert!(
            frames.start < frames.end
                && frames.end <= STRIDE
                && cells.as_ptr().addr().is_multiple_of(16)
                && lengths.iter().zip(&self.needs).all(|(length, need)| length >= need)
        );
        let arguments = Arguments {
            buffers: buffers.as_mut_ptr(),
            array: array.as_mut_ptr(),
            cells: cells.as_mut_ptr(),
            rows: rows.as_mut_ptr(),
            scratch: scratch.as_mut_ptr(),
            start: 4 * frames.start,
            end: 4 * frames.end,
            changed: changes.changed,
            moving: changes.moving,
        };
        // SAFETY: the code reaches memory at fixed offsets within the lengths that were just checked, and at indices
        // that it clamps to their line, tape or table. Those lie in the note's part of the array, whose offset
        // `Instance` sets and lets nobody else write.
        unsafe { (self.entry)(&raw const arguments) }
    }
}
