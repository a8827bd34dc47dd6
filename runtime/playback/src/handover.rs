//! Hands each new version of a patch to the audio thread, and takes the old one back to be freed.
//!
//! ```text
//!                    Edition: a reload, or a whole engine
//! Controller   ------------------------------------------->   Renderer
//! (any thread) <-------------------------------------------   (the audio thread)
//!                    what was replaced, and notices
//! ```
//!
//! `T` is what a host keeps beside each version, such as its knobs. It changes on the same frame as the patch.
//!
//! The terminal and the plug-in connect the two with a [`Link`]. The page's threads share no memory, so it copies each
//! [`Edition`] to the audio thread, and gives it to [`Renderer::switch_to`].

use std::mem::swap;
use std::sync::Arc;

use crossbeam_queue::ArrayQueue;
use crossbeam_utils::atomic::AtomicCell;
use syntone_runtime::{Engine, Notice, Patch, Reload};

/// A faded version, a restart and a reload.
const MOST_GARBAGE_AT_ONCE: usize = 3;

/// Something that the audio thread is done with. Nobody reads it.
pub type Garbage = Box<dyn Send>;

/// One compiled version of a patch, on its way to a renderer. Afterwards it holds what it has replaced.
pub struct Edition<T> {
    /// A later edition has a higher one.
    pub number: u64,
    pub reload: Option<Reload>,
    pub data: T,
}

/// Plays the latest edition that has reached it. The audio thread owns it, and no method allocates, frees or waits.
pub struct Renderer<T> {
    pub engine: Engine,
    /// The number of the edition that is playing.
    pub number: u64,
    pub data: T,
    is_fading: bool,
}

/// How an edition has begun.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Arrival {
    /// It has taken over the notes and the state of the one before.
    Reload,
    /// It has a new engine.
    Restart,
}

/// It holds only the latest value, so that nothing piles up while a host sleeps.
type Mailbox<T> = AtomicCell<Option<Box<T>>>;

const _: () = assert!(Mailbox::<u8>::is_lock_free());

struct Delivery<T> {
    edition: Edition<T>,
    /// The patch that its reload goes on from.
    base: Patch,
}

/// The lock-free queues between one controller and its renderer.
pub struct Link<T> {
    reload: Mailbox<Delivery<T>>,
    restart: Mailbox<Renderer<T>>,
    garbage: ArrayQueue<Garbage>,
    /// Each with the number of the edition that gave it.
    notices: ArrayQueue<(u64, Notice)>,
}

/// Makes editions for a renderer. The thread that compiles owns it.
pub struct Controller<T> {
    link: Arc<Link<T>>,
    /// While there is a renderer, the last patch that was sent to it.
    sent: Option<Patch>,
}

impl<T> Default for Link<T> {
    fn default() -> Self {
        Self {
            reload: Mailbox::default(),
            restart: Mailbox::default(),
            garbage: ArrayQueue::new(16),
            notices: ArrayQueue::new(64),
        }
    }
}

impl<T> Link<T> {
    /// For the audio thread, which must not replace anything until this is true.
    pub fn has_room_for_garbage(&self) -> bool {
        !self.garbage.is_full()
    }

    /// For the audio thread, after [`Self::has_room_for_garbage`].
    pub fn discard(&self, garbage: Garbage) {
        _ = self.garbage.push(garbage);
    }

    /// For any other thread, which should call it several times a second.
    pub fn free_garbage(&self) {
        while self.garbage.pop().is_some() {}
    }

    pub fn has_notices(&self) -> bool {
        !self.notices.is_empty()
    }

    /// The next notice. Those from before this edition are dropped, since their lines may have moved.
    pub fn take_notice(&self, edition: u64) -> Option<Notice> {
        std::iter::from_fn(|| self.notices.pop()).find(|&(number, _)| number >= edition).map(|(_, notice)| notice)
    }
}

impl<T> Controller<T> {
    pub fn new(link: Arc<Link<T>>) -> Self {
        Self { link, sent: None }
    }

    /// Whether it has a renderer.
    pub fn is_running(&self) -> bool {
        self.sent.is_some()
    }

    /// Makes the renderer, for the caller to move to the audio thread.
    pub fn start(&mut self, number: u64, patch: &Patch, data: T) -> Renderer<T> {
        self.stop();
        self.sent = Some(patch.clone());
        Renderer::new(Engine::new(patch), number, data)
    }

