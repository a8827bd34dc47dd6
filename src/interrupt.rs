//! Ctrl-C, as a flag that long work looks at so that it can clean up.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::flag;

use crate::console::Exit;

/// Makes a limit on file size an ordinary error, and not sudden death.
pub fn survive_full_disk() {
    #[cfg(unix)]
    drop(flag::register(signal_hook::consts::SIGXFSZ, Arc::default()));
}

#[derive(Clone)]
pub struct Interrupt(Arc<AtomicBool>);

impl Interrupt {
    /// A second Ctrl-C ends the process at once.
    pub fn catch() -> anyhow::Result<Self> {
        let raised = Arc::new(AtomicBool::new(false));
        flag::register_conditional_shutdown(SIGINT, 130, raised.clone())?;
        flag::register(SIGINT, raised.clone())?;
        flag::register(SIGTERM, raised.clone())?;
        #[cfg(unix)]
        flag::register(signal_hook::consts::SIGHUP, raised.clone())?;
        Ok(Self(raised))
    }

    pub fn is_raised(&self) -> bool {
        self.0.load(Ordering::Relaxed)
    }

    pub fn check(&self) -> Result<(), Exit> {
        if self.is_raised() { Err(Exit::Interrupted) } else { Ok(()) }
    }
}
