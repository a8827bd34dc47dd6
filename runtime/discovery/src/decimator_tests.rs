//! The microphone's filters, on a simulated second-order modulator.

use std::f64::consts::TAU;

use crate::decimator::Decimator;

/// A tenth of a second of output, after the filters have settled.
fn record(hertz: f64, level: f64, offset: f64) -> Vec<f64> {
    let mut first = 0.0;
    let mut second = 0.0;
    let mut time = 0.0;
    let mut bit = || {
        let fed_back = if second >= 0.0 { 1.0 } else { -1.0 };
        time += 1.0 / (64.0 * 48_000.0);
        first += offset + level * (TAU * hertz * time).sin() - fed_back;
        second += first - fed_back;
        u16::from(fed_back > 0.0)
    };
    let mut decimator = Decimator::new();
    let frame = |frame| decimator.next([(); 4].map(|()| (0..16).fold(0, |word, _| word << 1 | bit())), frame < 4096);
    (0..14_400).map(frame).skip(9600).map(f64::from).collect()
}

/// The amplitude at each multiple of 10 Hz up to 10 kHz.
fn spectrum(samples: &[f64]) -> Vec<f64> {
    let circle: Vec<(f64, f64)> = (0..4800).map(|step| (TAU * f64::from(step) / 4800.0).sin_cos()).collect();
    let amplitude = |bin: usize| {
        let terms = samples.iter().enumerate().map(|(index, sample)| (sample, circle[bin * index % 4800]));
        let (x, y) =
            terms.fold((0.0, 0.0), |(x, y), (sample, (sine, cosine))| (x + sample * cosine, y + sample * sine));
        f64::hypot(x, y) / 2400.0
    };
    (0..=1000).map(amplitude).collect()
}

#[test]
fn a_sine_keeps_its_level_and_stands_70_db_over_all_else() {
    for hertz in [100, 1000, 5000, 10_000] {
        let mut spectrum = spectrum(&record(hertz as f64, 0.25, 0.03));
        let signal = std::mem::take(&mut spectrum[hertz / 10]);
        let ratio = 10.0 * (signal.powi(2) / spectrum.iter().map(|noise| noise * noise).sum::<f64>()).log10();
        println!("{hertz} Hz: {ratio:.1} dB, level {:.2} dB", 20.0 * (signal / 0.25).log10());
        assert!(ratio >= 70.0 && (20.0 * (signal / 0.25).log10()).abs() < 0.5, "{hertz} Hz: {ratio} dB, {signal}");
    }
}

#[test]
fn ultrasound_does_not_fold_down() {
    assert!(spectrum(&record(43_000.0, 0.25, 0.0))[500] < 0.25e-3);
}
