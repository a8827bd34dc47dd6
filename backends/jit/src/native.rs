//! Owns the machine code, and calls it.

#![allow(unsafe_code)]

use std::mem::ManuallyDrop;
use std::sync::Arc;

use cranelift_jit::{JITBuilder, JITModule};
use cranelift_module::{FuncId, Module, ModuleError, default_libcall_names};
use syntone_compiler::backend::Run;
use syntone_compiler::backend::layout::{LANES, STRIDE};
use syntone_compiler::graph::constant::Data;
use syntone_compiler::ir::Program;

use super::{Context, cranelift, x86};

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

type Entry = unsafe extern "C" fn(*const Arguments);

/// A function of a [`Library`].
#[derive(Clone, Copy)]
pub(super) struct Function(usize);

/// What a function was compiled for.
struct Terms {
    id: FuncId,
    /// Where it begins, after any constants.
    offset: usize,
    needs: Lengths,
    longest_run: usize,
}

/// Of each piece of memory in [`Arguments`], in words.
struct Lengths {
    buffers: usize,
    array: usize,
    cells: usize,
    rows: usize,
    scratch: usize,
}

impl Lengths {
    fn fit_in(&self, run: &Run) -> bool {
        self.buffers <= run.buffers.len()
            && self.array <= run.array.len()
            && self.cells <= run.cells.len()
            && self.rows <= run.rows.len()
            && self.scratch <= run.scratch.len()
    }
}

pub(super) struct Library {
    module: ManuallyDrop<JITModule>,
    array_words: usize,
    terms: Vec<Terms>,
    /// Empty until it is finished.
    entries: Vec<Entry>,
    /// The code as text, if that is wanted.
    pub listing: Option<String>,
    /// The code holds their addresses.
    _tables: Vec<Arc<Data>>,
}

// SAFETY: once it is finished, the module is touched only by `drop`, and the code has no state of its own.
unsafe impl Sync for Library {}
// SAFETY: the module's pointers are to memory that it owns, which any thread may free.
unsafe impl Send for Library {}

fn failed(error: ModuleError) -> String {
    format!("Cranelift could not compile the patch: {error:?}")
}

impl Library {
    pub fn new(program: &Program, array_words: usize, keeps_listing: bool) -> Result<Self, String> {
        Ok(Self {
            module: ManuallyDrop::new(JITModule::new(JITBuilder::with_isa(
                cranelift::host()?,
                default_libcall_names(),
            ))),
            array_words,
            terms: Vec::new(),
            entries: Vec::new(),
            listing: keeps_listing.then(String::new),
            _tables: program.tables.clone(),
        })
    }

    /// Names the functions that follow, in the listing.
    pub fn title(&mut self, title: std::fmt::Arguments) {
        if let Some(listing) = &mut self.listing {
            *listing += &format!("; {title}\n");
        }
    }

    /// Gives `None` if the function needs too much stack. A time-vectorised pass has its buffers in the first
    /// `pass_words` of scratch memory.
    pub fn add_cranelift(
        &mut self,
        context: Context,
        groups: usize,
        pass_words: Option<usize>,
    ) -> Result<Option<Function>, String> {
        let function = cranelift::translate(context, groups, pass_words.is_some(), self.module.isa());
        let id = self.module.declare_anonymous_function(&function.signature).map_err(failed)?;
        let mut compiler = cranelift_codegen::Context::for_function(function);
        compiler.set_disasm(self.listing.is_some());
        self.module.define_function(id, &mut compiler).map_err(failed)?;

        let compiled = compiler.compiled_code();
        if let Some(listing) = &mut self.listing {
            listing.extend(compiled.and_then(|compiled| compiled.vcode.as_deref()));
        }
        let frame = compiled.and_then(|compiled| compiled.buffer.frame_layout());
        if frame.is_some_and(|frame| frame.frame_to_fp_offset > LARGEST_FRAME) {
            return Ok(None);
        }
        let needs = self.lengths(context, groups * LANES, pass_words.unwrap_or(0));
        Ok(Some(self.add(Terms { id, offset: 0, needs, longest_run: STRIDE })))
    }

    pub fn add_x86(&mut self, context: Context, steps: x86::Steps) -> Result<Function, String> {
        let code = x86::assemble(&steps, self.listing.as_mut())?;
        let signature = self.module.make_signature();
        let id = self.module.declare_anonymous_function(&signature).map_err(failed)?;
        self.module.define_function_bytes(id, 64, &code.bytes, &[]).map_err(failed)?;
        let needs = self.lengths(context, steps.notes, code.scratch_words);
        Ok(self.add(Terms { id, offset: code.entry, needs, longest_run: steps.longest_run }))
    }

    fn lengths(&self, Context { program, layout, .. }: Context, notes: usize, scratch: usize) -> Lengths {
        Lengths {
            buffers: program.buffers.count * STRIDE,
            array: self.array_words,
            cells: layout.cell_word(layout.cells - 1, notes - 1) + 1,
            rows: notes.min(layout.lanes) * layout.rows.unwrap_or(0) * STRIDE,
            scratch,
        }
    }

    fn add(&mut self, terms: Terms) -> Function {
        self.terms.push(terms);
        Function(self.terms.len() - 1)
    }

    pub fn finish(&mut self) -> Result<(), String> {
        self.module.finalize_definitions().map_err(failed)?;
        let entry = |terms: &Terms| {
            let address = self.module.get_finalized_function(terms.id).wrapping_add(terms.offset);
            // SAFETY: the function was built with this signature, in the platform's calling convention.
            unsafe { std::mem::transmute::<*const u8, Entry>(address) }
        };
        self.entries = self.terms.iter().map(entry).collect();
        Ok(())
    }

    pub fn scratch_words(&self) -> usize {
        self.terms.iter().map(|terms| terms.needs.scratch).max().unwrap_or(0)
    }

    pub fn call(&self, Function(index): Function, run: Run) {
        let terms = &self.terms[index];
        assert!(terms.needs.fit_in(&run));
        let Run { buffers, array, cells, rows, scratch, frames, changes, .. } = run;
        assert!(frames.start < frames.end && frames.end <= STRIDE && frames.len() <= terms.longest_run);
        assert!(cells.as_ptr().addr().is_multiple_of(16));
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
        // SAFETY: the code reaches memory at offsets that the frames decide, within the lengths that were just checked,
        // and at indices that it clamps to their line, tape or table. Those lie in the note's part of the array, whose
        // offset `Instance` sets and lets nobody else write.
        unsafe { (self.entries[index])(&raw const arguments) }
    }
}

impl Drop for Library {
    fn drop(&mut self) {
        // SAFETY: the module is not used again, and every call borrows `self`, so none is running.
        unsafe { ManuallyDrop::take(&mut self.module).free_memory() }
    }
}
