//! Evaluates expressions to boxes. Definitions are evaluated when they are first used.

use std::path::PathBuf;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::ast::{Ast, BlockId, Composition, Expr, ExprId, ExprKind, Iteration, Name};
use super::boxes::{BoxId, BoxKind, Boxes, Widget};
use super::interner::Interner;
use super::number::Number;
use super::primitive::Primitive;
use super::propagate::Propagator;
use super::scope::{Scope, ScopeId};
use super::{Fallible, fail, over_budget};
use crate::diagnostic::{Code, Diagnostic};
use crate::front::budget::{Budget, Overrun};
use crate::limits;
use crate::source::{FileId, Files, Sources, Span};

/// Faust has no loops, so its libraries recurse once for each item of a list.
const MOST_CALLS_IN_PROGRESS: u32 = 20_000;

pub struct Evaluator<'a> {
    pub sources: &'a mut Sources,
    pub files: &'a dyn Files,
    sample_rate: u32,
    pub budget: Budget,
    pub ast: Ast,
    pub boxes: Boxes,
    pub scopes: Interner<ScopeId, Scope>,
    /// The innermost expression in the user's own text that is being evaluated. Errors point at it.
    pub place: Span,
    calls_in_progress: u32,

    /// Each file's definitions, by its identity.
    pub parsed: FxHashMap<PathBuf, BlockId>,
    /// The results of `with_imports`.
    pub merged: FxHashMap<BlockId, BlockId>,
    /// The results of `evaluate_once`. One that is under way is `None`.
    values: FxHashMap<(ExprId, ScopeId), Option<BoxId>>,
    /// The results of `diagram`.
    pub diagrams: FxHashMap<BoxId, BoxId>,
    /// Finds out which diagrams are constants.
    pub trials: Propagator,
}

impl<'a> Evaluator<'a> {
    pub fn new(sources: &'a mut Sources, files: &'a dyn Files, sample_rate: u32) -> Self {
        Self {
            sources,
            files,
            sample_rate,
            budget: Budget::default(),
            ast: Ast::default(),
            boxes: Boxes::default(),
            scopes: Interner::default(),
            place: Span::default(),
            calls_in_progress: 0,
            parsed: FxHashMap::default(),
            merged: FxHashMap::default(),
            values: FxHashMap::default(),
            diagrams: FxHashMap::default(),
            trials: Propagator::default(),
        }
    }

    /// Also gives where it is defined.
    pub fn process(&mut self, root: FileId) -> Fallible<(BoxId, Span)> {
        self.place = Span::new(root, 0, 0);
        let block = self.parse_file(root)?;
        let scope = self.enter(block, None)?;
        let name = Name::from("process");
        if !self.is_defined(&name, scope) {
            let diagnostic = Diagnostic::new(Code::MissingProcess, self.place, "this program has no `process`");
            return Err(diagnostic.help("define what it plays, as in `process = _;`").into());
        }
        if let Some(&expr) = self.ast.blocks[block].definitions.get(&name) {
            self.place = self.ast.exprs[expr].span;
        }
        Ok((self.look_up(&name, scope)?, self.place))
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
        self.boxes.add(kind, self.place)
    }

    pub fn int(&mut self, int: usize) -> BoxId {
        self.make(BoxKind::Number(Number::Int(int as i32)))
    }

    /// For a definition or the body of a rule, whose result is remembered.
    pub fn evaluate_once(&mut self, expr: ExprId, scope: ScopeId, name: &str) -> Fallible<BoxId> {
        match self.values.get(&(expr, scope)) {
            Some(&Some(value)) => return Ok(value),
            Some(None) => {
                let diagnostic = Diagnostic::new(Code::Cycle, self.place, format!("`{name}` is defined by itself"));
                return Err(diagnostic.help("feedback is written with `~` or `letrec`").into());
            }
            None if self.calls_in_progress == MOST_CALLS_IN_PROGRESS => {
                let message = format!("calls are nested more than {MOST_CALLS_IN_PROGRESS} deep");
                return Err(Diagnostic::new(Code::Limit, self.place, message)
                    .help(format!("check that `{name}` has a rule that ends it"))
                    .into());
            }
            None => {}
        }
        self.values.insert((expr, scope), None);
        self.calls_in_progress += 1;
        let value = self.evaluate(expr, scope);
        self.calls_in_progress -= 1;
        match value {
            Ok(value) => self.values.insert((expr, scope), Some(value)),
            Err(_) => self.values.remove(&(expr, scope)),
        };
        value
    }

    pub fn evaluate(&mut self, expr: ExprId, scope: ScopeId) -> Fallible<BoxId> {
        let node = self.ast.exprs[expr].clone();
        let outer = self.place;
        if !self.sources.in_library(node.span) {
            self.place = node.span;
        }
        let value = self.nested(|this| this.evaluate_node(expr, &node, scope));
        self.place = outer;
        value
    }

    fn evaluate_node(&mut self, expr: ExprId, node: &Expr, scope: ScopeId) -> Fallible<BoxId> {
        let kind = match &node.kind {
            &ExprKind::Number(number) => BoxKind::Number(number),
            ExprKind::SampleRate => BoxKind::Number(Number::Int(self.sample_rate as i32)),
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
                    let inside = self.file_scope(file, node.span)?;
                    return self.look_up(name, inside);
                }
                let environment = self.evaluate(*environment, scope)?;
                let BoxKind::Environment(inside) = self.boxes[environment] else {
                    return fail(Code::Shape, self.place, format!("this is not an environment, so it has no `{name}`"));
                };
                return self.look_up(name, inside);
            }
            &ExprKind::With(body, block) => {
                let inner = self.enter(block, Some(scope))?;
                return self.evaluate(body, inner);
            }
            &ExprKind::Environment(block) => BoxKind::Environment(self.enter(block, Some(scope))?),
            ExprKind::Library(name) => BoxKind::Environment(self.file_scope(name, node.span)?),
            ExprKind::Component(name) => {
                let inside = self.file_scope(name, node.span)?;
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
            ExprKind::Widget(kind, label, numbers) => {
                let numbers = numbers
                    .iter()
                    .map(|&own| self.demand_number(own, scope, "a widget's setting"))
                    .collect::<Fallible<_>>()?;
                BoxKind::Widget(Widget { kind: *kind, label: self.label(label, scope)?, numbers })
            }
            ExprKind::Group(label, body) => BoxKind::Group(self.label(label, scope)?, self.evaluate(*body, scope)?),
            ExprKind::Unsupported(what) => {
                return fail(Code::UnknownName, self.place, format!("Syntone does not have {what}"));
            }
        };
        Ok(self.make(kind))
    }

    fn file_scope(&mut self, name: &str, span: Span) -> Fallible<ScopeId> {
        let block = self.load(name, span)?;
        self.enter(block, None)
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
            let inside = self.file_scope(name, node.span)?;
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
        let span = self.ast.exprs[expr].span;
        match self.constant(value)? {
            Some(number) => Ok(number),
            None => fail(
                Code::NotConstant,
                if self.sources.in_library(span) { self.place } else { span },
                format!("{what} must be a constant"),
            ),
        }
    }

    fn demand_count(&mut self, expr: ExprId, scope: ScopeId, what: &str) -> Fallible<usize> {
        let count = self.demand_number(expr, scope, what)?.int().max(0);
        self.spend(count as u64)?;
        Ok(count as usize)
    }
}
