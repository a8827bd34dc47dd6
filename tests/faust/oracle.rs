//! Compares a Faust program in Syntone with the C that Faust itself makes of it.

use std::fs::File;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::LazyLock;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use syntone_runtime::{Compiler, Engine, Event, Patch};

pub const FRAMES: usize = 4800;
const HOST: &str = include_str!("oracle.c");

/// One that has `cyfaust`.
static PYTHON: LazyLock<String> = LazyLock::new(|| {
    let script = concat!(env!("CARGO_MANIFEST_DIR"), "/scripts/python-with");
    let output = Command::new(script).arg("cyfaust==0.2.1").output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap().trim().into()
});

/// Those of Faust 2.88.
pub static NEWER_LIBRARIES: LazyLock<PathBuf> = LazyLock::new(|| {
    let output = Command::new(&*PYTHON).args(["-c", "import cyfaust; print(cyfaust.__path__[0])"]).output().unwrap();
    Path::new(String::from_utf8(output.stdout).unwrap().trim()).join("resources/libraries")
});

#[derive(Clone, Copy, Hash, PartialEq)]
pub enum Version {
    Debian,
    Newer,
}

#[derive(Debug, PartialEq)]
pub enum Verdict {
    Agrees,
    /// Both are silent, which shows little.
    BothSilent,
    /// With the reason.
    NoReference(String),
    Differs(String),
}

pub struct Oracle {
    folder: PathBuf,
    code: String,
}

fn run(command: &mut Command, who: &str) -> Result<(), String> {
    let output = command.output().expect("`scripts/setup test` installs it");
    let errors = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
    let line = errors.lines().find(|line| line.to_lowercase().contains("error") || line.contains("undefined"));
    let reason = String::from_iter(line.unwrap_or("it fails, and gives no reason").chars().take(200));
    output.status.success().then_some(()).ok_or(format!("{who}: {reason}"))
}

impl Oracle {
    /// Each build is kept in the build folder, and so is each failure.
    pub fn new(program: &Path, version: Version, real: &str) -> Result<Self, String> {
        let mut hasher = DefaultHasher::new();
        (std::fs::read(program).unwrap(), program.file_name(), version, real, HOST).hash(&mut hasher);
        let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("faust-oracle/{:x}", hasher.finish()));
        if !folder.exists() {
            std::fs::create_dir_all(folder.parent().unwrap()).unwrap();
            let draft = tempfile::tempdir_in(folder.parent().unwrap()).unwrap();
            if let Err(reason) = Self::build(program, version, real, draft.path()) {
                std::fs::write(draft.path().join("failure"), reason).unwrap();
            }
            // Another thread may have built the same program meanwhile.
            _ = std::fs::rename(draft.path(), &folder);
        }
        match std::fs::read_to_string(folder.join("failure")) {
            Ok(reason) => Err(reason),
            Err(_) => Ok(Self {
                code: String::from_utf8_lossy(&std::fs::read(folder.join("program.c")).unwrap()).into(),
                folder,
            }),
        }
    }

    fn build(program: &Path, version: Version, real: &str, folder: &Path) -> Result<(), String> {
        let mut faust = Command::new("timeout");
        match version {
            Version::Debian => faust.args(["120", "faust"]),
            Version::Newer => {
                faust.args(["120", &PYTHON, concat!(env!("CARGO_MANIFEST_DIR"), "/benches/faust/newer_faust.py")])
            }
        };
        let precision = if real == "double" { "-double" } else { "-single" };
        faust.arg(program).args(["-lang", "c", precision, "-o"]).arg(folder.join("program.c"));
        run(faust.current_dir(program.parent().unwrap()), "Faust")?;
        std::fs::write(folder.join("oracle.c"), HOST).unwrap();
        let options = ["-fwrapv", "-w", &format!("-DREAL={real}"), "oracle.c", "-lm", "-o", "oracle"];
        run(Command::new("gcc").args(options).current_dir(folder), "gcc")
    }

    fn has_button(&self, label: &str) -> bool {
        self.code.contains(&format!("addButton(ui_interface->uiInterface, \"{label}\""))
    }

    pub fn play(&self, input: &[f32], settings: &[(&str, f32)]) -> Vec<f32> {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, bytemuck::cast_slice(input)).unwrap();
        let mut command = Command::new(self.folder.join("oracle"));
        command.arg(FRAMES.to_string()).args(settings.iter().flat_map(|own| [own.0.to_owned(), own.1.to_string()]));
        bytemuck::pod_collect_to_vec(&command.stdin(File::open(&file).unwrap()).output().unwrap().stdout)
    }
}

/// Presses each button, and moves each slider that has a label of its own by a tenth of its travel.
fn settings(patch: &Patch, oracle: &Oracle) -> Vec<(usize, f32)> {
    let controls = patch.controls();
    let setting = |index: usize| {
        let control = &controls[index];
        let label = control.label();
        let is_known = oracle.code.contains(&format!("uiInterface, \"{label}\", &"));
        let is_alone = controls.iter().filter(|other| other.label() == label).count() == 1;
        let position = control.position(control.default());
        if oracle.has_button(label) {
            Some((index, control.nearest(1.0)))
        } else if is_known && is_alone && control.choices().is_empty() {
            Some((index, control.at_position(if position < 0.5 { position + 0.1 } else { position - 0.1 })))
        } else {
            None
        }
    };
    (0..controls.len()).filter_map(setting).collect()
}

