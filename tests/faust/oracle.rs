//! Compares a Faust program in Syntone with the C that Faust itself makes of it.

use std::fs::File;
use std::path::Path;
use std::process::Command;

use syntone_runtime::{Compiler, Engine, Event, Patch};
use tempfile::TempDir;

const FRAMES: usize = 4800;

#[derive(Debug, PartialEq)]
pub enum Verdict {
    Agrees,
    /// Both are silent, which shows little.
    BothSilent,
    /// Faust or the C compiler refuses it.
    NoReference,
    Differs(String),
}

struct Oracle {
    folder: TempDir,
    code: String,
}

impl Oracle {
    fn new(program: &Path, precision: &str) -> Option<Self> {
        let folder = TempDir::new().unwrap();
        let succeeds =
            |command: &mut Command| command.output().expect("`scripts/setup test` installs it").status.success();
        let mut faust = Command::new("faust");
        faust.args(["-lang", "c", "-t", "20", precision, "-o"]).arg(folder.path().join("program.c")).arg(program);
        let mut gcc = Command::new("gcc");
        std::fs::write(folder.path().join("oracle.c"), include_str!("oracle.c")).unwrap();
        gcc.args(["-fwrapv", "-w", "oracle.c", "-lm", "-o", "oracle"]).current_dir(&folder);
        if !succeeds(faust.current_dir(program.parent().unwrap())) || !succeeds(&mut gcc) {
            return None;
        }
        let code = String::from_utf8_lossy(&std::fs::read(folder.path().join("program.c")).unwrap()).into();
        Some(Self { folder, code })
    }

    fn has_button(&self, label: &str) -> bool {
        self.code.contains(&format!("addButton(ui_interface->uiInterface, \"{label}\""))
    }

    fn play(&self, input: &[f32], settings: &[Setting]) -> Vec<f32> {
        let path = self.folder.path().join("input");
        std::fs::write(&path, bytemuck::cast_slice(input)).unwrap();
        let mut command = Command::new(self.folder.path().join("oracle"));
        command
            .arg(FRAMES.to_string())
            .args(settings.iter().flat_map(|own| [own.label.clone(), own.value.to_string()]));
        bytemuck::pod_collect_to_vec(&command.stdin(File::open(path).unwrap()).output().unwrap().stdout)
    }
}

struct Setting {
    control: usize,
    label: String,
    value: f32,
}

/// Presses each button, and moves each slider that has a label of its own by a tenth of its travel.
fn settings(patch: &Patch, oracle: &Oracle) -> Vec<Setting> {
    let controls = patch.controls();
    let setting = |index: usize| {
        let control = &controls[index];
        let label = control.label();
        let is_known = oracle.code.contains(&format!("uiInterface, \"{label}\", &"));
        let is_alone = controls.iter().filter(|other| other.label() == label).count() == 1;
        let position = control.position(control.default());
        let value = if oracle.has_button(label) {
            control.nearest(1.0)
        } else if is_known && is_alone {
            control.at_position(if position < 0.5 { position + 0.1 } else { position - 0.1 })
        } else {
            return None;
        };
        Some(Setting { control: index, label: label.into(), value })
    };
    (0..controls.len()).filter_map(setting).collect()
}

fn peak(samples: impl Iterator<Item = f32>) -> f32 {
    samples.map(|sample| if sample.is_nan() { f32::INFINITY } else { sample.abs() }).fold(0.0, f32::max)
}

fn error(samples: &[f32], reference: &[f32]) -> f32 {
    peak(samples.iter().zip(reference).map(|(own, other)| own - other))
}

/// The error must be under -80 dB of the peak, or at most 12 dB over that of Faust's own build with 32-bit floats.
pub fn compare(program: &Path) -> Verdict {
    let Some(oracle) = Oracle::new(program, "-double") else { return Verdict::NoReference };
    let patch = match Compiler::new(48_000).with_disk().load(program) {
        Ok(patch) => patch,
        Err(error) => return Verdict::Differs(error.to_string()),
    };
    let mut random = fastrand::Rng::with_seed(1);
    let input: Vec<f32> = (0..FRAMES * patch.inputs()).map(|_| random.f32() - 0.5).collect();
    let settings = settings(&patch, &oracle);
    let mut engine = Engine::new(&patch);
    for &Setting { control, value, .. } in &settings {
        engine.send(Event::Jump { control, value });
    }
    let mut output = vec![0.0; FRAMES * patch.outputs()];
    engine.process(&input, &mut output);

    let reference = oracle.play(&input, &settings);
    if reference.len() != output.len() {
        return Verdict::Differs(format!("it has {} samples, and Faust's has {}", output.len(), reference.len()));
    }
    let level = peak(reference.iter().copied());
    let own_error = error(&output, &reference);
    let fausts_error =
        || Oracle::new(program, "-single").map_or(0.0, |single| error(&single.play(&input, &settings), &reference));
    if !level.is_finite() {
        Verdict::Differs("Faust's output is not finite".into())
    } else if own_error == 0.0 && level == 0.0 {
        Verdict::BothSilent
    } else if own_error <= 1e-4 * level || own_error <= 4.0 * fausts_error() {
        Verdict::Agrees
    } else {
        Verdict::Differs(format!("the error is {:.0} dB", 20.0 * (own_error / level).log10()))
    }
}
