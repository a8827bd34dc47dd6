//! How Faust's best-known names are spelled in Syntone.

pub const PREFIXES: &str = "aa an ba co de dm dx ef en fd fi ho it ma mi no os pf pm qu re ro si so sp sy vb ve wa wd";
pub const IMPORT: &str = r#"import "stdfaust.lib" as faust;"#;

/// Whether this is the prefix of one of Faust's standard libraries, as in `os.osc`.
pub fn is_prefix(word: &str) -> bool {
    PREFIXES.split(' ').any(|prefix| prefix == word)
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

/// For the names that Faust has without a prefix, and those that are known well enough without theirs.
pub fn bare_spelling(name: &str) -> Option<&'static str> {
    const LIBRARY_NAMES: &str = "osc oscsin sawtooth lf_sawpos pink_noise resonlp resonhp resonbp fdelay smoo midikey2hz \
                                 db2linear linear2db dcblocker tau2pole sAndH moog_vcf";
    let is_well_known = LIBRARY_NAMES.split(' ').any(|own| own == name);
    primitive_spelling(name).or_else(|| library_spelling(name).filter(|_| is_well_known))
}

/// For a name after a prefix.
pub fn spelling(name: &str) -> Option<&'static str> {
    primitive_spelling(name).or_else(|| library_spelling(name))
}

fn primitive_spelling(name: &str) -> Option<&'static str> {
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
        _ => return None,
    })
}

