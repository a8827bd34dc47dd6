//! The terminal interface of `play`.

mod controls;
mod piano;
mod signals;
mod view;

use std::collections::VecDeque;
use std::io::stdout;
use std::path::Path;
use std::time::{Duration, Instant};

use anyhow::Result;
use crossterm::event::{self, Event, KeyCode, KeyEvent, KeyEventKind, KeyModifiers, KeyboardEnhancementFlags};
use crossterm::execute;
use syntone_display::monitor::Monitor;
use syntone_live::{News, Session};

use self::controls::Controls;
pub use self::piano::Layout;
use self::piano::Piano;
use self::signals::Signals;
use crate::commands::play::describe;
use crate::console::{self, Style};
use crate::interrupt::Interrupt;

const FRAME: Duration = Duration::from_millis(33);

struct Screen<'a> {
    session: &'a mut Session,
    title: String,
    is_recording: bool,
    controls: Controls,
    piano: Piano,
    monitor: Monitor,
    signals: Signals,
    /// The newest is last.
    headlines: VecDeque<String>,
    /// What is wrong with the last save, or with the patch as it plays.
    diagnostics: String,
    is_broken: bool,
    shows_diagnostics: bool,
    /// The lines of them that are scrolled out of sight.
    scroll: usize,
    shows_help: bool,
    width: u16,
}

/// Puts the terminal back as it was, even after an error or a panic.
struct Modes {
    has_releases: bool,
}

impl Modes {
    fn enter() -> Result<Self> {
        let mut modes = Self { has_releases: false };
        execute!(stdout(), event::EnableMouseCapture, event::EnableFocusChange)?;
        if crossterm::terminal::supports_keyboard_enhancement().unwrap_or(false) {
            execute!(stdout(), event::PushKeyboardEnhancementFlags(KeyboardEnhancementFlags::all()))?;
            modes.has_releases = true;
        }
        Ok(modes)
    }
}

impl Drop for Modes {
    fn drop(&mut self) {
        if self.has_releases {
            _ = execute!(stdout(), event::PopKeyboardEnhancementFlags);
        }
        _ = execute!(stdout(), event::DisableMouseCapture, event::DisableFocusChange, crossterm::cursor::Show);
        _ = ratatui::try_restore();
    }
}

pub fn run(
    session: &mut Session,
    path: &Path,
    layout: Layout,
    is_recording: bool,
    interrupt: &Interrupt,
) -> Result<()> {
    // Its own `drop` panics once the terminal is gone, and `Modes` shows the cursor again anyway.
    let mut terminal = std::mem::ManuallyDrop::new(ratatui::try_init()?);
    let modes = Modes::enter()?;
    let width = terminal.size()?.width;
    let mut screen = Screen {
        title: path.file_name().unwrap_or_default().to_string_lossy().into(),
        is_recording,
        controls: Controls::default(),
        piano: Piano::new(layout, modes.has_releases || cfg!(windows), session.midi.clone()),
        monitor: Monitor::default(),
        signals: Signals::new(session.device.rate),
        headlines: ["Save the file, and the sound follows".into()].into(),
        diagnostics: console::render(session.patch.warnings(), style(width)),
        is_broken: false,
        shows_diagnostics: false,
        scroll: 0,
        shows_help: false,
        width,
        session,
    };
    // On a terminal that has been closed, crossterm reads for ever, so that must not be the thread that ends the play.
    let (sender, events) = std::sync::mpsc::channel();
    std::thread::spawn(move || std::iter::from_fn(|| event::read().ok()).try_for_each(|event| sender.send(event)));
    let mut next_frame = Instant::now();
    while !interrupt.is_raised() && !screen.session.has_ended() {
        screen.take_news();
        screen.piano.release_timed_notes();
        screen.controls.release_timed_button(screen.session);
        if Instant::now() >= next_frame {
            next_frame = Instant::now() + FRAME;
            screen.monitor.extend(screen.session.monitor());
            screen.signals.update(screen.session);
            screen.width = terminal.draw(|frame| screen.draw(frame))?.area.width;
        }
        match events.recv_timeout(Duration::from_millis(3)).map(|event| screen.handle(event)) {
            Ok(true) | Err(std::sync::mpsc::RecvTimeoutError::Timeout) => {}
            _ => break,
        }
    }
    Ok(())
}

fn style(width: u16) -> Style {
    Style { colour: false, width: usize::from(width.saturating_sub(2)) }
}

impl Screen<'_> {
    fn take_news(&mut self) {
        while let Some(news) = self.session.poll() {
            let (headline, diagnostics) = describe(&news, self.session, style(self.width));
            match news {
                News::Reloaded(_) | News::Broken(_) => {
                    self.is_broken = matches!(news, News::Broken(_));
                    self.diagnostics = diagnostics;
                    self.shows_diagnostics = self.is_broken;
                    self.scroll = 0;
                }
                News::Fault(fault) => {
                    self.headlines.push_back(format!("warning: {}", fault.message()));
                    self.diagnostics += &diagnostics;
                }
                News::Info(_) | News::Warning(_) => {}
            }
            self.headlines.extend(Some(headline).filter(|headline| !headline.is_empty()));
            self.headlines.drain(..self.headlines.len().saturating_sub(32));
        }
    }

    /// Gives whether to go on.
    fn handle(&mut self, event: Event) -> bool {
        match event {
            Event::Key(key) => return self.key(key),
            Event::Mouse(mouse) => self.controls.mouse(mouse, self.session),
            // The releases of keys that are down will go to another window.
            Event::FocusLost => self.piano.release_all(),
            _ => {}
        }
        true
    }

    fn key(&mut self, key: KeyEvent) -> bool {
        if key.kind == KeyEventKind::Release {
            if let Some(character) = key.code.as_char() {
                self.piano.release(character);
            }
            return true;
        }
        if key.modifiers.contains(KeyModifiers::CONTROL) {
            return !matches!(key.code, KeyCode::Char('c' | 'd' | 'q'));
        }
        if self.shows_diagnostics && matches!(key.code, KeyCode::Up | KeyCode::Down) {
            let scroll = self.scroll.saturating_add_signed(if key.code == KeyCode::Up { -3 } else { 3 });
            self.scroll = scroll.min(self.diagnostics.lines().count().saturating_sub(4));
            return true;
        }
        if self.controls.key(key, self.session) || key.kind == KeyEventKind::Repeat {
            return true;
        }
        match key.code {
            KeyCode::Esc if self.shows_help || self.shows_diagnostics => {
                self.shows_help = false;
                self.shows_diagnostics = false;
            }
            KeyCode::Char('?') | KeyCode::F(1) => self.shows_help ^= true,
            KeyCode::Char('i' | 'I') => self.shows_diagnostics ^= true,
            KeyCode::Char(' ') => {
                self.piano.release_all();
                self.session.panic();
            }
            KeyCode::Char('r' | 'R') => self.session.press_looper(),
            KeyCode::Backspace | KeyCode::Delete => self.session.clear_looper(),
            KeyCode::Char('n' | 'N') => self.signals.first_probe += 1,
            KeyCode::Tab => self.piano.switch_layout(),
            KeyCode::Char(character) => self.piano.press(character, &self.session.patch),
            _ => {}
        }
        true
    }
}
