//! Puts the window inside the host's.

use std::sync::Arc;
use std::time::{Duration, Instant};

use baseview::WindowSettings;
use baseview::dpi::{LogicalSize, PhysicalSize, Size};
use baseview::gl::GlConfig;
use raw_window_handle::HasWindowHandle;

use super::View;
use super::shell::Shell;
use crate::shared::Shared;
use crate::sync::lock;

/// In points.
const FIRST_SIZE: [u32; 2] = [1000, 680];
const SMALLEST_SIZE: [u32; 2] = [720, 500];
const LARGEST_SIZE: [u32; 2] = [4096, 4096];
const PATIENCE: Duration = Duration::from_secs(5);

/// A width and a height as both formats count them: in points on macOS, and in pixels elsewhere.
type HostSize = [u32; 2];

/// It belongs to the host's main thread. A method that gives `None` has failed.
pub struct Embedded {
    window: baseview::Window,
    shared: Arc<Shared>,
}

impl Embedded {
    /// It shows once it has a parent.
    pub fn new(shared: Arc<Shared>) -> Option<Self> {
        let logical = |[width, height]: [u32; 2]| LogicalSize::new(width, height);
        let saved = lock(&shared.window_size).unwrap_or(FIRST_SIZE);
        let size = [0, 1].map(|axis| saved[axis].clamp(SMALLEST_SIZE[axis], LARGEST_SIZE[axis]));
        let settings = WindowSettings::new()
            .with_title(&shared.identity.name)
            .with_size(logical(size))
            .with_min_size::<LogicalSize<u32>>(logical(SMALLEST_SIZE))
            .with_max_size::<LogicalSize<u32>>(logical(LARGEST_SIZE))
            .with_resizable(true)
            .with_gl_config(GlConfig::default())
            .wait_for_parent();
        let view_shared = shared.clone();
        let window = baseview::Window::create(settings, |window| Shell::new(window, View::new(view_shared))).ok()?;
        Some(Self { window, shared })
    }

    /// The host's scale counts only if the system knows of none.
    pub fn set_scale(&self, scale: f64) -> Option<()> {
        let scale = Some(scale).filter(|scale| (0.25..=8.0).contains(scale))?;
        self.window.suggest_fallback_scale_factor(scale).ok()
    }

    pub fn size(&self) -> HostSize {
        self.to_host(self.window.size().into())
    }

    /// The nearest size that it can have.
    pub fn adjust(&self, size: HostSize) -> HostSize {
        self.to_host(self.window.adjust_size(from_host(size)))
    }

    pub fn resize(&self, size: HostSize) -> Option<()> {
        self.window.resize(from_host(self.adjust(size))).ok()
    }

    pub fn set_parent(&self, parent: &impl HasWindowHandle) -> Option<()> {
        self.window.set_parent(parent).ok()
    }

    pub fn set_visible(&self, is_visible: bool) -> Option<()> {
        if is_visible { self.window.show() } else { self.window.hide() }.ok()
    }

    fn to_host(&self, size: Size) -> HostSize {
        let scale = self.window.size().scale_factor;
        if cfg!(target_os = "macos") {
            size.to_logical::<u32>(scale).into()
        } else {
            size.to_physical::<u32>(scale).into()
        }
    }
}

fn from_host([width, height]: HostSize) -> Size {
    if cfg!(target_os = "macos") {
        LogicalSize::new(width, height).into()
    } else {
        PhysicalSize::new(width, height).into()
    }
}

impl Drop for Embedded {
    /// On X11 the window has a thread. `baseview` 0.4.2 waits for its end only if it has stopped by itself.
    fn drop(&mut self) {
        if cfg!(not(any(target_os = "macos", windows))) {
            self.shared.flags.close_window.set(true);
            let began = Instant::now();
            while self.window.is_open() && began.elapsed() < PATIENCE {
                std::thread::sleep(Duration::from_millis(1));
            }
            self.shared.flags.close_window.set(false);
        }
    }
}
