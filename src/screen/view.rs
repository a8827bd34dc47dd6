//! Where everything goes on the screen. It fits 80 by 24, and spreads out over more.

use std::sync::atomic::Ordering::Relaxed;

use ratatui::layout::Constraint::{Fill, Length};
use ratatui::prelude::*;
use ratatui::widgets::{Block, Clear, Paragraph, Wrap};
use syntone_files::notes;
use syntone_runtime::LooperState;

use super::Screen;
use crate::console::count;

/// Draws a border, and gives the room inside it.
fn panel(frame: &mut Frame, area: Rect, title: &str, border: Style) -> Rect {
    let block = Block::bordered().border_style(border).title(format!(" {title} ").not_dim());
    frame.render_widget(Clear, area);
    frame.render_widget(&block, area);
    block.inner(area)
}

impl Screen<'_> {
    pub(super) fn draw(&mut self, frame: &mut Frame) {
        let whole = frame.area();
        let dim = Style::new().dim();
        let [header, middle, bottom, footer] =
            Layout::vertical([Length(1), Fill(1), Length((whole.height / 4).clamp(5, 10)), Length(1)]).areas(whole);
        let sides = Layout::horizontal([Length((whole.width * 2 / 5).clamp(38, 56)), Fill(1)]);
        let [left, plots] = sides.areas(middle);
        let [midi, messages] = sides.areas(bottom);
        let [controls, meters] = Layout::vertical([Fill(1), Length(4)]).areas(left);

        self.draw_header(frame, header);
        let title =
            self.controls.overflow(self.session).map_or("Controls".into(), |place| format!("Controls, {place}"));
        let controls = panel(frame, controls, &title, dim);
        self.controls.draw(frame, controls, self.session);
        let meters = if self.signals.is_limiting() {
            panel(frame, meters, "Level: LIMITING", Style::new().red())
        } else {
            panel(frame, meters, "Level", dim)
        };
        self.signals.draw_meters(frame, meters);
        self.draw_plots(frame, plots);
        let midi = panel(frame, midi, &format!("MIDI, {}", count(self.session.midi_sources.len(), "port")), dim);
        frame.render_widget(Paragraph::new(Text::from_iter(self.monitor.lines(midi.height.into()))), midi);
        self.draw_headlines(frame, messages);
        self.draw_footer(frame, footer);

        if self.shows_diagnostics {
            let text = if self.diagnostics.is_empty() { "Nothing is wrong." } else { self.diagnostics.trim_end() };
            let [_, area] =
                Layout::vertical([Fill(1), Length((text.lines().count().min(200) as u16 + 2).max(bottom.height))])
                    .areas(middle.union(bottom));
            let (title, border) = if self.is_broken {
                ("Not reloaded; the last good patch plays on", Style::new().red())
            } else {
                ("Warnings", Style::new().yellow())
            };
            let more = if text.lines().count() + 2 > usize::from(area.height) { "Down for more, " } else { "" };
            let area = panel(frame, area, &format!("{title} ({more}i hides this)"), border);
            frame.render_widget(Paragraph::new(text).scroll((self.scroll as u16, 0)), area);
        }
        if self.shows_help {
            self.draw_help(frame);
        }
        if std::env::var_os("NO_COLOR").is_some_and(|value| !value.is_empty()) {
            for cell in frame.buffer_mut().content.iter_mut() {
                cell.set_fg(Color::Reset);
            }
        }
    }

    fn draw_header(&self, frame: &mut Frame, area: Rect) {
        let session = &self.session;
        let status = &self.session.status;
        let seconds = status.position.load(Relaxed) / u64::from(session.device.rate);
        let dropouts = status.dropouts.load(Relaxed);
        let room: usize = session.patch.voices().iter().map(|voice| voice.count).sum();
        let device = if session.is_device_lost() {
            "DEVICE LOST".red().bold()
        } else {
            format!("{} {} kHz", session.device.host, f64::from(session.device.rate) / 1000.0).into()
        };
        let tempo = (10.0 * f32::from_bits(status.tempo.load(Relaxed))).round() / 10.0;
        let tempo = if session.patch.reads_transport() { format!("  {tempo} bpm") } else { String::new() };
        let figures = Line::from_iter([
            device,
            if room > 0 { format!("  voices {}/{room}", status.notes.load(Relaxed)) } else { String::new() }.into(),
            tempo.into(),
            format!("  DSP {:.0}%  ", 100.0 * f32::from_bits(status.load.load(Relaxed))).into(),
            Span::styled(
                count(dropouts as usize, "dropout"),
                if dropouts > 0 { Style::new().yellow() } else { Style::new() },
            ),
            if self.is_recording { "  REC" } else { "" }.red(),
            format!("  {}:{:02} ", seconds / 60, seconds % 60).into(),
        ]);
        let [title, rest] = Layout::horizontal([Fill(1), Length(figures.width() as u16)]).areas(area);
        frame.render_widget(format!(" {}", self.title).bold(), title);
        frame.render_widget(figures, rest);
    }

    fn draw_plots(&self, frame: &mut Frame, area: Rect) {
        let patch = &self.session.patch;
        let [upper, lower] = Layout::vertical([Fill(1), Fill(1)]).areas(area);
        let [scope, spectrum] = if patch.probes().is_empty() {
            [upper, lower]
        } else {
            Layout::horizontal([Fill(1), Fill(1)]).areas(upper)
        };
        self.signals.draw_scope(frame, scope);
        self.signals.draw_spectrum(frame, spectrum);
        self.signals.draw_probes(frame, lower, patch);
    }

    fn draw_headlines(&self, frame: &mut Frame, area: Rect) {
        let area = match (self.is_broken, self.diagnostics.is_empty()) {
            (true, _) => panel(frame, area, "Messages: i shows the errors", Style::new().red()),
            (false, false) => panel(frame, area, "Messages: i shows the warnings", Style::new().yellow()),
            (false, true) => panel(frame, area, "Messages", Style::new().dim()),
        };
        let lines = self
            .headlines
            .iter()
            .rev()
            .enumerate()
            .map(|(age, headline)| if age == 0 { Line::raw(headline) } else { Line::raw(headline).dim() });
        frame.render_widget(Paragraph::new(Text::from_iter(lines)).wrap(Wrap { trim: false }), area);
    }

    fn draw_footer(&self, frame: &mut Frame, area: Rect) {
        let piano = &self.piano;
        let status = &self.session.status;
        let progress = 100.0 * f32::from_bits(status.looper_progress.load(Relaxed));
        let looper = match status.looper_state() {
            LooperState::Empty => "r loop".into(),
            LooperState::Waiting => "loop: play a note".yellow(),
            LooperState::Recording => "loop: recording".red(),
            LooperState::Playing => format!("loop: {progress:2.0}%").green(),
            LooperState::Overdubbing => format!("loop: overdub {progress:2.0}%").red(),
            _ => "r loop".into(),
        };
        let keys = format!(
            " {} {}={} @{}   ",
            piano.layout.name(),
            &piano.layout.keys()[..1],
            notes::name(piano.lowest),
            piano.velocity
        );
        frame.render_widget(Line::from_iter([keys.into(), looper]), area);
        frame.render_widget(Line::raw("space panic   ? help   ^C quit ").right_aligned(), area);
    }

    fn draw_help(&self, frame: &mut Frame) {
        let piano = &self.piano;
        let keys = self.piano.layout.keys().as_bytes();
        let row = |steps: &[usize]| -> String {
            steps.iter().map(|&step| format!("{} ", keys.get(step).map_or(' ', |&key| char::from(key)))).collect()
        };
        let length = if piano.has_releases { "held while down" } else { "0.4 s each in this terminal" };
        let text = format!(
            " {}     the black keys
{}      the white keys ({length})
{} x, c v                  octave and velocity, down and up
tab                       QWERTY or AZERTY

up down                   choose a control; or click, drag and scroll
left right                move it; finely with shift, far with page up/down
enter                     its default, or flip a switch

r                         looper: record, repeat, then overdub on and off
backspace                 clear the loop
space                     panic: silence every note

i, n                      errors and warnings; the next probe
ctrl-c                    fade out and quit",
            row(&[1, 3, 99, 6, 8, 10, 99, 13, 15, 99]),
            row(&[0, 2, 4, 5, 7, 9, 11, 12, 14, 16]),
            piano.layout.octave_down(),
        );
        let area = panel(frame, frame.area().centered(Length(80), Length(17)), "Keys (? closes this)", Style::new());
        frame.render_widget(Paragraph::new(text), area);
    }
}
