//! A bar that shows only on a terminal, and only once the work has proved long.

use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};

pub struct Progress {
    bar: ProgressBar,
    started: Instant,
}

impl Progress {
    pub fn new(frames: u64) -> Self {
        let bar = ProgressBar::hidden().with_style(
            ProgressStyle::with_template("Rendering {wide_bar} {percent}%, {eta} left")
                .unwrap_or(ProgressStyle::default_bar()),
        );
        bar.set_length(frames);
        Self { bar, started: Instant::now() }
    }

    pub fn advance(&self, frames: usize) {
        if self.bar.is_hidden() && self.started.elapsed() > Duration::from_millis(300) {
            self.bar.set_draw_target(indicatif::ProgressDrawTarget::stderr());
        }
        self.bar.inc(frames as u64);
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.bar.finish_and_clear();
    }
}
