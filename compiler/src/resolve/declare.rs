//! Puts the definitions of one scope into it, and joins each state to its `next` or its derivative.

use super::walk::Place;
use super::{Resolver, Role, ScopeId, ScopeKind, Update, Variable, VariableId, options};
use crate::diagnostic::{Code, Diagnostic};
use crate::parse::ast::{Definition, DefinitionId, DefinitionKind, ExprId, Name, Parameter};
use crate::source::Span;

impl Resolver<'_> {
    pub(super) fn declare_all(&mut self, definitions: &[DefinitionId], scope: ScopeId) {
        let mut broken_names = Vec::new();
        for &definition in definitions {
            let first = self.resolved.scopes[scope].variables.len();
            self.declare(definition, scope, &mut broken_names);
            for &variable in &self.resolved.scopes[scope].variables[first..] {
                self.resolved.variables[variable].extent = self.resolved.ast.definitions[definition].span;
            }
        }
        // These are guesses, so they give way to any real definition.
        for name in broken_names {
            if !self.resolved.scopes[scope].names.contains_key(&name.symbol) {
                self.define(name, scope, Role::Broken);
            }
        }
        for &definition in definitions {
            self.join_to_states(definition, scope);
        }
    }

    fn add_variable(&mut self, name: Name, scope: ScopeId, role: Role) -> VariableId {
        let slot = self.resolved.scopes[scope].variables.len();
        let variable = self.resolved.variables.push(Variable {
            name,
            extent: name.span,
            scope,
            slot,
            role,
            is_unused: false,
            uses: Vec::new(),
        });
        self.resolved.scopes[scope].variables.push(variable);
        variable
    }

    fn add_nameless(&mut self, word: &str, span: Span, scope: ScopeId, role: Role) -> VariableId {
        let symbol = self.resolved.ast.intern(word);
        self.add_variable(Name { symbol, span }, scope, role)
    }

    pub(super) fn define(&mut self, name: Name, scope: ScopeId, role: Role) -> VariableId {
        let variable = self.add_variable(name, scope, role);
        self.give_name(variable, scope, name.span);
        variable
    }

    /// Makes a variable visible in a scope. `place` is where that is asked for.
    pub(super) fn give_name(&mut self, variable: VariableId, scope: ScopeId, place: Span) {
        let name = self.resolved.variables[variable].name;
        let first = *self.resolved.scopes[scope].names.entry(name.symbol).or_insert(variable);
        if first == variable {
            return;
        }
        self.excused.push(variable);
        let text = self.text(name);
        let first = &self.resolved.variables[first];
        let help = match first.role {
            _ if first.scope != scope => {
                "an import shares the scope of the file that imports it; rename one of the two".into()
            }
            Role::State { .. } => format!("to advance a state, write `next {text} = ...;`"),
            _ => "a definition is an equation, not an assignment; give the new value a name of its own".into(),
        };
        let diagnostic = Diagnostic::new(Code::DefinedTwice, place, format!("`{text}` is defined twice"));
        self.diagnostics.push(diagnostic.related(first.name.span, "first defined here").help(help));
    }

    fn declare(&mut self, id: DefinitionId, scope: ScopeId, broken_names: &mut Vec<Name>) {
        let definition = self.resolved.ast.definitions[id].clone();
        let is_in_place = self.check_place(&definition, scope);
        let mut parts: Vec<ExprId> = Vec::new();
        let mut with = |part: ExprId, name: Name, role: Role| {
            parts.push(part);
            (name, role)
        };
        let (name, role) = match definition.kind {
            DefinitionKind::Value(name, value) => with(value, name, Role::Value(value)),
            DefinitionKind::State(name, initial) => with(initial, name, Role::State { initial, update: Update::None }),
            DefinitionKind::Probe(name, value) => with(value, name, Role::Probe(id, value)),
            DefinitionKind::Voice(name, body) => (name, Role::Voice(id, body)),
            DefinitionKind::Param { name, default, domain } => {
                parts.extend([default].into_iter().chain(domain.parts()));
                (name, Role::Param(id))
            }
            DefinitionKind::Function { name, ref parameters, body } => {
                return self.declare_function(id, name, parameters, body, scope);
            }
            DefinitionKind::Items(ref names, list) => {
                let of = self.add_nameless(
                    self.text(names[0]).to_owned().as_str(),
                    definition.span,
                    scope,
                    Role::Items { list, count: names.len() },
                );
                self.pending.push(Place::new(list, scope, of));
                for (index, &name) in names.iter().enumerate() {
                    let item = self.define(name, scope, Role::Item { of, index });
                    self.resolved.variables[item].uses.push(of);
                }
                return;
            }
            DefinitionKind::Broken { ref names, rest } => {
                broken_names.extend(names.iter());
                return self.pending.push(Place { expr: rest, scope, owner: None });
            }
            DefinitionKind::Import(..) if !is_in_place => return self.resolved.scopes[scope].is_incomplete = true,
            _ => return,
        };
        let variable = self.define(name, scope, if is_in_place { role } else { Role::Broken });
        for setting in options::check(&definition, &self.resolved.ast, self.diagnostics) {
            parts.extend([setting.value].into_iter().chain(setting.end));
        }
        self.pending.extend(parts.into_iter().map(|part| Place::new(part, scope, variable)));
        if let Role::Voice(_, body) = role {
            let signals = self.open_scope(ScopeKind::VoiceSignals, Some(scope));
            self.passed_on.extend(definition.options.iter().map(|option| (signals, option.name.symbol)));
            self.pending.push(Place::new(body, signals, variable));
        }
    }

    fn declare_function(
        &mut self,
        definition: DefinitionId,
        name: Name,
        parameters: &[Parameter],
        body: ExprId,
        scope: ScopeId,
    ) {
        let is_process = self.text(name) == "process" && self.resolved.scopes[scope].kind == ScopeKind::File;
        let inner = self.open_scope(if is_process { ScopeKind::ProcessInputs } else { ScopeKind::Local }, Some(scope));
        let function = self.define(name, scope, Role::Function { definition, parameters: inner });
        for parameter in parameters {
            if let Some(default) = parameter.default {
                // A default sees the parameters before it, so `time = time` means the outer `time`.
                let earlier = self.open_scope(ScopeKind::Local, Some(scope));
                self.resolved.scopes[earlier].names = self.resolved.scopes[inner].names.clone();
                self.pending.push(Place::new(default, earlier, function));
            }
            self.define(parameter.name, inner, Role::Given);
        }
        self.pending.push(Place::new(body, inner, function));
    }

    fn check_place(&mut self, definition: &Definition, scope: ScopeId) -> bool {
        let kind = self.resolved.scopes[scope].kind;
        let (word, rule) = match definition.kind {
            DefinitionKind::Derivative { .. } if kind != ScopeKind::Ode => ("a derivative", "inside `ode { ... }`"),
            _ if kind == ScopeKind::File => return true,
            DefinitionKind::Voice(..) => ("a `voice`", "at the top level of a file"),
            DefinitionKind::Import(..) => ("an `import`", "at the top level of a file"),
            DefinitionKind::Probe(..) if !matches!(kind, ScopeKind::VoiceBody | ScopeKind::ProcessBody) => {
                ("a `probe`", "at the top level, or directly in the body of a voice or of `fn process`")
            }
            _ => return true,
        };
        let diagnostic = Diagnostic::new(Code::Misplaced, definition.span, format!("{word} cannot stand here"));
        self.diagnostics.push(diagnostic.help(format!("it belongs {rule}")));
        false
    }

    fn join_to_states(&mut self, id: DefinitionId, scope: ScopeId) {
        let definition = self.resolved.ast.definitions[id].clone();
        match definition.kind {
            DefinitionKind::Next { state, index, value } => {
                let owner = self.set_update(state, scope, Update::Next { index, value });
                self.pending.extend(index.into_iter().chain([value]).map(|expr| Place { expr, scope, owner }));
            }
            DefinitionKind::Derivative { value, .. } if self.resolved.scopes[scope].kind != ScopeKind::Ode => {
                self.pending.push(Place { expr: value, scope, owner: None });
            }
            DefinitionKind::Ode(ref definitions) => {
                let inner = self.open_scope(ScopeKind::Ode, Some(scope));
                let keyword = Span { end: definition.span.start + 3, ..definition.span };
                let ode = self.add_nameless("ode", keyword, scope, Role::Ode { definition: id, scope: inner });
                self.resolved.variables[ode].extent = definition.span;
                self.declare_all(definitions, inner);
                self.declare_equations(ode, definitions, scope, inner);
                for setting in options::check(&definition, &self.resolved.ast, self.diagnostics) {
                    let sees_helpers = self.text(setting.name) == "section";
                    self.pending.push(Place::new(setting.value, if sees_helpers { inner } else { scope }, ode));
                }
            }
            _ => {}
        }
    }

    fn declare_equations(&mut self, ode: VariableId, definitions: &[DefinitionId], scope: ScopeId, inner: ScopeId) {
        let mut equations = Vec::new();
        let mut is_empty = true;
        for &definition in definitions {
            match self.resolved.ast.definitions[definition].kind {
                DefinitionKind::Derivative { state, value } => {
                    self.pending.push(Place::new(value, inner, ode));
                    match self.set_update(state, scope, Update::Derivative { ode }) {
                        Some(state) => {
                            self.resolved.variables[state].uses.push(ode);
                            self.resolved.variables[ode].uses.push(state);
                            equations.push((state, value));
                        }
                        None => self.excused.push(ode),
                    }
                }
                DefinitionKind::Broken { .. } => self.excused.push(ode),
                _ => continue,
            }
            is_empty = false;
        }
        if is_empty {
            self.excused.push(ode);
            let diagnostic = Diagnostic::new(
                Code::StateUpdate,
                self.resolved.variables[ode].name.span,
                "this `ode` has no derivative",
            );
            self.diagnostics.push(diagnostic.help("give each of its states an equation such as `dx/dt = -x;`"));
        }
        self.resolved.equations.insert(ode, equations);
    }

    /// Gives the state of that name its update, if it is one and has none yet.
    fn set_update(&mut self, state: Name, scope: ScopeId, new: Update) -> Option<VariableId> {
        let found = self.resolved.scopes[scope].names.get(&state.symbol).copied();
        let variable =
            found.map(|variable| &mut self.resolved.variables[variable]).filter(|variable| variable.scope == scope);
        let text = self.resolved.ast.text(state.symbol);
        let fault = |message: String| Diagnostic::new(Code::StateUpdate, state.span, message);
        let diagnostic = match variable {
            Some(Variable { role: Role::State { update: update @ Update::None, .. }, .. }) => {
                *update = new;
                return found;
            }
            Some(Variable { role: Role::Broken, .. }) => return None,
            Some(Variable { role: Role::State { .. }, .. }) => fault(format!("`{text}` is advanced twice"))
                .help("a state has one `next` or one derivative, never two and never both"),
            Some(other) => fault(format!("`{text}` is not a state"))
                .related(other.name.span, "defined here")
                .help(format!("define it as `state {text} = ...;`")),
            None => fault(format!("there is no state `{text}` in this scope"))
                .help(format!("a state stands beside what advances it; add `state {text} = 0;`")),
        };
        self.diagnostics.push(diagnostic);
        if !self.resolved.scopes[scope].names.contains_key(&state.symbol) {
            self.define(state, scope, Role::Broken);
        }
        None
    }
}
