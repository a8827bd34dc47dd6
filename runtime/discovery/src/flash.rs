//! Programs the board with whichever tool is installed.

use std::path::Path;
use std::process::Command;

use anyhow::{Context, Result, ensure};

use crate::toolchain::find;

/// Each runs in the project's folder, so no path of the user's becomes part of a script.
const TOOLS: [(&str, &[&[&str]]); 3] = [
    ("probe-rs", &[&["download", "--chip", "STM32F407VGTx", "firmware.elf"], &["reset", "--chip", "STM32F407VGTx"]]),
    ("st-flash", &[&["--reset", "write", "firmware.bin", "0x08000000"]]),
    ("openocd", &[&["-f", "board/stm32f4discovery.cfg", "-c", "program firmware.elf verify reset exit"]]),
];

/// Gives the name of the tool.
pub fn flash(project: &Path) -> Result<&'static str> {
    let (name, program, calls) = TOOLS.iter().find_map(|&(name, calls)| Some((name, find(name)?, calls))).context(
        "the firmware is built, but there is no tool to flash it; install probe-rs, st-flash or OpenOCD, as with\n\n    \
         sudo apt install stlink-tools",
    )?;
    for arguments in calls {
        let status = Command::new(std::path::absolute(&program)?).args(*arguments).current_dir(project).status();
        ensure!(
            status.with_context(|| format!("cannot run {name}"))?.success(),
            "{name} could not flash the board; see that the cable is in the mini-USB socket, at the end far from the jack"
        );
    }
    Ok(name)
}
