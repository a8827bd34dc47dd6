//! Arithmetic on single items, as a list of operations that can be run over a whole table at once.

use std::cell::RefCell;
use std::rc::Rc;

use cranelift_entity::EntitySet;
use rustc_hash::FxHashMap;

use super::table::Table;
use crate::constant::{Constant, Type, flushed};
use crate::graph::{Graph, Kind, NodeId, TableId};
use crate::ir::{Op, Operand, Register};
use crate::math::{self, Number, Sink};

/// Each step gives one value, which later steps know by the step's index.
#[derive(Clone, Copy)]
enum Step {
    /// The item of one of the tables.
    Item(usize),
    Constant(u32),
    /// With the type of its last operand.
    Op(Op, Type, [usize; 3]),
    /// The item of one of the tables at an index, which is clamped.
    Lookup {
        table: usize,
        index: usize,
    },
}

/// It takes `arity` tables item by item, and after those the tables that it indexes.
pub struct Formula {
    steps: Vec<Step>,
    result: usize,
    pub arity: usize,
    pub ty: Type,
}

#[derive(Default)]
struct Recorder(RefCell<Vec<Step>>);

impl Recorder {
    fn add(&self, step: Step, ty: Type) -> Operand {
        let steps = &mut *self.0.borrow_mut();
        steps.push(step);
        Operand::Register(Register { index: steps.len() as u32 - 1, ty })
    }

    fn index_of(&self, operand: Operand) -> usize {
        let operand =
            operand.constant().map_or(operand, |constant| self.add(Step::Constant(constant.bits), constant.ty));
        operand.register().map_or(0, |register| register.index as usize)
    }
}

impl Sink for Recorder {
    fn emit(&self, op: Op, operands: &[Operand]) -> Operand {
        let mut indices = [0; 3];
        for (index, &operand) in indices.iter_mut().zip(operands) {
            *index = self.index_of(operand);
        }
        let ty = operands[operands.len() - 1].ty();
        self.add(Step::Op(op, ty, indices), op.gives(ty))
    }
}

impl Formula {
    /// `None` unless `result` is arithmetic on the `items` alone. It also gives the tables that are indexed.
    pub fn of(graph: &Graph, items: &[(NodeId, Type)], result: NodeId) -> Option<(Self, Vec<TableId>)> {
        let recorder = Recorder::default();
        let number = |operand: Operand| Number::new(&recorder, operand);
        let item =
            |(position, &(node, ty)): (usize, &(NodeId, Type))| (node, number(recorder.add(Step::Item(position), ty)));
        let mut values: FxHashMap<NodeId, Number> = items.iter().enumerate().map(item).collect();
        let mut indexed = Vec::new();
        for id in graph.post_order([result], &mut EntitySet::new(), |node| &node.operands) {
            let node = &graph.nodes[id];
            let operands: Vec<Number> =
                node.operands.iter().map(|operand| values.get(operand).copied()).collect::<Option<_>>()?;
            let value = match node.kind {
                Kind::Unknown => *values.get(&id)?,
                Kind::Constant(constant) => number(constant.into()),
                Kind::Apply(operator)
                    if operands.iter().enumerate().all(|(at, own)| own.ty() <= operator.accepts(at)) =>
                {
                    math::expand(operator, &operands)
                }
                Kind::Expect(ty) if operands[0].ty() <= ty => operands[0].widen(ty),
                Kind::Choose => {
                    let ty = operands[1..].iter().map(|item| item.ty()).max()?;
                    math::choose(operands[0], &Vec::from_iter(operands[1..].iter().map(|item| item.widen(ty))), 0)
                }
                Kind::Lookup(table) => {
                    let step = Step::Lookup {
                        table: items.len() + indexed.len(),
                        index: recorder.index_of(operands[0].operand),
                    };
                    indexed.push(table);
                    number(recorder.add(step, graph.tables[table].ty))
                }
                _ => return None,
            };
            values.insert(id, value);
        }
        let ty = values[&result].ty();
        let result = recorder.index_of(values[&result].operand);
        Some((Self { steps: recorder.0.take(), result, arity: items.len(), ty }, indexed))
    }

