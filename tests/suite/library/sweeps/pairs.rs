//! What is centred in a stereo pair stays in the centre, and each item of a list keeps its own properties.

use super::arguments::PULSE;
use super::functions::Function;
use super::{assert_none, functions, lists};
use crate::support::command::Folder;
use crate::support::tagged::{Loop, tagged_wav};
use crate::support::*;

/// Their results are readings, in which there is no tone to find.
const METERS: &str = "sample_and_hold pitch_tracker goertzel";

fn playing(function: &Function, given: &[(&str, String)]) -> Take {
    take(format!("{PULSE} input = 0.3 * saw(220hz); process = {};", function.call(given)))
}

#[test]
fn every_function_keeps_the_centre_in_the_centre() {
    let mut faults = Vec::new();
    let mut count = 0;
    for function in functions().iter().filter(|function| !lists(METERS, function.name)) {
        let Some(&name) = function.inputs().first() else { continue };
        let channels = playing(function, &[(name, "input + 0.03 * sine([347hz, 523hz])".into())]).channels(1.0);
        if channels.len() != 2 * playing(function, &[]).patch().outputs() {
            continue;
        }
        count += 1;
        let (left, right) = channels.split_at(channels.len() / 2);
        for (left, right) in left.iter().zip(right) {
            let joined = |sign: f32| -> Vec<f32> { left.iter().zip(right).map(|(l, r)| l + sign * r).collect() };
            let [mid, side] = [1.0, -1.0].map(|sign| joined(sign).split_off(frames(0.4)));
            let centred = strongest(&mid);
            let [mid, side] = [mid, side].map(|signal| amplitude(&signal, centred));
            let is_side_tone = [347.0, 523.0].iter().any(|tone| (centred - tone).abs() < 3.0);
            if side > 0.1 * mid && !is_side_tone {
                faults.push(format!(
                    "{} has {:.1} dB of {centred:.0} Hz in the side",
                    function.name,
                    decibels(side / mid)
                ));
            }
        }
    }
    assert!(count > 80, "{count}");
    assert_none(&faults);
}

/// `None` if the function takes no list there, or if it is random.
fn keeps_items_apart(function: &Function, name: &str, items: [String; 2]) -> Option<bool> {
    let play = |value: String| {
        let take = playing(function, &[(name, value)]);
        Some(take.record_patch(&take.compile().ok()?, frames(0.25)).channels)
    };
    let together = play(format!("[{}]", items.join(", ")))?;
    let apart = items.clone().map(|item| play(item).unwrap_or_default()).concat();
    let twice = items.clone().map(|item| play(format!("[{item}, {item}]")).unwrap_or_default());
    let is_random = twice.iter().any(|twice| twice[..twice.len() / 2] != twice[twice.len() / 2..]);
    let is_near =
        |(a, b): (&Vec<f32>, &Vec<f32>)| a.iter().zip(b).all(|(a, b)| (a - b).abs() <= 2e-3 * a.abs().max(1.0));
    (together.len() == apart.len() && !is_random).then(|| together.iter().zip(&apart).all(is_near))
}

#[test]
fn each_item_of_a_list_keeps_its_own_properties() {
    let folder = Folder::new();
    let short = Loop { first: 100, last: 999, kind: 0 };
    folder.write("a.wav", tagged_wav(44_100, &tone(480.0, 0.5, 0.05), 57, Some(short)));
    folder.write("b.wav", tagged_wav(48_000, &tone(600.0, 0.5, 0.08), 72, None));
    let files = ["a.wav", "b.wav"].map(|name| format!("sample({:?})", folder.path(name)));

    let mut faults = Vec::new();
    let mut count = 0;
    for function in &functions() {
        let numbers = function.numbers().into_iter().map(|(name, _, [low, middle, _])| (name, [low, middle]));
        let numbers = numbers.map(|(name, values)| (name, values.map(|value| value.to_string())));
        let tables = ["table", "response"].into_iter().filter(|name| function.has(name));
        for (name, items) in numbers.chain(tables.map(|name| (name, files.clone()))) {
            let Some(is_right) = keeps_items_apart(function, name, items) else { continue };
            count += 1;
            if !is_right {
                faults.push(format!("{}.{name}", function.name));
            }
        }
    }
    assert!(count > 200, "{count}");
    assert_none(&faults);
}
