//! How Faust's best-known names are spelled in Syntone.

/// Whether this is the prefix of one of Faust's standard libraries, as in `os.osc`.
pub fn is_prefix(word: &str) -> bool {
    ["an", "ba", "co", "de", "dm", "ef", "en", "fi", "ma", "no", "os", "pf", "pm", "re", "ro", "si", "sp", "sy", "ve"]
        .contains(&word)
}

/// For the forms such as `par(i, n, ...)`.
pub fn iteration(name: &str) -> Option<&'static str> {
    Some(match name {
        "par" => "write `[for i in 0..n => ...]`",
        "seq" => "write `chain([for i in 0..n => ...])`",
        "sum" => "write `sum([for i in 0..n => ...])`",
        "prod" => "write `1 : chain([for i in 0..n => _ * ...])`",
        _ => return None,
    })
}

pub fn spelling(name: &str) -> Option<&'static str> {
    Some(match name {
        "hslider" | "vslider" | "nentry" => "a control is a definition: `param gain = 0.5 in 0..1;`",
        "button" | "checkbox" => "a switch is a definition: `param hold = false;`",
        "hbargraph" | "vbargraph" | "attach" => "to watch a signal, write `probe level = ...;`",
        "hgroup" | "vgroup" | "tgroup" => "give each control its group: `param ... with group = \"Filter\";`",
        "mem" => "write `_'`, or `x'` for the previous sample of `x`",
        "select2" | "ifthenelse" => "write `if condition then a else b`",
        "select3" | "selectn" | "rdtable" | "waveform" => "index a list: `[a, b, c][i]`",
        "rwtable" => "write `state tape = zeros(48000); next tape[i] = x;` and read `tape[j]`",
        "soundfile" => "write `sample(\"file.wav\")`",
        "fmod" => "write `a % b`",
        "rint" => "write `round(x)`",
        "frac" => "write `fract(x)`",
        "SR" => "the sample rate is `sr`",
        "PI" => "write `pi`",
        "osc" | "oscsin" => "write `sine(freq)`",
        "sawtooth" => "write `saw(freq)`",
        "lf_sawpos" => "write `phasor(freq)`",
        "pink_noise" => "write `pink()`",
        "noise" => "write `noise()`",
        "square" | "triangle" => "drop the prefix: `square(freq)`, `triangle(freq)`",
        "lowpass" | "resonlp" => "write `lowpass(x, cutoff, q)`, with `_` for `x` to make a block",
        "highpass" | "resonhp" => "write `highpass(x, cutoff, q)`, with `_` for `x` to make a block",
        "adsr" => "write `adsr(gate, attack, decay, sustain, release)`; the gate comes first",
        "delay" | "fdelay" => "write `delay(x, time)` for seconds, or `x @ n` for samples",
        "smoo" => "a `param` glides by itself; `with glide = 50ms` sets the time",
        "midikey2hz" => "write `midi_to_hz(note)`",
        "db2linear" => "write a level such as `-6dB`, or `db_to_gain(x)` for a signal",
        _ => return None,
    })
}
