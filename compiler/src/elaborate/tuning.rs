//! `scala`, and the frequencies that a voice gives its keys.

use std::path::PathBuf;

use rustc_hash::FxHashMap;

use super::Elaborator;
use super::apply::Argument;
use super::value::{Frame, List, Signal, Site, Text, Value};
use crate::constant::{Constant, Data};
use crate::diagnostic::{Code, count};
use crate::parse::ast::ExprId;
use crate::scala::{self, Tuning};
use crate::source::FileId;

const KEYS: usize = 128;

#[derive(Default)]
pub struct Tunings {
    common: Option<Tuning>,
    /// Each file, by its identity.
    read: FxHashMap<PathBuf, FileId>,
    of_voices: FxHashMap<usize, Argument>,
}

impl Tunings {
    pub fn new(common: Option<Tuning>) -> Self {
        Self { common, read: FxHashMap::default(), of_voices: FxHashMap::default() }
    }
}

fn table(frequencies: &[f32]) -> Value {
    let constants: Vec<Constant> = frequencies.iter().map(|&frequency| frequency.into()).collect();
    Data::new(&constants).into()
}

impl Elaborator<'_> {
    pub(super) fn scala(&mut self, scale: ExprId, keymap: Option<ExprId>, frame: Frame, site: Site) -> Option<Value> {
        let keymap = match keymap.map(|keymap| self.argument(keymap, frame)) {
            Some(keymap) => {
                let name = self.demand_text(&keymap, "`keymap` takes the name of a file", "keymap = \"map.kbm\"")?;
                Some(self.read_scala_file(&name)?)
            }
            None => None,
        };
        let scales = self.argument(scale, frame);
        let need = ("`scala` takes the name of a file", "scala(\"scale.scl\")");
        Some(self.for_each_file(&scales, need, site, &|this, name| {
            let scale = this.read_scala_file(name)?;
            this.budget.charge(this.sources.file(scale).text.len() as u64);
            let file = |file: FileId| (file, this.sources.file(file));
            match scala::tuning(Some(file(scale)), keymap.map(file)) {
                Ok(tuning) => Some(table(&tuning)),
                Err(fault) => {
                    this.report(fault.related(site.origin.span, "it is read here"));
                    None
                }
            }
        }))
    }

    fn read_scala_file(&mut self, name: &Text) -> Option<FileId> {
        let path = self.path_of(name);
        let identity = self.files.identity(&path);
        if let Some(&file) = self.caches.tunings.read.get(&identity) {
            return Some(file);
        }
        let text = self.files.text(&path).map_err(|reason| {
            let message = format!("cannot read {}: {reason}", path.display());
            self.report(self.diagnostic(Code::UnreadableFile, name.origin, message));
        });
        let file = self.sources.add(path, &text.ok()?, false);
        self.caches.tunings.read.insert(identity, file);
        Some(file)
    }

    /// Checks a voice's `tuning`, or takes the common one. Gives it with a bit for each key that is not surely silent.
    pub(super) fn check_tuning(&mut self, own: Option<Argument>, site: Site) -> Option<(Argument, u128)> {
        let common = || self.caches.tunings.common.map(|common| Argument::new(table(&common), site.origin));
        let mut tuning = own.or_else(common)?;
        tuning.value = self.demand_closed(&tuning, "`tuning`", site);
        let help = "write `scala(\"scale.scl\")`, or `[for key in 0..128 => 440hz * 2^((key - 69) / 19)]`";
        let need = "`tuning` must be a list of 128 frequencies";
        if matches!(tuning.value, Value::Text(_))
            || matches!(tuning.value, Value::Signal(signal) if signal.constant().is_some())
        {
            let message = format!("{need}, but this is {}", self.describe(&tuning.value));
            self.report(self.diagnostic(Code::Shape, tuning.origin, message).help(help));
            return None;
        }
        let list = self.demand_list(&tuning, need, site)?;
        if list.len() != KEYS {
            let message = format!(
                "`tuning` needs a frequency for each of the 128 keys, but this has {}",
                count(list.len(), "item")
            );
            self.report(self.diagnostic(Code::Length, tuning.origin, message).help(help));
            return None;
        }
        let Some(constants) = self.constant_data(&tuning.value, site) else { return Some((tuning, u128::MAX)) };
        let mut frequencies: Vec<f32> = constants.items().map(Constant::to_f32).collect();
        if let Some(key) = frequencies.iter().position(|frequency| !(0.0..f32::INFINITY).contains(frequency)) {
            let message = format!("this tuning gives key {key} a frequency of {}", frequencies[key]);
            let help = "a frequency is above 0, or is 0 for a key that is silent";
            self.report(self.diagnostic(Code::OutOfRange, tuning.origin, message).help(help));
            return None;
        }
        let keys = scala::fill_silent_keys(&mut frequencies);
        Some((tuning.with(table(&frequencies)), keys))
    }

    pub(super) fn set_tuning(&mut self, voice: usize, tuning: Argument) {
        self.caches.tunings.of_voices.insert(voice, tuning);
    }

    /// The frequency of a key, if the voice has a tuning.
    pub(super) fn tuned(&mut self, voice: usize, key: Signal, site: Site) -> Option<Signal> {
        let tuning = self.caches.tunings.of_voices.get(&voice)?.clone();
        let item = self.index(&tuning, &tuning.with(key.into()), site);
        Some(self.demand_signal(&tuning.with(item), "each item of `tuning`", site))
    }

    /// Whether the voice's tuning has signals in it, so that only playing can show which keys are silent.
    pub(super) fn has_moving_tuning(&self, voice: usize) -> bool {
        self.caches
            .tunings
            .of_voices
            .get(&voice)
            .is_some_and(|tuning| !matches!(tuning.value, Value::List(List::Table(_))))
    }
}
