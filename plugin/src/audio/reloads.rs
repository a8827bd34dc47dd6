//! Takes new patches from the keeper, and sends the old ones back to be freed.

use std::sync::Arc;

use super::Player;
use crate::edition::Edition;

impl Player {
    /// Each step waits until there is room to send back what it replaces.
    pub(super) fn take_deliveries(&mut self) {
        if self.is_fading
            && !self.shared.retired.is_full()
            && let Some(version) = self.engine.take_retired()
        {
            self.is_fading = false;
            _ = self.shared.retired.push(version);
        }
        if !self.shared.retired.is_full()
            && let Some(mut restart) = self.shared.restart.take()
        {
            if restart.edition.number > self.edition.number {
                std::mem::swap(&mut self.engine, &mut restart.engine);
                self.is_fading = false;
                self.forget_performance();
                self.bypass.swap_delay(&mut restart.dry_delay);
                self.swap_edition(&mut restart.edition);
            }
            _ = self.shared.retired.push(restart);
        }
        if !self.is_fading
            && !self.shared.retired.is_full()
            && let Some(mut update) = self.shared.update.take()
        {
            update.reload = update.reload.take().and_then(|reload| self.engine.reload(reload).err());
            self.is_fading = true;
            self.bypass.swap_delay(&mut update.dry_delay);
            self.swap_edition(&mut update.edition);
            _ = self.shared.retired.push(update);
        }
    }

    fn swap_edition(&mut self, edition: &mut Arc<Edition>) {
        std::mem::swap(&mut self.edition, edition);
        self.take_knobs();
        // The window may have moved one of the new knobs already, or be holding one that has gone.
        self.shared.flags.knobs_turned.set(true);
        self.shared.flags.knobs_touched.set(true);
    }
}
