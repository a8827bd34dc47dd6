//! Reads the case files. Each holds several patches, at a rate of 8000 Hz, with what they must give:
//!
//! - `// case: NAME` starts one.
//! - `// expect: 1 2 3` gives the first samples of the next channel.
//! - `// notes: TEXT` is as `--notes`, `// midi FRAME: 90 3c 64` sends bytes, `// input: 1 2 3` gives interleaved
//!   samples, `// tempo: BPM` sets the tempo, and `// set: NAME VALUE [FRAME]` moves a control.
//! - `// error: CODE` or `// warning: CODE` at the end of a line is a diagnostic that must start on that line.

use super::{Take, files_in, take};

pub struct Case {
    pub file: String,
    pub name: String,
    pub take: Take,
    pub expected: Vec<Vec<f32>>,
    /// Lines and codes.
    pub diagnostics: Vec<(usize, String)>,
}

fn numbers(text: &str) -> Vec<f32> {
    text.split_whitespace().map(|number| number.parse().unwrap()).collect()
}

pub fn cases(folder: &str) -> Vec<Case> {
    let mut cases = Vec::new();
    for path in files_in(folder, "syn") {
        for text in std::fs::read_to_string(&path).unwrap().split("// case: ").skip(1) {
            let (name, source) = text.split_once('\n').unwrap();
            let take = Take { path: path.clone(), ..take(source).rate(8000) };
            let file = path.file_stem().unwrap().to_str().unwrap().into();
            cases.push(read(
                Case { file, name: name.into(), take, expected: Vec::new(), diagnostics: Vec::new() },
                source,
            ));
        }
    }
    cases
}

fn read(mut case: Case, source: &str) -> Case {
    for (number, line) in (1..).zip(source.lines()) {
        for (tag, rest) in line.split("// ").skip(1).filter_map(|comment| comment.split_once(':')) {
            let words: Vec<&str> = rest.split_whitespace().collect();
            match tag {
                "expect" => case.expected.push(numbers(rest)),
                "notes" => case.take = case.take.notes(rest),
                "tempo" => case.take = case.take.tempo(words[0].parse().unwrap()),
                "input" => case.take = case.take.input(numbers(rest)),
                "set" => case.take.settings.push((
                    words.get(2).map(|frame| frame.parse().unwrap()),
                    words[0].into(),
                    words[1].parse().unwrap(),
                )),
                "error" | "warning" => {
                    case.diagnostics.extend(words.iter().map(|code| (number, format!("{tag} {code}"))))
                }
                _ if let Some(frame) = tag.strip_prefix("midi ") => {
                    let bytes: Vec<u8> = words.iter().map(|byte| u8::from_str_radix(byte, 16).unwrap()).collect();
                    case.take = case.take.at(frame.parse().unwrap(), &bytes);
                }
                _ => {}
            }
        }
    }
    case
}
