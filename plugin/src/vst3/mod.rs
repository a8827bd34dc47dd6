//! Stands between a VST3 host and `clap-wrapper` 0.3.1, which has three faults.
//!
//! - It computes nothing while a bus has no channels, which is how JUCE 6 leaves out a side-chain.
//! - It takes only the last point of a parameter or a MIDI controller in each block.
//! - It rounds a controller down, so half the values that JUCE sends would arrive a step low.
//!
//! It has no hook for that. So its factory and its processors get copies of their tables of methods, with ours in them.

#![allow(unsafe_code)]

mod points;

use std::ffi::c_void;
use std::ptr::null_mut;
use std::sync::OnceLock;

use clack_extensions::clap_wrapper::vst3::{PluginFactoryAsVST3Impl, PluginInfoAsVST3};
use vst3::Steinberg::Vst::{AudioBusBuffers, IAudioProcessor, IAudioProcessorVtbl, ProcessData};
use vst3::Steinberg::{
    FIDString, FUnknown, IPluginFactory, IPluginFactory3, IPluginFactory3Vtbl, kResultOk, tresult, uint32,
};
use vst3::{ComPtr, ComRef};

use self::points::Points;

/// One class's own table, and our copy.
struct Tables<T: 'static> {
    original: &'static T,
    ours: T,
}

static FACTORY: OnceLock<Tables<IPluginFactory3Vtbl>> = OnceLock::new();
static PROCESSOR: OnceLock<Tables<IAudioProcessorVtbl>> = OnceLock::new();

/// The wrapper asks it about each plug-in just after it has made its factory, and before the host has that.
pub struct Hook;

impl PluginFactoryAsVST3Impl for Hook {
    fn get_vst3_info(&self, _: u32) -> Option<&PluginInfoAsVST3<'_>> {
        // SAFETY: once there is a factory, this gives a new reference to it. It is an `IPluginFactory3`, whose table
        // lasts as long as the library.
        unsafe {
            let factory = ComPtr::from_raw(clap_wrapper::vst3::GetPluginFactory().cast::<IPluginFactory3>())?;
            let tables = FACTORY.get_or_init(|| {
                let original = &*(*factory.as_ptr()).vtbl;
                let mut ours = *original;
                ours.base.base.createInstance = create_instance;
                ours.base.base.base.release = release_factory;
                Tables { original, ours }
            });
            (*factory.as_ptr()).vtbl = &raw const tables.ours;
        }
        None
    }
}

/// The last release calls a destructor, which lies beyond the methods that were copied.
unsafe extern "system" fn release_factory(this: *mut FUnknown) -> uint32 {
    let Some(Tables { original, ours }) = FACTORY.get() else { return 1 };
    let factory = this.cast::<IPluginFactory3>();
    // SAFETY: only the factory has our table, and it lives on while it has references.
    unsafe {
        (*factory).vtbl = *original;
        let references = (original.base.base.base.release)(this);
        if references > 0 {
            (*factory).vtbl = ours;
        }
        references
    }
}

unsafe extern "system" fn create_instance(
    this: *mut IPluginFactory,
    class: FIDString,
    interface: FIDString,
    made: *mut *mut c_void,
) -> tresult {
    let Some(factory) = FACTORY.get() else { return kResultOk };
    // SAFETY: the arguments are the host's. What is made is an `FUnknown`, and no other thread has it yet. All
    // processors are of one class, and nothing but the interface's methods is called through that table.
    unsafe {
        let outcome = (factory.original.base.base.createInstance)(this, class, interface, made);
        if outcome == kResultOk
            && let Some(instance) = ComRef::from_raw((*made).cast::<FUnknown>())
            && let Some(processor) = instance.cast::<IAudioProcessor>()
        {
            let original = &*(*processor.as_ptr()).vtbl;
            let tables =
                PROCESSOR.get_or_init(|| Tables { original, ours: IAudioProcessorVtbl { process, ..*original } });
            (*processor.as_ptr()).vtbl = &raw const tables.ours;
        }
        outcome
    }
}

unsafe extern "system" fn process(this: *mut IAudioProcessor, given: *mut ProcessData) -> tresult {
    let Some(tables) = PROCESSOR.get() else { return kResultOk };
    let mut no_channels = [null_mut(); 2];
    // SAFETY: the host's data is good throughout the call, as is what takes its place. A bus may be all zeros.
    unsafe {
        let mut data = *given;
        let mut unconnected = AudioBusBuffers { numChannels: 2, ..std::mem::zeroed() };
        unconnected.__field0.channelBuffers32 = no_channels.as_mut_ptr();
        let mut inputs = [0, 1].map(|bus| {
            let own = (bus < data.numInputs).then(|| *data.inputs.add(bus as usize));
            own.filter(|own| own.numChannels > 0).unwrap_or(unconnected)
        });
        data.inputs = inputs.as_mut_ptr();
        let points = ComRef::from_raw(data.inputParameterChanges).and_then(|changes| Points::new(changes));
        if let Some(points) = &points {
            data.inputParameterChanges = points.as_changes();
        }
        (tables.original.process)(this, &raw mut data)
    }
}
