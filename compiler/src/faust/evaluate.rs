//! Evaluates expressions to boxes. Definitions are evaluated when they are first used.

use std::path::PathBuf;
use std::rc::Rc;

use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::ast::{Ast, BlockId, Composition, Expr, ExprId, ExprKind, Iteration, Name, WidgetKind};
use super::boxes::{BoxId, BoxKind, Boxes, Widget};
use super::fault::{Fallible, Fault, fail, over_budget};
use super::interner::Interner;
use super::labels;
use super::number::Number;
use super::primitive::Primitive;
use super::propagate::Propagator;
use super::scope::{Scope, ScopeId};
use crate::diagnostic::Code;
use crate::front::budget::{Budget, Overrun};
use crate::graph::origin::{Call, Origin, Origins};
use crate::limits;
use crate::source::{FileId, Files, Sources, Span};

/// Faust has no loops, so its libraries recurse once for each item of a list.
const MOST_CALLS_IN_PROGRESS: u32 = 20_000;

/// A box is kept to the end, so this bounds the memory.
const STEPS_FOR_A_BOX: u64 = 3;

/// The state of a definition or a call.
#[derive(Clone, Copy)]
enum Progress {
    UnderWay,
    Done(BoxId),
}

pub struct Evaluator<'a> {
    pub sources: &'a Sources,
    pub files: &'a dyn Files,
    /// Whether a broken definition is an error only if it is used, as an editor needs.
    pub is_lenient: bool,
    pub budget: Budget,
    pub ast: Ast,
    pub boxes: Boxes,
    pub scopes: Interner<ScopeId, Scope>,
    /// Only the calls that are written in the user's own text are kept.
    pub origins: Origins,
    /// The expression that is being evaluated.
    pub place: Origin,
    calls_in_progress: u32,

    /// The results of `find_file`, by the name and the file in which it is written.
    pub found: FxHashMap<(Name, FileId), FileId>,
    /// Each file's definitions, by its identity.
    pub parsed: FxHashMap<PathBuf, BlockId>,
    /// The results of `with_imports`.
    pub merged: FxHashMap<BlockId, BlockId>,
    /// The results of `read_sounds`.
    pub sounds: FxHashMap<(Vec<PathBuf>, usize), [BoxId; 4]>,
    /// The results of `evaluate_once`.
    values: FxHashMap<(ExprId, ScopeId), Progress>,
    /// The results of `diagram`.
    pub diagrams: SecondaryMap<BoxId, Option<BoxId>>,
    /// Finds out which diagrams are constants.
    pub trials: Propagator,
}

impl<'a> Evaluator<'a> {
    pub fn new(sources: &'a Sources, files: &'a dyn Files) -> Self {
        Self {
            sources,
            files,
            is_lenient: false,
            budget: Budget::default(),
            ast: Ast::default(),
            boxes: Boxes::default(),
            scopes: Interner::default(),
            origins: Origins::default(),
            place: Origin::default(),
            calls_in_progress: 0,
            found: FxHashMap::default(),
            parsed: FxHashMap::default(),
            merged: FxHashMap::default(),
            sounds: FxHashMap::default(),
            values: FxHashMap::default(),
            diagrams: SecondaryMap::new(),
            trials: Propagator::default(),
        }
    }

    /// Does some work with `place` set.
    pub fn at<T>(&mut self, place: Origin, work: impl FnOnce(&mut Self) -> T) -> T {
        let outer = std::mem::replace(&mut self.place, place);
        let result = work(self);
        self.place = outer;
        result
    }

    pub fn spend(&mut self, steps: u64) -> Fallible<()> {
        self.budget.charge(steps);
        if self.budget.can_afford(0) && !self.files.is_abandoned() {
            Ok(())
        } else {
            Err(over_budget(Overrun::Steps, self.place))
        }
    }

    /// Runs one level of a recursion whose depth the program decides.
    pub fn nested<T>(&mut self, work: impl FnOnce(&mut Self) -> Fallible<T>) -> Fallible<T> {
        self.spend(1)?;
        self.budget.enter().map_err(|overrun| over_budget(overrun, self.place))?;
        let result = limits::with_stack(|| work(self));
        self.budget.leave();
        result
    }

    pub fn make(&mut self, kind: BoxKind) -> BoxId {
        let count_before = self.boxes.len();
        let id = self.boxes.add(kind, self.place);
        self.budget.charge(STEPS_FOR_A_BOX * (self.boxes.len() - count_before) as u64);
        id
    }

