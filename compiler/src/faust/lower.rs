//! Turns the signals that reach an output into nodes of the graph, with Faust's meaning for each primitive.

use std::rc::Rc;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::number::Number;
use super::primitive::Primitive;
use super::signal::{PlacedWidget, Signal, SignalId, Signals};
use super::{Fallible, controls, fail, over_budget, tables};
use crate::constant::{Constant, Data};
use crate::diagnostic::Code;
use crate::front::budget::Budget;
use crate::front::builder::{GraphBuilder, Site, Term};
use crate::graph::interface::Probe;
use crate::graph::operator::Operator;
use crate::graph::origin::Origin;
use crate::graph::{Graph, Kind, NodeId, TableId};
use crate::limits;
use crate::source::Span;

/// A whole power up to this is computed by multiplying, which keeps an int an int.
const MOST_FACTORS: i32 = 8;

struct Lowerer<'a> {
    signals: &'a Signals,
    budget: &'a mut Budget,
    graph: GraphBuilder,
    /// That of the signal whose own nodes are being made.
    site: Site,
    terms: FxHashMap<SignalId, Term>,
    /// By the signals that give their size and their contents.
    tables: FxHashMap<[SignalId; 2], (TableId, u32)>,
    /// The tape of each `rwtable`, by all its inputs but the index that is read.
    tapes: FxHashMap<[SignalId; 4], NodeId>,
    /// The aliases that are yet to get their signals.
    open_loops: Vec<(NodeId, SignalId)>,
    controls: Vec<Rc<PlacedWidget>>,
    meters: Vec<(Rc<PlacedWidget>, NodeId)>,
}

pub fn lower(
    mut signals: Signals,
    inputs: usize,
    outputs: &[SignalId],
    span: Span,
    sample_rate: u32,
    budget: &mut Budget,
) -> Fallible<Graph> {
    let origin = Origin { span, ..Origin::default() };
    let mut graph = GraphBuilder::new(sample_rate);
    graph.paths = std::mem::take(&mut signals.paths);
    graph.process = Some(origin);
    graph.inputs = inputs;
    graph.is_whole = true;
    let mut lowerer = Lowerer {
        signals: &signals,
        budget,
        graph,
        site: Site { origin, clock: Graph::TOP, path: Default::default(), depth: 0 },
        terms: FxHashMap::default(),
        tables: FxHashMap::default(),
        tapes: FxHashMap::default(),
        open_loops: Vec::new(),
        controls: Vec::new(),
        meters: Vec::new(),
    };
    lowerer.graph.outputs = outputs.iter().map(|&output| lowerer.node(output)).collect::<Fallible<_>>()?;
    while let Some((alias, signal)) = lowerer.open_loops.pop() {
        let node = lowerer.node(signal)?;
        lowerer.graph.nodes[alias].operands.push(node);
    }
    lowerer.name_widgets();
    Ok(lowerer.graph.finish())
}

fn constant(value: impl Into<Constant>) -> Term {
    Term::Constant(value.into())
}

