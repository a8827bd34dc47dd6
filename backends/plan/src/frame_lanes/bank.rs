//! A *bank*: recurrences of one shape, each in a lane of the same vectors.
//!
//! Recurrences that do not depend on each other simply run side by side. Those in series are software-pipelined, as a
//! *wavefront*. Each lane runs `lag` frames behind the one that feeds it, so that its input is ready when it needs it.
//! With three filters in series and a lag of 1, these are the frames that the lanes work on:
//!
//! ```text
//! step        0  1  2  3  4 ...  n    n+1
//! filter 1    0  1  2  3  4 ...  -    -
//! filter 2    -  0  1  2  3 ...  n-1  -
//! filter 3    -  -  0  1  2 ...  n-2  n-1
//! ```
//!
//! The first and last steps of each run are masked, so the pipeline adds no latency to the sound.

use cranelift_entity::{PrimaryMap, entity_impl};
use smallvec::SmallVec;
use syntone_compiler::backend::STRIDE;
use syntone_compiler::ir::{Cell, Expression, Instruction, Op, Operand, Register, visit};

use super::body::Body;
use super::shape::critical_path;
use crate::cost::Cost;
use crate::dependencies::InstructionId;
use crate::lower::most_for_feedback;
use crate::{CostModel, Target};

/// The most frames between a lane and the next. More hide more of the wait, but lengthen each run.
const LONGEST_LAG: usize = 4;
/// With more rows than this, it pays to transpose.
pub const FEW_ROWS: usize = 2;

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Lane(u32);
entity_impl!(Lane, "lane");

/// A lane with no item computes something that nothing reads.
pub type ByLane<T> = PrimaryMap<Lane, Option<T>>;

/// Where one lane of an input comes from.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Feed {
    Outside(Operand),
    /// A lane of one of the bank's own registers, as it was `lag` steps ago.
    Lane(Register, Lane),
}

/// A register that the bank's body reads but does not define. It is numbered after the kernel's.
#[derive(Clone)]
pub struct Input {
    pub register: Register,
    /// Empty once the bank has taken over the work that computes it.
    pub feeds: ByLane<Feed>,
}

/// A register of the bank that is read outside it.
#[derive(Clone)]
pub struct Output {
    pub register: Register,
    /// The name by which each lane's value is known outside.
    pub lanes: ByLane<Register>,
}

#[derive(Clone)]
pub struct State {
    pub cell: Cell,
    /// Where each lane's value is kept between runs.
    pub lanes: ByLane<Cell>,
}

/// Each register and cell of its body stands for a vector, and is named after the one in its first lane.
#[derive(Clone, Default)]
pub struct Bank {
    /// One step of all the lanes.
    pub body: Vec<Instruction>,
    /// The instructions of the kernel that it computes. They are filled in when it is scheduled.
    pub members: Vec<InstructionId>,
    /// For each lane, how many lanes lie before it in its pipeline.
    pub depths: PrimaryMap<Lane, usize>,
    pub lag: usize,
    pub states: Vec<State>,
    pub inputs: Vec<Input>,
    pub outputs: Vec<Output>,
    /// The cost of one step of all the lanes.
    pub cost: Cost,
}

impl Bank {
    pub fn lanes(&self) -> usize {
        self.depths.len()
    }

    /// The length of its longest pipeline. It is 1 if the lanes are all side by side.
    pub fn stages(&self) -> usize {
        1 + self.depths.values().max().unwrap_or(&0)
    }

    /// The frames by which its last stage is behind its first.
    pub fn skew(&self) -> usize {
        self.lag * (self.stages() - 1)
    }

    pub fn feeds(&self) -> impl Iterator<Item = Feed> {
        self.inputs.iter().flat_map(|input| input.feeds.values().flatten()).copied()
    }

    /// The operand that stands for some feeds in the body. `example` is what one of the lanes read before it was packed.
    pub fn input(&mut self, body: &Body, feeds: ByLane<Feed>, example: Operand) -> Operand {
        let is_same_invariant =
            body.definer(example).is_none() && feeds.values().flatten().all(|&feed| feed == Feed::Outside(example));
        if is_same_invariant {
            return example;
        }
        if let Some(known) = self.inputs.iter().find(|input| input.feeds == feeds) {
            return Operand::Register(known.register);
        }
        let register = Register { index: (body.registers() + self.inputs.len()) as u32, ty: example.ty() };
        self.inputs.push(Input { register, feeds });
        Operand::Register(register)
    }

    /// Takes in the instructions that compute an input, if they are the same operation in every lane and nothing else
    /// reads them. Gives those instructions. `is_free` says whether an instruction is not part of a recurrence.
    pub fn absorb(
        &mut self,
        body: &Body,
        input: usize,
        is_free: impl Fn(InstructionId) -> bool,
    ) -> Option<Vec<InstructionId>> {
        let Input { register, feeds } = self.inputs[input].clone();
        let producers = feeds.values().map(|&feed| Producer::of(body, feed?).filter(|own| is_free(own.instruction)));
        let producers = producers.collect::<Option<Vec<Producer>>>()?;
        let first = producers.first()?;
        if !producers.iter().all(|own| own.is_like(first)) {
            return None;
        }
        // The entry stays, since the numbers of later inputs' registers follow from their places in the list.
        self.inputs[input].feeds.clear();
        let operand = |(place, &example): (usize, &Operand)| {
            let feeds = producers.iter().map(|own| Some(Feed::Outside(own.operands[place]))).collect();
            self.input(body, feeds, example)
        };
        let operands = first.operands.iter().enumerate().map(operand).collect();
        self.body.insert(0, Instruction::Define(register, Expression::Op(first.op, operands)));
        Some(producers.iter().map(|own| own.instruction).collect())
    }

