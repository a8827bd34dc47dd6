//! Compiles Syntone patches to native code, and plays them.
//!
//! ```
//! use syntone_runtime::{Engine, Patch};
//!
//! let source = "
//!     param gain = 0.2 in 0..1;
//!     voice keys { sine(freq) * adsr(gate, 5ms, 0, 1, 50ms) }
//!     process = keys * gain;";
//! let patch = Patch::compile(source, 48_000)?;
//! let mut engine = Engine::new(&patch);
//!
//! engine.set("gain", 0.5);
//! engine.send_midi(&[0x90, 69, 100]);
//! let mut block = vec![0.0; 4800 * patch.outputs()];
//! engine.process(&[], &mut block);
//!
//! let peak = block.iter().fold(0.0f32, |peak, sample| peak.max(sample.abs()));
//! assert!((peak - 0.5).abs() < 0.001);
//! # Ok::<(), syntone_runtime::Error>(())
//! ```
//!
//! A [`Compiler`] makes a [`Patch`], and an [`Engine`] plays it. Neither knows of any device, thread or clock.
//!
#![doc = include_str!("../README.md")]
#![warn(missing_docs)]

mod compiler;
mod control;
mod diagnostic;
mod engine;
mod files;
#[doc(hidden)]
pub mod internal;
mod looper;
mod patch;

pub use self::compiler::Compiler;
pub use self::control::Control;
pub use self::diagnostic::{Diagnostic, Error};
pub use self::engine::{Engine, Event, Expression, Notice, Probes, Reload};
pub use self::looper::{Looper, LooperState};
pub use self::patch::{Patch, Probe, Voice};
