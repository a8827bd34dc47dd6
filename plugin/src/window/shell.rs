//! Runs egui in a window of the system's, on OpenGL.
//!
//! `egui-baseview` does the same, but passes on no dropped file, and lets a panic reach the host.

#![allow(unsafe_code)]

use std::cell::RefCell;
use std::io;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::time::{Duration, Instant};

use baseview::gl::GlContext;
use baseview::{
    DropData, DropEffect, Event, EventStatus, HandlerError, MouseEvent, TimerHandle, WindowContext, WindowHandler,
    WindowSize,
};
use egui::{Rect, pos2, vec2};
use egui_glow::{Painter, glow};

use super::input::{Input, cursor};
use super::{View, theme};
use crate::sync::lock;

const FRAME_TIME: Duration = Duration::from_millis(33);

pub struct Shell {
    window: WindowContext,
    gl: GlContext,
    egui: egui::Context,
    began: Instant,
    _timer: TimerHandle,
    inner: RefCell<Inner>,
}

struct Inner {
    view: View,
    input: Input,
    painter: Painter,
}

/// Runs some work with the window's OpenGL context as the thread's own.
fn with_gl<T>(gl: &GlContext, work: impl FnOnce() -> T) -> Result<T, baseview::Error> {
    // SAFETY: a `GlContext` cannot leave the window's thread, and is current only within this call.
    unsafe { gl.make_current()? };
    let result = work();
    // SAFETY: it was made current above.
    unsafe { gl.make_not_current()? };
    Ok(result)
}

impl Shell {
    pub fn new(window: WindowContext, view: View) -> Result<Self, HandlerError> {
        let gl = window.gl_context().ok_or_else(|| io::Error::other("there is no OpenGL"))?;
        let painter = with_gl(&gl, || {
            // SAFETY: the context is current, and gives its own functions.
            let functions = unsafe { glow::Context::from_loader_function_cstr(|name| gl.get_proc_address(name)) };
            Painter::new(Arc::new(functions), "", None, true)
        })??;
        let egui = egui::Context::default();
        theme::apply(&egui);
        let inner = RefCell::new(Inner { view, input: Input::default(), painter });
        Ok(Self { _timer: window.create_timer(FRAME_TIME)?, window, gl, egui, began: Instant::now(), inner })
    }

    fn paint(&self, Inner { view, input, painter }: &mut Inner) -> Result<(), baseview::Error> {
        let size = self.window.size();
        let points = vec2(size.logical.width as f32, size.logical.height as f32);
        let mut raw = egui::RawInput {
            screen_rect: Some(Rect::from_min_size(pos2(0.0, 0.0), points)),
            max_texture_side: Some(painter.max_texture_side()),
            time: Some(self.began.elapsed().as_secs_f64()),
            events: std::mem::take(&mut input.events),
            ..egui::RawInput::default()
        };
        raw.viewports.entry(raw.viewport_id).or_default().native_pixels_per_point = Some(size.scale_factor as f32);
        let mut output = self.egui.run_ui(raw, |ui| view.show(ui));

        input.obey(output.platform_output.commands);
        _ = self.window.set_mouse_cursor(cursor(output.platform_output.cursor_icon));
        let meshes = self.egui.tessellate(output.shapes, output.pixels_per_point);
        let pixels = [size.physical.width, size.physical.height];
        with_gl(&self.gl, || {
            painter.clear(pixels, theme::BACKGROUND.to_normalized_gamma_f32());
            painter.paint_and_update_textures(pixels, output.pixels_per_point, &meshes, &mut output.textures_delta);
            self.gl.swap_buffers()
        })?
    }

    fn hear(&self, Inner { view, input, .. }: &mut Inner, event: &Event) -> EventStatus {
        match event {
            Event::Mouse(
                drag @ (MouseEvent::DragEntered { data: DropData::Files(files), .. }
                | MouseEvent::DragMoved { data: DropData::Files(files), .. }
                | MouseEvent::DragDropped { data: DropData::Files(files), .. }),
            ) => {
                let Some(patch) = files.iter().find(|file| view.takes(file)) else { return EventStatus::Ignored };
                view.is_drop_near = !matches!(drag, MouseEvent::DragDropped { .. });
                if !view.is_drop_near {
                    view.open(patch);
                }
                return EventStatus::AcceptDrop(DropEffect::Copy);
            }
            Event::Mouse(MouseEvent::DragLeft) => view.is_drop_near = false,
            Event::Mouse(MouseEvent::ButtonPressed { .. }) if !self.window.has_focus() => _ = self.window.focus(),
            _ => {}
        }
        input.hear(event, self.window.scale_factor());
        // The host has the keys, such as its space bar, unless text is being typed.
        let is_for_host = matches!(event, Event::Keyboard(_)) && !self.egui.egui_wants_keyboard_input();
        if is_for_host { EventStatus::Ignored } else { EventStatus::Captured }
    }

    /// Gives `None` after a panic. On Windows and macOS, the host's own thread is below.
    fn guarded<T>(&self, work: impl FnOnce(&mut Inner) -> T) -> Option<T> {
        let mut inner = self.inner.try_borrow_mut().ok()?;
        catch_unwind(AssertUnwindSafe(|| work(&mut inner))).ok()
    }
}

impl WindowHandler for Shell {
    fn draw(&self) -> Result<(), HandlerError> {
        Ok(self.guarded(|inner| self.paint(inner)).unwrap_or(Ok(()))?)
    }

    fn resized(&self, size: WindowSize) -> Result<(), HandlerError> {
        let points = [size.logical.width, size.logical.height].map(|side| side.round() as u32);
        self.guarded(|inner| *lock(&inner.view.shared.window_size) = Some(points));
        Ok(())
    }

    fn on_event(&self, event: Event) -> EventStatus {
        self.guarded(|inner| self.hear(inner, &event)).unwrap_or(EventStatus::Ignored)
    }

    fn on_timer(&self, _: &TimerHandle) {
        if self.guarded(|inner| inner.view.shared.flags.close_window.is_up()) == Some(true) {
            self.window.request_close();
        }
        // `baseview` 0.4.2 never draws again if a redraw is requested before X11 has mapped the window.
        _ = self.draw();
    }
}

impl Drop for Shell {
    fn drop(&mut self) {
        _ = with_gl(&self.gl, || self.inner.get_mut().painter.destroy());
    }
}