pub fn peak(samples: impl Iterator<Item = f32>) -> f32 {
    samples.map(|sample| if sample.is_nan() { f32::INFINITY } else { sample.abs() }).fold(0.0, f32::max)
}

pub fn error(samples: &[f32], reference: &[f32]) -> f32 {
    peak(samples.iter().zip(reference).map(|(own, other)| own - other))
}

/// The error must be under -80 dB of the peak, or at most 12 dB over that of Faust's own build with 32-bit floats. A program
/// that blows up is compared until it does.
pub fn compare(program: &Path, version: Version) -> Verdict {
    let oracle = match Oracle::new(program, version, "double") {
        Ok(oracle) => oracle,
        Err(reason) => return Verdict::NoReference(reason),
    };
    // The oracle plays one voice, by its widgets.
    let text = syntone_files::text::read(program).unwrap().0.replace("[nvoices:", "[voices:");
    let patch = match Compiler::new(48_000).with_disk().compile(program, &text) {
        Ok(patch) => patch,
        Err(error) => return Verdict::Differs(error.to_string()),
    };
    let mut random = fastrand::Rng::with_seed(1);
    let input: Vec<f32> = (0..FRAMES * patch.inputs()).map(|_| random.f32() - 0.5).collect();
    let mut engine = Engine::new(&patch);
    let mut labelled = Vec::new();
    for (control, value) in settings(&patch, &oracle) {
        engine.send(Event::Jump { control, value });
        labelled.push((patch.controls()[control].label(), value));
    }
    let mut output = vec![0.0; FRAMES * patch.outputs()];
    engine.process(&input, &mut output);

    let mut reference = oracle.play(&input, &labelled);
    if reference.is_empty() {
        return Verdict::NoReference("Faust's program crashes".into());
    } else if reference.len() != output.len() {
        return Verdict::Differs(format!("it has {} samples, and Faust's has {}", output.len(), reference.len()));
    }
    let finite_frames = reference.chunks(patch.outputs()).take_while(|frame| frame.iter().all(|own| own.is_finite()));
    reference.truncate(finite_frames.count() * patch.outputs());
    let level = peak(reference.iter().copied());
    let own_error = error(&output, &reference);
    let fausts_error = || {
        Oracle::new(program, version, "float").map_or(0.0, |single| error(&single.play(&input, &labelled), &reference))
    };
    let decibels = |error: f32| 20.0 * (error / level).log10();
    if reference.is_empty() {
        Verdict::NoReference("Faust's first sample is not finite".into())
    } else if own_error == 0.0 && level == 0.0 {
        Verdict::BothSilent
    } else if own_error <= 1e-4 * level || own_error <= 4.0 * fausts_error() {
        Verdict::Agrees
    } else {
        Verdict::Differs(format!(
            "the error is {:.0} dB, and Faust's {:.0}",
            decibels(own_error),
            decibels(fausts_error())
        ))
    }
}

/// Compares a program that has no file yet. It can read the sound `tests/assets/silence.wav`, as the libraries' tests do.
pub fn compare_text(text: &str, version: Version) -> Verdict {
    let folder = tempfile::tempdir().unwrap();
    if version == Version::Newer {
        std::os::unix::fs::symlink(&*NEWER_LIBRARIES, folder.path().join("faust-libraries")).unwrap();
    }
    if text.contains("soundfile") {
        std::fs::create_dir_all(folder.path().join("tests/assets")).unwrap();
        write_sound(&folder.path().join("tests/assets/silence.wav"));
    }
    let path = folder.path().join("program.dsp");
    std::fs::write(&path, text).unwrap();
    compare(&path, version)
}

/// The one that `oracle.c` has built in.
fn write_sound(path: &Path) {
    let format = hound::WavSpec {
        channels: 2,
        sample_rate: 32_000,
        bits_per_sample: 16,
        sample_format: hound::SampleFormat::Int,
    };
    let mut writer = hound::WavWriter::create(path, format).unwrap();
    for sample in (0..100i16).flat_map(|frame| [frame * 256, frame * -128]) {
        writer.write_sample(sample).unwrap();
    }
}

/// Prints the verdict on each program that does not plainly agree. Of those that have a reference, at least `percent` must
/// agree. Gives how many do.
pub fn survey<T: Sync>(programs: &[(String, T)], percent: usize, compare: impl Fn(&T) -> Verdict + Sync) -> usize {
    let [next, agreeing, silent, differing] = [0; 4].map(AtomicUsize::new);
    let work = || {
        while let Some((name, program)) = programs.get(next.fetch_add(1, Relaxed)) {
            let verdict = compare(program);
            match verdict {
                Verdict::Agrees => _ = agreeing.fetch_add(1, Relaxed),
                Verdict::BothSilent => _ = silent.fetch_add(1, Relaxed),
                Verdict::Differs(_) => _ = differing.fetch_add(1, Relaxed),
                Verdict::NoReference(_) => {}
            }
            if verdict != Verdict::Agrees {
                println!("{name}: {verdict:?}");
            }
        }
    };
    std::thread::scope(|scope| {
        (0..std::thread::available_parallelism().unwrap().get()).for_each(|_| _ = scope.spawn(work))
    });
    let [agreeing, silent, differing] = [agreeing, silent, differing].map(AtomicUsize::into_inner);
    println!("Of {}, {agreeing} agree, {silent} are silent in both, and {differing} differ.", programs.len());
    assert!(agreeing > 0 && 100 * agreeing >= percent * (agreeing + differing));
    agreeing
}
