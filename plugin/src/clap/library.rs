//! The library's entry point, and its factory.

use std::ffi::CStr;
use std::path::Path;

use clack_plugin::entry::prelude::*;
use clack_plugin::plugin::features::{AUDIO_EFFECT, INSTRUMENT, STEREO, SYNTHESIZER};
use clack_plugin::prelude::HostMainThreadHandle;
use syntone_store::bundle::Identity;

use super::{Facts, MainThread, Syntone};
use crate::instance::{Listing, catalogue};

pub struct Library(PluginFactoryWrapper<Plugins>);

struct Plugins(Vec<(PluginDescriptor, Listing)>);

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
        let listings = catalogue(path.and_then(to_path)).ok_or(EntryLoadError)?;
        let plugins = listings.into_iter().map(|listing| (describe(&listing.identity), listing));
        Ok(Self(PluginFactoryWrapper::new(Plugins(plugins.collect()))))
    }

    fn declare_factories<'a>(&'a self, builder: &mut EntryFactories<'a>) {
        builder.register_factory(&self.0);
    }
}

impl PluginFactoryImpl for Plugins {
    fn plugin_count(&self) -> u32 {
        self.0.len() as u32
    }

    fn plugin_descriptor(&self, index: u32) -> Option<&PluginDescriptor> {
        Some(&self.0.get(index as usize)?.0)
    }

    fn create_plugin<'a>(&'a self, host: HostInfo<'a>, id: &CStr) -> Option<PluginInstance<'a>> {
        let (descriptor, listing) = self.0.iter().find(|(descriptor, _)| descriptor.id() == Some(id))?;
        let facts = |_| Ok(Facts { is_effect: listing.identity.is_effect });
        let main_thread = |host: HostMainThreadHandle<'a>, _: &'a Facts| MainThread::new(host, listing);
        Some(PluginInstance::new::<Syntone>(host, descriptor, facts, main_thread))
    }
}
