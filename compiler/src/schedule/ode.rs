//! Expands an `ode` into a loop of solver steps.

use rustc_hash::FxHashMap;

use super::lower::Lowerer;
use crate::graph::{Equations, Kind, Method, NodeId};
use crate::ir::{self, Cause, Cell, Op, Part, Role};
use crate::limits;
use crate::math::Number;

/// Keeps a step that is too long only by rounding from being cut in two.
const STEP_SLACK: f32 = 0.999_999;
/// The cycles for which a model may go unmeasured. A slow one can take many times its assumed period to cross twice.
const PATIENCE_CYCLES: f32 = 48.0;

/// One `ode`, while it is being expanded.
pub(super) struct System<'a> {
    pub node: NodeId,
    pub equations: Equations<'a>,
    /// Whether each node that has been looked at is arithmetic on the states.
    follows_states: FxHashMap<NodeId, bool>,
}

/// The values of the nodes that follow the states, at one stage of a step.
pub(super) type Stage<'a> = FxHashMap<NodeId, Number<'a>>;

impl<'a> System<'a> {
    pub fn stage(&self, states: &[Number<'a>]) -> Stage<'a> {
        self.equations.states.iter().copied().zip(states.iter().copied()).collect()
    }
}

/// The cells that measure a model's period.
struct Tracker {
    /// Not above 0 until there have been two crossings.
    period: Cell,
    since_crossing: Cell,
    section: Cell,
}

/// `start + slope * length`, item by item.
fn advance<'a>(start: &[Number<'a>], slopes: &[Number<'a>], length: Number<'a>) -> Vec<Number<'a>> {
    start.iter().zip(slopes).map(|(&start, &slope)| start + slope * length).collect()
}

