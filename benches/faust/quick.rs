//! Syntone's own best times, for tuning. The least of many is what a busy machine disturbs least.

use syntone_jit::Vectors;

use crate::figures::{least, print_header};
use crate::player::{ROUNDS, Syntone, full_chord, time};
use crate::source::Source;

pub fn report(names: &[&str]) {
    print_header("| Patch | Least ns a frame | One note | AVX2 only | Four lanes | Compile, ms |");
    for name in names {
        let source = Source::named(name);
        let [wide, avx2, narrow] =
            [Vectors::widest(), Vectors::Avx2, Vectors::Narrow].map(|widest| source.compile_for(widest));
        let notes = full_chord(&wide);
        let cases = [(&wide, notes), (&wide, notes.min(1)), (&avx2, notes), (&narrow, notes)];
        let rounds: Vec<[f64; 4]> =
            (0..ROUNDS).map(|_| cases.map(|(patch, notes)| time(Syntone::new(patch, notes)))).collect();
        let [all, one, avx2, narrow] = [0, 1, 2, 3].map(|case| least(rounds.iter().map(|round| round[case])));
        let one = if notes > 0 { format!("{one:.2}") } else { "none".into() };
        let compile = least(source.compile_times(Vectors::widest()));
        println!("| {name} | {all:.2} | {one} | {avx2:.2} | {narrow:.2} | {compile:.2} |");
    }
}
