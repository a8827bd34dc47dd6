//! A slider for each `param`, moved by keys and by the mouse.

use crossterm::event::{KeyCode, KeyEvent, KeyModifiers, MouseButton, MouseEvent, MouseEventKind};
use ratatui::prelude::*;
use ratatui::widgets::Paragraph;
use syntone_compiler::constant::Type;
use syntone_compiler::interface::Control;
use syntone_compiler::parse::ast::Unit;
use syntone_runtime::live::Session;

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

/// The indices of the controls that are `param`s.
fn params(session: &Session) -> Vec<usize> {
    let controls = session.patch.program().controls.iter().enumerate();
    controls.filter(|(_, control)| control.name.is_some()).map(|(index, _)| index).collect()
}

/// From 0 to 1 along the slider.
fn position(control: &Control, value: f32) -> f32 {
    let settings = control.settings;
    let share = if settings.octaves == 0.0 {
        (value - settings.low) / (settings.high - settings.low)
    } else {
        (value / settings.low).log2() / settings.octaves
    };
    if share.is_nan() { 0.0 } else { share.clamp(0.0, 1.0) }
}

fn reading(control: &Control, value: f32) -> String {
    let (value, unit) = match control.unit {
        _ if control.ty == Type::Bool => return if value > 0.0 { "on" } else { "off" }.into(),
        Some(Unit::Hertz) if value.abs() >= 1000.0 => (value / 1000.0, " kHz"),
        Some(Unit::Hertz) => (value, " Hz"),
        Some(Unit::Seconds) if value.abs() < 1.0 => (value * 1000.0, " ms"),
        Some(Unit::Seconds) => (value, " s"),
        _ if control.ty == Type::Int => return format!("{value}"),
        _ => (value, ""),
    };
    match value.abs() {
        0.0 => format!("0{unit}"),
        0.001..1e6 => format!("{value:.*}{unit}", (2 - value.abs().log10().floor() as i32).max(0) as usize),
        _ => format!("{value:.1e}{unit}"),
    }
}

impl Controls {
    fn change(&self, session: &mut Session, new_value: impl FnOnce(&Control, f32) -> f32) {
        let Some(&index) = params(session).get(self.selected) else { return };
        let control = &session.patch.program().controls[index];
        session.set(index, control.settings.nearest(new_value(control, session.control_value(index))));
    }

    fn nudge(&self, session: &mut Session, share: f32) {
        self.change(session, |control, value| match control.settings.at_position(position(control, value) + share) {
            // A control with few steps moves by at least one.
            same if same == value => value + control.settings.step.copysign(share),
            moved => moved,
        });
    }

    /// Gives whether the key was one of its own.
    pub fn key(&mut self, key: KeyEvent, session: &mut Session) -> bool {
        let nudge = if key.modifiers.contains(KeyModifiers::SHIFT) { NUDGE / 10.0 } else { NUDGE };
        match key.code {
            KeyCode::Up => self.selected = self.selected.saturating_sub(1),
            KeyCode::Down => self.selected = (self.selected + 1).min(params(session).len().saturating_sub(1)),
            KeyCode::Left => self.nudge(session, -nudge),
            KeyCode::Right => self.nudge(session, nudge),
            KeyCode::PageDown => self.nudge(session, -5.0 * NUDGE),
            KeyCode::PageUp => self.nudge(session, 5.0 * NUDGE),
            KeyCode::Enter => {
                self.change(
                    session,
                    |control, value| if control.ty == Type::Bool { 1.0 - value } else { control.settings.default },
                )
            }
            _ => return false,
        }
        true
    }

    pub fn mouse(&mut self, mouse: MouseEvent, session: &mut Session) {
        let (point, count) = (Position::new(mouse.column, mouse.row), params(session).len());
        let row = Some(self.top + usize::from(mouse.row.saturating_sub(self.rows.y)))
            .filter(|&row| self.rows.contains(point) && row < count);
        match (mouse.kind, row) {
            (MouseEventKind::Down(MouseButton::Left), Some(row)) => {
                (self.selected, self.is_dragging) = (row, self.bars.contains(point))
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
            self.change(session, |control, _| control.settings.at_position(share));
        }
    }

    /// As in "3 of 12", when not all of them fit.
    pub fn overflow(&self, session: &Session) -> Option<String> {
        let count = params(session).len();
        (count > usize::from(self.rows.height)).then(|| format!("{} of {count}", self.selected + 1))
    }

    pub fn draw(&mut self, frame: &mut Frame, area: Rect, session: &Session) {
        let (params, controls) = (params(session), &session.patch.program().controls);
        if params.is_empty() {
            return frame
                .render_widget(Paragraph::new("Each `param` gets a slider:\nparam gain = 0.5 in 0..1;").dim(), area);
        }
        self.selected = self.selected.min(params.len() - 1);
        self.top = self.top.min(self.selected).max((self.selected + 1).saturating_sub(area.height.max(1).into()));
        let name = |index: usize| controls[index].name.as_deref().unwrap_or_default();
        let name_width = params
            .iter()
            .map(|&index| Span::raw(name(index)).width())
            .max()
            .unwrap_or(0)
            .min(usize::from(area.width / 3)) as u16;
        let columns = Layout::horizontal([
            Constraint::Length(name_width + 1),
            Constraint::Fill(1),
            Constraint::Length(VALUE_WIDTH),
        ])
        .spacing(1);
        (self.rows, self.bars) = (area, columns.areas::<3>(area)[1]);
        for (row, (number, &index)) in area.rows().zip(params.iter().enumerate().skip(self.top)) {
            let ([label, bar, figure], value) = (columns.areas(row), session.control_value(index));
            let filled = (position(&controls[index], value) * f32::from(bar.width.saturating_sub(1))).round() as usize;
            let (mark, style) =
                if number == self.selected { ("▸", Style::new().bold().yellow()) } else { (" ", Style::new()) };
            frame.render_widget(Span::styled(format!("{mark}{}", name(index)), style), label);
            frame.render_widget(
                Line::from_iter([
                    Span::raw("━".repeat(filled)).cyan(),
                    Span::styled("●", style),
                    Span::raw("─".repeat(bar.width.into())).dim(),
                ]),
                bar,
            );
            frame.render_widget(Line::styled(reading(&controls[index], value), style).right_aligned(), figure);
        }
    }
}
