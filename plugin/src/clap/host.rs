//! The host's handle, in a form that all of an instance's threads can use.

#![allow(unsafe_code)]

use clack_extensions::params::HostParams;
use clack_plugin::prelude::HostSharedHandle;

use crate::shared::Host;

pub struct ClapHost {
    handle: HostSharedHandle<'static>,
    params: Option<HostParams>,
}

impl ClapHost {
    /// It must go only into that instance's `Shared`.
    pub fn new(handle: HostSharedHandle) -> Self {
        Self {
            // SAFETY: the handle is good until the instance is destroyed. `Shared` is held only by the instance, its
            // worker and its window, and `MainThread` ends both their threads when it is dropped.
            handle: unsafe { handle.with_arbitrary_lifetime() },
            params: handle.get_extension(),
        }
    }
}

impl Host for ClapHost {
    fn request_callback(&self) {
        self.handle.request_callback();
    }

    fn request_flush(&self) {
        if let Some(params) = self.params {
            params.request_flush(&self.handle);
        }
    }
}