    pub fn int(&mut self, int: usize) -> BoxId {
        self.make(BoxKind::Number(Number::Int(int as i32)))
    }

    pub fn is_evaluated(&self, expr: ExprId, scope: ScopeId) -> bool {
        self.values.contains_key(&(expr, scope))
    }

    /// For a definition or the body of a rule, whose result is remembered.
    pub fn evaluate_once(&mut self, expr: ExprId, scope: ScopeId, name: &Name) -> Fallible<BoxId> {
        match self.values.get(&(expr, scope)) {
            Some(&Progress::Done(value)) => return Ok(value),
            Some(Progress::UnderWay) => {
                let fault = Fault::new(Code::Cycle, self.place, format!("evaluating `{name}` needs its own result"));
                return Err(fault
                    .help("a recursion must reach a rule that ends it, and feedback is written with `~` or `letrec`"));
            }
            None if self.calls_in_progress == MOST_CALLS_IN_PROGRESS => {
                let message = format!("calls are nested more than {MOST_CALLS_IN_PROGRESS} deep");
                let fault = Fault::new(Code::Limit, self.place, message);
                return Err(fault.help("a recursion must count a constant down to a rule that ends it.\nSo an order or a number of channels cannot be a widget or a signal"));
            }
            None => {}
        }
        let mut inside = self.place;
        if !self.sources.in_library(inside.span) {
            // Nobody writes the call of `process`, so an error does not point at it.
            let is_written = &**name != "process";
            inside.call =
                self.origins.calls.push(Call { function: name.clone(), origin: self.place, is_written }).into();
        }
        self.values.insert((expr, scope), Progress::UnderWay);
        self.calls_in_progress += 1;
        let value = self.at(inside, |this| this.parse_now(expr).and_then(|()| this.evaluate(expr, scope)));
        self.calls_in_progress -= 1;
        match value {
            Ok(value) => self.values.insert((expr, scope), Progress::Done(value)),
            Err(_) => self.values.remove(&(expr, scope)),
        };
        value
    }

    pub fn evaluate(&mut self, expr: ExprId, scope: ScopeId) -> Fallible<BoxId> {
        let node = self.ast.exprs[expr].clone();
        let place = Origin { span: node.span, ..self.place };
        self.at(place, |this| this.nested(|this| this.evaluate_node(expr, &node, scope)))
    }

    fn evaluate_node(&mut self, expr: ExprId, node: &Expr, scope: ScopeId) -> Fallible<BoxId> {
        let kind = match &node.kind {
            &ExprKind::Number(number) => BoxKind::Number(number),
            ExprKind::SampleRate => BoxKind::Number(Number::Int(self.context(scope).0.sample_rate as i32)),
            &ExprKind::Feed(feed) => BoxKind::Feed(feed),
            ExprKind::Wire => BoxKind::Wire,
            ExprKind::Cut => BoxKind::Cut,
            &ExprKind::Primitive(primitive) => BoxKind::Primitive(primitive),
            ExprKind::Waveform(numbers) => BoxKind::Waveform(numbers.clone()),
            ExprKind::Function(_) => BoxKind::Function(expr, scope, [].into()),
            ExprKind::Name(name) => return self.look_up(name, scope),
            &ExprKind::Compose(composition, left, right) => {
                let left = self.evaluate(left, scope)?;
                let right = self.evaluate(right, scope)?;
                return Ok(self.compose(composition, left, right));
            }
            ExprKind::Apply(callee, arguments) => {
                let callee = self.evaluate(*callee, scope)?;
                let arguments: Vec<BoxId> =
                    arguments.iter().map(|&own| self.evaluate(own, scope)).collect::<Fallible<_>>()?;
                return self.apply(callee, &arguments);
            }
            ExprKind::Access(environment, name) => {
                // A component stands for its `process`, but its other definitions can be reached too.
                if let ExprKind::Component(file) = &self.ast.exprs[*environment].clone().kind {
                    let inside = self.library(file, node.span, scope)?;
                    return self.look_up(name, inside);
                }
                let environment = self.evaluate(*environment, scope)?;
                return self.access(environment, name);
            }
            &ExprKind::With(body, block) => {
                let inner = self.enter(block, scope)?;
                return self.evaluate(body, inner);
            }
            &ExprKind::Environment(block) => BoxKind::Environment(self.enter(block, scope)?),
            ExprKind::Library(name) => BoxKind::Environment(self.library(name, node.span, scope)?),
            ExprKind::Component(name) => {
                let inside = self.library(name, node.span, scope)?;
                return self.look_up(&"process".into(), inside);
            }
            &ExprKind::Substitute(original, replacements) => return self.substitution(original, replacements, scope),
            ExprKind::Iterate { kind, variable, count, body } => {
                return self.iterate(*kind, variable, *count, *body, scope);
            }
            &ExprKind::Inputs(block) | &ExprKind::Outputs(block) => {
                let block = self.evaluate(block, scope)?;
                let shape = self.shape_of(block)?;
                return Ok(self.int(if matches!(node.kind, ExprKind::Inputs(_)) {
                    shape.inputs
                } else {
                    shape.outputs
                }));
            }
            &ExprKind::Route { inputs, outputs, pairs } => self.route(inputs, outputs, pairs, scope)?,
            ExprKind::Widget(kind, label, settings) => return self.widget(*kind, label, settings, scope),
            ExprKind::Group(label, body) => BoxKind::Group(self.label(label, scope)?, self.evaluate(*body, scope)?),
            ExprKind::Modulate(targets, body) => return self.modulate(targets, *body, scope),
            ExprKind::SoundFile(label, channels) => {
                let channels = self.demand_count(*channels, scope, "the number of a `soundfile`'s channels")?;
                let label = self.label(label, scope)?;
                return self.sound_file(&label, channels, scope);
            }
            ExprKind::Foreign(name) => return self.foreign(name, scope),
            ExprKind::Unparsed(_) => unreachable!("`evaluate_once` parses a definition first"),
        };
        Ok(self.make(kind))
    }

