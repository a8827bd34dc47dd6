//! Translates vector code for Cranelift, whose vectors have four lanes. It runs on any processor.
//!
//! A counter and a pinned register each become a variable. All else maps to Cranelift's instructions one by one.

mod arithmetic;
mod function;
mod memory;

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
