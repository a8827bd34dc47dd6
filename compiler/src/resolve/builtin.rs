//! The names that the compiler itself provides.

use crate::graph::interface::Feed;
use crate::graph::operator::Operator;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Builtin {
    Operator(Operator),
    SampleRate,
    Pi,
    Tau,
    Time,
    Noise,
    Controller,
    Length,
    Sum,
    Zeros,
    Chain,
    Sample,
    ImpulseResponse,
    WavetableFrames,
    Oversample,
    Late,
    Align,
    Fold,
    Scala,
    Feed(Feed),
    Private(Private),
}

/// Tools for writing the library, which patches cannot see and so cannot come to depend on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Private {
    Require,
    IsConstant,
    IsSteady,
    Lowest,
    Highest,
    Within,
    InRange,
    Limited,
    IsSame,
    ListNoise,
    ListMix,
    HasRoom,
    DelayTime,
    Pause,
    SumOver,
    AsRecorded,
    AsLoop,
    AsResponse,
    AsTaps,
    SpeedOf,
    LoopOf,
    RootOf,
    Packed,
    BeatRow,
    HeldWord,
    Choice,
    Joined,
    Reversed,
    HoldsLists,
    BandLimited,
    FftRoots,
    BlockSpectra,
}

impl Private {
    /// Whether it takes its arguments whole, and not item by item.
    pub fn takes_lists(self) -> bool {
        use Private::*;
        matches!(self, AsRecorded | AsLoop | AsResponse | AsTaps | SpeedOf | LoopOf | RootOf | Packed)
            || matches!(self, SumOver | Choice | Joined | Reversed | HoldsLists | BandLimited | BlockSpectra)
    }
}

#[derive(Debug)]
pub struct BuiltinEntry {
    pub name: &'static str,
    pub builtin: Builtin,
    /// `None` for a value, as opposed to a function.
    pub parameters: Option<&'static [&'static str]>,
    pub summary: &'static str,
}

impl BuiltinEntry {
    pub fn is_private(&self) -> bool {
        matches!(self.builtin, Builtin::Private(_) | Builtin::Operator(Operator::SinCycles))
    }
}

const fn value(name: &'static str, builtin: Builtin, summary: &'static str) -> BuiltinEntry {
    BuiltinEntry { name, builtin, parameters: None, summary }
}

const fn function(
    name: &'static str,
    parameters: &'static [&'static str],
    builtin: Builtin,
    summary: &'static str,
) -> BuiltinEntry {
    BuiltinEntry { name, builtin, parameters: Some(parameters), summary }
}

const fn math(
    name: &'static str,
    parameters: &'static [&'static str],
    operator: Operator,
    summary: &'static str,
) -> BuiltinEntry {
    function(name, parameters, Builtin::Operator(operator), summary)
}

const fn private(
    name: &'static str,
    parameters: &'static [&'static str],
    private: Private,
    summary: &'static str,
) -> BuiltinEntry {
    function(name, parameters, Builtin::Private(private), summary)
}

