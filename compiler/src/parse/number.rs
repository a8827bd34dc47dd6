//! Number literals and their units.

use crate::constant::{Constant, Unit};

const UNITS: [(&str, Unit, f64); 5] = [
    ("hz", Unit::Hertz, 1.0),
    ("khz", Unit::Hertz, 1e3),
    ("s", Unit::Seconds, 1.0),
    ("ms", Unit::Seconds, 1e-3),
    ("db", Unit::Decibels, 1.0),
];

/// What is wrong with a number, and what to do about it.
#[derive(Debug)]
pub struct BadNumber {
    pub message: String,
    pub help: String,
    /// The literal that was most likely meant.
    pub meant: Option<String>,
}

fn bad(message: String, help: impl Into<String>) -> BadNumber {
    BadNumber { message, help: help.into(), meant: None }
}

pub fn is_unit(word: &str) -> bool {
    UNITS.iter().any(|(name, ..)| word.eq_ignore_ascii_case(name))
}

/// Whether a minus before this literal is part of it: `-6dB` is not `-(6dB)`, and the least int has no positive twin.
pub fn takes_minus(text: &str) -> bool {
    let text = text.to_ascii_lowercase();
    let is_in_decibels = ["db", "dbfs", "decibel", "decibels"].iter().any(|unit| text.ends_with(unit));
    text == "2147483648" || is_in_decibels && !text.starts_with("0x")
}

/// Reads a literal, which may start with a minus.
pub fn number(text: &str) -> Result<(Constant, Option<Unit>), BadNumber> {
    if let Some(digits) = text.strip_prefix("0x").or(text.strip_prefix("0X")) {
        let bits = u32::from_str_radix(digits, 16)
            .map_err(|_| bad("this is not a hexadecimal int".into(), "write up to 8 of 0-9 and a-f, as in `0x7f`"))?;
        return Ok(((bits as i32).into(), None));
    }
    let unsigned = text.strip_prefix('-').unwrap_or(text);
    if !unsigned.is_empty() && unsigned.bytes().all(|byte| byte.is_ascii_digit()) {
        let too_large = |_| {
            bad("this number is too large for an int".into(), "ints end at 2147483647; add `.0` to make it a float")
        };
        return Ok((text.parse::<i32>().map_err(too_large)?.into(), None));
    }
    let starts_exponent =
        |at: usize| text[at + 1..].trim_start_matches(['+', '-']).starts_with(|next: char| next.is_ascii_digit());
    let ends_digits = |&(at, character): &(usize, char)| match character {
        'e' | 'E' => !starts_exponent(at),
        _ => !matches!(character, '0'..='9' | '.' | '+' | '-'),
    };
    let (digits, suffix) = text.split_at(text.char_indices().find(ends_digits).map_or(text.len(), |(at, _)| at));
    let value: f64 =
        digits.parse().map_err(|_| bad("this is not a number".into(), "write it like `3`, `0.5` or `1e-3`"))?;
    let (value, unit) = match UNITS.iter().find(|(name, ..)| suffix.eq_ignore_ascii_case(name)) {
        Some(&(_, Unit::Decibels, _)) => (10f64.powf(value / 20.0) as f32, Some(Unit::Decibels)),
        Some(&(_, unit, scale)) => ((value * scale) as f32, Some(unit)),
        // Parsed afresh, since rounding twice can miss the nearest float.
        None if suffix.is_empty() => (digits.parse().unwrap_or(value as f32), None),
        None => return Err(bad_unit(digits, suffix)),
    };
    if !value.is_finite() {
        return Err(bad("this number is too large for a float".into(), "floats end at about 3.4e38"));
    }
    Ok((value.into(), unit))
}

fn bad_unit(digits: &str, suffix: &str) -> BadNumber {
    let meant = respelled(digits, suffix);
    let help = meant.as_ref().map_or_else(|| unit_help(digits, suffix), |meant| format!("write `{meant}`"));
    BadNumber { meant, ..bad(format!("`{suffix}` is not a unit"), help) }
}

/// The literal for a number whose unit Syntone spells in another way.
fn respelled(digits: &str, suffix: &str) -> Option<String> {
    let value: f64 = digits.parse().ok()?;
    Some(match suffix.to_lowercase().as_str() {
        "hertz" | "cps" => format!("{digits}hz"),
        "k" | "kilohertz" => format!("{digits}khz"),
        "sec" | "secs" | "second" | "seconds" => format!("{digits}s"),
        "msec" | "msecs" | "millis" | "millisecond" | "milliseconds" => format!("{digits}ms"),
        "us" | "µs" | "μs" | "usec" => format!("{}ms", value / 1000.0),
        "min" | "mins" | "minute" | "minutes" => format!("{}s", (value * 60.0) as f32),
        "dbfs" | "decibel" | "decibels" => format!("{digits}dB"),
        "f" | "rad" | "samples" => digits.into(),
        _ => return None,
    })
}

fn unit_help(digits: &str, suffix: &str) -> String {
    match suffix.to_lowercase().as_str() {
        "ct" | "cent" | "cents" => {
            format!("an interval is a ratio, so multiply a frequency by it: `440hz * semitones({digits} / 100)`")
        }
        "st" | "semi" | "semis" | "semitone" | "semitones" => {
            format!("an interval is a ratio, so multiply a frequency by it: `440hz * semitones({digits})`")
        }
        "oct" | "octave" | "octaves" => {
            format!("an interval is a ratio, so multiply a frequency by it: `440hz * exp2({digits})`")
        }
        "bpm" => format!("as a frequency, write `{digits} / 60`; one beat lasts `beats(1, {digits})`"),
        "beat" | "beats" => format!("at 120 beats a minute, that is `beats({digits}, 120)`"),
        "deg" | "degrees" => format!("a phase is in cycles, `{digits} / 360`; for radians, multiply that by `tau`"),
        "pct" | "percent" => format!("write `{digits} / 100`"),
        digits_too if digits_too.starts_with('_') => "write the digits without `_`".into(),
        _ => format!("the units are hz, khz, s, ms and dB; if `{suffix}` is a name, write `{digits} * {suffix}`"),
    }
}
