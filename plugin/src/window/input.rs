//! The system's mouse, keys and clipboard, as egui's events.

use baseview::{Event, MouseButton, MouseCursor, MouseEvent, ScrollDelta, WindowEvent};
use copypasta::{ClipboardContext, ClipboardProvider};
use egui::{CursorIcon, Modifiers, MouseWheelUnit, OutputCommand, PointerButton, Pos2, pos2, vec2};
use keyboard_types::{Key, KeyState, KeyboardEvent};

#[derive(Default)]
pub struct Input {
    pub events: Vec<egui::Event>,
    pointer: Pos2,
    modifiers: Modifiers,
    /// It takes a thread, so it is made only when it is first needed.
    clipboard: Option<ClipboardContext>,
}

pub fn cursor(icon: CursorIcon) -> MouseCursor {
    match icon {
        CursorIcon::Text => MouseCursor::Text,
        CursorIcon::PointingHand => MouseCursor::Hand,
        CursorIcon::ResizeVertical => MouseCursor::NsResize,
        CursorIcon::ResizeHorizontal | CursorIcon::ResizeEast | CursorIcon::ResizeWest => MouseCursor::EwResize,
        _ => MouseCursor::Default,
    }
}

impl Input {
    pub fn hear(&mut self, event: &Event, scale: f64) {
        match event {
            Event::Mouse(event) => self.hear_mouse(event, scale),
            Event::Keyboard(event) => self.hear_key(event),
            Event::Window(WindowEvent::Unfocused) => self.set_modifiers(keyboard_types::Modifiers::empty()),
            _ => {}
        }
    }

    pub fn obey(&mut self, commands: Vec<OutputCommand>) {
        for command in commands {
            if let OutputCommand::CopyText(text) = command
                && let Some(clipboard) = self.clipboard()
            {
                _ = clipboard.set_contents(text);
            }
        }
    }

    fn clipboard(&mut self) -> Option<&mut ClipboardContext> {
        self.clipboard = self.clipboard.take().or_else(|| ClipboardContext::new().ok());
        self.clipboard.as_mut()
    }

    fn set_modifiers(&mut self, held: keyboard_types::Modifiers) {
        let mac_cmd = cfg!(target_os = "macos") && held.meta();
        let command = if cfg!(target_os = "macos") { mac_cmd } else { held.ctrl() };
        let modifiers = Modifiers { alt: held.alt(), ctrl: held.ctrl(), shift: held.shift(), mac_cmd, command };
        if std::mem::replace(&mut self.modifiers, modifiers) != modifiers {
            self.events.push(egui::Event::ModifiersChanged(modifiers));
        }
    }

    fn hear_mouse(&mut self, event: &MouseEvent, scale: f64) {
        let event = match *event {
            MouseEvent::CursorMoved { position, modifiers } => {
                self.set_modifiers(modifiers);
                self.pointer = pos2((position.x / scale) as f32, (position.y / scale) as f32);
                egui::Event::PointerMoved(self.pointer)
            }
            MouseEvent::ButtonPressed { button, modifiers } | MouseEvent::ButtonReleased { button, modifiers } => {
                self.set_modifiers(modifiers);
                let button = match button {
                    MouseButton::Left => PointerButton::Primary,
                    MouseButton::Right => PointerButton::Secondary,
                    _ => return,
                };
                let pressed = matches!(event, MouseEvent::ButtonPressed { .. });
                egui::Event::PointerButton { pos: self.pointer, button, pressed, modifiers: self.modifiers }
            }
            MouseEvent::WheelScrolled { delta, modifiers } => {
                self.set_modifiers(modifiers);
                let (unit, delta) = match delta {
                    ScrollDelta::Lines { x, y } => (MouseWheelUnit::Line, vec2(x, y)),
                    ScrollDelta::Pixels { x, y } => (MouseWheelUnit::Point, vec2(x, y)),
                };
                let source = egui::MouseWheelSource::Unknown;
                egui::Event::MouseWheel {
                    unit,
                    delta,
                    modifiers: self.modifiers,
                    phase: egui::TouchPhase::Move,
                    source,
                }
            }
            MouseEvent::CursorLeft => egui::Event::PointerGone,
            _ => return,
        };
        self.events.push(event);
    }

    fn hear_key(&mut self, event: &KeyboardEvent) {
        self.set_modifiers(event.modifiers);
        let modifiers = self.modifiers;
        let pressed = event.state == KeyState::Down;
        let key = egui::Key::from_name(&event.key.to_string());
        if let Some(key) = key {
            self.events.push(egui::Event::Key { key, physical_key: None, pressed, repeat: event.repeat, modifiers });
        }
        // On Windows, AltGr comes as Ctrl and Alt, and types the braces of many layouts.
        let is_command = modifiers.command && !modifiers.alt;
        let typed = match (&event.key, key.filter(|_| is_command)) {
            _ if !pressed => None,
            (_, Some(egui::Key::C)) => Some(egui::Event::Copy),
            (_, Some(egui::Key::X)) => Some(egui::Event::Cut),
            (_, Some(egui::Key::V)) => self.clipboard().and_then(|own| own.get_contents().ok()).map(egui::Event::Paste),
            (Key::Character(text), _) if !is_command => Some(egui::Event::Text(text.clone())),
            _ => None,
        };
        self.events.extend(typed);
    }
}
