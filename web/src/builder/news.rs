//! Puts the compiler's and the stage's findings in the page's terms.

use std::path::Path;

use syntone_runtime::{Diagnostic, Error, LooperState};

use super::Builder;
use super::panel::key_numbers;
use crate::folder::NO_SUCH_FILE;
use crate::protocol::{self, LayerNews, LoopChange, LoopEvent, News, Notice, Problem, Readings};
use crate::stage::report::{LayerReport, Report};

/// `name` is that of the patch that is being edited.
pub fn problem(diagnostic: &Diagnostic, name: impl AsRef<Path>) -> Problem {
    let is_missing = diagnostic.message().ends_with(NO_SUCH_FILE);
    let help = if is_missing { Some("drop it on the page") } else { diagnostic.help() };
    Problem {
        is_error: diagnostic.is_error(),
        message: diagnostic.message().into(),
        code: Some(diagnostic.code().into()),
        help: help.map(Into::into),
        file: (diagnostic.file() != name.as_ref()).then(|| diagnostic.file().to_string_lossy().into()),
        line: Some(diagnostic.line()),
        column: Some(diagnostic.column()),
    }
}

pub fn problems(error: &Error, name: &str) -> Vec<Problem> {
    let unlocated =
        error.reason().map(|reason| Problem { is_error: true, message: reason.into(), ..Problem::default() });
    let located = error.diagnostics().iter().map(|diagnostic| problem(diagnostic, name));
    unlocated.into_iter().chain(located).collect()
}

fn layer_news(layer: &LayerReport) -> LayerNews {
    let looper = match layer.looper {
        LooperState::Waiting => protocol::LooperState::Waiting,
        LooperState::Recording => protocol::LooperState::Recording,
        LooperState::Playing => protocol::LooperState::Playing,
        LooperState::Overdubbing => protocol::LooperState::Overdubbing,
        _ => protocol::LooperState::Empty,
    };
    LayerNews { edition: layer.edition, looper, is_halted: layer.is_halted }
}

impl Builder {
    pub fn hear(&mut self, report: &Report) -> News {
        // This comes first, since the report may free the notice's patch.
        let notice = report.notice.as_ref().and_then(|(layer, notice)| {
            let name = self.panels[*layer].as_ref()?.patch.files().first()?;
            Some(Notice { layer: *layer, problem: problem(&notice.explain(), name) })
        });
        self.lent.retain(|loan| loan.number >= loan.layer.map_or(report.tune, |own| report.layers[own].oldest_edition));
        self.display.hear(report, self.sample_rate);

        let controls = self.follow_controls(report);
        let seconds = |frames: u64| frames as f64 / f64::from(self.sample_rate);
        let changes = report.loop_changes().iter().map(|change| {
            let event = change
                .recorded
                .map(|(frame, [status, first, second])| LoopEvent(seconds(frame), status, first, second));
            LoopChange { layer: change.layer, event, take: change.take }
        });
        News {
            notice,
            layers: report.layers.iter().map(layer_news).collect(),
            notes: report.layers.iter().map(|layer| layer.notes).sum(),
            keys: key_numbers(report.keys),
            loop_changes: changes.collect(),
            is_finished: report.is_finished,
            loop_seconds: report.loop_frames.map(seconds),
            loop_progress: report.loop_progress,
            tune_is_playing: report.tune_is_playing,
            tempo: report.tempo,
            controls,
        }
    }

    /// Gives the readings if MIDI or a reload has moved a control.
    fn follow_controls(&mut self, report: &Report) -> Option<Readings> {
        let panel = self.panels[report.selected].as_mut()?;
        let is_current = panel.edition == report.layers[report.selected].edition && report.serial == self.last_move;
        let values = report.values.get(..panel.values.len()).filter(|&values| is_current && values != panel.values)?;
        panel.values.copy_from_slice(values);
        Some(panel.readings())
    }
}
