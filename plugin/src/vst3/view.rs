//! The window. All of this runs on the host's main thread.

use std::cell::{Cell, RefCell};
use std::ffi::{CStr, c_void};
use std::ptr::{NonNull, null_mut};
use std::rc::Rc;
use std::sync::Arc;

use raw_window_handle::{RawWindowHandle, WindowHandle};
use vst3::Steinberg::IPlugViewContentScaleSupport_::ScaleFactor;
use vst3::Steinberg::*;
use vst3::{Class, ComPtr, ComRef, ComWrapper};

use super::connection::Connection;
use super::ffi::{answer, result};
use super::timer::Timer;
use crate::window::Embedded;

pub struct View {
    /// It is made when it is first needed, since hosts make a view just to learn that there is one.
    window: RefCell<Option<Rc<Embedded>>>,
    /// For a Linux host that lends its run loop only to windows.
    timer: Cell<Option<Timer>>,
    frame: RefCell<Option<ComPtr<IPlugFrame>>>,
    scale: Cell<Option<f64>>,
    is_attached: Cell<bool>,
    /// The pointer by which the host knows this view.
    itself: Cell<*mut IPlugView>,
    connection: Arc<Connection>,
}

impl Class for View {
    type Interfaces = (IPlugView, IPlugViewContentScaleSupport);
}

#[cfg(windows)]
fn system_window(parent: NonNull<c_void>) -> RawWindowHandle {
    raw_window_handle::Win32WindowHandle::new(parent.addr().cast_signed()).into()
}

#[cfg(target_os = "macos")]
fn system_window(parent: NonNull<c_void>) -> RawWindowHandle {
    raw_window_handle::AppKitWindowHandle::new(parent).into()
}

#[cfg(not(any(windows, target_os = "macos")))]
fn system_window(parent: NonNull<c_void>) -> RawWindowHandle {
    raw_window_handle::XlibWindowHandle::new(parent.addr().get() as std::ffi::c_ulong).into()
}

/// # Safety
/// `platform` must be the host's.
unsafe fn is_this_system(platform: FIDString) -> bool {
    let own = match std::env::consts::OS {
        "windows" => kPlatformTypeHWND,
        "macos" => kPlatformTypeNSView,
        _ => kPlatformTypeX11EmbedWindowID,
    };
    // SAFETY: both end in a zero.
    !platform.is_null() && unsafe { CStr::from_ptr(platform) == CStr::from_ptr(own) }
}

fn size_of(area: &ViewRect) -> [u32; 2] {
    [area.right.saturating_sub(area.left), area.bottom.saturating_sub(area.top)].map(|side| side.max(0) as u32)
}

fn area_at(left: int32, top: int32, [width, height]: [u32; 2]) -> ViewRect {
    ViewRect { left, top, right: left.saturating_add_unsigned(width), bottom: top.saturating_add_unsigned(height) }
}

impl View {
    /// The host gets the only reference.
    pub fn create(connection: Arc<Connection>) -> *mut IPlugView {
        let view = ComWrapper::new(Self {
            window: RefCell::default(),
            timer: Cell::default(),
            frame: RefCell::default(),
            scale: Cell::default(),
            is_attached: Cell::default(),
            itself: null_mut::<IPlugView>().into(),
            connection,
        });
        view.itself.set(view.to_com_ptr().map_or(null_mut(), ComPtr::into_raw));
        view.itself.get()
    }

    /// The caller gets a reference of its own, since the system may make the host call back at any time.
    fn window(&self) -> Option<Rc<Embedded>> {
        if self.window.borrow().is_none() {
            let window = Embedded::new(self.connection.instance.shared().clone())?;
            self.scale.get().and_then(|scale| window.set_scale(scale));
            self.window.replace(Some(window.into()));
        }
        self.window.borrow().clone()
    }

