//! The real window, on a virtual screen, under a mouse and a keyboard. `SYNTONE_SCREENSHOTS=DIR` keeps what it shows.

#![allow(unsafe_code)]

use clack_extensions::gui::{GuiApiType, GuiConfiguration, GuiSize, PluginGui, Window};
use x11rb::connection::Connection;
use x11rb::protocol::Event as XEvent;
use x11rb::protocol::xproto::*;
use x11rb::rust_connection::RustConnection;

use crate::allocator::without_allocating;
use crate::command::Folder;
use crate::host::*;
use crate::*;

const XVFB: &str = "xvfb-run -a -s '-screen 0 2000x1400x24'";

struct Desk {
    track: Track,
    gui: PluginGui,
    x: RustConnection,
    root: u32,
    folder: Folder,
}

fn shown_window(x: &RustConnection, root: u32) -> Option<u32> {
    let is_shown = |&child: &u32| {
        x.get_window_attributes(child).unwrap().reply().is_ok_and(|own| own.map_state == MapState::VIEWABLE)
    };
    x.query_tree(root).unwrap().reply().unwrap().children.into_iter().find(is_shown)
}

impl Desk {
    fn new(track: Track, folder: Folder, scale: f64) -> Self {
        let (x, screen) = x11rb::connect(None).unwrap();
        let mut track = track;
        let mut desk = Self { gui: track.extension(), track, root: x.setup().roots[screen].root, x, folder };
        desk.open(scale);
        desk
    }

    fn open(&mut self, scale: f64) {
        let plugin = self.track.instance.plugin_handle();
        self.gui.create(&plugin, GuiConfiguration { api_type: GuiApiType::X11, is_floating: false }).unwrap();
        self.gui.set_scale(&plugin, scale).unwrap();
        // SAFETY: the root window outlives the test.
        unsafe { self.gui.set_parent(&plugin, Window::from_x11_handle(self.root.into())) }.unwrap();
        // A real host takes its time here, in which the window must not lose its first frame.
        std::thread::sleep(std::time::Duration::from_millis(200));
        self.gui.show(&plugin).unwrap();
        self.settle();
    }

    fn close(&mut self) {
        self.gui.destroy(&self.track.instance.plugin_handle());
    }

    fn window(&self) -> u32 {
        shown_window(&self.x, self.root).unwrap()
    }

    fn size(&self) -> [u16; 2] {
        let geometry = self.x.get_geometry(self.window()).unwrap().reply().unwrap();
        [geometry.width, geometry.height]
    }

    /// Plays for a while, so that the window draws some frames.
    fn settle(&mut self) {
        for _ in 0..25 {
            without_allocating(|| self.track.audio().process(960));
            self.track.idle();
            std::thread::sleep(Duration::from_millis(20));
        }
    }

    /// Each step is a line for `xdotool`.
    fn act(&mut self, steps: &[&str]) {
        for step in steps {
            self.folder.succeed(&format!("xdotool {step}"));
            self.settle();
        }
    }

    fn click(&mut self, x: u32, y: u32) {
        self.act(&[&format!("mousemove {x} {y}"), "click 1"]);
    }

    /// Waits until the window has drawn this colour, or something near it, somewhere.
    fn shows(&mut self, name: &str, [red, green, blue]: [u8; 3]) {
        wait_until(|| {
            self.settle();
            let [width, height] = self.size();
            let image =
                self.x.get_image(ImageFormat::Z_PIXMAP, self.root, 0, 0, width, height, !0).unwrap().reply().unwrap();
            let pixels: Vec<[u8; 3]> = image.data.chunks(4).map(|pixel| [pixel[2], pixel[1], pixel[0]]).collect();
            if let Some(folder) = std::env::var_os("SYNTONE_SCREENSHOTS") {
                let file = std::fs::File::create(Path::new(&folder).join(name).with_extension("png")).unwrap();
                let mut encoder = png::Encoder::new(file, width.into(), height.into());
                encoder.set_color(png::ColorType::Rgb);
                encoder.write_header().unwrap().write_image_data(pixels.as_flattened()).unwrap();
            }
            pixels.iter().any(|pixel| pixel.iter().zip([red, green, blue]).all(|(one, other)| one.abs_diff(other) < 24))
        });
    }

