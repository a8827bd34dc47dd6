//! Warnings that only playing can give, and advice that must work when it is taken.

use crate::support::*;

fn codes(take: Take) -> Vec<String> {
    let codes_on = |backend| {
        let patch = take.clone().backend(backend).patch();
        assert!(patch.warnings().is_empty(), "{}", take.source);
        let notices = take.record_patch(&patch, 24_000).notices;
        notices.iter().map(|notice| notice.code().to_owned()).collect::<Vec<_>>()
    };
    let mut lists: Vec<_> = in_process_backends().map(codes_on).collect();
    lists.dedup();
    assert_eq!(lists.len(), 1, "{lists:?}");
    lists.remove(0)
}

#[test]
fn a_delay_that_is_held_gets_a_warning() {
    let in_voice = |key: &str| take("voice v { gate * delay(noise(), 1 / freq, max = 10ms) } process = v;").notes(key);
    assert_eq!(codes(in_voice("A4 C2").notes("C2")), ["delay-held-at-max"]);
    assert_eq!(codes(take("process = delay(noise(), 1ms + (time * sr == 700), max = 2ms);")), ["delay-held-at-max"]);
    assert!(codes(in_voice("A4")).is_empty());
}

#[test]
fn a_section_that_never_crosses_gets_a_warning() {
    let model = |start: f64, centre: f64| {
        let source = format!(
            "voice v {{ state x = {start}; state y = 0; ode with pitch = freq {{ dx/dt = y; dy/dt = {centre} - x; }} y }}
            process = v;"
        );
        take(source).notes("A3")
    };
    assert_eq!(codes(model(1.5, 1.0)), ["ode-no-crossing"]);
    assert!(codes(model(1.5, 0.0)).is_empty() && codes(model(0.0, 0.0)).is_empty());
}

#[test]
fn the_advice_in_messages_works() {
    let mended = [
        ("process = sine(440hz * semitones(7 / 100));", 1),
        ("voice v { [sine(freq), saw(freq)][int(time)] } process = v;", 1),
        ("fn double(x) { x * 2 } process = noise() : double : _ * 2;", 1),
        ("voice v { sum(sine(freq * [for i in 1..129 => i])) } process = v;", 1),
        ("taps = zeros(96000) + 0.5; process = fir(_, [for i in 0..2048 => taps[i]]);", 1),
        ("fn both(a, b) { hadamard([a, b]) } process = [1, 2] : both;", 2),
        ("fn process(l, r) { [l, r] :> freeverb }", 2),
        ("fn process(l, r) { [l, r] + 0.3 * fdn_reverb(sum([l, r])) }", 2),
        ("fn process(l, r) { [l, r] : [freeverb, freeverb] }", 4),
        ("param g = -6 in -24..12; process = peak_filter(_, 1khz, db_to_gain(g)) : limiter(_, -6dB);", 1),
    ];
    for (source, channels) in mended {
        let patch = take(source).patch();
        assert!(patch.warnings().is_empty() && patch.outputs() == channels, "{source}");
    }
}
