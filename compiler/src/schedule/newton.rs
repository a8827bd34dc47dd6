//! The implicit half of the trapezoid rule: Newton's method, on a Jacobian derived from the equations.

use rustc_hash::FxHashMap;

use super::lower::Lowerer;
use super::ode::System;
use super::substitute::Values;
use crate::constant::Type;
use crate::graph::{Kind, NodeId};
use crate::limits;
use crate::math::{self, Number, choose};

/// Most steps need two or three. A diode that is driven hard needs about fifteen.
const MOST_ITERATIONS: i32 = 32;
/// The error after a correction this small is about its square.
const TOLERANCE: f32 = 1e-5;
const SMALLEST_PIVOT: f32 = 1e-6;

/// `None` is an entry that is known to be 0.
type Entry<'a> = Option<Number<'a>>;

fn size<'a>(values: &[Number<'a>]) -> Number<'a> {
    values[1..].iter().fold(values[0].abs(), |sum, value| sum + value.abs())
}

impl<'a> Lowerer<'a> {
    /// Solves `change = known + half * f(start + change)`. A change keeps digits that its sum with `start` would lose.
    pub fn solve_implicit(
        &mut self,
        system: &mut System<'a>,
        start: &[Number<'a>],
        known: &[Number<'a>],
        half: Number<'a>,
    ) -> Vec<Number<'a>> {
        if start.len().pow(2) > limits::OPERATIONS {
            self.common.overflow.get_or_insert(self.graph.nodes[system.node].origin);
            return start.to_vec();
        }
        let scratch = |values: &[Number<'a>]| values.iter().map(|&value| self.scratch(value)).collect::<Vec<_>>();
        let zeros = vec![self.number(0f32); start.len()];
        let guesses = scratch(&zeros);
        let corrections = scratch(&zeros);
        let best = self.scratch(self.number(f32::INFINITY));
        let is_done = self.scratch(self.number(false));
        let accepted = scratch(&zeros);
        self.repeat(self.number(MOST_ITERATIONS), Some(is_done), |this, _| {
            let guess: Vec<Number> = guesses.iter().map(|&cell| this.get(cell)).collect();
            let mut stage = system.stage(&Vec::from_iter((0..guess.len()).map(|row| start[row] + guess[row])));
            let slopes = this.slopes(system.equations.derivatives, &mut stage, system);
            let residual: Vec<Number> =
                (0..guess.len()).map(|row| guess[row] - known[row] - half * slopes[row]).collect();
            let error = size(&residual);
            let least = this.get(best);
            let matrix = this.newton_matrix(system, &stage, half);
            let newton = this.eliminate(system.node, matrix, residual);

            // A correction that overshoots, as it does on an exponential, is taken back and halved.
            let is_better = error.less(least) | least.equals(f32::INFINITY);
            this.set(best, is_better.select(error, least));
            let mut moves = Vec::new();
            let mut ends = Vec::new();
            for row in 0..guess.len() {
                let base = is_better.select(guess[row], this.get(accepted[row]));
                let correction = is_better.select(newton[row], this.get(corrections[row]) * 0.5f32);
                this.set(accepted[row], base);
                this.set(corrections[row], correction);
                this.set(guesses[row], base - correction);
                moves.push(correction);
                ends.push(start[row] + (base - correction));
            }
            this.set(is_done, ((size(&ends) + size(start)) * TOLERANCE).at_least(size(&moves)));
        });
        guesses.into_iter().map(|cell| self.get(cell)).collect()
    }

    /// `1 - half * J`, by rows.
    fn newton_matrix(&mut self, system: &mut System<'a>, stage: &Values<'a>, half: Number<'a>) -> Vec<Vec<Entry<'a>>> {
        let states = system.equations.states;
        let derivatives = system.equations.derivatives;
        let mut matrix = vec![vec![None; states.len()]; states.len()];
        for (column, &state) in states.iter().enumerate() {
            let mut slopes = FxHashMap::from_iter([(state, Some(self.number(1f32)))]);
            for (row, &derivative) in derivatives.iter().enumerate() {
                let term = self.partial(derivative, &mut slopes, stage).map(|slope| slope * -half);
                matrix[row][column] =
                    if row == column { Some(term.map_or(self.number(1f32), |term| 1.0 + term)) } else { term };
            }
        }
        matrix
    }

    /// The derivative of a node by the one state that `slopes` was started with.
    fn partial(&mut self, id: NodeId, slopes: &mut FxHashMap<NodeId, Entry<'a>>, stage: &Values<'a>) -> Entry<'a> {
        if let Some(&known) = slopes.get(&id) {
            return known;
        }
        let node = &self.graph.nodes[id];
        let &result = stage
            .get(&id)
            .filter(|_| node.kind.is_pure() && self.analysis.types[id] == Type::Float && !self.is_overflowing(id))?;
        let operands = self.value_operands(id);
        let inner: Vec<Entry> =
            operands.iter().map(|&operand| limits::with_stack(|| self.partial(operand, slopes, stage))).collect();
        let slope = inner.iter().any(Option::is_some).then(|| {
            let values: Vec<Number> = operands
                .iter()
                .map(|&operand| stage.get(&operand).copied().unwrap_or_else(|| self.value(operand)))
                .collect();
            match node.kind {
                Kind::Apply(operator) => math::derivative(operator, &values, &inner, result),
                Kind::Choose => Some(choose(
                    values[0],
                    &inner[1..].iter().map(|slope| slope.unwrap_or(result.with(0f32))).collect::<Vec<_>>(),
                    0,
                )),
                _ => inner[0],
            }
        });
        *slopes.entry(id).or_insert(slope.flatten())
    }

    /// Gaussian elimination in a fixed order. Newton's next pass mends what the lack of pivoting loses.
    fn eliminate(
        &mut self,
        ode: NodeId,
        mut matrix: Vec<Vec<Entry<'a>>>,
        mut right: Vec<Number<'a>>,
    ) -> Vec<Number<'a>> {
        let mut inverses = Vec::new();
        for column in 0..right.len() {
            let (above, below) = matrix.split_at_mut(column + 1);
            let pivot = above[column][column].unwrap_or(self.number(0f32));
            let inverse = 1.0 / pivot.abs().less(SMALLEST_PIVOT).select(SMALLEST_PIVOT, pivot);
            inverses.push(inverse);
            for (row, entries) in (column + 1..).zip(below) {
                let Some(factor) = entries[column].filter(|_| !self.is_overflowing(ode)).map(|entry| entry * inverse)
                else {
                    continue;
                };
                for (entry, source) in entries.iter_mut().zip(&above[column]).skip(column + 1) {
                    if let Some(change) = source.map(|source| factor * source) {
                        *entry = Some(entry.map_or_else(|| -change, |entry| entry - change));
                    }
                }
                right[row] = right[row] - factor * right[column];
            }
        }
        for row in (0..right.len()).rev() {
            let solved = (row + 1..right.len()).filter_map(|column| Some(matrix[row][column]? * right[column]));
            right[row] = solved.fold(right[row], |rest, term| rest - term) * inverses[row];
        }
        right
    }
}
