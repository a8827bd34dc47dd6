//! The control thread's side of live play. It owns the device, and passes on what the other threads have made.

use std::collections::VecDeque;
use std::path::PathBuf;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU32};
use std::sync::mpsc::{self, Receiver};
use std::sync::{Arc, Mutex};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant, SystemTime};

use rtrb::RingBuffer;
use syntone_core::midi::Message;
use syntone_display::scope::ScopeFrame;
use syntone_files::reason;
use syntone_files::score::{Score, to_frames};
use syntone_files::watcher::Watcher;
use syntone_playback::events;
use syntone_playback::handover::{Controller, Link};
use syntone_runtime::{Diagnostic, Error, Event, Patch};

use super::controls::Controls;
use super::device::{Choice, Description, Device, Loan, Stream};
use super::input::Input;
use super::midi_ports::{Ports, Sender, System, is_on_jack, is_wanted};
use super::performer::{Command, Performer, Programme, Remote, TimedChange};
use super::reloader::{Delivery, reload_on_save};
use super::settings::Settings;
use super::{Status, recorder};

/// How often ports are looked for, and a lost device is tried again.
const SCAN: Duration = Duration::from_millis(100);
/// A device that takes no sound for this long is lost.
const STALL: Duration = Duration::from_secs(2);
/// Looking for a capture device takes long, and the screen waits for it.
const CAPTURE_RETRY: Duration = Duration::from_secs(1);

pub enum News {
    /// [`Session::patch`] is the new one. The time is from noticing the save.
    Reloaded(Duration),
    Broken(Error),
    /// About [`Session::patch`], found while it plays.
    Fault(Diagnostic),
    Info(String),
    Warning(String),
}

pub struct Session {
    pub patch: Patch,
    /// The first one. Its rate and channels are those of the patch and the recording throughout.
    pub device: Description,
    pub status: Arc<Status>,
    pub midi: Sender,
    pub midi_sources: Vec<String>,
    settings: Settings,
    edition: u64,
    control_values: Arc<[AtomicU32]>,
    stream: Option<Stream>,
    home: (mpsc::Sender<Box<Performer>>, Receiver<Box<Performer>>),
    remote: Remote,
    link: Arc<Link<Controls>>,
    /// Commands for which the queue has had no room yet.
    waiting: VecDeque<Command>,
    deliveries: Receiver<Delivery>,
    is_closing: Arc<AtomicBool>,
    ports: Option<Ports>,
    recording: Option<JoinHandle<std::io::Result<()>>>,
    recording_failure: Option<String>,
    news: VecDeque<News>,
    last_scan: Option<Instant>,
    last_progress: (u64, Instant),
    /// When a lost capture device was last tried.
    lost_capture: Option<Instant>,
    has_advised_priority: bool,
}

