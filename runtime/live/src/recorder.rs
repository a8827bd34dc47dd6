//! Writes what is played to a WAV file. The file is valid all along, so it survives the death of the process.

use std::io;
use std::path::Path;
use std::thread::{self, JoinHandle};
use std::time::Duration;

use rtrb::{Consumer, Producer, RingBuffer};
use syntone_files::output::Pending;
use syntone_files::wav::{Format, Writer};

/// How long the disk may stall before sound is lost.
const RING_SECONDS: usize = 4;

/// Gives the audio thread's end of the ring. The thread finishes once that is dropped.
pub fn start(
    path: &Path,
    channels: usize,
    sample_rate: u32,
) -> io::Result<(Producer<f32>, JoinHandle<io::Result<()>>)> {
    let pending = Pending::new(path)?;
    let writer = Writer::new(pending.file()?, channels, sample_rate, Format::F32)?;
    let (producer, ring) = RingBuffer::new(RING_SECONDS * channels * sample_rate as usize);
    Ok((producer, thread::spawn(move || record(ring, writer, pending))))
}

fn record(mut ring: Consumer<f32>, mut writer: Writer, pending: Pending) -> io::Result<()> {
    let mut pending = Some(pending);
    loop {
        let is_last = ring.is_abandoned();
        let samples: Vec<f32> = ring.read_chunk(ring.slots()).into_iter().flatten().collect();
        let written = writer.write(&samples);
        writer.flush().and(written)?;
        // An earlier file of this name stays until there is sound to replace it with.
        if let Some(pending) = pending.take_if(|pending| !samples.is_empty() && !pending.is_special()) {
            pending.commit()?;
        }
        if is_last {
            writer.finish()?;
            return pending.filter(Pending::is_special).map_or(Ok(()), Pending::commit);
        }
        thread::sleep(Duration::from_millis(50));
    }
}
