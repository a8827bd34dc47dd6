//! `check --explain`: what the vectoriser makes of each line of a patch.

use std::collections::{BTreeMap, BTreeSet};

use syntone_compiler::ir::{KernelId, Program};
use syntone_compiler::source::{Sources, Span};
use syntone_jit::Jit;
use syntone_plan::outline::{self, Mode, Obstacle, Outline, Strategy};

/// A smaller share of a function's cost is not shown.
const SMALLEST_SHARE: f32 = 0.005;
const TEXT_COLUMNS: usize = 100;

/// What one line of the user's text costs.
#[derive(Default)]
struct Line {
    /// For each way in which a part of it runs, the cycles and the library functions that it calls.
    parts: Vec<(Mode, f32, BTreeSet<String>)>,
}

pub fn explain(program: &Program, sources: &Sources) -> Result<String, String> {
    let target = Jit::default().target();
    let outlines: Vec<Outline> = outline::functions(program, target)?.into_iter().map(|own| own.outline).collect();
    let mut report = Report { program, sources, text: String::new(), obstacles: Vec::new() };
    for (index, _) in program.kernels().enumerate() {
        report.kernel(KernelId(index), &outlines);
    }
    let mut text = report.text;
    for obstacle in report.obstacles {
        text += &format!("\n{}\n", reason(obstacle));
    }
    Ok(text
        + &format!(
            "\nCosts are estimates, for this processor's vectors of {} lanes and with no control moving.",
            target.lanes
        ))
}

struct Report<'a> {
    program: &'a Program,
    sources: &'a Sources,
    text: String,
    /// Those that the text names, each once.
    obstacles: Vec<Obstacle>,
}

impl Report<'_> {
    fn kernel(&mut self, kernel: KernelId, outlines: &[Outline]) {
        if kernel.of(self.program).size() == 0 {
            return;
        }
        let own = || outlines.iter().filter(|outline| outline.kernel == kernel && !outline.controls_move);
        let frame_lanes = own().find(|outline| matches!(outline.strategy, Strategy::FrameLanes { .. }));
        let widest_note_lanes = own().rfind(|outline| matches!(outline.strategy, Strategy::NoteLanes { .. }));
        let is_voice = !kernel.0.is_multiple_of(2);
        let voices = &self.program.voices;
        let owner = match voices.get(kernel.0 / 2) {
            Some(voice) if is_voice => format!("Voice `{}`", voice.name),
            Some(voice) => format!("Shared code before voice `{}`", voice.name),
            None if voices.is_empty() => "The patch".into(),
            None => "Shared code after the voices".into(),
        };
        if frame_lanes.is_none() && widest_note_lanes.is_none() {
            self.text += &format!("\n{owner}: one frame at a time\n  {}\n", why_general(self.program));
        }
        for outline in frame_lanes.into_iter().chain(widest_note_lanes) {
            let case = match outline.strategy {
                _ if !is_voice => String::new(),
                Strategy::FrameLanes { most_notes: ..=1 } => ", while one note sounds".into(),
                Strategy::FrameLanes { most_notes } => format!(", for each note while up to {most_notes} sound"),
                Strategy::NoteLanes { lanes: 1, groups: 1 } | Strategy::General => ", for each note".into(),
                Strategy::NoteLanes { lanes, groups } => format!(", for {} notes together", lanes * groups),
            };
            self.function(&format!("{owner}{case}"), outline);
        }
    }

    fn function(&mut self, title: &str, outline: &Outline) {
        let lines = self.lines(outline);
        let total: f32 = lines.values().flat_map(|line| &line.parts).map(|part| part.1).sum();
        if total == 0.0 {
            return;
        }
        self.text += &format!("\n{title}: about {:.0} cycles a frame\n", outline.cycles.max(1.0));
        for (span, Line { mut parts }) in lines {
            parts.retain(|part| part.1 >= SMALLEST_SHARE * total);
            parts.sort_by(|one, other| other.1.total_cmp(&one.1));
            if !parts.is_empty() {
                let file = self.sources.file(span.file);
                let shown: String = self
                    .sources
                    .text(span)
                    .trim()
                    .chars()
                    .filter(|letter| !letter.is_control())
                    .take(TEXT_COLUMNS)
                    .collect();
                self.text +=
                    &format!("  {}:{}  {shown}\n", file.path.display(), file.position(span.start as usize).line);
            }
            for (mode, cycles, functions) in parts {
                let calls = if functions.is_empty() {
                    String::new()
                } else {
                    format!(" ({})", Vec::from_iter(functions).join(", "))
                };
                self.text += &format!("    {:3.0}%  {mode}{calls}\n", 100.0 * cycles / total);
                if let Mode::Scalar(obstacle) = mode
                    && !self.obstacles.contains(&obstacle)
                {
                    self.obstacles.push(obstacle);
                }
            }
        }
    }

    /// Shares each loop's cycles among its parts, and each part's among the lines that it computes.
    fn lines(&self, outline: &Outline) -> BTreeMap<Span, Line> {
        let mut lines = BTreeMap::<Span, Line>::new();
        for own in &outline.loops {
            let cycles_apart: f32 = own.parts.iter().map(|part| part.cycles).sum();
            for part in own.parts.iter().filter(|part| part.cycles > 0.0) {
                let operations: f32 = part.work.iter().map(|work| work.1).sum();
                let part_cycles = own.cycles * part.cycles / cycles_apart;
                for &(origin, work) in part.work.iter().filter(|work| work.1 > 0.0) {
                    let (origin, function) = self.program.origins.in_user_code(origin, self.sources);
                    let line = self.sources.file(origin.span.file).line_around(origin.span.start as usize);
                    let line = lines.entry(Span::new(origin.span.file, line.start, line.end)).or_default();
                    line.add(part.mode, part_cycles * work / operations, function);
                }
            }
        }
        lines
    }
}

impl Line {
    fn add(&mut self, mode: Mode, cycles: f32, function: Option<&str>) {
        let index = self.parts.iter().position(|part| part.0 == mode).unwrap_or(self.parts.len());
        if index == self.parts.len() {
            self.parts.push((mode, 0.0, BTreeSet::new()));
        }
        self.parts[index].1 += cycles;
        self.parts[index].2.extend(function.map(String::from));
    }
}

fn why_general(program: &Program) -> &'static str {
    if program.in_lockstep {
        "A voice reads a top-level list that is written by index, so all the code takes turns in every frame."
    } else {
        "It is too large to be optimised in a reasonable time, or has nothing to compute."
    }
}

fn reason(obstacle: Obstacle) -> &'static str {
    match obstacle {
        Obstacle::NoTwin => {
            "A single feedback loop cannot be vectorised, because each sample needs the one before.\n\
             More loops of the same shape, side by side or in series, would cost little extra."
        }
        Obstacle::NotWorthPacking => {
            "Feedback that is not worth packing has the same shape as another loop. But moving their\n\
             samples into one vector would cost more than it saves, or one has to wait for the other."
        }
        Obstacle::Region => {
            "A branch or a solver, from a `when` or an `ode`, decides in each sample what to compute.\n\
             Move work that is needed in every sample out of it."
        }
        Obstacle::Delay => {
            "Feedback through a short delay needs samples from within the same vector. So may a delay\n\
             whose time depends on the feedback. A longer, fixed delay can be vectorised."
        }
        Obstacle::Tape => "A list that is written by index may be read in the next sample, so its frames run in order.",
    }
}
