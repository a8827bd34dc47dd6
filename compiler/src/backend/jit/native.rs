//! Owns the machine code, and calls it.

#![allow(unsafe_code)]

use std::mem::ManuallyDrop;
use std::sync::Arc;

use cranelift_codegen::Context;
use cranelift_jit::{JITBuilder, JITModule};
use cranelift_module::{FuncId, Module, ModuleError, default_libcall_names};

use super::{Parts, narrow, wide};
use crate::backend::layout::{LANES, STRIDE};
use crate::backend::run::Run;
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

type Entry = unsafe extern "C" fn(*const Arguments);

/// A function of a [`Library`].
#[derive(Clone, Copy)]
pub(super) struct Function(usize);

/// What a function was compiled for.
struct Terms {
    id: FuncId,
    /// Where it begins, after any constants.
    offset: usize,
    /// The lengths of the buffers, the array, the cells, the rows and the scratch memory.
    lengths: [usize; 5],
    longest_run: usize,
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
            module: ManuallyDrop::new(JITModule::new(JITBuilder::with_isa(narrow::host()?, default_libcall_names()))),
            array_words,
            terms: Vec::new(),
            entries: Vec::new(),
            listing: keeps_listing.then(String::new),
            _tables: program.tables.clone(),
        })
    }

    /// Names the functions that follow, in the listing.
    pub fn title(&mut self, title: std::fmt::Arguments) {
        self.listing.iter_mut().for_each(|listing| *listing += &format!("; {title}\n"));
    }

    /// A pass takes its buffers from so many words of scratch memory. Gives `None` if it needs too much stack.
    pub fn add_narrow(&mut self, parts: Parts, groups: usize, pass: Option<usize>) -> Result<Option<Function>, String> {
        let mut context = Context::for_function(narrow::translate(parts, groups, pass.is_some(), self.module.isa()));
        context.set_disasm(self.listing.is_some());
        let id = self.module.declare_anonymous_function(&context.func.signature).map_err(failed)?;
        self.module.define_function(id, &mut context).map_err(failed)?;
        let compiled = context.compiled_code();
        self.listing.iter_mut().for_each(|text| text.extend(compiled.and_then(|code| code.vcode.as_deref())));
        let frame = compiled.and_then(|compiled| compiled.buffer.frame_layout());
        let lengths = self.lengths(parts, groups * LANES, pass.unwrap_or(0));
        let fits = frame.is_none_or(|frame| frame.frame_to_fp_offset <= LARGEST_FRAME);
        Ok(fits.then(|| self.add(Terms { id, offset: 0, lengths, longest_run: STRIDE })))
    }

    pub fn add_wide(&mut self, parts: Parts, steps: wide::Steps) -> Result<Function, String> {
        let code = wide::assemble(&steps, self.listing.as_mut())?;
        let signature = self.module.make_signature();
        let id = self.module.declare_anonymous_function(&signature).map_err(failed)?;
        self.module.define_function_bytes(id, 64, &code.bytes, &[]).map_err(failed)?;
        let lengths = self.lengths(parts, steps.notes, code.scratch_words);
        Ok(self.add(Terms { id, offset: code.entry, lengths, longest_run: steps.longest_run }))
    }

    fn lengths(&self, Parts { program, layout, .. }: Parts, notes: usize, scratch_words: usize) -> [usize; 5] {
        let cells = layout.cell_word(layout.cells - 1, notes - 1) + 1;
        let rows = notes.min(layout.lanes) * layout.rows.unwrap_or(0) * STRIDE;
        [program.buffers.count * STRIDE, self.array_words, cells, rows, scratch_words]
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
        self.terms.iter().map(|terms| terms.lengths[4]).max().unwrap_or(0)
    }

    pub fn call(&self, Function(index): Function, run: Run) {
        let (Run { buffers, array, cells, rows, scratch, frames, changes, .. }, terms) = (run, &self.terms[index]);
        let lengths = [buffers.len(), array.len(), cells.len(), rows.len(), scratch.len()];
        assert!(
            frames.start < frames.end
                && frames.end <= STRIDE
                && frames.len() <= terms.longest_run
                && cells.as_ptr().addr().is_multiple_of(16)
                && lengths.iter().zip(&terms.lengths).all(|(length, need)| length >= need)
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
