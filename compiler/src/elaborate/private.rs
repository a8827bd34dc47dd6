//! The built-in functions that only the library can call.

use super::Elaborator;
use super::apply::Argument;
use super::reading::{self, Reading};
use super::table::Recording;
use super::value::{List, Signal, Site, Value};
use crate::diagnostic::Code;
use crate::graph::operator::Operator;
use crate::graph::{Kind, Poison};
use crate::resolve::builtin::Private;

impl Elaborator<'_> {
    pub(super) fn private(&mut self, function: Private, arguments: &[Argument], site: Site) -> Option<Value> {
        let table = |this: &mut Self| this.demand_list(&arguments[0], "a table must be a list", site);
        let signal = |this: &mut Self, index: usize| this.demand_signal(&arguments[index], "it", site);
        let result: Signal = match function {
            Private::Require => return None,
            Private::AsRecorded | Private::AsLoop => {
                let table = table(self)?;
                let rate = self.rate(site);
                let reading = if function == Private::AsLoop { Reading::Looped(rate) } else { Reading::Own(rate) };
                return Some(Value::List(self.read_as(table, reading, site)));
            }
            Private::AsResponse | Private::AsTaps => {
                let table = table(self)?;
                // Taps may be signals in a cycle, which must not be forced early.
                if function == Private::AsTaps && matches!(table, List::Lazy { .. }) {
                    return Some(Value::List(table));
                }
                return Some(Value::List(self.with_tables(table, site, &|this, table| this.response(table, site))));
            }
            Private::SpeedOf => {
                let table = table(self)?;
                self.fact(&table, site, &|recording| recording.map_or(1.0, |own| own.speed).into())
            }
            Private::RootOf => {
                let table = table(self)?;
                self.fact(&table, site, &|recording| recording.and_then(|own| own.tags.root_key).unwrap_or(-1.0).into())
            }
            Private::LoopOf => {
                let table = table(self)?;
                let numbers = |recording: Option<Recording>| {
                    let own = recording.and_then(|own| own.tags.sustain_loop);
                    own.map_or([0; 3], |own| [own.start as i32, own.end as i32, own.direction as i32])
                };
                let facts = [0, 1, 2].map(|index| self.fact(&table, site, &|own| numbers(own)[index].into()).into());
                return Some(self.list(facts.into(), site));
            }
            Private::Packed => {
                let table = table(self)?;
                let packed = reading::packed(&table);
                let is_packed = Signal::from(packed.is_some()).into();
                return Some(self.list(vec![is_packed, Value::List(packed.unwrap_or(table))], site));
            }
            Private::BeatRow => {
                let row = self.demand_whole(&arguments[0], "a row", site)?;
                self.source(Kind::Beat(row as u32), site)
            }
            Private::HeldWord => {
                let index = signal(self, 0);
                self.held_word(index, site)
            }
            Private::Choice => self.choice_among(&arguments[0], &arguments[1], site)?,
            Private::Joined => {
                let first = table(self)?;
                let second = self.demand_list(&arguments[1], "it must be a list", site)?;
                return self.join(&first, &second, site);
            }
            Private::Reversed => {
                let items = table(self)?;
                return self.reverse(&items, site);
            }
            Private::HoldsLists => match table(self)? {
                list @ (List::Lazy { .. } | List::Items { .. }) if list.len() > 0 => match self.item(&list, 0, site) {
                    Value::Signal(signal) if self.poison(signal) == Poison::Shape => return None,
                    first => matches!(first, Value::List(_)).into(),
                },
                _ => false.into(),
            },
            Private::BandLimited => {
                let cycle = table(self)?;
                return Some(self.band_limited(cycle, site));
            }
            Private::FftRoots => return self.fft_roots(&arguments[0], site),
            Private::BlockSpectra => return self.block_spectra(arguments, site),
            Private::IsConstant => {
                let signal = signal(self, 0);
                (self.poison(signal) == Poison::None).then(|| signal.constant().is_some())?.into()
            }
            Private::IsSteady | Private::Lowest | Private::Highest | Private::HasRoom => {
                let signal = signal(self, 0);
                let known = self.caches.bounds.of(signal.term, &self.graph);
                match function {
                    Private::IsSteady => known.is_steady.into(),
                    Private::Lowest => (known.range.low as f32).into(),
                    Private::Highest => (known.range.high as f32).into(),
                    _ => self.set_room_aside(known.range.high, site).into(),
                }
            }
            Private::InRange | Private::Limited => {
                let signals = [0, 1, 2].map(|index| signal(self, index));
                self.check_range(signals, arguments[0].origin, function == Private::Limited);
                if function == Private::Limited { self.operator(Operator::Clamp, &signals, site) } else { signals[0] }
            }
            Private::IsSame => {
                let [a, b] = [0, 1].map(|index| signal(self, index));
                (a.constant() == b.constant() && a.node() == b.node()).into()
            }
            Private::ListNoise => {
                let stream = self.demand_constant(&arguments[0], "a stream", site)?;
                self.list_noise(stream, site)
            }
            Private::ListMix => {
                let [item, group] = [0, 1].map(|index| signal(self, index));
                self.list_mix(item, group, site)
            }
            Private::SumOver => {
                let count = signal(self, 0);
                let index = Signal::from(self.graph.unique_node(Kind::Index, &[], site));
                let term = *self.connect(&arguments[1].value, &[index], site).first()?;
                let operands = self.nodes_of(&[count, index, term], site);
                self.graph.unique_node(Kind::Sum, &operands, site).into()
            }
            Private::DelayTime => {
                let time = signal(self, 0);
                let max = signal(self, 1);
                self.delay_time(time, max, site)
            }
            Private::Within | Private::Pause => {
                let signals: Vec<Signal> = (0..arguments.len()).map(|index| signal(self, index)).collect();
                if signals[0].constant().is_some() {
                    return Some(signals[0].into());
                }
                let operands = self.nodes_of(&signals, site);
                let kind = if function == Private::Within { Kind::Within } else { Kind::Pause };
                Signal::from(self.graph.node(kind, &operands, site)).with_unit(signals[0].unit)
            }
        };
        Some(result.into())
    }

    /// For a line that nobody gave a length. Says whether there was room.
    fn set_room_aside(&mut self, seconds: f64, site: Site) -> bool {
        let notes = self.graph.voice_of(site.clock).map_or(1, |(_, voice)| self.graph.voices[voice].settings.count);
        let bytes = 4.0 * seconds * f64::from(self.rate(site)) * notes as f64;
        self.budget.hold_spare_line(bytes)
    }

    fn delay_time(&mut self, time: Signal, max: Signal, site: Site) -> Signal {
        // Rounding alone can take a time just past `max`.
        let slack = 1.0 / f64::from(self.rate(site));
        let asked = self.caches.bounds.of(time.term, &self.graph);
        let allowed = self.caches.bounds.of(max.term, &self.graph).range;
        if asked.range.high <= allowed.low + slack || time.constant().is_some() && max.constant().is_some() {
            return time;
        }
        // The slowest tempo is seldom met, so that is left for playing to show.
        if asked.is_steady
            && !asked.follows_tempo
            && asked.range.high.is_finite()
            && asked.range.high > allowed.high + slack
        {
            let longest = asked.range.high as f32;
            let most = allowed.high as f32;
            let message =
                format!("a control can ask this delay for {longest} s, but it is held at its `max` of {most} s");
            let help = format!("set `max = {longest}s`, or narrow the control's range");
            self.report(self.diagnostic(Code::HeldDelay, site.origin, message).help(help));
            return time;
        }
        let limit = self.operator(Operator::Add, &[max, (slack as f32).into()], site);
        let is_too_long = self.operator(Operator::Greater, &[time, limit], site);
        let operands = self.nodes_of(&[time, is_too_long], site);
        self.graph.node(Kind::DelayTime, &operands, site).into()
    }
}
