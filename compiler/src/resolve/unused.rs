//! Finds the definitions that nothing needs.

use cranelift_entity::SecondaryMap;

use super::{Resolved, Resolver, Role, ScopeId, ScopeKind, Variable, VariableId};
use crate::diagnostic::{Code, Diagnostic};

impl Resolved {
    /// The probes of a scope.
    pub fn watched(&self, scope: ScopeId) -> impl Iterator<Item = VariableId> {
        let variables = self.scopes[scope].variables.iter().copied();
        variables.filter(|&variable| matches!(self.variables[variable].role, Role::Probe(..)))
    }

    /// Marks all that `start` needs in scopes at least this deep.
    fn mark(&self, start: &[VariableId], depth: u32, used: &mut SecondaryMap<VariableId, bool>) {
        let mut pending = start.to_vec();
        while let Some(id) = pending.pop() {
            let variable = &self.variables[id];
            if self.scopes[variable.scope].depth >= depth && !std::mem::replace(&mut used[id], true) {
                pending.extend(&variable.uses);
            }
        }
    }
}

impl Resolver<'_> {
    pub(super) fn find_unused(&mut self) {
        let resolved = &mut self.resolved;
        let Some(root) = resolved.root else { return };
        let mut used = SecondaryMap::new();
        let roots: Vec<VariableId> = resolved.process.into_iter().chain(resolved.watched(root)).collect();
        resolved.mark(&roots, 0, &mut used);
        resolved.mark(&self.excused, 0, &mut used);
        // A definition comes before the ones inside it. What it uses there is not reported on top of it.
        for id in resolved.variables.keys() {
            let variable = &resolved.variables[id];
            if used[id] || matches!(variable.role, Role::Given | Role::Broken) {
                continue;
            }
            resolved.mark(&variable.uses, resolved.scopes[variable.scope].depth + 1, &mut used);
            let is_in_root = resolved.enclosing(variable.scope).last() == Some(root);
            let is_offered = resolved.scopes[variable.scope].kind == ScopeKind::File && resolved.process.is_none();
            let is_nameless = matches!(variable.role, Role::Items { .. } | Role::Ode { .. });
            let name = resolved.name(id);
            if is_in_root && !is_offered && !is_nameless && !name.starts_with('_') {
                let help = match variable.role {
                    Role::Voice(..) => format!("a voice sounds only through `process`, as in `process = {name};`"),
                    Role::Module(_) | Role::Faust(_) => {
                        format!("use its definitions as `{name}.name`, or remove the import")
                    }
                    _ if name == "tempo" => {
                        "a patch cannot set the song's tempo, which comes from `--tempo` or the host; \
                        `beats(1, tempo)` takes your own"
                            .into()
                    }
                    _ => format!("remove it, or name it `_{name}` to keep it"),
                };
                self.diagnostics.push(
                    Diagnostic::new(Code::Unused, variable.name.span, format!("`{name}` is never used")).help(help),
                );
            }
            resolved.variables[id].is_unused = is_in_root && !is_nameless;
        }
        // Text that did not parse may not have needed them after all, and they should still be checked.
        for &id in &self.excused {
            let Variable { scope, role, .. } = resolved.variables[id];
            let is_in_root = resolved.enclosing(scope).last() == Some(root);
            resolved.variables[id].is_unused = is_in_root && !matches!(role, Role::Ode { .. } | Role::Given);
        }
    }
}
