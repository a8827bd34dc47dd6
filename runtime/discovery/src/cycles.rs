//! Estimates a patch's time on a Cortex-M4, by a trial run that adds up the timings in its reference manual.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use syntone_compiler::backend::{Backend, Runnable, interpreter};
use syntone_compiler::constant::Type;
use syntone_compiler::ir::{Expression, Instruction, Op, Operand, Program, Verified};
use syntone_runtime::Engine;
use syntone_runtime::internal::{EngineInternals, bare_patch};

const TEST_KEY: u8 = 72;
/// So many are played twice, and the second time is counted.
const TEST_FRAMES: usize = 256;

/// The interpreter, with a count of the cycles that it would have taken.
struct Counting(Arc<AtomicU64>);

impl Backend for Counting {
    type Code = Box<dyn Runnable>;

    fn generate(&self, program: Verified) -> Result<Self::Code, String> {
        let count = self.0.clone();
        Ok(interpreter::observed(program, move |instruction| {
            count.store(count.load(Relaxed) + cycles(instruction), Relaxed)
        }))
    }
}

/// With every note of every voice sounding.
pub fn per_frame(program: &Arc<Program>) -> Option<u64> {
    let count = Arc::<AtomicU64>::default();
    let patch = bare_patch(program.clone(), &Counting(count.clone())).ok()?;
    let mut engine = Engine::new(&patch);
    let mut mixing = 0;
    for (index, voice) in program.voices.iter().enumerate() {
        engine.fill_voice(index, TEST_KEY);
        mixing += (voice.settings.count * (6 + 14 * voice.settings.width)) as u64;
    }
    let mut output = vec![0.0; TEST_FRAMES * patch.outputs()];
    engine.process(&[], &mut output);
    count.store(0, Relaxed);
    engine.process(&[], &mut output);
    Some(mixing + count.load(Relaxed) / TEST_FRAMES as u64)
}

/// Without the body of a region. Half of the constants and cells are taken to be in registers; a load takes 2.
fn cycles(instruction: &Instruction) -> u64 {
    match instruction {
        Instruction::Define(_, Expression::Op(op, operands)) => {
            let loads = operands.iter().filter(|operand| !matches!(operand, Operand::Register(_))).count() as u64;
            loads + operation(*op, operands[operands.len() - 1].ty() == Type::Float)
        }
        Instruction::Define(_, Expression::Get(_)) | Instruction::Set(..) => 1,
        Instruction::Define(_, Expression::Input(_)) | Instruction::Output(..) => 3,
        Instruction::Define(_, Expression::Tap { .. }) | Instruction::Push { .. } => 13,
        Instruction::Define(..) | Instruction::Store { .. } => 9,
        Instruction::If(..) | Instruction::Repeat { .. } => 4,
    }
}

fn operation(op: Op, of_floats: bool) -> u64 {
    match op {
        Op::Divide => 14,
        Op::SquareRoot | Op::Quotient => 18,
        Op::Floor | Op::Ceiling => 18,
        Op::Round => 12,
        // A comparison of floats has to move its flags to the core.
        Op::Minimum | Op::Maximum | Op::Less | Op::LessOrEqual | Op::Equal => 3 + u64::from(of_floats),
        Op::Select => 3,
        Op::ToInt | Op::ToFloat => 2,
        _ => 1,
    }
}
