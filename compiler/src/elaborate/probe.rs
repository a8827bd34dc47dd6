//! Probes.

use super::Elaborator;
use super::apply::Argument;
use super::value::{BlockKind, Frame, Signal, Site, Value};
use crate::diagnostic::Code;
use crate::graph::interface::Probe;
use crate::graph::{Graph, NodeId};
use crate::parse::ast::ExprId;
use crate::resolve::{Role, ScopeId, VariableId};

impl Elaborator<'_> {
    /// At the top level a probe may be a block, which shows the outputs of all its uses.
    pub(super) fn probe(&mut self, variable: VariableId, expr: ExprId, frame: Frame, site: Site) -> Value {
        let value = self.evaluate(expr, frame);
        // A list stays lazy, since a cycle may pass through it.
        match value {
            Value::Block(_) if frame.clock == Graph::TOP => {
                self.block(BlockKind::Probe(variable, value.clone()), self.inputs(&value), site)
            }
            _ => value,
        }
    }

    pub(super) fn run_probe(
        &mut self,
        variable: VariableId,
        block: &Value,
        mut inputs: &[Signal],
        site: Site,
    ) -> Value {
        let result = self.instantiate(block, &mut inputs, site);
        if site.clock != Graph::TOP {
            let diagnostic = self.diagnostic(
                Code::Misplaced,
                site.origin,
                "this probe is wired in inside a voice, a `when` or an `oversample`",
            );
            self.report(diagnostic.help("wire it in outside them, or define a probe in the voice's own body"));
        } else if !self.mode.is_on_trial && !self.mode.is_checking_unused {
            let channels = self.channels(&result, site);
            self.pending.wired_probes.entry(variable).or_default().extend(channels);
        }
        result
    }

    /// The probes of a scope, with their signals.
    pub(super) fn probes(&mut self, scope: ScopeId, frame: Frame) -> Vec<(Probe, Vec<NodeId>)> {
        let resolved = self.resolved;
        let probe = |variable: VariableId| {
            let Role::Probe(definition, expr) = resolved.variables[variable].role else { return None };
            let site = frame.site(resolved.ast.span(expr));
            let channels = match self.variable(variable, frame, site) {
                Value::Block(_) if frame.clock == Graph::TOP => {
                    self.pending.wired_probes.remove(&variable).unwrap_or_default()
                }
                value => {
                    let value = self.demand_closed(&Argument::new(value, site.origin), "this probe", site);
                    self.channels(&value, site)
                }
            };
            let name = resolved.name(variable);
            if channels.is_empty() && resolved.process.is_some() && !self.diagnostics.has_errors() {
                let diagnostic =
                    self.diagnostic(Code::Unused, site.origin, format!("the probe `{name}` has no signal to show"));
                self.report(
                    diagnostic.help(format!(
                        "a probe with open inputs shows what is wired through it, as in `x : {name} : y`"
                    )),
                );
            }
            let probe = Probe {
                name: name.into(),
                width: channels.len(),
                led: self.option_word(definition, "led").map(Into::into),
                meter: None,
            };
            (!channels.is_empty()
                && self.check_channels(channels.len(), "signals", "watch a few of them, as in `[xs[0], xs[1]]`", site))
            .then(|| (probe, self.nodes_of(&channels, site).into_vec()))
        };
        resolved.watched(scope).filter_map(probe).collect()
    }
}
