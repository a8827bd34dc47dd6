//! Guesses what will be constant once the controls have been left alone, and which delays will then be long.

use cranelift_entity::EntitySet;
use rustc_hash::{FxHashMap, FxHashSet};
use syntone_compiler::constant::Type;
use syntone_compiler::ir::{Cell, Expression, Instruction, Kernel, Op, Operand, Register, Role, visit};

use crate::Context;
use crate::dependencies::{Component, Dependencies, InstructionId, Instructions};

pub struct Guess {
    /// The instructions that will give the same in every frame.
    pub constant: Vec<Instruction>,
    /// The others, without the `Select`s of `long_delays`.
    pub varying: Vec<Instruction>,
    pub long_delays: Vec<LongDelay>,
}

/// A delay in a feedback loop, whose length is set by a control. It is written `result = Select is_zero input tap`, since a
/// delay of 0 passes its input straight on. That path would keep the loop from being cut into strips.
pub struct LongDelay {
    pub result: Register,
    pub is_zero: Operand,
    pub tap: Operand,
    pub age: Operand,
}

/// Gives `None` if there is neither a smoother nor such a delay.
pub fn guess(context: Context, steady: &Kernel) -> Option<Guess> {
    let body: Instructions = steady.body.clone().into();
    let components = Dependencies::new(&body).components(context.target.costs);
    let members =
        |component: &Component| -> Vec<&Instruction> { component.instructions.iter().map(|&id| &body[id]).collect() };
    let whole_numbers = whole_numbers(context.kernel);

    let mut settles: Vec<bool> = Vec::with_capacity(components.len());
    let mut settling = EntitySet::<InstructionId>::new();
    let mut has_smoother = false;
    for component in &components {
        let own = members(component);
        let reads_no_signal = component.imports.iter().all(|import| settles[import.component])
            && own.iter().all(|instruction| is_self_contained(instruction, steady));
        let is_smoother = reads_no_signal && is_smoother(&own, &whole_numbers);
        let will_settle = is_smoother || reads_no_signal && (!component.is_recurrent || is_plain_delay(&own));
        has_smoother |= is_smoother;
        settles.push(will_settle);
        if will_settle {
            settling.extend(component.instructions.iter().copied());
        }
    }
    let part = |wanted: bool| -> Vec<Instruction> {
        body.iter().filter(|&(id, _)| settling.contains(id) == wanted).map(|(_, own)| own.clone()).collect()
    };
    let mut guess = Guess { constant: part(true), varying: part(false), long_delays: Vec::new() };

    let registers = guess.constant_registers();
    let writes = steady.count_writes(&steady.body);
    let is_constant = |operand: Operand| match operand {
        Operand::Cell(cell) => writes[cell.index as usize] == 0,
        _ => registers.contains(&operand),
    };
    guess.long_delays = components.iter().flat_map(|component| long_delays(&members(component), is_constant)).collect();
    let results: FxHashSet<Operand> = guess.long_delays.iter().map(|delay| Operand::Register(delay.result)).collect();
    guess.varying.retain(|instruction| defined(instruction).is_none_or(|register| !results.contains(&register)));
    (has_smoother || !results.is_empty()).then_some(guess)
}

impl Guess {
    pub fn constant_registers(&self) -> FxHashSet<Operand> {
        self.constant.iter().filter_map(defined).collect()
    }
}

fn defined(instruction: &Instruction) -> Option<Operand> {
    if let Instruction::Define(register, _) = *instruction { Some(Operand::Register(register)) } else { None }
}

