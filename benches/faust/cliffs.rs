//! Small changes to a voice that could cost far more than they seem to.

use crate::figures::print_header;
use crate::player::{Syntone, multiple, time};
use crate::source::Source;

const COUNTER: &str = "state n = 0; next n = (n + int(freq)) & 0xffffff; limit = 5 + (n >> 20);";
const TONE: &str = "x = 0.1 * saw(freq);";

/// What is compared, what the two voices share, the sound of the one, and that of its plain neighbour.
const PAIRS: [(&str, &str, &str, &str); 4] = [
    (
        "a `pcm16` delay, against one of floats",
        TONE,
        "y = pcm16(x + 0.7 * delay(y, 10ms)); sound = y;",
        "y = x + 0.7 * delay(y, 10ms); sound = y;",
    ),
    ("an int `% 7`, against `& 7`", COUNTER, "sound = saw(freq) * (n % 7);", "sound = saw(freq) * (n & 7);"),
    (
        "an int `%` a signal, against `&`",
        COUNTER,
        "sound = saw(freq) * (n % limit);",
        "sound = saw(freq) * (n & limit);",
    ),
    ("`chorus`, against two fixed delays", TONE, "sound = chorus(x);", "sound = mix(x, delay(x, [14ms, 16ms]), 0.5);"),
];

fn row(what: &str, texts: [String; 2], notes: usize) {
    let [patch, plain] = texts.map(|text| Source::of(text).compile());
    let times = multiple(|| time(Syntone::new(&patch, notes)), || time(Syntone::new(&plain, notes)));
    println!("| {what} | {notes} | {times:.2} |");
}

pub fn report() {
    print_header("| A voice with | Notes | Relative run time |");
    let subtractive = Source::named("subtractive").text;
    for notes in 2..=4 {
        let texts = [notes, 8].map(|count| subtractive.replace("count = 16", &format!("count = {count}")));
        row(&format!("a `count` of {notes}, against 8"), texts, notes);
    }
    for (what, shared, sound, plain) in PAIRS {
        let voice = |sound| {
            format!(
                "voice v with count = 16 {{ {shared} {sound} sound * (0.01 * adsr(gate, 5ms, 0, 1, 300ms)) }} process = v;"
            )
        };
        row(what, [sound, plain].map(voice), 16);
    }
    println!();
}
