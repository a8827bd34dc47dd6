//! The oscilloscope, the spectrum, the level meters and the probes.

use std::collections::VecDeque;
use std::f32::consts::TAU;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use ratatui::prelude::*;
use ratatui::widgets::Block;
use ratatui::widgets::canvas::{self, Canvas};
use realfft::{RealFftPlanner, RealToComplex};
use syntone_live::{SCOPE_SIGNALS, ScopeFrame, Session};
use syntone_runtime::Patch;

const HISTORY: usize = 4096;
const SCOPE_FRAMES: usize = 960;
/// The bottom of the spectrum and of the meters, in dB.
const SPECTRUM_FLOOR: f64 = -90.0;
const METER_FLOOR: f32 = -48.0;
const COLOURS: [Color; 4] = [Color::Cyan, Color::Magenta, Color::Green, Color::Yellow];

type Path = Vec<(f64, f64)>;

pub struct Signals {
    rate: f64,
    history: VecDeque<ScopeFrame>,
    fft: Arc<dyn RealToComplex<f32>>,
    levels: [f32; 2],
    /// Redraws for which the limiter's mark stays lit.
    limiting: u8,
    /// Where the probes that fit begin.
    pub first_probe: usize,
}

fn plot(frame: &mut Frame, area: Rect, (title, footer): (&str, String), bounds: [[f64; 2]; 2], paths: &[Path]) {
    let block = Block::bordered()
        .border_style(Style::new().dim())
        .title(format!(" {title} ").not_dim())
        .title_bottom(Line::from(format!(" {footer} ")).right_aligned());
    let paint = |context: &mut canvas::Context| {
        for (path, color) in paths.iter().zip(COLOURS.into_iter().cycle()).collect::<Vec<_>>().into_iter().rev() {
            for ends in path.windows(2) {
                context.draw(&canvas::Line::new(ends[0].0, ends[0].1, ends[1].0, ends[1].1, color));
            }
        }
    };
    frame.render_widget(Canvas::default().block(block).x_bounds(bounds[0]).y_bounds(bounds[1]).paint(paint), area);
}

/// A range around some values, which is never empty.
fn bounds(values: impl Iterator<Item = f64>) -> [f64; 2] {
    let (low, high) = values.fold((f64::MAX, f64::MIN), |(low, high), value| (low.min(value), high.max(value)));
    if high > low { [low, high] } else { [low - 1.0, low + 1.0] }
}

impl Signals {
    pub fn new(sample_rate: u32) -> Self {
        let history = vec![ScopeFrame::default(); HISTORY].into();
        let fft = RealFftPlanner::new().plan_fft_forward(HISTORY);
        Self { rate: sample_rate.into(), history, fft, levels: [0.0; 2], limiting: 0, first_probe: 0 }
    }

    pub fn update(&mut self, session: &mut Session) {
        self.levels = self.levels.map(|level| level * 0.85);
        for frame in session.scope() {
            self.levels = [0, 1].map(|side| self.levels[side].max(frame.outputs[side].abs()));
            self.history.pop_front();
            self.history.push_back(frame);
        }
        let has_limited = f32::from_bits(session.status.limiter_gain.swap(1f32.to_bits(), Relaxed)) < 1.0;
        self.limiting = if has_limited { 30 } else { self.limiting.saturating_sub(1) };
    }

    pub fn is_limiting(&self) -> bool {
        self.limiting > 0
    }

    pub fn draw_meters(&self, frame: &mut Frame, area: Rect) {
        for ((row, level), name) in area.rows().zip(self.levels).zip(["L ", "R "]) {
            let decibels = 20.0 * level.log10();
            let width = usize::from(row.width.saturating_sub(10));
            let lit = ((1.0 - decibels / METER_FLOOR).clamp(0.0, 1.0) * width as f32).round() as usize;
            let bar = Span::raw("█".repeat(lit)).fg(if decibels > -1.0 { Color::Red } else { Color::Green });
            let figure = if decibels > -99.0 { format!(" {decibels:4.0} dB") } else { String::new() };
            frame.render_widget(
                Line::from_iter([name.into(), bar, Span::raw("·".repeat(width - lit)).dim(), figure.into()]),
                row,
            );
        }
    }

