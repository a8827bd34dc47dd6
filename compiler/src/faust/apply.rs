//! Applies a function or a block to arguments, and matches patterns.

use super::ast::{Composition, ExprId, ExprKind, Name};
use super::boxes::{BoxId, BoxKind};
use super::evaluate::Evaluator;
use super::fault::{Fallible, Fault, fail};
use super::scope::ScopeId;
use crate::diagnostic::{Code, count};

type Bindings = Vec<(Name, BoxId)>;

impl Evaluator<'_> {
    pub fn apply(&mut self, mut callee: BoxId, arguments: &[BoxId]) -> Fallible<BoxId> {
        let mut rest = arguments;
        while !rest.is_empty() {
            let BoxKind::Function(function, home, earlier) = self.boxes[callee].clone() else {
                return self.feed(callee, rest);
            };
            let name = self.boxes.naming(callee).map(|naming| naming.name.clone());
            let wanted = self.parameter_count(function) - earlier.len();
            let (now, later) = rest.split_at(wanted.min(rest.len()));
            let given = [&earlier[..], now].concat();
            callee = if now.len() < wanted {
                self.make(BoxKind::Function(function, home, given.into()))
            } else {
                let shown_name = name.clone().unwrap_or_else(|| "\\(...)".into());
                let (body, scope) = self.choose_rule(function, home, &given, &shown_name)?;
                self.evaluate_once(body, scope, &shown_name)?
            };
            if let Some(name) = name {
                self.boxes.offer_naming(callee, &name, self.place);
            }
            rest = later;
        }
        Ok(callee)
    }

    pub fn parameter_count(&self, function: ExprId) -> usize {
        if let ExprKind::Function(rules) = &self.ast.exprs[function].kind { rules[0].patterns.len() } else { 0 }
    }

    /// The body of the first rule that matches, and the scope in which its patterns are bound.
    pub fn choose_rule(
        &mut self,
        function: ExprId,
        home: ScopeId,
        arguments: &[BoxId],
        name: &str,
    ) -> Fallible<(ExprId, ScopeId)> {
        let node = self.ast.exprs[function].clone();
        let ExprKind::Function(rules) = &node.kind else { unreachable!("a function's box holds its rules") };
        'rules: for rule in rules {
            let mut bindings = Bindings::new();
            for (&pattern, &argument) in rule.patterns.iter().zip(arguments) {
                if !self.matches(pattern, argument, home, &mut bindings)? {
                    continue 'rules;
                }
            }
            let scope = bindings.iter().fold(home, |scope, (name, value)| self.bind(name, *value, scope));
            return Ok((rule.body, scope));
        }
        Err(Fault::new(Code::Arguments, self.place, format!("no rule of `{name}` matches these arguments"))
            .help("a number in a pattern matches only a constant, and `(x, xs)` only a list of two or more items"))
    }

    fn matches(&mut self, pattern: ExprId, value: BoxId, home: ScopeId, bindings: &mut Bindings) -> Fallible<bool> {
        let node = self.ast.exprs[pattern].clone();
        self.nested(|this| match (&node.kind, &this.boxes[value]) {
            (ExprKind::Name(name), _) => {
                // A name that comes twice must stand for the same value.
                let is_consistent = bindings.iter().all(|(other, earlier)| other != name || *earlier == value);
                bindings.push((name.clone(), value));
                Ok(is_consistent)
            }
            (ExprKind::Number(_), BoxKind::Function(..) | BoxKind::Environment(_)) => Ok(false),
            (ExprKind::Number(number), _) => match this.constant(value) {
                Ok(own) => Ok(own.is_some_and(|own| own.float() == number.float())),
                Err(error) if error.code == Code::Limit => Err(error),
                // A list of functions need not be a diagram at all.
                Err(_) => Ok(false),
            },
            (&ExprKind::Compose(wanted, first, second), &BoxKind::Compose(composition, left, right)) => Ok(wanted
                == composition
                && this.matches(first, left, home, bindings)?
                && this.matches(second, right, home, bindings)?),
            (ExprKind::Compose(..), _) => Ok(false),
            _ => Ok(this.evaluate(pattern, home)? == value),
        })
    }

    /// The arguments go to a block's first inputs, and the rest stay open. The exception is an operator's lone argument,
    /// which goes to its second input.
    fn feed(&mut self, block: BoxId, arguments: &[BoxId]) -> Fallible<BoxId> {
        let inputs = self.shape_of(block)?.inputs;
        let mut given = 0;
        for &argument in arguments {
            given += self.shape_of(argument)?.outputs;
        }
        if given > inputs {
            let message = format!("these arguments have {} too many", count(given - inputs, "signal"));
            return fail(Code::Arguments, self.place, message);
        }
        let open = self.wires(inputs - given)?;
        let is_infix = matches!(self.boxes[block], BoxKind::Primitive(primitive) if primitive.is_infix());
        let all = if is_infix && given == 1 { [&open, arguments].concat() } else { [arguments, &open].concat() };
        let all = self.parallel(&all);
        Ok(self.compose(Composition::Sequence, all, block))
    }
}