impl Session {
    /// The patch is compiled for the device's rate.
    pub fn start(device: Device, patch: Patch, settings: Settings) -> Result<Self, String> {
        let description = device.description.clone();
        let status = Arc::new(Status { limiter_gain: 1f32.to_bits().into(), ..Status::default() });
        let rate = description.rate;
        let (deliver, deliveries) = mpsc::sync_channel(1);
        let (producer, midi) = RingBuffer::new(1 << 14);
        let open_input = |path: &PathBuf| {
            let name = path.display().to_string();
            let deliver = deliver.clone();
            let warn = move |warning| _ = deliver.send(Delivery::News(News::Warning(format!("{name}: {warning}"))));
            Input::file(path, rate, settings.repeats, warn)
                .map_err(|reason| format!("cannot read {}: {reason}", path.display()))
        };
        let input = settings.input.as_ref().map(open_input).transpose()?;
        let record = |path: &PathBuf| {
            recorder::start(path, description.channels, rate)
                .map_err(|error| format!("cannot write {}: {}", path.display(), reason(&error)))
        };
        let (ring, recording) = settings.record.as_ref().map(record).transpose()?.unzip();

        let link = Arc::<Link<Controls>>::default();
        let mut controller = Controller::new(link.clone());
        let mut renderer = controller.start(0, &patch, Controls::new(&patch, &settings));
        for change in settings.changes.iter().filter(|change| change.seconds.is_none()) {
            if let Some(control) = patch.control(&change.name) {
                renderer.engine.send(Event::Jump { control, value: change.value });
            }
        }
        for event in events::opening(settings.tempo, settings.is_mpe) {
            renderer.engine.send(event);
        }
        let changes = settings
            .timed_changes()
            .enumerate()
            .filter_map(|(index, change)| Some((change.seconds?, TimedChange { index, value: change.value })));
        let programme = Programme {
            tune: Score::new(events::of_tune(&settings.tune, rate), rate),
            has_own_tempo: settings.tempo.is_some() || !settings.tune.tempo_map.is_empty(),
            repeat: Some(to_frames(settings.tune.seconds, rate)).filter(|&length| settings.repeats && length > 0),
            changes: Score::new(changes, rate),
            end: settings.seconds.map(|seconds| to_frames(seconds, rate)),
            channels: description.channels,
            wants_scope: settings.wants_scope,
            midi,
            input,
            recording: ring,
        };
        let control_values = renderer.data.values.clone();
        let (performer, remote) = Performer::new(renderer, link.clone(), programme, status.clone());
        let midi = Sender { queue: Arc::new(Mutex::new(producer)), status: status.clone() };
        let ports = System::new().map(|system| Ports::new(system, midi.clone()));
        let home = mpsc::channel();
        let stream = device.start(Loan { performer: Some(performer), home: home.0.clone() }, &description, &status)?;

        let is_closing = Arc::<AtomicBool>::default();
        let own_settings = settings.clone();
        let closing = is_closing.clone();
        // The first look is taken here, so that no later save can come before it.
        let mut watcher = Watcher::default();
        watcher.follow(patch.files(), settings.loaded.unwrap_or_else(SystemTime::now));
        thread::spawn(move || reload_on_save(controller, rate, watcher, &own_settings, &deliver, &closing));
        let lacks_midi =
            ports.as_ref().err().filter(|_| matches!(stream, Stream::System(_)) && !patch.voices().is_empty());
        let mut session = Self {
            news: lacks_midi.map(|reason| News::Info(format!("No MIDI input: {reason}"))).into_iter().collect(),
            midi,
            patch,
            device: description,
            status,
            midi_sources: Vec::new(),
            settings,
            edition: 0,
            control_values,
            stream: Some(stream),
            home,
            remote,
            link,
            waiting: VecDeque::new(),
            deliveries,
            is_closing,
            ports: ports.ok(),
            recording,
            recording_failure: None,
            last_scan: None,
            last_progress: (0, Instant::now()),
            lost_capture: None,
            has_advised_priority: false,
        };
        session.capture_if_needed();
        Ok(session)
    }

    /// Does the control thread's work, and gives the next thing to tell the user. Call it until it gives nothing,
    /// every few milliseconds.
    pub fn poll(&mut self) -> Option<News> {
        self.link.free_garbage();
        self.flush();
        if self.last_scan.is_none_or(|last| last.elapsed() >= SCAN) {
            self.last_scan = Some(Instant::now());
            self.check_device();
            self.check_capture();
            self.report_latency();
            self.check_priority();
            self.check_recording();
            self.scan_ports();
        }
        // An edition comes first, so that its notices are not taken for those of the one before.
        self.news.pop_front().or_else(|| self.take_delivery()).or_else(|| self.take_fault())
    }

    fn take_fault(&self) -> Option<News> {
        self.link.take_notice(self.edition).map(|notice| News::Fault(notice.explain()))
    }

