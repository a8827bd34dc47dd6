//! `oversample`: a counted loop between two linear-phase filters, each with a delay of 16 samples.

use std::f64::consts::PI;

use super::clock::ClockState;
use super::lower::Lowerer;
use crate::constant::Type;
use crate::graph::latency::FILTER_DELAY;
use crate::graph::{ClockId, ClockKind, NodeId};
use crate::ir::{Instruction, Memory, Part};
use crate::math::Number;

/// The length of each filter, in samples outside.
const SPAN: usize = 2 * FILTER_DELAY;
/// As a share of the rate outside. At 48 kHz the filter is flat to 18 kHz, and 70 dB down from 25 kHz.
const CUTOFF: f64 = 0.448;
const KAISER_SHAPE: f64 = 6.8;

/// The modified Bessel function of order 0.
fn bessel(x: f64) -> f64 {
    (1..32).rev().fold(1.0, |sum, term| 1.0 + sum * (x / 2.0 / f64::from(term)).powi(2))
}

/// A windowed sinc of `SPAN * factor + 1` taps. Each phase sums to 1, so that a constant stays one.
fn low_pass(factor: usize) -> Vec<f64> {
    let middle = SPAN * factor / 2;
    let tap = |index: usize| {
        let offset = index.abs_diff(middle) as f64;
        let angle = 2.0 * PI * CUTOFF * offset / factor as f64;
        let window = bessel(KAISER_SHAPE * (1.0 - (offset / middle as f64).powi(2)).sqrt());
        window * if index == middle { 1.0 } else { angle.sin() / angle }
    };
    let taps: Vec<f64> = (0..=2 * middle).map(tap).collect();
    (0..taps.len()).map(|index| taps[index] / taps[index % factor..].iter().step_by(factor).sum::<f64>()).collect()
}

/// In four chains, so that the additions do not all wait for one another.
fn total<'a>(terms: impl Iterator<Item = Number<'a>>) -> Number<'a> {
    let mut chains: Vec<Number> = Vec::new();
    for (index, term) in terms.enumerate() {
        match chains.get_mut(index % 4) {
            Some(chain) => *chain = *chain + term,
            None => chains.push(term),
        }
    }
    (chains[0] + chains[1]) + (chains[2] + chains[3])
}

impl<'a> Lowerer<'a> {
    pub fn oversample(&mut self, region: NodeId, clock: ClockId, factor: u32) -> Vec<Number<'a>> {
        let node = &self.graph.nodes[region];
        let lines: Vec<usize> = node.operands.iter().map(|_| self.new_line(node, clock, Type::Float)).collect();
        for (index, &line) in lines.iter().enumerate() {
            self.name(region, Part::Extra(index), Memory::Line(line));
        }
        self.repeat(self.number(factor as i32), None, |this, scope| {
            this.clocks.insert(clock, ClockState::new(scope));
            for (&line, &result) in lines.iter().zip(&node.operands) {
                let value = this.value(result).float();
                this.push(Instruction::Push { line, value: value.operand });
            }
            this.commit(clock);
            for queue in std::mem::take(&mut this.clock(clock).queues) {
                for pair in queue.windows(2) {
                    this.set(pair[0], this.get(pair[1]));
                }
            }
        });
        lines.into_iter().map(|line| self.downsample(region, line, factor as usize)).collect()
    }

    fn downsample(&mut self, region: NodeId, line: usize, factor: usize) -> Number<'a> {
        if self.is_overflowing(region) {
            return self.number(0f32);
        }
        let taps = low_pass(factor);
        let last = taps.len() - 1;
        // The first step of the sample is the one that lies on the grid outside.
        let mut past =
            |index: usize| self.read_line(line, self.number((index + factor - 1) as i32), (last + factor) as u32);
        let term = |index: usize| {
            let pair = if 2 * index == last { past(index) } else { past(index) + past(last - index) };
            pair * (taps[index] / factor as f64) as f32
        };
        total((0..=last / 2).map(term))
    }

    /// All the steps of an input are worked out before the loop, and wait in a queue.
    pub fn upsample(&mut self, id: NodeId) -> Number<'a> {
        let node = &self.graph.nodes[id];
        let clock = &self.graph.clocks[node.clock];
        let (ClockKind::Oversample(factor), Some(outer)) = (clock.kind, clock.parent) else {
            unreachable!("only `oversample` has such inputs")
        };
        let factor = factor as usize;
        let taps = low_pass(factor);
        let queue = self.on_clock(outer, |this| {
            let line = this.new_line(node, outer, Type::Float);
            let present = this.value(node.operands[0]).float();
            this.name(id, Part::Main, Memory::Line(line));
            this.push(Instruction::Push { line, value: present.operand });
            let step = |phase: usize| {
                let term = |(age, &tap): (usize, &f64)| {
                    this.read_line(line, this.number(age as i32), SPAN as u32 + 1) * tap as f32
                };
                let value = total(taps[phase..].iter().step_by(factor).enumerate().map(term));
                this.scratch(value)
            };
            (0..factor).map(step).collect::<Vec<_>>()
        });
        let value = self.get(queue[0]);
        self.clock(node.clock).queues.push(queue);
        value
    }
}
