//! The files that make the library a plug-in, in each format and on each system.

use std::path::{Path, PathBuf};
use std::process::Command;

use crate::export::{Export, RESOURCE};

/// Of Syntone's own plug-in, and the vendor of an export that names none.
pub const OWN_NAME: &str = "Syntone";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    Clap,
    Vst3,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum System {
    Linux,
    Mac,
    Windows,
}

/// One of the plug-ins in a library.
pub struct Identity {
    pub id: String,
    pub name: String,
    pub vendor: String,
    pub is_effect: bool,
}

impl Identity {
    /// Songs store the ids.
    pub fn all(export: Option<&Export>) -> Vec<Self> {
        let own = |id: &str, name: &str, is_effect: bool| Self {
            id: id.into(),
            name: name.into(),
            vendor: OWN_NAME.into(),
            is_effect,
        };
        match export {
            Some(export) => {
                vec![Self { vendor: export.vendor.clone(), ..own(&export.id(), &export.name, export.is_effect) }]
            }
            None => vec![own("syntone.instrument", OWN_NAME, false), own("syntone.effect", "Syntone FX", true)],
        }
    }
}

impl Format {
    pub const ALL: [Self; 2] = [Self::Clap, Self::Vst3];

    fn extension(self) -> &'static str {
        match self {
            Self::Clap => "clap",
            Self::Vst3 => "vst3",
        }
    }
}

impl System {
    pub const THIS: Self = if cfg!(target_os = "macos") {
        Self::Mac
    } else if cfg!(windows) {
        Self::Windows
    } else {
        Self::Linux
    };

    /// Where hosts look for the user's own plug-ins.
    pub fn user_folder(self, format: Format) -> Option<PathBuf> {
        let folder = match self {
            Self::Linux => format!(".{}", format.extension()),
            Self::Mac => format!("Library/Audio/Plug-Ins/{}", format.extension().to_uppercase()),
            Self::Windows => format!("AppData/Local/Programs/Common/{}", format.extension().to_uppercase()),
        };
        Some(std::env::home_dir()?.join(folder))
    }
}

pub struct Bundle<'a> {
    pub system: System,
    pub format: Format,
    /// `None` is Syntone's own.
    pub export: Option<&'a Export>,
}

impl Bundle<'_> {
    fn name(&self) -> &str {
        self.export.map_or(OWN_NAME, |export| &export.name)
    }

    /// The file or the folder that a host lists.
    pub fn root(&self) -> PathBuf {
        format!("{}.{}", self.name(), self.format.extension()).into()
    }

    pub fn library(&self) -> PathBuf {
        let name = self.name();
        let processor = std::env::consts::ARCH;
        let inside = match (self.system, self.format) {
            (System::Mac, _) => format!("MacOS/{name}"),
            (System::Linux, Format::Vst3) => format!("{processor}-linux/{name}.so"),
            (System::Windows, Format::Vst3) => format!("{}-win/{name}.vst3", processor.replace("aarch64", "arm64")),
            _ => return self.root(),
        };
        self.root().join("Contents").join(inside)
    }

    /// Each with its path.
    pub fn files(&self, library: &[u8]) -> Vec<(PathBuf, Vec<u8>)> {
        let patch = self.export.map(Export::to_bytes);
        if self.system != System::Mac {
            return vec![(self.library(), [library, &patch.unwrap_or_default()].concat())];
        }
        let mut files = vec![
            (self.library(), library.into()),
            (self.root().join("Contents/Info.plist"), self.property_list().into()),
        ];
        files.extend(patch.map(|patch| (self.root().join(RESOURCE), patch)));
        files
    }

    /// The command that gives a finished bundle an ad hoc signature. On macOS, Live refuses a bundle that has none.
    pub fn signing(&self, folder: &Path) -> Option<Command> {
        let mut command = Command::new("codesign");
        // After `./`, a relative path cannot be taken for an option.
        command.args(["--force", "--sign", "-"]).arg(Path::new(".").join(folder).join(self.root()));
        (self.system == System::Mac).then_some(command)
    }

    fn property_list(&self) -> String {
        let entry = |key: &str, text: &str| {
            let text = text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;");
            format!("<key>{key}</key><string>{text}</string>\n")
        };
        let identities = Identity::all(self.export);
        let mut entries = entry("CFBundleExecutable", self.name());
        entries += &entry("CFBundleIdentifier", &format!("{}.{}", identities[0].id, self.format.extension()));
        entries += &entry("CFBundlePackageType", "BNDL");
        entries += &entry("CFBundleVersion", env!("CARGO_PKG_VERSION"));
        format!("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<plist version=\"1.0\"><dict>\n{entries}</dict></plist>\n")
    }
}
