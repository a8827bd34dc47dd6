//! The state that a song saves, and opens again.

use std::sync::Arc;

use syntone_store::Document;
use syntone_store::state::{Setting, State, Unreadable};

use super::{Keeps, Worker};
use crate::command::Playable;
use crate::loaded::SLOTS;
use crate::shared::Shared;
use crate::sync::lock;

/// It is saved among the settings. No control can have this name.
const BYPASS_SETTING: &str = "@bypass";

/// It runs on the caller's thread, so that a save never waits for a compilation.
pub fn save(shared: &Shared) -> Vec<u8> {
    let song = shared.song();
    if let Some(bytes) = &song.unreadable {
        return bytes.to_vec();
    }
    let mut settings = song.loaded.settings();
    if shared.flags.is_bypassed.is_up() {
        settings.push(Setting { name: BYPASS_SETTING.into(), value: 1.0, choice: None });
    }
    let state = State {
        document: (!shared.is_export).then(|| song.document.clone()),
        folder: song.folder.as_ref().and_then(|folder| Some(folder.to_str()?.into())),
        draft: song.draft.clone(),
        slots: song.slots.clone(),
        settings,
        is_mpe: shared.flags.is_mpe.is_up(),
        size: *lock(&shared.window_size),
    };
    state.to_bytes()
}

impl Worker {
    /// When it returns, the next block will play what was saved.
    pub(super) fn restore(&mut self, bytes: Arc<[u8]>) {
        let Err(fault) = State::from_bytes(&bytes).map_err(describe).and_then(|state| self.take_state(state)) else {
            return;
        };
        self.song.message = Some(format!("{fault} The plug-in is silent, and saves what it was given unchanged."));
        self.song.unreadable = Some(bytes);
    }

    fn take_state(&mut self, mut state: State) -> Result<(), &'static str> {
        if !self.shared.is_export {
            let document = state.document.take().ok_or("What the song has saved holds no patch.")?;
            state.slots.truncate(SLOTS);
            self.take_document(document, &mut state)?;
        }
        self.song.loaded.restore(&state.settings);
        self.song.message = None;
        self.song.unreadable = None;
        self.shared.flags.knobs_restored.set(true);
        self.shared.flags.is_mpe.set(state.is_mpe);
        self.shared.flags.is_bypassed.set(state.settings.iter().any(|setting| setting.name == BYPASS_SETTING));
        *lock(&self.shared.window_size) = state.size;
        Ok(())
    }

    fn take_document(&mut self, document: Arc<Document>, state: &mut State) -> Result<(), &'static str> {
        // A host's undo gives back the same patch, and its notes should go on.
        let is_same = document == self.song.document && state.slots == self.song.slots;
        self.song.folder = state.folder.take().map(Into::into);
        self.song.revision += 1;
        if is_same {
            self.song.draft = None;
            self.song.diagnostics = self.song.loaded.patch.warnings().into();
        } else {
            self.song.slots = std::mem::take(&mut state.slots);
            self.adopt(Arc::unwrap_or_clone(document), Keeps::Nothing, |_| None);
        }
        let has_errors = self.song.draft.is_some();
        if !is_same && !has_errors && self.controller.is_running() {
            let loaded = &self.song.loaded;
            loaded.restore(&state.settings);
            self.controller.restart(loaded.number, &loaded.patch, Playable::new(loaded.clone()));
        }
        if let Some(draft) = state.draft.take()
            && !has_errors
        {
            if let Err(error) = self.compile(&draft, false) {
                self.show(&error);
            }
            self.song.draft = Some(draft);
        }
        self.compare_with_file();
        if has_errors { Err("The song's patch has errors here.") } else { Ok(()) }
    }
}

fn describe(fault: Unreadable) -> &'static str {
    match fault {
        Unreadable::Damaged => "What the song has saved of this plug-in is damaged.",
        Unreadable::TooNew => "The song was saved with a later version of Syntone. Install that to hear it.",
    }
}
