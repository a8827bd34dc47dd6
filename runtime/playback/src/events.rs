//! What is known ahead, as events for an engine. `render` plays the same ones.

use syntone_core::zones::WHOLE_LOWER_ZONE;
use syntone_files::score::Tune;
use syntone_runtime::Event;

/// For `--tempo` and `--mpe`.
pub fn opening(tempo: Option<f64>, is_mpe: bool) -> impl Iterator<Item = Event> {
    let configuration = WHOLE_LOWER_ZONE.into_iter().filter(move |_| is_mpe).map(Event::Midi);
    tempo.map(Event::Tempo).into_iter().chain(configuration)
}

/// By their time in seconds.
pub fn of_tune(tune: &Tune, sample_rate: u32) -> impl Iterator<Item = (f64, Event)> {
    let tempos = tune.tempo_map.iter().flat_map(move |change| {
        [Event::Tempo(change.tempo), Event::Position(change.beats_on_frame(sample_rate))]
            .map(|event| (change.seconds, event))
    });
    tempos.chain(tune.messages.iter().map(|(seconds, message)| (*seconds, Event::Midi(message.to_bytes().0))))
}
