//! The JIT against the interpreter, on random patches.

use crate::support::generator::random_take;
use crate::support::*;

#[test]
fn back_ends_and_block_sizes_agree_to_the_bit() {
    // `SYNTONE_SEEDS=5000` makes a longer search of it.
    let seeds = std::env::var("SYNTONE_SEEDS").map_or(120, |seeds| seeds.parse().unwrap());
    let mut lively = 0;
    for seed in 0..seeds {
        let channels = random_take(seed, 1200).everywhere(1200);
        lively += u64::from(channels.iter().any(|channel| largest_step(&channel[600..]) > 0.0));
    }
    assert!(lively > seeds * 8 / 10, "only {lively} patches made a sound, so the comparison shows little");
}
