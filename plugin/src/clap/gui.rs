//! Puts the window inside the host's.

use std::sync::Arc;
use std::time::{Duration, Instant};

use baseview::dpi::{LogicalSize, PhysicalSize, Size};
use clack_extensions::gui::{GuiApiType, GuiConfiguration, GuiSize, PluginGuiImpl, Window};
use clack_plugin::prelude::PluginError;

use super::MainThread;
use crate::shared::Shared;
use crate::window;

const PATIENCE: Duration = Duration::from_secs(5);

pub struct Gui {
    window: baseview::Window,
    has_parent: bool,
    scale: Option<f64>,
    shared: Arc<Shared>,
}

impl Drop for Gui {
    /// On X11 the window has a thread. `baseview` 0.4.2 waits for its end only if it has stopped by itself.
    fn drop(&mut self) {
        if cfg!(not(any(target_os = "macos", windows))) {
            self.shared.flags.close_window.set(true);
            let began = Instant::now();
            while self.window.is_open() && began.elapsed() < PATIENCE {
                std::thread::sleep(Duration::from_millis(1));
            }
            self.shared.flags.close_window.set(false);
        }
    }
}

const NO_WINDOW: PluginError = PluginError::Message("the window is not open");

fn platform() -> Option<GuiConfiguration<'static>> {
    Some(GuiConfiguration { api_type: GuiApiType::default_for_current_platform()?, is_floating: false })
}

/// CLAP counts points on macOS, and pixels elsewhere.
fn from_host(GuiSize { width, height }: GuiSize) -> Size {
    if cfg!(target_os = "macos") {
        LogicalSize::new(width, height).into()
    } else {
        PhysicalSize::new(width, height).into()
    }
}

fn to_host(size: Size, scale: f64) -> GuiSize {
    let (width, height) = if cfg!(target_os = "macos") {
        size.to_logical::<u32>(scale).into()
    } else {
        size.to_physical::<u32>(scale).into()
    };
    GuiSize { width, height }
}

impl MainThread<'_> {
    fn open_window(&self, scale: Option<f64>) -> Result<(), PluginError> {
        self.gui.take();
        let window =
            window::create(self.shared().clone(), scale).map_err(|_| PluginError::Message("cannot open a window"))?;
        self.gui.replace(Some(Gui { window, has_parent: false, scale, shared: self.shared().clone() }));
        Ok(())
    }

    fn with_gui(&self, act: impl FnOnce(&mut Gui) -> Result<(), baseview::Error>) -> Result<(), PluginError> {
        let mut gui = self.gui.try_borrow_mut().map_err(|_| NO_WINDOW)?;
        act(gui.as_mut().ok_or(NO_WINDOW)?).map_err(|_| NO_WINDOW)
    }
}

impl PluginGuiImpl for MainThread<'_> {
    fn is_api_supported(&self, configuration: GuiConfiguration) -> bool {
        platform().is_some_and(|own| own.api_type == configuration.api_type && !configuration.is_floating)
    }

    fn get_preferred_api(&self) -> Option<GuiConfiguration<'_>> {
        platform()
    }

    fn create(&self, configuration: GuiConfiguration) -> Result<(), PluginError> {
        if self.is_api_supported(configuration) { self.open_window(None) } else { Err(NO_WINDOW) }
    }

    fn destroy(&self) {
        self.gui.take();
    }

    fn set_scale(&self, scale: f64) -> Result<(), PluginError> {
        if !(0.25..=8.0).contains(&scale) {
            return Err(PluginError::Message("no screen has this scale"));
        }
        self.with_gui(|gui| gui.window.suggest_fallback_scale_factor(*gui.scale.insert(scale)))
    }

    fn get_size(&self) -> Option<GuiSize> {
        let size = self.gui.try_borrow().ok()?.as_ref()?.window.size();
        Some(to_host(size.into(), size.scale_factor))
    }

    fn can_resize(&self) -> bool {
        true
    }

    fn adjust_size(&self, size: GuiSize) -> Option<GuiSize> {
        let gui = self.gui.try_borrow().ok()?;
        let window = &gui.as_ref()?.window;
        Some(to_host(window.adjust_size(from_host(size)), window.size().scale_factor))
    }

    fn set_size(&self, size: GuiSize) -> Result<(), PluginError> {
        let size = self.adjust_size(size).ok_or(NO_WINDOW)?;
        self.with_gui(|gui| gui.window.resize(from_host(size)))
    }

    fn set_parent(&self, parent: Window) -> Result<(), PluginError> {
        if parent.as_generic_ptr().is_null() {
            return Err(NO_WINDOW);
        }
        // A VST3 host may destroy one parent, and our window with it, and then give another.
        let used = self.gui.borrow().as_ref().filter(|gui| gui.has_parent).map(|gui| gui.scale);
        if let Some(scale) = used {
            self.open_window(scale)?;
        }
        self.with_gui(|gui| {
            gui.has_parent = true;
            gui.window.set_parent(&parent)
        })
    }

    fn set_transient(&self, _: Window) -> Result<(), PluginError> {
        Err(PluginError::Message("the window does not float"))
    }

    fn show(&self) -> Result<(), PluginError> {
        self.with_gui(|gui| gui.window.show())
    }

    fn hide(&self) -> Result<(), PluginError> {
        self.with_gui(|gui| gui.window.hide())
    }
}
