//! Numbers as people type them in options.

use super::number;
use crate::constant::{Constant, Unit};

/// Takes out spaces, and makes a decimal comma a point. `1,000` could be either of two numbers, so it is refused.
fn tidy(text: &str) -> Result<String, String> {
    let text: String = text.chars().filter(|character| !character.is_whitespace()).collect();
    let text = text.strip_prefix('+').unwrap_or(&text).replace('−', "-");
    if let Some((whole, rest)) = text.split_once(',')
        && rest.bytes().take_while(u8::is_ascii_digit).count() == 3
        && whole.starts_with(|first: char| first != '0')
        && !whole.starts_with("-0")
    {
        return Err(format!(
            "the comma in `{text}` could mark decimals or thousands; write `{whole}.{rest}` or `{whole}{rest}`"
        ));
    }
    Ok(text.replace(',', "."))
}

/// A number with any of the language's units, or a switch.
pub fn value(text: &str) -> Result<(f32, Option<Unit>), String> {
    let tidied = tidy(text)?;
    let (constant, unit) = match tidied.to_lowercase().as_str() {
        "true" | "on" => (Constant::from(true), None),
        "false" | "off" => (Constant::from(false), None),
        _ => number::number(&tidied)
            .map_err(|_| format!("`{text}` is not a value; write one like `0.5`, `2khz`, `10ms`, `-6dB` or `true`"))?,
    };
    Ok((constant.to_f32(), unit))
}

/// In double precision, since it must give the right sample even hours in.
pub fn seconds(text: &str) -> Result<f64, String> {
    let tidied = tidy(text)?.to_lowercase();
    let (digits, divisor) =
        tidied.strip_suffix("ms").map_or((tidied.strip_suffix('s').unwrap_or(&tidied), 1.0), |digits| (digits, 1000.0));
    match digits.parse::<f64>() {
        Ok(number) if number < 0.0 => Err(format!("a time cannot be negative, but this is {text}")),
        Ok(number) if number.is_finite() => Ok(number / divisor),
        _ => Err(format!("`{text}` is not a time; write one like `2`, `1.5s` or `250ms`")),
    }
}