    pub fn cost(&self) -> usize {
        self.steps.len()
    }

    /// The results for the items from `start` on. The tables that it indexes must be stored.
    pub fn evaluate(&self, tables: &[Rc<Table>], start: usize, results: &mut [u32]) {
        let length = results.len();
        let mut rows = vec![0; self.steps.len() * length];
        for (position, step) in self.steps.iter().enumerate() {
            let (earlier, rest) = rows.split_at_mut(position * length);
            let row = &mut rest[..length];
            let earlier = |index: usize| &earlier[index * length..][..length];
            match *step {
                Step::Item(table) => tables[table].read(start, row),
                Step::Constant(bits) => row.fill(bits),
                Step::Op(op, ty, operands) => apply_to_rows(op, ty, operands.map(earlier), row),
                Step::Lookup { table, index } => {
                    let words = tables[table].stored().map_or(&[0][..], |data| &data.words);
                    for (word, &index) in row.iter_mut().zip(earlier(index)) {
                        *word = words[(index as i32).clamp(0, words.len() as i32 - 1) as usize];
                    }
                }
            }
        }
        results.copy_from_slice(&rows[self.result * length..][..length]);
    }

    /// Takes each item in turn, with the result so far as its first argument. It must index no table.
    pub fn fold(&self, mut total: Constant, items: &[u32]) -> Constant {
        // `sum`, `minimum` and `normalize` are one operation, which needs no interpreting.
        if let [_, _, Step::Op(op, Type::Float, [0, 1, _])] = self.steps[..]
            && self.result == 2
        {
            let step = |total: u32, &item: &u32| evaluate(op, Type::Float, [total, item, 0]);
            return Constant { bits: items.iter().fold(total.bits, step), ..total };
        }
        let mut values = vec![0; self.steps.len()];
        for &item in items {
            for (position, step) in self.steps.iter().enumerate() {
                values[position] = match *step {
                    Step::Item(argument) => [total.bits, item][argument],
                    Step::Constant(bits) => bits,
                    Step::Op(op, ty, operands) => evaluate(op, ty, operands.map(|index| values[index])),
                    Step::Lookup { .. } => 0,
                };
            }
            total.bits = values[self.result];
        }
        total
    }
}

#[inline(always)]
fn evaluate(op: Op, ty: Type, operands: [u32; 3]) -> u32 {
    let bits = op.evaluate(ty, operands);
    if op.gives(ty) == Type::Float { flushed(bits) } else { bits }
}

fn apply_to_rows(op: Op, ty: Type, operands: [&[u32]; 3], results: &mut [u32]) {
    #[inline(always)]
    fn each(op: Op, ty: Type, [a, b, c]: [&[u32]; 3], results: &mut [u32]) {
        for (result, ((&a, &b), &c)) in results.iter_mut().zip(a.iter().zip(b).zip(c)) {
            *result = evaluate(op, ty, [a, b, c]);
        }
    }
    // The commonest get loops of their own, which become SIMD code.
    match (op, ty) {
        (Op::Add, Type::Float) => each(Op::Add, Type::Float, operands, results),
        (Op::Subtract, Type::Float) => each(Op::Subtract, Type::Float, operands, results),
        (Op::Multiply, Type::Float) => each(Op::Multiply, Type::Float, operands, results),
        (Op::Divide, Type::Float) => each(Op::Divide, Type::Float, operands, results),
        (Op::Minimum, Type::Float) => each(Op::Minimum, Type::Float, operands, results),
        (Op::Maximum, Type::Float) => each(Op::Maximum, Type::Float, operands, results),
        (Op::Absolute, Type::Float) => each(Op::Absolute, Type::Float, operands, results),
        _ => each(op, ty, operands, results),
    }
}