    /// Plays the part of a file manager, by the XDND protocol.
    fn drop_file(&mut self, name: &str) {
        let x = &self.x;
        let atom = |name: &str| x.intern_atom(false, name.as_bytes()).unwrap().reply().unwrap().atom;
        let (source, target, list) = (x.generate_id().unwrap(), self.window(), atom("text/uri-list"));
        x.create_window(0, source, self.root, 0, 0, 1, 1, 0, WindowClass::INPUT_ONLY, 0, &Default::default()).unwrap();
        x.set_selection_owner(source, atom("XdndSelection"), 0u32).unwrap();
        let send = |kind: &str, data: [u32; 5]| {
            x.send_event(false, target, EventMask::NO_EVENT, ClientMessageEvent::new(32, target, atom(kind), data))
                .unwrap();
            x.flush().unwrap();
        };
        send("XdndEnter", [source, 5 << 24, list, 0, 0]);
        send("XdndPosition", [source, 0, 300 << 16 | 200, 1, atom("XdndActionCopy")]);
        wait_until(|| match x.poll_for_event().unwrap() {
            Some(XEvent::SelectionRequest(request)) => {
                let SelectionRequestEvent { requestor, selection, target, property, time, .. } = request;
                let uri = format!("file://{}\r\n", self.folder.path(name).display());
                x.change_property(PropMode::REPLACE, requestor, property, list, 8, uri.len() as u32, uri.as_bytes())
                    .unwrap();
                let response_type = SELECTION_NOTIFY_EVENT;
                let answer =
                    SelectionNotifyEvent { response_type, sequence: 0, time, requestor, selection, target, property };
                x.send_event(false, requestor, EventMask::NO_EVENT, answer).unwrap();
                x.flush().unwrap();
                false
            }
            Some(XEvent::ClientMessage(message)) if message.type_ == atom("XdndStatus") => {
                send("XdndDrop", [source, 0, 1, 0, 0]);
                false
            }
            Some(XEvent::ClientMessage(message)) => message.type_ == atom("XdndFinished"),
            _ => false,
        });
    }

    fn hears(&mut self, level: f32) {
        wait_until(|| self.track.audio().play(1000)[999] == level);
    }
}

const TEAL: [u8; 3] = [0x3f, 0xe0, 0xc5];
const RED: [u8; 3] = [0xff, 0x7a, 0x7a];
const AMBER: [u8; 3] = [0xff, 0xb8, 0x5c];

#[test]
fn a_knob_is_a_gesture_the_piano_plays_and_the_window_resizes_and_closes() {
    if !is_alone(XVFB) {
        return;
    }
    let folder = Folder::with_patch("param a = 0.25 in 0..1; voice v { gate * note / 8 } process = v;");
    let mut desk = Desk::new(playing(INSTRUMENT, &folder), folder, 1.0);
    let id = desk.track.id("a");
    desk.shows("knob", TEAL);
    desk.act(&["mousemove 500 493", "mousedown 1", "mousemove 500 483", "mousemove 500 393", "mouseup 1"]);
    wait_until(|| desk.track.audio().sent.iter().any(|event| event.as_event::<ParamGestureEndEvent>().is_some()));
    let sent: Vec<_> = desk.track.audio().sent.iter().map(|event| event.as_core_event().unwrap()).collect();
    assert!(matches!(
        sent[..],
        [CoreEventSpace::ParamGestureBegin(_), .., CoreEventSpace::ParamValue(_), CoreEventSpace::ParamGestureEnd(_)]
    ));
    assert!((0.7..=0.75).contains(&desk.track.value(id).unwrap()));
    desk.click(500, 470);
    wait_until(|| (desk.track.value(id).unwrap() - 0.5).abs() < 0.01);
    desk.click(500, 547);
    desk.act(&["type 0.125", "key Return"]);
    wait_until(|| desk.track.value(id) == Some(0.125));

    desk.act(&["mousemove 298 660", "mousedown 1"]);
    desk.hears(4.5);
    let plugin = desk.track.instance.plugin_handle();
    let allowed = desk.gui.adjust_size(&plugin, GuiSize { width: 10, height: 600 }).unwrap();
    desk.gui.set_size(&plugin, allowed).unwrap();
    wait_until(|| desk.size() == [720, 600]);
    desk.close();
    desk.hears(0.0);
    desk.act(&["mouseup 1"]);
    desk.open(2.0);
    wait_until(|| desk.size() == [1440, 1200]);
    desk.shows("doubled", TEAL);
    desk.close();
}

#[test]
fn a_patch_is_chosen_dropped_opened_edited_and_saved() {
    if !is_alone(XVFB) {
        return;
    }
    let folder = Folder::with_patch("process = 0.125;");
    folder.write("dropped.syn", "process = 0.25;");
    folder.write("opened.syn", "process = 0.5;");
    let song = state_of(&folder);
    folder.write("patch.syn", "process = 0.375;");
    let mut track = Track::new(&linked(), INSTRUMENT);
    track.load(&song);
    track.activate(48_000.0);
    let mut desk = Desk::new(track, folder, 1.0);
    desk.shows("differs", AMBER);
    desk.hears(0.125);
    desk.click(940, 70);
    desk.hears(0.375);

    desk.drop_file("dropped.syn");
    desk.hears(0.25);
    desk.click(270, 26);
    desk.shows("menu", TEAL);
    desk.click(220, 58);
    desk.shows("browser", TEAL);
    desk.act(&["type opened.syn", "key Return"]);
    desk.hears(0.5);

    desk.click(400, 26);
    desk.click(800, 300);
    desk.act(&["key ctrl+a", "type 'process = sinee(1);'"]);
    desk.shows("error", RED);
    desk.hears(0.5);
    desk.act(&["key ctrl+a", "type 'process = 0.75;'"]);
    desk.hears(0.75);
    assert_eq!(desk.folder.text("opened.syn"), "process = 0.5;");
    desk.act(&["key ctrl+s"]);
    wait_until(|| desk.folder.text("opened.syn") == "process = 0.75;");

    desk.click(270, 26);
    desk.click(210, 128);
    wait_until(|| desk.track.parameters().iter().any(|parameter| parameter.name == "Cut-off"));
    desk.track.audio().midi(0, [0x90, 48, 100]);
    desk.shows("editor", TEAL);
    desk.close();
}

