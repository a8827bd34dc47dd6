//! Finds the text of a patch, and compiles it.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Instant;

use syntone_jit::{Jit, Vectors};
use syntone_runtime::internal::CompilerInternals;
use syntone_runtime::{Compiler, Engine, Patch};

const RATE: u32 = 48_000;

pub fn folder() -> PathBuf {
    PathBuf::from(env!("CARGO_MANIFEST_DIR")).join("benches/faust")
}

pub fn is_path(name: &str) -> bool {
    name.ends_with(".syn") || name.ends_with(".dsp")
}

fn compiler(widest: Vectors) -> Compiler {
    Compiler::new(RATE).with_disk().backend(Arc::new(Jit { widest, ..Jit::default() }))
}

pub struct Source {
    path: PathBuf,
    pub text: String,
}

impl Source {
    /// One of `patches`, or any file.
    pub fn named(name: &str) -> Self {
        let path = if is_path(name) { name.into() } else { folder().join(format!("patches/{name}.syn")) };
        let text = std::fs::read_to_string(&path).unwrap_or_else(|error| panic!("cannot read {name}: {error}"));
        Self { path, text }
    }

    pub fn of(text: String) -> Self {
        Self { path: "patch.syn".into(), text }
    }

    pub fn compile(&self) -> Patch {
        self.compile_for(Vectors::widest())
    }

    /// An error gives the message of its first diagnostic.
    pub fn try_compile(&self) -> Result<Patch, String> {
        let compiled = compiler(Vectors::widest()).compile(&self.path, &self.text);
        compiled.map_err(|error| error.diagnostics()[0].message().into())
    }

    pub fn compile_for(&self, widest: Vectors) -> Patch {
        compiler(widest).compile(&self.path, &self.text).unwrap_or_else(|error| panic!("{error}"))
    }

    /// Milliseconds from text to an engine that can play, for each of several tries.
    pub fn compile_times(&self, widest: Vectors) -> impl Iterator<Item = f64> {
        (0..9).map(move |_| {
            let start = Instant::now();
            std::hint::black_box(Engine::new(&self.compile_for(widest)));
            start.elapsed().as_secs_f64() * 1e3
        })
    }
}
