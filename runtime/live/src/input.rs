//! Audio that comes to the audio thread through a ring: a file, or a capture device with a clock of its own.

use std::path::Path;
use std::sync::mpsc;
use std::thread;
use std::time::Duration;

use rtrb::{Consumer, Producer, RingBuffer};
use syntone_core::routing::CHANNELS;
use syntone_files::audio::Reader;

/// How hard the reading speed is steered by the ring's fill, and how far it may go. 0.2% is 3.5 cents.
const STEERING: f64 = 0.004;
const MOST_CORRECTION: f64 = 0.002;

pub struct Input {
    ring: Consumer<f32>,
    pub channels: usize,
    drift: Option<Drift>,
}

/// Reads a little faster or slower, to keep the ring from running empty or full.
struct Drift {
    /// Frames of the capture device for each frame of the output, by their nominal rates.
    nominal: f64,
    /// The fill to aim for, in frames. It grows each time the ring runs empty.
    target: f64,
    average_fill: f64,
    is_filling: bool,
    /// The last four frames, and the position between the middle two.
    recent: [[f32; CHANNELS]; 4],
    position: f64,
}

impl Input {
    /// The producer is for the capture callback, which writes whole frames.
    pub fn live(channels: usize, own_rate: u32, output_rate: u32) -> (Producer<f32>, Box<Self>) {
        let (producer, ring) = RingBuffer::new(channels * own_rate as usize);
        let nominal = f64::from(own_rate) / f64::from(output_rate);
        let drift = Drift {
            nominal,
            target: 0.015 * f64::from(own_rate),
            average_fill: 0.0,
            is_filling: true,
            recent: [[0.0; CHANNELS]; 4],
            position: 0.0,
        };
        (producer, Box::new(Self { ring, channels, drift: Some(drift) }))
    }

    /// Starts a thread that reads ahead. `warn` is told what is wrong with a file that still plays.
    pub fn file(
        path: &Path,
        sample_rate: u32,
        repeats: bool,
        warn: impl Fn(String) + Send + 'static,
    ) -> Result<Box<Self>, String> {
        let path = path.to_owned();
        let (opened, outcome) = mpsc::channel();
        // A reader cannot move between threads.
        thread::spawn(move || {
            let mut reader = match Reader::open(&path, sample_rate) {
                Ok(reader) if reader.channels() <= CHANNELS => reader,
                Ok(_) => return drop(opened.send(Err(format!("it has more than {CHANNELS} channels")))),
                Err(reason) => return drop(opened.send(Err(reason))),
            };
            let channels = reader.channels();
            let (mut producer, ring) = RingBuffer::new(channels * (1 << 17));
            let mut block = vec![0.0; channels * (1 << 15)];
            let mut has_sound = false;
            let mut has_warned = false;
            let mut feed = |producer: &mut Producer<f32>| -> Result<bool, String> {
                let frames = reader.read(&mut block)?;
                _ = producer.push_entire_slice(&block[..frames * channels]);
                has_sound |= frames > 0;
                if frames > 0 {
                    return Ok(true);
                }
                if let Some(warning) = reader.warning()
                    && !has_warned
                {
                    warn(warning);
                    has_warned = true;
                }
                if !repeats || !std::mem::take(&mut has_sound) {
                    return Ok(false);
                }
                if path.metadata().is_ok_and(|found| !found.is_file()) {
                    return Err("it is a pipe, so it plays only once".into());
                }
                reader = Reader::open(&path, sample_rate)?;
                Ok(reader.channels() == channels)
            };
            // The first block is there before the sound starts.
            let mut goes_on = feed(&mut producer);
            _ = opened.send(Ok(Box::new(Self { ring, channels, drift: None })));
            while goes_on == Ok(true) && !producer.is_abandoned() {
                if producer.slots() >= channels << 15 {
                    goes_on = feed(&mut producer)
                } else {
                    thread::sleep(Duration::from_millis(50))
                }
            }
            if let Err(reason) = goes_on {
                warn(reason);
            }
        });
        outcome.recv().map_err(|error| error.to_string())?
    }

    /// Fills interleaved frames. What has not arrived is silent.
    pub fn read(&mut self, frames: &mut [f32]) {
        frames.fill(0.0);
        match &mut self.drift {
            Some(drift) => drift.read(&mut self.ring, self.channels, frames),
            None => drop(self.ring.pop_partial_slice(frames)),
        }
    }
}

impl Drift {
    fn read(&mut self, ring: &mut Consumer<f32>, channels: usize, frames: &mut [f32]) {
        let fill = (ring.slots() / channels) as f64;
        if fill < self.target && self.is_filling {
            return;
        }
        if self.is_filling || fill > 4.0 * self.target {
            // What piled up while nothing was reading would only be latency.
            if let Ok(stale) = ring.read_chunk((fill - self.target) as usize * channels) {
                stale.commit_all();
            }
            self.is_filling = false;
            self.average_fill = self.target;
        }
        // Averaged over about a second, since the fill rises and falls by whole blocks.
        self.average_fill +=
            ((ring.slots() / channels) as f64 - self.average_fill) * (frames.len() / channels) as f64 / 48_000.0;
        let speed = self.nominal
            * (1.0 + (STEERING * (self.average_fill / self.target - 1.0)).clamp(-MOST_CORRECTION, MOST_CORRECTION));
        for frame in frames.chunks_exact_mut(channels) {
            self.position += speed;
            while self.position >= 1.0 {
                self.recent.rotate_left(1);
                if ring.pop_entire_slice(&mut self.recent[3][..channels]).is_err() {
                    self.is_filling = true;
                    self.position = 0.0;
                    return self.target = (1.5 * self.target).min((ring.buffer().capacity() / channels / 4) as f64);
                }
                self.position -= 1.0;
            }
            for (channel, sample) in frame.iter_mut().enumerate() {
                let [a, b, c, d] = [0, 1, 2, 3].map(|age| self.recent[age][channel]);
                let t = self.position as f32;
                *sample = b + t
                    * (c - a / 3.0 - b / 2.0 - d / 6.0 + t * ((a + c) / 2.0 - b + t * ((d - a) / 6.0 + (b - c) / 2.0)));
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::Input;

    #[test]
    fn a_capture_clock_that_drifts_causes_no_gap_and_no_jump() {
        for (own_rate, error) in [(48_000, 500e-6), (48_000, -500e-6), (44_100, 200e-6)] {
            let (mut producer, mut input) = Input::live(1, own_rate, 48_000);
            let step = std::f64::consts::TAU * 100.0 / f64::from(own_rate);
            let mut captured = 0u32;
            let mut heard = Vec::new();
            // Two minutes, in which 500 ppm adds up to four times the ring's cushion.
            for block in 0..22_500 {
                while f64::from(captured + 441)
                    <= f64::from(block * 256) / 48_000.0 * f64::from(own_rate) * (1.0 + error)
                {
                    for frame in captured..captured + 441 {
                        producer.push((step * f64::from(frame)).sin() as f32).unwrap();
                    }
                    captured += 441;
                }
                let mut frames = [0.0; 256];
                input.read(&mut frames);
                heard.extend(frames);
            }
            // A sine obeys x[n + 1] + x[n - 1] = 2 cos(w) x[n], and a gap or a jump does not.
            let twice_cosine = 2.0 * (std::f32::consts::TAU * 100.0 / 48_000.0).cos();
            assert!(heard[48_000..].windows(3).all(|x| (x[0] + x[2] - twice_cosine * x[1]).abs() < 1e-4));
            assert!(heard[heard.len() - 480..].iter().any(|&sample| sample > 0.999));
        }
    }
}
