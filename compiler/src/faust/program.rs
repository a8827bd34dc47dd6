//! A `.dsp` file as a whole patch: its `process`, which is a voice if it declares `[nvoices:n]`, and then its `effect`.

use std::sync::Arc;

use syntone_core::voice::VoiceSettings;

use super::ast::{Composition, Name};
use super::boxes::{BoxId, BoxKind};
use super::fault::{Fallible, Fault, fail};
use super::lower::{Note, Use};
use super::scope::{Meaning, ScopeId};
use super::{FrontEnd, controls, labels, statements};
use crate::constant::{Constant, Data};
use crate::diagnostic::{Code, Diagnostic, Diagnostics, count, nearest};
use crate::front::builder::{GraphBuilder, Site, Term};
use crate::graph::path::Segment;
use crate::graph::{ClockKind, Graph, Kind, NodeId, NoteInput, Voice};
use crate::limits;
use crate::scala::{self, Tuning};
use crate::source::{FileId, Files, Sources, Span};

pub struct Input<'a> {
    pub root: FileId,
    pub sources: &'a Sources,
    pub files: &'a dyn Files,
    pub sample_rate: u32,
    pub tuning: Option<Tuning>,
    /// Whether a file with no `process` is taken for a library, and is no error.
    pub may_be_library: bool,
}

pub fn build_graph(input: &Input, diagnostics: &mut Diagnostics) -> Graph {
    let mut front_end = FrontEnd::new(input.sources, input.files);
    let mut builder = GraphBuilder::new(input.sample_rate);
    if let Err(fault) = front_end.program(input, &mut builder, diagnostics) {
        diagnostics.push(front_end.evaluator.explain(&fault));
        return Graph::default();
    }
    let mut graph = builder.finish();
    front_end.finish(&mut graph);
    graph
}

/// From `declare options "[nvoices:8]";` or `declare nvoices "8";`. Gives `None` for a program that has no voices.
fn voice_count(file: FileId, text: &str) -> Fallible<Option<usize>> {
    for statement in statements::split(file, text) {
        let count = match statements::declaration(&text[statement.span.range()]) {
            Some((None, "options", options)) if let Some(count) = labels::metadata(options, "nvoices") => count,
            Some((None, "nvoices", count)) => count.trim(),
            _ => continue,
        };
        return match count.parse::<usize>() {
            Ok(count) if count <= limits::NOTES as usize => Ok((count > 0).then_some(count)),
            _ => fail(Code::OutOfRange, statement.span, format!("`nvoices` must be from 0 to {}", limits::NOTES)),
        };
    }
    Ok(None)
}

