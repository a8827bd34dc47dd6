//! Translates a kernel for Cranelift, whose vectors hold four notes. It takes any kernel, on any processor.
//!
//! A register of the IR becomes a vector, and a cell that the loop writes becomes a variable. For more than four notes,
//! two *groups* of lanes run side by side, so that one works while the other waits for its feedback.

mod arithmetic;
mod function;
mod loops;
mod memory;
mod region;

use cranelift_codegen::isa::OwnedTargetIsa;
use cranelift_codegen::settings::{self, Configurable};

pub(super) use self::function::translate;

pub(super) fn host() -> Result<OwnedTargetIsa, String> {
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
