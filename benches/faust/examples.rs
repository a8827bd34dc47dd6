//! The main benchmark: Faust's own examples, run unchanged.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use syntone_runtime::Patch;

use crate::builds::{Build, Processor};
use crate::figures::{geometric_mean, least, print_header};
use crate::player::Knobs;
use crate::race::Field;
use crate::source::Source;

const FOLDER: &str = "/usr/share/faust/examples";
/// These are raced besides every third example. They include the kinds of program at which Syntone is worst.
const NAMED: &[&str] = &[
    "analysis/spectralLevel",
    "delayEcho/smoothDelay",
    "delayEcho/tapiir",
    "dynamic/distortion",
    "filtering/cryBaby",
    "filtering/diodeLadder",
    "filtering/korg35LPF",
    "filtering/moogLadder",
    "filtering/oberheim",
    "filtering/parametricEqualizer",
    "filtering/spectralTilt",
    "filtering/vocoder",
    "gameaudio/rain",
    "gameaudio/wind",
    "generator/virtualAnalog",
    "phasing/flanger",
    "physicalModeling/churchBell",
    "physicalModeling/guitarMIDI",
    "physicalModeling/violinMIDI",
    "physicalModeling/vocalBPMIDI",
    "reverb/fdnRev",
    "reverb/greyhole",
    "reverb/jprev",
    "reverb/zitaRev",
    "spat/spat",
];

pub fn path(name: &str) -> PathBuf {
    Path::new(FOLDER).join(format!("{name}.dsp"))
}

fn find(folder: &Path, names: &mut BTreeSet<String>) {
    for path in std::fs::read_dir(folder).into_iter().flatten().map(|entry| entry.unwrap().path()) {
        if path.is_dir() {
            find(&path, names);
        } else if let Some(name) = path.strip_prefix(FOLDER).unwrap().to_str().unwrap().strip_suffix(".dsp") {
            names.insert(name.into());
        }
    }
}

pub fn names() -> Vec<&'static str> {
    let mut all = BTreeSet::new();
    find(Path::new(FOLDER), &mut all);
    let is_raced = |(index, name): &(usize, String)| index % 3 == 0 || NAMED.contains(&name.as_str());
    all.into_iter().enumerate().filter(is_raced).map(|(_, name)| &*name.leak()).collect()
}

/// Faust's class is a single voice, with no `effect`. So Syntone is not told that the program is polyphonic either.
fn compile(name: &str) -> Result<Patch, String> {
    let mut source = Source::named(path(name).to_str().unwrap());
    source.text = source.text.replace("[nvoices:", "[");
    source.try_compile()
}

/// Prints a row. It gives the speed with the controls at rest, and with one moving if there is one.
fn row(name: &'static str) -> Result<(f64, Option<f64>), String> {
    let patch = compile(name)?;
    let field = Field::of_example(&patch, &Build::of_example(name), Processor::Native)?;
    let resting = field.race_with(0, Knobs::pressed(&patch));
    let moving = Knobs::turning(&patch).map(|knobs| field.race_with(0, knobs).speed[1]);
    println!(
        "| {name} | {:.1} | {:.1} | {} | **{:.2}×** | {} |",
        resting.syntone,
        resting.faust,
        resting.ranking[0],
        resting.speed[1],
        moving.map_or("no slider".into(), |speed| format!("{speed:.2}×"))
    );
    Ok((resting.speed[1], moving))
}

fn summary(speeds: &[f64]) -> String {
    format!(
        "**{:.2}×** over {} programs. The lowest is {:.2}×, and {} are under 1×.",
        geometric_mean(speeds.iter().copied()),
        speeds.len(),
        least(speeds.iter().copied()),
        speeds.iter().filter(|&&speed| speed < 1.0).count()
    )
}

pub fn report(names: &[&'static str]) {
    if names.is_empty() {
        return;
    }
    println!("### Faust's examples\n");
    print_header("| Program | Syntone, ns a frame | Faust | Fastest build | Speed | With a slider moving |");
    let (mut resting, mut moving, mut absent) = (Vec::new(), Vec::new(), Vec::new());
    for name in names {
        match row(name) {
            Ok(speeds) => {
                resting.push(speeds.0);
                moving.extend(speeds.1);
            }
            Err(reason) => absent.push(format!("`{name}`: {reason}")),
        }
    }
    println!("\nGeometric mean: {}\n\nWith a slider moving: {}\n", summary(&resting), summary(&moving));
    if !absent.is_empty() {
        println!("Out of the race:\n\n- {}\n", absent.join("\n- "));
    }
}