fn add<'a>(first: &[Number<'a>], second: &[Number<'a>]) -> Vec<Number<'a>> {
    first.iter().zip(second).map(|(&first, &second)| first + second).collect()
}

impl<'a> Lowerer<'a> {
    pub fn integrate(&mut self, id: NodeId) {
        let node = &self.graph.nodes[id];
        let (Kind::Ode(solver), equations) = (node.kind, Equations::of(&node.operands)) else { return };
        let states: Vec<Number> = equations.states.iter().map(|&state| self.value(state)).collect();
        if self.is_overflowing(id) {
            return;
        }
        let cells: Vec<Cell> = equations.states.iter().map(|state| self.states[state]).collect();
        for (&cell, state) in cells.iter().zip(states) {
            self.set(cell, state);
        }

        let rate = self.common.sample_rate * self.graph.clocks[node.clock].speed;
        let mut span = self.value(equations.pace).float() / rate as f32;
        let tracker = solver.follows_pitch.then(|| self.tracker(id, &equations));
        if let Some(tracker) = &tracker {
            let measured = self.get(tracker.period);
            self.only_if(!measured.greater(0f32), |this, _| this.wait_for_crossings(id, &equations, span));
            span = span * measured.greater(0f32).select(measured, self.value(equations.period).float());
        }
        let (count, steps) = match self.value(equations.step) {
            count if solver.has_fixed_substeps => (count, count.float()),
            step => {
                let wanted = (span.abs() * (STEP_SLACK / step.float().abs())).unary(Op::Ceiling);
                self.alarm(id, Cause::StepCap, wanted.greater(limits::ODE_STEPS as f32));
                let steps = wanted.clamp(1f32, limits::ODE_STEPS as f32);
                (steps.unary(Op::ToInt), steps)
            }
        };
        let length = span / steps;

        let follows_states = equations.states.iter().map(|&state| (state, true)).collect();
        let mut system = System { node: id, equations, follows_states };
        self.repeat(count, None, |this, _| {
            let start: Vec<Number> = cells.iter().map(|&cell| this.get(cell)).collect();
            let end = this.step(solver.method, &mut system, &start, length);
            for (&cell, &value) in cells.iter().zip(&end) {
                this.set(cell, value);
            }
            if let Some(tracker) = &tracker {
                let section = this.at_stage(system.equations.section, &mut system.stage(&end), &mut system).float();
                this.track(tracker, section, length.abs());
            }
        });
        self.builder.borrow_mut().kernel.solvers.push(ir::Solver {
            method: solver.method,
            states: cells,
            origin: node.origin,
        });
    }

    fn step(
        &mut self,
        method: Method,
        system: &mut System<'a>,
        start: &[Number<'a>],
        length: Number<'a>,
    ) -> Vec<Number<'a>> {
        let all = system.equations.derivatives;
        let half = length * 0.5f32;
        let mut slopes = |this: &mut Self, states: &[Number<'a>], derivatives: &[NodeId]| {
            this.slopes(derivatives, &mut system.stage(states), system)
        };
        match method {
            Method::Euler => advance(start, &slopes(self, start, all), length),
            Method::Heun => {
                let first = slopes(self, start, all);
                let second = slopes(self, &advance(start, &first, length), all);
                advance(start, &add(&first, &second), half)
            }
            Method::Rk4 => {
                let first = slopes(self, start, all);
                let second = slopes(self, &advance(start, &first, half), all);
                let third = slopes(self, &advance(start, &second, half), all);
                let fourth = slopes(self, &advance(start, &third, length), all);
                // The last slope comes in last, since the next step waits for it.
                let most = advance(&advance(start, &first, length / 6f32), &add(&second, &third), length / 3f32);
                advance(&most, &fourth, length / 6f32)
            }
            Method::Symplectic => {
                let mut states = start.to_vec();
                let mut first = 0;
                for &width in &self.graph.equation_widths[&system.node] {
                    let slopes = self.slopes(&all[first..first + width], &mut system.stage(&states), system);
                    let moved = advance(&states[first..], &slopes, length);
                    states[first..first + width].copy_from_slice(&moved);
                    first += width;
                }
                states
            }
            Method::Trapezoid => {
                let known = advance(start, &slopes(self, start, all), half);
                self.solve_implicit(system, start, &known, half)
            }
        }
    }

    pub fn slopes(
        &mut self,
        derivatives: &[NodeId],
        stage: &mut Stage<'a>,
        system: &mut System<'a>,
    ) -> Vec<Number<'a>> {
        derivatives.iter().map(|&derivative| self.at_stage(derivative, stage, system).float()).collect()
    }

    pub fn follows_states(&self, id: NodeId, system: &mut System<'a>) -> bool {
        if let Some(&known) = system.follows_states.get(&id) {
            return known;
        }
        let mut any_operand = || self.value_operands(id).iter().any(|&operand| self.follows_states(operand, system));
        let follows = self.graph.nodes[id].kind.is_pure() && limits::with_stack(&mut any_operand);
        *system.follows_states.entry(id).or_insert(follows)
    }

    /// Arithmetic on the states is done again for each stage. Everything else is held for the sample.
    pub fn at_stage(&mut self, id: NodeId, stage: &mut Stage<'a>, system: &mut System<'a>) -> Number<'a> {
        if let Some(&value) = stage.get(&id) {
            return value;
        }
        if !self.follows_states(id, system) || self.is_overflowing(system.node) {
            return self.value(id);
        }
        let operands =
            self.value_operands(id).iter().map(|&operand| limits::with_stack(|| self.at_stage(operand, stage, system)));
        let operands: Vec<Number> = operands.collect();
        *stage.entry(id).or_insert(self.combine(id, &operands))
    }

    fn tracker(&mut self, id: NodeId, equations: &Equations) -> Tracker {
        // Starting far below 0 makes the time up to the first crossing count as no period.
        let [period, since_crossing, section] = [(Part::Extra(0), 0.0), (Part::Extra(1), -1e30), (Part::Main, 0f32)]
            .map(|(part, initial)| self.named_cell(id, part, initial, Role::Memory));
        let first = self.value(equations.section).float();
        let before = self.is_first(id).select(first, self.get(section));
        self.set(section, before);
        Tracker { period, since_crossing, section }
    }

    /// Counts the cycles that pass unmeasured. A model at rest makes no sound, so that time does not count.
    fn wait_for_crossings(&mut self, id: NodeId, equations: &Equations, cycles: Number<'a>) {
        let cell = self.cell(0f32, Role::Derived);
        let is_at_rest = self.value(equations.states[0]).equals(0f32);
        let waited = self.get(cell) + is_at_rest.select(0f32, cycles.abs());
        self.set(cell, waited);
        self.alarm(id, Cause::NoCrossing, waited.greater(PATIENCE_CYCLES));
    }

    fn track(&mut self, tracker: &Tracker, section: Number<'a>, length: Number<'a>) {
        let before = self.get(tracker.section);
        let elapsed = self.get(tracker.since_crossing) + length;
        self.set(tracker.section, section);
        self.set(tracker.since_crossing, elapsed);
        self.only_if(before.less(0f32) & section.at_least(0f32), |this, _| {
            let past_crossing = length * (section / (section - before));
            this.set(tracker.period, elapsed - past_crossing);
            this.set(tracker.since_crossing, past_crossing);
        });
    }
}
