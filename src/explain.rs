//! `check --explain`: what the vectoriser makes of each line of a patch.

use std::collections::{BTreeMap, BTreeSet};

use syntone_compiler::diagnostic::count;
use syntone_compiler::ir::{KernelId, Program};
use syntone_compiler::source::{Sources, Span};
use syntone_jit::Jit;
use syntone_plan::Controls;
use syntone_plan::outline::{self, Mode, Obstacle, Outline, Strategy, Strip};

/// A smaller share of a function's cost is not shown.
const SMALLEST_SHARE: f32 = 0.005;
const TEXT_COLUMNS: usize = 100;

/// The part of a line that runs in one way.
#[derive(Default)]
struct Entry {
    cycles: f32,
    /// The library functions that it is in.
    functions: BTreeSet<String>,
    obstacle: Option<Obstacle>,
}

/// A line's entries, by the way in which they run. What runs only in some samples is under `None`.
type Line = BTreeMap<Option<String>, Entry>;

struct Report<'a> {
    program: &'a Program,
    sources: &'a Sources,
    text: String,
    /// What follows the figures, each once.
    notes: Vec<&'static str>,
}

pub fn explain(program: &Program, sources: &Sources) -> Result<String, String> {
    let functions = outline::functions(program, Jit::default().target())?;
    let at_rest =
        || functions.iter().map(|function| &function.outline).filter(|outline| outline.controls != Controls::Moving);
    let mut report = Report { program, sources, text: String::new(), notes: Vec::new() };
    for kernel in (0..program.kernels().count()).map(KernelId) {
        report.kernel(kernel, &Vec::from_iter(at_rest().filter(|outline| outline.kernel == kernel)));
    }
    if report.text.is_empty() {
        return Ok("\nNothing is computed in each sample while the controls are at rest.".into());
    }
    report.note("The figures are estimates for this processor, with no control moving.");
    Ok(format!("{}\n{}", report.text, report.notes.join("\n\n")))
}

impl Report<'_> {
    fn note(&mut self, note: &'static str) {
        if !self.notes.contains(&note) {
            self.notes.push(note);
        }
    }

    fn kernel(&mut self, kernel: KernelId, outlines: &[&Outline]) {
        let voices = &self.program.voices;
        let voice = voices.get(kernel.index());
        let owner = match voice {
            Some(voice) if kernel.is_voice() => format!("Voice `{}`", voice.name),
            Some(voice) => format!("Shared code before voice `{}`", voice.name),
            None if voices.is_empty() => "The patch".into(),
            None => "Shared code after the voices".into(),
        };
        let notes = voice.filter(|_| kernel.is_voice()).map_or(1, |voice| voice.settings.count);
        for (outline, case) in shown_functions(outlines, notes) {
            self.function(&format!("{owner}{case}"), outline, notes);
        }
    }

    fn function(&mut self, title: &str, outline: &Outline, notes: usize) {
        let lines = self.lines(outline, notes);
        if lines.is_empty() {
            return;
        }
        let usual_entries = lines.values().flatten().filter(|(way, _)| way.is_some());
        let total: f32 = usual_entries.map(|(_, entry)| entry.cycles).sum();
        self.text += &format!("\n{title}: about {} a frame\n", count(total.round().max(1.0) as usize, "cycle"));
        for (span, line) in lines {
            let mut entries =
                Vec::from_iter(line.into_iter().filter(|(_, entry)| entry.cycles >= SMALLEST_SHARE * total));
            entries.sort_by(|(_, one), (_, other)| other.cycles.total_cmp(&one.cycles));
            if !entries.is_empty() {
                self.text += &self.quoted(span);
            }
            for (way, entry) in entries {
                self.entry(way, entry, total);
            }
        }
        if outline.strategy == Strategy::General {
            self.note(if self.program.in_lockstep { IN_LOCKSTEP } else { TOO_LARGE });
        }
    }

    fn quoted(&self, line: Span) -> String {
        let file = self.sources.file(line.file);
        let mut letters = self.sources.text(line).trim().chars().filter(|letter| !letter.is_control());
        let shown: String = letters.by_ref().take(TEXT_COLUMNS).collect();
        let ellipsis = if letters.next().is_some() { "..." } else { "" };
        format!("  {}:{}  {shown}{ellipsis}\n", file.path.display(), file.position(line.start as usize).line)
    }

    fn entry(&mut self, way: Option<String>, Entry { cycles, functions, obstacle }: Entry, total: f32) {
        self.text += &match way {
            Some(way) => format!("    {:3.0}%  {way}", 100.0 * cycles / total),
            None => {
                format!("          up to {} more, in a sample that needs them", count(cycles.ceil() as usize, "cycle"))
            }
        };
        if !functions.is_empty() {
            self.text += &format!(" ({})", Vec::from_iter(functions).join(", "));
        }
        self.text += "\n";
        if let Some(obstacle) = obstacle {
            self.note(reason(obstacle));
        }
    }

    /// Shares each loop's cycles among its parts, and each part's among the lines that it computes.
    fn lines(&self, outline: &Outline, notes: usize) -> BTreeMap<Span, Line> {
        let mut lines = BTreeMap::<Span, Line>::new();
        for whole_loop in &outline.loops {
            let cycles_apart: f32 = whole_loop.parts.iter().map(|part| part.cycles).sum();
            for part in whole_loop.parts.iter().filter(|part| part.cycles > 0.0) {
                let operations: f32 = part.work.iter().map(|work| work.operations).sum();
                let part_cycles = whole_loop.cycles * part.cycles / cycles_apart;
                let way = lanes_in_use(part.mode, whole_loop.strip, notes).to_string();
                for work in &part.work {
                    let (origin, function) = self.program.origins.in_user_code(work.origin, self.sources);
                    let range = self.sources.file(origin.span.file).line_around(origin.span.start as usize);
                    let line = lines.entry(Span::new(origin.span.file, range.start, range.end)).or_default();
                    let entry = line.entry((!work.is_conditional).then(|| way.clone())).or_default();
                    entry.cycles += part_cycles * work.operations / operations;
                    entry.functions.extend(function.map(String::from));
                    if let Mode::Scalar(obstacle) = part.mode {
                        entry.obstacle = Some(obstacle);
                    }
                }
            }
        }
        lines
    }
}