    fn take_delivery(&mut self) -> Option<News> {
        Some(match self.deliveries.try_recv().ok()? {
            Delivery::News(news) => news,
            Delivery::Edition { number, patch, control_values, noticed } => {
                self.patch = patch;
                self.edition = number;
                self.control_values = control_values;
                self.capture_if_needed();
                News::Reloaded(noticed.elapsed())
            }
        })
    }

    fn send(&mut self, command: Command) {
        self.waiting.push_back(command);
        self.flush();
    }

    fn flush(&mut self) {
        while let Some(command) = self.waiting.pop_front_if(|_| !self.remote.commands.is_full()) {
            _ = self.remote.commands.push(command);
        }
    }

    fn capture_if_needed(&mut self) {
        if self.patch.inputs() == 0 || self.settings.input.is_some() {
            return;
        }
        match self.stream.as_mut().map(Stream::capture) {
            Some(Ok(Some(input))) => {
                self.news.extend(self.lost_capture.take().map(|_| News::Info("The capture device is back".into())));
                self.send(Command::Input(input));
            }
            Some(Err(reason)) if self.lost_capture.is_none() => self.news.push_back(News::Warning(format!(
                "{reason}, so the patch's inputs are silent; `--input` feeds them a file"
            ))),
            _ => {}
        }
    }

    fn report_latency(&self) {
        if let Some(stream) = &self.stream {
            stream.set_latency(f64::from(self.patch.latency()) / f64::from(self.patch.sample_rate()));
        }
    }

    fn check_capture(&mut self) {
        if self.stream.as_mut().is_some_and(Stream::close_lost_capture) {
            self.lost_capture = Some(Instant::now());
            self.news.push_back(News::Warning("the capture device was lost; waiting for it to come back".into()));
        }
        if self.lost_capture.is_some_and(|tried| tried.elapsed() >= CAPTURE_RETRY) {
            self.lost_capture = Some(Instant::now());
            self.capture_if_needed();
        }
    }

    /// Most users never miss it, so it is mentioned only after a dropout.
    fn check_priority(&mut self) {
        let is_missed =
            self.status.dropouts.load(Relaxed) > 0 && self.stream.as_ref().is_some_and(Stream::lacks_priority);
        if is_missed && !std::mem::replace(&mut self.has_advised_priority, true) {
            let advice = "The system refused real-time priority, which would make dropouts rarer; see `ulimit -r`";
            self.news.push_back(News::Info(advice.into()));
        }
    }

    fn check_device(&mut self) {
        let position = self.status.position.load(Relaxed);
        if position != self.last_progress.0 || self.has_ended() {
            self.last_progress = (position, Instant::now());
        }
        if self.stream.is_some() && (self.status.is_device_lost.load(Relaxed) || self.last_progress.1.elapsed() > STALL)
        {
            self.stream = None;
            self.news.push_back(News::Warning("the audio device was lost; waiting for it to come back".into()));
        }
        if self.stream.is_some() {
            return;
        }
        let Description { host, rate, .. } = self.device.clone();
        let at_own_rate = Choice { host: Some(host), rate: Some(rate), ..self.settings.choice.clone() };
        let device = Device::open(&at_own_rate).or_else(|_| Device::open(&Choice { rate: None, ..at_own_rate }));
        let Some((device, performer)) = device.ok().and_then(|device| Some((device, self.home.1.try_recv().ok()?)))
        else {
            return;
        };
        self.status.is_device_lost.store(false, Relaxed);
        // Keys that came up meanwhile were not heard.
        self.status
            .midi_overflowed
            .store(self.status.midi_overflowed.load(Relaxed) || !self.midi_sources.is_empty(), Relaxed);
        let news = match device.description.rate {
            same if same == rate => "The audio device is back".into(),
            other => format!("The audio device is back at {other} Hz, to which the sound is converted from {rate} Hz"),
        };
        let loan = Loan { performer: Some(performer), home: self.home.0.clone() };
        self.stream = device.start(loan, &self.device, &self.status).ok();
        self.last_progress.1 = Instant::now();
        self.news.extend(self.stream.as_ref().map(|_| News::Info(news)));
        self.capture_if_needed();
    }

