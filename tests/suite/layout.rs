//! Crates and modules use only those below them, as `docs/architecture.md` says.

use std::collections::BTreeSet;
use std::process::Command;

use crate::support::*;

/// From the bottom up.
const LAYERS: [&[&str]; 10] = [
    &["syntone-core", "syntone-stdlib"],
    &["syntone-compiler"],
    &["syntone-plan"],
    &["syntone-jit", "syntone-rust", "syntone-wasm"],
    &["syntone-files"],
    &["syntone-runtime"],
    &["syntone-discovery", "syntone-display", "syntone-playback", "syntone-store"],
    &["syntone-server"],
    &["syntone-live"],
    &["syntone", "syntone-plugin", "syntone-web"],
];

/// The names of the crates that `cargo tree` lists.
fn tree(arguments: &[&str]) -> BTreeSet<String> {
    let mut command = Command::new(env!("CARGO"));
    command.args(["tree", "--locked", "--edges=normal,build", "--prefix=none"]).args(arguments);
    let output = command.current_dir(project("")).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let text = String::from_utf8(output.stdout).unwrap();
    text.lines().filter_map(|line| Some(line.split_once(' ')?.0.into())).collect()
}

#[test]
fn each_crate_uses_only_those_below_it() {
    let layer = |name: &str| LAYERS.iter().position(|layer| layer.contains(&name));
    for name in tree(&["--workspace", "--depth=0"]) {
        let own = layer(&name).unwrap_or_else(|| panic!("give `{name}` its layer"));
        for used in tree(&["--package", &name]).iter().filter(|&used| *used != name) {
            assert!(layer(used).is_none_or(|layer| layer < own), "`{name}` uses `{used}`");
        }
    }
}

#[test]
fn code_generators_and_devices_stay_out_of_the_crates_below_them() {
    let uses = |arguments: &[&str], prefixes: &[&str]| {
        let used = tree(arguments);
        prefixes.iter().filter(|prefix| used.iter().any(|name| name.starts_with(**prefix))).count()
    };
    let generators = ["cranelift-codegen", "iced"];
    let devices = ["alsa", "cpal", "jack", "midir"];
    assert_eq!(uses(&["--package=syntone"], &generators), generators.len());
    assert_eq!(uses(&["--package=syntone"], &devices), devices.len());
    assert_eq!(uses(&["--package=syntone-compiler"], &generators), 0);
    assert_eq!(uses(&["--package=syntone-server"], &generators), 0);
    assert_eq!(uses(&["--package=syntone-runtime", "--no-default-features"], &generators), 0);
    assert_eq!(uses(&["--package=syntone-web"], &generators), 0);
    assert_eq!(uses(&["--package=syntone-runtime"], &devices), 0);
    assert_eq!(uses(&["--package=syntone-plugin"], &devices), 0);
}

/// The names that follow a prefix such as `crate::` in the Rust files of a folder, or in the one file of that name.
fn names_after(prefix: &str, module: &str) -> BTreeSet<String> {
    let paths = if project(module).is_dir() { files_in(module, "rs") } else { vec![project(&format!("{module}.rs"))] };
    let first_name = |text: &str| {
        text.trim().split(|letter: char| !letter.is_alphanumeric() && letter != '_').next().map(String::from)
    };
    let mut names = BTreeSet::new();
    for path in paths {
        let text = std::fs::read_to_string(path).unwrap();
        let product = text.split("#[cfg(test)]").next().unwrap();
        for rest in product.split(prefix).skip(1) {
            match rest.strip_prefix('{') {
                Some(group) => names.extend(group.split(';').next().unwrap().split(',').filter_map(first_name)),
                None => names.extend(first_name(rest)),
            }
        }
    }
    names
}

/// No module uses one that `lib.rs` declares after it, and none of those that stand `apart` uses another of them.
fn assert_no_circle(folder: &str, apart: &[&str]) {
    let root = std::fs::read_to_string(project(&format!("{folder}/lib.rs"))).unwrap();
    let declared =
        root.lines().filter_map(|line| line.trim_start_matches("pub ").strip_prefix("mod ")?.strip_suffix(';'));
    let modules: Vec<&str> = declared.collect();
    assert!(apart.iter().all(|stage| modules.contains(stage)));
    for (index, module) in modules.iter().enumerate() {
        for used in names_after("crate::", &format!("{folder}/{module}")).iter().filter(|used| used != module) {
            let used = used.as_str();
            let is_forbidden = modules[index..].contains(&used) || apart.contains(module) && apart.contains(&used);
            assert!(!is_forbidden, "`{module}` uses `{used}`");
        }
    }
}

#[test]
fn no_module_of_the_compiler_uses_a_later_one() {
    assert_no_circle("compiler/src", &["elaborate", "analyse", "schedule"]);
    assert_no_circle("compiler/src", &["faust", "analyse", "schedule"]);
}

#[test]
fn the_plug_ins_core_has_no_circle_and_knows_no_format() {
    assert_no_circle("plugin/src", &["worker", "audio", "window"]);
    assert_no_circle("plugin/src", &["clap", "vst3"]);
    for module in ["sync", "loaded", "song", "command", "shared", "worker", "audio", "window", "instance"] {
        let uses = |prefix: &str| !names_after(prefix, &format!("plugin/src/{module}")).is_empty();
        assert!(!uses("clack_") && !uses("vst3::"), "{module}");
    }
}

#[test]
fn play_and_render_need_only_the_documented_api() {
    for module in ["src/commands/play", "src/commands/render", "src/screen", "src/plot", "runtime/live/src"] {
        assert!(names_after("syntone_compiler::", module).is_empty(), "{module}");
        assert!(!names_after("syntone_runtime::", module).contains("internal"), "{module}");
    }
    assert!(names_after("syntone_runtime::", "runtime/discovery/src").contains("internal"));
}
