//! One instance of the plug-in, as the host's main thread sees it in any format.

mod catalogue;
mod parameters;

use std::io::Read;
use std::sync::Arc;

pub use self::catalogue::{Listing, catalogue};
pub use self::parameters::{Parameter, Role};
use crate::audio::Player;
use crate::command::Command;
use crate::shared::{Host, Shared};
use crate::sync::Flag;
use crate::worker::{self, WorkerThread};

/// Twice the most memory that a patch can have.
const LARGEST_STATE: u64 = 2 << 30;
/// These go on showing a parameter's first name.
const HOSTS_THAT_KEEP_NAMES: [&str; 2] = ["Ardour", "Mixbus"];

pub struct Instance {
    worker: WorkerThread,
    is_active: Flag,
}

/// What the host has yet to be told.
pub struct News {
    /// The parameters may have new values and, except in an export, new names.
    pub has_new_parameters: bool,
    pub needs_saving: bool,
}

impl Instance {
    pub fn new(listing: &Listing, host: Box<dyn Host>) -> Option<Self> {
        let worker = WorkerThread::spawn(listing.identity.clone(), listing.exported.clone(), host)?;
        Some(Self { worker, is_active: Flag::default() })
    }

    pub fn shared(&self) -> &Arc<Shared> {
        &self.worker.shared
    }

    pub fn set_host_name(&self, name: &str) {
        self.shared().flags.shows_slot_numbers.set(HOSTS_THAT_KEEP_NAMES.iter().any(|host| name.contains(host)));
    }

    pub fn save(&self) -> Vec<u8> {
        worker::save(self.shared())
    }

    /// Gives `None`, and changes nothing, if the stream fails or is empty.
    pub fn load(&self, stream: impl Read) -> Option<()> {
        let mut bytes = Vec::new();
        stream.take(LARGEST_STATE).read_to_end(&mut bytes).ok().filter(|&length| length > 0)?;
        self.shared().ask(|reply| Command::Restore(bytes.into(), reply))?;
        self.shared().flags.needs_rescan.set(true);
        Some(())
    }

    /// Gives `None` if no patch can play at this rate.
    pub fn activate(&self, sample_rate: f64) -> Option<Player> {
        let restart = self.shared().ask(|reply| Command::Activate(sample_rate.round() as u32, reply))??;
        self.is_active.set(true);
        Some(Player::new(self.shared().clone(), restart))
    }

    pub fn deactivate(&self) {
        self.is_active.set(false);
        self.shared().tell(Command::Deactivate);
    }

    pub fn is_active(&self) -> bool {
        self.is_active.is_up()
    }

    /// Makes [`Self::latency`] right for a sample rate before the plug-in is activated.
    pub fn prepare(&self, sample_rate: f64) {
        if !self.is_active() {
            self.shared().ask(|reply| Command::Prepare(sample_rate.round() as u32, reply));
        }
    }

    pub fn latency(&self) -> u32 {
        self.shared().song().loaded.patch.latency()
    }

    pub fn take_news(&self) -> News {
        let flags = &self.shared().flags;
        News { has_new_parameters: flags.needs_rescan.take(), needs_saving: flags.song_changed.take() }
    }
}
