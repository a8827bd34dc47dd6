//! What instruments need, beyond the cases in `modules.syn` and `music.syn`.

mod controls;
mod notes;
mod time;
mod tools;
mod transports;
mod tunings;
