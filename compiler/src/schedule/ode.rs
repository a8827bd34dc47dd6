//! Expands an `ode` into a loop of solver steps.

use super::lower::Lowerer;
use super::substitute::{Values, Variables};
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
    states: Variables,
}

impl<'a> System<'a> {
    pub fn stage(&self, states: &[Number<'a>]) -> Values<'a> {
        self.equations.states.iter().copied().zip(states.iter().copied()).collect()
    }
}

/// A state between two steps. A float drops a change that is under a 30-millionth of it, so a slow model would stand
/// still. What rounding has dropped is therefore added to the next step (Kahan's summation).
#[derive(Clone, Copy)]
struct Total<'a> {
    value: Number<'a>,
    /// `None` for a state that is known to be quick.
    lost: Option<Number<'a>>,
}

impl<'a> Total<'a> {
    /// The value waits for only one addition after the last change.
    fn moved(self, changes: &[Number<'a>]) -> Self {
        let (&last, earlier) = changes.split_last().expect("a step changes something");
        let most = earlier.iter().fold(self.lost.unwrap_or(self.value), |sum, &change| sum + change);
        if self.lost.is_none() {
            return Self { value: most + last, lost: None };
        }
        let value = (self.value + most) + last;
        Self { value, lost: Some((most + last) - (value - self.value)) }
    }
}

/// The memory of a [`Total`].
#[derive(Clone, Copy)]
struct TotalCells {
    value: Cell,
    lost: Option<Cell>,
}

/// The cells that measure a model's period.
struct Tracker {
    /// Not above 0 until there have been two crossings.
    period: Cell,
    since_crossing: TotalCells,
    section: Cell,
}

/// `start + slope * length`, item by item.
fn advance<'a>(start: &[Number<'a>], slopes: &[Number<'a>], length: Number<'a>) -> Vec<Number<'a>> {
    start.iter().zip(slopes).map(|(&start, &slope)| start + slope * length).collect()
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

