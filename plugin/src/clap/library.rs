//! The list of plug-ins that a host finds in the library.

use std::cell::{Cell, RefCell};
use std::ffi::CStr;
use std::path::Path;
use std::sync::Arc;

use clack_extensions::clap_wrapper::auv2::{PluginFactoryAsAUv2Impl, PluginFactoryAsAUv2Wrapper, PluginInfoAsAUv2};
use clack_extensions::clap_wrapper::vst3::PluginFactoryAsVST3Wrapper;
use clack_plugin::entry::prelude::*;
use clack_plugin::plugin::features::{AUDIO_EFFECT, INSTRUMENT, STEREO, SYNTHESIZER};
use clack_plugin::prelude::{HostMainThreadHandle, PluginError};
use syntone_store::Document;
use syntone_store::bundle::Identity;
use syntone_store::export::{Export, check_name, check_vendor};

use super::{Facts, Host, MainThread, Syntone};
use crate::keeper::KeeperThread;
use crate::vst3::Hook;

pub struct Library {
    plugins: PluginFactoryWrapper<Plugins>,
    audio_units: PluginFactoryAsAUv2Wrapper<AudioUnits>,
    vst3: PluginFactoryAsVST3Wrapper<Hook>,
}

struct Plugins {
    all: Vec<(Arc<Identity>, PluginDescriptor)>,
    exported: Option<Arc<Document>>,
}

struct AudioUnits(Vec<Arc<Identity>>);

fn describe(identity: &Identity) -> PluginDescriptor {
    let features: &[&CStr] = if identity.is_effect { &[AUDIO_EFFECT] } else { &[INSTRUMENT, SYNTHESIZER] };
    PluginDescriptor::new(&identity.id, &identity.name)
        .with_vendor(&identity.vendor)
        .with_version(env!("CARGO_PKG_VERSION"))
        .with_description("Plays a Syntone patch")
        .with_features(features.iter().copied().chain([STEREO]))
}

#[cfg(unix)]
fn to_path(text: &CStr) -> Option<&Path> {
    use std::os::unix::ffi::OsStrExt;
    Some(Path::new(std::ffi::OsStr::from_bytes(text.to_bytes())))
}

#[cfg(not(unix))]
fn to_path(text: &CStr) -> Option<&Path> {
    text.to_str().ok().map(Path::new)
}

impl Entry for Library {
    fn new(path: Option<&CStr>) -> Result<Self, EntryLoadError> {
        let export = path.and_then(to_path).map_or(Ok(None), Export::find).map_err(|_| EntryLoadError)?;
        if export.as_ref().is_some_and(|export| check_name(&export.name).and(check_vendor(&export.vendor)).is_err()) {
            return Err(EntryLoadError);
        }
        let identities: Vec<_> = Identity::all(export.as_ref()).into_iter().map(Arc::new).collect();
        let plugins = Plugins {
            all: identities.iter().map(|identity| (identity.clone(), describe(identity))).collect(),
            exported: export.map(|export| export.document.into()),
        };
        Ok(Self {
            plugins: PluginFactoryWrapper::new(plugins),
            audio_units: PluginFactoryAsAUv2Wrapper::new(c"Synt", c"Syntone", AudioUnits(identities)),
            vst3: PluginFactoryAsVST3Wrapper::new(None, None, None, Hook),
        })
    }

    fn declare_factories<'a>(&'a self, builder: &mut EntryFactories<'a>) {
        builder.register_factory(&self.plugins).register_factory(&self.audio_units).register_factory(&self.vst3);
    }
}

impl PluginFactoryImpl for Plugins {
    fn plugin_count(&self) -> u32 {
        self.all.len() as u32
    }

    fn plugin_descriptor(&self, index: u32) -> Option<&PluginDescriptor> {
        Some(&self.all.get(index as usize)?.1)
    }

    fn create_plugin<'a>(&'a self, host: HostInfo<'a>, id: &CStr) -> Option<PluginInstance<'a>> {
        let (identity, descriptor) = self.all.iter().find(|(_, descriptor)| descriptor.id() == Some(id))?;
        let main_thread = |host: HostMainThreadHandle<'a>, _: &'a Facts| {
            let keeper = KeeperThread::spawn(identity.clone(), self.exported.clone(), Host::new(host.shared()));
            let keeper = keeper.ok_or(PluginError::Message("cannot compile the patch"))?;
            Ok(MainThread {
                host,
                gui: RefCell::default(),
                keeper,
                has_mono_input: Cell::default(),
                is_active: Cell::default(),
                latency: Cell::default(),
            })
        };
        Some(PluginInstance::new::<Syntone>(
            host,
            descriptor,
            |_| Ok(Facts { is_effect: identity.is_effect }),
            main_thread,
        ))
    }
}

impl PluginFactoryAsAUv2Impl for AudioUnits {
    fn get_auv2_info(&self, index: u32) -> Option<PluginInfoAsAUv2> {
        let [kind, subtype, _] = self.0.get(index as usize)?.audio_unit_codes();
        Some(PluginInfoAsAUv2::new(&kind, &subtype))
    }
}
