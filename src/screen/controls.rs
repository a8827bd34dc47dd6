//! A slider for each `param`, moved by keys and by the mouse.

use crossterm::event::{KeyCode, KeyEvent, KeyModifiers, MouseButton, MouseEvent, MouseEventKind};
use ratatui::prelude::*;
use ratatui::widgets::Paragraph;
use syntone_live::Session;
use syntone_runtime::Control;

/// One press of an arrow, as a share of the slider.
const NUDGE: f32 = 0.02;
const VALUE_WIDTH: u16 = 9;

#[derive(Default)]
pub struct Controls {
    selected: usize,
    /// The first row that is shown.
    top: usize,
    /// Where the rows and their bars were last drawn.
    rows: Rect,
    bars: Rect,
    is_dragging: bool,
}

impl Controls {
    fn change(&self, session: &mut Session, new_value: impl FnOnce(&Control, f32) -> f32) {
        let Some(control) = session.patch.controls().get(self.selected) else { return };
        let value = control.nearest(new_value(control, session.control_value(self.selected)));
        session.set(self.selected, value);
    }

    fn nudge(&self, session: &mut Session, share: f32) {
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
            KeyCode::Up => self.selected = self.selected.saturating_sub(1),
            KeyCode::Down => self.selected = (self.selected + 1).min(session.patch.controls().len().saturating_sub(1)),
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
        let count = session.patch.controls().len();
        let row = Some(self.top + usize::from(mouse.row.saturating_sub(self.rows.y)))
            .filter(|&row| self.rows.contains(point) && row < count);
        match (mouse.kind, row) {
            (MouseEventKind::Down(MouseButton::Left), Some(row)) => {
                self.selected = row;
                self.is_dragging = self.bars.contains(point);
            }
            (MouseEventKind::ScrollUp | MouseEventKind::ScrollDown, Some(row)) => {
                self.selected = row;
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
        let count = session.patch.controls().len();
        (count > usize::from(self.rows.height)).then(|| format!("{} of {count}", self.selected + 1))
    }

    pub fn draw(&mut self, frame: &mut Frame, area: Rect, session: &Session) {
        let controls = session.patch.controls();
        if controls.is_empty() {
            return frame
                .render_widget(Paragraph::new("Each `param` gets a slider:\nparam gain = 0.5 in 0..1;").dim(), area);
        }
        self.selected = self.selected.min(controls.len() - 1);
        self.top = self.top.min(self.selected).max((self.selected + 1).saturating_sub(area.height.max(1).into()));
        let name_width = controls
            .iter()
            .map(|control| Span::raw(control.name()).width())
            .max()
            .unwrap_or(0)
            .min(usize::from(area.width / 3)) as u16;
        let columns = Layout::horizontal([
            Constraint::Length(name_width + 1),
            Constraint::Fill(1),
            Constraint::Length(VALUE_WIDTH),
        ])
        .spacing(1);
        self.rows = area;
        self.bars = columns.areas::<3>(area)[1];
        for (row, (index, control)) in area.rows().zip(controls.iter().enumerate().skip(self.top)) {
            let [label, bar, figure] = columns.areas(row);
            let value = session.control_value(index);
            let filled = (control.position(value) * f32::from(bar.width.saturating_sub(1))).round() as usize;
            let (mark, style) =
                if index == self.selected { ("▸", Style::new().bold().yellow()) } else { (" ", Style::new()) };
            frame.render_widget(Span::styled(format!("{mark}{}", control.name()), style), label);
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
