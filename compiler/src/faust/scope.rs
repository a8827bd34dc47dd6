//! What each name means at some place in a program.

use std::rc::Rc;

use cranelift_entity::entity_impl;

use super::ast::{BlockId, Definition, Name};
use super::boxes::{BoxId, BoxKind};
use super::evaluate::Evaluator;
use super::fault::{Fallible, Fault, fail};
use super::parse::wrong_arguments;
use crate::diagnostic::{Code, nearest};
use crate::parse::faust::{PREFIXES as LIBRARY_PREFIXES, is_prefix as is_library_prefix};
use crate::source::Span;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct ScopeId(u32);
entity_impl!(ScopeId, "scope");

#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Scope {
    /// The outermost, around each file.
    Context(Context),
    /// A parameter, or the variable of an iteration.
    Variable { name: Name, value: BoxId, parent: ScopeId },
    /// With the definitions that explicit substitutions have replaced, each with the scope in which it was written.
    Definitions { block: BlockId, replacements: Rc<[(BlockId, ScopeId)]>, parent: ScopeId },
}

/// What a program's meaning depends on, beside its text.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Context {
    pub sample_rate: u32,
    /// For the names of its controls.
    pub prefix: Name,
}

pub enum Meaning {
    Value(BoxId),
    /// With the scope in which it is evaluated.
    Definition(Definition, ScopeId),
}

impl Evaluator<'_> {
    pub fn outermost(&mut self, sample_rate: u32, prefix: &str) -> ScopeId {
        self.scopes.intern(Scope::Context(Context { sample_rate, prefix: prefix.into() })).0
    }

    /// Also gives its scope.
    pub fn context(&self, scope: ScopeId) -> (&Context, ScopeId) {
        let outermost = self.enclosing(scope).last().unwrap_or(scope);
        let Scope::Context(context) = &self.scopes[outermost] else { unreachable!("any other scope has a parent") };
        (context, outermost)
    }

    pub fn bind(&mut self, name: &Name, value: BoxId, parent: ScopeId) -> ScopeId {
        let (scope, is_new) = self.scopes.intern(Scope::Variable { name: name.clone(), value, parent });
        self.budget.charge(u64::from(is_new));
        scope
    }

    pub fn enter(&mut self, block: BlockId, parent: ScopeId) -> Fallible<ScopeId> {
        let block = self.with_imports(block)?;
        Ok(self.scopes.intern(Scope::Definitions { block, replacements: Rc::default(), parent }).0)
    }

    /// A copy of `scope`, in which some definitions have been replaced. Those are evaluated in `home`.
    pub fn substitute(&mut self, scope: ScopeId, new: BlockId, home: ScopeId) -> Fallible<ScopeId> {
        let Scope::Definitions { block, replacements, parent } = self.scopes[scope].clone() else {
            return fail(Code::Shape, self.place, "this has no definitions to replace");
        };
        self.spend(replacements.len() as u64)?;
        let replacements = [(new, home)].into_iter().chain(replacements.iter().copied()).collect();
        Ok(self.scopes.intern(Scope::Definitions { block, replacements, parent }).0)
    }

    fn enclosing(&self, scope: ScopeId) -> impl Iterator<Item = ScopeId> {
        std::iter::successors(Some(scope), |&scope| match self.scopes[scope] {
            Scope::Context(_) => None,
            Scope::Variable { parent, .. } | Scope::Definitions { parent, .. } => Some(parent),
        })
    }

    pub fn meaning(&self, name: &str, scope: ScopeId) -> Option<Meaning> {
        self.enclosing(scope).find_map(|scope| match &self.scopes[scope] {
            Scope::Context(_) => None,
            Scope::Variable { name: own, value, .. } => (**own == *name).then_some(Meaning::Value(*value)),
            Scope::Definitions { block, replacements, .. } => {
                let mut blocks = replacements.iter().copied().chain([(*block, scope)]);
                blocks.find_map(|(block, home)| {
                    Some(Meaning::Definition(*self.ast.blocks[block].definitions.get(name)?, home))
                })
            }
        })
    }

    pub fn look_up(&mut self, name: &Name, scope: ScopeId) -> Fallible<BoxId> {
        match self.meaning(name, scope) {
            Some(Meaning::Value(value)) => Ok(value),
            Some(Meaning::Definition(definition, home)) => {
                let value = self.evaluate_once(definition.value, home, name)?;
                self.boxes.offer_naming(value, name, self.place);
                Ok(value)
            }
            // It is a primitive in later versions of Faust, and a definition of the library in earlier ones.
            None if &**name == "round" => self.foreign(name, scope),
            None => Err(self.unknown_name(name, scope)),
        }
    }

    /// Those of a block of definitions, and none for any other scope.
    pub fn definitions(&self, scope: ScopeId) -> impl Iterator<Item = (&Name, &Definition)> {
        let block = if let Scope::Definitions { block, .. } = self.scopes[scope] { Some(block) } else { None };
        block.into_iter().flat_map(|block| &self.ast.blocks[block].definitions)
    }

    fn unknown_name(&mut self, name: &str, scope: ScopeId) -> Box<Fault> {
        if let Some(fault) = wrong_arguments(name, self.place) {
            return fault;
        }
        let fault = Fault::new(Code::UnknownName, self.place, format!("`{name}` is not defined"));
        if is_library_prefix(name) {
            return fault.help(r#"begin the program with `import("stdfaust.lib");`"#);
        }
        let Some(other) = self.with_library_prefix(name, scope).or_else(|| self.near_name(name, scope)) else {
            return fault;
        };
        let fault = fault.help(format!("did you mean `{other}`?"));
        let span = self.place.span;
        let is_written_here = self.sources.text(span).ends_with(name);
        if is_written_here { fault.fix(Span { start: span.end - name.len() as u32, ..span }, other) } else { fault }
    }

    /// As in `os.osc` for `osc`, if it is written alone.
    fn with_library_prefix(&mut self, name: &str, scope: ScopeId) -> Option<String> {
        let is_alone = self.sources.text(self.place.span) == name && !self.sources.in_library(self.place.span);
        LIBRARY_PREFIXES.split(' ').filter(|_| is_alone).find_map(|prefix| {
            let Meaning::Definition(definition, _) = self.meaning(prefix, scope)? else { return None };
            let is_standard = self.sources.in_library(definition.span);
            let library = is_standard.then(|| self.look_up(&prefix.into(), scope).ok()).flatten()?;
            let BoxKind::Environment(inside) = self.boxes[library] else { return None };
            self.meaning(name, inside).map(|_| format!("{prefix}.{name}"))
        })
    }

    fn near_name(&self, name: &str, scope: ScopeId) -> Option<String> {
        let mut known = Vec::<&str>::new();
        for scope in self.enclosing(scope) {
            known.extend(self.definitions(scope).map(|(own, _)| &**own));
            if let Scope::Variable { name, .. } = &self.scopes[scope] {
                known.push(name);
            }
        }
        known.sort_unstable();
        nearest(name, known).map(Into::into)
    }
}
