//! Compiles each save, off the audio thread and off the screen's.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc;
use std::thread;
use std::time::{Instant, SystemTime};

use super::crossfade::Edition;
use super::watcher::{POLL, Watcher};
use super::{News, Settings};
use crate::{Error, Patch};

pub(super) enum Delivery {
    Edition(Patch, Box<Edition>, Instant),
    News(News),
}

pub(super) fn new_edition(patch: &Patch, earlier: Option<&Patch>, number: u64, settings: &Settings) -> Box<Edition> {
    Edition::new(patch, earlier, number, settings.timed_changes().map(|change| &*change.name))
}

pub(super) fn reload_on_save(
    (mut patch, mut watcher): (Patch, Watcher),
    settings: &Settings,
    deliveries: &mpsc::SyncSender<Delivery>,
    is_closing: &AtomicBool,
) {
    let mut number = 0;
    while !is_closing.load(Relaxed) {
        let Some(noticed) = watcher.poll() else {
            thread::sleep(POLL);
            continue;
        };
        let (began, rate) = (SystemTime::now(), patch.program().sample_rate);
        let Ok(loaded) = std::panic::catch_unwind(|| Patch::load(&settings.path, rate)) else {
            _ = deliveries.send(Delivery::News(News::Warning(
                "Syntone failed on this save; the last good patch plays on".into(),
            )));
            continue;
        };
        watcher.follow(&loaded.as_ref().map_or_else(Error::report, Patch::report).files, began);
        _ = deliveries.send(match loaded {
            Ok(new) => {
                number += 1;
                let edition = new_edition(&new, Some(&patch), number, settings);
                patch = new.clone();
                Delivery::Edition(new, edition, noticed)
            }
            Err(error) => Delivery::News(News::Broken(error)),
        });
    }
}