    /// The registers that lanes hand on to each other.
    pub fn handed_on(&self) -> Vec<Register> {
        let handed = |feed: Feed| if let Feed::Lane(register, _) = feed { Some(register) } else { None };
        let mut registers: Vec<Register> = self.feeds().filter_map(handed).collect();
        registers.sort_unstable();
        registers.dedup();
        registers
    }

    /// Whether its next state follows from its present one alone, as for the smoothing of a control that rests.
    pub fn is_autonomous(&self, body: &Body) -> bool {
        let is_invariant = |feed: Feed| matches!(feed, Feed::Outside(operand) if body.definer(operand).is_none());
        let mut touches_only_cells = true;
        visit(&self.body, &mut |instruction| {
            touches_only_cells &= !matches!(
                instruction,
                Instruction::Define(_, Expression::Input(_) | Expression::Tap { .. } | Expression::Load { .. })
                    | Instruction::Push { .. }
                    | Instruction::Store { .. }
            );
        });
        touches_only_cells && self.feeds().all(is_invariant)
    }

    /// How many vectors it carries from step to step.
    pub fn carried_vectors(&self) -> usize {
        self.states.len() + self.lag * self.handed_on().len()
    }

    /// For each frame of a full run, which also has to fill and drain the pipeline.
    pub fn cycles(&self, costs: &CostModel) -> f32 {
        costs.serial_cycles(self.cost) * (1.0 + self.skew() as f32 / STRIDE as f32)
    }

    /// Counts its operations, and chooses its lag.
    pub fn estimate(&mut self, body: &Body, target: Target) {
        let costs = target.costs;
        let transposing = costs.transpose_operations(self.lanes().min(target.lanes));
        let transfer = |rows: usize| if rows > FEW_ROWS { transposing } else { costs.insert_operations(rows) };
        let mut operations = costs.operations(&self.body);
        for output in &self.outputs {
            operations += transfer(output.lanes.values().flatten().count());
        }
        let mut pipelined_inputs = Vec::new();
        for input in &self.inputs {
            let (rows, vectors) = self.count_sources(body, input);
            operations += transfer(rows) + costs.permute.operations * vectors as f32;
            if vectors > 0 {
                pipelined_inputs.push(Operand::Register(input.register));
            }
        }
        self.cost.operations = operations;
        if !pipelined_inputs.is_empty() {
            self.choose_lag(&pipelined_inputs, target);
        }
    }

    /// How many different rows an input reads, and how many of the bank's own vectors.
    fn count_sources(&self, body: &Body, input: &Input) -> (usize, usize) {
        let mut rows = Vec::new();
        let mut vectors = Vec::new();
        for (lane, &feed) in input.feeds.iter() {
            match feed {
                Some(Feed::Lane(vector, _)) if !vectors.contains(&vector) => vectors.push(vector),
                // Lanes at different depths read a signal's row at different places.
                Some(Feed::Outside(signal))
                    if body.definer(signal).is_some() && !rows.contains(&(signal, self.depths[lane])) =>
                {
                    rows.push((signal, self.depths[lane]));
                }
                _ => {}
            }
        }
        (rows.len(), vectors.len())
    }

    /// The lag is enough steps for a value to pass through one stage and into the next lane, if the registers allow.
    fn choose_lag(&mut self, pipelined_inputs: &[Operand], target: Target) {
        let costs = target.costs;
        let reads_other_lane =
            |instruction: &Instruction| instruction.operands().iter().any(|operand| pipelined_inputs.contains(operand));
        let stage_cycles = critical_path(&self.body, costs, reads_other_lane) + costs.permute.latency;
        let wanted = (stage_cycles / costs.serial_cycles(self.cost)).ceil() as usize;
        let free_registers = most_for_feedback(target.registers).saturating_sub(self.states.len());
        let affordable = (free_registers / self.handed_on().len()).clamp(1, LONGEST_LAG);
        self.lag = wanted.clamp(1, affordable);
        self.cost.latency = self.cost.latency.max(stage_cycles / self.lag as f32);
    }
}

/// An operation outside a bank, whose result only one lane of it reads.
struct Producer {
    instruction: InstructionId,
    op: Op,
    /// If they may change places, signals come before invariants.
    operands: SmallVec<[Operand; 3]>,
}

impl Producer {
    fn of(body: &Body, feed: Feed) -> Option<Self> {
        let Feed::Outside(result) = feed else { return None };
        let instruction = body.definer(result)?;
        let Instruction::Define(register, Expression::Op(op, mut operands)) = body.instructions[instruction].clone()
        else {
            return None;
        };
        if op.is_commutative() {
            operands.sort_by_key(|&operand| body.definer(operand).is_none());
        }
        (body.uses(register) <= 1).then_some(Self { instruction, op, operands })
    }

    fn is_like(&self, other: &Self) -> bool {
        let ty = |own: &Self| own.operands.last().map(|operand| operand.ty());
        self.op == other.op && ty(self) == ty(other)
    }
}
