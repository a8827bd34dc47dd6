//! Scala's scales (`.scl`) and keyboard maps (`.kbm`), as <https://www.huygens-fokker.org/scala/scl_format.html> and
//! the program's help describe them.

use std::path::Path;

use crate::diagnostic::{Code, Diagnostic, Diagnostics, count};
use crate::source::{FileId, Files, SourceFile, Sources, Span};

/// A frequency for each key. One that is not mapped has 0.
pub type Tuning = [f32; 128];

/// Gives a bit for each key that sounds. A silent key is never played, and its 0 would leave a delay of `1 / freq` with no
/// bound, so it gets another key's frequency.
pub fn fill_silent_keys(frequencies: &mut [f32]) -> u128 {
    let sounding = (0..frequencies.len()).filter(|&key| frequencies[key] > 0.0).fold(0, |keys, key| keys | 1 << key);
    let stand_in = frequencies.iter().copied().find(|&frequency| frequency > 0.0).unwrap_or(440.0);
    for frequency in frequencies.iter_mut().filter(|frequency| **frequency == 0.0) {
        *frequency = stand_in;
    }
    sounding
}

type Parsed<T> = Result<T, Box<Diagnostic>>;

const PITCH_HELP: &str = "write a ratio such as `3/2` or `2`, or cents with a point, such as `701.955`";

/// Pitches are in octaves above the first degree.
struct Scale {
    /// From the second degree on. The last is the interval at which the scale repeats.
    pitches: Vec<f64>,
}

struct Keymap {
    /// 0 maps each key to the next degree.
    size: i64,
    retuned: std::ops::RangeInclusive<i64>,
    middle_key: i64,
    reference_key: i64,
    reference_frequency: f64,
    /// The degree by which each round of the map rises.
    octave_degree: i64,
    degrees: Vec<Option<i64>>,
}

/// A file, and the id by which diagnostics point into it.
pub type File<'a> = (FileId, &'a SourceFile);

/// The tuning that a host gives every voice, from the paths of a scale and of a key map.
pub fn common_tuning(
    paths: [Option<&Path>; 2],
    files: &dyn Files,
    sources: &Sources,
    diagnostics: &mut Diagnostics,
) -> Option<Tuning> {
    let mut read = |path: &Path| {
        let text = files.text(path);
        let file = sources.add(path.into(), text.as_deref().unwrap_or_default(), false);
        text.map(|_| file).map_err(|reason| {
            let message = format!("cannot read {}: {reason}", path.display());
            Box::new(Diagnostic::new(Code::UnreadableFile, Span::new(file, 0, 0), message))
        })
    };
    let parsed = match paths.map(|path| path.map(&mut read).transpose()) {
        [Ok(None), Ok(None)] => return None,
        [Err(fault), _] | [_, Err(fault)] => Err(fault),
        [Ok(scale), Ok(keymap)] => {
            let [scale, keymap] = [scale, keymap].map(|file| file.map(|file| (file, sources.file(file))));
            tuning(scale, keymap)
        }
    };
    parsed.map_err(|fault| diagnostics.push(*fault)).ok()
}

/// With no scale, it is twelve equal steps.
pub fn tuning(scale: Option<File>, keymap: Option<File>) -> Parsed<Tuning> {
    let scale = match scale {
        // Its numbers would read as a scale of unisons.
        Some((file, source)) if source.path.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("kbm")) => {
            let diagnostic = Diagnostic::new(Code::Tuning, Span::new(file, 0, 0), "this is a key map, not a scale");
            return Err(diagnostic
                .help("give it as `--keymap`, or as `scala(\"scale.scl\", keymap = \"map.kbm\")`")
                .into());
        }
        Some(file) => Scale::parse(Lines::new(file))?,
        None => Scale { pitches: (1..=12).map(|step| f64::from(step) / 12.0).collect() },
    };
    let keymap = keymap.map_or(Ok(Keymap::linear()), |file| {
        let is_scale = file.1.path.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("scl"));
        let help = "this looks like a scale: give it as `--tuning`, or as the first argument of `scala`";
        Keymap::parse(Lines::new(file)).map_err(|fault| if is_scale { fault.help(help).into() } else { fault })
    })?;
    let reference = keymap.pitch(keymap.reference_key, &scale).unwrap_or_default();
    Ok(std::array::from_fn(|key| {
        let key = key as i64;
        let frequency = if keymap.retuned.contains(&key) {
            keymap.pitch(key, &scale).map_or(0.0, |pitch| keymap.reference_frequency * (pitch - reference).exp2())
        } else {
            usual_frequency(key)
        };
        Some(frequency as f32).filter(|frequency| frequency.is_normal()).unwrap_or(0.0)
    }))
}

