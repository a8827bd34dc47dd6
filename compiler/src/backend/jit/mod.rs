//! The Cranelift back end. Every value is a vector, with one note in each lane.

mod arithmetic;
mod function;
mod memory;
mod native;
mod region;

use cranelift_codegen::Context;
use cranelift_codegen::control::ControlPlane;
use cranelift_codegen::isa::{OwnedTargetIsa, TargetIsa};
use cranelift_codegen::settings::{self, Configurable};

pub(super) use self::native::NativeCode;
use super::KernelId;
use super::layout::{LANES, Layout};
use crate::ir::Program;

/// A feedback loop waits on its own last result. Two groups of notes side by side fill that time; four gain no more.
const INTERLEAVED_GROUPS: usize = 2;
/// A kernel larger than this has enough independent work of its own.
const LARGEST_INTERLEAVED: usize = 2000;

fn host() -> Result<OwnedTargetIsa, String> {
    let mut flags = settings::builder();
    let options = [
        // The schedule has already shared and hoisted the work, and its order is kinder to the registers.
        ("opt_level", "none"),
        ("enable_verifier", if cfg!(debug_assertions) { "true" } else { "false" }),
        ("enable_probestack", "true"),
        ("probestack_strategy", "inline"),
        ("unwind_info", "false"),
    ];
    for (name, value) in options {
        flags.set(name, value).map_err(|error| error.to_string())?;
    }
    let builder =
        cranelift_native::builder().map_err(|reason| format!("there is no JIT for this processor: {reason}"))?;
    builder.finish(settings::Flags::new(flags)).map_err(|error| error.to_string())
}

/// Each function to make: a kernel, and how many groups of lanes it runs at once.
fn variants(program: &Program, layout: &Layout) -> impl Iterator<Item = (KernelId, usize)> {
    let kernels =
        program.kernels().zip(&layout.kernels).enumerate().filter(|(_, ((kernel, _), _))| !kernel.body.is_empty());
    kernels.flat_map(|(index, ((kernel, _), layout))| {
        let interleaves = layout.lanes > LANES && kernel.size() <= LARGEST_INTERLEAVED;
        [1].into_iter().chain(interleaves.then_some(INTERLEAVED_GROUPS)).map(move |groups| (KernelId(index), groups))
    })
}

fn translate(program: &Program, layout: &Layout, (kernel, groups): (KernelId, usize), isa: &dyn TargetIsa) -> Context {
    Context::for_function(function::translate(program, layout, kernel, groups, isa))
}

pub(super) fn assembly(program: &Program, layout: &Layout) -> Result<String, String> {
    let (isa, mut text) = (host()?, String::new());
    for (kernel, groups) in variants(program, layout) {
        let mut context = translate(program, layout, (kernel, groups), &*isa);
        context.set_disasm(true);
        let code = context.compile(&*isa, &mut ControlPlane::default()).map_err(|error| format!("{error:?}"))?;
        text += &format!(
            "; kernel {}, {groups} of {LANES} lanes\n{}\n",
            kernel.0,
            code.vcode.as_deref().unwrap_or_default()
        );
    }
    Ok(text)
}
