//! The window.

use clack_extensions::gui::{GuiApiType, GuiConfiguration, GuiSize, PluginGuiImpl, Window};
use clack_plugin::prelude::PluginError;

use super::MainThread;
use crate::window::Embedded;

const FAILED: PluginError = PluginError::Message("the window is not open, or cannot do this");

fn platform() -> Option<GuiConfiguration<'static>> {
    Some(GuiConfiguration { api_type: GuiApiType::default_for_current_platform()?, is_floating: false })
}

fn gui_size([width, height]: [u32; 2]) -> GuiSize {
    GuiSize { width, height }
}

impl MainThread<'_> {
    fn with_window<T>(&self, act: impl FnOnce(&Embedded) -> Option<T>) -> Result<T, PluginError> {
        self.window.try_borrow().ok().and_then(|window| act(window.as_ref()?)).ok_or(FAILED)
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
        if !self.is_api_supported(configuration) {
            return Err(FAILED);
        }
        self.destroy();
        let window =
            Embedded::new(self.instance.shared().clone()).ok_or(PluginError::Message("cannot open a window"))?;
        self.window.replace(Some(window));
        Ok(())
    }

    fn destroy(&self) {
        self.window.take();
    }

    fn set_scale(&self, scale: f64) -> Result<(), PluginError> {
        self.with_window(|window| window.set_scale(scale))
    }

    fn get_size(&self) -> Option<GuiSize> {
        self.with_window(|window| Some(gui_size(window.size()))).ok()
    }

    fn can_resize(&self) -> bool {
        true
    }

    fn adjust_size(&self, size: GuiSize) -> Option<GuiSize> {
        self.with_window(|window| Some(gui_size(window.adjust([size.width, size.height])))).ok()
    }

    fn set_size(&self, size: GuiSize) -> Result<(), PluginError> {
        self.with_window(|window| window.resize([size.width, size.height]))
    }

    fn set_parent(&self, parent: Window) -> Result<(), PluginError> {
        if parent.as_generic_ptr().is_null() {
            return Err(FAILED);
        }
        self.with_window(|window| window.set_parent(&parent))
    }

    fn set_transient(&self, _: Window) -> Result<(), PluginError> {
        Err(PluginError::Message("the window does not float"))
    }

    fn show(&self) -> Result<(), PluginError> {
        self.with_window(|window| window.set_visible(true))
    }

    fn hide(&self) -> Result<(), PluginError> {
        self.with_window(|window| window.set_visible(false))
    }
}