impl Lowerer<'_> {
    fn name_widgets(&mut self) {
        // Faust shows widgets in the order of their labels, which is why those often begin with `[1]`.
        let mut order = Vec::from_iter(0..self.controls.len());
        order.sort_by_key(|&index| &self.controls[index].path);
        let names = controls::names(&Vec::from_iter(order.iter().map(|&index| &*self.controls[index])));
        for (rank, (index, name)) in order.into_iter().zip(names).enumerate() {
            let control = &mut self.graph.controls[index];
            if control.display.label.is_empty() {
                control.display.label.clone_from(&name);
            }
            control.display.rank = rank;
            control.name = Some(name);
        }
        let names = controls::names(&Vec::from_iter(self.meters.iter().map(|(widget, _)| &**widget)));
        for (name, &(_, node)) in names.into_iter().zip(&self.meters) {
            self.graph.probes.push((Probe { name, width: 1, led: None }, vec![node]));
        }
    }

    fn node(&mut self, id: SignalId) -> Fallible<NodeId> {
        let term = self.term(id)?;
        Ok(self.graph.node_of(term, self.site))
    }

    fn term(&mut self, id: SignalId) -> Fallible<Term> {
        if let Some(&term) = self.terms.get(&id) {
            return Ok(term);
        }
        let place = self.signals.places[id];
        let site = Site { origin: Origin { span: place.span, ..Origin::default() }, path: place.path, ..self.site };
        self.budget
            .check(&self.graph)
            .and_then(|()| self.budget.enter())
            .map_err(|overrun| over_budget(overrun, place.span))?;
        let outer = std::mem::replace(&mut self.site, site);
        let term = limits::with_stack(|| self.make_term(id))?;
        self.site = outer;
        self.budget.leave();
        self.terms.insert(id, term);
        Ok(term)
    }

    fn make_term(&mut self, id: SignalId) -> Fallible<Term> {
        let signals = self.signals;
        Ok(match &signals[id] {
            Signal::Constant(number) => Term::Constant(number.constant()),
            Signal::Unknown => unreachable!("`process` binds every slot"),
            &Signal::Input(index) => self.add(Kind::Input(index as u32), &[]),
            &Signal::Feedback(recursion) => {
                let alias = self.graph.unique_node(Kind::Alias, &[], self.site);
                self.open_loops.push((alias, signals.recursions[recursion]));
                Term::Node(alias)
            }
            Signal::Control(widget) => self.control(widget)?,
            Signal::Meter(widget, signal) => {
                let node = self.node(*signal)?;
                self.meters.push((widget.clone(), node));
                self.term(*signal)?
            }
            Signal::Waveform(numbers) => self.waveform(numbers),
            Signal::Operation(Primitive::ReadTable, inputs) => {
                let (table, _) = self.table(inputs[0], inputs[1])?;
                let index = self.int(inputs[2])?;
                self.add(Kind::Lookup(table), &[index])
            }
            Signal::Operation(Primitive::WriteTable, inputs) => self.write_and_read(inputs)?,
            Signal::Operation(primitive, inputs) => {
                let terms: Vec<Term> = inputs.iter().map(|&input| self.term(input)).collect::<Fallible<_>>()?;
                self.operation(*primitive, &terms)
            }
        })
    }

    fn add(&mut self, kind: Kind, operands: &[Term]) -> Term {
        let operands = Vec::from_iter(operands.iter().map(|&operand| self.graph.node_of(operand, self.site)));
        Term::Node(self.graph.node(kind, &operands, self.site))
    }

    fn apply(&mut self, operator: Operator, operands: &[Term]) -> Term {
        self.graph.operator(operator, operands, self.site)
    }

    fn int(&mut self, id: SignalId) -> Fallible<Term> {
        let term = self.term(id)?;
        Ok(self.apply(Operator::Int, &[term]))
    }

    fn control(&mut self, widget: &Rc<PlacedWidget>) -> Fallible<Term> {
        let index = self.controls.len();
        if index == limits::CONTROLS {
            return fail(
                Code::Limit,
                self.site.origin.span,
                format!("a program may have {} controls at most", limits::CONTROLS),
            );
        }
        if widget.numbers.iter().any(|number| !(number.float() as f32).is_finite()) {
            return fail(Code::Param, self.site.origin.span, "a slider's settings must be finite numbers");
        }
        self.controls.push(widget.clone());
        self.graph.controls.push(controls::control(widget));
        let value = self.add(Kind::Control(index as u32), &[]);
        Ok(self.apply(Operator::Float, &[value]))
    }

    fn add_table(&mut self, numbers: &[Number]) -> TableId {
        let items = Vec::from_iter(numbers.iter().map(|number| number.constant()));
        self.graph.tables.push(Arc::new(Data::new(&items)))
    }

    /// Also gives its length.
    fn table(&mut self, length: SignalId, source: SignalId) -> Fallible<(TableId, u32)> {
        if let Some(&table) = self.tables.get(&[length, source]) {
            return Ok(table);
        }
        let numbers = tables::fill(self.signals, length, source, self.budget)?;
        let table = (self.add_table(&numbers), numbers.len() as u32);
        self.tables.insert([length, source], table);
        Ok(table)
    }

    fn waveform(&mut self, numbers: &[Number]) -> Term {
        let following = self.graph.unique_node(Kind::Alias, &[], self.site);
        let index = self.add(Kind::Previous, &[Term::Node(following)]);
        let next = self.apply(Operator::Add, &[index, constant(1)]);
        let next = self.apply(Operator::Remainder, &[next, constant(numbers.len() as i32)]);
        let next = self.graph.node_of(next, self.site);
        self.graph.nodes[following].operands.push(next);
        let table = self.add_table(numbers);
        self.add(Kind::Lookup(table), &[index])
    }

    /// Faust writes before it reads, while a tape shows a write only in the next sample.
    fn write_and_read(&mut self, inputs: &[SignalId]) -> Fallible<Term> {
        let (table, length) = self.table(inputs[0], inputs[1])?;
        let [written, read] = [self.int(inputs[2])?, self.int(inputs[4])?]
            .map(|index| self.apply(Operator::Clamp, &[index, constant(0), constant(length as i32 - 1)]));
        let value = self.term(inputs[3])?;
        let operands = [written, value].map(|operand| self.graph.node_of(operand, self.site));
        let kind = Kind::Tape { length, initial: Some(table) };
        let key = [inputs[0], inputs[1], inputs[2], inputs[3]];
        let tape = *self.tapes.entry(key).or_insert_with(|| self.graph.unique_node(kind, &operands, self.site));
        let stored = self.add(Kind::Read, &[Term::Node(tape), read]);
        let is_fresh = self.apply(Operator::Equal, &[written, read]);
        Ok(self.apply(Operator::Select, &[is_fresh, value, stored]))
    }

    fn operation(&mut self, primitive: Primitive, inputs: &[Term]) -> Term {
        use Primitive::*;
        let x = inputs[0];
        let operator = match primitive {
            Add => Operator::Add,
            Subtract => Operator::Subtract,
            Multiply => Operator::Multiply,
            Divide => Operator::Divide,
            Less => Operator::Less,
            LessOrEqual => Operator::LessOrEqual,
            Greater => Operator::Greater,
            GreaterOrEqual => Operator::GreaterOrEqual,
            Equal => Operator::Equal,
            NotEqual => Operator::NotEqual,
            Int => Operator::Int,
            Float => Operator::Float,
            Abs => Operator::Abs,
            Min => Operator::Min,
            Max => Operator::Max,
            Floor => Operator::Floor,
            Ceil => Operator::Ceil,
            Sqrt => Operator::Sqrt,
            Exp => Operator::Exp,
            Log => Operator::Log,
            Log10 => Operator::Log10,
            Sin => Operator::Sin,
            Cos => Operator::Cos,
            Tan => Operator::Tan,
            Asin => Operator::Asin,
            Acos => Operator::Acos,
            Atan => Operator::Atan,
            Atan2 => Operator::Atan2,
            Tanh => Operator::Tanh,
            Rint => Operator::Round,
            And => return self.on_ints(Operator::BitAnd, inputs),
            Or => return self.on_ints(Operator::BitOr, inputs),
            Xor => return self.on_ints(Operator::Xor, inputs),
            ShiftLeft => return self.on_ints(Operator::ShiftLeft, inputs),
            ShiftRight => return self.on_ints(Operator::ShiftRight, inputs),
            Attach => return x,
            Mem => return self.add(Kind::Previous, inputs),
            Delay => {
                let frames = self.apply(Operator::Int, &[inputs[1]]);
                return self.add(Kind::Tap, &[x, frames]);
            }
            Prefix => {
                let has_begun = self.add(Kind::Previous, &[constant(true)]);
                let delayed = self.add(Kind::Previous, &[inputs[1]]);
                return self.apply(Operator::Select, &[has_begun, delayed, x]);
            }
            Select2 => return self.select(x, 0, inputs[1], inputs[2]),
            Select3 => {
                let later = self.select(x, 1, inputs[2], inputs[3]);
                return self.select(x, 0, inputs[1], later);
            }
            Power => return self.power(x, inputs[1]),
            Remainder => return self.remainder(x, inputs[1]),
            Fmod => {
                let x = self.apply(Operator::Float, &[x]);
                return self.remainder(x, inputs[1]);
            }
            ReadTable | WriteTable => unreachable!("`make_term` takes tables"),
            NearestRemainder | Round | Sinh | Cosh | Asinh | Acosh | Atanh | CopySign | IsNan | IsInfinite => {
                return self.by_formula(primitive, inputs);
            }
        };
        self.apply(operator, inputs)
    }

    fn on_ints(&mut self, operator: Operator, inputs: &[Term]) -> Term {
        let ints = [inputs[0], inputs[1]].map(|input| self.apply(Operator::Int, &[input]));
        self.apply(operator, &ints)
    }

    fn select(&mut self, selector: Term, index: i32, chosen: Term, otherwise: Term) -> Term {
        let selector = self.apply(Operator::Int, &[selector]);
        let is_chosen = self.apply(Operator::Equal, &[selector, constant(index)]);
        self.apply(Operator::Select, &[is_chosen, chosen, otherwise])
    }

    fn power(&mut self, base: Term, exponent: Term) -> Term {
        match exponent.constant().and_then(Constant::whole) {
            Some(factors @ 1..=MOST_FACTORS) => {
                (1..factors).fold(base, |product, _| self.apply(Operator::Multiply, &[product, base]))
            }
            _ => self.apply(Operator::Power, &[base, exponent]),
        }
    }

    /// As in C, it has the sign of the dividend.
    fn remainder(&mut self, dividend: Term, divisor: Term) -> Term {
        let sizes = [dividend, divisor].map(|term| self.apply(Operator::Abs, &[term]));
        let size = self.apply(Operator::Remainder, &sizes);
        self.with_sign_of(size, dividend)
    }

    fn with_sign_of(&mut self, size: Term, model: Term) -> Term {
        let is_negative = self.apply(Operator::Less, &[model, constant(0)]);
        let negated = self.apply(Operator::Negate, &[size]);
        self.apply(Operator::Select, &[is_negative, negated, size])
    }

    /// The functions of C's library that the graph has no operator for.
    fn by_formula(&mut self, primitive: Primitive, inputs: &[Term]) -> Term {
        use Operator::*;
        let x = self.apply(Float, &[inputs[0]]);
        let size = self.apply(Abs, &[x]);
        let (one, half) = (constant(1f32), constant(0.5f32));
        match primitive {
            Primitive::NearestRemainder => {
                let quotient = self.apply(Divide, &[x, inputs[1]]);
                let quotient = self.apply(Round, &[quotient]);
                let multiple = self.apply(Multiply, &[quotient, inputs[1]]);
                self.apply(Subtract, &[x, multiple])
            }
            Primitive::Round => {
                let raised = self.apply(Add, &[size, constant(0.5f32.next_down())]);
                let size = self.apply(Floor, &[raised]);
                self.with_sign_of(size, x)
            }
            Primitive::Sinh | Primitive::Cosh => {
                let rising = self.apply(Exp, &[x]);
                let falling = self.apply(Divide, &[one, rising]);
                let twice = self.apply(Add, &[rising, falling]);
                let cosh = self.apply(Multiply, &[twice, half]);
                // The difference of the two exponentials would lose a small argument.
                let tanh = self.apply(Tanh, &[x]);
                if primitive == Primitive::Cosh { cosh } else { self.apply(Multiply, &[cosh, tanh]) }
            }
            Primitive::Asinh | Primitive::Acosh => {
                let square = self.apply(Multiply, &[x, x]);
                let radicand = self.apply(if primitive == Primitive::Asinh { Add } else { Subtract }, &[square, one]);
                let root = self.apply(Sqrt, &[radicand]);
                let sum = self.apply(Add, &[size, root]);
                let size = self.apply(Log, &[sum]);
                self.with_sign_of(size, x)
            }
            Primitive::Atanh => {
                let sides = [Add, Subtract].map(|operator| self.apply(operator, &[one, x]));
                let ratio = self.apply(Divide, &sides);
                let twice = self.apply(Log, &[ratio]);
                self.apply(Multiply, &[twice, half])
            }
            Primitive::CopySign => self.with_sign_of(size, inputs[1]),
            Primitive::IsNan => self.apply(NotEqual, &[x, x]),
            _ => self.apply(Equal, &[size, constant(f32::INFINITY)]),
        }
    }
}
