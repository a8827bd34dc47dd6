//! How controls are arranged, named and moved.

use syntone_runtime::Control;

pub struct Group<'a> {
    pub heading: Option<&'a str>,
    /// Their indices.
    pub controls: Vec<usize>,
}

/// The controls with no group come first, and then each group where its first control stands.
pub fn groups(controls: &[Control]) -> Vec<Group<'_>> {
    let mut groups = vec![Group { heading: None, controls: Vec::new() }];
    for (index, control) in controls.iter().enumerate() {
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
