//! Hash-consing: gives equal values one id.

use std::hash::Hash;
use std::ops::Index;

use cranelift_entity::{EntityRef, PrimaryMap};
use rustc_hash::FxHashMap;

pub struct Interner<Id: EntityRef, T> {
    values: PrimaryMap<Id, T>,
    ids: FxHashMap<T, Id>,
}

impl<Id: EntityRef, T> Default for Interner<Id, T> {
    fn default() -> Self {
        Self { values: PrimaryMap::new(), ids: FxHashMap::default() }
    }
}

impl<Id: EntityRef, T: Clone + Eq + Hash> Interner<Id, T> {
    pub fn len(&self) -> usize {
        self.values.len()
    }

    /// Also gives whether the value is new.
    pub fn intern(&mut self, value: T) -> (Id, bool) {
        let next = self.values.next_key();
        let id = *self.ids.entry(value).or_insert_with_key(|value| self.values.push(value.clone()));
        (id, id == next)
    }
}

impl<Id: EntityRef, T> Index<Id> for Interner<Id, T> {
    type Output = T;

    fn index(&self, id: Id) -> &T {
        &self.values[id]
    }
}
