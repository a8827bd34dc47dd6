//! Signals that wait in scratch memory with their notes side by side, so that a kernel moves a whole vector at a time.
//!
//! Rows and lines lie note by note. Transposing them in blocks is far quicker than a load or a store for each lane.
//! A line can be streamed if the ages of its taps are steady and every note pushes alike.

mod transfer;

use syntone_compiler::backend::STRIDE;
use syntone_compiler::backend::layout::LineLayout;
use syntone_compiler::ir::{Expression, Instruction, Operand};

use crate::Context;
use crate::transpose::TILE;

/// The most frames between transfers of lines, so that the streams stay in the fastest cache.
const LONGEST_PIECE: usize = 64;
const MOST_PUSHES: usize = 8;
const MOST_WORDS: usize = 1 << 20;

/// They lie first in scratch memory: the rows, then the lines, then room for a few signals that wrap.
#[derive(Default)]
pub(super) struct Streams {
    pub lanes: usize,
    rows: usize,
    /// By line.
    pub lines: Vec<Option<Stream>>,
    /// The first word after the streams.
    spare: usize,
    pub words: usize,
    pub longest_run: usize,
}

/// Places are counted in slots, each of which has a word for every lane.
pub(super) struct Stream {
    line: LineLayout,
    /// In each frame.
    pushes: usize,
    /// Where the first push goes. There is room for `reach` earlier values before it, and fixed taps read `past` of them.
    pub window: usize,
    pub reach: usize,
    past: usize,
    pub far: Vec<FarTap>,
}

/// A tap that may reach back beyond a piece, and so is given all its values beforehand.
pub(super) struct FarTap {
    pub age: Operand,
    slot: usize,
    /// If the age differs from note to note, some may have to read the window. Then the first word of this slot is not
    /// 0, and the next slot holds each lane's index, counted from `reach` slots before the next push.
    pub indices: Option<usize>,
}

impl Stream {
    pub fn far_tap(&self, age: Operand) -> Option<&FarTap> {
        self.far.iter().find(|far| far.age == age)
    }

    /// The slots from the next push to what a tap reads.
    pub fn distance(&self, age: Operand) -> isize {
        match self.far_tap(age) {
            Some(far) => (far.slot - self.window) as isize,
            None => -1 - fixed_age(age, &self.line).expect("a tap that is not far is fixed") as isize,
        }
    }
}

fn fixed_age(age: Operand, line: &LineLayout) -> Option<usize> {
    age.constant().map(|age| (age.bits as usize).min(line.length - 1))
}

/// How the body uses one line.
#[derive(Clone, Default)]
struct Usage {
    is_irregular: bool,
    pushes: usize,
    taps: Vec<Tap>,
}

#[derive(Clone, Copy)]
struct Tap {
    age: Operand,
    is_before_push: bool,
}

/// `passes` is how often the block runs in a frame, if that is fixed.
fn survey(block: &[Instruction], passes: Option<usize>, writes: &[usize], usages: &mut [Usage]) {
    for instruction in block {
        match *instruction {
            Instruction::Define(_, Expression::Tap { line, age }) => {
                let usage = &mut usages[line];
                usage.taps.push(Tap { age, is_before_push: usage.pushes == 0 });
                usage.is_irregular |= match age {
                    Operand::Register(_) => true,
                    Operand::Cell(cell) => writes[cell.index as usize] > 0,
                    Operand::Constant(_) => false,
                };
            }
            Instruction::Push { line, .. } => {
                usages[line].is_irregular |= passes.is_none();
                usages[line].pushes += passes.unwrap_or(0);
            }
            Instruction::Repeat { count: Operand::Constant(count), until: None, ref body } => {
                let inner = passes.map(|passes| passes * (count.bits as i32).max(1) as usize);
                survey(body, inner.filter(|&inner| inner <= MOST_PUSHES), writes, usages);
            }
            _ => survey(instruction.body(), None, writes, usages),
        }
    }
}

impl Streams {
    /// Only sets the first words aside.
    pub fn none(words: usize) -> Self {
        Self { words, longest_run: STRIDE, ..Self::default() }
    }

    pub fn of_rows(context: Context, lanes: usize) -> Self {
        let rows = context.layout.rows.filter(|_| !context.layout.is_uniform()).unwrap_or(0);
        Self { lanes, rows, ..Self::none(rows * STRIDE * lanes) }
    }

    pub fn of_rows_and_lines(context @ Context { kernel, layout, .. }: Context, lanes: usize) -> Self {
        let mut streams = Self::of_rows(context, lanes);
        let mut usages = vec![Usage::default(); layout.lines.len()];
        survey(&kernel.body, Some(1), &kernel.count_writes(&kernel.body), &mut usages);
        streams.lines = layout.lines.iter().zip(usages).map(|(&line, usage)| streams.place(line, usage)).collect();
        let lengths = streams.lines.iter().flatten().map(|stream| stream.past.max(stream.pushes * LONGEST_PIECE));
        if let Some(longest) = lengths.max() {
            streams.spare = streams.words;
            streams.longest_run = LONGEST_PIECE;
            streams.words += TILE * longest;
        }
        streams
    }

    fn place(&mut self, line: LineLayout, Usage { is_irregular, pushes, taps }: Usage) -> Option<Stream> {
        if is_irregular || !(1..=MOST_PUSHES).contains(&pushes) {
            return None;
        }
        let piece = pushes * LONGEST_PIECE;
        let ages = taps.iter().filter_map(|tap| fixed_age(tap.age, &line));
        // Fixed taps that lie close together share the window, however far back they reach.
        let near = ages.clone().max().filter(|&oldest| oldest < piece * ages.clone().count()).unwrap_or(piece);
        let past = ages.filter(|&age| age <= near).max().map_or(0, |oldest| oldest + 1);
        let reach = if taps.iter().all(|tap| tap.age.constant().is_some()) { past } else { past.max(piece) };
        let window = self.words / self.lanes + reach;
        let mut far = Vec::<FarTap>::new();
        let mut end = window + piece;
        for Tap { age, is_before_push } in
            taps.into_iter().filter(|tap| fixed_age(tap.age, &line).is_none_or(|age| age > near))
        {
            if !is_before_push || end * self.lanes > MOST_WORDS {
                return None;
            }
            if far.iter().all(|far| far.age != age) {
                far.push(FarTap { age, slot: end, indices: age.constant().is_none().then_some(end + piece) });
                end += piece + 2;
            }
        }
        if end * self.lanes > MOST_WORDS {
            return None;
        }
        self.words = end * self.lanes;
        Some(Stream { line, pushes, window, reach, past, far })
    }
}
