//! Constant lists.
//!
//! A table that comes from a file keeps its recipe, and has no items until something reads them. So a `sampler`, which
//! plays the file's own frames, never pays for resampling, and `0.5 * sample("song.wav")` stores only the result.

use std::cell::{Cell, OnceCell, RefCell};
use std::rc::Rc;
use std::sync::Arc;

use super::Elaborator;
use super::formula::Formula;
use super::reading::Reading;
use super::value::{List, Site, Value};
use crate::audio::{Audio, Resampling, Tags};
use crate::constant::{Data, Type, flushed};
use crate::diagnostic::Code;
use crate::limits;

/// So many items are worked out at a time. They stay in the cache.
pub const CHUNK: usize = 1024;
/// A table that takes more operations for each item is stored, so that none is worked out many times over.
const MOST_COST: usize = 512;
/// A recipe that is nested deeper is forgotten.
const MOST_DEPTH: usize = 1000;

pub struct Table {
    pub length: usize,
    pub ty: Type,
    pub recipe: Recipe,
    /// The tables that the recipe reads.
    pub parts: Vec<Rc<Table>>,
    /// `None` unless it comes from a file.
    pub recording: Option<Recording>,
    pub readings: RefCell<Vec<(Reading, Rc<Table>)>>,
    data: OnceCell<Arc<Data>>,
    cost: Cell<usize>,
    depth: usize,
}

#[derive(Clone)]
pub enum Recipe {
    /// It has its items from the start.
    Given,
    /// The ints from this one up.
    Count(i32),
    /// A file's own frames. `is_raw` is `resample = false`.
    File {
        audio: Rc<Audio>,
        is_raw: bool,
    },
    Resampled {
        audio: Rc<Audio>,
        resampling: Resampling,
        rate: u32,
    },
    Formula(Rc<Formula>),
    /// From this item of its part on.
    Slice(usize),
    Joined,
    Reversed,
}

/// What a table keeps of the first file that it is made of.
#[derive(Clone, Copy)]
pub struct Recording {
    /// It has a loop only while its items are the file's own frames.
    pub tags: Tags,
    /// The items to a sample at which it is in tune.
    pub speed: f32,
}

impl std::fmt::Debug for Table {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(formatter, "[{}; {}]", self.ty.name(), self.length)
    }
}

impl From<Data> for Value {
    fn from(data: Data) -> Self {
        Self::List(List::Table(Table::given(Arc::new(data))))
    }
}

impl Table {
    pub fn new(length: usize, ty: Type, recipe: Recipe, parts: Vec<Rc<Self>>) -> Self {
        let mut recording = parts.iter().find_map(|part| part.recording);
        if let (Some(recording), Recipe::Slice(_) | Recipe::Joined | Recipe::Reversed) = (&mut recording, &recipe) {
            recording.tags.sustain_loop = None;
        }
        let own_cost = if let Recipe::Formula(formula) = &recipe { formula.cost() } else { 1 };
        Self {
            length,
            ty,
            recipe,
            recording,
            readings: RefCell::default(),
            data: OnceCell::new(),
            cost: Cell::new(own_cost + parts.iter().map(|part| part.cost.get()).sum::<usize>()),
            depth: 1 + parts.iter().map(|part| part.depth).max().unwrap_or(0),
            parts,
        }
    }

    pub fn given(data: Arc<Data>) -> Rc<Self> {
        let table = Self::new(data.words.len(), data.ty, Recipe::Given, Vec::new());
        table.store(data);
        Rc::new(table)
    }

    pub fn store(&self, data: Arc<Data>) {
        self.data.get_or_init(|| data);
        self.cost.set(1);
    }

    pub fn stored(&self) -> Option<&Arc<Data>> {
        self.data.get()
    }

    /// The items from `start` on. [`Elaborator::prepare`] must have succeeded.
    pub fn read(&self, start: usize, words: &mut [u32]) {
        if let Some(data) = self.stored() {
            return words.copy_from_slice(&data.words[start..][..words.len()]);
        }
        limits::with_stack(|| match &self.recipe {
            Recipe::Given | Recipe::Resampled { .. } => unreachable!("such a table is stored before it is read"),
            Recipe::Count(first) => {
                for (index, word) in (start..).zip(words) {
                    *word = first.wrapping_add(index as i32) as u32;
                }
            }
            Recipe::File { audio, .. } => audio.frames.read(start, bytemuck::cast_slice_mut(words)),
            Recipe::Formula(formula) => formula.evaluate(&self.parts, start, words),
            Recipe::Slice(first) => self.parts[0].read(first + start, words),
            Recipe::Joined => {
                let border = self.parts[0].length;
                let (early, late) = words.split_at_mut(border.saturating_sub(start).min(words.len()));
                self.parts[0].read(start.min(border), early);
                self.parts[1].read(start.saturating_sub(border), late);
            }
            Recipe::Reversed => {
                self.parts[0].read(self.length - start - words.len(), words);
                words.reverse();
            }
        });
    }
}

impl Elaborator<'_> {
    /// A table that is made of others. It is worked out at once, unless it comes from a file.
    pub(super) fn derived(&mut self, table: Table, site: Site) -> Option<Rc<Table>> {
        if table.length > i32::MAX as usize {
            self.hold_data(table.length, site);
            return None;
        }
        if table.recording.is_none() || table.depth > MOST_DEPTH {
            return self.data(&table, site).map(Table::given);
        }
        if table.cost.get() > MOST_COST {
            self.data(&table, site)?;
        }
        Some(Rc::new(table))
    }

    /// Gets a table ready to be read from end to end, and counts that work.
    pub(super) fn prepare(&mut self, table: &Table, site: Site) -> Option<()> {
        let operations = table.length as u64 * table.cost.get() as u64;
        self.spend(operations / limits::BULK_OPERATIONS_IN_A_STEP, site).then_some(())?;
        let mut pending = vec![table];
        while let Some(table) = pending.pop() {
            match table.recipe {
                _ if table.stored().is_some() => {}
                Recipe::Resampled { ref audio, resampling, rate } => {
                    self.hold_data(table.length, site).then_some(())?;
                    let failed =
                        |reason: String| self.report(self.diagnostic(Code::UnreadableFile, site.origin, reason));
                    let samples = (audio.resample)(audio, resampling, rate).map_err(failed).ok()?;
                    let words = samples.into_iter().map(|sample| flushed(sample.to_bits())).collect();
                    table.store(Arc::new(Data { ty: Type::Float, words }));
                }
                _ => pending.extend(table.parts.iter().map(|part| &**part)),
            }
        }
        Some(())
    }

    /// All its items. It is `None` only after a fault.
    pub(super) fn data(&mut self, table: &Table, site: Site) -> Option<Arc<Data>> {
        if table.stored().is_none() {
            self.prepare(table, site)?;
        }
        // Preparing it may have stored it.
        if table.stored().is_none() {
            self.hold_data(table.length, site).then_some(())?;
            let mut words = vec![0; table.length];
            for (index, chunk) in words.chunks_mut(CHUNK).enumerate() {
                table.read(index * CHUNK, chunk);
            }
            table.store(Arc::new(Data { ty: table.ty, words }));
        }
        table.stored().cloned()
    }

    /// The items of a forced list, if it has any and all are constants.
    pub(super) fn constant_data(&mut self, list: &Value, site: Site) -> Option<Arc<Data>> {
        self.data(&*list.constant_table()?, site)
    }
}
