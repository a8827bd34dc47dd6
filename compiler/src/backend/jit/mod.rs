//! The JIT. Every value is a vector, with one note in each lane. Cranelift compiles every kernel for four lanes.

mod arithmetic;
mod function;
mod knots;
mod loops;
mod memory;
mod native;
mod phases;
mod region;
mod solo;
mod wide;

use cranelift_codegen::Context;
use cranelift_codegen::control::ControlPlane;
use cranelift_codegen::isa::{OwnedTargetIsa, TargetIsa};
use cranelift_codegen::settings::{self, Configurable};

pub(super) use self::native::NativeCode;
pub(super) use self::solo::Solo;
pub use self::wide::Vectors;
use super::KernelId;
use super::layout::{KernelLayout, Layout};
use crate::ir::{Kernel, Program};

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

/// A kernel, its layout, and where the tapes lie.
type Parts<'a> = (&'a Kernel, &'a KernelLayout, &'a [usize]);

/// One function to make. A feedback loop waits on its own last result, and a second group of lanes fills that time.
#[derive(Clone, Copy, Debug)]
struct Variant {
    kernel: KernelId,
    vectors: Vectors,
    groups: usize,
}

impl Variant {
    fn lanes(self) -> usize {
        self.groups * self.vectors.lanes()
    }
}

/// For each kernel, narrowest first.
fn variants(program: &Program, layout: &Layout, widest: Vectors) -> impl Iterator<Item = Variant> {
    let kernels = program.kernels().enumerate().filter(|(_, (kernel, _))| !kernel.body.is_empty());
    kernels.flat_map(move |(index, (kernel, _))| {
        let wider: &[(Vectors, usize)] = match widest {
            Vectors::Avx512 if wide::suits(kernel) => &[(Vectors::Avx2, 1), (Vectors::Avx512, 1)],
            Vectors::Avx2 if wide::suits(kernel) => &[(Vectors::Avx2, 1), (Vectors::Avx2, 2)],
            _ if kernel.size() <= LARGEST_INTERLEAVED => &[(Vectors::Narrow, 2)],
            _ => &[],
        };
        let variant = move |&(vectors, groups): &(Vectors, usize)| Variant { kernel: KernelId(index), vectors, groups };
        let fits = move |variant: &Variant| variant.lanes() <= layout.kernels[index].width;
        [(Vectors::Narrow, 1)].iter().chain(wider).map(variant).filter(fits)
    })
}

fn translate(program: &Program, layout: &Layout, variant: Variant, isa: &dyn TargetIsa) -> Context {
    let code = (variant.kernel.of(program), &layout.kernels[variant.kernel.0], &layout.tapes[..]);
    Context::for_function(function::translate(program, code, variant.groups, false, isa))
}

pub(super) fn assembly(program: &Program, layout: &Layout) -> Result<String, String> {
    let (isa, mut text) = (host()?, String::new());
    for variant in variants(program, layout, Vectors::widest()) {
        text += &format!("; {variant:?}\n");
        if variant.vectors == Vectors::Narrow {
            let mut context = translate(program, layout, variant, &*isa);
            context.set_disasm(true);
            let code = context.compile(&*isa, &mut ControlPlane::default()).map_err(|error| format!("{error:?}"))?;
            text += code.vcode.as_deref().unwrap_or_default();
        } else {
            text.extend(wide::compile(program, layout, variant)?.listing.iter().map(|line| format!("  {line}\n")));
        }
    }
    Ok(text)
}
