//! What any of an instance's threads may ask of the host.

#![allow(unsafe_code)]

use clack_extensions::params::HostParams;
use clack_plugin::prelude::HostSharedHandle;

pub struct Host {
    handle: HostSharedHandle<'static>,
    params: Option<HostParams>,
    /// VST3 cannot show a parameter that was hidden at first.
    pub can_reveal_parameters: bool,
    /// Ardour goes on showing a parameter's first name.
    pub shows_new_names: bool,
}

impl Host {
    /// It must go only into that instance's `Shared`.
    pub(super) fn new(handle: HostSharedHandle) -> Self {
        let name = handle.name().unwrap_or_default().to_string_lossy();
        let is_wrapped = name.contains("CLAP-as-");
        Self {
            // SAFETY: the handle is good until the instance is destroyed. `Shared` is held only by the instance, its
            // keeper and its window, and `MainThread` ends both their threads when it is dropped.
            handle: unsafe { handle.with_arbitrary_lifetime() },
            params: handle.get_extension(),
            can_reveal_parameters: !is_wrapped,
            shows_new_names: !["Ardour", "Mixbus"].iter().any(|host| name.contains(host)),
        }
    }

    pub fn request_callback(&self) {
        self.handle.request_callback();
    }

    /// Has the host fetch what the window has done, even while nothing plays.
    pub fn request_flush(&self) {
        if let Some(params) = self.params {
            params.request_flush(&self.handle);
        }
    }
}