        let with_loss = |(&state, &cell): (&NodeId, &Cell)| self.total_cells(state, Part::Extra(0), cell);
        let totals: Vec<TotalCells> = equations.states.iter().zip(&cells).map(with_loss).collect();
        let mut system = System { node: id, states: Variables::new(id, equations.states), equations };
        self.repeat(count, None, |this, _| {
            let start: Vec<Total> = totals.iter().map(|&cells| this.get_total(cells)).collect();
            let moved = this.step(solver.method, &mut system, &start, length);
            for (&cells, &total) in totals.iter().zip(&moved) {
                this.set_total(cells, total);
            }
            if let Some(tracker) = &tracker {
                let mut end = system.stage(&Vec::from_iter(moved.iter().map(|moved| moved.value)));
                let section = this.substituted(system.equations.section, &mut end, &mut system.states).float();
                this.track(tracker, section, length.abs());
            }
        });
        self.builder.borrow_mut().kernel.solvers.push(ir::Solver {
            method: solver.method,
            states: cells,
            origin: node.origin,
        });
    }

    fn total_cells(&self, id: NodeId, part: Part, value: Cell) -> TotalCells {
        let may_stall = !self.analysis.oscillators.contains(&id);
        TotalCells { value, lost: may_stall.then(|| self.named_cell(id, part, 0f32, Role::Memory)) }
    }

    fn get_total(&self, cells: TotalCells) -> Total<'a> {
        Total { value: self.get(cells.value), lost: cells.lost.map(|cell| self.get(cell)) }
    }

    fn set_total(&self, cells: TotalCells, total: Total<'a>) {
        self.set(cells.value, total.value);
        if let Some(cell) = cells.lost {
            self.set(cell, total.lost.unwrap_or(self.number(0f32)));
        }
    }

    fn step(
        &mut self,
        method: Method,
        system: &mut System<'a>,
        totals: &[Total<'a>],
        length: Number<'a>,
    ) -> Vec<Total<'a>> {
        let start: &[Number] = &Vec::from_iter(totals.iter().map(|total| total.value));
        let rows = 0..start.len();
        let all = system.equations.derivatives;
        let half = length * 0.5f32;
        let mut slopes = |this: &mut Self, states: &[Number<'a>]| this.slopes(all, &mut system.stage(states), system);
        match method {
            Method::Euler => {
                let first = slopes(self, start);
                rows.map(|row| totals[row].moved(&[first[row] * length])).collect()
            }
            Method::Heun => {
                let first = slopes(self, start);
                let second = slopes(self, &advance(start, &first, length));
                rows.map(|row| totals[row].moved(&[(first[row] + second[row]) * half])).collect()
            }
            Method::Rk4 => {
                let first = slopes(self, start);
                let second = slopes(self, &advance(start, &first, half));
                let third = slopes(self, &advance(start, &second, half));
                let fourth = slopes(self, &advance(start, &third, length));
                let (sixth, two_sixths) = (length / 6f32, length / 3f32);
                // The last slope comes in last, since the next step waits for it.
                let changes =
                    |row: usize| [first[row] * sixth, (second[row] + third[row]) * two_sixths, fourth[row] * sixth];
                rows.map(|row| totals[row].moved(&changes(row))).collect()
            }
            Method::Symplectic => self.symplectic_step(system, totals, length),
            Method::Trapezoid => {
                let first = slopes(self, start);
                let lost = |row: usize| totals[row].lost.unwrap_or(half.with(0f32));
                let known: Vec<Number> = rows.map(|row| lost(row) + first[row] * half).collect();
                let moved = |(&start, change): (&Number<'a>, Number<'a>)| {
                    let value = start + change;
                    Total { value, lost: Some(change - (value - start)) }
                };
                start.iter().zip(self.solve_implicit(system, start, &known, half)).map(moved).collect()
            }
        }
    }

    fn symplectic_step(&mut self, system: &mut System<'a>, totals: &[Total<'a>], length: Number<'a>) -> Vec<Total<'a>> {
        let mut totals = totals.to_vec();
        let mut first = 0;
        for &width in &self.graph.equation_widths[&system.node] {
            let mut stage = system.stage(&Vec::from_iter(totals.iter().map(|total| total.value)));
            let slopes = self.slopes(&system.equations.derivatives[first..first + width], &mut stage, system);
            for (total, slope) in totals[first..].iter_mut().zip(slopes) {
                *total = total.moved(&[slope * length]);
            }
            first += width;
        }
        totals
    }

    pub fn slopes(
        &mut self,
        derivatives: &[NodeId],
        stage: &mut Values<'a>,
        system: &mut System<'a>,
    ) -> Vec<Number<'a>> {
        derivatives.iter().map(|&derivative| self.substituted(derivative, stage, &mut system.states).float()).collect()
    }

    fn tracker(&mut self, id: NodeId, equations: &Equations) -> Tracker {
        // Starting far below 0 makes the time up to the first crossing count as no period.
        let [period, since_crossing, section] = [(Part::Extra(0), 0.0), (Part::Extra(1), -1e30), (Part::Main, 0f32)]
            .map(|(part, initial)| self.named_cell(id, part, initial, Role::Memory));
        let first = self.value(equations.section).float();
        let before = self.is_first(id).select(first, self.get(section));
        self.set(section, before);
        Tracker { period, since_crossing: self.total_cells(id, Part::Extra(2), since_crossing), section }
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
        let elapsed = self.get_total(tracker.since_crossing).moved(&[length]);
        self.set(tracker.section, section);
        self.set_total(tracker.since_crossing, elapsed);
        self.only_if(before.less(0f32) & section.at_least(0f32), |this, _| {
            let past_crossing = length * (section / (section - before));
            this.set(tracker.period, elapsed.value - past_crossing);
            this.set_total(tracker.since_crossing, Total { value: past_crossing, lost: None });
        });
    }
}
