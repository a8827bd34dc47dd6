//! The loops over samples that lie outside the kernels. Each is also built for AVX2, which is used where there is one.

use multiversion::multiversion;

const EXPONENT: u32 = 0x7f80_0000;
const SIGN: u32 = 1 << 31;

#[multiversion(targets("x86_64+avx2"))]
pub fn are_finite(samples: &[f32]) -> bool {
    // One more than the largest exponent carries into the sign.
    samples.iter().fold(0, |found, sample| found | ((sample.to_bits() & EXPONENT) + (1 << 23))) & SIGN == 0
}

#[multiversion(targets("x86_64+avx2"))]
pub fn add(mix: &mut [f32], samples: &[f32]) {
    for (mix, sample) in mix.iter_mut().zip(samples) {
        *mix += sample;
    }
}

/// Turns each subnormal into a zero of its sign.
#[multiversion(targets("x86_64+avx2"))]
pub fn flush(samples: &mut [f32]) {
    for sample in samples {
        let bits = sample.to_bits();
        *sample = f32::from_bits(bits & if bits & EXPONENT == 0 { SIGN } else { u32::MAX });
    }
}

#[multiversion(targets("x86_64+avx2"))]
pub fn interleave(frames: &mut [[f32; 2]], left: &[f32], right: &[f32]) {
    for (frame, (&left, &right)) in frames.iter_mut().zip(left.iter().zip(right)) {
        *frame = [left, right];
    }
}
