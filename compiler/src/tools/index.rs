//! What an editor asks about a patch: what each name means, where it is used, and what signal it stands for.

use std::path::Path;

use rustc_hash::FxHashMap;

use crate::diagnostic::Diagnostics;
use crate::limits;
use crate::parse::ast::{DefinitionKind, ExprKind};
use crate::parse::tokens::{TokenKind, tokens};
use crate::resolve::builtin::VOICE_SIGNALS;
use crate::resolve::{self, Binding, Resolved, Role, ScopeId, ScopeKind, Update, VariableId};
use crate::source::{FileId, Files, Sources, Span, is_faust};

/// A patch whose names are bound. That works on any text, and is quick. A Faust file has no names here.
pub struct Index {
    pub sources: Sources,
    pub resolved: Resolved,
    pub root: FileId,
    pub errors: usize,
    /// Every name in the user's files that means something, in the order of the text.
    pub names: Vec<(Span, Meaning)>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Meaning {
    Variable(VariableId),
    /// A built-in name, a voice's signal, or a function of the library that has not been read.
    Provided,
}

pub fn contains(span: Span, file: FileId, offset: usize) -> bool {
    span.file == file && (span.start as usize..=span.end as usize).contains(&offset)
}

impl Index {
    pub fn new(path: &Path, text: &str, files: &dyn Files) -> Self {
        let sources = Sources::default();
        let mut diagnostics = Diagnostics::default();
        let root = sources.add(path.into(), text, false);
        let resolved = if is_faust(path) {
            Resolved::default()
        } else {
            limits::with_stack(|| resolve::resolve(root, &sources, files, &mut diagnostics))
        };
        let errors = diagnostics.into_sorted().iter().filter(|diagnostic| diagnostic.is_error()).count();
        let mut index = Self { sources, resolved, root, errors, names: Vec::new() };
        let mut names: Vec<_> = index.defined().chain(index.advanced()).chain(index.used()).collect();
        names.retain(|&(span, _)| !index.sources.in_library(span));
        names.sort_by_key(|name| name.0);
        names.dedup_by_key(|name| name.0);
        index.names = names;
        index
    }

    /// The variables that the user has given a name.
    pub fn variables(&self) -> impl Iterator<Item = VariableId> {
        let variables = self.resolved.variables.iter();
        variables
            .filter(|(_, variable)| !matches!(variable.role, Role::Items { .. } | Role::Ode { .. }))
            .map(|(id, _)| id)
    }

    fn defined(&self) -> impl Iterator<Item = (Span, Meaning)> {
        self.variables().map(|id| (self.resolved.variables[id].name.span, Meaning::Variable(id)))
    }

    /// The `x` of `next x` and of `dx/dt`.
    fn advanced(&self) -> impl Iterator<Item = (Span, Meaning)> {
        let equations = self.resolved.equations.values().flatten().map(|&(state, value)| (value, state));
        let nexts = self.resolved.variables.iter().filter_map(|(id, variable)| match variable.role {
            Role::State { update: Update::Next { value, .. }, .. } => Some((value, id)),
            _ => None,
        });
        let states: FxHashMap<_, _> = equations.chain(nexts).collect();
        self.resolved.ast.definitions.values().filter_map(move |definition| match definition.kind {
            DefinitionKind::Next { state, value, .. } => Some((state.span, Meaning::Variable(*states.get(&value)?))),
            DefinitionKind::Derivative { state, value } => {
                Some((Span { start: state.span.start + 1, ..state.span }, Meaning::Variable(*states.get(&value)?)))
            }
            _ => None,
        })
    }

    fn used(&self) -> Vec<(Span, Meaning)> {
        let resolved = &self.resolved;
        let mut found = Vec::new();
        for (id, expr) in &resolved.ast.exprs {
            match (&expr.kind, resolved.bindings[id]) {
                (ExprKind::Member(names), _) => {
                    let members = names.iter().zip(resolved.members.get(&id).into_iter().flatten());
                    found.extend(members.map(|(name, &member)| (name.span, Meaning::Variable(member))));
                }
                (_, Binding::Variable(variable)) => found.push((self.bare(expr.span), Meaning::Variable(variable))),
                (_, Binding::Builtin(_) | Binding::Voice(_)) => found.push((self.bare(expr.span), Meaning::Provided)),
                (ExprKind::Call(callee, arguments), _) => {
                    let Binding::Variable(function) = resolved.bindings[*callee] else { continue };
                    let Role::Function { parameters, .. } = resolved.variables[function].role else { continue };
                    for name in arguments.iter().filter_map(|argument| argument.name) {
                        let parameter = resolved.scopes[parameters].names.get(&name.symbol);
                        found.extend(parameter.map(|&parameter| (name.span, Meaning::Variable(parameter))));
                    }
                }
                // In text that does not parse, a name means what it would mean there.
                (ExprKind::Broken(_), _) => {
                    let Span { file, start, .. } = expr.span;
                    let scope = self.scope_at(file, start as usize);
                    for token in tokens(&self.sources.file(file).text, expr.span.range()) {
                        let meaning = Some(token).filter(|token| token.kind == TokenKind::Name);
                        let meaning = meaning
                            .map(|token| self.find(scope, token.text).map_or(Meaning::Provided, Meaning::Variable));
                        found.extend(meaning.map(|meaning| (Span::new(file, token.start, token.end()), meaning)));
                    }
                }
                _ => {}
            }
        }
        found
    }

    /// A name without the parentheses around it.
    fn bare(&self, span: Span) -> Span {
        let tokens = tokens(&self.sources.file(span.file).text, span.range());
        let name = tokens.iter().find(|token| token.kind == TokenKind::Name);
        name.map_or(span, |name| Span::new(span.file, name.start, name.end()))
    }