    /// Has the renderer go on with another patch. It does nothing while there is no renderer.
    pub fn reload(&mut self, number: u64, patch: &Patch, data: T) {
        let Some(sent) = &mut self.sent else { return };
        let last = std::mem::replace(sent, patch.clone());
        // An edition that is still in the mailbox will never play, so this one goes on from where that one would have.
        let base = self.link.reload.take().map_or(last, |unsent| unsent.base);
        let edition = Edition { number, reload: Some(Reload::new(patch, &base)), data };
        self.link.reload.store(Some(Box::new(Delivery { edition, base })));
    }

    /// Has the renderer begin another patch from silence. It does nothing while there is no renderer.
    pub fn restart(&mut self, number: u64, patch: &Patch, data: T) {
        if self.is_running() {
            let renderer = self.start(number, patch, data);
            self.link.restart.store(Some(renderer.into()));
        }
    }

    /// Call it when the renderer has gone.
    pub fn stop(&mut self) {
        self.sent = None;
        self.link.restart.take();
        self.link.reload.take();
    }
}

impl<T> Renderer<T> {
    pub fn new(engine: Engine, number: u64, data: T) -> Self {
        Self { engine, number, data, is_fading: false }
    }

    /// Starts the cross-fade to an edition. Gives `false`, and does nothing, until [`Self::take_faded`] has ended the last one.
    pub fn switch_to(&mut self, edition: &mut Edition<T>) -> bool {
        if self.is_fading {
            return false;
        }
        if let Some(reload) = edition.reload.take() {
            // The engine refuses only during a fade. Even then the reload would be kept, so that it is not freed here.
            edition.reload = self.engine.reload(reload).err();
            self.is_fading = true;
        }
        swap(&mut self.number, &mut edition.number);
        swap(&mut self.data, &mut edition.data);
        true
    }

    /// The version before, once it has faded out.
    pub fn take_faded(&mut self) -> Option<Garbage> {
        let version = self.engine.take_retired()?;
        self.is_fading = false;
        Some(version)
    }

    /// Call it at the end of each block.
    pub fn send_notices(&mut self, link: &Link<T>) {
        while !link.notices.is_full()
            && let Some(notice) = self.engine.take_notice()
        {
            _ = link.notices.push((self.number, notice));
        }
    }
}

impl<T: Send + 'static> Renderer<T> {
    /// Takes one edition from the controller, if one is due. Call it at the start of each block, until it gives `None`.
    pub fn receive(&mut self, link: &Link<T>) -> Option<Arrival> {
        // Only this thread adds garbage, so the room cannot shrink between the steps.
        if link.garbage.capacity() - link.garbage.len() < MOST_GARBAGE_AT_ONCE {
            return None;
        }
        if let Some(version) = self.take_faded() {
            link.discard(version);
        }
        if let Some(mut other) = link.restart.take() {
            // This renderer may have been made after the restart was sent.
            let is_newer = other.number > self.number;
            if is_newer {
                swap(self, &mut *other);
            }
            link.discard(other);
            if is_newer {
                return Some(Arrival::Restart);
            }
        }
        if self.is_fading {
            return None;
        }
        let mut delivery = link.reload.take()?;
        self.switch_to(&mut delivery.edition);
        link.discard(delivery);
        Some(Arrival::Reload)
    }
}

#[cfg(test)]
mod tests {
    use syntone_runtime::Compiler;

    use super::*;

    fn constant(level: f32) -> Patch {
        Compiler::new(48_000).interpreted().compile("", &format!("process = {level};")).unwrap()
    }

    /// Plays for longer than a cross-fade, and gives the last sample.
    fn play(renderer: &mut Renderer<&'static str>) -> f32 {
        let mut output = [0.0; 1024];
        renderer.engine.process(&[], &mut output);
        output[1023]
    }

    #[test]
    fn only_the_latest_edition_plays_and_it_waits_for_the_fade_before() {
        let link = Arc::<Link<&str>>::default();
        let mut controller = Controller::new(link.clone());
        let mut renderer = controller.start(0, &constant(0.125), "first");
        controller.reload(1, &constant(0.25), "skipped");
        controller.reload(2, &constant(0.5), "second");
        assert!(renderer.receive(&link) == Some(Arrival::Reload) && renderer.receive(&link).is_none());
        controller.reload(3, &constant(0.75), "third");
        assert!(renderer.receive(&link).is_none());
        assert_eq!((play(&mut renderer), renderer.number, renderer.data), (0.5, 2, "second"));
        assert!(renderer.receive(&link) == Some(Arrival::Reload));
        assert_eq!((play(&mut renderer), renderer.number, renderer.data), (0.75, 3, "third"));

        controller.restart(4, &constant(1.0), "fourth");
        assert!(renderer.receive(&link) == Some(Arrival::Restart));
        assert_eq!((play(&mut renderer), renderer.data), (1.0, "fourth"));
    }
}
