//! Compiles each save, off the audio thread and off the screen's.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU32};
use std::sync::{Arc, mpsc};
use std::thread;
use std::time::{Instant, SystemTime};

use syntone_files::watcher::{POLL, Watcher};
use syntone_playback::handover::Controller;
use syntone_runtime::{Error, Patch};

use crate::controls::Controls;
use crate::{News, Settings};

pub(super) enum Delivery {
    /// It has been sent to the audio thread.
    Edition {
        number: u64,
        patch: Patch,
        control_values: Arc<[AtomicU32]>,
        noticed: Instant,
    },
    News(News),
}

pub(super) fn reload_on_save(
    mut controller: Controller<Controls>,
    sample_rate: u32,
    mut watcher: Watcher,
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
        let began = SystemTime::now();
        let loaded = settings.load_patch(sample_rate);
        watcher.follow(loaded.as_ref().map_or_else(Error::files, Patch::files), began);
        _ = deliveries.send(match loaded {
            Ok(patch) => {
                number += 1;
                let controls = Controls::new(&patch, settings);
                let control_values = controls.values.clone();
                controller.reload(number, &patch, controls);
                Delivery::Edition { number, patch, control_values, noticed }
            }
            Err(error) => Delivery::News(News::Broken(error)),
        });
    }
}
