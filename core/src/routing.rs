//! Joins a patch to a host that has another number of channels.

/// The most inputs, and the most outputs, that a patch can have.
pub const CHANNELS: usize = 64;

/// What one of a patch's inputs hears of a frame. A mono source feeds them all, and a single input gets the mix.
pub fn to_input(frame: &[f32], input: usize, inputs: usize) -> f32 {
    match frame {
        [] => 0.0,
        &[mono] => mono,
        _ if inputs == 1 => frame.iter().sum::<f32>() / frame.len() as f32,
        _ => frame.get(input).copied().unwrap_or(0.0),
    }
}

/// What one speaker plays of a patch's outputs. Mono goes to the first two, and a single speaker gets the mix.
/// Outputs beyond the last speaker go round again.
pub fn to_speaker(outputs: impl ExactSizeIterator<Item = f32>, speaker: usize, speakers: usize) -> f32 {
    match outputs.len() {
        1 => outputs.filter(|_| speaker < 2).sum(),
        count if speakers == 1 => outputs.sum::<f32>() / count as f32,
        _ => outputs.skip(speaker).step_by(speakers).sum(),
    }
}
