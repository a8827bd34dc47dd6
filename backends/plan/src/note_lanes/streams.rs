//! Lines lie note by note. Transposing a chunk of them is far quicker than a load or a store for each lane.
//!
//! A line can be streamed if the ages of its taps are steady and every note pushes alike. A chunk is no longer than
//! any tap's delay, unless that tap is so near that it reads the transposed values. Other lines are read lane by lane.

use syntone_compiler::backend::Run;
use syntone_compiler::backend::layout::LineLayout;
use syntone_compiler::ir::{Expression, Instruction, Op, Operand};

use crate::CostModel;
use crate::code::{Address, Argument, Counter, Destination, Int, QUAD, Source, WORD};
use crate::lower::{Lowerer, QUAD_BYTES, Stream};
use crate::window::{Pointers, Window, Windows};

/// The most frames between transpositions, so that the streams stay in the fastest cache.
const LONGEST_CHUNK: usize = 32;
const MOST_BYTES: usize = 4 << 20;
const MOST_COUNTED_PUSHES: usize = 64;

pub struct Streams {
    lines: Vec<Streamed>,
    windows: Windows,
    /// In frames, at the most.
    pub chunk: usize,
    /// The word that says how long this run's chunks are.
    chunk_word: u32,
}

struct Streamed {
    window: Window,
    /// Of the chunk's first push. The past lies before it.
    vectors: Address,
    /// In the order of the window's far taps.
    far: Vec<Address>,
    /// The word that counts the bytes pushed in this chunk, if a frame has several pushes.
    cursor: Option<u32>,
}

/// How the body uses one line.
#[derive(Clone, Default)]
struct Usage {
    /// Whether the number of pushes differs from frame to frame.
    is_irregular: bool,
    has_varying_age: bool,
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
                usage.has_varying_age |= match age {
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
                let inner = passes.map(|passes| passes.saturating_mul((count.bits as i32).max(1) as usize));
                survey(body, inner.filter(|&inner| inner <= MOST_COUNTED_PUSHES), writes, usages);
            }
            _ => survey(instruction.body(), None, writes, usages),
        }
    }
}

impl Streamed {
    fn new(lowerer: &mut Lowerer, line: LineLayout, usage: &Usage, chunk: usize) -> Option<Self> {
        if usage.has_varying_age {
            return None;
        }
        let pushed = chunk * usage.pushes;
        let distance = |tap: &Tap| tap.age.constant().map(|age| (age.bits as usize).min(line.length - 1) + 1);
        let distances = usage.taps.iter().filter_map(distance);
        // Fixed taps that lie close together share the past, however far back they reach.
        let is_dense = |&oldest: &usize| oldest <= line.margin && oldest < QUAD * QUAD * distances.clone().count();
        let near = distances.clone().max().filter(is_dense).unwrap_or(pushed);
        let past = distances.filter(|&distance| distance <= near).max().unwrap_or(0).next_multiple_of(QUAD);
        let far = || usage.taps.iter().filter(|tap| distance(tap).is_none_or(|distance| distance > near));

        let pack = lowerer.pack_bytes();
        let chunk_bytes = (pushed + QUAD + 1) * pack;
        let bytes = past * pack + chunk_bytes * (1 + far().count());
        let builder = &mut lowerer.builder;
        if far().any(|tap| !tap.is_before_push) || builder.code.scratch_bytes + bytes > MOST_BYTES {
            return None;
        }
        let mut window = Window::new(line, usage.pushes, builder);
        window.past = past;
        for tap in far() {
            window.far_tap(tap.age, builder);
        }
        Some(Self {
            vectors: builder.scratch(past * pack + chunk_bytes).plus(past * pack),
            far: window.far.iter().map(|_| builder.scratch(chunk_bytes)).collect(),
            cursor: (usage.pushes > 1).then(|| builder.word()),
            window,
        })
    }

    fn stream(&self) -> Stream {
        let moving = |first: Address| self.cursor.map_or(first.by(Counter::Slot), |cursor| first.through(cursor));
        let far = self.window.far.keys().zip(&self.far).map(|(&age, &first)| (age, moving(first)));
        Stream { next: moving(self.vectors), far: far.collect() }
    }

    /// Runs `body` for every four of the chunk's pushes. `Index` is their offset in the window.
    fn over_pushes(&self, lowerer: &mut Lowerer, body: impl FnOnce(&mut Lowerer)) {
        for (counter, frame) in [(Counter::Index, Counter::Start), (Counter::Limit, Counter::Stop)] {
            lowerer.builder.count(counter, Op::Subtract, frame, Argument::Start);
            lowerer.builder.count(counter, Op::Multiply, counter, self.window.pushes);
        }
        over_quads(lowerer, Counter::Limit.into(), body);
    }

    /// The end of this chunk becomes the past of the next.
    fn slide(&self, lowerer: &mut Lowerer) {
        let pack = lowerer.pack_bytes();
        let past_bytes = self.window.past * pack;
        let oldest = self.vectors.minus(past_bytes);
        let builder = &mut lowerer.builder;
        builder.count(Counter::Index, Op::Subtract, Counter::Stop, Counter::Start);
        builder.count(Counter::Index, Op::Multiply, Counter::Index, self.window.pushes * pack / WORD);
        builder.set(Counter::Slot, 0);
        builder.begin_loop();
        for offset in (0..QUAD * pack).step_by(builder.vector_bytes()) {
            let place = oldest.plus(offset);
            builder.store(Destination::Memory(place.by(Counter::Slot)), Source::Memory(place.by(Counter::Index)));
        }
        builder.advance(Counter::Index, QUAD * pack);
        builder.next(Counter::Slot, QUAD * pack, past_bytes);
    }
}

