//! The object that the host makes: its life, its state, its buses and its sound.

use std::io::Write;
use std::sync::{Arc, Mutex};

use crossbeam_utils::atomic::AtomicCell;
use syntone_compiler::limits::SAMPLE_RATES;
use vst3::Steinberg::Vst::IProcessContextRequirements_::Flags_::{
    kNeedCycleMusic, kNeedProjectTimeMusic, kNeedTempo, kNeedTransportState,
};
use vst3::Steinberg::Vst::SymbolicSampleSizes_::kSample32;
use vst3::Steinberg::Vst::*;
use vst3::Steinberg::*;
use vst3::{Class, ComPtr, ComRef};

use super::buses::{AUDIO, Buses};
use super::connection::Connection;
use super::ffi::{Stream, answer, host_slice, read_wide, result};
use super::processor::Processor;
use super::timer::Timer;
use crate::instance::{Instance, Listing};
use crate::sync::{Flag, lock};

pub struct Component {
    timer: Mutex<Option<Timer>>,
    /// A call takes it out and puts it back. So two threads never have it at once, and neither waits.
    processor: AtomicCell<Option<Box<Processor>>>,
    pub(super) connection: Arc<Connection>,
    factory_context: Option<ComPtr<FUnknown>>,
    buses: Mutex<Buses>,
    /// A copy from `buses` for the audio thread, since some hosts switch a bus while the plug-in plays.
    active_inputs: [Flag; 2],
    sample_rate: Mutex<Option<f64>>,
}

impl Class for Component {
    type Interfaces = (
        IComponent,
        IAudioProcessor,
        IProcessContextRequirements,
        IEditController,
        IMidiMapping,
        IUnitInfo,
        INoteExpressionController,
        INoteExpressionPhysicalUIMapping,
    );
}

impl Component {
    pub fn new(listing: &Listing, factory_context: Option<ComPtr<FUnknown>>) -> Option<Self> {
        let component = Self {
            timer: Mutex::default(),
            processor: AtomicCell::default(),
            connection: Connection::new(listing)?.into(),
            factory_context,
            buses: Buses::new(listing.identity.is_effect).into(),
            active_inputs: Default::default(),
            sample_rate: Mutex::default(),
        };
        component.share_active_inputs();
        Some(component)
    }

    pub(super) fn instance(&self) -> &Instance {
        &self.connection.instance
    }

    fn share_active_inputs(&self) {
        for (flag, is_active) in self.active_inputs.iter().zip(lock(&self.buses).active_inputs()) {
            flag.set(is_active);
        }
    }

    fn activate(&self) -> Option<()> {
        let sample_rate = (*lock(&self.sample_rate))?;
        let player = self.instance().activate(sample_rate)?;
        self.processor.store(Some(Processor::new(player, self.connection.midi.clone()).into()));
        Some(())
    }

    fn deactivate(&self) {
        self.processor.take();
        self.instance().deactivate();
    }

    /// Gives `None` while the plug-in is not active.
    fn with_processor(&self, work: impl FnOnce(&mut Processor)) -> Option<()> {
        let mut processor = self.processor.take()?;
        work(&mut processor);
        self.processor.store(Some(processor));
        Some(())
    }
}

impl IPluginBaseTrait for Component {
    /// Some hosts call it twice, once for each role.
    unsafe fn initialize(&self, context: *mut FUnknown) -> tresult {
        // SAFETY: `context` is the host's.
        let context = unsafe { ComRef::from_raw(context) };
        if let Some(host) = context.and_then(|context| context.cast::<IHostApplication>()) {
            let mut name: String128 = [0; 128];
            // SAFETY: the host writes a `String128`.
            let name = unsafe {
                host.getName(&raw mut name);
                read_wide(name.as_ptr())
            };
            self.instance().set_host_name(&name.unwrap_or_default());
        }
        let hosts = [context, self.factory_context.as_ref().map(ComPtr::as_com_ref)];
        let timer = hosts.into_iter().find_map(|host| Timer::start(host, Arc::downgrade(&self.connection)));
        let old_timer = std::mem::replace(&mut *lock(&self.timer), timer);
        drop(old_timer);
        kResultOk
    }

    unsafe fn terminate(&self) -> tresult {
        self.deactivate();
        let host_references = (lock(&self.timer).take(), lock(&self.connection.handler).take());
        drop(host_references);
        kResultOk
    }
}

impl IComponentTrait for Component {
    unsafe fn getControllerClassId(&self, _: *mut TUID) -> tresult {
        kNotImplemented
    }

    unsafe fn setIoMode(&self, _: IoMode) -> tresult {
        kNotImplemented
    }

    unsafe fn getBusCount(&self, media: MediaType, direction: BusDirection) -> int32 {
        lock(&self.buses).all(media, direction).count() as int32
    }

