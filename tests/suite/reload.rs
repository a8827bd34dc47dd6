//! What survives an edit.

use syntone_runtime::{Engine, Reload};

use crate::support::*;

pub const BEFORE: usize = 9000;
const AFTER: usize = 6000;

/// What the edited patch plays after it has taken over. Control changes must all lie before that.
pub fn reloaded(playing: &Take, edited: &str) -> Vec<Vec<f32>> {
    let old = playing.patch();
    let new = Take { source: edited.into(), ..playing.clone() }.patch();
    let mut engine = Engine::new(&old);
    let mut score = playing.score(&old);
    playing.play(&mut engine, &mut score, &mut vec![0.0; BEFORE * old.outputs()], |_| {});

    engine.reload_at_once(Reload::new(&new, &old));
    engine.set_channels(new.inputs(), new.outputs());
    let mut output = vec![0.0; AFTER * new.outputs()];
    playing.play(&mut engine, &mut score, &mut output, |_| {});
    deinterleave(&output, new.outputs())
}

fn undisturbed(playing: &Take) -> Vec<Vec<f32>> {
    playing.record(BEFORE + AFTER).channels.into_iter().map(|channel| channel[BEFORE..].into()).collect()
}

const SYNTH: &str = "
param cutoff = 900hz in 50hz..8khz;
wobble = sine(3hz);
fn room(x) { y = x + 0.6 * delay(y, 70ms); y }
voice keys {
    state x = velocity;
    state y = 0;
    ode with pitch = freq { dx/dt = y; dy/dt = (1 - x^2) * y - x; }
    tone = saw(freq) + saw(freq * 1.5) + x + 0.1 * noise() * exp(-age);
    lowpass(tone, cutoff + 100 * wobble) * adsr(gate, 300ms, 0, 1, 50ms)
}
wet = room(keys) : oversample(2, tanh);
process = wet;
";

fn synth() -> Take {
    take(SYNTH).notes("C4+E4:0.15 G4+B4+D5:0.1").set_at(8900, "cutoff", 2000.0).at(100, &[0xe0, 0, 70])
}

#[test]
fn edits_that_leave_the_sound_alone_give_the_same_samples() {
    let reversed: String =
        ["process = wet;", "wet = room(keys) : oversample(2, tanh);"].concat() + SYNTH.split("wet =").next().unwrap();
    let edits = [
        ("nothing", SYNTH.into()),
        ("comments and layout", SYNTH.replace(";\n", " ; // A remark.\n\n").replace("(x)", "( x )")),
        ("order", reversed),
        ("an unused definition", format!("spare = room(sine(3hz)); {SYNTH}")),
        (
            "a look-alike before each",
            SYNTH
                .replace("process = wet", "decoy = room(sine(3hz)); probe seen = decoy; process = wet")
                .replace("tone = saw", "tone = 0 * saw(7) + saw"),
        ),
        ("renamed values", SYNTH.replace("wobble", "lfo_1").replace("wet", "ambience").replace("tone", "raw")),
        (
            "a renamed voice, function and param",
            SYNTH.replace("keys", "lead").replace("room", "hall").replace("cutoff", "brightness"),
        ),
        (
            "renamed states",
            SYNTH
                .replace("state y", "state v")
                .replace("= y;", "= v;")
                .replace("dy/dt", "dv/dt")
                .replace("* y -", "* v -"),
        ),
        (
            "a call moved to a definition",
            SYNTH.replace("tone = saw(freq) + saw(freq * 1.5)", "fifth = saw(freq * 1.5); tone = saw(freq) + fifth"),
        ),
        (
            "a definition written in place",
            SYNTH
                .replace("wobble = sine(3hz);", "")
                .replace("process = wet", "probe p = 0; process = wet")
                .replace("voice keys", "slow = sine(3hz) * 1; voice keys")
                .replace("wobble", "slow"),
        ),
        ("a wrapper", SYNTH.replace("room(keys)", "echo(room(keys), 70ms, 0)")),
        ("more notes", SYNTH.replace("voice keys", "voice keys with count = 40")),
    ];
    for backend in in_process_backends() {
        let playing = synth().backend(backend);
        let wanted = undisturbed(&synth());
        assert!(peak(&wanted[0]) > 0.5);
        for (edit, source) in &edits {
            assert_same_bits(&reloaded(&playing, source), &wanted, edit);
        }
    }
}

