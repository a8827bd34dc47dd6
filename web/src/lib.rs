//! The page's WebAssembly module. The page makes several instances of it, each with its own memory.
//!
//! | Instance | Thread | Runs |
//! |---|---|---|
//! | Language | A worker | `language`: the language server and the colours |
//! | Builder | Another worker | `builder`: compiles, and works out all that is shown |
//! | Trial | The builder's | Compiles each text first, so that one which overflows the stack costs the builder nothing |
//! | Stage | The audio worklet | `stage`: the layers' engines, the loopers and the limiter |
//!
//! A static page cannot share memory between threads, and the audio thread may not allocate. So the builder makes all
//! that the stage will use, and the page copies it to the same addresses in the stage's memory: see `mirror`.

#![doc(hidden)]

mod builder;
mod examples;
mod exports;
mod folder;
mod inputs;
mod kernels;
mod language;
mod mirror;
mod protocol;
mod requests;
mod stage;
