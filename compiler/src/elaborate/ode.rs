//! `ode` blocks and their options.

use super::Elaborator;
use super::apply::Argument;
use super::value::{Frame, Signal, Site, Value};
use crate::constant::Unit;
use crate::diagnostic::Code;
use crate::graph::{Kind, Method, NodeId, Solver};
use crate::limits;
use crate::parse::ast::DefinitionId;
use crate::resolve::{ScopeId, VariableId};

impl Elaborator<'_> {
    pub(super) fn ode(
        &mut self,
        variable: VariableId,
        definition: DefinitionId,
        scope: ScopeId,
        frame: Frame,
    ) -> Value {
        let site = frame.site(self.resolved.variables[variable].name.span);
        let inner = self.enter(scope, Some(frame.environment), frame);
        let mut equations: Vec<(NodeId, NodeId)> = Vec::new();
        let mut widths = Vec::new();
        for &(state, derivative) in &self.resolved.equations[&variable] {
            let state = self.variable(state, frame, site);
            let updates = self.updates(&state, derivative, "a derivative", inner);
            widths.push(updates.len());
            equations.extend(updates);
        }
        let [speed, pitch, step, substeps, period] =
            ["speed", "pitch", "step", "substeps", "period"].map(|name| self.option(definition, name, frame));
        let section = self.option(definition, "section", inner);
        self.check_combination(
            pitch.as_ref().and(speed.as_ref()),
            "`speed` and `pitch` cannot both be set",
            "`pitch` sets the speed itself",
        );
        self.check_combination(
            substeps.as_ref().and(step.as_ref()),
            "`step` and `substeps` cannot both be set",
            "`substeps` fixes the number of steps, and so their length",
        );
        if pitch.is_none() {
            for option in [&section, &period] {
                self.check_combination(
                    option.as_ref(),
                    "this option has a meaning only with `pitch`",
                    "add `pitch = freq`, or remove it",
                );
            }
        }
        let Some(&(first_state, _)) = equations.first() else { return self.unknown(site) };
        let method = match self.option_word(definition, "method") {
            Some("euler") => Method::Euler,
            Some("heun") => Method::Heun,
            Some("symplectic") => Method::Symplectic,
            Some("trapezoid") => Method::Trapezoid,
            _ => Method::Rk4,
        };
        let solver = Solver { method, follows_pitch: pitch.is_some(), has_fixed_substeps: substeps.is_some() };
        let pace = match (pitch, speed) {
            (Some(pitch), _) => {
                let signal = self.demand_signal(&pitch, "`pitch`", site);
                self.demand_unit(signal, Unit::Hertz, "`pitch`", pitch.origin)
            }
            (None, speed) => speed.map_or(1f32.into(), |speed| self.demand_signal(&speed, "`speed`", site)),
        };
        let step = match substeps {
            Some(substeps) => {
                self.demand_within(&substeps, "`substeps`", (1, limits::ODE_STEPS), site).unwrap_or(1).into()
            }
            None => step.map_or(0.05f32.into(), |step| self.positive(&step, "`step`", site)),
        };
        let section = section.map_or(first_state.into(), |section| self.demand_signal(&section, "`section`", site));
        let period = period.map_or(std::f32::consts::TAU.into(), |period| self.positive(&period, "`period`", site));
        let mut operands = self.nodes_of(&[pace, step, section, period], site);
        operands.extend(
            equations.iter().map(|&(state, _)| state).chain(equations.iter().map(|&(_, derivative)| derivative)),
        );
        let ode = self.graph.unique_node(Kind::Ode(solver), &operands, site);
        self.graph.equation_widths.insert(ode, widths);
        for (state, _) in equations {
            self.graph.nodes[state].operands.push(ode);
        }
        Signal::from(ode).into()
    }

    fn check_combination(&mut self, offender: Option<&Argument>, message: &str, help: &str) {
        if let Some(offender) = offender {
            self.report(self.diagnostic(Code::Option, offender.origin, message).help(help));
        }
    }

    fn positive(&mut self, argument: &Argument, what: &str, site: Site) -> Signal {
        let signal = self.demand_signal(argument, what, site);
        if let Some(constant) = signal.constant().filter(|constant| constant.to_f32().max(0.0) == 0.0) {
            self.report(self.diagnostic(
                Code::OutOfRange,
                argument.origin,
                format!("{what} must be above 0, but this is {constant}"),
            ));
        }
        signal
    }
}
