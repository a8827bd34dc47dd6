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
//! What is documented here keeps working in later releases. Hidden items serve the `syntone` command, and may change.

mod engine;
#[doc(hidden)]
pub mod files;
#[doc(hidden)]
pub mod keyboard;
#[doc(hidden)]
pub mod live;
mod patch;
#[doc(hidden)]
pub mod score;

pub use self::engine::Engine;
#[doc(hidden)]
pub use self::engine::{Notice, Probes};
#[doc(hidden)]
pub use self::patch::Report;
pub use self::patch::{Error, Patch};
