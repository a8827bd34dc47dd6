//! Finds the feedback in a body, and cuts it where it goes through a long enough delay.
//!
//! ```text
//! y = x + 0.5 * y @ 100
//!
//! before   One cycle: y -> push -> tap -> y. It would have to go frame by frame.
//! after    No cycle. The next 100 frames of the tap are already in the delay line, so a strip of up to 100 frames
//!          can be computed with frames in the lanes.
//! ```
//!
//! That needs a delay line which is pushed equally often in every frame, so that a tap is just the pushed signal, some
//! frames later. Such a line is called *shifted*. Any other line is *serial*, as cells and tapes are: all the instructions
//! that touch it stay together, and take one frame after another.

use std::collections::BTreeMap;

use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashSet;
use syntone_compiler::backend::STRIDE;
use syntone_compiler::backend::layout::KernelLayout;
use syntone_compiler::ir::{Expression, Instruction, Operand};

use super::body::Body;
use crate::dependencies::{ComponentId, Components, InstructionId, Needs, Resource, accesses, definers};
use crate::window::Window;

/// Cycles are cut at their longest delays first. A strip that is shorter than the last of these would not pay.
const CUTS: [usize; 6] = [usize::MAX, 64, 32, 16, 8, 4];
/// One serial line can make others so. If that still spreads after so many rounds, every line is made serial.
const MOST_ROUNDS: usize = 8;

#[derive(Clone, Copy, PartialEq)]
pub enum Delay {
    /// So many frames, which is at least one.
    Fixed(usize),
    /// An age that stays the same throughout a run.
    Invariant(Operand),
    Varying(Operand),
}

/// Of a shifted line.
#[derive(Clone, Copy)]
pub struct Tap {
    pub instruction: InstructionId,
    pub line: usize,
    /// Which of a frame's pushes it reads.
    pub turn: usize,
    pub delay: Delay,
    /// Whether feedback has been cut here.
    pub is_cut: bool,
}

impl Tap {
    /// A delay that is not fixed counts as the longest.
    pub fn frames(&self) -> usize {
        if let Delay::Fixed(frames) = self.delay { frames } else { usize::MAX }
    }

    /// What is older than a run is there before the run begins.
    fn reads_own_run(&self) -> bool {
        !matches!(self.delay, Delay::Fixed(STRIDE..))
    }
}

pub struct Feedback {
    /// Of each shifted line, in order.
    pub pushes: BTreeMap<usize, Vec<InstructionId>>,
    pub taps: Vec<Tap>,
    /// For each instruction, those that it must come after, once the feedback is cut.
    pub needs: Needs<InstructionId>,
    /// The instructions that must take one frame after another together. Most are alone.
    pub components: Components,
    /// The component of each instruction before any feedback was cut.
    pub cycles: SecondaryMap<InstructionId, ComponentId>,
}

/// What is known of a body's memory before any line has been classed.
struct Survey<'a> {
    body: &'a Body,
    layout: &'a KernelLayout,
    definers: Needs<InstructionId>,
    /// The instructions that touch each line, and each cell or tape that is written.
    users: BTreeMap<Resource, Vec<InstructionId>>,
}

impl Feedback {
    pub fn new(body: &Body, layout: &KernelLayout) -> Self {
        let survey = Survey::new(body, layout);
        let mut serial_lines = FxHashSet::default();
        for _ in 0..MOST_ROUNDS {
            let mut feedback = survey.uncut(|line| !serial_lines.contains(&line));
            feedback.cut();
            let count_before = serial_lines.len();
            serial_lines.extend(feedback.unshiftable_lines(body));
            if serial_lines.len() == count_before {
                return feedback;
            }
        }
        survey.uncut(|_| false)
    }

    fn push_of(&self, tap: &Tap) -> InstructionId {
        self.pushes[&tap.line][tap.turn]
    }

    fn cut(&mut self) {
        for shortest in CUTS {
            let mut has_cut = false;
            for index in 0..self.taps.len() {
                let tap = self.taps[index];
                let push = self.push_of(&tap);
                let is_in_cycle = self.components.of[tap.instruction] == self.components.of[push];
                if is_in_cycle && !tap.is_cut && tap.reads_own_run() && tap.frames() >= shortest {
                    self.needs[tap.instruction].retain(|&need| need != push);
                    self.taps[index].is_cut = true;
                    has_cut = true;
                }
            }
            if has_cut {
                self.components = Components::new(&self.needs);
            }
        }
    }