    /// Asks the host to fit its own window to this one, if the size is no longer what the host knows.
    fn request_resize(&self, window: &Embedded, known_size: [u32; 2]) {
        let frame = self.frame.borrow().clone();
        if let Some(frame) = frame
            && self.is_attached.get()
            && window.size() != known_size
        {
            let mut area = area_at(0, 0, window.size());
            // SAFETY: this holds a reference to the frame, and the host holds one to the view.
            unsafe { frame.resizeView(self.itself.get(), &raw mut area) };
        }
    }

    fn attach(&self, parent: &WindowHandle) -> Option<()> {
        let window = self.window()?;
        let known_size = window.size();
        window.set_parent(parent)?;
        window.set_visible(true)?;
        self.is_attached.set(true);
        let frame = self.frame.borrow().as_ref().and_then(|frame| frame.cast::<FUnknown>());
        self.timer.set(Timer::start(frame.as_ref().map(ComPtr::as_com_ref), Arc::downgrade(&self.connection)));
        // Only now may it know the scale of its screen.
        self.request_resize(&window, known_size);
        Some(())
    }
}

impl IPlugViewTrait for View {
    unsafe fn isPlatformTypeSupported(&self, platform: FIDString) -> tresult {
        // SAFETY: `platform` is the host's.
        result(unsafe { is_this_system(platform) })
    }

    unsafe fn attached(&self, parent: *mut c_void, platform: FIDString) -> tresult {
        // SAFETY: `platform` is the host's.
        let is_possible = unsafe { is_this_system(platform) } && !self.is_attached.get();
        let Some(parent) = NonNull::new(parent).filter(|_| is_possible) else { return kResultFalse };
        // SAFETY: the host keeps its window until it has called `removed`.
        result(self.attach(&unsafe { WindowHandle::borrow_raw(system_window(parent)) }).is_some())
    }

    unsafe fn removed(&self) -> tresult {
        self.is_attached.set(false);
        self.timer.take();
        self.window.take();
        // Closing may have ended a gesture, and there may be no timer left to say so.
        self.connection.tell_news();
        kResultOk
    }

    unsafe fn getSize(&self, area: *mut ViewRect) -> tresult {
        // SAFETY: `area` is the host's.
        unsafe { answer(area, self.window().map(|window| area_at(0, 0, window.size()))) }
    }

    unsafe fn onSize(&self, area: *mut ViewRect) -> tresult {
        // SAFETY: `area` is the host's.
        result(unsafe { area.as_ref() }.and_then(|area| self.window()?.resize(size_of(area))).is_some())
    }

    unsafe fn canResize(&self) -> tresult {
        kResultTrue
    }

    unsafe fn checkSizeConstraint(&self, area: *mut ViewRect) -> tresult {
        // SAFETY: `area` is the host's.
        let Some((area, window)) = unsafe { area.as_mut() }.zip(self.window()) else { return kResultFalse };
        *area = area_at(area.left, area.top, window.adjust(size_of(area)));
        kResultTrue
    }

    unsafe fn setFrame(&self, frame: *mut IPlugFrame) -> tresult {
        // SAFETY: `frame` is the host's, and a reference to it is added.
        self.frame.replace(unsafe { ComRef::from_raw(frame) }.map(|frame| frame.to_com_ptr()));
        kResultOk
    }

    // The window gets the mouse, the keys and the focus from the system.

    unsafe fn onWheel(&self, _: f32) -> tresult {
        kResultFalse
    }

    unsafe fn onKeyDown(&self, _: char16, _: int16, _: int16) -> tresult {
        kResultFalse
    }

    unsafe fn onKeyUp(&self, _: char16, _: int16, _: int16) -> tresult {
        kResultFalse
    }

    unsafe fn onFocus(&self, _: TBool) -> tresult {
        kResultFalse
    }
}

impl IPlugViewContentScaleSupportTrait for View {
    unsafe fn setContentScaleFactor(&self, scale: ScaleFactor) -> tresult {
        self.scale.set(Some(scale.into()));
        let Some(window) = self.window.borrow().clone() else { return kResultOk };
        let known_size = window.size();
        let outcome = window.set_scale(scale.into());
        self.request_resize(&window, known_size);
        result(outcome.is_some())
    }
}