/// A kernel's function for one note and its function for all its notes, each with the end of its title. Of two
/// of a kind, the later one is the more specialised.
fn shown_functions<'a>(outlines: &[&'a Outline], notes: usize) -> Vec<(&'a Outline, String)> {
    let mut general = None;
    let mut for_few = None;
    let mut for_many = None;
    for &outline in outlines {
        match outline.strategy {
            Strategy::General => general = Some(outline),
            Strategy::FrameLanes { most_notes } => for_few = Some((outline, most_notes)),
            Strategy::NoteLanes { lanes, groups } => for_many = Some((outline, notes.min(lanes * groups))),
        }
    }
    let mut shown = Vec::new();
    match for_few {
        Some((outline, _)) if notes == 1 => return vec![(outline, String::new())],
        Some((outline, most_notes)) if most_notes >= notes => return vec![(outline, ", for each note".into())],
        Some((outline, most_notes)) => shown.push((outline, format!(", for each note while up to {most_notes} sound"))),
        None => {}
    }
    match for_many {
        Some((outline, 1)) => shown.push((outline, String::new())),
        Some((outline, together)) => shown.push((outline, format!(", for {together} notes together"))),
        None if shown.is_empty() => shown.extend(general.map(|outline| (outline, String::new()))),
        None => {}
    }
    shown
}

/// A short strip, or a voice with few notes, leaves some lanes empty.
fn lanes_in_use(mode: Mode, strip: Option<Strip>, notes: usize) -> Mode {
    match (mode, strip) {
        (Mode::Frames { lanes }, Some(Strip::Frames(frames))) => Mode::Frames { lanes: lanes.min(frames) },
        (Mode::Notes { .. }, _) if notes == 1 => Mode::Scalar(Obstacle::NoTwin),
        (Mode::Notes { lanes }, _) => Mode::Notes { lanes: lanes.min(notes) },
        _ => mode,
    }
}

const IN_LOCKSTEP: &str = "Nothing is optimised, because a voice reads a top-level list that is written by index.\n\
    So the voices and the shared code take turns in every frame. Move that list into the voice if you can.";
const TOO_LARGE: &str = "Code that is not optimised is too large to be vectorised in a reasonable time.";

fn reason(obstacle: Obstacle) -> &'static str {
    match obstacle {
        Obstacle::NoTwin => {
            "A single feedback loop cannot be vectorised, because each sample needs one just before it.\n\
             More loops of the same shape, side by side or in series, would cost little extra.\n\
             A loop that goes through a delay of 4 samples or more can be vectorised."
        }
        Obstacle::NotWorthPacking => {
            "Feedback that is not worth packing has the same shape as another loop. But moving their\n\
             samples into one vector would cost more than it saves, or one has to wait for the other."
        }
        Obstacle::Region => {
            "A branch or a solver decides in each sample how much to compute, so its samples run in order.\n\
             An `ode` of your own costs less with a longer `step`, fewer `substeps` or a simpler `method`."
        }
        Obstacle::Delay => {
            "Feedback through a delay is vectorised only if the delay is known to stay at 4 samples or more,\n\
             and its time does not depend on the feedback."
        }
        Obstacle::Tape => "A list that is written by index may be read in the next sample, so its frames run in order.",
    }
}
