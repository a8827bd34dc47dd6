//! The outline of a signal of any length.

/// When there are this many spans, neighbours are merged.
const MOST_SPANS: usize = 4096;

#[derive(Clone, Default)]
pub struct Envelope {
    /// The lowest and highest value of each span.
    spans: Vec<(f32, f32)>,
    /// A span is two to this power of frames.
    scale: u32,
    frames: u64,
}

impl Envelope {
    pub fn push(&mut self, sample: f32) {
        if (self.frames >> self.scale) as usize == MOST_SPANS {
            self.spans =
                self.spans.chunks_exact(2).map(|pair| (pair[0].0.min(pair[1].0), pair[0].1.max(pair[1].1))).collect();
            self.scale += 1;
        }
        match self.spans.get_mut((self.frames >> self.scale) as usize) {
            Some((low, high)) => {
                *low = low.min(sample);
                *high = high.max(sample);
            }
            None => self.spans.push((sample, sample)),
        }
        self.frames += 1;
    }

    /// A line that fills the outline, by frame and value.
    pub fn points(&self) -> impl Iterator<Item = (f64, f64)> {
        (0u64..)
            .zip(&self.spans)
            .flat_map(|(span, &(low, high))| [low, high].map(|value| ((span << self.scale) as f64, f64::from(value))))
    }
}