    fn check_recording(&mut self) {
        if let Some(failure) =
            self.recording.take_if(|thread| thread.is_finished()).and_then(|thread| self.recording_error(thread))
        {
            self.news.push_back(News::Warning(format!("{failure}; the recording has stopped, and the sound goes on")));
            self.recording_failure = Some(failure);
        }
        if self.status.recording_overflowed.swap(false, Relaxed) {
            self.news.push_back(News::Warning("the disk did not keep up, so the recording has a gap".into()));
        }
    }

    fn recording_error(&self, thread: JoinHandle<std::io::Result<()>>) -> Option<String> {
        let error = thread.join().ok()?.err()?;
        Some(format!("cannot write {}: {}", self.settings.record.as_ref()?.display(), reason(&error)))
    }

    fn scan_ports(&mut self) {
        let (Some(stream), filter) = (&mut self.stream, self.settings.port.as_deref()) else { return };
        let (mut sources, physical) = stream.update_midi(filter);
        if let Some(ports) = &mut self.ports {
            let refusals = ports.update(|name| is_wanted(name, filter) && !is_on_jack(name, &physical), Instant::now());
            self.news.extend(refusals.into_iter().map(News::Warning));
            sources.extend(ports.connected().map(Into::into));
        }
        let came =
            sources.iter().filter(|name| !self.midi_sources.contains(name)).map(|name| format!("MIDI from {name}"));
        let went = self
            .midi_sources
            .iter()
            .filter(|name| !sources.contains(name))
            .map(|name| format!("MIDI port {name} has gone"));
        self.news.extend(came.chain(went).map(News::Info));
        self.midi_sources = sources;
    }

    pub fn is_device_lost(&self) -> bool {
        self.stream.is_none()
    }

    pub fn has_ended(&self) -> bool {
        self.status.has_ended.load(Relaxed)
    }

    pub fn control_value(&self, control: usize) -> f32 {
        f32::from_bits(self.control_values[control].load(Relaxed))
    }

    pub fn set(&mut self, control: usize, value: f32) {
        self.control_values[control].store(value.to_bits(), Relaxed);
        self.send(Command::Set { edition: self.edition, control, value });
    }

    pub fn panic(&mut self) {
        self.send(Command::Panic);
    }

    pub fn press_looper(&mut self) {
        self.send(Command::PressLooper);
    }

    pub fn clear_looper(&mut self) {
        self.send(Command::ClearLooper);
    }

    /// The messages that have been played since the last call.
    pub fn monitor(&mut self) -> impl Iterator<Item = Message> {
        self.remote.monitor.read_chunk(self.remote.monitor.slots()).into_iter().flatten()
    }

    /// The frames that have been played since the last call.
    pub fn scope(&mut self) -> impl Iterator<Item = ScopeFrame> {
        self.remote.scope.read_chunk(self.remote.scope.slots()).into_iter().flatten()
    }

    /// Fades out, closes the device and completes the recording.
    pub fn finish(mut self) -> Result<(), String> {
        self.send(Command::FadeOut);
        let deadline = Instant::now() + Duration::from_secs(1);
        while self.stream.is_some() && !self.has_ended() && Instant::now() < deadline {
            self.link.free_garbage();
            self.flush();
            thread::sleep(Duration::from_millis(2));
        }
        // The device still holds the last blocks.
        thread::sleep(Duration::from_millis(50));
        self.stream = None;
        let has_let_go = self.home.1.recv_timeout(STALL).is_ok();
        let failure = self.recording.take().filter(|_| has_let_go).and_then(|thread| self.recording_error(thread));
        failure.or(self.recording_failure.take()).map_or(Ok(()), Err)
    }
}

impl Drop for Session {
    fn drop(&mut self) {
        self.is_closing.store(true, Relaxed);
    }
}
