//! The functions that read audio files: `sample`, `impulse_response` and `wavetable_frames`.

use std::path::PathBuf;
use std::rc::Rc;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::Elaborator;
use super::apply::Argument;
use super::reading::Reading;
use super::table::{Recipe, Recording, Table};
use super::value::{Frame, List, Site, Text, Value};
use crate::audio::{Audio, Resampling};
use crate::constant::{Constant, Data, Type};
use crate::diagnostic::Code;
use crate::parse::ast::ExprId;

/// An impulse response has unit energy at this rate, and the same gain at every other.
const REFERENCE_RATE: u32 = 48_000;
/// Of a bank whose file does not say.
const USUAL_CYCLE_LENGTH: u32 = 2048;

#[derive(Default)]
pub struct Samples {
    /// By a file's identity and its channel.
    files: FxHashMap<(PathBuf, Option<usize>), Rc<Audio>>,
    /// By the file and the rate, which is `None` for `resample = false`.
    tables: FxHashMap<(*const Audio, Option<u32>), Rc<Table>>,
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
        let rate = self.switch(resample, "`resample`", frame, site)?.then(|| self.rate(site));
        let names = self.argument(name, frame);
        let need = ("`sample` takes the name of a file", "sample(\"rain.wav\")");
        Some(self.for_each_file(&names, need, site, &|this, name| {
            let audio = this.read_audio(name, channel, site)?;
            Some(Value::List(List::Table(this.table_of(&audio, rate, site)?)))
        }))
    }

    /// An argument that is true unless it is set.
    fn switch(&mut self, argument: Option<ExprId>, what: &str, frame: Frame, site: Site) -> Option<bool> {
        let Some(argument) = argument.map(|argument| self.argument(argument, frame)) else { return Some(true) };
        self.demand_switch(&argument, what, site)
    }

    fn table_of(&mut self, audio: &Rc<Audio>, rate: Option<u32>, site: Site) -> Option<Rc<Table>> {
        let key = (Rc::as_ptr(audio), rate);
        if !self.caches.samples.tables.contains_key(&key) {
            let table = match rate {
                Some(rate) => Table::resampled(audio, Resampling::Once, rate),
                None => Table::of_file(audio, true, Recording::of(audio)),
            };
            let table = self.derived(table, site)?;
            self.caches.samples.tables.insert(key, table);
        }
        Some(self.caches.samples.tables[&key].clone())
    }

    fn read_audio(&mut self, name: &Text, channel: Option<usize>, site: Site) -> Option<Rc<Audio>> {
        let path = self.path_of(name);
        let identity = self.files.identity(&path);
        let key = (identity.clone(), channel);
        if !self.caches.samples.files.contains_key(&key) {
            let decoded = self.files.audio(&path, channel);
            let failed = |reason: String| {
                let message = format!("cannot read {}: {reason}", path.display());
                self.report(self.diagnostic(Code::UnreadableFile, name.origin, message));
            };
            for audio in decoded.map_err(failed).ok()? {
                if let Some(warning) = &audio.warning {
                    let message = format!("{}: {warning}", path.display());
                    self.report(self.diagnostic(Code::DamagedFile, name.origin, message));
                }
                self.hold_file(audio.frames.bytes(), site).then_some(())?;
                self.caches.samples.files.entry((identity.clone(), audio.channel)).or_insert(Rc::new(audio));
            }
        }
        self.caches.samples.files.get(&key).cloned()
    }

    pub(super) fn impulse_response(
        &mut self,
        name: ExprId,
        normalize: Option<ExprId>,
        frame: Frame,
        site: Site,
    ) -> Option<Value> {
        let is_normalized = self.switch(normalize, "`normalize`", frame, site)?;
        let names = self.argument(name, frame);
        let need = ("`impulse_response` takes the name of a file", "impulse_response(\"room.wav\")");
        Some(self.for_each_file(&names, need, site, &|this, name| this.response_of_file(name, is_normalized, site)))
    }

    fn response_of_file(&mut self, name: &Text, is_normalized: bool, site: Site) -> Option<Value> {
        let count = self.read_audio(name, Some(0), site)?.channels;
        if ![1, 2, 4].contains(&count) {
            let message = format!("an impulse response has 1, 2 or 4 channels, but this file has {count}");
            let help = format!("take the ones that you want with `sample(\"{}\", channel = 0)`", name.text);
            self.report(self.diagnostic(Code::UnreadableFile, name.origin, message).help(help));
            return None;
        }
        let rate = self.rate(site);
        let mut responses_at = |rate: u32| {
            let response = |channel: usize| {
                let audio = self.read_audio(name, Some(channel), site)?;
                let table = self.table_of(&audio, Some(rate), site)?;
                let response = self.response(&table, site);
                self.data(&response, site)
            };
            (0..count).map(response).collect::<Option<Vec<Arc<Data>>>>()
        };
        let responses = responses_at(rate)?;
        let mut gain = 1.0;
        if is_normalized {
            let reference = if rate == REFERENCE_RATE { responses.clone() } else { responses_at(REFERENCE_RATE)? };
            let energy: f64 = reference.iter().flat_map(|own| own.items()).map(|item| item.to_f64().powi(2)).sum();
            // One gain serves all the channels, so that the room keeps its balance.
            let outputs = count.min(2) as f64;
            gain = if energy > 0.0 { (outputs / energy).sqrt() } else { 1.0 };
        }
        let scaled = |response: &Arc<Data>| {
            let words = response.items().map(|item| Constant::from((item.to_f64() * gain) as f32).bits).collect();
            Value::from(Data { ty: Type::Float, words })
        };
        let mut tables: Vec<Value> = responses.iter().map(scaled).collect();
        if count == 4 {
            tables = tables.chunks(2).map(|row| self.list(row.into(), site)).collect();
        }
        if count == 1 { tables.pop() } else { Some(self.list(tables, site)) }
    }

    /// `[table]` or `[table, cycle_length]`
    pub(super) fn wavetable_frames(&mut self, arguments: &[Argument], site: Site) -> Option<Value> {
        let list = self.demand_list(&arguments[0], "`wavetable_frames` takes a table", site)?;
        let list = self.read_as(list, Reading::Own(self.rate(site)), site);
        let Some(table) = self.force_all(Value::List(list), site).constant_table() else {
            let message = "`wavetable_frames` takes a list of constants, such as `sample(\"bank.wav\")`";
            self.report(self.diagnostic(Code::NotConstant, arguments[0].origin, message));
            return None;
        };
        let length = match arguments.get(1) {
            Some(length) => self.demand_within(length, "the length of a cycle", (1, i32::MAX), site)? as u32,
            None => table.recording.and_then(|own| own.tags.cycle_length).unwrap_or(USUAL_CYCLE_LENGTH),
        } as usize;
        if !table.length.is_multiple_of(length) {
            let message = format!("{} items are no whole number of cycles of {length}", table.length);
            let help = "give the length of one cycle, as in `wavetable_frames(bank, cycle_length = 256)`";
            self.report(self.diagnostic(Code::Length, arguments[0].origin, message).help(help));
            return None;
        }
        self.spend((table.length / length) as u64, site).then_some(())?;
        let cycle = |start: usize| {
            self.table_value(Table::new(length, table.ty, Recipe::Slice(start), vec![table.clone()]), site)
        };
        let cycles = (0..table.length).step_by(length).map(cycle).collect();
        Some(self.list(cycles, site))
    }
}
