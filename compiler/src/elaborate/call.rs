//! Finds what a call calls, and expands a function's body.

use std::sync::Arc;

use super::Elaborator;
use super::apply::{Argument, Operation, Pass};
use super::environment::EnvironmentId;
use super::mode::Mode;
use super::value::{BlockKind, Frame, Signal, Site, Term, Value};
use crate::diagnostic::{Code, count};
use crate::graph::Poison;
use crate::graph::operator::Operator;
use crate::graph::origin::Call;
use crate::graph::path::Segment;
use crate::limits;
use crate::parse::ast::{self, Annotation, DefinitionKind, ExprId, ExprKind, Parameter};
use crate::resolve::builtin::BuiltinEntry;
use crate::resolve::{Binding, Role, ScopeId, VariableId};

#[derive(Clone, Copy)]
pub enum Callee {
    Function(VariableId, EnvironmentId),
    Builtin(&'static BuiltinEntry),
}

/// What a caller needs to know of a parameter.
pub struct Slot<'a> {
    pub name: &'a str,
    pub pass: Pass,
    /// The function's bare name has an input for each slot that is required.
    pub is_required: bool,
}

pub(super) struct Function<'a> {
    name: &'a Arc<str>,
    pub parameters: &'a [Parameter],
    scope: ScopeId,
    body: ExprId,
}

fn pass(parameter: &Parameter) -> Pass {
    match parameter.annotation {
        Some(Annotation::List | Annotation::Block) => Pass::Whole,
        Some(Annotation::Channels) => Pass::Channels,
        _ => Pass::Each,
    }
}

