//! `soundfile`, which reads audio files as the numbered parts of one table.

use std::path::PathBuf;
use std::sync::Arc;

use super::boxes::{BoxId, BoxKind};
use super::evaluate::Evaluator;
use super::fault::{Fallible, Fault, over_budget};
use super::labels::{metadata, title};
use super::scope::ScopeId;
use crate::audio::Audio;
use crate::constant::{Constant, Data};
use crate::diagnostic::Code;
use crate::limits;

/// What Faust reports of the silence that stands for a part with no file.
const EMPTY_LENGTH: i32 = 1024;
const EMPTY_RATE: i32 = 44_100;

/// Those in `[url:{'a.wav';'b.wav'}]`, or else the label itself.
fn file_names(label: &str) -> Vec<String> {
    let Some(url) = metadata(label, "url") else { return vec![title(label)] };
    let quoted = Vec::from_iter(url.split('\'').skip(1).step_by(2).map(String::from));
    if quoted.is_empty() { vec![url.into()] } else { quoted }
}

impl Evaluator<'_> {
    /// A block from a part and an index, to that part's length and rate and a sample of each channel.
    pub fn sound_file(&mut self, label: &str, channels: usize, scope: ScopeId) -> Fallible<BoxId> {
        if !(1..=limits::CHANNELS).contains(&channels) {
            let message = format!("a `soundfile` has from 1 to {} channels", limits::CHANNELS);
            return Err(Fault::new(Code::OutOfRange, self.place, message));
        }
        let paths =
            Vec::from_iter(file_names(label).iter().map(|name| self.sources.beside(self.place.span.file, name)));
        let key = (paths, channels);
        if !self.sounds.contains_key(&key) {
            let tables = self.read_sounds(&key.0, channels)?;
            self.sounds.insert(key.clone(), tables);
        }
        let tables = self.sounds[&key];
        let function = self.provided("sound_file", scope)?;
        let block = self.apply(function, &tables)?;
        self.diagram(block)
    }

    /// The arguments of `sound_file` in `provided.lib`.
    fn read_sounds(&mut self, paths: &[PathBuf], channels: usize) -> Fallible<[BoxId; 4]> {
        let [mut lengths, mut rates, mut starts] = [(); 3].map(|()| Vec::<i32>::new());
        let mut samples = vec![Vec::<f32>::new(); channels];
        for path in paths {
            let mut decoded = Vec::<Audio>::new();
            starts.push(samples[0].len() as i32);
            for (channel, samples) in samples.iter_mut().enumerate() {
                // A file with too few channels repeats them.
                let channel = decoded.first().map_or(0, |first| channel % first.channels.max(1));
                if decoded.iter().all(|audio| audio.channel != Some(channel)) {
                    decoded.extend(self.files.audio(path, Some(channel)).map_err(|reason| {
                        Fault::new(
                            Code::UnreadableFile,
                            self.place,
                            format!("cannot read {}: {reason}", path.display()),
                        )
                    })?);
                }
                let frames = &decoded.iter().find(|audio| audio.channel == Some(channel)).unwrap_or(&decoded[0]).frames;
                self.budget.hold_data(4 * frames.len() as u64).map_err(|overrun| over_budget(overrun, self.place))?;
                let start = samples.len();
                samples.resize(start + frames.len(), 0.0);
                frames.read(0, &mut samples[start..]);
            }
            lengths.push(decoded[0].frames.len() as i32);
            rates.push(decoded[0].rate as i32);
        }
        // Indices are clamped, so one more entry serves for all the parts that have no file.
        lengths.push(EMPTY_LENGTH);
        rates.push(EMPTY_RATE);
        starts.push(samples[0].len() as i32);
        let [lengths, rates, starts] = [lengths, rates, starts].map(|ints| self.lookup(ints));
        let channels = Vec::from_iter(samples.into_iter().map(|own| self.lookup(own.into_iter().chain([0.0]))));
        Ok([lengths, rates, starts, self.parallel(&channels)])
    }

    fn lookup<T: Into<Constant> + Default>(&mut self, items: impl IntoIterator<Item = T>) -> BoxId {
        let words = items.into_iter().map(|item| item.into().bits).collect();
        let data = self.boxes.data.push(Arc::new(Data { ty: T::default().into().ty, words }));
        self.make(BoxKind::Lookup(data))
    }
}
