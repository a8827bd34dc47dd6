//! Tables from audio files.
//!
//! `sample` resamples a file as a sound that plays once, which blurs its ends and rounds its length. A table that is
//! played round and round cannot have that, so each table remembers where it came from, and can be made again.

use std::ops::Range;
use std::path::PathBuf;
use std::rc::Rc;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::Elaborator;
use super::apply::{Argument, Operation};
use super::environment::ThunkId;
use super::value::{Frame, List, Signal, Site, Value};
use crate::diagnostic::Code;
use crate::graph::constant::{Constant, Data, Type};
use crate::graph::origin::Origin;
use crate::limits::with_stack;
use crate::parse::ast::ExprId;
use crate::source::Resampling;

/// A loop that is this nearly in tune plays item by item, since interpolation would dull it. It is 0.09 cents.
const NEARLY_IN_TUNE: f64 = 5e-5;

#[derive(Clone)]
struct File {
    path: PathBuf,
    channel: Option<usize>,
    /// Where it is named.
    origin: Origin,
}

#[derive(Clone)]
enum Source {
    /// `ratio` is the table's rate over the file's.
    File {
        file: File,
        ratio: f64,
    },
    /// An operation on each item of such tables.
    Derived(Operation, Rc<[Argument]>),
    Walked(Walk),
}

/// `[for x in over => item]`
#[derive(Clone)]
pub struct Walk {
    pub expr: ExprId,
    pub over: Argument,
    pub item: ExprId,
    pub frame: Frame,
}

/// A file's identity, its channel, and how it was read.
type Reading = (PathBuf, Option<usize>, Resampling);

#[derive(Default)]
pub struct Samples {
    /// Each with the rate of its file.
    read: FxHashMap<Reading, (Arc<Data>, u32)>,
    /// Of the tables that were resampled. The `Arc` keeps the address from being used again.
    sources: FxHashMap<*const Data, (Arc<Data>, Source)>,
    /// Walks over resampled tables, by their first item, until they are known to give constants.
    walks: FxHashMap<ThunkId, Walk>,
    /// Of the tables whose files have loop points, with the rate of the file.
    loops: FxHashMap<*const Data, (Arc<Data>, Range<u32>, u32)>,
    remade: FxHashMap<(*const Data, Resampling), Arc<Data>>,
}

impl Samples {
    fn source(&self, table: &Arc<Data>) -> Option<&Source> {
        self.sources.get(&Arc::as_ptr(table)).map(|(_, source)| source)
    }

    /// Notes that `result` is an operation on each item of its arguments, if all their lists were resampled.
    pub fn derive(&mut self, result: &Value, operation: &Operation, arguments: &[Argument]) {
        let can_be_remade = |argument: &Argument| match &argument.value {
            Value::List(List::Data(table)) => self.source(table).is_some(),
            value => matches!(value, Value::Signal(_)),
        };
        let Value::List(List::Data(table)) = result else { return };
        let is_remade = arguments.iter().all(can_be_remade);
        let looped = arguments.iter().filter_map(as_table).find_map(|own| self.loops.get(&Arc::as_ptr(own)));
        if let Some((_, frames, rate)) = looped.filter(|(own, ..)| own.words.len() == table.words.len()).cloned() {
            self.loops.insert(Arc::as_ptr(table), (table.clone(), frames, rate));
        }
        if is_remade {
            let source = Source::Derived(operation.clone(), arguments.into());
            self.sources.insert(Arc::as_ptr(table), (table.clone(), source));
        }
    }

    pub fn begin_walk(&mut self, first: ThunkId, walk: Walk) {
        if as_table(&walk.over).is_some_and(|table| self.source(table).is_some()) {
            self.walks.insert(first, walk);
        }
    }

    pub fn finish_walk(&mut self, first: ThunkId, table: &Arc<Data>) {
        // A slice may begin with the same item.
        let is_whole = |walk: &&Walk| as_table(&walk.over).is_some_and(|over| over.words.len() == table.words.len());
        if let Some(walk) = self.walks.get(&first).filter(is_whole).cloned() {
            self.sources.insert(Arc::as_ptr(table), (table.clone(), Source::Walked(walk)));
        }
    }

    /// The ratio of rates by which a table's first file was resampled.
    fn ratio<'a>(&'a self, mut table: &'a Arc<Data>) -> Option<f64> {
        loop {
            match self.source(table)? {
                Source::File { ratio, .. } => return Some(*ratio),
                Source::Derived(_, arguments) => table = arguments.iter().find_map(as_table)?,
                Source::Walked(walk) => table = as_table(&walk.over)?,
            }
        }
    }
}