fn usual_frequency(key: i64) -> f64 {
    440.0 * ((key - 69) as f64 / 12.0).exp2()
}

/// The lines of a file that are not comments.
struct Lines<'a> {
    file: FileId,
    text: &'a str,
    starts: std::slice::Iter<'a, usize>,
    /// The last one that was taken.
    span: Span,
}

impl<'a> Lines<'a> {
    fn new((file, source): File<'a>) -> Self {
        // MS-DOS ended a text with Ctrl-Z.
        let text = source.text.split('\u{1a}').next().unwrap_or_default();
        Self { file, text, starts: source.line_starts().iter(), span: Span::new(file, 0, 0) }
    }

    fn next(&mut self) -> Option<&'a str> {
        loop {
            let start = *self.starts.next().filter(|&&start| start < self.text.len())?;
            let line = self.text[start..].split(['\r', '\n']).next().unwrap_or_default().trim_end();
            let content = line.trim_start();
            if !content.is_empty() {
                self.span = Span::new(self.file, start + line.len() - content.len(), start + line.len());
            }
            if !content.starts_with('!') {
                return Some(content);
            }
        }
    }

    fn next_filled(&mut self) -> Option<&'a str> {
        std::iter::from_fn(|| self.next()).find(|line| !line.is_empty())
    }

    fn fault(&self, message: impl Into<String>, help: &str) -> Box<Diagnostic> {
        Diagnostic::new(Code::Tuning, self.span, message).help(help).into()
    }

    /// The number that starts the next line.
    fn number<T: std::str::FromStr>(&mut self, what: &str, is_valid: impl Fn(&T) -> bool, help: &str) -> Parsed<T> {
        let line = self.next_filled().ok_or_else(|| self.fault(format!("the file ends before {what}"), help))?;
        leading_number(line)
            .parse()
            .ok()
            .filter(is_valid)
            .ok_or_else(|| self.fault(format!("this is not {what}"), help))
    }
}

/// Whatever follows a number is a remark.
fn leading_number(line: &str) -> &str {
    let is_part = |letter: char| letter.is_ascii_digit() || matches!(letter, '.' | '-' | '+');
    &line[..line.find(|letter| !is_part(letter)).unwrap_or(line.len())]
}

/// Of a whole number with any number of digits.
fn log2(digits: &str) -> Option<f64> {
    let digits = digits.strip_prefix('+').unwrap_or(digits).trim_start_matches('0');
    let (leading, rest) = digits.split_at(digits.len().min(30));
    let value: f64 = leading.parse().ok().filter(|_| digits.bytes().all(|byte| byte.is_ascii_digit()))?;
    Some(value.log2() + rest.len() as f64 * std::f64::consts::LOG2_10)
}

/// In octaves.
fn pitch(line: &str) -> Result<f64, &'static str> {
    let first = leading_number(line);
    let rest = &line[first.len()..];
    let number_after = |mark: char| {
        rest.strip_prefix(mark).filter(|rest| rest.starts_with(|next: char| next.is_ascii_digit())).map(leading_number)
    };
    // The format lacks `7\12` and `3:2`, but people write them, and neither can mean its first number alone.
    if let Some(division) = number_after('\\') {
        let octaves = first.parse::<f64>().ok().zip(division.parse::<f64>().ok()).map(|(steps, all)| steps / all);
        return octaves.filter(|octaves| octaves.is_finite()).ok_or("this is not a pitch");
    }
    if first.contains('.') && !rest.starts_with('/') {
        let cents = first.parse::<f64>().ok().filter(|cents| cents.is_finite());
        return cents.map(|cents| cents / 1200.0).ok_or("this is not a pitch");
    } else if number_after(',').is_some() {
        return Err("cents take a decimal point, not a comma");
    }
    let after_slash = rest.trim_start().strip_prefix('/').map(|rest| leading_number(rest.trim_start()));
    let terms = [first, after_slash.or(number_after(':')).unwrap_or("1")];
    match terms.map(log2) {
        [Some(numerator), Some(denominator)] => Ok(numerator - denominator),
        _ if terms.iter().any(|term| term.parse::<f64>().is_ok_and(|term| term <= 0.0)) => {
            Err("a ratio must be above 0")
        }
        _ => Err("this is not a pitch"),
    }
}

