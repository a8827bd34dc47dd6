//! Why code is being evaluated, when that is not simply to build the patch.

use super::Elaborator;

#[derive(Clone, Copy, Default)]
pub struct Mode {
    /// The code is unused, and is evaluated only to find its errors.
    pub is_checking_unused: bool,
    /// A block is being built only to count its outputs.
    pub is_on_trial: bool,
    /// The code is behind a condition that is not known, so a recursion would not end.
    pub is_guessing: bool,
    /// Lists are being forced that a sound patch might have left lazy, so a list cycle proves nothing.
    pub is_forcing_early: bool,
}

impl Elaborator<'_> {
    /// The only way to change the mode.
    pub(super) fn in_mode<T>(&mut self, mode: Mode, work: impl FnOnce(&mut Self) -> T) -> T {
        let outer = std::mem::replace(&mut self.mode, mode);
        let result = work(self);
        self.mode = outer;
        result
    }
}