fn as_table(argument: &Argument) -> Option<&Arc<Data>> {
    if let Value::List(List::Data(table)) = &argument.value { Some(table) } else { None }
}

impl Elaborator<'_> {
    pub(super) fn sample(
        &mut self,
        name: ExprId,
        [channel, resample]: [Option<ExprId>; 2],
        frame: Frame,
        site: Site,
    ) -> Option<Value> {
        let channel = match channel.map(|channel| self.argument(channel, frame)) {
            Some(channel) => Some(self.demand_within(&channel, "a channel", (0, i32::MAX), site)? as usize),
            None => None,
        };
        let is_resampled = match resample.map(|resample| self.argument(resample, frame)) {
            Some(resample) => self.demand_switch(&resample, "`resample`", site)?,
            None => true,
        };
        let names = self.argument(name, frame);
        let need = ("`sample` takes the name of a file", "sample(\"rain.wav\")");
        Some(self.for_each_file(&names, need, site, &|this, name| {
            this.table_of(File { path: this.path_of(name), channel, origin: name.origin }, is_resampled, site)
        }))
    }

    fn table_of(&mut self, file: File, is_resampled: bool, site: Site) -> Option<Value> {
        let rate = self.rate(site);
        let resampling = if is_resampled { Resampling::Once(rate) } else { Resampling::None };
        let (table, recorded_rate) = self.read(&file, resampling, site)?;
        if is_resampled && recorded_rate != rate {
            let source = Source::File { file, ratio: f64::from(rate) / f64::from(recorded_rate) };
            self.samples.sources.insert(Arc::as_ptr(&table), (table.clone(), source));
        }
        Some(Value::List(List::Data(table)))
    }

    fn read(&mut self, file: &File, resampling: Resampling, site: Site) -> Option<(Arc<Data>, u32)> {
        let File { path, channel, origin } = file;
        let key = (self.files.identity(path), *channel, resampling);
        if let Some(known) = self.samples.read.get(&key) {
            return Some(known.clone());
        }
        let audio = match self.files.audio(path, *channel, resampling) {
            Ok(audio) => audio,
            Err(reason) => {
                let message = format!("cannot read {}: {reason}", path.display());
                self.report(self.diagnostic(Code::UnreadableFile, *origin, message));
                return None;
            }
        };
        if let Some(warning) = audio.warning {
            self.report(self.diagnostic(Code::DamagedFile, *origin, format!("{}: {warning}", path.display())));
        }
        // A table that is made again takes the place of the one that was counted.
        if !matches!(resampling, Resampling::Looped(_)) && !self.hold_data(audio.samples.len(), site) {
            return None;
        }
        let words = audio.samples.into_iter().map(|sample| Constant::from(sample).bits).collect();
        let read = (Arc::new(Data { ty: Type::Float, words }), audio.recorded_rate);
        if let Some(frames) = audio.sustain_loop {
            self.samples.loops.insert(Arc::as_ptr(&read.0), (read.0.clone(), frames, read.1));
        }
        self.samples.read.insert(key, read.clone());
        Some(read)
    }

    /// A list as it would be if its files had been read in another way.
    pub(super) fn resampled(&mut self, list: List, resampling: Resampling, site: Site) -> List {
        match self.force_walk(list, site) {
            List::Data(table) => List::Data(self.remake(&table, resampling, site)),
            List::Chosen(chosen) => {
                let tables = chosen.tables.iter().map(|table| self.remake(table, resampling, site)).collect();
                List::Chosen(Rc::new(chosen.with_tables(tables)))
            }
            List::Mapped(mapped) => {
                let arguments = self.resampled_arguments(&mapped.arguments, resampling, site);
                self.map_again(&mapped, arguments, site).unwrap_or(List::Mapped(mapped))
            }
            other => other,
        }
    }

    fn force_walk(&mut self, list: List, site: Site) -> List {
        if matches!(list, List::Lazy { .. })
            && let Value::List(table @ List::Data(_)) = self.force_all(Value::List(list.clone()), site)
        {
            return table;
        }
        list
    }

    fn resampled_arguments(&mut self, arguments: &[Argument], resampling: Resampling, site: Site) -> Vec<Argument> {
        let resampled = |argument: &Argument| match &argument.value {
            Value::List(list) => argument.with(Value::List(self.resampled(list.clone(), resampling, site))),
            _ => argument.clone(),
        };
        arguments.iter().map(resampled).collect()
    }

    fn remake(&mut self, table: &Arc<Data>, resampling: Resampling, site: Site) -> Arc<Data> {
        let key = (Arc::as_ptr(table), resampling);
        if let Some(remade) = self.samples.remade.get(&key) {
            return remade.clone();
        }
        let remade = match self.samples.source(table).cloned() {
            None => return table.clone(),
            Some(Source::File { file, .. }) => self.read(&file, resampling, site).map(|(table, _)| table),
            Some(Source::Derived(operation, arguments)) => with_stack(|| {
                let arguments = self.resampled_arguments(&arguments, resampling, site);
                // Files of different rates can agree in length at one rate only.
                Value::List(self.apply_to_equal_lists(&operation, arguments, site)?).constant_table()
            }),
            Some(Source::Walked(Walk { expr, over, item, frame })) => with_stack(|| {
                let over = self.resampled_arguments(&[over], resampling, site).remove(0);
                let list = self.walk_over(expr, &over, None, item, frame);
                self.force_all(list, site).constant_table()
            }),
        };
        let remade = remade.filter(|remade| !remade.words.is_empty()).unwrap_or_else(|| table.clone());
        self.samples.remade.insert(key, remade.clone());
        remade
    }

    /// Loop points fall between the items of a resampled table, so one that has them goes back to its file's frames.
    fn sustained_table(&mut self, table: &Arc<Data>, site: Site) -> (Arc<Data>, [Signal; 3]) {
        let Some((_, frames, rate)) = self.samples.loops.get(&Arc::as_ptr(table)).cloned() else {
            return (table.clone(), [0.into(), 0.into(), 1f32.into()]);
        };
        let [start, end] = [frames.start, frames.end].map(|frame| Signal::from(frame as i32));
        (self.remake(table, Resampling::None, site), [start, end, (rate as f32 / self.rate(site) as f32).into()])
    }

    /// The frames to play, with the start and the end of their loop, and the speed at which they are in tune.
    pub(super) fn sustained(&mut self, list: List, site: Site) -> (List, [Signal; 3]) {
        match self.force_walk(list, site) {
            List::Data(table) => {
                let (frames, numbers) = self.sustained_table(&table, site);
                (List::Data(frames), numbers)
            }
            List::Chosen(chosen) => {
                let (tables, rows): (_, Vec<_>) =
                    chosen.tables.iter().map(|own| self.sustained_table(own, site)).unzip();
                let numbers = [0, 1, 2].map(|column| {
                    let options: Vec<Signal> = rows.iter().map(|row| row[column]).collect();
                    let is_shared = options.iter().all(|option| option.constant() == options[0].constant());
                    if is_shared { options[0] } else { self.choose(chosen.choice, &options, site) }
                });
                (List::Chosen(Rc::new(chosen.with_tables(tables))), numbers)
            }
            other => (other, [0.into(), 0.into(), 1f32.into()]),
        }
    }

    /// A resampled loop is a whole number of items, which is up to one more than its true length.
    pub(super) fn loop_speed(&mut self, list: &List, site: Site) -> Signal {
        let speed = |this: &mut Self, table: &Arc<Data>| {
            let Some(ratio) = this.samples.ratio(table) else { return Signal::from(1f32) };
            let true_length = this.remake(table, Resampling::None, site).words.len() as f64 * ratio;
            let speed = table.words.len() as f64 / true_length;
            // Anything further off is a table that could not be made again.
            let needs_tuning = speed > 1.0 + NEARLY_IN_TUNE && speed <= 1.0 + 1.0 / true_length;
            Signal::from(if needs_tuning { speed as f32 } else { 1.0 })
        };
        match &self.force_walk(list.clone(), site) {
            List::Data(table) => speed(self, table),
            List::Mapped(mapped) => {
                let first_list = mapped.arguments.iter().find_map(|argument| match &argument.value {
                    Value::List(list) => Some(list),
                    _ => None,
                });
                first_list.map_or(1f32.into(), |list| self.loop_speed(list, site))
            }
            List::Chosen(chosen) => {
                let speeds: Vec<Signal> = chosen.tables.iter().map(|table| speed(self, table)).collect();
                self.choose(chosen.choice, &speeds, site)
            }
            _ => Signal::from(1f32),
        }
    }
}
