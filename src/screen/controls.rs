//! A slider for each `param`, under the heading of its group, moved by keys and by the mouse.

use std::time::{Duration, Instant};

use crossterm::event::{KeyCode, KeyEvent, KeyModifiers, MouseButton, MouseEvent, MouseEventKind};
use ratatui::prelude::*;
use ratatui::widgets::Paragraph;
use syntone_display::controls::{as_shown, caption, groups};
use syntone_live::Session;
use syntone_runtime::Control;

/// One press of an arrow, as a share of the slider.
const NUDGE: f32 = 0.02;
const VALUE_WIDTH: u16 = 9;
/// Most terminals say nothing when a key comes up, so Enter holds a button for this long.
const PRESS: Duration = Duration::from_millis(400);

/// A line of the panel.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Row<'a> {
    Heading(&'a str),
    Control(usize),
}

fn rows(controls: &[Control]) -> Vec<Row<'_>> {
    let mut rows = Vec::new();
    for group in groups(controls) {
        rows.extend(group.heading.map(Row::Heading));
        rows.extend(group.controls.into_iter().map(Row::Control));
    }
    rows
}

/// The controls' indices, from the top.
fn order(controls: &[Control]) -> Vec<usize> {
    groups(controls).into_iter().flat_map(|group| group.controls).collect()
}

#[derive(Default)]
pub struct Controls {
    /// Counts the controls from the top, which is not their order in the patch.
    place: usize,
    /// The first row that is shown.
    top: usize,
    /// Where the rows and their bars were last drawn.
    rows: Rect,
    bars: Rect,
    is_dragging: bool,
    /// The name of the button that is down, and when it springs back unless the mouse holds it.
    pressed: Option<(String, Instant)>,
}

impl Controls {
    fn change(&mut self, session: &mut Session, new_value: impl FnOnce(&Control, f32) -> f32) {
        let Some(&index) = order(session.patch.controls()).get(self.place) else { return };
        let control = &session.patch.controls()[index];
        if control.is_button() {
            return self.press(index, session);
        }
        let old = session.control_value(index);
        session.set(index, as_shown(control, old, new_value(control, old)));
    }

    fn press(&mut self, index: usize, session: &mut Session) {
        let name = session.patch.controls()[index].name().to_owned();
        if self.pressed.as_ref().is_some_and(|(other, _)| *other != name) {
            self.release(session);
        }
        self.pressed = Some((name, Instant::now() + if self.is_dragging { PRESS / 8 } else { PRESS }));
        session.set(index, 1.0);
    }

    fn release(&mut self, session: &mut Session) {
        if let Some(index) = self.pressed.take().and_then(|(name, _)| session.patch.control(&name)) {
            session.set(index, 0.0);
        }
    }

    pub fn release_timed_button(&mut self, session: &mut Session) {
        if !self.is_dragging && self.pressed.as_ref().is_some_and(|&(_, end)| Instant::now() >= end) {
            self.release(session);
        }
    }

    fn nudge(&mut self, session: &mut Session, share: f32) {
        self.change(session, |control, value| match control.at_position(control.position(value) + share) {
            // A control with few steps moves by at least one.
            same if same == value => value + control.step().unwrap_or(0.0).copysign(share),
            moved => moved,
        });
    }

    /// Gives whether the key was one of its own.
    pub fn key(&mut self, key: KeyEvent, session: &mut Session) -> bool {
        let nudge = if key.modifiers.contains(KeyModifiers::SHIFT) { NUDGE / 10.0 } else { NUDGE };
        match key.code {
            KeyCode::Up => self.place = self.place.saturating_sub(1),
            KeyCode::Down => self.place = (self.place + 1).min(order(session.patch.controls()).len().saturating_sub(1)),
            KeyCode::Left => self.nudge(session, -nudge),
            KeyCode::Right => self.nudge(session, nudge),
            KeyCode::PageDown => self.nudge(session, -5.0 * NUDGE),
            KeyCode::PageUp => self.nudge(session, 5.0 * NUDGE),
            KeyCode::Enter => {
                self.change(session, |control, value| if control.is_switch() { 1.0 - value } else { control.default() })
            }
            _ => return false,
        }
        true
    }

