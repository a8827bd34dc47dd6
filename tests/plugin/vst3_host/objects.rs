//! What a VST3 host lends to a plug-in.

use std::cell::{Cell, RefCell};
use std::ffi::c_void;
use std::ptr::null_mut;

use vst3::Steinberg::Linux::*;
use vst3::Steinberg::Vst::*;
use vst3::Steinberg::*;
use vst3::{Class, ComPtr, ComRef, ComWrapper, Interface};

/// The object keeps its own reference.
pub fn lend<I: Interface, C: Class + 'static>(object: &ComWrapper<C>) -> *mut I
where
    C::Interfaces: vst3::com_scrape_types::MakeHeader<C, ComWrapper<C>>,
{
    object.as_com_ref().unwrap().as_ptr()
}

/// Like Cubase's, it answers `kResultFalse`, with a count, to a read that passes its end.
#[derive(Default)]
pub struct Stream {
    pub bytes: RefCell<Vec<u8>>,
    pub place: Cell<usize>,
}

impl Class for Stream {
    type Interfaces = (IBStream,);
}

impl IBStreamTrait for Stream {
    unsafe fn read(&self, buffer: *mut c_void, wanted: int32, count: *mut int32) -> tresult {
        let rest = &self.bytes.borrow()[self.place.get()..];
        let length = rest.len().min(wanted as usize);
        buffer.cast::<u8>().copy_from(rest.as_ptr(), length);
        *count = length as int32;
        self.place.set(self.place.get() + length);
        if *count == wanted { kResultOk } else { kResultFalse }
    }

    unsafe fn write(&self, buffer: *mut c_void, length: int32, count: *mut int32) -> tresult {
        self.bytes.borrow_mut().extend(std::slice::from_raw_parts(buffer.cast::<u8>(), length as usize));
        *count = length;
        kResultOk
    }

    unsafe fn seek(&self, _: int64, _: int32, _: *mut int64) -> tresult {
        kNotImplemented
    }