/// In hertz. It may have an exponent, or a decimal comma that could not mark thousands.
fn frequency(line: &str) -> Result<f64, &'static str> {
    let whole = leading_number(line);
    let mut number = whole.to_string();
    let fraction = line[whole.len()..].strip_prefix(',').filter(|_| !whole.contains('.')).map(leading_number);
    if let Some(fraction) = fraction.filter(|fraction| fraction.starts_with(|first: char| first.is_ascii_digit())) {
        if fraction.contains('.') || whole.len() == 1 && fraction.len() == 3 {
            return Err("this comma could mark thousands; leave it out, or write a decimal point");
        }
        number = format!("{whole}.{fraction}");
    }
    let exponent = line[number.len()..].strip_prefix(['e', 'E']).and_then(|rest| leading_number(rest).parse().ok());
    let hertz = format!("{number}e{}", exponent.unwrap_or(0i32)).parse::<f64>();
    hertz.ok().filter(|&hertz| hertz > 0.0 && hertz.is_finite()).ok_or("this is not a frequency above 0")
}

impl Scale {
    fn parse(mut lines: Lines) -> Parsed<Self> {
        let help = "a scale has a line of description, which may be empty, then its number of notes, and then a pitch on each line";
        lines.next();
        let notes: usize = lines.number("the number of notes", |_| true, help)?;
        let promise = lines.span;
        let mut pitches = Vec::new();
        while pitches.len() < notes {
            let Some(line) = lines.next_filled() else {
                let message = format!("the scale should have {}, but has {}", count(notes, "note"), pitches.len());
                let help = "correct the number; the first degree, 1/1, is neither listed nor counted";
                return Err(Diagnostic::new(Code::Tuning, promise, message).help(help).into());
            };
            pitches.push(pitch(line).map_err(|message| lines.fault(message, PITCH_HELP))?);
        }
        Ok(Self { pitches })
    }

    fn pitch(&self, degree: i64) -> f64 {
        let Some(period) = self.pitches.last() else { return 0.0 };
        let notes = self.pitches.len() as i64;
        let within = (degree.rem_euclid(notes) as usize).checked_sub(1).map_or(0.0, |index| self.pitches[index]);
        degree.div_euclid(notes) as f64 * period + within
    }
}

impl Keymap {
    fn linear() -> Self {
        Self {
            size: 0,
            retuned: 0..=127,
            middle_key: 60,
            reference_key: 60,
            reference_frequency: usual_frequency(60),
            octave_degree: 0,
            degrees: Vec::new(),
        }
    }

    fn parse(mut lines: Lines) -> Parsed<Self> {
        let help = "a key map gives its size, its first and last key, the middle key, the reference key and its frequency, and the octave's degree, each on a line";
        let whole = |lines: &mut Lines, what: &str, least: i32| {
            lines.number(what, |&number: &i32| number >= least, help).map(i64::from)
        };
        let size = whole(&mut lines, "the size of the map", 0)?;
        let retuned = whole(&mut lines, "the first key", 0)?..=whole(&mut lines, "the last key", 0)?;
        let middle_key = whole(&mut lines, "the middle key", i32::MIN)?;
        let reference_key = whole(&mut lines, "the reference key", i32::MIN)?;
        let reference = lines.span;
        let line = lines.next_filled().ok_or_else(|| lines.fault("the file ends before a frequency above 0", help))?;
        let reference_frequency = frequency(line).map_err(|message| lines.fault(message, help))?;
        let octave_degree = whole(&mut lines, "the degree of the octave", i32::MIN)?;

        // Keys at the end that are not mapped may be left out.
        let mut degrees = Vec::new();
        while (degrees.len() as i64) < size
            && let Some(line) = lines.next_filled()
        {
            let degree = leading_number(line).parse::<i32>().ok().map(i64::from);
            if degree.is_none() && !line.starts_with(['x', 'X']) {
                let help = "write the number of a degree, or `x` for a key that is silent";
                return Err(lines.fault("this is not a degree of the scale", help));
            }
            degrees.push(degree);
        }
        let keymap = Self { size, retuned, middle_key, reference_key, reference_frequency, octave_degree, degrees };
        if keymap.pitch(reference_key, &Scale { pitches: Vec::new() }).is_none() {
            let diagnostic = Diagnostic::new(Code::Tuning, reference, "the reference key is not mapped");
            return Err(diagnostic.help("give it a degree in the map, or choose another key").into());
        }
        Ok(keymap)
    }

    /// In octaves above the first degree.
    fn pitch(&self, key: i64, scale: &Scale) -> Option<f64> {
        let steps = key - self.middle_key;
        if self.size == 0 {
            return Some(scale.pitch(steps));
        }
        let degree = (*self.degrees.get(steps.rem_euclid(self.size) as usize)?)?;
        let octave_degree = if self.octave_degree == 0 { scale.pitches.len() as i64 } else { self.octave_degree };
        Some(steps.div_euclid(self.size) as f64 * scale.pitch(octave_degree) + scale.pitch(degree))
    }
}