    /// Whether an argument has this name in a call whose function is known only once the patch is expanded.
    pub fn has_loose_argument(&self, name: &str) -> bool {
        let ast = &self.resolved.ast;
        let calls = ast.exprs.iter().filter_map(|(_, expr)| match &expr.kind {
            ExprKind::Call(callee, arguments) if !matches!(self.resolved.bindings[*callee], Binding::Builtin(_)) => {
                Some(arguments)
            }
            _ => None,
        });
        let mut named = calls.flat_map(|arguments| arguments.iter().filter_map(|argument| argument.name));
        let is_bound =
            |span: Span| self.sources.in_library(span) || self.names.binary_search_by_key(&span, |name| name.0).is_ok();
        named.any(|argument| &**ast.text(argument.symbol) == name && !is_bound(argument.span))
    }

    pub fn name_at(&self, offset: usize) -> Option<(Span, Meaning)> {
        self.names.iter().copied().rfind(|&(span, _)| contains(span, self.root, offset))
    }

    pub fn scope_at(&self, file: FileId, offset: usize) -> Option<ScopeId> {
        let resolved = &self.resolved;
        let bodies = resolved.inner_scopes.iter().map(|(&expr, &scope)| (resolved.ast.span(expr), scope));
        let definitions = resolved.variables.values().filter_map(|variable| match variable.role {
            Role::Function { parameters: scope, .. } | Role::Ode { scope, .. } => Some((variable.extent, scope)),
            _ => None,
        });
        let around =
            bodies.chain(definitions).filter(|&(span, _)| contains(span, file, offset) && span.end as usize != offset);
        let top = || resolved.variables.values().find(|variable| variable.name.span.file == file);
        let top = || if file == self.root { resolved.root } else { resolved.enclosing(top()?.scope).last() };
        around.map(|(_, scope)| scope).max_by_key(|&scope| resolved.scopes[scope].depth).or_else(top)
    }

    fn enclosing(&self, scope: Option<ScopeId>) -> impl Iterator<Item = ScopeId> {
        scope.into_iter().flat_map(|scope| self.resolved.enclosing(scope))
    }

    /// What a name means among the user's own definitions.
    pub fn find(&self, scope: Option<ScopeId>, name: &str) -> Option<VariableId> {
        let is_signal = VOICE_SIGNALS.iter().any(|signal| signal.0 == name && signal.1.hides_top_level());
        let seen = |&scope: &ScopeId| !(is_signal && self.resolved.scopes[scope].kind == ScopeKind::VoiceSignals);
        self.enclosing(scope).take_while(seen).find_map(|scope| self.resolved.find(scope, name))
    }

    /// The scope of the module that some names lead to, such as `fx` or `rack.fx`.
    pub fn module(&self, scope: Option<ScopeId>, names: &[&str]) -> Option<ScopeId> {
        let inside = |variable: VariableId| match self.resolved.variables[variable].role {
            Role::Module(scope) => Some(scope),
            _ => None,
        };
        let (first, rest) = names.split_first()?;
        rest.iter().try_fold(inside(self.find(scope, first)?)?, |scope, name| inside(self.resolved.find(scope, name)?))
    }

    /// The Faust file that some names lead into, as `faust.fi` does, and the names that are left.
    pub fn faust_file<'a>(&self, scope: Option<ScopeId>, names: &'a [&'a str]) -> Option<(FileId, &'a [&'a str])> {
        if is_faust(&self.sources.file(self.root).path) {
            return Some((self.root, names));
        }
        (0..names.len()).find_map(|place| {
            let import = match place {
                0 => self.find(scope, names[0])?,
                _ => self.resolved.find(self.module(scope, &names[..place])?, names[place])?,
            };
            let Role::Faust(file) = self.resolved.variables[import].role else { return None };
            Some((file, &names[place + 1..]))
        })
    }

    /// The user's variables that can be named in a scope, innermost first.
    pub fn visible(&self, scope: Option<ScopeId>) -> impl Iterator<Item = VariableId> {
        self.enclosing(scope).flat_map(|scope| self.resolved.scopes[scope].names.values().copied())
    }

    pub fn is_in_voice(&self, scope: Option<ScopeId>) -> bool {
        self.enclosing(scope).any(|scope| self.resolved.scopes[scope].kind == ScopeKind::VoiceSignals)
    }

    /// A function's name and parameters, or the first line of any other definition.
    pub fn heading(&self, variable: VariableId) -> String {
        let variable = &self.resolved.variables[variable];
        let mut span = variable.extent;
        if let Role::Function { definition, .. } | Role::Voice(definition, _) = variable.role
            && let DefinitionKind::Function { body, .. } | DefinitionKind::Voice(_, body) =
                self.resolved.ast.definitions[definition].kind
        {
            span.end = self.resolved.ast.span(body).start;
            return self.sources.text(span).split_whitespace().collect::<Vec<_>>().join(" ");
        }
        self.sources.text(span).lines().next().unwrap_or_default().chars().take(160).collect()
    }

    /// The comment on the lines just above a definition.
    pub fn comment(&self, variable: VariableId) -> String {
        let span = self.resolved.variables[variable].extent;
        let before = self.sources.file(span.file).text[..span.start as usize].trim_end_matches([' ', '\t']);
        let lines =
            before.lines().rev().map(str::trim).take_while(|line| line.starts_with("//") && before.ends_with('\n'));
        let mut lines: Vec<&str> = lines.map(|line| line.trim_start_matches('/').trim_start()).collect();
        lines.reverse();
        lines.join("\n")
    }
}
