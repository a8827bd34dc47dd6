//! Builds the twins into shared libraries, and keeps them in `$FAUST_TWINS`, or else in Cargo's `tmp/faust`.

use std::fmt;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::{LazyLock, Mutex};

use crate::examples;
use crate::source::folder;

/// `-mcd` is the length from which a delay becomes a ring, and no one value suits every patch.
const OPTIONS: [&str; 4] = ["", "-vec", "-mcd 0", "-vec -mcd 256"];
const CPP_OPTIONS: &str = "-std=c++17 -O3 -ffast-math -shared -fPIC -fno-semantic-interposition -fno-gnu-unique";
/// For Faust, and again for g++.
const PATIENCE_SECONDS: u32 = 120;
const ADVICE: &str = "`scripts/benchmark` installs what is needed";

struct Faust {
    command: Vec<PathBuf>,
    /// Such as `2.54.9`.
    version: String,
}

/// The system's, and cyfaust's.
static FAUSTS: LazyLock<[Faust; 2]> = LazyLock::new(|| {
    let python = std::env::var_os("FAUST_PYTHON").unwrap_or_else(|| panic!("FAUST_PYTHON is not set; {ADVICE}"));
    [vec!["faust".into()], vec![python.into(), folder().join("newer_faust.py")]].map(|command: Vec<PathBuf>| {
        let text = printed_by(Command::new(&command[0]).args(&command[1..]).arg("--version"));
        let version = text.split_whitespace().find(|word| word.starts_with(|first: char| first.is_ascii_digit()));
        Faust { command, version: version.unwrap().into() }
    })
});

/// What g++ is, and what it takes this processor for.
static NATIVE: LazyLock<String> = LazyLock::new(|| {
    printed_by(Command::new("g++").arg("--version"))
        + &printed_by(Command::new("g++").args(["-march=native", "-Q", "--help=target"]))
});

fn printed_by(command: &mut Command) -> String {
    let output = command.output().ok().filter(|output| output.status.success());
    String::from_utf8(output.unwrap_or_else(|| panic!("{command:?} failed; {ADVICE}")).stdout).unwrap()
}

#[derive(Clone, Copy, Debug)]
pub enum Processor {
    Native,
    Avx2,
    Sse,
}

impl Processor {
    pub fn options(self) -> &'static str {
        match self {
            Self::Native => "-march=native",
            Self::Avx2 => "-march=native -mno-avx512f",
            Self::Sse => "-march=x86-64-v2",
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    /// A translation of one of our patches, with the same algorithms.
    Twin,
    /// A twin that uses Faust's own library, and so has other algorithms.
    LibraryTwin,
    /// One of Faust's examples, which Syntone runs too.
    Example,
}

/// One way to turn a Faust program into C++.
#[derive(Clone, Copy)]
pub struct Build {
    name: &'static str,
    pub kind: Kind,
    faust: &'static Faust,
    options: &'static str,
}

impl fmt::Display for Build {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let version = self.faust.version.rsplit_once('.').map_or(&*self.faust.version, |(release, _)| release);
        let options = if self.options.is_empty() { "scalar".into() } else { format!("`{}`", self.options) };
        write!(formatter, "{version} {options}{}", if self.kind == Kind::LibraryTwin { ", library" } else { "" })
    }
}

impl Build {
    pub fn of_twins(name: &'static str) -> Vec<Self> {
        let library_twins = Self::all(name, Kind::LibraryTwin).filter(|build| build.source().exists());
        Self::all(name, Kind::Twin).chain(library_twins).collect()
    }

    pub fn of_example(name: &'static str) -> Vec<Self> {
        Self::all(name, Kind::Example).collect()
    }

    fn all(name: &'static str, kind: Kind) -> impl Iterator<Item = Self> {
        FAUSTS.iter().flat_map(move |faust| OPTIONS.map(|options| Self { name, kind, faust, options }))
    }

    fn stem(&self) -> String {
        format!("{}{}", self.name, if self.kind == Kind::LibraryTwin { ".library" } else { "" })
    }

    fn source(&self) -> PathBuf {
        match self.kind {
            Kind::Example => examples::path(self.name),
            _ => folder().join(format!("twins/{}.dsp", self.stem())),
        }
    }

    /// The shared library, or why there is none.
    fn make(&self, processor: Processor) -> Result<PathBuf, String> {
        let read = |path: &Path| String::from_utf8_lossy(&std::fs::read(path).unwrap()).into_owned();
        let cache = std::env::var_os("FAUST_TWINS")
            .map_or_else(|| Path::new(env!("CARGO_TARGET_TMPDIR")).join("faust"), PathBuf::from);
        let work = cache.join(format!("{}-{}{}", self.stem(), self.faust.version, self.options.replace(' ', "")));
        std::fs::create_dir_all(&work).unwrap();

        let (twins, header) = (folder().join("twins"), work.join("twin.h"));
        let mut faust = patiently();
        faust.args(&self.faust.command).arg(self.source()).args(self.options.split_whitespace()).arg("-I").arg(&twins);
        produce("Faust", faust, &header, (read(&self.source()), read(&twins.join("twin.lib"))))?;
        let code = read(&header);
        assert_eq!(code.contains("vindex"), self.options.contains("-vec"), "{self} does not heed its options");

        let (host, library) = (folder().join("host.cpp"), work.join(format!("{processor:?}.so")));
        let options = format!("{CPP_OPTIONS} {}", processor.options());
        let mut cpp = patiently();
        cpp.arg("g++").args(options.split_whitespace()).arg("-I").arg(&work).arg(&host);
        produce("g++", cpp, &library, (code, read(&host), options, &*NATIVE))?;
        Ok(library)
    }
}

/// Makes each of the builds, on every core. Nothing is timed meanwhile.
pub fn make(builds: &[Build], processor: Processor) -> Vec<Result<PathBuf, String>> {
    let mut results = vec![Err(String::new()); builds.len()];
    let jobs = Mutex::new(builds.iter().zip(&mut results));
    let next_job = || jobs.lock().unwrap().next();
    std::thread::scope(|scope| {
        for _ in 0..std::thread::available_parallelism().map_or(1, usize::from) {
            scope.spawn(|| {
                while let Some((build, result)) = next_job() {
                    *result = build.make(processor);
                }
            });
        }
    });
    results
}

fn patiently() -> Command {
    let mut command = Command::new("timeout");
    command.arg(PATIENCE_SECONDS.to_string());
    command
}

/// Runs a command for its `output`, unless it has had these `inputs` before. Running out of time is remembered too.
fn produce(tool: &str, mut command: Command, output: &Path, inputs: impl Hash) -> Result<(), String> {
    const TIMED_OUT: i32 = 124;
    let mut hasher = DefaultHasher::new();
    inputs.hash(&mut hasher);
    let done = format!("{:x}", hasher.finish());
    let late = format!("{done} took over {PATIENCE_SECONDS} s");
    let too_slow = || format!("{tool} does not finish in {PATIENCE_SECONDS} s");
    let stamp = output.with_extension("stamp");
    match std::fs::read_to_string(&stamp) {
        Ok(text) if text == done && output.exists() => return Ok(()),
        Ok(text) if text == late => return Err(too_slow()),
        _ => std::fs::write(&stamp, "").unwrap(),
    }
    let status = command.arg("-o").arg(output).output().unwrap().status;
    if status.success() {
        std::fs::write(&stamp, done).unwrap();
        Ok(())
    } else if status.code() == Some(TIMED_OUT) {
        std::fs::write(&stamp, late).unwrap();
        Err(too_slow())
    } else {
        Err(format!("{tool} fails ({status})"))
    }
}