impl FrontEnd<'_> {
    fn program(&mut self, input: &Input, graph: &mut GraphBuilder, diagnostics: &mut Diagnostics) -> Fallible<()> {
        let start = Span::new(input.root, 0, 0);
        self.evaluator.place = start.into();
        let context = self.evaluator.outermost(input.sample_rate, "");
        let scope = self.evaluator.file_scope(input.root, context)?;
        let Some(process) = self.definition("process", scope)? else {
            return self.missing_process(input, scope);
        };
        let site = Site { origin: self.evaluator.place, clock: Graph::TOP, path: Default::default(), depth: 0 };
        graph.process = Some(site.origin);
        graph.inputs = self.evaluator.boxes.shape(process).inputs;
        let inputs =
            Vec::from_iter((0..graph.inputs).map(|index| Term::Node(graph.node(Kind::Input(index as u32), &[], site))));
        let usage = Use { site, inputs: &inputs, note: None };
        let outputs = match voice_count(input.root, &input.sources.file(input.root).text)? {
            None => {
                if let Some(warning) = self.unused_effect(scope) {
                    diagnostics.push(warning);
                }
                self.lower(process, usage, graph)?.outputs
            }
            Some(count) => {
                let mix = self.voice(process, count, input.tuning, usage, graph)?;
                self.effect(scope, Use { site, inputs: &mix, note: None }, graph)?
            }
        };
        graph.outputs = outputs.into_iter().map(|output| graph.node_of(output, site)).collect();
        graph.is_whole = true;
        Ok(())
    }

    /// It is no error in a library, unless another name looks like a slip for it.
    fn missing_process(&self, input: &Input, scope: ScopeId) -> Fallible<()> {
        let own = Vec::from_iter(self.evaluator.definitions(scope).filter(|(_, own)| own.span.file == input.root));
        let slip =
            own.iter().filter(|(name, _)| nearest("process", [&***name]).is_some()).map(|(_, own)| own.span).min();
        let fault = |span: Span| Fault::new(Code::MissingProcess, span, "this program has no `process`");
        match slip {
            Some(span) => Err(fault(span).help("did you mean this to be `process`?").fix(span, "process")),
            None if input.may_be_library => Ok(()),
            None => Err(fault(Span::new(input.root, 0, 0)).help("define what it plays, as in `process = _;`")),
        }
    }

    fn unused_effect(&self, scope: ScopeId) -> Option<Diagnostic> {
        let Meaning::Definition(effect, home) = self.evaluator.meaning("effect", scope)? else { return None };
        let warning =
            Diagnostic::new(Code::Unused, effect.span, "`effect` is not heard, since this program has no voices");
        let warning = warning.help(r#"to play `process` from the keyboard, add `declare options "[nvoices:8]";`"#);
        (!self.evaluator.is_evaluated(effect.value, home)).then_some(warning)
    }

    /// The diagram of `process` or `effect`. It moves the evaluator's place there.
    fn definition(&mut self, name: &str, scope: ScopeId) -> Fallible<Option<BoxId>> {
        let evaluator = &mut self.evaluator;
        let Some(Meaning::Definition(definition, _)) = evaluator.meaning(name, scope) else { return Ok(None) };
        evaluator.place = definition.span.into();
        let value = evaluator.look_up(&Name::from(name), scope)?;
        let diagram = evaluator.diagram(value)?;
        let shape = evaluator.boxes.shape(diagram);
        if shape.outputs == 0 {
            return fail(Code::Shape, evaluator.place, format!("`{name}` has no output"));
        }
        if shape.inputs.max(shape.outputs) > limits::CHANNELS {
            let message = format!("`{name}` has {shape}, and the most channels is {}", limits::CHANNELS);
            return fail(Code::Limit, evaluator.place, message);
        }
        Ok(Some(diagram))
    }

    /// Gives the sum of its notes.
    fn voice(
        &mut self,
        process: BoxId,
        count: usize,
        tuning: Option<Tuning>,
        usage: Use,
        graph: &mut GraphBuilder,
    ) -> Fallible<Vec<Term>> {
        let outside = usage.site;
        let clock = graph.add_clock(ClockKind::Voice(0), Graph::TOP);
        let path = graph.paths.child(outside.path, Segment::Name("note".into()), outside.origin.span);
        let site = Site { clock, path, ..outside };

        let equal_steps = |key: usize| (440.0 * libm::pow(2.0, (key as f64 - 69.0) / 12.0)) as f32;
        let mut frequencies = tuning.unwrap_or_else(|| std::array::from_fn(equal_steps));
        let keys = scala::fill_silent_keys(&mut frequencies);
        let table = graph.tables.push(Arc::new(Data::new(&frequencies.map(Constant::from))));
        let inputs = [NoteInput::Gate, NoteInput::Key, NoteInput::Velocity];
        let [gate, key, velocity] = inputs.map(|input| graph.node(Kind::Note(input), &[], site));
        let frequency = graph.node(Kind::Lookup(table), &[key], site);
        let [gate, key, frequency, velocity] = [gate, key, frequency, velocity].map(Term::Node);
        let note = Some(Note { gate, key, frequency, velocity });

        let lowered = self.lower(process, Use { site, note, ..usage }, graph)?;
        let width = lowered.outputs.len();
        let (probes, watched): (_, Vec<Vec<NodeId>>) = controls::probes(lowered.note_meters).into_iter().unzip();
        let settings = VoiceSettings { count, width, channel: None, legato: false, has_done: false, longest_tail: 0 };
        graph.voices.push(Voice { name: "process".into(), settings, probes, keys, choke: None, cues: None });
        let results = lowered.outputs.into_iter().map(|output| graph.node_of(output, site));
        let operands = Vec::from_iter(results.chain(watched.concat()));
        let region = graph.add_region(clock, &operands, Site { path, ..outside });
        let result = |index: usize| Term::Node(graph.unique_node(Kind::Result(index as u32), &[region], outside));
        Ok((0..width).map(result).collect())
    }

    /// The voice's channels are split or merged to fit it. With no `effect`, they pass as they are.
    fn effect(&mut self, scope: ScopeId, usage: Use, graph: &mut GraphBuilder) -> Fallible<Vec<Term>> {
        let Some(effect) = self.definition("effect", scope)? else { return Ok(usage.inputs.into()) };
        let evaluator = &mut self.evaluator;
        let wanted = evaluator.boxes.shape(effect).inputs;
        let given = usage.inputs.len();
        if wanted == 0 || !wanted.max(given).is_multiple_of(wanted.min(given)) {
            let message =
                format!("`effect` has {}, but the voice has {}", count(wanted, "input"), count(given, "channel"));
            return Err(
                Fault::new(Code::Wiring, evaluator.place, message).help("one count must be a multiple of the other")
            );
        }
        let wires = evaluator.wires(given)?;
        let wires = evaluator.parallel(&wires);
        // The group keeps its widgets apart from those of the voice.
        let effect = evaluator.make(BoxKind::Group("effect".into(), effect));
        let wired =
            evaluator.compose(if wanted >= given { Composition::Split } else { Composition::Merge }, wires, effect);
        let diagram = evaluator.diagram(wired)?;
        Ok(self.lower(diagram, usage, graph)?.outputs)
    }
}
