//! Whatever a function's comment states in numbers is measured.

mod analysis;
mod circuits;
mod clean_oscillators;
mod convolution;
mod delays;
mod distortion;
mod drums;
mod dynamics;
mod effects;
mod envelopes;
mod filters;
mod instruments;
mod measurers;
mod models;
mod music;
mod noise;
mod oscillators;
mod pitch;
mod reverbs;
mod sampler;
mod samples;
mod sources;
mod space;
mod steep_filters;
mod synthesis;
mod timing;

use std::ops::Range;

use super::{assert_none, functions, lists};

/// Functions, a phrase from the comment of each, and a measurement that panics unless it is so of the one named.
type Claim = (&'static str, &'static str, fn(&str));

const NUMBER_WORDS: &str = "zero two three four five six seven eight nine ten eleven twelve hundred thousand million \
                            twice double half quarter quarters tenth hundredth thousandth";

fn claims() -> impl Iterator<Item = &'static Claim> {
    [
        analysis::CLAIMS,
        circuits::CLAIMS,
        clean_oscillators::CLAIMS,
        convolution::CLAIMS,
        delays::CLAIMS,
        distortion::CLAIMS,
        drums::CLAIMS,
        dynamics::CLAIMS,
        effects::CLAIMS,
        envelopes::CLAIMS,
        filters::CLAIMS,
        instruments::CLAIMS,
        models::CLAIMS,
        music::CLAIMS,
        noise::CLAIMS,
        oscillators::CLAIMS,
        pitch::CLAIMS,
        reverbs::CLAIMS,
        sampler::CLAIMS,
        samples::CLAIMS,
        sources::CLAIMS,
        space::CLAIMS,
        steep_filters::CLAIMS,
        synthesis::CLAIMS,
        timing::CLAIMS,
    ]
    .into_iter()
    .flatten()
}

pub fn is_measured(function: &str) -> bool {
    claims().any(|(names, ..)| lists(names, function))
}

/// Words with a digit in them, and numbers that are spelt out. "One" is mostly a pronoun, so it counts only of samples.
/// The year of a paper is no claim.
fn numbers(prose: &str) -> Vec<Range<usize>> {
    let mut numbers = Vec::new();
    let mut start = 0;
    for word in prose.split(|character: char| !character.is_ascii_alphanumeric()) {
        let is_spelt = lists(NUMBER_WORDS, &word.to_lowercase()) || prose[start..].starts_with("one sample");
        let is_year = word.len() == 4 && prose[start + word.len()..].starts_with(')') && word.parse::<u16>().is_ok();
        if is_spelt || !is_year && word.contains(|character: char| character.is_ascii_digit()) {
            numbers.push(start..start + word.len());
        }
        start += word.len();
        start += prose[start..].chars().next().map_or(0, char::len_utf8);
    }
    numbers
}

#[test]
fn every_number_in_a_comment_is_claimed_and_every_claim_is_in_its_comment() {
    let functions = functions();
    let mut faults = Vec::new();
    for name in claims().flat_map(|(names, ..)| names.split(' ')) {
        if !functions.iter().any(|function| function.name == name) {
            faults.push(format!("there is no function `{name}`"));
        }
    }
    for function in &functions {
        let mut quoted = Vec::new();
        for (_, phrase, _) in claims().filter(|(names, ..)| lists(names, function.name)) {
            // A phrase that stood twice would vouch for a sentence that nobody has measured.
            match function.prose.match_indices(phrase).collect::<Vec<_>>()[..] {
                [(start, _)] => quoted.push(start..start + phrase.len()),
                _ => faults.push(format!("`{}` does not say \"{phrase}\" just once", function.name)),
            }
        }
        for number in numbers(&function.prose) {
            if !quoted.iter().any(|phrase| phrase.start <= number.start && number.end <= phrase.end) {
                faults.push(format!(
                    "`{}` has no claim for the end of \"{}\"",
                    function.name,
                    &function.prose[..number.end]
                ));
            }
        }
    }
    assert_none(&faults);
}

#[test]
fn every_claim_is_true() {
    let mut faults = Vec::new();
    let mut count = 0;
    for (names, phrase, measure) in claims() {
        for name in names.split(' ') {
            count += 1;
            if std::panic::catch_unwind(|| measure(name)).is_err() {
                faults.push(format!("`{name}`: \"{phrase}\""));
            }
        }
    }
    println!("{count} claims");
    assert_none(&faults);
}