    pub fn mouse(&mut self, mouse: MouseEvent, session: &mut Session) {
        let point = Position::new(mouse.column, mouse.row);
        let line = self.top + usize::from(mouse.row.saturating_sub(self.rows.y));
        let controls = session.patch.controls();
        let row = match rows(controls).get(line) {
            Some(&Row::Control(index)) if self.rows.contains(point) => {
                order(controls).iter().position(|&own| own == index)
            }
            _ => None,
        };
        match (mouse.kind, row) {
            (MouseEventKind::Down(MouseButton::Left), Some(row)) => {
                self.place = row;
                self.is_dragging = self.bars.contains(point);
            }
            (MouseEventKind::ScrollUp | MouseEventKind::ScrollDown, Some(row)) => {
                self.place = row;
                self.nudge(session, if mouse.kind == MouseEventKind::ScrollUp { NUDGE } else { -NUDGE });
            }
            (MouseEventKind::Drag(MouseButton::Left), _) => {}
            _ => self.is_dragging = false,
        }
        if self.is_dragging {
            let share = f32::from(mouse.column.saturating_sub(self.bars.x)) / f32::from(self.bars.width.max(2) - 1);
            self.change(session, |control, _| control.at_position(share));
        }
    }

    /// As in "3 of 12", when not all of them fit.
    pub fn overflow(&self, session: &Session) -> Option<String> {
        let controls = session.patch.controls();
        let overflows = rows(controls).len() > usize::from(self.rows.height);
        overflows.then(|| format!("{} of {}", self.place + 1, order(controls).len()))
    }

    pub fn draw(&mut self, frame: &mut Frame, area: Rect, session: &Session) {
        let controls = session.patch.controls();
        let order = order(controls);
        if order.is_empty() {
            return frame
                .render_widget(Paragraph::new("Each `param` gets a slider:\nparam gain = 0.5 in 0..1;").dim(), area);
        }
        self.place = self.place.min(order.len() - 1);
        let selected = order[self.place];
        let rows = rows(controls);
        let line = rows.iter().position(|&row| row == Row::Control(selected)).unwrap_or(0);
        // The line above stays in view, since it may be the heading.
        self.top = self.top.min(line.saturating_sub(1)).max((line + 1).saturating_sub(area.height.max(1).into()));
        let widest = |texts: &mut dyn Iterator<Item = &str>| {
            texts.map(|text| Span::raw(text).width()).max().unwrap_or(0).min(usize::from(area.width / 3)) as u16
        };
        let name_width = widest(&mut order.iter().map(|&index| caption(controls, index)));
        let value_width = widest(&mut controls.iter().flat_map(Control::choices).map(String::as_str)).max(VALUE_WIDTH);
        let columns = Layout::horizontal([
            Constraint::Length(name_width + 1),
            Constraint::Fill(1),
            Constraint::Length(value_width),
        ])
        .spacing(1);
        self.rows = area;
        self.bars = columns.areas::<3>(area)[1];
        for (row, &shown) in area.rows().zip(rows.iter().skip(self.top)) {
            let index = match shown {
                Row::Heading(group) => {
                    frame.render_widget(Span::raw(group).bold().cyan(), row);
                    continue;
                }
                Row::Control(index) => index,
            };
            let control = &controls[index];
            let [label, bar, figure] = columns.areas(row);
            let value = session.control_value(index);
            let filled = (control.position(value) * f32::from(bar.width.saturating_sub(1))).round() as usize;
            let (mark, style) =
                if index == selected { ("▸", Style::new().bold().yellow()) } else { (" ", Style::new()) };
            frame.render_widget(Span::styled(format!("{mark}{}", caption(controls, index)), style), label);
            frame.render_widget(
                Line::from_iter([
                    Span::raw("━".repeat(filled)).cyan(),
                    Span::styled("●", style),
                    Span::raw("─".repeat(bar.width.into())).dim(),
                ]),
                bar,
            );
            frame.render_widget(Line::styled(control.format(value), style).right_aligned(), figure);
        }
    }
}