impl<'a> Elaborator<'a> {
    pub(super) fn function(&self, variable: VariableId) -> Function<'a> {
        let resolved = self.resolved;
        if let Role::Function { definition, parameters: scope } = resolved.variables[variable].role
            && let DefinitionKind::Function { name, ref parameters, body } = resolved.ast.definitions[definition].kind
        {
            return Function { name: resolved.ast.text(name.symbol), parameters, scope, body };
        }
        unreachable!("a callee is made only from a function")
    }

    pub(super) fn signature(&self, callee: Callee) -> (&'a str, Vec<Slot<'a>>) {
        let variable = match callee {
            Callee::Builtin(entry) => return (entry.name, super::builtin::slots(entry)),
            Callee::Function(variable, _) => variable,
        };
        let function = self.function(variable);
        let ast = &self.resolved.ast;
        let slot = |parameter: &Parameter| Slot {
            name: ast.text(parameter.name.symbol),
            pass: pass(parameter),
            is_required: parameter.default.is_none(),
        };
        (function.name, function.parameters.iter().map(slot).collect())
    }

    /// A function's bare name: a block whose inputs are its parameters without defaults.
    pub(super) fn function_as_block(&mut self, callee: Callee, site: Site) -> Value {
        match self.signature(callee).1.iter().filter(|slot| slot.is_required).count() {
            0 => self.feed_function(callee, &[], site),
            inputs => self.block(BlockKind::Function(callee), inputs, site),
        }
    }

    pub(super) fn feed_function(&mut self, callee: Callee, inputs: &[Signal], site: Site) -> Value {
        let slots = self.signature(callee).1;
        let positions: Vec<usize> = (0..slots.len()).filter(|&position| slots[position].is_required).collect();
        let arguments: Vec<Argument> = inputs.iter().map(|&input| Argument::new(input.into(), site.origin)).collect();
        self.invoke(callee, &positions, &arguments, site)
    }

    pub(super) fn call(&mut self, callee: ExprId, arguments: &[ast::Argument], frame: Frame, site: Site) -> Value {
        if self.is_faust(callee) {
            let expression = self.faust_call(callee, arguments, frame, site);
            return self.faust_value(expression, site);
        }
        let named = match self.resolved.bindings[callee] {
            Binding::Variable(variable) => self.callee(variable, frame),
            Binding::Builtin(entry) => entry.parameters.map(|_| Callee::Builtin(entry)),
            _ => None,
        };
        let callee = match named {
            Some(callee) => callee,
            None => match self.evaluate(callee, frame) {
                Value::Block(block) if let BlockKind::Function(callee) = self.heap.blocks[block].kind => callee,
                value => {
                    return self.call_block(
                        Argument::new(value, frame.site(self.resolved.ast.span(callee)).origin),
                        arguments,
                        frame,
                        site,
                    );
                }
            },
        };
        let (name, slots) = self.signature(callee);
        let Some(positions) = self.match_arguments(name, &slots, arguments, frame, site) else {
            return self.abandon_call(arguments, frame, site);
        };
        if let Callee::Builtin(entry) = callee {
            let at = |position: usize| {
                positions.iter().position(|&given| given == position).map(|index| arguments[index].value)
            };
            if let Some(value) = self.special_form(entry.builtin, &at, frame, site) {
                return value;
            }
        }
        for (argument, &position) in arguments.iter().zip(&positions) {
            let ast = &self.resolved.ast;
            let is_input = |&item: &ExprId| matches!(ast.exprs[item].kind, ExprKind::Input);
            let is_open =
                matches!(&ast.exprs[argument.value].kind, ExprKind::List(items) if items.iter().any(is_input));
            if is_open && slots[position].pass == Pass::Whole && matches!(callee, Callee::Function(..)) {
                self.pending.suspects.open_lists.push((ast.span(argument.value), name.into(), site.origin.span));
            }
        }
        let arguments = arguments.iter().zip(&positions);
        let arguments: Vec<Argument> = arguments
            .map(|(argument, &position)| self.argument(argument.value, frame).passed(slots[position].pass))
            .collect();
        self.check_first_argument(callee, slots.first().filter(|_| positions.first() == Some(&0)), &arguments);
        self.apply(&Operation::Call(callee, positions.into()), arguments, site)
    }

    /// Calls a function or a block that has two inputs.
    pub(super) fn call_with_pair(&mut self, callee: &Value, mut pair: [Argument; 2], site: Site) -> Value {
        let operation = match *callee {
            Value::Block(block) if let BlockKind::Function(function) = self.heap.blocks[block].kind => {
                let inputs = self.signature(function).1.into_iter().enumerate().filter(|(_, slot)| slot.is_required);
                let mut positions = Vec::new();
                for ((position, slot), argument) in inputs.zip(&mut pair) {
                    argument.pass = slot.pass;
                    positions.push(position);
                }
                Operation::Call(function, positions.into())
            }
            _ => Operation::Feed(callee.clone()),
        };
        self.apply(&operation, pair.into(), site)
    }

    /// Checks the arguments of a call that cannot be made.
    fn abandon_call(&mut self, arguments: &[ast::Argument], frame: Frame, site: Site) -> Value {
        for argument in arguments {
            self.guess(argument.value, frame);
        }
        self.unknown(site)
    }

    fn call_block(&mut self, block: Argument, arguments: &[ast::Argument], frame: Frame, site: Site) -> Value {
        let value = self.force_all(block.value, site);
        let inputs = self.inputs(&value);
        let text = self.sources.quote(block.origin.span, "this");
        let diagnostic = if self.is_poisoned(&value) {
            return self.abandon_call(arguments, frame, site);
        } else if let Some(name) = arguments.iter().find_map(|argument| argument.name)
            && inputs > 0
        {
            self.diagnostic(Code::Arguments, frame.site(name.span).origin, "the inputs of a block have no names")
        } else if inputs == arguments.len() {
            let arguments = arguments.iter().map(|argument| self.argument(argument.value, frame)).collect();
            return self.apply(&Operation::Feed(value), arguments, site);
        } else if inputs > 0 {
            let message =
                format!("`{text}` has {}, but is given {}", count(inputs, "input"), count(arguments.len(), "argument"));
            let diagnostic = self.diagnostic(Code::Arguments, site.origin, message);
            match value {
                Value::Block(block)
                    if let BlockKind::Apply(Operation::Choose | Operation::Operator(Operator::Select), _) =
                        self.heap.blocks[block].kind =>
                {
                    diagnostic.help("each function in a choice has inputs of its own; call them all, and choose among the results, as in `[sine(freq), saw(freq)][wave]`")
                }
                _ => diagnostic.help("a block takes an argument for each `_`, and for each parameter of a function that it names"),
            }
        } else {
            let help = match value {
                Value::List(_) => "to pick an item, write `[i]`",
                _ if self.hides_function(text) => {
                    "a definition or a parameter of this name hides the function; rename it"
                }
                _ => "to multiply, write `*` before the `(`",
            };
            self.diagnostic(
                Code::Shape,
                block.origin,
                format!("`{text}` is {}, so it cannot be called", self.describe(&value)),
            )
            .help(help)
        };
        self.report(diagnostic);
        self.abandon_call(arguments, frame, site)
    }

    fn hides_function(&self, name: &str) -> bool {
        crate::resolve::builtin::BUILTINS.iter().any(|entry| entry.name == name && entry.parameters.is_some())
            || crate::resolve::library::entries().iter().any(|entry| entry.name == name)
    }

    pub(super) fn invoke(&mut self, callee: Callee, positions: &[usize], arguments: &[Argument], site: Site) -> Value {
        let (variable, home) = match callee {
            Callee::Function(variable, home) => (variable, home),
            Callee::Builtin(entry) => {
                let mut ordered = arguments.to_vec();
                for (&position, argument) in positions.iter().zip(arguments) {
                    ordered[position] = argument.clone();
                }
                return self.builtin(entry, ordered, site);
            }
        };
        let function = self.function(variable);
        let Some(frame) = self.enter_call(variable, home, site) else { return self.unknown(site) };
        let mut given: Vec<Option<&Argument>> = vec![None; function.parameters.len()];
        for (&position, argument) in positions.iter().zip(arguments) {
            given[position] = Some(argument);
        }
        for (position, (parameter, argument)) in function.parameters.iter().zip(given).enumerate() {
            let argument = match (argument, parameter.default) {
                (Some(argument), _) => argument.clone(),
                (None, Some(default)) => self.argument(default, frame).passed(pass(parameter)),
                (None, None) => return self.unknown(site),
            };
            if argument.pass == Pass::Each && !matches!(argument.value, Value::Signal(_) | Value::Text(_)) {
                // A default that is a list makes one call for each item, as an argument would.
                let operation = Operation::Call(callee, [positions, &[position]].concat().into());
                return self.apply(&operation, [arguments, &[argument]].concat(), site);
            }
            let name = self.resolved.ast.text(parameter.name.symbol);
            if self.sources.in_library(parameter.name.span) {
                self.check_level(function.name, name, &argument);
                self.check_beats(function.name, name, &argument);
            }
            let value = self.annotated(parameter, argument, site);
            if let Value::Signal(Signal { term: Term::Constant(constant), .. }) = value {
                self.graph.paths.note_constant(frame.path, constant.bits);
            }
            self.give(frame, position, value);
        }
        self.evaluate(function.body, frame)
    }

    fn enter_call(&mut self, variable: VariableId, home: EnvironmentId, site: Site) -> Option<Frame> {
        let Function { name, scope, .. } = self.function(variable);
        if self.mode.is_guessing && self.graph.origins.calls(site.origin).any(|call| call.function == *name) {
            return None;
        }
        if site.depth >= limits::CALL_DEPTH {
            let help = "a function may call itself only under an `if` whose condition is constant, and ends the recursion; for feedback, use `'`";
            self.stop(site, format!("calls are nested more than {} deep", limits::CALL_DEPTH), help);
            return None;
        }
        let is_written = site.origin.span != self.resolved.variables[variable].name.span;
        let call = self.graph.origins.calls.push(Call { function: name.clone(), origin: site.origin, is_written });
        self.heap.callees[call] = variable.into();
        let path = self.graph.paths.child(site.path, Segment::Call(name.clone()), site.origin.span);
        Some(self.enter(
            scope,
            Some(home),
            Frame { environment: home, call: call.into(), clock: site.clock, path, depth: site.depth + 1 },
        ))
    }

    /// Expands a function that nothing calls.
    pub(super) fn call_with_unknowns(&mut self, variable: VariableId, home: EnvironmentId, site: Site) {
        let function = self.function(variable);
        let Some(frame) = self.enter_call(variable, home, site) else { return };
        for (position, parameter) in function.parameters.iter().enumerate() {
            if let Some(default) = parameter.default {
                self.guess(default, frame);
            }
            let unknown =
                self.unknown_signal(if pass(parameter) == Pass::Each { Poison::Value } else { Poison::Shape }, site);
            let value = self.annotated(parameter, Argument::new(unknown.into(), site.origin), site);
            self.give(frame, position, value);
        }
        self.in_mode(Mode { is_guessing: true, ..self.mode }, |this| {
            let result = this.evaluate(function.body, frame);
            this.exercise(result, frame.site(site.origin.span));
        });
    }
}