    pub fn access(&mut self, environment: BoxId, name: &Name) -> Fallible<BoxId> {
        let BoxKind::Environment(inside) = self.boxes[environment] else {
            return fail(Code::Shape, self.place, format!("this is not an environment, so it has no `{name}`"));
        };
        self.look_up(name, inside)
    }

    fn library(&mut self, name: &Name, span: Span, from: ScopeId) -> Fallible<ScopeId> {
        let file = self.find_file(name, span)?;
        self.file_scope(file, from)
    }

    fn widget(&mut self, kind: WidgetKind, label: &Name, settings: &[ExprId], scope: ScopeId) -> Fallible<BoxId> {
        if matches!(kind, WidgetKind::Button | WidgetKind::Checkbox) {
            match labels::metadata(label, "midi") {
                Some("clock") => return self.provided("midi_clock", scope),
                Some("start" | "stop") => return self.provided("midi_playing", scope),
                _ => {}
            }
        }
        let setting = |&own: &ExprId| self.demand_number(own, scope, "a widget's setting");
        let numbers = settings.iter().map(setting).collect::<Fallible<_>>()?;
        let label = self.label(label, scope)?;
        let prefix = self.context(scope).0.prefix.clone();
        Ok(self.make(BoxKind::Widget(Rc::new(Widget { kind, prefix, label, numbers }))))
    }

    /// Arithmetic on numbers is folded, so that patterns can match its result.
    pub fn compose(&mut self, composition: Composition, left: BoxId, right: BoxId) -> BoxId {
        let folded = if composition == Composition::Sequence { self.fold(left, right) } else { None };
        self.make(folded.map_or(BoxKind::Compose(composition, left, right), BoxKind::Number))
    }

    fn fold(&self, mut inputs: BoxId, operation: BoxId) -> Option<Number> {
        let BoxKind::Primitive(primitive) = self.boxes[operation] else { return None };
        let mut numbers = SmallVec::<[Number; 4]>::new();
        for _ in 1..primitive.inputs() {
            let BoxKind::Compose(Composition::Parallel, first, rest) = self.boxes[inputs] else { return None };
            numbers.push(self.boxes.number(first)?);
            inputs = rest;
        }
        numbers.push(self.boxes.number(inputs)?);
        primitive.fold(&numbers)
    }

    /// With no item, it has no input and no output.
    pub fn parallel(&mut self, items: &[BoxId]) -> BoxId {
        let all = items.iter().copied().rev().reduce(|rest, item| self.compose(Composition::Parallel, item, rest));
        all.unwrap_or_else(|| self.make(BoxKind::Route { inputs: 0, outputs: 0, pairs: [].into() }))
    }

