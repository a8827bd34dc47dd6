//! Lists the plug-ins, and makes instances of them.

use std::ffi::{CStr, c_void};
use std::ptr::null_mut;
use std::sync::Mutex;

use syntone_store::bundle::Identity;
use uuid::Uuid;
use vst3::Steinberg::PClassInfo_::ClassCardinality_::kManyInstances;
use vst3::Steinberg::Vst::{IComponent, SDKVersionString, kDefaultFactoryFlags};
use vst3::Steinberg::*;
use vst3::com_scrape_types::Unknown;
use vst3::{Class, ComPtr, ComRef, ComWrapper};

use super::component::Component;
use super::ffi::{answer, narrow, wide};
use crate::instance::Listing;
use crate::sync::lock;

const CATEGORY: &str = "Audio Module Class";
const VERSION: &str = env!("CARGO_PKG_VERSION");

pub struct Factory {
    listings: Vec<Listing>,
    /// On Linux, it may have the host's run loop.
    context: Mutex<Option<ComPtr<FUnknown>>>,
}

/// Songs find the plug-in by this, so it never changes: the version 5 UUID of its id, in the DNS namespace.
fn class_id(identity: &Identity) -> TUID {
    let uuid = Uuid::new_v5(&Uuid::NAMESPACE_DNS, identity.id.as_bytes()).as_u128();
    vst3::uid((uuid >> 96) as u32, (uuid >> 64) as u32, (uuid >> 32) as u32, uuid as u32)
}

fn class_info(identity: &Identity) -> PClassInfo2 {
    // SAFETY: it is a constant that ends in a zero.
    let sdk_version = unsafe { CStr::from_ptr(SDKVersionString) };
    PClassInfo2 {
        cid: class_id(identity),
        cardinality: kManyInstances as int32,
        category: narrow(CATEGORY),
        name: narrow(&identity.name),
        classFlags: 0,
        subCategories: narrow(if identity.is_effect { "Fx" } else { "Instrument|Synth" }),
        vendor: narrow(&identity.vendor),
        version: narrow(VERSION),
        sdkVersion: narrow(&sdk_version.to_string_lossy()),
    }
}

impl Factory {
    pub fn new(listings: Vec<Listing>) -> Self {
        Self { listings, context: Mutex::default() }
    }

    fn identity(&self, index: int32) -> Option<&Identity> {
        Some(&self.listings.get(usize::try_from(index).ok()?)?.identity)
    }

    fn create(&self, class: TUID) -> Option<ComPtr<IComponent>> {
        let listing = self.listings.iter().find(|listing| class_id(&listing.identity) == class)?;
        ComWrapper::new(Component::new(listing, lock(&self.context).clone())?).to_com_ptr()
    }
}

impl Class for Factory {
    type Interfaces = (IPluginFactory3,);
}

impl IPluginFactoryTrait for Factory {
    unsafe fn getFactoryInfo(&self, info: *mut PFactoryInfo) -> tresult {
        let describe = |identity: &Identity| PFactoryInfo {
            vendor: narrow(&identity.vendor),
            url: narrow(""),
            email: narrow(""),
            flags: kDefaultFactoryFlags,
        };
        // SAFETY: `info` is the host's.
        unsafe { answer(info, self.identity(0).map(describe)) }
    }

    unsafe fn countClasses(&self) -> int32 {
        self.listings.len() as int32
    }

    unsafe fn getClassInfo(&self, index: int32, info: *mut PClassInfo) -> tresult {
        let shorten =
            |PClassInfo2 { cid, cardinality, category, name, .. }| PClassInfo { cid, cardinality, category, name };
        // SAFETY: `info` is the host's.
        unsafe { answer(info, self.identity(index).map(class_info).map(shorten)) }
    }

    unsafe fn createInstance(&self, class: FIDString, interface: FIDString, made: *mut *mut c_void) -> tresult {
        if class.is_null() || interface.is_null() || made.is_null() {
            return kInvalidArgument;
        }
        // SAFETY: all three are the host's, and an id has 16 bytes. The host gets the reference that the query adds.
        unsafe {
            let component = self.create(class.cast::<TUID>().read());
            let object = component.and_then(|own| IComponent::query_interface(own.as_ptr(), &*interface.cast()));
            made.write(object.unwrap_or(null_mut()));
            if object.is_some() { kResultOk } else { kNoInterface }
        }
    }
}

impl IPluginFactory2Trait for Factory {
    unsafe fn getClassInfo2(&self, index: int32, info: *mut PClassInfo2) -> tresult {
        // SAFETY: `info` is the host's.
        unsafe { answer(info, self.identity(index).map(class_info)) }
    }
}

impl IPluginFactory3Trait for Factory {
    unsafe fn getClassInfoUnicode(&self, index: int32, info: *mut PClassInfoW) -> tresult {
        let describe = |identity: &Identity| {
            let PClassInfo2 { cid, cardinality, category, classFlags, subCategories, sdkVersion, .. } =
                class_info(identity);
            PClassInfoW {
                cid,
                cardinality,
                category,
                name: wide(&identity.name),
                classFlags,
                subCategories,
                vendor: wide(&identity.vendor),
                version: wide(VERSION),
                sdkVersion: sdkVersion.map(|letter| letter as u16),
            }
        };
        // SAFETY: `info` is the host's.
        unsafe { answer(info, self.identity(index).map(describe)) }
    }

    unsafe fn setHostContext(&self, context: *mut FUnknown) -> tresult {
        // SAFETY: `context` is the host's, and a reference to it is added.
        *lock(&self.context) = unsafe { ComRef::from_raw(context) }.map(|context| context.to_com_ptr());
        kResultOk
    }
}