    unsafe fn getBusInfo(
        &self,
        media: MediaType,
        direction: BusDirection,
        index: int32,
        info: *mut BusInfo,
    ) -> tresult {
        let own = lock(&self.buses).get(media, direction, index).map(|bus| bus.info());
        // SAFETY: `info` is the host's.
        unsafe { answer(info, own) }
    }

    unsafe fn getRoutingInfo(&self, _: *mut RoutingInfo, _: *mut RoutingInfo) -> tresult {
        kNotImplemented
    }

    unsafe fn activateBus(&self, media: MediaType, direction: BusDirection, index: int32, state: TBool) -> tresult {
        let outcome = lock(&self.buses).get(media, direction, index).map(|bus| bus.is_active = state != 0);
        self.share_active_inputs();
        result(outcome.is_some())
    }

    unsafe fn setActive(&self, state: TBool) -> tresult {
        if state == 0 {
            self.deactivate();
        }
        result(state == 0 || self.instance().is_active() || self.activate().is_some())
    }

    unsafe fn setState(&self, stream: *mut IBStream) -> tresult {
        // SAFETY: `stream` is the host's.
        let outcome = unsafe { Stream::new(stream) }.and_then(|stream| self.instance().load(stream));
        self.connection.tell_news();
        result(outcome.is_some())
    }

    unsafe fn getState(&self, stream: *mut IBStream) -> tresult {
        // SAFETY: `stream` is the host's.
        let stream = unsafe { Stream::new(stream) };
        result(stream.is_some_and(|mut stream| stream.write_all(&self.instance().save()).is_ok()))
    }
}

impl IAudioProcessorTrait for Component {
    unsafe fn setBusArrangements(
        &self,
        inputs: *mut SpeakerArrangement,
        input_count: int32,
        outputs: *mut SpeakerArrangement,
        output_count: int32,
    ) -> tresult {
        // SAFETY: both are the host's.
        let (inputs, outputs) = unsafe { (host_slice(inputs, input_count), host_slice(outputs, output_count)) };
        result(lock(&self.buses).arrange(inputs, outputs))
    }

    unsafe fn getBusArrangement(
        &self,
        direction: BusDirection,
        index: int32,
        place: *mut SpeakerArrangement,
    ) -> tresult {
        let arrangement = lock(&self.buses).get(AUDIO, direction, index).map(|bus| bus.arrangement);
        // SAFETY: `place` is the host's.
        unsafe { answer(place, arrangement) }
    }

    unsafe fn canProcessSampleSize(&self, size: int32) -> tresult {
        result(size == kSample32 as int32)
    }

    unsafe fn getLatencySamples(&self) -> uint32 {
        if let Some(sample_rate) = *lock(&self.sample_rate) {
            self.instance().prepare(sample_rate);
        }
        *lock(&self.connection.known_latency).insert(self.instance().latency())
    }

    unsafe fn setupProcessing(&self, setup: *mut ProcessSetup) -> tresult {
        // SAFETY: `setup` is the host's.
        let setup = unsafe { setup.as_ref() }.filter(|setup| setup.symbolicSampleSize == kSample32 as int32);
        let Some(setup) = setup.filter(|setup| SAMPLE_RATES.contains(&(setup.sampleRate.round() as u32))) else {
            return kResultFalse;
        };
        let is_new_rate = lock(&self.sample_rate).replace(setup.sampleRate) != Some(setup.sampleRate);
        // A host should deactivate it first. If one does not, the patch must still play in tune.
        if is_new_rate && self.instance().is_active() {
            self.deactivate();
            return result(self.activate().is_some());
        }
        kResultOk
    }

    /// VST3 has no other call for a reset.
    unsafe fn setProcessing(&self, state: TBool) -> tresult {
        if state == 0 {
            self.with_processor(Processor::reset);
        }
        kResultOk
    }

    unsafe fn process(&self, data: *mut ProcessData) -> tresult {
        // SAFETY: `data` is the host's.
        let data = unsafe { data.as_ref() }.filter(|data| data.symbolicSampleSize == kSample32 as int32);
        let Some(data) = data else { return kInvalidArgument };
        let active_inputs = self.active_inputs.each_ref().map(Flag::is_up);
        // SAFETY: so is all that it points to.
        let outcome = self.with_processor(|processor| unsafe { processor.process(data, active_inputs) });
        outcome.map_or(kNotInitialized, |()| kResultOk)
    }

    /// A patch may play by itself, so no host may put it to sleep.
    unsafe fn getTailSamples(&self) -> uint32 {
        kInfiniteTail
    }
}

impl IProcessContextRequirementsTrait for Component {
    /// The host asks only once, so it covers whatever a later patch may read.
    unsafe fn getProcessContextRequirements(&self) -> uint32 {
        (kNeedTransportState | kNeedTempo | kNeedProjectTimeMusic | kNeedCycleMusic) as uint32
    }
}
