//! Puts the compiler's and the stage's findings into JSON.

use std::path::Path;

use serde_json::{Value, json};
use syntone_runtime::{Diagnostic, Error, LooperState};

use super::Builder;
use crate::folder::NO_SUCH_FILE;
use crate::stage::report::Report;

/// `name` is that of the patch that is being edited.
pub fn problem(diagnostic: &Diagnostic, name: impl AsRef<Path>) -> Value {
    let is_missing = diagnostic.message().ends_with(NO_SUCH_FILE);
    json!({
        "isError": diagnostic.is_error(),
        "code": diagnostic.code(),
        "message": diagnostic.message(),
        "help": if is_missing { Some("drop it on the page") } else { diagnostic.help() },
        "file": (diagnostic.file() != name.as_ref()).then(|| diagnostic.file().to_string_lossy()),
        "line": diagnostic.line(),
        "column": diagnostic.column(),
    })
}

pub fn problems(error: &Error, name: &str) -> Value {
    let located = error.diagnostics().iter().map(|diagnostic| problem(diagnostic, name));
    error.reason().map(|reason| json!({ "isError": true, "message": reason })).into_iter().chain(located).collect()
}

fn looper_state(state: LooperState) -> &'static str {
    match state {
        LooperState::Waiting => "waiting",
        LooperState::Recording => "recording",
        LooperState::Playing => "playing",
        LooperState::Overdubbing => "overdubbing",
        _ => "empty",
    }
}

impl Builder {
    pub fn hear(&mut self, report: &Report) -> Value {
        // This comes first, since the report may free the notice's patch.
        let notice = report.notice.as_ref().and_then(|(layer, notice)| {
            let name = self.panels[*layer].as_ref()?.patch.files().first()?;
            Some(json!({ "layer": layer, "problem": problem(&notice.explain(), name) }))
        });
        self.lent.retain(|loan| loan.number >= loan.layer.map_or(report.tune, |own| report.layers[own].oldest_edition));
        self.display.hear(report, self.sample_rate);

        let seconds = |frames: u64| frames as f64 / f64::from(self.sample_rate);
        let changes = report.loop_changes().iter().map(|change| {
            let event = change.recorded.map(|(frame, [status, first, second])| (seconds(frame), status, first, second));
            json!({ "layer": change.layer, "event": event, "take": change.take })
        });
        let layers = report.layers.iter().map(|layer| {
            json!({ "edition": layer.edition, "looper": looper_state(layer.looper), "isHalted": layer.is_halted })
        });
        let mut news = json!({
            "notice": notice,
            "layers": Value::from_iter(layers),
            "notes": report.layers.iter().map(|layer| layer.notes).sum::<usize>(),
            "keys": Value::from_iter((0..128).filter(|key| report.keys >> key & 1 == 1)),
            "loopChanges": Value::from_iter(changes),
            "isFinished": report.is_finished,
            "loopSeconds": report.loop_frames.map(seconds),
            "loopProgress": report.loop_progress,
            "tuneIsPlaying": report.tune_is_playing,
            "tempo": report.tempo,
        });
        news["controls"] = self.follow_controls(report).into();
        news
    }

    /// Gives the readings if MIDI or a reload has moved a control.
    fn follow_controls(&mut self, report: &Report) -> Option<Value> {
        let panel = self.panels[report.selected].as_mut()?;
        let is_current = panel.edition == report.layers[report.selected].edition && report.serial == self.last_move;
        let values = report.values.get(..panel.values.len()).filter(|&values| is_current && values != panel.values)?;
        panel.values.copy_from_slice(values);
        Some(panel.readings())
    }
}