    /// It starts at a rising zero crossing, so that a steady tone stands still.
    pub fn draw_scope(&self, frame: &mut Frame, area: Rect) {
        let left = |index: usize| self.history[index].outputs[0];
        let start = (1..HISTORY - SCOPE_FRAMES)
            .rev()
            .find(|&index| left(index - 1) < 0.0 && left(index) >= 0.0)
            .unwrap_or(HISTORY - SCOPE_FRAMES);
        let paths = [0, 1].map(|side| -> Path {
            (0..SCOPE_FRAMES).map(|index| (index as f64, self.history[start + index].outputs[side].into())).collect()
        });
        let scale =
            paths.iter().flatten().fold(1.0 / 16.0, |peak: f64, point| peak.max(point.1.abs())).log2().ceil().exp2();
        let footer = format!("±{scale}, {:.0} ms", 1000.0 * SCOPE_FRAMES as f64 / self.rate);
        plot(frame, area, ("Scope", footer), [[0.0, SCOPE_FRAMES as f64], [-scale, scale]], &paths);
    }

    pub fn draw_spectrum(&self, frame: &mut Frame, area: Rect) {
        let hann = |index: usize| (1.0 - (TAU * index as f32 / HISTORY as f32).cos()) / HISTORY as f32;
        let mut windowed: Vec<f32> = self
            .history
            .iter()
            .enumerate()
            .map(|(index, frame)| (frame.outputs[0] + frame.outputs[1]) * hann(index))
            .collect();
        let mut bins = self.fft.make_output_vec();
        _ = self.fft.process(&mut windowed, &mut bins);
        let columns = usize::from(area.width) * 2;
        let lowest = 30.0;
        let highest = (self.rate / 2.0).min(20_000.0);
        let bin = |column: usize| {
            ((lowest * (highest / lowest).powf(column as f64 / columns as f64) * HISTORY as f64 / self.rate).round()
                as usize)
                .min(HISTORY / 2)
        };
        let level = |column: usize| {
            bins[bin(column)..=bin(column + 1).max(bin(column))].iter().fold(0f32, |level, bin| level.max(bin.norm()))
        };
        let path = (0..columns)
            .map(|column| (column as f64, (20.0 * f64::from(level(column)).log10()).clamp(SPECTRUM_FLOOR, 0.0)))
            .collect();
        plot(
            frame,
            area,
            ("Spectrum", format!("30 Hz to {:.0} kHz", highest / 1000.0)),
            [[0.0, columns as f64], [SPECTRUM_FLOOR, 0.0]],
            &[path],
        );
    }

    pub fn draw_probes(&self, frame: &mut Frame, area: Rect, patch: &Patch) {
        let columns = patch
            .probes()
            .iter()
            .scan(0, |first, probe| Some((probe, std::mem::replace(first, *first + probe.signals))));
        let probes: Vec<_> = columns.filter(|&(_, first)| first < SCOPE_SIGNALS).collect();
        let shown = probes.len().min(usize::from(area.width / 24).max(1));
        let areas = Layout::horizontal(vec![Constraint::Fill(1); shown]).split(area);
        for (&(probe, first), &area) in
            probes.iter().cycle().skip(self.first_probe % probes.len().max(1)).zip(areas.iter())
        {
            let signal = |column: usize| {
                self.history.iter().map(move |frame| {
                    Some(frame.probes[column]).filter(|value| value.is_finite()).map_or(0.0, f64::from)
                })
            };
            let signals = first..(first + probe.signals).min(SCOPE_SIGNALS);
            let paths: Vec<Path> = match signals.len() {
                2 | 3 => vec![signal(first).zip(signal(first + 1)).skip(HISTORY / 2).collect()],
                _ => signals.map(|column| (0..).map(f64::from).zip(signal(column)).collect()).collect(),
            };
            let bounds = [
                bounds(paths.iter().flatten().map(|point| point.0)),
                bounds(paths.iter().flatten().map(|point| point.1)),
            ];
            let more = if probes.len() > shown { " (n: next)" } else { "" };
            let footer = if probe.signals == 1 {
                format!("{:.3}", signal(first).next_back().unwrap_or(0.0))
            } else {
                format!("{:.1} to {:.1}", bounds[1][0], bounds[1][1])
            };
            plot(frame, area, (&format!("{}{more}", probe.name), footer), bounds, &paths);
        }
    }
}
