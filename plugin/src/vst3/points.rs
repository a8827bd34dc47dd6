//! A block's parameter changes, with each point in a queue of its own. It lies on the stack.
//!
//! The wrapper reads the queues in order, and is done with one before it asks for the next. So one cursor is all of them.

use std::cell::Cell;
use std::ffi::c_void;
use std::mem::offset_of;
use std::ops::Range;
use std::ptr::null_mut;

use vst3::ComRef;
use vst3::Steinberg::Vst::{
    IParamValueQueue, IParamValueQueueTrait, IParamValueQueueVtbl, IParameterChanges, IParameterChangesTrait,
    IParameterChangesVtbl, ParamID,
};
use vst3::Steinberg::{FUnknown, FUnknownVtbl, TUID, kNoInterface, kResultFalse, kResultOk, tresult};

/// With many more, the wrapper would allocate.
const MOST_POINTS: i32 = 4096;
/// The ids that the wrapper gives the controllers of the 16 channels.
const MIDI_IDS: Range<ParamID> = 0xb0_0000..0xb0_0000 + 16 * 131;
/// More than an `f32` can be out by, and far less than a step of the pitch wheel.
const ROUNDING: f64 = 1e-6;

#[repr(C)]
pub struct Points<'a> {
    changes: IParameterChanges,
    queue: IParamValueQueue,
    host: ComRef<'a, IParameterChanges>,
    count: i32,
    /// The indices of the host's queue and point that come next.
    next: Cell<(i32, i32)>,
    present: Cell<Option<Point>>,
}

#[derive(Clone, Copy)]
struct Point {
    id: ParamID,
    frame: i32,
    value: f64,
}

impl<'a> Points<'a> {
    /// Gives `None` if there are too many.
    ///
    /// # Safety
    /// `host` must be what the host has given for this block.
    pub unsafe fn new(host: ComRef<'a, IParameterChanges>) -> Option<Self> {
        // SAFETY: the caller vouches for it, and the indices are within its count.
        let count = unsafe {
            let queues =
                (0..host.getParameterCount()).filter_map(|index| ComRef::from_raw(host.getParameterData(index)));
            queues.fold(0, |count: i32, queue| count.saturating_add(queue.getPointCount().max(0)))
        };
        let changes = IParameterChanges { vtbl: &CHANGES };
        let queue = IParamValueQueue { vtbl: &QUEUE };
        let points = Self { changes, queue, host, count, next: Cell::default(), present: Cell::default() };
        (count <= MOST_POINTS).then_some(points)
    }

    pub fn as_changes(&self) -> *mut IParameterChanges {
        std::ptr::from_ref(self).cast_mut().cast()
    }

    fn advance(&self) -> Option<Point> {
        let (first_queue, mut index) = self.next.get();
        // SAFETY: as in `new`.
        unsafe {
            for queue_index in first_queue..self.host.getParameterCount() {
                let queue = ComRef::from_raw(self.host.getParameterData(queue_index));
                if let Some(queue) = queue.filter(|queue| index < queue.getPointCount()) {
                    self.next.set((queue_index, index + 1));
                    let mut point = Point { id: queue.getParameterId(), frame: 0, value: 0.0 };
                    let is_read = queue.getPoint(index, &raw mut point.frame, &raw mut point.value) == kResultOk;
                    if MIDI_IDS.contains(&point.id) {
                        point.value += ROUNDING;
                    }
                    return is_read.then_some(point);
                }
                index = 0;
            }
        }
        None
    }
}

const UNCOUNTED: FUnknownVtbl = FUnknownVtbl { queryInterface: no_interface, addRef: one, release: one };
static CHANGES: IParameterChangesVtbl = IParameterChangesVtbl {
    base: UNCOUNTED,
    getParameterCount: count,
    getParameterData: next_queue,
    addParameterData: add_no_queue,
};
static QUEUE: IParamValueQueueVtbl = IParamValueQueueVtbl {
    base: UNCOUNTED,
    getParameterId: id,
    getPointCount: one_point,
    getPoint: point,
    addPoint: add_no_point,
};

unsafe extern "system" fn count(this: *mut IParameterChanges) -> i32 {
    // SAFETY: only a `Points` has this table, and in its first field.
    unsafe { &*this.cast::<Points>() }.count
}

unsafe extern "system" fn next_queue(this: *mut IParameterChanges, _: i32) -> *mut IParamValueQueue {
    // SAFETY: as in `count`.
    let points = unsafe { &*this.cast::<Points>() };
    points.present.set(points.advance());
    this.wrapping_byte_add(offset_of!(Points, queue)).cast()
}

/// # Safety
/// `queue` must have come from `next_queue`.
unsafe fn present(queue: *mut IParamValueQueue) -> Option<Point> {
    // SAFETY: it points into a `Points`.
    unsafe { &*queue.byte_sub(offset_of!(Points, queue)).cast::<Points>() }.present.get()
}

unsafe extern "system" fn id(this: *mut IParamValueQueue) -> ParamID {
    // SAFETY: only what `next_queue` gives has this table.
    unsafe { present(this) }.map_or(ParamID::MAX, |point| point.id)
}

unsafe extern "system" fn point(this: *mut IParamValueQueue, _: i32, frame: *mut i32, value: *mut f64) -> tresult {
    // SAFETY: as in `id`, and the caller gives room for both.
    unsafe {
        let Some(point) = present(this) else { return kResultFalse };
        frame.write(point.frame);
        value.write(point.value);
    }
    kResultOk
}

extern "system" fn one_point(_: *mut IParamValueQueue) -> i32 {
    1
}

extern "system" fn one(_: *mut FUnknown) -> u32 {
    1
}

extern "system" fn no_interface(_: *mut FUnknown, _: *const TUID, _: *mut *mut c_void) -> tresult {
    kNoInterface
}

extern "system" fn add_no_queue(_: *mut IParameterChanges, _: *const ParamID, _: *mut i32) -> *mut IParamValueQueue {
    null_mut()
}

extern "system" fn add_no_point(_: *mut IParamValueQueue, _: i32, _: f64, _: *mut i32) -> tresult {
    kResultFalse
}