    /// The lines that were taken to be shifted, and turn out not to be.
    fn unshiftable_lines(&self, body: &Body) -> impl Iterator<Item = usize> {
        let is_still_in_cycle = |tap: &Tap| self.components.members[self.components.of[tap.instruction]].len() > 1;
        // The length of a strip must be known before its loop runs.
        let decides_own_delay = |tap: &Tap| match tap.delay {
            Delay::Varying(age) if tap.is_cut => {
                body.definer(age).is_some_and(|definer| self.cycles[definer] == self.cycles[self.push_of(tap)])
            }
            _ => false,
        };
        self.taps.iter().filter(move |tap| is_still_in_cycle(tap) || decides_own_delay(tap)).map(|tap| tap.line)
    }
}

impl<'a> Survey<'a> {
    fn new(body: &'a Body, layout: &'a KernelLayout) -> Self {
        let mut users = BTreeMap::<Resource, Vec<InstructionId>>::new();
        let mut written = FxHashSet::default();
        for (id, instruction) in body.instructions.iter() {
            for access in accesses(instruction) {
                users.entry(access.resource).or_default().push(id);
                if access.writes || matches!(access.resource, Resource::Line(_)) {
                    written.insert(access.resource);
                }
            }
        }
        users.retain(|resource, _| written.contains(resource));
        Self { body, layout, definers: definers(&body.instructions), users }
    }

    /// The pushes and the taps of a line, if it can be shifted.
    fn shifted(&self, line: usize, users: &[InstructionId]) -> Option<(Vec<InstructionId>, Vec<Tap>)> {
        let is_push = |&id: &InstructionId| matches!(self.body.instructions[id], Instruction::Push { .. });
        let (pushes, taps): (Vec<InstructionId>, Vec<InstructionId>) = users.iter().copied().partition(is_push);
        let reads_changing_cell =
            self.body.pick(users).flat_map(Instruction::cells).any(|cell| self.body.is_written(cell));
        if reads_changing_cell || !Window::has_room(&self.layout.lines[line], pushes.len()) {
            return None;
        }
        let taps = taps.into_iter().map(|tap| self.tap(tap, line, &pushes)).collect::<Option<Vec<Tap>>>()?;
        Some((pushes, taps))
    }

    /// Gives `None` if it is inside a region, or may read what its own frame has pushed.
    fn tap(&self, instruction: InstructionId, line: usize, pushes: &[InstructionId]) -> Option<Tap> {
        let Instruction::Define(_, Expression::Tap { age, .. }) = self.body.instructions[instruction] else {
            return None;
        };
        let earlier_pushes = pushes.partition_point(|&push| push < instruction);
        let (turn, delay) = match age.constant() {
            Some(age) => {
                let pushes_back = (age.bits as usize).min(self.layout.lines[line].length - 1) + 1;
                let before_this_frame = pushes_back.checked_sub(earlier_pushes).filter(|&pushes| pushes > 0)?;
                let frames = before_this_frame.div_ceil(pushes.len());
                (frames * pushes.len() - before_this_frame, Delay::Fixed(frames))
            }
            None if pushes.len() > 1 || earlier_pushes > 0 => return None,
            None if self.body.is_setting(age) => (0, Delay::Invariant(age)),
            None => (0, Delay::Varying(age)),
        };
        Some(Tap { instruction, line, turn, delay, is_cut: false })
    }

    fn uncut(&self, may_shift: impl Fn(usize) -> bool) -> Feedback {
        let mut needs = self.definers.clone();
        let mut all_pushes = BTreeMap::new();
        let mut all_taps = Vec::new();
        for (&resource, users) in &self.users {
            if let Resource::Line(line) = resource
                && may_shift(line)
                && let Some((pushes, taps)) = self.shifted(line, users)
            {
                for tap in taps.iter().filter(|tap| tap.reads_own_run()) {
                    needs[tap.instruction].push(pushes[tap.turn]);
                }
                all_pushes.insert(line, pushes);
                all_taps.extend(taps);
            } else {
                // Needs in both directions put them all in one component.
                for &user in &users[1..] {
                    needs[user].push(users[0]);
                    needs[users[0]].push(user);
                }
            }
        }
        let components = Components::new(&needs);
        Feedback { pushes: all_pushes, taps: all_taps, cycles: components.of.clone(), needs, components }
    }
}