    unsafe fn tell(&self, _: *mut int64) -> tresult {
        kNotImplemented
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Edit {
    Begin(ParamID),
    Move(ParamID, f64),
    End(ParamID),
}

/// The application, its run loop, the plug-in's handler and its window's frame.
#[derive(Default)]
pub struct Daw {
    pub name: &'static str,
    pub timers: RefCell<Vec<ComPtr<ITimerHandler>>>,
    pub edits: RefCell<Vec<Edit>>,
    pub restart_flags: Cell<int32>,
    pub is_dirty: Cell<bool>,
    pub requested_size: Cell<Option<[int32; 2]>>,
}

impl Class for Daw {
    type Interfaces = (IHostApplication, IRunLoop, IComponentHandler, IComponentHandler2, IPlugFrame);
}

impl IHostApplicationTrait for Daw {
    unsafe fn getName(&self, name: *mut String128) -> tresult {
        *name = std::array::from_fn(|index| self.name.encode_utf16().nth(index).unwrap_or(0));
        kResultOk
    }

    unsafe fn createInstance(&self, _: *mut TUID, _: *mut TUID, _: *mut *mut c_void) -> tresult {
        kNotImplemented
    }
}

impl IRunLoopTrait for Daw {
    unsafe fn registerEventHandler(&self, _: *mut IEventHandler, _: FileDescriptor) -> tresult {
        kNotImplemented
    }

    unsafe fn unregisterEventHandler(&self, _: *mut IEventHandler) -> tresult {
        kNotImplemented
    }

    unsafe fn registerTimer(&self, handler: *mut ITimerHandler, _: TimerInterval) -> tresult {
        self.timers.borrow_mut().push(ComRef::from_raw(handler).unwrap().to_com_ptr());
        kResultOk
    }

    unsafe fn unregisterTimer(&self, handler: *mut ITimerHandler) -> tresult {
        self.timers.borrow_mut().retain(|timer| timer.as_ptr() != handler);
        kResultOk
    }
}

impl Daw {
    fn record(&self, edit: Edit) -> tresult {
        self.edits.borrow_mut().push(edit);
        kResultOk
    }
}

impl IComponentHandlerTrait for Daw {
    unsafe fn beginEdit(&self, id: ParamID) -> tresult {
        self.record(Edit::Begin(id))
    }

    unsafe fn performEdit(&self, id: ParamID, value: ParamValue) -> tresult {
        self.record(Edit::Move(id, value))
    }

    unsafe fn endEdit(&self, id: ParamID) -> tresult {
        self.record(Edit::End(id))
    }

    unsafe fn restartComponent(&self, flags: int32) -> tresult {
        self.restart_flags.set(self.restart_flags.get() | flags);
        kResultOk
    }
}

impl IComponentHandler2Trait for Daw {
    unsafe fn setDirty(&self, state: TBool) -> tresult {
        self.is_dirty.set(state != 0);
        kResultOk
    }

    unsafe fn requestOpenEditor(&self, _: FIDString) -> tresult {
        kNotImplemented
    }

    unsafe fn startGroupEdit(&self) -> tresult {
        kNotImplemented
    }

    unsafe fn finishGroupEdit(&self) -> tresult {
        kNotImplemented
    }
}

impl IPlugFrameTrait for Daw {
    unsafe fn resizeView(&self, view: *mut IPlugView, area: *mut ViewRect) -> tresult {
        self.requested_size.set(Some([(*area).right, (*area).bottom]));
        ComRef::from_raw(view).unwrap().onSize(area)
    }
}

#[derive(Default)]
pub struct Events(pub RefCell<Vec<Event>>);

impl Class for Events {
    type Interfaces = (IEventList,);
}

impl IEventListTrait for Events {
    unsafe fn getEventCount(&self) -> int32 {
        self.0.borrow().len() as int32
    }

    unsafe fn getEvent(&self, index: int32, event: *mut Event) -> tresult {
        *event = self.0.borrow()[index as usize];
        kResultOk
    }

    unsafe fn addEvent(&self, _: *mut Event) -> tresult {
        kNotImplemented
    }
}

pub struct Queue {
    pub id: Cell<ParamID>,
    pub points: RefCell<Vec<(int32, f64)>>,
}

impl Class for Queue {
    type Interfaces = (IParamValueQueue,);
}

impl IParamValueQueueTrait for Queue {
    unsafe fn getParameterId(&self) -> ParamID {
        self.id.get()
    }

    unsafe fn getPointCount(&self) -> int32 {
        self.points.borrow().len() as int32
    }

    unsafe fn getPoint(&self, index: int32, frame: *mut int32, value: *mut ParamValue) -> tresult {
        (*frame, *value) = self.points.borrow()[index as usize];
        kResultOk
    }

    unsafe fn addPoint(&self, frame: int32, value: ParamValue, _: *mut int32) -> tresult {
        self.points.borrow_mut().push((frame, value));
        kResultOk
    }
}

/// Its queues are made beforehand, so that the plug-in can add a few points with no allocation.
pub struct Changes {
    queues: Vec<ComWrapper<Queue>>,
    used: Cell<usize>,
}

impl Class for Changes {
    type Interfaces = (IParameterChanges,);
}

impl Default for Changes {
    fn default() -> Self {
        let queue = |_| ComWrapper::new(Queue { id: Cell::default(), points: Vec::with_capacity(8).into() });
        Self { queues: (0..32).map(queue).collect(), used: Cell::default() }
    }
}

impl Changes {
    pub fn queues(&self) -> &[ComWrapper<Queue>] {
        &self.queues[..self.used.get()]
    }

    pub fn queue(&self, id: ParamID) -> &ComWrapper<Queue> {
        self.queues().iter().find(|queue| queue.id.get() == id).unwrap_or_else(|| {
            let queue = &self.queues[self.used.replace(self.used.get() + 1)];
            queue.id.set(id);
            queue.points.borrow_mut().clear();
            queue
        })
    }

    pub fn clear(&self) {
        self.used.set(0);
    }
}

impl IParameterChangesTrait for Changes {
    unsafe fn getParameterCount(&self) -> int32 {
        self.used.get() as int32
    }

    unsafe fn getParameterData(&self, index: int32) -> *mut IParamValueQueue {
        self.queues().get(index as usize).map_or(null_mut(), lend)
    }

    unsafe fn addParameterData(&self, id: *const ParamID, _: *mut int32) -> *mut IParamValueQueue {
        lend(self.queue(*id))
    }
}
