//! Calls `Connection::tell_news` on the host's main thread, until the `Timer` is dropped on that thread.

use std::sync::Weak;

pub use self::system::Timer;
use super::connection::Connection;

const PERIOD_MILLISECONDS: u32 = 30;

fn tick(connection: &Weak<Connection>) {
    if let Some(connection) = connection.upgrade() {
        connection.tell_news();
    }
}

/// Linux has no event loop of its own, so the host lends one.
#[cfg(not(any(windows, target_os = "macos")))]
mod system {
    use std::sync::Weak;

    use vst3::Steinberg::Linux::{IRunLoop, IRunLoopTrait, ITimerHandler, ITimerHandlerTrait};
    use vst3::Steinberg::{FUnknown, kResultOk};
    use vst3::{Class, ComPtr, ComRef, ComWrapper};

    use super::{Connection, PERIOD_MILLISECONDS, tick};

    pub struct Timer {
        run_loop: ComPtr<IRunLoop>,
        handler: ComPtr<ITimerHandler>,
    }

    struct Handler(Weak<Connection>);

    impl Class for Handler {
        type Interfaces = (ITimerHandler,);
    }

    impl ITimerHandlerTrait for Handler {
        unsafe fn onTimer(&self) {
            tick(&self.0);
        }
    }

    impl Timer {
        /// Gives `None` if this object of the host's has no run loop.
        pub fn start(host: Option<ComRef<FUnknown>>, connection: Weak<Connection>) -> Option<Self> {
            let run_loop = host?.cast::<IRunLoop>()?;
            let handler = ComWrapper::new(Handler(connection)).to_com_ptr::<ITimerHandler>()?;
            // SAFETY: the timer keeps both alive until it has unregistered the handler.
            let outcome = unsafe { run_loop.registerTimer(handler.as_ptr(), PERIOD_MILLISECONDS.into()) };
            (outcome == kResultOk).then(|| Self { run_loop, handler })
        }
    }

    impl Drop for Timer {
        fn drop(&mut self) {
            // SAFETY: it holds a reference to each.
            unsafe { self.run_loop.unregisterTimer(self.handler.as_ptr()) };
        }
    }
}

/// The timer belongs to a window that only takes messages. Its id is the address of the connection.
#[cfg(windows)]
mod system {
    use std::ptr::{null, null_mut};
    use std::sync::Weak;

    use vst3::ComRef;
    use vst3::Steinberg::FUnknown;
    use windows_sys::Win32::Foundation::HWND;
    use windows_sys::Win32::UI::WindowsAndMessaging::{
        CreateWindowExW, DestroyWindow, HWND_MESSAGE, KillTimer, SetTimer,
    };

    use super::{Connection, PERIOD_MILLISECONDS, tick};

    pub struct Timer {
        window: HWND,
        connection: Box<Weak<Connection>>,
    }

    unsafe extern "system" fn on_timer(_: HWND, _: u32, id: usize, _: u32) {
        // SAFETY: the box lives until the timer is killed. The tick gets a copy, since the host may kill it meanwhile.
        tick(&unsafe { &*(id as *const Weak<Connection>) }.clone());
    }

    impl Timer {
        pub fn start(_: Option<ComRef<FUnknown>>, connection: Weak<Connection>) -> Option<Self> {
            let class = windows_sys::w!("STATIC");
            // SAFETY: the class is one of the system's own, and the other arguments may be null.
            let window = unsafe {
                CreateWindowExW(0, class, null(), 0, 0, 0, 0, 0, HWND_MESSAGE, null_mut(), null_mut(), null())
            };
            let timer = (!window.is_null()).then(|| Self { window, connection: connection.into() })?;
            // SAFETY: `drop` kills the timer before it frees the box.
            unsafe { SetTimer(window, timer.id(), PERIOD_MILLISECONDS, Some(on_timer)) };
            Some(timer)
        }

        fn id(&self) -> usize {
            &raw const *self.connection as usize
        }
    }

    impl Drop for Timer {
        fn drop(&mut self) {
            // SAFETY: both are its own. Destroying the window also discards any tick that waits in its queue.
            unsafe {
                KillTimer(self.window, self.id());
                DestroyWindow(self.window);
            }
        }
    }
}

#[cfg(target_os = "macos")]
mod system {
    use std::ptr::NonNull;
    use std::sync::Weak;

    use block2::RcBlock;
    use objc2::rc::Retained;
    use objc2_foundation::{NSRunLoop, NSRunLoopCommonModes, NSTimer};
    use vst3::ComRef;
    use vst3::Steinberg::FUnknown;

    use super::{Connection, PERIOD_MILLISECONDS, tick};

    pub struct Timer(Retained<NSTimer>);

    impl Timer {
        pub fn start(_: Option<ComRef<FUnknown>>, connection: Weak<Connection>) -> Option<Self> {
            let block = RcBlock::new(move |_: NonNull<NSTimer>| tick(&connection));
            let seconds = f64::from(PERIOD_MILLISECONDS) / 1000.0;
            // SAFETY: any thread may use a connection. In the common modes, it also ticks while a knob is dragged.
            unsafe {
                let timer = NSTimer::timerWithTimeInterval_repeats_block(seconds, true, &block);
                NSRunLoop::mainRunLoop().addTimer_forMode(&timer, NSRunLoopCommonModes);
                Some(Self(timer))
            }
        }
    }

    impl Drop for Timer {
        fn drop(&mut self) {
            self.0.invalidate();
        }
    }
}