#[rustfmt::skip]
pub static BUILTINS: &[BuiltinEntry] = &[
    value("sr", Builtin::SampleRate, "The sample rate in Hz, a constant float. Inside `oversample` it is the higher rate."),
    value("pi", Builtin::Pi, "Half a turn in radians, 3.14159."),
    value("tau", Builtin::Tau, "A whole turn in radians, 6.28318."),
    value("time", Builtin::Time, "Seconds since the patch began."),
    value("tempo", Builtin::Feed(Feed::Tempo), "The song's tempo in quarter notes a minute, kept from 20 to 999."),
    value("playing", Builtin::Feed(Feed::Playing), "Whether the transport runs. Without one, it is true."),
    value("held_count", Builtin::Feed(Feed::HeldCount), "How many keys are down or under a pedal, on any channel."),
    math("sin", &["x"], Operator::Sin, "The sine of an angle in radians."),
    math("cos", &["x"], Operator::Cos, "The cosine of an angle in radians."),
    math("tan", &["x"], Operator::Tan, "The tangent of an angle in radians."),
    math("asin", &["x"], Operator::Asin, "The angle from -pi/2 to pi/2 whose sine is `x`."),
    math("acos", &["x"], Operator::Acos, "The angle from 0 to pi whose cosine is `x`."),
    math("atan", &["x"], Operator::Atan, "The angle from -pi/2 to pi/2 whose tangent is `x`."),
    math("atan2", &["y", "x"], Operator::Atan2, "The angle of the point (x, y), from -pi to pi."),
    math("tanh", &["x"], Operator::Tanh, "The hyperbolic tangent: a smooth curve from -1 to 1, and the usual saturator."),
    math("exp", &["x"], Operator::Exp, "e to the power `x`."),
    math("exp2", &["x"], Operator::Exp2, "2 to the power `x`, exact for whole numbers."),
    math("log", &["x"], Operator::Log, "The natural logarithm."),
    math("log2", &["x"], Operator::Log2, "The logarithm to base 2."),
    math("log10", &["x"], Operator::Log10, "The logarithm to base 10."),
    math("pow", &["x", "y"], Operator::Power, "The same as `x ^ y`."),
    math("sqrt", &["x"], Operator::Sqrt, "The square root."),
    math("abs", &["x"], Operator::Abs, "`x` without its sign."),
    math("sign", &["x"], Operator::Sign, "-1, 0 or 1."),
    math("floor", &["x"], Operator::Floor, "Rounds down, to a float."),
    math("ceil", &["x"], Operator::Ceil, "Rounds up, to a float."),
    math("round", &["x"], Operator::Round, "Rounds to the nearest whole float, ties to even."),
    math("fract", &["x"], Operator::Fract, "`x - floor(x)`, always under 1."),
    math("min", &["a", "b"], Operator::Min, "`if a < b then a else b`"),
    math("max", &["a", "b"], Operator::Max, "`if a > b then a else b`"),
    math("clamp", &["x", "lo", "hi"], Operator::Clamp, "`x` kept between `lo` and `hi`. NaN gives `lo`."),
    math("int", &["x"], Operator::Int, "Cuts toward zero, to an int. It saturates, and NaN gives 0."),
    math("float", &["x"], Operator::Float, "`x` as a float."),
    math("div", &["a", "b"], Operator::Div, "Divides ints, rounding down. It gives 0 when `b` is 0."),
    math("xor", &["a", "b"], Operator::Xor, "Exclusive or, of ints or of bools."),
    math("pcm16", &["x"], Operator::Pcm16, "`x` rounded to 16-bit audio. On the board, a delay of it takes two bytes a sample."),
    function("noise", &[], Builtin::Noise, "White noise, uniform from -1 up to 1. Every call is a stream of its own. It is defined per sample, so at a higher rate less of it can be heard. `stepped_noise(48khz)` sounds the same at every rate."),
    function("cc", &["n"], Builtin::Controller, "MIDI controller `n`, from 0 to 1. Volume (7), pan (10) and expression (11) start at 100, 64 and 127, over 127, and the others at 0."),
    function("len", &["items"], Builtin::Length, "The number of items in a list, a constant int."),
    function("sum", &["items"], Builtin::Sum, "Adds the outermost items of a list."),
    function("fold", &["items", "first", "step"], Builtin::Fold, "Combines a list from the left: `step(step(first, items[0]), items[1])` and so on. `step` is a function or a block with two inputs."),
    function("zeros", &["n"], Builtin::Zeros, "A list of `n` zeros."),
    function("chain", &["blocks"], Builtin::Chain, "`blocks[0] : blocks[1] : ...`"),
    function("sample", &["file", "channel", "resample"], Builtin::Sample, "An audio file as a constant list at the rate `sr`: the mix, or one `channel`. With `resample = false` it keeps the file's own frames."),
    function("impulse_response", &["file", "normalize"], Builtin::ImpulseResponse, "An audio file as a response for `convolve`: mono, a stereo pair, or true stereo from four channels in the order LL, LR, RL, RR. Unless `normalize` is false it has unit energy, so that noise keeps its level."),
    function("wavetable_frames", &["table", "cycle_length"], Builtin::WavetableFrames, "Cuts a bank of cycles from `sample` into a list for `morphing_wavetable`. Unless it is given, `cycle_length` is the one in the file's `clm ` chunk, or else 2048."),
    function("scala", &["file", "keymap"], Builtin::Scala, "A Scala scale as 128 frequencies, for a voice's `tuning`. With no `keymap`, key 60 is its first degree, at the usual pitch."),
    function("oversample", &["n", "block"], Builtin::Oversample, "Runs a block at 2, 4 or 8 times the rate, with a delay of 32 samples."),
    function("late", &["x", "samples"], Builtin::Late, "`x` itself, with the declaration that it lags by a constant number of samples. A host is told the patch's latency, and makes up for it."),
    function("align", &["items"], Builtin::Align, "Delays each signal of a list to match the one with the most latency, so that a dry signal can be mixed with a late one."),
    math("sin_cycles", &["x"], Operator::SinCycles, "`sin(tau * x)`, faster and without the rounding of the product."),
    private("require", &["condition", "message", "value"], Private::Require, "`value`, or an error if the condition is constant and false."),
    private("is_constant", &["x"], Private::IsConstant, "Whether `x` is known at compile time."),
    private("is_steady", &["x"], Private::IsSteady, "Whether `x` depends on nothing but constants and controls."),
    private("lowest", &["x"], Private::Lowest, "A constant that `x` is never under. It may be minus infinity."),
    private("highest", &["x"], Private::Highest, "A constant that `x` is never over. It may be infinity."),
    private("within", &["x", "a", "b"], Private::Within, "`x`, which is known to stay within the ranges of `a` and `b`."),
    private("in_range", &["x", "low", "high"], Private::InRange, "`x`, which is a parameter's name. A constant outside the range gets a warning."),
    private("limited", &["x", "low", "high"], Private::Limited, "`in_range`, and then `clamp`."),
    private("is_same", &["a", "b"], Private::IsSame, "Whether the two are known to be one signal."),
    private("list_mix", &["x", "group"], Private::ListMix, "A mix of the `x` of all the items with the same `group`, when the call is repeated over a list."),
    private("list_noise", &["stream"], Private::ListNoise, "A `noise()` for each constant `stream`, which all the items of a list share when the call is repeated over it."),
    private("has_room", &["time"], Private::HasRoom, "Whether there is memory to spare for a line this long. If so, it is set aside."),
    private("delay_time", &["time", "max"], Private::DelayTime, "`time`, with a warning if it can or does pass `max`."),
    private("pause", &["x", "condition", "length"], Private::Pause, "`x`, which lasts at most `length` samples. While the condition is true, silence does not end the note."),
    private("sum_over", &["count", "term"], Private::SumOver, "`term(0) + term(1) + ...`, for a `count` that is a signal. The term must have no memory."),
    private("as_recorded", &["table"], Private::AsRecorded, "The table. One that comes from a file has the file's own frames."),
    private("as_loop", &["table"], Private::AsLoop, "The table. One that comes from a file is resampled with no seam."),
    private("as_response", &["table"], Private::AsResponse, "The table. One that comes from a file has the file's spectrum and gain."),
    private("as_taps", &["table"], Private::AsTaps, "`as_response`, for a list that may hold signals."),
    private("speed_of", &["table"], Private::SpeedOf, "The items to a sample at which the result of `as_recorded` or `as_loop` is in tune."),
    private("loop_of", &["table"], Private::LoopOf, "`[start, end, direction]` of the result of `as_recorded`. The direction is 0 for forward, 1 for alternating and 2 for backward."),
    private("root_of", &["table"], Private::RootOf, "The root key of the table's file, or -1."),
    private("packed", &["table"], Private::Packed, "`[is_packed, words]`: a 16-bit file with two items to an int, or else the table itself."),
    private("beat_row", &["row"], Private::BeatRow, "One of the transport's rows of ints."),
    private("held_word", &["index"], Private::HeldWord, "`key * 128 + velocity` of a key that is held, from the lowest. At 128 it is 0."),
    private("choice", &["x", "names"], Private::Choice, "The index among `names` of a string, or of a menu's choice. An int is itself."),
    private("joined", &["first", "second"], Private::Joined, "One list after another."),
    private("reversed", &["items"], Private::Reversed, "A list from its end."),
    private("holds_lists", &["items"], Private::HoldsLists, "Whether the first item of a list is a list."),
    private("band_limited", &["cycle"], Private::BandLimited, "Copies of a constant cycle with more and more harmonics, end to end. Of any other list it is empty."),
    private("fft_roots", &["size"], Private::FftRoots, "The twiddle factors of `fft`, as `[real, imaginary]`."),
    private("block_spectra", &["table", "size"], Private::BlockSpectra, "What `fft` makes of each block of a constant table, over `size`, as `[real, imaginary]`."),
];

