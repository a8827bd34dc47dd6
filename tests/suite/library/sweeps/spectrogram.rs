//! Measurements that mean the same at every sample rate.

use std::f64::consts::TAU;

use realfft::RealFftPlanner;
use realfft::num_complex::Complex64;

/// Windows last a tenth of a second, which is a whole number of frames at every rate.
const BIN_WIDTH: usize = 10;
/// Octaves, and half octaves in the treble.
pub const EDGES: [usize; 11] = [0, 150, 300, 600, 1200, 2400, 4800, 6800, 9600, 13_000, 16_000];

/// The power in each band.
pub type Bands = [f64; EDGES.len() - 1];

fn hann(index: usize, length: usize) -> f64 {
    0.5 - 0.5 * (TAU * index as f64 / length as f64).cos()
}

/// A tenth of a second of noise that lies under 16 kHz. Every rate samples the same wave.
pub fn noise_burst(rate: u32) -> Vec<f32> {
    let length = rate as usize / BIN_WIDTH;
    let fft = RealFftPlanner::new().plan_fft_inverse(length);
    let mut random = fastrand::Rng::with_seed(1);
    let mut bins = fft.make_input_vec();
    for bin in &mut bins[2..16_000 / BIN_WIDTH] {
        *bin = Complex64::from_polar(0.004, TAU * random.f64());
    }
    let mut wave = fft.make_output_vec();
    fft.process(&mut bins, &mut wave).unwrap();
    wave.iter().enumerate().map(|(index, sample)| (sample * hann(index, length)) as f32).collect()
}

/// For each window, the power in each bin, added over the channels. The windows overlap by half.
fn spectra(channels: &[Vec<f32>], length: usize) -> Vec<Vec<f64>> {
    let fft = RealFftPlanner::<f64>::new().plan_fft_forward(length);
    let window: Vec<f64> = (0..length).map(|index| hann(index, length) / length as f64).collect();
    let mut bins = fft.make_output_vec();
    let mut spectra = Vec::new();
    for start in (0..=channels[0].len() - length).step_by(length / 2) {
        let mut powers = vec![0.0; bins.len()];
        for channel in channels {
            let mut samples: Vec<f64> = window.iter().zip(&channel[start..]).map(|(w, &x)| w * f64::from(x)).collect();
            fft.process(&mut samples, &mut bins).unwrap();
            for (power, bin) in powers.iter_mut().zip(&bins) {
                *power += bin.norm_sqr();
            }
        }
        spectra.push(powers);
    }
    spectra
}

pub struct Spectrogram {
    /// One for every 50 ms.
    pub windows: Vec<Bands>,
    /// The power in each audible bin, over the whole sound.
    bins: Vec<f64>,
}

impl Spectrogram {
    pub fn new(channels: &[Vec<f32>], rate: u32) -> Self {
        let spectra = spectra(channels, rate as usize / BIN_WIDTH);
        let bands = |bins: &Vec<f64>| -> Bands {
            std::array::from_fn(|band| bins[EDGES[band] / BIN_WIDTH..EDGES[band + 1] / BIN_WIDTH].iter().sum())
        };
        let total = |bin: usize| spectra.iter().map(|bins| bins[bin]).sum();
        Self { windows: spectra.iter().map(bands).collect(), bins: (0..16_000 / BIN_WIDTH).map(total).collect() }
    }

    /// With all its windows added into one.
    pub fn averaged(self) -> Self {
        let total = std::array::from_fn(|band| self.windows.iter().map(|bands| bands[band]).sum());
        Self { windows: vec![total], ..self }
    }

    /// The bins around the strongest one over 100 Hz, if they stand out as a tone does.
    pub fn tone(&self) -> Option<std::ops::Range<usize>> {
        let top = (10..self.bins.len() - 8).max_by(|&a, &b| self.bins[a].total_cmp(&self.bins[b]))?;
        let skirts = self.bins[top - 4].max(self.bins[top + 4]);
        let is_audible = self.bins[top] > 1e-3 * self.bins.iter().sum::<f64>();
        (is_audible && self.bins[top] > 100.0 * skirts).then(|| top - 4..top + 5)
    }

    /// The centre of power of some bins, in Hz.
    pub fn pitch(&self, bins: std::ops::Range<usize>) -> f64 {
        let moment: f64 = bins.clone().map(|bin| (bin * BIN_WIDTH) as f64 * self.bins[bin]).sum();
        moment / self.bins[bins].iter().sum::<f64>()
    }
}
