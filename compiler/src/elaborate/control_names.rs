//! Gives each written call its own `param`s, and names them.
//!
//! Songs store the names. So a name comes from the text alone, and not from the order in which things are expanded.

use std::collections::BTreeMap;

use rustc_hash::{FxHashMap, FxHashSet};

use super::Elaborator;
use super::value::Site;
use crate::diagnostic::Code;
use crate::graph::interface::Control;
use crate::limits;
use crate::resolve::{Role, ScopeKind, Update, VariableId};
use crate::source::Span;

/// A `param`, and the calls that lead to it from the top level, each with its function.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Instance {
    param: VariableId,
    calls: Vec<(Span, VariableId)>,
}

/// The index of each one's control.
#[derive(Default)]
pub struct Params(FxHashMap<Instance, usize>);

/// What a control could be called.
struct Naming {
    control: usize,
    /// The top-level definition that holds it, and the places of the calls and of the `param`.
    order: (u32, Vec<Span>),
    /// With the holder alone in front, unless that is `process`.
    short: Option<String>,
    /// The holder and the functions, each with its `.`.
    long_prefix: String,
    name: String,
    is_top_level: bool,
}

impl Elaborator<'_> {
    /// The index of the control. All the notes and items that one written call makes share it.
    pub(super) fn add_control(&mut self, param: VariableId, control: Control, site: Site) -> usize {
        let mut calls = Vec::new();
        let mut origin = site.origin;
        while let Some(id) = origin.call.expand() {
            let call = &self.graph.origins.calls[id];
            if let Some(callee) = self.heap.callees[id].expand().filter(|_| call.is_written) {
                calls.push((call.origin.span, callee));
            }
            origin = call.origin;
        }
        calls.reverse();
        self.spend(calls.len() as u64, site);

        let is_local = !self.is_top_level(param);
        let index = *self.pending.params.0.entry(Instance { param, calls }).or_insert(self.graph.controls.len());
        match self.graph.controls.get(index) {
            Some(first) if *first == control => {}
            Some(_) => {
                let message = "the items of a list share this control, so it keeps the settings of the first";
                let help = "for a control each, write the call once for each item";
                self.report(self.diagnostic(Code::Doubtful, site.origin, message).help(help));
            }
            None => self.graph.controls.push(control),
        }
        if is_local && self.pending.params.0.len() > limits::CONTROLS {
            let message = format!("the calls of this patch make more than {} controls", limits::CONTROLS);
            self.stop(site, message, "move the `param` to the top level, where all calls share it");
        }
        index
    }

    fn is_top_level(&self, variable: VariableId) -> bool {
        self.resolved.scopes[self.resolved.variables[variable].scope].kind == ScopeKind::File
    }

    /// The top-level definition in whose text an instance begins. Of the copies of a module, it is the param's own.
    fn holder(&self, Instance { param, calls }: &Instance) -> VariableId {
        let resolved = self.resolved;
        let place = calls.first().map_or(resolved.variables[*param].name.span, |call| call.0);
        let file = resolved.enclosing(resolved.variables[*param].scope).last();
        let own_prefix = file.map_or("", |file| &resolved.scopes[file].prefix);
        let holds = |&variable: &VariableId| {
            let update = match resolved.variables[variable].role {
                Role::State { update: Update::Next { index, value }, .. } => {
                    Some(resolved.ast.span(index.unwrap_or(value)).to(resolved.ast.span(value)))
                }
                _ => None,
            };
            let mut spans = [resolved.variables[variable].extent].into_iter().chain(update);
            spans.any(|span| span.file == place.file && span.range().contains(&place.range().start))
        };
        let files = self.heap.file_environments.keys().map(|&scope| &resolved.scopes[scope]);
        let holders = files
            .filter(|file| own_prefix.starts_with(&file.prefix))
            .filter_map(|file| Some((file.prefix.len(), file.variables.iter().copied().find(holds)?)));
        holders.max_by_key(|&(length, _)| length).map_or(*param, |(_, holder)| holder)
    }

    fn naming(&self, instance: &Instance, control: usize) -> Naming {
        let resolved = self.resolved;
        let is_top_level = self.is_top_level(instance.param);
        let holder = if is_top_level { instance.param } else { self.holder(instance) };
        let module = &resolved.scopes[resolved.variables[holder].scope].prefix;
        let is_nameless = is_top_level || resolved.name(holder) == "process";
        let front = if is_nameless { module.clone() } else { format!("{}.", resolved.full_name(holder)) };

        let mut long_prefix = front.clone();
        for &(_, function) in &instance.calls {
            if !self.sources.in_library(resolved.variables[function].name.span) {
                let name = resolved.full_name(function);
                long_prefix += name.strip_prefix(module).unwrap_or(&name);
                long_prefix += ".";
            }
        }
        let name = resolved.name(instance.param).to_owned();
        let places = instance.calls.iter().map(|call| call.0).chain([resolved.variables[instance.param].name.span]);
        Naming {
            control,
            order: (holder.as_u32(), places.collect()),
            short: (!is_nameless).then(|| front + &name),
            long_prefix,
            name,
            is_top_level,
        }
    }

    pub(super) fn name_controls(&mut self) {
        let mut namings: Vec<Naming> =
            self.pending.params.0.iter().map(|(own, &index)| self.naming(own, index)).collect();
        namings.sort_by(|first, second| first.order.cmp(&second.order));
        let mut rivals = BTreeMap::<&str, usize>::new();
        for short in namings.iter().filter_map(|naming| naming.short.as_deref()) {
            *rivals.entry(short).or_default() += 1;
        }

        // The top level has the first choice.
        let mut ranked: Vec<(usize, &Naming)> = namings.iter().enumerate().collect();
        ranked.sort_by_key(|(_, naming)| !naming.is_top_level);
        let mut taken = FxHashSet::default();
        for (rank, Naming { control, short, long_prefix, name, .. }) in ranked {
            let short = short.iter().filter(|short| rivals[short.as_str()] == 1).cloned();
            let front = if long_prefix.is_empty() { "process." } else { long_prefix };
            let long = [long_prefix, front].map(|front| format!("{front}{name}"));
            let counted = (2..).map(|count| format!("{front}{count}.{name}"));
            let chosen = short.chain(long).chain(counted).find(|name| !taken.contains(name)).unwrap_or_default();
            taken.insert(chosen.clone());

            let control = &mut self.graph.controls[*control];
            let group = chosen.rsplit_once('.').map(|(group, _)| group.to_owned());
            control.display.group = control.display.group.take().or(group).filter(|group| !group.is_empty());
            control.display.rank = rank;
            control.name = Some(chosen);
        }
    }
}
