//! The built-in functions against double precision.

use crate::support::*;

/// Evenly spread values, and values of every size, within a range.
fn points(low: f32, high: f32) -> Vec<f32> {
    let mut random = fastrand::Rng::with_seed(1);
    let even = (0..=20_000).map(|index| low / 20_000.0 * (20_000 - index) as f32 + high / 20_000.0 * index as f32);
    let any_size = std::iter::repeat_with(|| f32::from_bits(random.u32(..))).take(100_000).filter(|x| x.abs() > 1e-30);
    even.chain(any_size).filter(|x| (low..=high).contains(x)).collect()
}

fn apply(block: &str, input: Vec<f32>, frames: usize) -> Vec<f32> {
    take(format!("process = {block};")).input(input).everywhere(frames).swap_remove(0)
}

#[test]
fn functions_are_within_their_stated_error() {
    type Reference = fn(f64) -> f64;
    let functions: [(&str, Reference, f32, f32); 14] = [
        ("sin", f64::sin, -1000.0, 1000.0),
        ("cos", f64::cos, -1000.0, 1000.0),
        ("tan", f64::tan, -1.5, 1.5),
        ("asin", f64::asin, -1.0, 1.0),
        ("acos", f64::acos, -1.0, 1.0),
        ("atan", f64::atan, -1e38, 1e38),
        ("atan", f64::atan, -4.0, 4.0),
        ("tanh", f64::tanh, -12.0, 12.0),
        ("exp", f64::exp, -200.0, 88.72),
        ("exp2", f64::exp2, -200.0, 127.99),
        ("log", f64::ln, 1e-30, 3e38),
        ("log", f64::ln, 0.4, 2.5),
        ("log2", f64::log2, 1e-30, 3e38),
        ("log10", f64::log10, 1e-30, 3e38),
    ];
    for (name, reference, low, high) in functions {
        let xs = points(low, high);
        for (&x, got) in xs.iter().zip(apply(name, xs.clone(), xs.len())) {
            let wanted = reference(x.into());
            let is_relative = matches!(name, "sin" | "tan" | "tanh") && x.abs() < 1.0;
            let scale = if is_relative { wanted.abs() } else { wanted.abs().max(1.0) };
            assert!((f64::from(got) - wanted).abs() <= 2e-6 * scale, "{name}({x:e}) is {got:e}, not {wanted:e}");
        }
    }
}

#[test]
fn pow_and_atan2_are_within_their_stated_error() {
    let mut random = fastrand::Rng::with_seed(2);
    let mut pairs = Vec::new();
    for _ in 0..30_000 {
        // The result ranges over all sizes, from bases both near 1 and far from it.
        let base = ((random.f32() - 0.5) * [0.01, 2.0, 100.0][random.usize(..3)]).exp2();
        pairs.extend([base, ((random.f32() * 250.0 - 125.0) / base.log2()).clamp(-1e9, 1e9)]);
    }
    for (pair, got) in pairs.chunks(2).zip(apply("pow", pairs.clone(), pairs.len() / 2)) {
        let wanted = f64::from(pair[0]).powf(pair[1].into());
        assert!((f64::from(got) - wanted).abs() <= 1e-5 * wanted.max(1e-30), "{pair:?} gives {got:e}, not {wanted:e}");
    }
    let values = [0.0, 1e-20, -0.3, 0.5, 1.0, -1.0, 2.5, -700.0, 1e30];
    let pairs: Vec<f32> = values.iter().flat_map(|&y| values.iter().flat_map(move |&x| [y, x])).collect();
    assert_follows(&apply("atan2", pairs.clone(), pairs.len() / 2), 2e-6, |index| {
        f64::from(pairs[2 * index]).atan2(pairs[2 * index + 1].into())
    });
}

#[test]
fn edges_are_as_stated() {
    let huge = points(-3e38, 3e38);
    assert!(
        peak(&apply("sin", huge.clone(), huge.len())) <= 1.0 && peak(&apply("cos", huge.clone(), huge.len())) <= 1.0
    );
    let far = points(1000.0, 100_000.0);
    assert!(
        far.iter()
            .zip(apply("sin", far.clone(), far.len()))
            .all(|(&x, got)| (f64::from(got) - f64::from(x).sin()).abs() <= 2e-6 + f64::from(x.next_up() - x))
    );
    let near_peak: Vec<f32> =
        (0..60_000).map(|step| f32::from_bits(std::f32::consts::FRAC_PI_2.to_bits() + step - 30_000)).collect();
    assert_eq!(peak(&apply("sin", near_peak, 60_000)), 1.0);
    let negative = points(-100.0, 0.0);
    assert!(peak(&apply("exp", negative.clone(), negative.len())) <= 1.0);
    assert_follows(&apply("exp2", (-126..128).map(|n| n as f32).collect(), 254), 0.0, |index| {
        (index as f64 - 126.0).exp2()
    });
    let facts = "exp(x) > 1e38, exp(-x) == 0, log(x - x) < -1e38, log(-x) != log(-x), sqrt(-x) != sqrt(-x), (-x)^0.5 != (-x)^0.5, x^x > 1e38, 0^x == 0, cos(x - x) == 1";
    assert_eq!(take(format!("fn process(x) {{ [{facts}] }}")).input(vec![1000.0]).everywhere(1).concat(), [1.0; 9]);
}

#[test]
fn folding_a_constant_gives_the_bits_of_run_time() {
    let values = [0.1f32, -0.73, 1.0, 2.5, -17.3, 87.9, 1e-12, 3e9];
    let names =
        "sin cos tan asin acos atan tanh exp exp2 log log2 log10 sqrt abs sign floor ceil round fract int pcm16"
            .split(' ');
    let forms = names.map(|name| format!("{name}(X)")).chain(
        ["X % 0.37", "1.7^(X + 0.25)", "X^1.3", "X^5", "atan2(X, -2)", "X / 3", "1e-30 * X * 1e-8 * 1e30"]
            .map(String::from),
    );
    for form in forms {
        let list = values.map(|x| form.replace('X', &format!("({x:e})"))).join(", ");
        let source = format!(
            "n = n' + 1; fn process(x) {{ clamp([{}, [{list}][n - 1]], -3e38, 3e38) }}",
            form.replace('X', "x")
        );
        let channels = take(source).input(values.into()).everywhere(values.len());
        assert_same_bits(&channels[..1], &channels[1..], &form);
    }
}

#[test]
fn noise_is_uniform_white_and_independent() {
    let source = "voice keys { [note == 1, note == 2] * noise() } process = [noise(), noise(), keys];";
    let channels = take(source).notes("1+2:5").everywhere(100_000);
    let correlation =
        |a: &[f32], b: &[f32]| a.iter().zip(b).map(|(a, b)| f64::from(a * b)).sum::<f64>() * 3.0 / b.len() as f64;
    for (index, channel) in channels.iter().enumerate() {
        assert!(channel.iter().all(|sample| (-1.0..1.0).contains(sample)));
        for tenth in 0..10 {
            assert_near(
                channel.iter().filter(|&&sample| ((sample + 1.0) * 5.0) as usize == tenth).count() as f64,
                10_000.0,
                400.0,
            );
        }
        for lag in 1..20 {
            assert_near(correlation(channel, &channel[lag..]), 0.0, 0.015);
        }
        for other in channels[..index].iter() {
            assert_near(correlation(channel, other), 0.0, 0.015);
        }
    }
}
