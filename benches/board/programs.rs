//! Builds a patch or its twin for the Cortex-M4. Each goes into a folder of its own, as `program.elf`.

use std::path::{Path, PathBuf};
use std::process::Command;

use syntone_compiler::backend::Backend;
use syntone_discovery::BOARD;
use syntone_discovery::budget::Budget;
use syntone_discovery::toolchain::Toolchain;
use syntone_runtime::Patch;
use syntone_runtime::internal::PatchInternals;
use syntone_rust::Rust;

use crate::{BLOCK, BLOCKS, Case, RELEASE_BLOCK, VELOCITY, in_project};

const GCC_FLAGS: &str = "-O3 -ffast-math -mcpu=cortex-m4 -mfpu=fpv4-sp-d16 -mfloat-abi=hard";
const BARE_FLAGS: &str = "-std=c++17 -fno-exceptions -fno-rtti -nostartfiles -T link.x -I .";

fn write(folder: &Path, name: &str, contents: impl AsRef<[u8]>) {
    let path = folder.join(name);
    std::fs::create_dir_all(path.parent().unwrap()).and_then(|()| std::fs::write(path, contents)).unwrap();
}

fn run(command: &mut Command) {
    assert!(
        command.status().is_ok_and(|status| status.success()),
        "{command:?} failed; `scripts/setup benchmark` installs what it needs"
    );
}

/// A folder with what both programs have.
fn folder(case: &Case, build: &str) -> PathBuf {
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("board/{}-{build}", case.name).replace(' ', ""));
    let sizes = format!(".set BLOCK, {BLOCK}\n.set BLOCKS, {BLOCKS}\n.set CHANNELS, {}\n", case.patch.outputs());
    write(&folder, "driver.s", sizes + include_str!("guest/driver.s"));
    write(&folder, "link.x", include_str!("guest/link.x"));
    write(&folder, "input.bin", bytemuck::cast_slice(&case.input));
    write(&folder, "output.bin", "");
    folder
}

pub fn budget(patch: &Patch) -> Budget {
    Budget::new(patch.program(), patch.sources(), 0)
}

/// With the firmware's profile, flags and banks.
pub fn syntone(case: &Case) -> PathBuf {
    let folder = folder(case, "syntone");
    let rust = Rust { title: case.name, banks: &budget(&case.patch).banks, has_engine: true };
    let score = format!(
        "pub const BLOCK: usize = {BLOCK};\npub const RELEASE_BLOCK: usize = {RELEASE_BLOCK};\n\
         pub const VELOCITY: u8 = {VELOCITY};\npub const KEYS: [u8; {}] = {:?};\n",
        case.keys.len(),
        case.keys
    );
    write(&folder, "src/main.rs", include_str!("guest/syntone.rs.in"));
    write(&folder, "src/patch.rs", rust.generate(case.patch.program().verify().unwrap()).unwrap());
    write(&folder, "src/score.rs", score);
    write(&folder, "Cargo.toml", include_str!("../../runtime/discovery/harness/Cargo.toml.in"));
    write(&folder, ".cargo/config.toml", include_str!("../../runtime/discovery/firmware/user/config.toml.in"));
    write(&folder, "program.elf", Toolchain::find().unwrap().build(&folder, false).unwrap());
    folder
}

pub fn faust(case: &Case, faust_flags: &str, more_gcc_flags: &str) -> PathBuf {
    let folder = folder(case, &format!("faust{faust_flags}{more_gcc_flags}"));
    let frequency = |&key: &u8| format!("{:?}f", 440.0 * ((f32::from(key) - 69.0) / 12.0).exp2());
    let score = format!(
        "constexpr int kRate = {}, kBlock = {BLOCK}, kReleaseBlock = {RELEASE_BLOCK};\n\
         constexpr float kVelocity = {VELOCITY} / 127.0f;\n\
         constexpr std::array<float, {}> kFrequencies = {{{}}};\n",
        BOARD.sample_rate,
        case.keys.len(),
        case.keys.iter().map(frequency).collect::<Vec<_>>().join(", ")
    );
    write(&folder, "score.h", score);
    let twins = in_project("benches/faust/twins");
    run(Command::new("faust")
        .args(faust_flags.split_whitespace())
        .args(["--no-virtual", "-I"])
        .args([&twins, &twins.join(format!("{}.dsp", case.name))])
        .args(["-o", "twin.h"])
        .current_dir(&folder));
    run(Command::new("arm-none-eabi-g++")
        .args([GCC_FLAGS, BARE_FLAGS, more_gcc_flags].into_iter().flat_map(str::split_whitespace))
        .arg(in_project("benches/board/guest/faust.cpp"))
        .args(["driver.s", "-o", "program.elf"])
        .current_dir(&folder));
    folder
}