#[test]
fn every_example_goes_on_unchanged() {
    for name in crate::examples::names() {
        let playing = crate::examples::lively(&name);
        assert_same_bits(
            &reloaded(&playing, &format!("// Edited.\n{}", playing.source)),
            &undisturbed(&playing),
            &name,
        );
    }
}

#[test]
fn random_patches_go_on_unchanged() {
    for seed in 0..30 {
        let playing = generator::random_take(seed, (BEFORE + AFTER) as u64);
        if playing.record(BEFORE).notices.is_empty() {
            assert_same_bits(&reloaded(&playing, &playing.source), &undisturbed(&playing), &playing.source);
        }
    }
}

/// The first sample of each channel after the edit. `count(k)` adds `k` at each sample.
fn counts(before: &str, after: &str) -> Vec<f32> {
    let with_counter = |source: &str| format!("fn count(step) {{ n = n' + step; n }} {source}");
    reloaded(&take(with_counter(before)), &with_counter(after)).iter().map(|channel| channel[0]).collect()
}

#[test]
fn one_node_never_gets_the_state_of_another() {
    assert_eq!(counts("process = [count(1), count(2)];", "process = [count(2), count(1)];"), [18_002.0, 9001.0]);
    assert_eq!(
        counts("process = [count(1), count(2)];", "process = [count(5), count(1), count(2)];"),
        [5.0, 9001.0, 18_002.0]
    );
    assert_eq!(counts("process = count(1) + count(2);", "process = count(2);"), [18_002.0]);
    assert_eq!(counts("process = count([1, 2]);", "process = count([3, 1, 2]);"), [3.0, 9001.0, 18_002.0]);
    assert_eq!(
        counts("a = count(1); b = count(2); process = [a, b];", "b = count(2); c = count(3); process = [c, b];"),
        [3.0, 18_002.0]
    );
    assert_eq!(
        counts("a = count(1); b = count(2); process = [a, b];", "d = count(2); c = count(1); process = [c, d];"),
        [9001.0, 18_002.0]
    );
    // A new call goes inside the old one, and then around it.
    assert_eq!(counts("process = count(1);", "process = count(1 + count(7));"), [9008.0]);
    assert_eq!(counts("process = count(1);", "process = count(count(1));"), [9001.0]);
}

#[test]
fn a_changed_constant_or_type_keeps_the_state() {
    assert_eq!(counts("process = [count(1), count(2)];", "process = [count(10), count(20)];"), [9010.0, 18_020.0]);
    assert_eq!(counts("process = count(1);", "process = count(0.5);"), [9000.5]);
    assert_eq!(
        counts("state s = 0; next s = s + 1; process = s;", "state s = time; next s = s + 2; process = s;"),
        [9000.0]
    );
    assert_eq!(
        counts(
            "state t = zeros(2); next t[1] = 5; process = t;",
            "state t = [0.5, 0.5, 0.5]; next t[0] = 1; process = t;"
        ),
        [0.0, 5.0, 0.5]
    );
}

#[test]
fn an_edited_time_sets_the_slope_from_then_on() {
    let edit = |call: &str, before: &str, after: &str| {
        let source = |time: &str| format!("voice v {{ {} }} process = v;", call.replace('T', time));
        reloaded(&take(source(before)).notes("A4:3"), &source(after)).swap_remove(0)
    };
    assert_follows(&edit("adsr(gate, T, 100ms, 0.5, 1s)", "10ms", "4s"), 0.0, |_| 0.5);
    for call in ["adsr(gate, T, 100ms, 0.5, 1s)", "ramp(trigger, T)", "glide(not trigger, T)"] {
        assert_follows(&edit(call, "1s", "500s"), 1e-4, |index| (BEFORE as f64 + index as f64 / 500.0) / RATE);
    }
}

