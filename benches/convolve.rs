//! What `convolve` costs: a stereo pair through a stereo response, in blocks of 128.

use std::hint::black_box;
use std::io::Cursor;
use std::time::Instant;

use syntone_runtime::{Compiler, Engine};

const RATE: u32 = 48_000;
const BLOCK: usize = 128;
/// Longer than the largest transform, so that every kind of block is met.
const BLOCKS: usize = 512;
const ROUNDS: usize = 15;
const PATCH: &str =
    r#"process = convolve([_, _], [sample("room.wav", channel = 0), sample("room.wav", channel = 1)]);"#;

fn response(seconds: u32) -> Vec<u8> {
    let spec =
        hound::WavSpec { channels: 2, sample_rate: RATE, bits_per_sample: 16, sample_format: hound::SampleFormat::Int };
    let mut file = Cursor::new(Vec::new());
    let mut writer = hound::WavWriter::new(&mut file, spec).unwrap();
    let mut random = fastrand::Rng::with_seed(1);
    for _ in 0..2 * RATE * seconds {
        writer.write_sample(random.i16(-100..100)).unwrap();
    }
    writer.finalize().unwrap();
    file.into_inner()
}

fn main() {
    println!(
        "| Response | Share of a core | Slowest block, as a share of its deadline | Compile, ms |\n|---|---|---|---|"
    );
    for seconds in [2, 10] {
        let compiler = Compiler::new(RATE).file("room.wav", response(seconds));
        let began = Instant::now();
        let mut engine = Engine::new(&compiler.compile("patch.syn", PATCH).unwrap());
        let compiling = began.elapsed().as_secs_f64();
        let input: Vec<f32> = (0..2 * BLOCK).map(|_| fastrand::f32() - 0.5).collect();
        let mut output = [0.0; 2 * BLOCK];
        let mut times = vec![Vec::new(); BLOCKS];
        for block in 0..ROUNDS * BLOCKS {
            let began = Instant::now();
            engine.process(&input, black_box(&mut output));
            times[block % BLOCKS].push(began.elapsed().as_secs_f64() * f64::from(RATE) / BLOCK as f64);
        }
        // The median for each place in the cycle leaves out what the system took.
        let median = |mut own: Vec<f64>| *own.select_nth_unstable_by(ROUNDS / 2, f64::total_cmp).1;
        let shares: Vec<f64> = times.into_iter().map(median).collect();
        let mean = shares.iter().sum::<f64>() / BLOCKS as f64;
        let slowest = shares.iter().copied().fold(0.0, f64::max);
        println!("| {seconds} s | {:.1}% | {:.1}% | {:.0} |", 100.0 * mean, 100.0 * slowest, 1e3 * compiling);
    }
}
