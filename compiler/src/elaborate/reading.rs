//! Makes a table again from its files, for a function that needs them read in another way.
//!
//! `sample` resamples a file as a sound that plays once, which blurs its ends and rounds its length. That would give a
//! loop a seam, and an impulse response the wrong spectrum.

use std::rc::Rc;
use std::sync::Arc;

use super::Elaborator;
use super::apply::Argument;
use super::table::{Recipe, Recording, Table};
use super::value::{List, Signal, Site, Value};
use crate::audio::{Audio, RESPONSE_TAIL, Resampling, Tags};
use crate::constant::{Constant, Data, Type};
use crate::limits::with_stack;

/// A loop that is this nearly in tune plays item by item, since interpolation would dull it. It is 0.09 cents.
const NEARLY_IN_TUNE: f64 = 5e-5;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Reading {
    /// The file's own frames, to be played at this rate.
    Own(u32),
    /// At this rate, with no seam.
    Looped(u32),
    /// As an impulse response, with as many items as it has.
    Response,
}

impl Table {
    pub fn of_file(audio: &Rc<Audio>, is_raw: bool, recording: Recording) -> Self {
        let recipe = Recipe::File { audio: audio.clone(), is_raw };
        let mut table = Self::new(audio.frames.len(), Type::Float, recipe, Vec::new());
        table.recording = Some(recording);
        if !audio.frames.is_packed() {
            table.store(audio.frames.data.clone());
        }
        table
    }

    pub fn resampled(audio: &Rc<Audio>, resampling: Resampling, rate: u32) -> Self {
        if rate == audio.rate {
            return Self::of_file(audio, false, Recording::of(audio));
        }
        let tail = if resampling == Resampling::Response { RESPONSE_TAIL } else { 0 };
        let recipe = Recipe::Resampled { audio: audio.clone(), resampling, rate };
        let mut table = Self::new(audio.length_at(rate).saturating_add(tail), Type::Float, recipe, Vec::new());
        table.recording = Some(Recording::of(audio));
        table
    }

    /// Resampling gives a response more items or fewer, of the same size. This undoes that, for the item at an index.
    fn response_gain(&self, mut index: usize) -> f32 {
        let mut table = self;
        loop {
            let parts = &table.parts;
            (table, index) = match table.recipe {
                Recipe::Resampled { ref audio, rate, .. } => return audio.rate as f32 / rate as f32,
                Recipe::Slice(first) => (&parts[0], index + first),
                Recipe::Reversed => (&parts[0], table.length.saturating_sub(index + 1)),
                Recipe::Joined if index < parts[0].length => (&parts[0], index),
                Recipe::Joined => (&parts[1], index - parts[0].length),
                _ => match parts.iter().find(|part| part.recording.is_some()) {
                    Some(part) => (part, index),
                    None => return 1.0,
                },
            };
        }
    }
}

impl Recording {
    pub fn of(audio: &Audio) -> Self {
        Self { tags: Tags { sustain_loop: None, ..audio.tags }, speed: 1.0 }
    }
}

/// `None` if the table is right as it is.
fn file_as(table: &Table, reading: Reading) -> Option<Table> {
    let (audio, is_raw) = match &table.recipe {
        Recipe::File { audio, is_raw } => (audio, *is_raw),
        Recipe::Resampled { audio, .. } => (audio, false),
        _ => return None,
    };
    match (reading, &table.recipe) {
        // `resample = false` leaves the tuning to the patch, unless the file is made for a sampler.
        (Reading::Own(rate), _) if !is_raw || audio.tags.sustain_loop.is_some() => {
            let speed = audio.rate as f32 / rate as f32;
            Some(Table::of_file(audio, is_raw, Recording { tags: audio.tags, speed }))
        }
        (Reading::Looped(rate), _) if !is_raw => {
            let mut looped = Table::resampled(audio, Resampling::Looped, rate);
            // A resampled loop is a whole number of items, which is up to one more than its true length.
            let speed = looped.length as f64 * f64::from(audio.rate) / (audio.frames.len() as f64 * f64::from(rate));
            let speed = if speed > 1.0 + NEARLY_IN_TUNE { speed as f32 } else { 1.0 };
            looped.recording = Some(Recording { speed, ..Recording::of(audio) });
            Some(looped)
        }
        (Reading::Response, &Recipe::Resampled { rate, .. }) => {
            let ringing = Rc::new(Table::resampled(audio, Resampling::Response, rate));
            Some(Table::new(table.length, Type::Float, Recipe::Slice(0), vec![ringing]))
        }
        _ => None,
    }
}

