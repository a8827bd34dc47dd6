//! The basic operations that `core` lacks, with the results that a desktop's instructions give.

/// From here on, every float is whole.
const WHOLE: f32 = 8_388_608.0;

#[inline(always)]
pub fn minimum(a: f32, b: f32) -> f32 {
    if a < b { a } else { b }
}

#[inline(always)]
pub fn maximum(a: f32, b: f32) -> f32 {
    if a > b { a } else { b }
}

/// Ties go to even.
#[inline(always)]
pub fn round(x: f32) -> f32 {
    if x.abs() < WHOLE { (x.abs() + WHOLE - WHOLE).copysign(x) } else { x }
}

#[inline(always)]
pub fn floor(x: f32) -> f32 {
    let nearest = round(x);
    if nearest > x { nearest - 1.0 } else { nearest }
}

#[inline(always)]
pub fn ceiling(x: f32) -> f32 {
    -floor(-x)
}

/// Floored. Division by 0 gives 0.
#[inline(always)]
pub fn quotient(a: i32, b: i32) -> i32 {
    if b == 0 { 0 } else { a.wrapping_div(b).wrapping_sub(i32::from(a.wrapping_rem(b) != 0 && (a < 0) != (b < 0))) }
}

/// The nearest index that a list has.
#[inline(always)]
pub fn within(index: i32, length: usize) -> usize {
    (index.max(0) as usize).min(length - 1)
}

#[cfg(all(target_arch = "arm", target_abi = "eabihf"))]
#[inline(always)]
#[allow(unsafe_code)]
pub fn square_root(x: f32) -> f32 {
    let mut bits = x.to_bits();
    // SAFETY: the instructions touch only the registers that are named, and every hard-float processor has them.
    unsafe {
        core::arch::asm!(
            "vmov s0, {0}", "vsqrt.f32 s0, s0", "vmov {0}, s0",
            inout(reg) bits, out("s0") _, options(pure, nomem, nostack),
        );
    }
    f32::from_bits(bits)
}

/// Correctly rounded. A subnormal counts as zero.
#[cfg(not(all(target_arch = "arm", target_abi = "eabihf")))]
pub fn square_root(x: f32) -> f32 {
    if x.abs() < f32::MIN_POSITIVE {
        return 0f32.copysign(x);
    }
    if x < 0.0 || !x.is_finite() {
        return if x < 0.0 { f32::NAN } else { x };
    }
    let exponent = (x.to_bits() >> 23) as i32 - 127;
    let mantissa = u64::from(x.to_bits() & 0x7f_ffff | 0x80_0000);
    // One bit more than is kept. A square root never lies half-way between two floats.
    let root = (mantissa << (25 + (exponent & 1))).isqrt() as u32;
    f32::from_bits(((((exponent >> 1) + 126) as u32) << 23) + root.div_ceil(2))
}

#[cfg(test)]
mod tests {
    extern crate std;

    #[test]
    fn they_give_the_bits_of_the_standard_library() {
        let edges = [0.5, 1.5, 2.5, 0.0, 8_388_607.5, 16_777_215.0, f32::MAX, f32::MIN_POSITIVE, f32::INFINITY];
        let spread = (0..u32::MAX).step_by(9973).map(f32::from_bits).filter(|x| !x.is_subnormal());
        for x in spread.chain(edges).flat_map(|x| [x, -x]) {
            let ours = [super::round(x), super::floor(x), super::ceiling(x), super::square_root(x)];
            for (ours, theirs) in ours.into_iter().zip([x.round_ties_even(), x.floor(), x.ceil(), x.sqrt()]) {
                assert!(ours.to_bits() == theirs.to_bits() || ours.is_nan() && theirs.is_nan(), "{x}");
            }
        }
    }
}
