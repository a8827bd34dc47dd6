//! How controls are arranged, named and moved.

use syntone_compiler::constant::Unit;
use syntone_compiler::parse::typed;
use syntone_runtime::Control;

pub struct Group<'a> {
    pub heading: Option<&'a str>,
    /// Their indices.
    pub controls: Vec<usize>,
}

/// The controls with no group come first, and then each group where its first control stands. Hidden ones are left out.
pub fn groups(controls: &[Control]) -> Vec<Group<'_>> {
    let mut groups = vec![Group { heading: None, controls: Vec::new() }];
    for (index, control) in controls.iter().enumerate().filter(|(_, control)| !control.is_hidden()) {
        match groups.iter_mut().find(|group| group.heading == control.group()) {
            Some(group) => group.controls.push(index),
            None => groups.push(Group { heading: control.group(), controls: vec![index] }),
        }
    }
    groups.retain(|group| !group.controls.is_empty());
    groups
}

/// Its label, or its name where two calls of one function have put the same label in one group.
pub fn caption(controls: &[Control], index: usize) -> &str {
    let own = &controls[index];
    let is_twin = |other: &&Control| (other.group(), other.label()) == (own.group(), own.label());
    if controls.iter().filter(is_twin).count() > 1 { own.name() } else { own.label() }
}

/// Where a control goes that someone moves from `old` to `new`: to the value as it is shown, unless rounding would
/// undo the move.
pub fn as_shown(control: &Control, old: f32, new: f32) -> f32 {
    let exact = control.nearest(new);
    let shown = control.parse(&control.format(exact)).map(|shown| control.nearest(shown));
    let keeps_moving = |shown: &f32| (shown - old) * (exact - old) > 0.0 && exact != control.default();
    shown.ok().filter(keeps_moving).unwrap_or(exact)
}

/// Reads what someone types over the value `shown`. A bare number is in the unit that they see, or else in whichever
/// puts it in range: `-12` for -12 dB, `500` for 500 ms, `2k` for 2 kHz.
pub fn as_typed(control: &Control, shown: f32, text: &str) -> Result<f32, String> {
    check_unit(control, text)?;
    let shown = control.format(shown);
    let own = shown.rsplit(' ').next().unwrap_or_default();
    let units: &[&str] = match own {
        "dB" => &["dB"],
        "s" | "ms" => &[own, "s", "ms"],
        "Hz" | "kHz" => &[own, "Hz", "kHz"],
        _ => &[],
    };
    let readings: Vec<f32> =
        units.iter().filter_map(|unit| control.parse(&format!("{}{unit}", text.trim())).ok()).collect();
    let in_range = readings.iter().find(|value| control.range().contains(value));
    in_range.or(readings.first()).copied().map_or_else(|| control.parse(text), Ok)
}

/// A knob that shows no frequency or time takes none. `--set` is less strict, since a script may know better.
fn check_unit(control: &Control, text: &str) -> Result<(), String> {
    let (kind, unit) = match typed::value(text) {
        Ok((_, Some(Unit::Hertz))) => ("frequency", "hz"),
        Ok((_, Some(Unit::Seconds))) => ("time", "s"),
        _ => return Ok(()),
    };
    let own = control.unit().unwrap_or_default().to_lowercase();
    let ends_in_own_unit = text.trim().to_lowercase().trim_start_matches(|letter: char| !letter.is_alphabetic()) == own;
    if own == unit || ends_in_own_unit || !control.choices().is_empty() {
        return Ok(());
    }
    control.parse(text).and(Err(format!("`{}` is not a {kind}; give it a plain number", control.name())))
}

#[cfg(test)]
mod tests {
    use syntone_runtime::Compiler;

    use super::as_typed;

    #[test]
    fn a_bare_number_takes_the_unit_that_suits_it() {
        let source = "param a = 0dB in -60dB..0dB; param b = 1khz in 20hz..20khz; param c = 120ms in 10ms..2s;
            param d = 0.5 in 0..1; process = a + 0 * b + 0 * c + d;";
        let patch = Compiler::new(48_000).interpreted().compile("", source).unwrap();
        for (index, text, wanted) in [
            (0, "-20", 0.1),
            (0, "0", 1.0),
            (1, "2", 2e3),
            (1, "500", 500.0),
            (1, "1.5k", 1500.0),
            (1, "30 Hz", 30.0),
            (2, "500", 0.5),
            (2, "1.5", 1.5),
            (3, "0.25", 0.25),
        ] {
            let control = &patch.controls()[index];
            assert!((as_typed(control, control.default(), text).unwrap() / wanted - 1.0).abs() < 1e-6, "{text}");
        }
    }

    #[test]
    fn a_frequency_or_a_time_goes_only_into_a_knob_that_shows_one() {
        let source = r#"param a = 0dB in -60dB..0dB; param b = 1 in 0..9; param c = 1 in 0..9 with unit = "ms";
            param d = 1 in 0..9000 with unit = "Hz"; process = a + b + c + d;"#;
        let patch = Compiler::new(48_000).interpreted().compile("", source).unwrap();
        let read = |text: &str| Vec::from_iter(patch.controls().iter().map(|own| as_typed(own, 1.0, text).ok()));
        assert_eq!(read("3 Hz"), [None, None, None, Some(3.0)]);
        assert_eq!(read("3 kHz"), [None, None, None, Some(3000.0)]);
        assert_eq!(read("3 ms"), [None, None, Some(3.0), None]);
        assert_eq!(read("3 s"), [None; 4]);
    }
}