/// For the functions of Faust's libraries. `_` stands for the signal, as it is left out there.
fn library_spelling(name: &str) -> Option<&'static str> {
    Some(match name {
        // Oscillators and noise
        "osc" | "oscsin" | "osci" | "oscrs" | "oscs" | "m_oscsin" => "write `sine(freq)`",
        "osccos" | "oscrc" => "write `sine(freq, phase = 0.25)`",
        "sawtooth" | "saw2" | "saw3" | "saw4" | "sawN" => "write `saw(freq)`",
        "square" | "triangle" => "drop the prefix: `square(freq)`, `triangle(freq)`",
        "pulsetrain" => "write `square(freq, width = duty)`",
        "imptrain" => "write `impulse_train(freq)`",
        "impulse" => "write `not true'`, which is true on the first sample",
        "phasor" => "write `size * phasor(freq)`",
        "lf_sawpos" => "write `phasor(freq)`",
        "lf_saw" => "write `saw_wave(phasor(freq))`",
        "lf_triangle" | "lf_trianglepos" => "write `triangle_wave(phasor(freq))`, which runs from -1 to 1",
        "lf_squarewave" | "lf_squarewavepos" => "write `square_wave(phasor(freq))`, which runs from -1 to 1",
        "lf_pulsetrain" | "lf_pulsetrainpos" => "write `phasor(freq) < duty`",
        "lf_imptrain" => "write `metronome(freq)`",
        "noise" => "write `noise()`",
        "multinoise" => "write `[for i in 0..n => noise()]`",
        "pink_noise" => "write `pink()`",
        "gnoise" => "write `gaussian_noise()`",
        "lfnoise0" => "write `stepped_noise(freq)`",
        "lfnoise" | "lfnoiseN" => "write `smooth_noise(freq)`",
        "sparse_noise" => "write `dust(density)`",

        // Filters
        "lowpass" => "write `butterworth_lowpass(_, cutoff, order)`; the order comes last",
        "highpass" => "write `butterworth_highpass(_, cutoff, order)`; the order comes last",
        "bandpass" => "write `butterworth_highpass(_, low, order) : butterworth_lowpass(_, high, order)`",
        "resonlp" => "write `gain * lowpass(_, cutoff, q)`",
        "resonhp" => "write `gain * highpass(_, cutoff, q)`",
        "resonbp" => "write `gain * q * bandpass(_, cutoff, q)`",
        "notchw" | "bandstop" => "write `notch(_, cutoff, q = cutoff / width)`",
        "dcblocker" | "dcblockerat" => "write `dc_block(_, cutoff)`",
        "peak_eq" | "peak_eq_cq" => "write `peak_filter(_, centre, db_to_gain(level), q)`",
        "low_shelf" | "lowshelf" => "write `low_shelf(_, cutoff, db_to_gain(level))`",
        "high_shelf" | "highshelf" => "write `high_shelf(_, cutoff, db_to_gain(level))`",
        "tf2" | "tf21" | "tf22" => "write `biquad(_, b0, b1, b2, a1, a2)`",
        "tf2s" => "write `analogue_section(_, cutoff, [b2, b1, b0], [1, a1, a0])`",
        "pole" => "write `y = x + p * y';`",
        "fir" | "conv" => "write `fir(_, [b0, b1, b2])`",
        "fb_comb" | "fb_fcomb" => "write `comb(_, time, feedback)`, with the time in seconds",
        "allpass_comb" | "allpass_fcomb" => "write `allpass(_, time, gain)`, with the time in seconds",
        "filterbank" | "crossover2LR4" => "write `filter_bank(_, [200hz, 2khz])`, or `crossover(_, cutoff)`",
        "moog_vcf" | "moog_vcf_2b" | "moog_vcf_2bn" | "moogLadder" => "write `ladder(_, cutoff, resonance)`",
        "diodeLadder" => "write `diode_ladder(_, cutoff, resonance)`",
        "korg35LPF" => "write `sallen_key(_, cutoff, resonance)`",
        "crybaby" | "autowah" | "wah4" => "write `wah(_, position)`",

        // Envelopes and controls
        "adsr" => "write `adsr(gate, attack, decay, sustain, release)`; the gate comes first",
        "adsre" => "write `exponential_adsr(gate, attack, decay, sustain, release)`; the gate comes first",
        "asr" => "write `sustain * attack_release(gate, attack, release)`; the gate comes first",
        "ar" | "are" => "write `percussion(trigger, attack, decay)`; the trigger comes first",
        "smoo" => {
            "a `param` glides by itself, and `with glide = 50ms` sets the time; for a signal, write `smooth(_, 20ms)`"
        }
        "smooth" | "tau2pole" | "polySmooth" => "write `smooth(_, time)`, which takes the time constant in seconds",
        "sAndH" | "latch" => "write `sample_and_hold(_, trigger)`",
        "beat" => "write `metronome(tempo / 60)`, or `every(1)` to follow the song",
        "pulse" => "write `metronome(sr / period)`",
        "impulsify" => "write `rising(_)`",
        "counter" => "write `counter(trigger, steps)`",
        "toggle" => "write `toggle(rising(_))`",
        "bypass1" | "bypass2" => "write `if bypass then x else effect(x)`",
        "amp_follower" | "amp_follower_ar" | "amp_follower_ud" => "write `follower(_, attack, release)`",

        // Effects
        "delay" | "fdelay" => "write `delay(x, time)` for seconds, or `x @ n` for samples",
        "sdelay" => "write `fading_delay(_, time)`, with the time in seconds",
        "echo" => "write `echo(_, time, feedback)`",
        "mono_freeverb" | "stereo_freeverb" | "freeverb_demo" => {
            "write `freeverb(_, size, damping)`, which gives a pair"
        }
        "zita_rev1_stereo" | "zita_rev1" | "zita_light" | "jpverb" | "greyhole" => "write `hall_reverb([_, _], decay)`",
        "dattorro_rev" | "dattorro_rev_default" => "write `plate_reverb([_, _], decay)`",
        "jcrev" | "satrev" => "write `schroeder_reverb(_, decay)`",
        "compressor_mono" => "write `compressor(_, -20dB, ratio, attack, release)`",
        "compressor_stereo" => "write `linked_compressor([_, _], -20dB, ratio, attack, release)`",
        "limiter_1176_R4_mono" | "limiter_1176_R4_stereo" | "limiter_lad_mono" | "limiter_lad_stereo" => {
            "write `limiter(_, ceiling)`, or `lookahead_limiter([_, _], ceiling)`"
        }
        "gate_mono" | "gate_stereo" => "write `noise_gate(_, -50dB, attack, release)`",
        "cubicnl" | "cubicnl_nodc" => "write `soft_clip(_, drive)`",
        "bitcrusher" => "write `bit_crush(_, bits)`",
        "downSample" => "write `decimate(_, rate)`",
        "transpose" => "write `pitch_shift(_, semitones)`",
        "flanger_mono" | "flanger_stereo" => "write `flanger(_, rate, depth, feedback)`",
        "phaser2_mono" | "phaser2_stereo" => "write `phaser(_, rate, low, high, stages)`",
        "panner" | "constantPowerPan" => "write `pan(_, position)`, where the position runs from -1 to 1",
        "dryWetMixer" | "interpolate" => "write `mix(a, b, share)`",
        "ks" | "guitar" | "nylonGuitar" => "write `pluck(trigger, freq, decay)`",

        // Conversions and routing
        "midikey2hz" => "write `midi_to_hz(note)`",
        "hz2midikey" => "write `hz_to_midi(freq)`",
        "semi2ratio" => "write `semitones(count)`",
        "db2linear" => "write a level such as `-6dB`, or `db_to_gain(x)` for a signal",
        "linear2db" => "write `gain_to_db(x)`",
        "sec2samp" => "write `time * sr`",
        "samp2sec" => "write `samples / sr`",
        "signum" => "write `sign(x)`",
        "bus" => "write `[for i in 0..n => _]`",
        "block" => "write `[for i in 0..n => !]`",
        "cross" => "pass the channels as a list, and write `reverse(channels)`",
        "take" => "index the list, from 0: `items[i - 1]`",
        _ => return None,
    })
}
