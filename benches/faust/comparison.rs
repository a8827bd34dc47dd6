//! The tables of Syntone beside Faust.

use syntone_jit::Vectors;

use crate::builds::{Build, Processor};
use crate::figures::{geometric_mean, print_header};
use crate::player::{Syntone, full_chord, multiple, time};
use crate::race::{Field, Outcome};
use crate::source::Source;

const COLUMNS: &str = "| Patch | Syntone, ns a frame | Faust | Fastest build | Difference | Speed (quartiles) |";
/// So many of the builds that are fastest on this processor are made again for a lesser one.
const REBUILT: usize = 3;

fn speed_and_winner(outcome: &Outcome) -> String {
    format!("{:.2}× ({})", outcome.speed[1], outcome.ranking[0])
}

/// Prints a row. It gives the speeds with every note, on the lesser processor, and for a voice with one note.
fn row(name: &'static str, absent: &mut Vec<String>) -> Vec<f64> {
    let source = Source::named(name);
    let patch = source.compile();
    let notes = full_chord(&patch);
    let mut tell = |reason: String| absent.push(format!("`{name}`, {reason}"));
    let field = Field::new(&patch, &Build::of_twins(name), Processor::Native, &mut tell);
    let Outcome { syntone, faust, speed: [low, speed, high], mut ranking } = field.race(notes);
    ranking.truncate(REBUILT);

    let (vectors, processor) =
        if notes > 0 { (Vectors::Avx2, Processor::Avx2) } else { (Vectors::Narrow, Processor::Sse) };
    let lesser_patch = source.compile_for(vectors);
    let lesser = Field::new(&lesser_patch, &ranking, processor, &mut tell).race(notes);
    let mut speeds = vec![speed, lesser.speed[1]];
    let rest = if notes > 0 {
        let [one, three] = [1, 3].map(|notes| field.race(notes));
        speeds.push(one.speed[1]);
        format!("{} | {}", speed_and_winner(&one), speed_and_winner(&three))
    } else {
        format!("{:.1}", multiple(|| time(Syntone::new(&lesser_patch, 0)), || time(Syntone::new(&patch, 0))))
    };
    println!(
        "| {name} | {syntone:.1} | {faust:.1} | {} | {:.0} dB | **{speed:.2}×** ({low:.2}–{high:.2}) | {} | {rest} |",
        ranking[0],
        20.0 * field.difference.log10(),
        speed_and_winner(&lesser)
    );
    speeds
}

/// `further_means` says what each speed of a row is, after the first.
fn table(title: &str, names: &[&'static str], further_columns: &str, further_means: &[&str]) {
    if names.is_empty() {
        return;
    }
    println!("### {title}\n");
    print_header(&format!("{COLUMNS} {further_columns} |"));
    let mut absent = Vec::new();
    let speeds: Vec<Vec<f64>> = names.iter().map(|name| row(name, &mut absent)).collect();
    let mean = |column: usize| geometric_mean(speeds.iter().map(|row| row[column]));
    print!("\nGeometric mean: **{:.2}×**", mean(0));
    for (index, what) in further_means.iter().enumerate() {
        print!(", {:.2}× {what}", mean(index + 1));
    }
    println!("\n");
    if !absent.is_empty() {
        println!("Out of the race:\n\n- {}\n", absent.join("\n- "));
    }
}

pub fn voices(names: &[&'static str]) {
    table("Sixteen notes", names, "AVX2 only | One note | Three notes", &["with AVX2 only", "for one note"]);
}

pub fn effects(title: &str, names: &[&'static str]) {
    table(title, names, "Four lanes, against SSE | Four lanes, slowdown", &["with four lanes"]);
}
