//! What each name means at some place in a program.

use std::rc::Rc;

use cranelift_entity::entity_impl;

use super::ast::{BlockId, ExprId, Name};
use super::boxes::BoxId;
use super::evaluate::Evaluator;
use super::{Fallible, fail};
use crate::diagnostic::{Code, Diagnostic, nearest};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct ScopeId(u32);
entity_impl!(ScopeId, "scope");

#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Scope {
    parent: Option<ScopeId>,
    names: Names,
}

#[derive(Clone, PartialEq, Eq, Hash)]
enum Names {
    /// A parameter, or the variable of an iteration.
    Variable(Name, BoxId),
    /// With the definitions that explicit substitutions have replaced, each with the scope in which it was written.
    Definitions(BlockId, Rc<[(BlockId, ScopeId)]>),
}

enum Meaning {
    Value(BoxId),
    Definition(ExprId, ScopeId),
}

impl Evaluator<'_> {
    pub fn bind(&mut self, name: &Name, value: BoxId, parent: ScopeId) -> ScopeId {
        self.scopes.intern(Scope { parent: Some(parent), names: Names::Variable(name.clone(), value) }).0
    }

    pub fn enter(&mut self, block: BlockId, parent: Option<ScopeId>) -> Fallible<ScopeId> {
        let block = self.with_imports(block)?;
        Ok(self.scopes.intern(Scope { parent, names: Names::Definitions(block, Rc::default()) }).0)
    }

    /// A copy of `scope`, in which some definitions have been replaced. Those are evaluated in `home`.
    pub fn substitute(&mut self, scope: ScopeId, replacements: BlockId, home: ScopeId) -> Fallible<ScopeId> {
        let Scope { parent, names: Names::Definitions(block, earlier) } = self.scopes[scope].clone() else {
            return fail(Code::Shape, self.place, "this has no definitions to replace");
        };
        let all = [(replacements, home)].into_iter().chain(earlier.iter().copied()).collect();
        Ok(self.scopes.intern(Scope { parent, names: Names::Definitions(block, all) }).0)
    }

    fn enclosing(&self, scope: ScopeId) -> impl Iterator<Item = ScopeId> {
        std::iter::successors(Some(scope), |&scope| self.scopes[scope].parent)
    }

    fn meaning_in(&self, name: &Name, scope: ScopeId) -> Option<Meaning> {
        match &self.scopes[scope].names {
            Names::Variable(own, value) => (own == name).then_some(Meaning::Value(*value)),
            Names::Definitions(block, replacements) => {
                let mut blocks = replacements.iter().copied().chain([(*block, scope)]);
                blocks.find_map(|(block, home)| {
                    Some(Meaning::Definition(*self.ast.blocks[block].definitions.get(name)?, home))
                })
            }
        }
    }

    pub fn is_defined(&self, name: &Name, scope: ScopeId) -> bool {
        self.enclosing(scope).any(|scope| self.meaning_in(name, scope).is_some())
    }

    pub fn look_up(&mut self, name: &Name, scope: ScopeId) -> Fallible<BoxId> {
        let meaning = self.enclosing(scope).find_map(|scope| self.meaning_in(name, scope));
        match meaning {
            Some(Meaning::Value(value)) => Ok(value),
            Some(Meaning::Definition(expr, home)) => {
                let value = self.evaluate_once(expr, home, name)?;
                self.boxes.offer_name(value, name);
                Ok(value)
            }
            None => Err(self.unknown_name(name, scope).into()),
        }
    }

    fn unknown_name(&self, name: &str, scope: ScopeId) -> Diagnostic {
        let mut known = Vec::<&str>::new();
        for scope in self.enclosing(scope) {
            match &self.scopes[scope].names {
                Names::Variable(own, _) => known.push(own),
                Names::Definitions(block, _) => {
                    known.extend(self.ast.blocks[*block].definitions.keys().map(|own| &**own))
                }
            }
        }
        known.sort_unstable();
        let diagnostic = Diagnostic::new(Code::UnknownName, self.place, format!("`{name}` is not defined"));
        match nearest(name, known) {
            Some(other) => diagnostic.help(format!("did you mean `{other}`?")),
            None => diagnostic,
        }
    }
}
