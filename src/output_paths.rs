//! Checks the names that are given for outputs.

use std::path::Path;

use anyhow::Result;

use crate::console::usage;

/// Refuses an output that would replace an input, a patch or another output.
pub fn protect<'a>(outputs: &[&Path], inputs: impl IntoIterator<Item = &'a Path>) -> Result<()> {
    let place =
        |path: &Path| Some(std::path::absolute(path).ok()?.parent()?.canonicalize().ok()?.join(path.file_name()?));
    // Opening a pipe to compare it would wait for its other end.
    let is_same = |one: &Path, other: &Path| {
        if one.exists() {
            one.is_file() && other.is_file() && same_file::is_same_file(one, other).unwrap_or(false)
        } else {
            place(one).is_some() && place(one) == place(other)
        }
    };
    let inputs: Vec<&Path> = inputs.into_iter().collect();
    for (index, &output) in outputs.iter().enumerate() {
        if output == Path::new("-") {
            return Err(usage("`-` is not a file; to write to a pipe, name /dev/stdout"));
        }
        if inputs.iter().any(|input| is_same(output, input)) {
            return Err(usage(format!(
                "{} is one of the inputs, and would be replaced; choose another name",
                output.display()
            )));
        }
        if outputs[..index].iter().any(|other| is_same(output, other)) {
            return Err(usage(format!("{} is named for two outputs", output.display())));
        }
    }
    Ok(())
}

/// Refuses a name that promises another kind of file. The end of `gain-0.5` or of `tmp.kX2b9QaZ1c` promises nothing.
pub fn check_extension(path: &Path, wanted: &str) -> Result<()> {
    const UNFINISHED: [&str; 4] = ["tmp", "temp", "part", "new"];
    let found = path.extension().unwrap_or_default().to_string_lossy().to_lowercase();
    let names_a_kind = found.len() <= 5 && found.starts_with(|first: char| first.is_ascii_alphabetic());
    let is_wanted = found == wanted || (wanted, &*found) == ("wav", "wave");
    if names_a_kind && !is_wanted && !UNFINISHED.contains(&&*found) {
        return Err(usage(format!("{} would be a .{wanted} file, not a .{found}; change its name", path.display())));
    }
    Ok(())
}
