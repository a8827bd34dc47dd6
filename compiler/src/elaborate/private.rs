//! The built-in functions that only the library can call.

use super::Elaborator;
use super::apply::Argument;
use super::value::{Signal, Site, Value};
use crate::diagnostic::Code;
use crate::graph::operator::Operator;
use crate::graph::{Kind, Poison};
use crate::limits;
use crate::resolve::builtin::Private;
use crate::source::Resampling;

impl Elaborator<'_> {
    pub(super) fn private(&mut self, function: Private, arguments: &[Argument], site: Site) -> Option<Value> {
        let table = |this: &mut Self| this.demand_list(&arguments[0], "a table must be a list", site);
        let signal = |this: &mut Self, index: usize| this.demand_signal(&arguments[index], "it", site);
        let result: Signal = match function {
            Private::Require => return None,
            Private::AsCycle | Private::AsLoop => {
                let table = table(self)?;
                let resampling =
                    if function == Private::AsLoop { Resampling::Looped(self.rate(site)) } else { Resampling::None };
                return Some(Value::List(self.resampled(table, resampling, site)));
            }
            Private::LoopSpeed => {
                let table = table(self)?;
                self.loop_speed(&table, site)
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
            Private::IsList => match arguments[0].value {
                Value::Signal(signal) if self.poison(signal) == Poison::Shape => return None,
                ref value => matches!(value, Value::List(_)).into(),
            },
            Private::BandLimited => {
                let cycle = table(self)?;
                return Some(self.band_limited(cycle, site));
            }
            Private::FftRoots => return self.fft_roots(&arguments[0], site),
            Private::BlockSpectra => return self.block_spectra(arguments, site),
            Private::AsSustained | Private::SustainLoop => {
                let table = table(self)?;
                let (frames, numbers) = self.sustained(table, site);
                let numbers = self.list(numbers.map(Value::Signal).into(), site);
                return Some(if function == Private::AsSustained { Value::List(frames) } else { numbers });
            }
            Private::IsConstant => {
                let signal = signal(self, 0);
                (self.poison(signal) == Poison::None).then(|| signal.constant().is_some())?.into()
            }
            Private::IsSteady | Private::Lowest | Private::Highest | Private::HasRoom => {
                let signal = signal(self, 0);
                let known = self.bounds.of(signal, &self.graph);
                match function {
                    Private::IsSteady => known.is_steady.into(),
                    Private::Lowest => (known.range.low as f32).into(),
                    Private::Highest => (known.range.high as f32).into(),
                    _ => self.set_room_aside(known.range.high, site).into(),
                }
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
                Signal::from(self.node(kind, &operands, site)).with_unit(signals[0].unit)
            }
        };
        Some(result.into())
    }

    /// Lines that nobody gave a length share one allowance, so that a wide range cannot use up the patch's memory.
    fn set_room_aside(&mut self, seconds: f64, site: Site) -> bool {
        let notes = self.graph.voice_of(site.clock).map_or(1, |(_, voice)| self.graph.voices[voice].settings.count);
        let bytes = 4.0 * seconds * f64::from(self.rate(site)) * notes as f64;
        let has_room = self.spare_line_bytes + bytes <= limits::SPARE_LINE_BYTES as f64;
        if has_room {
            self.spare_line_bytes += bytes;
        }
        has_room
    }

    fn delay_time(&mut self, time: Signal, max: Signal, site: Site) -> Signal {
        // Rounding alone can take a time just past `max`.
        let slack = 1.0 / f64::from(self.rate(site));
        let asked = self.bounds.of(time, &self.graph);
        let allowed = self.bounds.of(max, &self.graph).range;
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
        self.node(Kind::DelayTime, &operands, site).into()
    }
}
