//! Owns the machine code, and calls it.

#![allow(unsafe_code)]

use std::mem::ManuallyDrop;
use std::sync::Arc;

use cranelift_codegen::Context;
use cranelift_jit::{JITBuilder, JITModule};
use cranelift_module::{FuncId, Module, ModuleError, default_libcall_names};

use super::{Solo, Vectors, function, solo, wide};
use crate::backend::KernelId;
use crate::backend::instance::Run;
use crate::backend::layout::{KernelLayout, LANES, Layout, STRIDE};
use crate::constant::Data;
use crate::ir::{Kernel, Program};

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
    solos: Vec<Option<Solo>>,
    pub scratch_words: usize,
    /// The code holds their addresses.
    _tables: Vec<Arc<Data>>,
}

// SAFETY: once it is built, the module is touched only by `drop`, and the code has no state of its own.
unsafe impl Sync for NativeCode {}
// SAFETY: the module's pointers are to memory that it owns, which any thread may free.
unsafe impl Send for NativeCode {}

/// A function whose address is not known yet.
struct Defined {
    id: FuncId,
    /// Where it begins, after any constants.
    entry: usize,
    scratch_words: usize,
}

fn failed(error: ModuleError) -> String {
    format!("Cranelift could not compile the patch: {error:?}")
}

impl NativeCode {
    /// The program must have been verified. `is_eager` uses every trick that is legal, even where it does not pay.
    pub fn new(program: &Program, layout: &Layout, widest: Vectors, is_eager: bool) -> Result<Self, String> {
        let (isa, widest) = (super::host()?, widest.min(Vectors::widest()));
        let mut code = Self {
            module: ManuallyDrop::new(JITModule::new(JITBuilder::with_isa(isa.clone(), default_libcall_names()))),
            functions: layout.kernels.iter().map(|_| Vec::new()).collect(),
            solos: layout.kernels.iter().map(|_| None).collect(),
            scratch_words: 0,
            _tables: program.tables.clone(),
        };
        let (mut variants, mut solos) = (Vec::new(), Vec::new());
        for variant in super::variants(program, layout, widest) {
            let defined = match variant.vectors {
                Vectors::Narrow => code.define(super::translate(program, layout, variant, &*isa))?,
                _ => Some(code.define_wide(wide::compile(program, layout, variant)?)?),
            };
            variants.extend(defined.map(|defined| (variant, defined)));
        }
        for kernel in variants
            .iter()
            .map(|variant| variant.0)
            .filter(|variant| variant.lanes() == LANES)
            .map(|variant| variant.kernel)
        {
            let plan =
                (widest != Vectors::Narrow).then(|| solo::Plan::new(kernel.of(program), widest.lanes(), is_eager));
            let Some(mut plan) = plan.flatten() else { continue };
            let one_note = KernelLayout { lanes: 1, rows: None, ..layout.kernels[kernel.0].clone() };
            let mut passes = Vec::new();
            for pass in std::mem::take(&mut plan.passes) {
                let part = Kernel {
                    body: pass.body,
                    registers: plan.registers,
                    cells: kernel.of(program).cells.clone(),
                    ..Kernel::default()
                };
                let whole = (&part, &one_note, &layout.tapes[..]);
                passes.push(match pass.is_parallel {
                    true => Some(code.define_wide(wide::compile_pass(program, whole, widest, plan.words)?)?),
                    false => code.define(Context::for_function(function::translate(program, whole, 1, true, &*isa)))?,
                });
            }
            solos.extend(passes.into_iter().collect::<Option<Vec<Defined>>>().map(|passes| (kernel, plan, passes)));
        }
        code.module.finalize_definitions().map_err(failed)?;
        for (variant, defined) in variants {
            let function = code.finish(&defined, program, layout, (variant.kernel, variant.lanes()));
            code.functions[variant.kernel.0].push(function);
        }
        for (kernel, plan, passes) in solos {
            code.scratch_words = code.scratch_words.max(plan.words);
            let passes =
                passes.into_iter().map(|pass| Defined { scratch_words: pass.scratch_words.max(plan.words), ..pass });
            let passes = passes.map(|pass| code.finish(&pass, program, layout, (kernel, LANES))).collect();
            code.solos[kernel.0] = Some(Solo::new(plan, passes));
        }
        Ok(code)
    }

    fn define(&mut self, mut context: Context) -> Result<Option<Defined>, String> {
        let id = self.module.declare_anonymous_function(&context.func.signature).map_err(failed)?;
        self.module.define_function(id, &mut context).map_err(failed)?;
        let frame = context.compiled_code().and_then(|compiled| compiled.buffer.frame_layout());
        Ok(frame.is_none_or(|frame| frame.frame_to_fp_offset <= LARGEST_FRAME).then_some(Defined {
            id,
            entry: 0,
            scratch_words: 0,
        }))
    }

    fn define_wide(&mut self, code: wide::Code) -> Result<Defined, String> {
        let signature = self.module.make_signature();
        let id = self.module.declare_anonymous_function(&signature).map_err(failed)?;
        self.module.define_function_bytes(id, 64, &code.bytes, &[]).map_err(failed)?;
        Ok(Defined { id, entry: code.entry, scratch_words: code.scratch_words })
    }

    fn finish(
        &mut self,
        defined: &Defined,
        program: &Program,
        layout: &Layout,
        (kernel, lanes): (KernelId, usize),
    ) -> Function {
        let (own, entry) =
            (&layout.kernels[kernel.0], self.module.get_finalized_function(defined.id).wrapping_add(defined.entry));
        // SAFETY: the function was built with this signature, in the platform's calling convention.
        let entry = unsafe { std::mem::transmute::<*const u8, unsafe extern "C" fn(*const Arguments)>(entry) };
        let (cells, rows) =
            (own.cell_word(own.cells - 1, lanes - 1) + 1, lanes.min(own.lanes) * own.rows.unwrap_or(0) * STRIDE);
        self.scratch_words = self.scratch_words.max(defined.scratch_words);
        Function {
            entry,
            lanes,
            needs: [program.buffers.count * STRIDE, layout.words, cells, rows, defined.scratch_words],
        }
    }

    pub fn solo(&self, kernel: KernelId) -> Option<&Solo> {
        self.solos[kernel.0].as_ref()
    }

    /// The narrowest function that holds so many notes, or else the widest.
    pub fn function(&self, kernel: KernelId, notes: usize) -> Option<&Function> {
        let functions = &self.functions[kernel.0];
        functions.iter().find(|function| function.lanes >= notes).or(functions.last())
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