/// A `Select` is in the same component as its tap only if it feeds back.
fn long_delays(component: &[&Instruction], is_constant: impl Fn(Operand) -> bool) -> Vec<LongDelay> {
    let age_of = |instruction: &&Instruction| match **instruction {
        Instruction::Define(tap, Expression::Tap { age, .. }) if is_constant(age) => {
            Some((Operand::Register(tap), age))
        }
        _ => None,
    };
    let pushed = |instruction: &&Instruction| match **instruction {
        Instruction::Push { value, .. } => Some(value),
        _ => None,
    };
    let ages: FxHashMap<Operand, Operand> = component.iter().filter_map(age_of).collect();
    let inputs: FxHashSet<Operand> = component.iter().filter_map(pushed).collect();
    let as_delay = |instruction: &&Instruction| {
        let Instruction::Define(result, Expression::Op(Op::Select, operands)) = instruction else { return None };
        let [is_zero, input, tap] = operands[..] else { return None };
        let age = *ages.get(&tap)?;
        (is_constant(is_zero) && inputs.contains(&input)).then_some(LongDelay { result: *result, is_zero, tap, age })
    };
    component.iter().filter_map(as_delay).collect()
}

/// Whether it touches nothing but registers, tables, and cells that only the kernel writes.
fn is_self_contained(instruction: &Instruction, kernel: &Kernel) -> bool {
    let role = |cell: Cell| kernel.cells[cell.index as usize].role;
    let is_plain = match *instruction {
        Instruction::Define(_, Expression::Op(..) | Expression::Get(_) | Expression::Lookup { .. }) => true,
        Instruction::Set(cell, _) => matches!(role(cell), Role::Lasting | Role::Memory),
        _ => false,
    };
    is_plain && instruction.cells().all(|cell| matches!(role(cell), Role::Lasting | Role::Memory | Role::Derived))
}

fn is_plain_delay(component: &[&Instruction]) -> bool {
    operations(component).next().is_none() && count_states(component) == 1
}

/// A loop with one state, which is scaled by a fraction or is clamped. A counter has neither, and a phase is wrapped by some
/// other operation.
fn is_smoother(component: &[&Instruction], whole_numbers: &FxHashSet<Operand>) -> bool {
    let is_linear_or_clamp =
        |op: Op| matches!(op, Op::Add | Op::Subtract | Op::Multiply | Op::Select | Op::Minimum | Op::Maximum);
    let converges = |(op, operands): (Op, &[Operand])| match op {
        Op::Multiply => !operands.iter().any(|operand| is_whole(*operand, whole_numbers)),
        _ => matches!(op, Op::Minimum | Op::Maximum),
    };
    count_states(component) == 1
        && operations(component).all(|(op, _)| is_linear_or_clamp(op))
        && operations(component).any(converges)
}

fn count_states(component: &[&Instruction]) -> usize {
    component.iter().filter(|instruction| matches!(instruction, Instruction::Set(..))).count()
}

fn operations<'a>(component: &'a [&Instruction]) -> impl Iterator<Item = (Op, &'a [Operand])> {
    component.iter().filter_map(|instruction| match instruction {
        Instruction::Define(_, Expression::Op(op, operands)) => Some((*op, &operands[..])),
        _ => None,
    })
}

fn is_whole(operand: Operand, whole_numbers: &FxHashSet<Operand>) -> bool {
    operand.ty() != Type::Float
        || operand.constant().is_some_and(|constant| constant.to_f64().fract() == 0.0)
        || whole_numbers.contains(&operand)
}

/// The floats that probably hold a whole number, as the factor that resets a counter does. A control that is used as it
/// stands is taken to be a switch.
fn whole_numbers(kernel: &Kernel) -> FxHashSet<Operand> {
    let mut found = FxHashSet::default();
    for block in kernel.blocks() {
        visit(block, &mut |instruction| {
            let has_whole_operands = instruction.operands().into_iter().all(|&operand| is_whole(operand, &found));
            found.extend(match *instruction {
                Instruction::Define(register, ref expression) => match *expression {
                    Expression::Input(_) => true,
                    Expression::Get(cell) => is_whole(Operand::Cell(cell), &found),
                    Expression::Op(op, _) => has_whole_operands && matches!(op, Op::ToFloat | Op::Select),
                    _ => false,
                }
                .then_some(Operand::Register(register)),
                Instruction::Set(cell, _) => has_whole_operands.then_some(Operand::Cell(cell)),
                _ => None,
            });
        });
    }
    found
}