impl Elaborator<'_> {
    /// A list with each of its tables replaced.
    pub(super) fn with_tables(
        &mut self,
        list: List,
        site: Site,
        replace: &dyn Fn(&mut Self, &Rc<Table>) -> Rc<Table>,
    ) -> List {
        match self.as_table(list, site) {
            List::Table(table) => List::Table(replace(self, &table)),
            List::Chosen(chosen) => {
                let tables = chosen.tables.iter().map(|table| replace(self, table)).collect();
                List::Chosen(Rc::new(chosen.with_tables(tables)))
            }
            List::Mapped(mapped) => {
                let replaced = |argument: &Argument| match &argument.value {
                    Value::List(list) => argument.with(Value::List(self.with_tables(list.clone(), site, replace))),
                    _ => argument.clone(),
                };
                let arguments = mapped.arguments.iter().map(replaced).collect();
                self.map_again(&mapped, arguments, site).unwrap_or(List::Mapped(mapped))
            }
            other => other,
        }
    }

    /// A list as it would be if its files had been read in another way.
    pub(super) fn read_as(&mut self, list: List, reading: Reading, site: Site) -> List {
        self.with_tables(list, site, &|this, table| this.table_as(table, reading, site))
    }

    /// Forces a lazy list, if its items turn out to be constants.
    fn as_table(&mut self, list: List, site: Site) -> List {
        if matches!(list, List::Lazy { .. })
            && let Value::List(table @ List::Table(_)) = self.force_all(Value::List(list.clone()), site)
        {
            return table;
        }
        list
    }

    fn table_as(&mut self, table: &Rc<Table>, reading: Reading, site: Site) -> Rc<Table> {
        if table.recording.is_none() {
            return table.clone();
        }
        if let Some((_, known)) = table.readings.borrow().iter().find(|(own, _)| *own == reading) {
            return known.clone();
        }
        let remade = file_as(table, reading).or_else(|| with_stack(|| self.with_remade_parts(table, reading, site)));
        let Some(remade) = remade.and_then(|remade| self.derived(remade, site)) else { return table.clone() };
        table.readings.borrow_mut().push((reading, remade.clone()));
        remade
    }

    /// `None` if the recipe does not fit the new parts.
    fn with_remade_parts(&mut self, table: &Table, reading: Reading, site: Site) -> Option<Table> {
        // An index counts the items of the table as it was.
        let keeps_indices = reading == Reading::Response;
        // The first parts are read item by item. A formula looks items up in the rest.
        let walked_parts = match &table.recipe {
            Recipe::Formula(formula) => formula.arity,
            Recipe::Reversed => 1,
            Recipe::Slice(_) | Recipe::Joined if keeps_indices => 0,
            _ => return None,
        };
        let mut parts = table.parts.clone();
        for (position, part) in parts.iter_mut().enumerate() {
            if keeps_indices || position < walked_parts {
                *part = self.table_as(part, reading, site);
            }
            if position >= walked_parts && matches!(table.recipe, Recipe::Formula(_)) {
                self.data(part, site)?;
            }
        }
        let length = if walked_parts > 0 { parts[0].length } else { table.length };
        // Files of different rates can agree in length at one rate only.
        let fits = parts[..walked_parts].iter().all(|part| part.length == length);
        fits.then(|| Table::new(length, table.ty, table.recipe.clone(), parts))
    }

    /// An impulse response with the spectrum and the gain that its files have.
    pub(super) fn response(&mut self, table: &Rc<Table>, site: Site) -> Rc<Table> {
        let response = match &table.recipe {
            _ if table.recording.is_none() => return table.clone(),
            // A whole file may ring on past its last frame.
            Recipe::Resampled { audio, rate, .. } => Rc::new(Table::resampled(audio, Resampling::Response, *rate)),
            _ => self.table_as(table, Reading::Response, site),
        };
        let Some(items) = self.data(&response, site) else { return table.clone() };
        let scaled = |(index, item): (usize, Constant)| Constant::from(item.to_f32() * table.response_gain(index)).bits;
        let words = items.items().enumerate().map(scaled).collect();
        Table::given(Arc::new(Data { ty: Type::Float, words }))
    }

    /// A fact about a table, or about the one that a signal chooses.
    pub(super) fn fact(&mut self, list: &List, site: Site, of: &dyn Fn(Option<Recording>) -> Constant) -> Signal {
        match &self.as_table(list.clone(), site) {
            List::Table(table) => of(table.recording).into(),
            List::Chosen(chosen) => {
                let facts: Vec<Constant> = chosen.tables.iter().map(|table| of(table.recording)).collect();
                self.choose_constant(chosen.choice, &facts, site)
            }
            List::Mapped(mapped) => {
                let first_list = mapped.arguments.iter().find_map(|argument| match &argument.value {
                    Value::List(list) => Some(list),
                    _ => None,
                });
                first_list.map_or_else(|| of(None).into(), |list| self.fact(list, site, of))
            }
            _ => of(None).into(),
        }
    }
}

/// The same tables with two 16-bit items to an int. `None` unless all are files that narrow.
pub fn packed(list: &List) -> Option<List> {
    let packed = |table: &Rc<Table>| match &table.recipe {
        Recipe::File { audio, .. } if audio.frames.is_packed() => Some(Table::given(audio.frames.data.clone())),
        _ => None,
    };
    Some(match list {
        List::Table(table) => List::Table(packed(table)?),
        List::Chosen(chosen) => {
            List::Chosen(Rc::new(chosen.with_tables(chosen.tables.iter().map(packed).collect::<Option<_>>()?)))
        }
        _ => return None,
    })
}
