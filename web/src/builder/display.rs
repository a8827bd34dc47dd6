//! The scope, the spectrum, the portrait and the meters, ready to be drawn.

use syntone_display::portrait::{Picture, Portrait, SPIN, picture_count};
use syntone_display::scope::SPECTRUM_FLOOR;
use syntone_display::scope::{History, ScopeFrame, meter_share, spectrum_band};
use syntone_runtime::Patch;

use crate::protocol::{self, Curve, View};
use crate::stage::report::{FRAMES, Report};

const SPECTRUM_COLUMNS: usize = 240;
/// The share of the load that each report decides. The browser's clock is too coarse for one alone.
const LOAD_SMOOTHING: f64 = 0.03;

#[derive(Default)]
pub struct Display {
    history: History,
    portrait: Portrait,
    load: f64,
}

/// Lists of numbers, end to end. The JSON has the place of each.
#[derive(Default)]
struct Curves {
    bytes: Vec<u8>,
}

impl Curves {
    fn add(&mut self, values: impl IntoIterator<Item = f32>) -> Curve {
        let start = self.bytes.len() / 4;
        self.bytes.extend(values.into_iter().flat_map(f32::to_le_bytes));
        Curve(start, self.bytes.len() / 4)
    }
}

impl Display {
    pub fn hear(&mut self, report: &Report, sample_rate: u32) {
        let frames = report.outputs.iter().zip(&report.probes);
        self.history.update(frames.map(|(&outputs, &probes)| ScopeFrame { outputs, probes }));
        let available = 1000.0 * FRAMES as f64 / f64::from(sample_rate);
        self.load += LOAD_SMOOTHING * (report.milliseconds / available - self.load);
    }

    /// The portrait turns on by `seconds`. Curves against time or frequency run from 0 at the bottom to 1.
    pub fn view(&mut self, patch: &Patch, seconds: f32, probe: usize) -> (View, Vec<u8>) {
        let mut curves = Curves::default();
        let (sides, scale) = self.history.scope();
        let scope = sides.map(|side| curves.add(side.iter().map(|sample| 0.5 + 0.5 * sample / scale)));
        let decibels = self.history.spectrum(patch.sample_rate(), SPECTRUM_COLUMNS);
        let spectrum = curves.add(decibels.iter().map(|level| 1.0 - level / SPECTRUM_FLOOR));
        let band = spectrum_band(patch.sample_rate());
        self.portrait.turn = probe;
        self.portrait.angle += SPIN * seconds;
        let (title, picture) = self.portrait.picture(&self.history, patch);
        let mut shown = protocol::Picture::default();
        match picture {
            Picture::Still(hint) => shown.hint = Some(hint.into()),
            Picture::Orbit(points) => shown.orbit = Some(curves.add(points.into_flattened())),
            Picture::Meters(meters) => {
                shown.meters = Some(meters.into_iter().map(|own| (own.name.into(), own.share, own.text)).collect());
            }
            Picture::Traces(traces) => shown.traces = Some(traces.into_iter().map(|own| curves.add(own)).collect()),
        }
        let view = View {
            scope,
            scale,
            spectrum,
            band: [band.start, band.end],
            title: title.into(),
            probes: picture_count(patch),
            picture: shown,
            levels: self.history.levels.map(meter_share),
            load: self.load,
        };
        (view, curves.bytes)
    }
}