#[test]
fn a_resized_delay_keeps_its_newest_samples() {
    let delayed = |amount: &str| format!("n = n' + 1; process = {amount};");
    assert_follows(&reloaded(&take(delayed("n @ 500")), &delayed("n @ 100"))[0], 0.0, |index| {
        (BEFORE + index - 99) as f64
    });
    let longer = reloaded(&take(delayed("n @ 100")), &delayed("n @ 500")).swap_remove(0);
    assert_follows(&longer, 0.0, |index| if index < 400 { 0.0 } else { (BEFORE + index - 499) as f64 });
    let narrowed = reloaded(&take(delayed("(n / 32768) @ 300")), &delayed("pcm16(n / 32768) @ 300")).swap_remove(0);
    assert_follows(&narrowed, 0.0, |index| (BEFORE + index - 299) as f64 / 32_768.0);
}

#[test]
fn controls_stay_where_they_were_put_unless_their_default_changes() {
    let playing = take("param a = 1 in 0..9; param b = 1 in 0..9; param c = 1 in 0..9; process = [a, b, c];")
        .set("a", 5.0)
        .set("b", 5.0)
        .set("c", 5.0)
        .at(5, &[0xb0, 9, 127, 2, 0, 34, 127]);
    let edited = "param c = 1 in 0..3; param b = 2 in 0..9; param a = 1 in 0..9; process = [a, b, c, cc(9), cc(11), cc(2) * 128];";
    assert_eq!(
        reloaded(&playing, edited).iter().map(|channel| channel[0]).collect::<Vec<_>>(),
        [5.0, 2.0, 3.0, 1.0, 1.0, 1.0]
    );
}

#[test]
fn held_notes_go_on_through_new_counts_channels_and_voices() {
    let playing = take("voice v { note * gate } process = v;")
        .at(0, &[0x90, 1, 9, 2, 9, 4, 9, 8, 9])
        .at(BEFORE as u64 + 10, &[0x80, 8, 0]);
    let heard =
        |source: &str| reloaded(&playing, source).iter().map(|channel| (channel[0], channel[20])).collect::<Vec<_>>();
    assert_eq!(heard("voice v with count = 2 { note * gate } process = v;"), [(12.0, 4.0)]);
    assert_eq!(heard("voice v { [note * gate, round(age * sr)] } process = v;"), [(15.0, 7.0), (36_000.0, 36_080.0)]);
    assert_eq!(heard("voice other { -note * gate } process = other;"), [(-15.0, -7.0)]);
}

#[test]
fn memory_follows_a_call_into_a_function_and_a_definition_that_is_renamed_and_retuned() {
    let before = take("c = sine(211.7); fx = echo(c, 50ms, 0.9); process = fx;");
    let edits = [
        "c = sine(211.7); fn room(x) { echo(x, 50ms, 0.9) } process = room(c);",
        "fn tone() { sine(211.7) } c = tone(); fx = echo(c, 50ms, 0.9); process = fx;",
        "c = sine(211.7); wet = echo(c, 50ms, 0.90001); process = wet;",
    ];
    let wanted = undisturbed(&before).remove(0);
    for edit in edits {
        assert_follows(&reloaded(&before, edit)[0], 1e-3, |index| wanted[index].into());
    }
    let inside = take(edits[0]);
    assert_same_bits(&reloaded(&inside, &before.source), &undisturbed(&inside), "out of a function");
}

#[test]
fn aligned_and_interpolated_signals_go_on_through_an_edit() {
    let source = "x = saw(220hz); process = sum(align([x, late(x @ 50, 50), oversample(4, tanh(3 * x))]));";
    let playing = take(source);
    assert_same_bits(&reloaded(&playing, &format!("_spare = 1; {source}")), &undisturbed(&playing), source);
}

#[test]
fn a_runaway_that_is_carried_over_is_still_found() {
    let patch = |feedback: f32| format!("process = clamp(echo(0.1 * sine(200hz), 5ms, {feedback}), -1, 1);");
    let sound = &reloaded(&take(patch(12.0)).rate(8000), &patch(0.5))[0];
    assert_near(peak(&sound[AFTER - 480..]), 0.2, 0.001);
}
