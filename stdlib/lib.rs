//! The source text of Syntone's standard library.
//!
//! This crate is internal to Syntone. Its items may change in any release.

#![no_std]
#![doc(hidden)]

macro_rules! topics {
    ($($topic:literal),* $(,)?) => {
        /// The name and the text of each file.
        pub static FILES: &[(&str, &str)] = &[$(($topic, include_str!(concat!($topic, ".syn")))),*];
    };
}

topics![
    "oscillators",
    "clean_oscillators",
    "synthesis",
    "models",
    "noise",
    "envelopes",
    "timing",
    "tempo",
    "keys",
    "filters",
    "steep_filters",
    "circuits",
    "delays",
    "pitch",
    "physical",
    "instruments",
    "drums",
    "samples",
    "sampler",
    "reverbs",
    "convolution",
    "effects",
    "distortion",
    "dynamics",
    "analysis",
    "mixing",
    "space",
    "lists",
    "precision",
    "rates"
];
