//! Finds the feedback in a body, and how long each loop of it takes to come round.
//!
//! A line with regular pushes is *shifted*: a tap reads the pushed signal some frames later. Feedback through such a line
//! can run in pieces that are no longer than its delay. Any other line is *tied*, as cells and tapes are: all that touch
//! it must take one frame after another together.

use std::collections::BTreeMap;

use rustc_hash::FxHashSet;
use syntone_compiler::backend::STRIDE;
use syntone_compiler::backend::layout::KernelLayout;
use syntone_compiler::ir::{Expression, Instruction, Operand};

use super::body::Body;
use crate::dependencies::{Resource, accesses, definers, strongly_connected};
use crate::window::Window;

/// Loops are cut at their longest delays first. A piece that is shorter than the last of these would not pay.
const CUTS: [usize; 6] = [usize::MAX, 64, 32, 16, 8, 4];
/// If the ties still spread after so many rounds, every line is tied.
const MOST_ROUNDS: usize = 8;

#[derive(Clone, Copy, PartialEq)]
pub enum Reach {
    /// So many frames back, which is at least one.
    Fixed(usize),
    /// At an age that stays the same throughout a run.
    Steady(Operand),
    Varying(Operand),
}

/// Of a shifted line.
#[derive(Clone, Copy)]
pub struct Tap {
    pub instruction: usize,
    pub line: usize,
    /// Which of a frame's pushes it reads.
    pub turn: usize,
    pub reach: Reach,
    /// Whether feedback has been cut here.
    pub is_cut: bool,
}

impl Tap {
    /// An age that is not fixed counts as the longest.
    pub fn frames(&self) -> usize {
        if let Reach::Fixed(frames) = self.reach { frames } else { usize::MAX }
    }

    /// What is older than a run is there before the run begins.
    fn reads_own_run(&self) -> bool {
        !matches!(self.reach, Reach::Fixed(STRIDE..))
    }
}

pub struct Feedback {
    /// Of each shifted line, in order.
    pub pushes: BTreeMap<usize, Vec<usize>>,
    pub taps: Vec<Tap>,
    /// For each instruction, those that it must come after, once the feedback is cut.
    pub needs: Vec<Vec<usize>>,
    /// The instructions that must take one frame after another together. Most are alone.
    pub components: Vec<Vec<usize>>,
    /// For each instruction, a number that it shares with all that are in a loop with it, whether that is cut or not.
    pub loops: Vec<usize>,
}

struct Survey<'a> {
    body: &'a Body,
    layout: &'a KernelLayout,
    definers: Vec<Vec<usize>>,
    /// The instructions that touch each line, and each cell or tape that is written.
    users: BTreeMap<Resource, Vec<usize>>,
}

fn numbered(components: &[Vec<usize>], instructions: usize) -> Vec<usize> {
    let mut numbers = vec![0; instructions];
    for (number, members) in components.iter().enumerate() {
        for &index in members {
            numbers[index] = number;
        }
    }
    numbers
}

impl Feedback {
    pub fn new(body: &Body, layout: &KernelLayout) -> Self {
        let survey = Survey::new(body, layout);
        let mut tied = FxHashSet::default();
        for _ in 0..MOST_ROUNDS {
            let mut feedback = survey.shifting(|line| !tied.contains(&line));
            let tied_before = tied.len();
            tied.extend(feedback.cut(body));
            if tied.len() == tied_before {
                return feedback;
            }
        }
        survey.shifting(|_| false)
    }

    fn push_of(&self, tap: &Tap) -> usize {
        self.pushes[&tap.line][tap.turn]
    }

    /// Gives the lines that turn out to need tying.
    fn cut(&mut self, body: &Body) -> Vec<usize> {
        let mut numbers = self.loops.clone();
        let mut unruly = Vec::new();
        for shortest in CUTS {
            let mut has_cut = false;
            for index in 0..self.taps.len() {
                let tap = self.taps[index];
                let push = self.push_of(&tap);
                if tap.is_cut || !tap.reads_own_run() || tap.frames() < shortest {
                    continue;
                }
                if numbers[tap.instruction] == numbers[push] {
                    self.needs[tap.instruction].retain(|&need| need != push);
                    self.taps[index].is_cut = true;
                    has_cut = true;
                    // The length of a piece must be known before the loop runs.
                    if let Reach::Varying(age) = tap.reach
                        && body.definer(age).is_some_and(|definer| self.loops[definer] == self.loops[push])
                    {
                        unruly.push(tap.line);
                    }
                }
            }
            if has_cut {
                self.components = strongly_connected(&self.needs);
                numbers = numbered(&self.components, numbers.len());
            }
        }
        let is_recurrent = |index: usize| self.components[numbers[index]].len() > 1;
        unruly.extend(self.taps.iter().filter(|tap| is_recurrent(tap.instruction)).map(|tap| tap.line));
        unruly
    }
}

impl<'a> Survey<'a> {
    fn new(body: &'a Body, layout: &'a KernelLayout) -> Self {
        let mut users = BTreeMap::<Resource, Vec<usize>>::new();
        let mut written = FxHashSet::default();
        for (index, instruction) in body.instructions.iter().enumerate() {
            for access in accesses(instruction) {
                users.entry(access.resource).or_default().push(index);
                if access.writes || matches!(access.resource, Resource::Line(_)) {
                    written.insert(access.resource);
                }
            }
        }
        users.retain(|resource, _| written.contains(resource));
        Self { body, layout, definers: definers(&body.instructions), users }
    }

    /// The pushes and the taps of a line, if it can be shifted.
    fn shifted(&self, line: usize, users: &[usize]) -> Option<(Vec<usize>, Vec<Tap>)> {
        let layout = &self.layout.lines[line];
        let is_push = |&index: &usize| matches!(self.body.instructions[index], Instruction::Push { .. });
        let pushes: Vec<usize> = users.iter().copied().filter(is_push).collect();
        let reads_changing_cell =
            |&index: &usize| self.body.instructions[index].cells().any(|cell| self.body.is_written(cell));
        if !Window::has_room(layout, pushes.len()) || users.iter().any(reads_changing_cell) {
            return None;
        }
        let tap = |&instruction: &usize| {
            let Instruction::Define(_, Expression::Tap { age, .. }) = self.body.instructions[instruction] else {
                return None;
            };
            let earlier_pushes = pushes.partition_point(|&push| push < instruction);
            let (turn, reach) = match age.constant() {
                Some(age) => {
                    // Counted from the frame's first push.
                    let distance = (age.bits as usize).min(layout.length - 1) + 1;
                    let distance = distance.checked_sub(earlier_pushes).filter(|&distance| distance > 0)?;
                    let frames = distance.div_ceil(pushes.len());
                    (frames * pushes.len() - distance, Reach::Fixed(frames))
                }
                None if pushes.len() > 1 || earlier_pushes > 0 => return None,
                None if self.body.is_setting(age) => (0, Reach::Steady(age)),
                None => (0, Reach::Varying(age)),
            };
            Some(Tap { instruction, line, turn, reach, is_cut: false })
        };
        let taps = users.iter().filter(|index| !is_push(index)).map(tap).collect::<Option<Vec<Tap>>>()?;
        Some((pushes, taps))
    }

    /// Before anything is cut.
    fn shifting(&self, may_shift: impl Fn(usize) -> bool) -> Feedback {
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
                for &user in &users[1..] {
                    needs[user].push(users[0]);
                    needs[users[0]].push(user);
                }
            }
        }
        let components = strongly_connected(&needs);
        Feedback { pushes: all_pushes, taps: all_taps, loops: numbered(&components, needs.len()), needs, components }
    }
}
