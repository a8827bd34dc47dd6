//! Tables that are worked out from the spectra of others, for the library.

use std::rc::Rc;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::Elaborator;
use super::apply::Argument;
use super::table::Table;
use super::value::{List, Site, Value};
use crate::constant::{Constant, Data, Type};
use crate::diagnostic::Code;
use crate::fourier::{self, CYCLE_COPIES, CYCLE_POINTS, Transform};

/// A longer table is a recording and no cycle, and would take long to analyse.
const LONGEST_CYCLE: usize = 1 << 16;

#[derive(Default)]
pub struct Spectra {
    /// By the cycle's type and words, since each call makes a short list anew.
    band_limited: FxHashMap<(Type, Vec<u32>), Rc<Table>>,
    roots: FxHashMap<usize, Value>,
}

fn floats(values: impl Iterator<Item = f64>) -> Rc<Table> {
    Table::given(Arc::new(Data { ty: Type::Float, words: values.map(|value| (value as f32).to_bits()).collect() }))
}

impl Elaborator<'_> {
    fn band_limited_table(&mut self, cycle: &Table, site: Site) -> Option<Rc<Table>> {
        if cycle.length > LONGEST_CYCLE {
            return None;
        }
        let cycle = self.data(cycle, site)?;
        let key = (cycle.ty, cycle.words.clone());
        if !self.caches.spectra.band_limited.contains_key(&key) {
            if !self.hold_data(CYCLE_COPIES * (CYCLE_POINTS + 1), site) {
                return None;
            }
            let points: Vec<f64> = cycle.items().map(Constant::to_f64).collect();
            self.caches.spectra.band_limited.insert(key.clone(), floats(fourier::band_limited(&points).into_iter()));
        }
        Some(self.caches.spectra.band_limited[&key].clone())
    }

    /// The list is empty unless the cycle is constant, or chosen among constant ones.
    pub(super) fn band_limited(&mut self, cycle: List, site: Site) -> Value {
        let copies = match self.force_all(Value::List(cycle), site) {
            Value::List(List::Chosen(chosen)) => {
                let tables = chosen.tables.iter().map(|table| self.band_limited_table(table, site));
                tables.collect::<Option<_>>().map(|tables| List::Chosen(Rc::new(chosen.with_tables(tables))))
            }
            other => other.constant_table().and_then(|table| self.band_limited_table(&table, site)).map(List::Table),
        };
        copies.map_or_else(|| self.list(Vec::new(), site), Value::List)
    }

    /// `[real, imaginary]`
    fn complex_tables(&mut self, values: &[[f64; 2]], site: Site) -> Option<Value> {
        let part = |part: usize| Value::List(List::Table(floats(values.iter().map(|value| value[part]))));
        self.hold_data(2 * values.len(), site).then(|| self.list(vec![part(0), part(1)], site))
    }

    fn demand_size(&mut self, size: &Argument, site: Site) -> Option<usize> {
        Some((self.demand_within(size, "a size", (2, 1 << 24), site)? as usize).next_power_of_two())
    }

    pub(super) fn fft_roots(&mut self, size: &Argument, site: Site) -> Option<Value> {
        let size = self.demand_size(size, site)?;
        if !self.caches.spectra.roots.contains_key(&size) {
            let roots = self.complex_tables(&Transform::right_angled(size).roots, site)?;
            self.caches.spectra.roots.insert(size, roots);
        }
        Some(self.caches.spectra.roots[&size].clone())
    }

    /// `[table, size]`
    pub(super) fn block_spectra(&mut self, arguments: &[Argument], site: Site) -> Option<Value> {
        let size = self.demand_size(&arguments[1], site)?;
        let list = self.force_all(arguments[0].value.clone(), site);
        let Some(table) = self.constant_data(&list, site) else {
            if !self.is_poisoned(&list) {
                let diagnostic = self.diagnostic(Code::NotConstant, site.origin, "a long response must be constant");
                self.report(diagnostic.help("multiply the result instead, or convolve with each response and mix"));
            }
            return None;
        };
        let transform = Transform::right_angled(size);
        // The inverse transform leaves out its division.
        let points: Vec<[f64; 2]> = table.items().map(|item| [item.to_f64() / size as f64, 0.0]).collect();
        let spectra: Vec<_> = points.chunks(size).flat_map(|block| transform.apply(block.iter().copied())).collect();
        self.complex_tables(&spectra, site)
    }
}
