//! Delays and reverbs.

use std::f64::consts::TAU;

use crate::support::*;

#[test]
fn delay_is_interpolated() {
    assert_eq!(ticks(&impulse_response("delay(_, 300ms)", 0.5)), [14_400]);
    assert_eq!(impulse_response("delay(_, 2.25 / sr)", 4.0 / RATE), [0.0, 0.0, 0.75, 0.25]);
}

#[test]
fn fractional_delays_keep_the_treble_and_the_time() {
    for (block, loss) in [("cubic_delay(_, 10.4 / sr)", 0.01), ("allpass_delay(_, 10.4 / sr)", 1e-4)] {
        let impulse = impulse_response(block, 0.01);
        assert_near(response(&impulse, 5000.0).norm(), 1.0, loss);
        assert_near(-response(&impulse, 500.0).arg() * RATE / TAU / 500.0, 10.4, 0.002);
    }
}

#[test]
fn ping_pong_goes_left_and_right() {
    let channels = take("process = ping_pong(1.0 - 1', 1ms, 0.5);").channels(0.004);
    assert_eq!((ticks(&channels[0]), ticks(&channels[1])), (vec![0, 48, 144], vec![0, 96]));
    assert_eq!([channels[0][48], channels[1][96], channels[0][144]], [0.5, 0.25, 0.125]);
}

#[test]
fn reverbs_decay_in_their_time() {
    let bass = |block: &str| decay_time(&impulse_response(&format!("{block} :> lowpass(_, 400hz)"), 4.0));
    assert!(decay_time(&impulse_response("fdn_reverb(_, 1.5s, 3khz) :> highpass(_, 8khz)", 4.0)) < 0.75);
    // Its combs are about 31 ms long, and at this size they keep 0.84 each round.
    assert_near(bass("freeverb(_, 0.5, 0.5)"), 0.0315 * 0.001f64.ln() / 0.84f64.ln(), 0.12);
    for block in ["freeverb", "fdn_reverb"] {
        let [left, right] = &take(format!("process = {block}(noise());")).channels(3.0)[..] else { panic!() };
        let shared =
            left.iter().zip(right).map(|(left, right)| f64::from(left * right)).sum::<f64>() / left.len() as f64;
        assert!(shared.abs() < 0.2 * rms(left) * rms(right) && (0.1..0.8).contains(&rms(left)), "{block}");
    }
}

#[test]
fn hadamard_is_the_orthonormal_matrix() {
    assert_eq!(take("process = hadamard([1, 10, 100, 1000]);").everywhere(1).concat(), [555.5, -454.5, -544.5, 445.5]);
}