    pub fn wires(&mut self, count: usize) -> Fallible<Vec<BoxId>> {
        self.spend(count as u64)?;
        Ok(vec![self.make(BoxKind::Wire); count])
    }

    fn substitution(&mut self, original: ExprId, replacements: BlockId, scope: ScopeId) -> Fallible<BoxId> {
        let node = self.ast.exprs[original].clone();
        if let ExprKind::Component(name) = &node.kind {
            let inside = self.library(name, node.span, scope)?;
            let inside = self.substitute(inside, replacements, scope)?;
            return self.look_up(&"process".into(), inside);
        }
        let original = self.evaluate(original, scope)?;
        let kind = match self.boxes[original].clone() {
            BoxKind::Environment(inside) => BoxKind::Environment(self.substitute(inside, replacements, scope)?),
            BoxKind::Function(rules, home, given) => {
                BoxKind::Function(rules, self.substitute(home, replacements, scope)?, given)
            }
            _ => return fail(Code::Shape, self.place, "this has no definitions to replace"),
        };
        Ok(self.make(kind))
    }

    fn iterate(
        &mut self,
        kind: Iteration,
        variable: &Name,
        count: ExprId,
        body: ExprId,
        scope: ScopeId,
    ) -> Fallible<BoxId> {
        let count = self.demand_count(count, scope, "the count of an iteration")?;
        let item = |this: &mut Self, index: usize| {
            let index = this.int(index);
            let inner = this.bind(variable, index, scope);
            this.evaluate(body, inner)
        };
        let items: Vec<BoxId> = (0..count).map(|index| item(self, index)).collect::<Fallible<_>>()?;
        let (primitive, neutral) = match kind {
            Iteration::Parallel => return Ok(self.parallel(&items)),
            Iteration::Sequence if count == 0 => {
                let first = item(self, 0)?;
                let outputs = self.shape_of(first)?.outputs;
                let wires = self.wires(outputs)?;
                return Ok(self.parallel(&wires));
            }
            Iteration::Sequence => {
                let all = items.into_iter().rev().reduce(|rest, item| self.compose(Composition::Sequence, item, rest));
                return Ok(all.expect("the count is not 0"));
            }
            Iteration::Sum => (Primitive::Add, 0),
            Iteration::Product => (Primitive::Multiply, 1),
        };
        let operation = self.make(BoxKind::Primitive(primitive));
        let all = items.into_iter().reduce(|total, item| {
            let inputs = self.compose(Composition::Parallel, total, item);
            self.compose(Composition::Sequence, inputs, operation)
        });
        Ok(all.unwrap_or_else(|| self.int(neutral)))
    }

    fn route(&mut self, inputs: ExprId, outputs: ExprId, pairs: ExprId, scope: ScopeId) -> Fallible<BoxKind> {
        let inputs = self.demand_count(inputs, scope, "the number of a route's inputs")?;
        let outputs = self.demand_count(outputs, scope, "the number of a route's outputs")?;
        let pairs = self.evaluate(pairs, scope)?;
        let Some(numbers) = self.constants(pairs)? else {
            return fail(Code::NotConstant, self.place, "a route's connections must be constants");
        };
        // Faust counts from 1, and leaves out a connection that is out of range.
        let index = |number: Number, count: usize| {
            usize::try_from(number.int()).ok()?.checked_sub(1).filter(|&index| index < count)
        };
        let pairs = numbers.chunks_exact(2).filter_map(|pair| index(pair[0], inputs).zip(index(pair[1], outputs)));
        Ok(BoxKind::Route { inputs, outputs, pairs: pairs.collect() })
    }

    fn demand_number(&mut self, expr: ExprId, scope: ScopeId, what: &str) -> Fallible<Number> {
        let value = self.evaluate(expr, scope)?;
        let origin = Origin { span: self.ast.exprs[expr].span, ..self.place };
        self.constant(value)?.ok_or_else(|| {
            Fault::new(Code::NotConstant, origin, format!("{what} must be a constant"))
                .help("it is needed before the program plays, so it cannot depend on an input or a widget")
        })
    }

    fn demand_count(&mut self, expr: ExprId, scope: ScopeId, what: &str) -> Fallible<usize> {
        let count = self.demand_number(expr, scope, what)?.int().max(0);
        self.spend(count as u64)?;
        Ok(count as usize)
    }
}
