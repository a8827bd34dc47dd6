//! Refuses a patch that would take the page down with it.

use syntone_compiler::backend::layout::{KernelLayout, Layout};
use syntone_compiler::ir::{Instruction, Kernel, Program};
use syntone_compiler::limits::ODE_STEPS;

use crate::mirror;

const PATCH_BYTES: u64 = 256 << 20;
/// Of the module's 1 GiB. The rest is for compiling, and for the gaps between blocks.
const PAGE_BYTES: u64 = 768 << 20;
/// At this many, one call of the worklet takes about a second, after which the stage halts the patch.
const OPERATIONS_IN_A_FRAME: u64 = 30_000_000;

/// At the most.
fn operations(block: &[Instruction]) -> u64 {
    let count = |instruction: &Instruction| {
        let passes = match instruction {
            Instruction::Repeat { count, .. } => count.constant().map_or(ODE_STEPS as u32, |count| count.bits),
            _ => 1,
        };
        operations(instruction.body()).saturating_mul(passes.into()).saturating_add(1)
    };
    block.iter().map(count).fold(0, u64::saturating_add)
}

pub fn check(program: &Program) -> Result<(), String> {
    let mut most_operations: u64 = 0;
    for (kernel, voice) in program.kernels() {
        let notes = voice.map_or(1, |voice| voice.settings.count as u64);
        most_operations = most_operations.saturating_add(operations(&kernel.body).saturating_mul(notes));
    }
    if most_operations > OPERATIONS_IN_A_FRAME {
        return Err("the patch is too slow for the page; lower a `count` or an `oversample`, or shorten a list".into());
    }
    let layout = Layout::new(program);
    let cells: usize = layout.kernels.iter().map(|kernel| kernel.cells * kernel.lanes).sum();
    let bytes = 4 * (layout.words + cells) as u64;
    // The limit is on what the patch asks for. A `pcm16` line takes more than that here, and every line has margins.
    let extra_bytes = |(kernel, layout): (&Kernel, &KernelLayout)| {
        let lines = kernel.lines.iter().zip(&layout.lines);
        let extra: u64 = lines.map(|(line, place)| 4 * place.words as u64 - line.bytes()).sum();
        extra * layout.lanes as u64
    };
    let asked = bytes - program.kernels().map(|(kernel, _)| kernel).zip(&layout.kernels).map(extra_bytes).sum::<u64>();
    if asked > PATCH_BYTES {
        let [needed, limit] = [asked, PATCH_BYTES].map(|bytes| bytes.div_ceil(1 << 20));
        return Err(format!(
            "the patch needs {needed} MiB of memory, and the page's limit is {limit} MiB; give a delay a smaller `max`"
        ));
    } else if mirror::live_bytes() as u64 + bytes > PAGE_BYTES {
        return Err("the layers together need more memory than the page has; remove one, or a file".into());
    }
    Ok(())
}
