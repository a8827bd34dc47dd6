//! Runs the `syntone` binary in a folder of its own.

use std::path::PathBuf;
use std::process::Command;

use super::deinterleave;

pub struct Folder(tempfile::TempDir);

pub struct Outcome {
    pub status: i32,
    pub stdout: String,
    pub stderr: String,
}

impl Default for Folder {
    fn default() -> Self {
        Self(tempfile::tempdir().unwrap())
    }
}

impl Folder {
    pub fn new() -> Self {
        Self::default()
    }

    /// A folder that holds `patch.syn`.
    pub fn with_patch(source: &str) -> Self {
        let folder = Self::new();
        folder.write("patch.syn", source);
        folder
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), contents).unwrap();
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        std::fs::read(self.path(name)).unwrap()
    }

    pub fn text(&self, name: &str) -> String {
        String::from_utf8(self.read(name)).unwrap()
    }

    pub fn names(&self) -> Vec<String> {
        let mut names: Vec<String> = std::fs::read_dir(self.0.path())
            .unwrap()
            .map(|entry| entry.unwrap().file_name().into_string().unwrap())
            .collect();
        names.sort();
        names
    }

    pub fn write_wav(&self, name: &str, rate: u32, channels: &[&[f32]]) {
        let spec = hound::WavSpec {
            channels: channels.len() as u16,
            sample_rate: rate,
            bits_per_sample: 32,
            sample_format: hound::SampleFormat::Float,
        };
        self.write(name, "");
        let mut writer = hound::WavWriter::create(self.path(name), spec).unwrap();
        for frame in 0..channels[0].len() {
            for channel in channels.iter() {
                writer.write_sample(channel[frame]).unwrap();
            }
        }
        writer.finalize().unwrap();
    }

    /// The channels of a WAV file, from -1 to 1.
    pub fn wav(&self, name: &str) -> Vec<Vec<f32>> {
        let mut reader = hound::WavReader::open(self.path(name)).unwrap();
        let spec = reader.spec();
        let samples: Vec<f32> = match spec.sample_format {
            hound::SampleFormat::Float => reader.samples().map(Result::unwrap).collect(),
            hound::SampleFormat::Int => reader
                .samples::<i32>()
                .map(|sample| sample.unwrap() as f32 / 2f32.powi(i32::from(spec.bits_per_sample) - 1))
                .collect(),
        };
        deinterleave(&samples, spec.channels.into())
    }

    pub fn command(&self, program: &str) -> Command {
        let mut command = Command::new(if program == "syntone" { env!("CARGO_BIN_EXE_syntone") } else { program });
        command.current_dir(self.0.path()).env("SYNTONE", env!("CARGO_BIN_EXE_syntone"));
        command
    }

    /// Runs a shell line, in which `syntone` is the binary under test.
    pub fn run(&self, line: &str) -> Outcome {
        let output =
            self.command("sh").args(["-c", &format!("syntone() {{ \"$SYNTONE\" \"$@\"; }}; {line}")]).output().unwrap();
        let text = |bytes: Vec<u8>| String::from_utf8_lossy(&bytes).into_owned();
        Outcome { status: output.status.code().unwrap_or(-1), stdout: text(output.stdout), stderr: text(output.stderr) }
    }

    #[track_caller]
    pub fn succeed(&self, line: &str) -> Outcome {
        let outcome = self.run(line);
        assert_eq!(outcome.status, 0, "{line}\n{}{}", outcome.stdout, outcome.stderr);
        outcome
    }

    #[track_caller]
    pub fn fail(&self, line: &str, status: i32, message: &str) {
        let outcome = self.run(line);
        assert!(
            outcome.status == status && outcome.stderr.contains(message),
            "{line}: status {}\n{}",
            outcome.status,
            outcome.stderr
        );
    }

    /// In dBTP, by ffmpeg.
    pub fn true_peak(&self, name: &str) -> f64 {
        let report =
            self.succeed(&format!("ffmpeg -nostdin -nostats -i {name} -af ebur128=peak=true -f null -")).stderr;
        report.rsplit_once("Peak:").unwrap().1.split_whitespace().next().unwrap().parse().unwrap()
    }

    /// Renders `patch.syn` with some options.
    #[track_caller]
    pub fn render(&self, options: &str) -> Vec<Vec<f32>> {
        self.succeed(&format!("syntone render patch.syn -o out.wav {options}"));
        self.wav("out.wav")
    }
}

/// The path of a Python for which pip has been given these arguments.
pub fn python_with(packages: &[&str]) -> String {
    let output = Command::new(super::project("scripts/python-with")).args(packages).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap().trim().into()
}