#[test]
fn the_window_says_that_a_loud_patch_is_turned_down() {
    if !is_alone(XVFB) {
        return;
    }
    let folder = Folder::with_patch("param gain = 100 in 0..100; process = gain * sine(220hz);");
    let mut desk = Desk::new(playing(INSTRUMENT, &folder), folder, 1.0);
    desk.shows("turned-down", RED);
    desk.close();
}

/// This host lends a run loop only through the window's frame, as Ardour 7 does.
#[test]
fn the_vst3_window_opens_scales_resizes_and_reports_a_gesture_with_no_block() {
    use ::vst3::Steinberg::*;

    use crate::vst3_host::{Edit, Module, Track, asked, lend};

    if !is_alone(XVFB) {
        return;
    }
    let folder = Folder::with_patch("param a = 0.25 in 0..1; voice v { gate } process = a + v;");
    let module = Module::linked();
    let mut track = Track::in_host(&module, module.class(0).cid, None);
    track.load(&state_of(&folder));
    track.activate(48_000.0).process(1);
    let (x, screen) = x11rb::connect(None).unwrap();
    let root = x.setup().roots[screen].root;
    let drawn_size = || {
        let geometry = x.get_geometry(shown_window(&x, root)?).unwrap().reply().ok()?;
        Some([geometry.width, geometry.height])
    };
    let view = track.view();
    let area = |right, bottom| ViewRect { left: 0, top: 0, right, bottom };
    // SAFETY: the host and the root window outlive the view, and each pointer is to a local.
    unsafe {
        view.setFrame(lend(&track.daw));
        assert_eq!(view.isPlatformTypeSupported(kPlatformTypeHWND), kResultFalse);
        assert_eq!(asked(|size| view.getSize(size)).map(|size| [size.right, size.bottom]), Some([1000, 680]));
        assert_eq!(view.attached(root as usize as _, kPlatformTypeX11EmbedWindowID), kResultOk);
        wait_until(|| drawn_size() == Some([1000, 680]));
        for step in ["mousemove 500 493", "mousedown 1", "mousemove 500 483", "mousemove 500 393"] {
            folder.succeed(&format!("xdotool sleep 0.5 {step}"));
            track.idle();
        }
        wait_until(|| track.value(0) > 0.69);

        let mut wanted = area(10, 600);
        view.checkSizeConstraint(&mut wanted);
        view.onSize(&mut wanted);
        wait_until(|| drawn_size() == Some([720, 600]));
        view.cast::<IPlugViewContentScaleSupport>().unwrap().setContentScaleFactor(2.0);
        assert_eq!(track.daw.requested_size.get(), Some([1440, 1200]));

        // It closes in the middle of the gesture.
        view.removed();
        let edits = track.daw.edits.take();
        assert!(matches!(edits[..], [Edit::Begin(0), .., Edit::Move(0, 0.69..=0.75), Edit::End(0)]), "{edits:?}");
        assert_eq!((drawn_size(), track.daw.timers.borrow().len()), (None, 0));
        assert_eq!(f64::from(track.play(1000)[999]), track.value(0));

        view.attached(root as usize as _, kPlatformTypeX11EmbedWindowID);
        wait_until(|| drawn_size() == Some([1440, 1200]));
        view.removed();
    }
}

#[test]
fn a_dropped_faust_program_finds_its_libraries_and_its_button_springs_back() {
    if !is_alone(XVFB) {
        return;
    }
    let folder = Folder::with_patch("process = 0.125;");
    let meters = r#"hbargraph("level[unit:V]", 0, 1) <: attach(_, ba.linear2db : hbargraph("peak[unit:dB]", -60, 0))"#;
    folder.write("bell.dsp", format!(r#"import("stdfaust.lib"); process = 0.25 + button("hit") / 2 : {meters};"#));
    let mut desk = Desk::new(playing(INSTRUMENT, &folder), folder, 1.0);
    desk.drop_file("bell.dsp");
    desk.hears(0.25);
    desk.act(&["mousemove 500 493", "mousedown 1"]);
    desk.hears(0.75);
    desk.shows("faust", TEAL);
    desk.act(&["mouseup 1"]);
    desk.hears(0.25);
    desk.close();
}