/// The signals that stand in a voice's body.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum VoiceSignal {
    Note,
    Bend,
    Frequency,
    Velocity,
    ReleaseVelocity,
    Pressure,
    Timbre,
    Gate,
    Trigger,
    Age,
}

impl VoiceSignal {
    /// One that came after the first release gives way, since a patch may have used its name.
    pub fn hides_top_level(self) -> bool {
        self != Self::Timbre
    }
}

pub static VOICE_SIGNALS: [(&str, VoiceSignal, &str); 10] = [
    ("note", VoiceSignal::Note, "The MIDI key, an int. 69 is A4."),
    ("bend", VoiceSignal::Bend, "Pitch bend in semitones, with the channel's tuning."),
    ("freq", VoiceSignal::Frequency, "The note's frequency in Hz, bend included."),
    ("velocity", VoiceSignal::Velocity, "How hard the key was struck, from 0 to 1."),
    ("release_velocity", VoiceSignal::ReleaseVelocity, "How fast the key came up, from 0 to 1. It is 0 until then."),
    ("pressure", VoiceSignal::Pressure, "Aftertouch, of the key or of its channel, from 0 to 1."),
    (
        "timbre",
        VoiceSignal::Timbre,
        "Controller 74 of the note's channel, from 0 to 1, and 0.5 until one comes. A top-level `timbre` of your own hides it.",
    ),
    ("gate", VoiceSignal::Gate, "True while the key or a pedal holds the note."),
    ("trigger", VoiceSignal::Trigger, "True on the note's first sample."),
    ("age", VoiceSignal::Age, "Seconds since the note began."),
];
