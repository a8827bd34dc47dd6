//! The project that `firmware` writes: the user's edits, earlier releases, and flashing.

use syntone_discovery::project;

use super::usb::{METER, held, play, usb};
use crate::support::board::Firmware;
use crate::support::command::Folder;
use crate::support::files_in;

/// Each file with its text. The first release differs from the second in two files.
fn released_files(release: &str) -> Vec<(String, String)> {
    let root = crate::support::project("tests/released/firmware");
    let file = |path: std::path::PathBuf| {
        let name = path.strip_prefix(root.join("second")).unwrap();
        let own = Some(root.join(release).join(name)).filter(|own| own.exists());
        let text = std::fs::read_to_string(own.as_ref().unwrap_or(&path)).unwrap();
        (name.with_extension("").to_str().unwrap().replace('\\', "/"), text)
    };
    files_in("tests/released/firmware/second", "in").into_iter().map(file).collect()
}

fn edit(name: &str, text: &str) -> String {
    let comment = if name.starts_with("src") || name == "memory.x" { "/* Mine. */" } else { "# Mine." };
    format!("{comment}\n{text}")
}

/// As that release left it, and then the user.
fn released_project(release: &str, is_edited: impl Fn(&str) -> bool) -> Folder {
    let folder = Folder::with_patch(METER);
    let ledger = crate::support::project(&format!("tests/released/firmware/{release}/checksums"));
    folder.write(".syntone-checksums", std::fs::read(ledger).unwrap());
    for (name, text) in released_files(release) {
        folder.write(&name, if is_edited(&name) { edit(&name, &text) } else { text });
    }
    folder
}

#[test]
fn a_released_project_with_any_edit_is_left_as_it_is() {
    for release in ["first", "second"] {
        let files = released_files(release);
        assert_eq!(files.len(), 15);
        for (name, _) in files.iter().filter(|(name, _)| name != "Cargo.lock") {
            let folder = released_project(release, |other| other == name);
            let message = project::write(&folder.path(""), "", "", false).unwrap_err().to_string();
            assert!(message.contains(name) && message.contains("a new folder"), "{message}");
            for (other, text) in &files {
                assert_eq!(folder.text(other), if other == name { edit(other, text) } else { text.clone() });
            }
            assert!(!folder.path("generated").exists());
        }
    }
}

#[test]
fn a_released_project_with_no_edit_is_converted_and_plays() {
    for release in ["first", "second"] {
        let folder = released_project(release, |_| false);
        folder.write("src/notes.txt", "Mine.");
        let messages = folder.succeed("syntone firmware patch.syn -o .").stderr;
        assert!(messages.contains("Converted"), "{messages}");
        assert!(!folder.path("src/board").exists() && folder.text("src/notes.txt") == "Mine.");
        let firmware = Firmware { folder, messages };
        let run = firmware.run(1, &[], serde_json::json!({"events": [{"block": 0, "midi": [0x90, 64, 99]}]}));
        assert_eq!(run.ear(0)[63], 64.0 / 1024.0);
        assert_eq!(held(&play(&firmware, 1, vec![usb(0, serde_json::json!([[0x09, 0x90, 60, 99]]))]), 0), 60.0);
    }
}

#[test]
fn a_folder_with_another_project_is_refused() {
    for name in ["Cargo.toml", "src/main.rs", "generated/Cargo.toml"] {
        let folder = Folder::with_patch("process = 0;");
        folder.write(name, "Mine.");
        folder.fail("syntone firmware patch.syn -o .", 1, "are your own");
        assert!(folder.text(name) == "Mine." && !folder.path("README.md").exists());
    }
}

#[test]
fn the_users_code_is_kept_and_runs_and_the_flash_tool_is_called() {
    let firmware = Firmware::build("param level = 0 in 0..1 with glide = 0; process = level;", "");
    let folder = &firmware.folder;
    let edited = folder
        .text("src/main.rs")
        .replace("(_patch: &mut Patch) {}", r#"(patch: &mut Patch) { patch.slide("level", 0.25); }"#);
    let stealing = "fn setup() { unsafe { syntone_board::hal::pac::Peripherals::steal() }.GPIOA.idr().read(); }";
    let edited = edited.replace("fn setup() {}", stealing);
    folder.write("src/main.rs", &edited);
    folder.write("generated/src/board/codec.rs", "Damaged.");
    folder.write("tools/st-flash", "#!/bin/sh\necho \"$@\" > called");
    folder.succeed(
        "chmod +x tools/*; mv tools/st-flash tools/probe-rs; PATH=tools:$PATH; syntone firmware patch.syn -o . --flash",
    );
    assert_eq!(folder.text("src/main.rs"), edited);
    assert_eq!(firmware.run(1, &[], serde_json::json!({})).ear(0)[63], 0.25);
    assert_eq!(folder.text("called"), "reset --chip STM32F407VGTx\n");
    project::write(&folder.path(""), "", "", true).unwrap();
    assert_ne!(folder.text("src/main.rs"), edited);
}

/// The mock tools print what the real ones do: probe-rs by its source and its users' reports, and st-flash 1.7 and
/// OpenOCD 0.12 by the strings in their programs.
#[cfg(unix)]
#[test]
fn a_failure_to_flash_names_its_cause() {
    let cases = [
        ("probe-rs", "WARN Make sure you have reloaded udev rules\nError: No connected probes were found.", "no board"),
        ("probe-rs", "1: error while opening the USB device: Permission denied (os error 13)", "udev rule, as"),
        ("probe-rs", "Error: The firmware on the probe is outdated", "too old"),
        ("probe-rs", "Error: Something new", "does not know"),
        ("st-flash", "Couldn't find any ST-Link devices", "no board"),
        (
            "st-flash",
            "Could not open USB device 0x0483:0x3748, access error.\nCouldn't find any ST-Link",
            "udev rule, as",
        ),
        ("st-flash", "libusb requires write access to USB device nodes", "udev rule, as"),
        ("st-flash", "    notice: the firmware doesn't support a jtag/swd interface", "too old"),
        ("st-flash", "Stlink usb device found, but unable to claim (probably already in use?)", "another program"),
        ("st-flash", "Can not connect to target. Please use 'connect under reset' and try again", "jumpers"),
        ("openocd", "Error: open failed", "no board"),
        ("openocd", "Error: libusb_open() failed with LIBUSB_ERROR_ACCESS\nError: open failed", "udev rule, as"),
        ("openocd", "Error: ST-Link version does not support DAP direct transport", "too old"),
        ("openocd", "Error: init mode failed (unable to connect to the target)", "jumpers"),
    ];
    for (index, (tool, printed, advice)) in cases.into_iter().enumerate() {
        let folder = Folder::new();
        let stream = 1 + index % 2;
        folder.write("mock", format!("cat >&{stream} <<'END'\n{printed}\nEND\nexit 1"));
        // A shell writes the script, since one that this process wrote could still be open in another thread's child.
        folder.succeed(&format!("printf '#!/bin/sh\\n' | cat - mock > {tool}; chmod +x {tool}"));
        let find = |name: &str| Some(folder.path(name)).filter(|path| path.exists());
        let message = syntone_discovery::flash::flash(&folder.path(""), find).unwrap_err().to_string();
        assert!(message.starts_with(tool) && message.contains(advice) && message.ends_with(printed), "{message}");
    }
}
