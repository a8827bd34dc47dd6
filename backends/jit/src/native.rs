//! Owns the machine code, and calls it.

#![allow(unsafe_code)]

use std::mem::{ManuallyDrop, offset_of};
use std::sync::Arc;

use cranelift_jit::{JITBuilder, JITModule};
use cranelift_module::{FuncId, Module, ModuleError, default_libcall_names};
use syntone_compiler::backend::{Run, STRIDE};
use syntone_compiler::constant::Data;
use syntone_compiler::ir::Program;
use syntone_plan::code::{Argument, Base, Code, WORD};
use syntone_plan::outline::Outline;
use syntone_plan::{Caller, Context, Generator};

use super::{Vectors, cranelift, x86};

/// An audio thread may have as little as 512 KiB of stack. A kernel that would spill more than this is interpreted.
const LARGEST_FRAME: u32 = 128 << 10;

/// The one argument of a kernel's function.
#[repr(C)]
pub(super) struct Arguments {
    /// In the order of [`Base::ALL`].
    bases: [*mut u32; 5],
    /// In the order of [`Argument`].
    ints: [u32; 4],
}

impl Arguments {
    pub fn offset_of_base(base: Base) -> usize {
        offset_of!(Self, bases) + base as usize * size_of::<*mut u32>()
    }

    pub fn offset_of_int(argument: Argument) -> usize {
        offset_of!(Self, ints) + argument as usize * size_of::<u32>()
    }
}

/// Windows can call this convention too, so x86-64 needs only the one.
#[cfg(target_arch = "x86_64")]
type Entry = unsafe extern "sysv64" fn(*const Arguments);
#[cfg(not(target_arch = "x86_64"))]
type Entry = unsafe extern "C" fn(*const Arguments);

/// What a function was compiled for.
struct Terms {
    id: FuncId,
    /// Where it begins, after any constants.
    offset: usize,
    needs: Lengths,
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
    fn new(Context { program, layout, array_words, .. }: Context, notes: usize, scratch_bytes: usize) -> Self {
        Self {
            buffers: program.buffers.count * STRIDE,
            array: array_words,
            cells: layout.cell_word(layout.cells - 1, notes - 1) + 1,
            rows: notes.min(layout.lanes) * layout.rows.unwrap_or(0) * STRIDE,
            scratch: scratch_bytes / WORD,
        }
    }

    #[inline]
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
    vectors: Vectors,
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
    pub fn new(program: &Program, vectors: Vectors, keeps_listing: bool) -> Result<Self, String> {
        #[cfg_attr(not(target_os = "macos"), expect(unused_mut))]
        let mut builder = JITBuilder::with_isa(cranelift::host()?, default_libcall_names());
        #[cfg(target_os = "macos")]
        builder.memory_provider(Box::<crate::apple_memory::Memory<crate::apple_memory::Darwin>>::default());
        Ok(Self {
            module: ManuallyDrop::new(JITModule::new(builder)),
            vectors,
            terms: Vec::new(),
            entries: Vec::new(),
            listing: keeps_listing.then(String::new),
            _tables: program.tables.clone(),
        })
    }

    /// Gives `None` if the function needs too much stack.
    fn add_cranelift(&mut self, context: Context, code: &Code) -> Result<Option<Terms>, String> {
        let function = cranelift::translate(context.program, code, self.module.isa());
        let id = self.module.declare_anonymous_function(&function.signature).map_err(failed)?;
        let mut compiler = cranelift_codegen::Context::for_function(function);
        compiler.set_disasm(self.listing.is_some());
        self.module.define_function(id, &mut compiler).map_err(failed)?;

        let compiled = compiler.compiled_code();
        if let Some(listing) = &mut self.listing {
            listing.extend(compiled.and_then(|compiled| compiled.vcode.as_deref()));
        }
        let frame = compiled.and_then(|compiled| compiled.buffer.frame_layout());
        let fits = frame.is_none_or(|frame| frame.frame_to_fp_offset <= LARGEST_FRAME);
        Ok(fits.then(|| Terms { id, offset: 0, needs: Lengths::new(context, code.notes, code.scratch_bytes) }))
    }

    fn add_x86(&mut self, context: Context, code: &Code) -> Result<Terms, String> {
        let machine_code = x86::assemble(context, code, self.listing.as_mut())?;
        let signature = self.module.make_signature();
        let id = self.module.declare_anonymous_function(&signature).map_err(failed)?;
        self.module.define_function_bytes(id, 64, &machine_code.bytes, &[]).map_err(failed)?;
        let needs = Lengths::new(context, code.notes, machine_code.scratch_bytes);
        Ok(Terms { id, offset: machine_code.entry, needs })
    }

    pub fn finish(&mut self) -> Result<(), String> {
        self.module.finalize_definitions().map_err(failed)?;
        let entry = |terms: &Terms| {
            let address = self.module.get_finalized_function(terms.id).wrapping_add(terms.offset);
            // SAFETY: the function was built with this signature, and with this calling convention.
            unsafe { std::mem::transmute::<*const u8, Entry>(address) }
        };
        self.entries = self.terms.iter().map(entry).collect();
        Ok(())
    }
}

impl Generator for Library {
    fn describe(&mut self, outline: impl FnOnce() -> Outline) {
        if let Some(listing) = &mut self.listing {
            *listing += &format!("; {}\n", outline().title());
        }
    }

    fn add(&mut self, context: Context, code: &Code) -> Result<Option<usize>, String> {
        let terms = match self.vectors {
            Vectors::Narrow => self.add_cranelift(context, code)?,
            _ => Some(self.add_x86(context, code)?),
        };
        Ok(terms.map(|terms| {
            self.terms.push(terms);
            self.terms.len() - 1
        }))
    }
}

impl Caller for Library {
    fn scratch_words(&self) -> usize {
        self.terms.iter().map(|terms| terms.needs.scratch).max().unwrap_or(0)
    }

    #[inline(always)]
    fn call(&self, function: usize, run: Run) {
        assert!(self.terms[function].needs.fit_in(&run));
        let Run { buffers, array, cells, rows, scratch, frames, changes, .. } = run;
        assert!(frames.start < frames.end && frames.end <= STRIDE);
        let arguments = Arguments {
            bases: [
                buffers.as_mut_ptr().cast(),
                array.as_mut_ptr(),
                cells.as_mut_ptr(),
                rows.as_mut_ptr().cast(),
                scratch.as_mut_ptr(),
            ],
            ints: [(WORD * frames.start) as u32, (WORD * frames.end) as u32, changes.changed, changes.moving],
        };
        // SAFETY: the code reaches memory in three ways. At offsets that the frames decide, within the lengths that were
        // just checked. At indices that it clamps to their line, tape or table. And through the pointers that the plan has
        // just set, each to a ring whose margins hold a run. Lines and tapes lie in the note's part of the array, whose
        // offset `Instance` sets and lets nobody else write.
        unsafe { (self.entries[function])(&raw const arguments) }
    }
}

impl Drop for Library {
    fn drop(&mut self) {
        // SAFETY: the module is not used again, and every call borrows `self`, so none is running.
        unsafe { ManuallyDrop::take(&mut self.module).free_memory() }
    }
}
