//! The files that make the library a plug-in, in each format and on each system.

use std::path::PathBuf;

use crate::export::{Export, RESOURCE};

/// Of Syntone's own plug-in, and the vendor of an export that names none.
pub const OWN_NAME: &str = "Syntone";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    Clap,
    Vst3,
    AudioUnit,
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

    /// An Audio Unit's type, subtype and manufacturer, which have four letters each.
    pub fn audio_unit_codes(&self) -> [String; 3] {
        let letters = |text: &str| {
            let hash = crc32fast::hash(text.as_bytes());
            (0..4).map(|place| char::from(b'A' + (hash / 26u32.pow(place) % 26) as u8)).collect()
        };
        [if self.is_effect { "aumf" } else { "aumu" }.into(), letters(&self.id), letters(&self.vendor)]
    }
}

impl Format {
    fn extension(self) -> &'static str {
        match self {
            Self::Clap => "clap",
            Self::Vst3 => "vst3",
            Self::AudioUnit => "component",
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

    pub fn formats(self) -> &'static [Format] {
        if self == Self::Mac { &[Format::Clap, Format::Vst3, Format::AudioUnit] } else { &[Format::Clap, Format::Vst3] }
    }

    /// Where hosts look for the user's own plug-ins.
    pub fn user_folder(self, format: Format) -> Option<PathBuf> {
        let folder = match (self, format) {
            (Self::Linux, _) => format!(".{}", format.extension()),
            (Self::Mac, Format::AudioUnit) => "Library/Audio/Plug-Ins/Components".into(),
            (Self::Mac, _) => format!("Library/Audio/Plug-Ins/{}", format.extension().to_uppercase()),
            (Self::Windows, _) => format!("AppData/Local/Programs/Common/{}", format.extension().to_uppercase()),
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
        if self.format == Format::AudioUnit {
            entries += "<key>AudioComponents</key><array>\n";
            for (index, identity) in identities.iter().enumerate() {
                entries += "<dict><key>version</key><integer>1</integer>\n";
                entries += &entry("name", &format!("{}: {}", identity.vendor, identity.name));
                entries += &entry("factoryFunction", &format!("GetPluginFactoryAUV2_{index}"));
                for (key, code) in ["type", "subtype", "manufacturer"].into_iter().zip(identity.audio_unit_codes()) {
                    entries += &entry(key, &code);
                }
                entries += "</dict>\n";
            }
            entries += "</array>\n";
        }
        format!("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<plist version=\"1.0\"><dict>\n{entries}</dict></plist>\n")
    }
}