/// From `Index` until `end`, with `Slot` counting from 0.
fn over_quads(lowerer: &mut Lowerer, end: Int, body: impl FnOnce(&mut Lowerer)) {
    lowerer.builder.set(Counter::Slot, 0);
    lowerer.builder.begin_loop();
    body(lowerer);
    lowerer.builder.advance(Counter::Slot, QUAD * lowerer.pack_bytes());
    lowerer.builder.next(Counter::Index, QUAD_BYTES, end);
}

/// The rows of one group's notes, from so many bytes before their pointers.
fn rows(lowerer: &Lowerer, pointers: Pointers, before: usize, group: usize) -> Vec<Address> {
    let width = lowerer.builder.lanes;
    (0..width).map(|lane| pointers.address(group * width + lane).minus(before).by(Counter::Index)).collect()
}

fn load(lowerer: &mut Lowerer, pointers: Pointers, before: usize, vectors: Address) {
    for (group, place) in lowerer.places(vectors.by(Counter::Slot)).enumerate() {
        let rows = rows(lowerer, pointers, before, group);
        lowerer.builder.rows_to_lanes(&rows, place, lowerer.pack_bytes());
    }
}

impl Streams {
    /// Tells the lowerer which lines are streamed.
    pub fn new(lowerer: &mut Lowerer, longest_chunk: usize) -> Self {
        let kernel = lowerer.context.kernel;
        let layouts = &lowerer.context.layout.lines;
        let mut usages = vec![Usage::default(); layouts.len()];
        survey(&kernel.body, Some(1), &kernel.count_writes(&kernel.body), &mut usages);
        let chunk = longest_chunk.min(LONGEST_CHUNK);
        let mut lines = Vec::new();
        let mut windows = Windows::default();
        for (line, (&layout, usage)) in layouts.iter().zip(&usages).enumerate() {
            if usage.is_irregular || !Window::has_room(&layout, usage.pushes) {
                continue;
            }
            if let Some(streamed) = Streamed::new(lowerer, layout, usage, chunk) {
                lowerer.streams.insert(line, streamed.stream());
                windows.add(&streamed.window, lowerer.context.layout);
                lines.push(streamed);
            } else if usage.pushes == 1 && usage.taps.iter().all(|tap| tap.is_before_push) {
                let window = Window { is_gathered: true, ..Window::new(layout, 1, &mut lowerer.builder) };
                windows.add(&window, lowerer.context.layout);
                lowerer.unwrap(line);
            }
        }
        let chunk = if lines.is_empty() { longest_chunk } else { chunk };
        Self { lines, windows, chunk, chunk_word: lowerer.builder.word() }
    }

    pub fn cycles(&self, lanes: usize, costs: &CostModel) -> f32 {
        let transposed: usize = self.lines.iter().map(|line| line.window.pushes * (1 + line.far.len())).sum();
        costs.transpose_cycles * (lanes * (transposed + 1)) as f32
    }

    pub fn chunk_bytes(&self) -> Int {
        Int::Word(self.chunk_word)
    }

    pub fn load_past(&self, lowerer: &mut Lowerer) {
        for Streamed { window, vectors, .. } in self.lines.iter().filter(|line| line.window.past > 0) {
            let oldest = vectors.minus(window.past * lowerer.pack_bytes());
            lowerer.builder.set(Counter::Index, 0);
            over_quads(lowerer, (WORD * window.past).into(), |lowerer| {
                load(lowerer, window.present, WORD * window.past, oldest);
            });
        }
    }

    pub fn begin_chunk(&self, lowerer: &mut Lowerer) {
        for line in &self.lines {
            if let Some(cursor) = line.cursor {
                lowerer.builder.set(Int::Word(cursor), 0);
            }
            for (&pointers, &vectors) in line.window.far.values().zip(&line.far) {
                line.over_pushes(lowerer, |lowerer| load(lowerer, pointers, 0, vectors));
            }
        }
    }

    pub fn end_chunk(&self, lowerer: &mut Lowerer) {
        for line in &self.lines {
            line.over_pushes(lowerer, |lowerer| {
                for (group, place) in lowerer.places(line.vectors.by(Counter::Slot)).enumerate() {
                    let rows = rows(lowerer, line.window.present, 0, group);
                    lowerer.builder.lanes_to_rows(place, lowerer.pack_bytes(), rows.into_iter().map(Some));
                }
            });
            if line.window.past > 0 {
                line.slide(lowerer);
            }
        }
    }

    /// Gives `false`, and does nothing, if a tap would read a push of its own frame.
    pub fn open(&self, run: &mut Run, lanes: usize) -> bool {
        let chunk = self.chunk.min(self.windows.independent_frames(run));
        if chunk > 0 {
            let whole_quads = if chunk > QUAD { chunk / QUAD * QUAD } else { chunk };
            run.scratch[self.chunk_word as usize / WORD] = (WORD * whole_quads) as u32;
            self.windows.open(run, lanes);
        }
        chunk > 0
    }

    pub fn close(&self, run: &mut Run) {
        self.windows.close(run);
    }
}
