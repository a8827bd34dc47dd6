//! Nothing over ±8 reaches the host.

use crate::allocator::without_allocating;
use crate::*;

#[test]
fn samples_within_eight_pass_untouched() {
    let mut track = effect("process = [_, _];");
    let input: Vec<f32> = (0..512).map(|index| index as f32 / 511.0 * 16.0 - 8.0).collect();
    track.audio().inputs[0] = vec![input.clone(); 2];
    assert_eq!(track.audio().play(512), input);
}

#[test]
fn a_runaway_is_turned_down() {
    let mut track = effect("process = echo([_, _], 50ms, 1.2);");
    track.audio().inputs[0] = vec![vec![0.1; 4000]; 2];
    let mut peaks = Vec::new();
    for _ in 0..120 {
        without_allocating(|| track.audio().process(4000));
        peaks.push(track.audio().outputs[0][..4000].iter().fold(0.0, |peak, sample| sample.abs().max(peak)));
    }
    assert!(peaks.iter().all(|&peak| peak <= 8.0) && (0.01..=1.0).contains(&peaks[119]), "{peaks:?}");
}
