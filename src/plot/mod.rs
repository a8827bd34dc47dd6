//! The picture of `render --plot`. It is gathered as the sound streams by, in a fixed amount of memory.

mod envelope;
mod portrait;
mod spectrogram;

use std::ops::Range;

use anyhow::{Result, anyhow};
use plotters::coord::Shift;
use plotters::coord::types::RangedCoordf64;
use plotters::prelude::*;
use syntone_runtime::Patch;

use self::envelope::Envelope;
use self::portrait::Portrait;
use self::spectrogram::Spectrogram;

const WIDTH: u32 = 1200;
const TITLE_HEIGHT: u32 = 36;
const WAVE_HEIGHT: u32 = 220;
const SPECTROGRAM_HEIGHT: u32 = 360;
const PORTRAIT_HEIGHT: u32 = 400;
/// Beyond this many probes, the picture would be too tall to open.
const MOST_PROBES: usize = 24;
const FONT: &str = "sans-serif";
const COLOURS: [RGBColor; 4] =
    [RGBColor(0, 114, 178), RGBColor(213, 94, 0), RGBColor(0, 158, 115), RGBColor(204, 121, 167)];

type Area<'a> = DrawingArea<BitMapBackend<'a>, Shift>;
type Chart<'a, 'b> = ChartContext<'a, BitMapBackend<'b>, Cartesian2d<RangedCoordf64, RangedCoordf64>>;

/// The outputs, or one probe.
struct Panel {
    title: String,
    columns: Range<usize>,
    envelopes: Vec<Envelope>,
    portrait: Option<Portrait>,
}

pub struct Plot {
    title: String,
    sample_rate: f64,
    frames: u64,
    panels: Vec<Panel>,
    spectrogram: Spectrogram,
}

impl Plot {
    pub fn new(title: &str, patch: &Patch) -> Self {
        let panel = |title: String, columns: Range<usize>, has_portrait: bool| Panel {
            title,
            envelopes: vec![Envelope::default(); columns.len()],
            portrait: has_portrait.then(|| Portrait::new(columns.len())),
            columns,
        };
        let mut panels = vec![panel("Waveform".into(), 0..patch.outputs(), false)];
        for probe in patch.probes().iter().take(MOST_PROBES) {
            let start = panels[panels.len() - 1].columns.end;
            let width = probe.signals;
            panels.push(panel(format!("Probe {}", probe.name), start..start + width, matches!(width, 2 | 3)));
        }
        Self {
            title: title.into(),
            sample_rate: patch.sample_rate().into(),
            frames: 0,
            panels,
            spectrogram: Spectrogram::new(patch.sample_rate()),
        }
    }

    /// Takes the outputs and then the probes' signals.
    pub fn push(&mut self, frame: &[f32]) {
        self.frames += 1;
        self.spectrogram.push(&frame[self.panels[0].columns.clone()]);
        for panel in &mut self.panels {
            let signals = &frame[panel.columns.clone()];
            for (envelope, &sample) in panel.envelopes.iter_mut().zip(signals) {
                envelope.push(sample);
            }
            for portrait in panel.portrait.iter_mut() {
                portrait.push(signals);
            }
        }
    }

    /// The bytes of a PNG file.
    pub fn draw(mut self) -> Result<Vec<u8>> {
        plotters::style::register_font(FONT, FontStyle::Normal, dejavu::sans::regular())
            .map_err(|_| anyhow!("the built-in font is damaged"))?;
        self.spectrogram.finish();
        let height_of = |panel: &Panel| WAVE_HEIGHT + panel.portrait.as_ref().map_or(0, |_| PORTRAIT_HEIGHT);
        let height = TITLE_HEIGHT + SPECTROGRAM_HEIGHT + self.panels.iter().map(height_of).sum::<u32>();
        let mut pixels = vec![255; (3 * WIDTH * height) as usize];
        self.draw_panels(&BitMapBackend::with_buffer(&mut pixels, (WIDTH, height)).into_drawing_area())
            .map_err(|error| anyhow!("cannot draw the plot: {error}"))?;
        let mut png = Vec::new();
        let mut encoder = png::Encoder::new(&mut png, WIDTH, height);
        encoder.set_color(png::ColorType::Rgb);
        encoder.write_header()?.write_image_data(&pixels)?;
        Ok(png)
    }

    fn draw_panels(&self, whole: &Area) -> Result<()> {
        let mut rest = whole.clone();
        let mut take = |height: u32| {
            let top;
            (top, rest) = rest.split_vertically(height);
            top
        };
        take(TITLE_HEIGHT).draw_text(&self.title, &(FONT, 24).into(), (16, 8))?;
        let seconds = self.frames.max(1) as f64 / self.sample_rate;
        for (index, panel) in self.panels.iter().enumerate() {
            self.draw_wave(panel, &take(WAVE_HEIGHT), seconds)?;
            if index == 0 {
                self.spectrogram.draw(&take(SPECTROGRAM_HEIGHT), seconds)?;
            }
            if let Some(portrait) = &panel.portrait {
                portrait.draw(&take(PORTRAIT_HEIGHT), panel.title.trim_start_matches("Probe "))?;
            }
        }
        Ok(whole.present()?)
    }

    fn draw_wave(&self, panel: &Panel, area: &Area, seconds: f64) -> Result<()> {
        let values = padded(panel.envelopes.iter().flat_map(Envelope::points).map(|(_, value)| value).chain([0.0]));
        let mut chart = chart(
            area,
            &panel.title,
            (0.0..seconds, "Time (s)"),
            (values, if panel.columns.start == 0 { "Amplitude" } else { "Value" }),
        )?;
        for (index, (envelope, colour)) in panel.envelopes.iter().zip(COLOURS.into_iter().cycle()).enumerate() {
            let points: Vec<(f64, f64)> =
                envelope.points().map(|(frame, value)| (frame / self.sample_rate, value)).collect();
            let series = chart.draw_series([PathElement::new(
                points,
                colour.mix(if panel.envelopes.len() > 1 { 0.5 } else { 1.0 }),
            )])?;
            series
                .label(format!("[{index}]"))
                .legend(move |(x, y)| PathElement::new([(x, y), (x + 16, y)], colour.stroke_width(3)));
        }
        if (2..=COLOURS.len()).contains(&panel.envelopes.len()) {
            chart
                .configure_series_labels()
                .position(SeriesLabelPosition::UpperRight)
                .label_font((FONT, 14))
                .background_style(WHITE.mix(0.8))
                .draw()?;
        }
        Ok(())
    }
}

/// A range around some values, which is never empty.
fn padded(values: impl Iterator<Item = f64>) -> Range<f64> {
    let (low, high) =
        values.fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), value| (low.min(value), high.max(value)));
    match high - low {
        span if span > 1e-5 * high.abs() => low - 0.05 * span..high + 0.05 * span,
        span if span >= 0.0 => low - low.abs().max(1.0)..high + high.abs().max(1.0),
        _ => -1.0..1.0,
    }
}

fn label(value: &f64) -> String {
    match value.abs() {
        size if size < 1e-12 => "0".into(),
        size if !(1e-4..1e6).contains(&size) => format!("{value:.1e}"),
        _ => format!("{value:.6}").trim_end_matches('0').trim_end_matches('.').into(),
    }
}

fn builder<'a, 'b, 'c>(area: &'a Area<'c>, title: &str) -> ChartBuilder<'a, 'b, BitMapBackend<'c>> {
    let mut builder = ChartBuilder::on(area);
    builder.caption(title, (FONT, 17)).margin(6).margin_right(24).x_label_area_size(40).y_label_area_size(72);
    builder
}

fn chart<'a, 'b>(
    area: &'a Area<'b>,
    title: &str,
    x: (Range<f64>, &str),
    y: (Range<f64>, &str),
) -> Result<Chart<'a, 'b>> {
    let mut chart = builder(area, title).build_cartesian_2d(x.0, y.0)?;
    let mut mesh = chart.configure_mesh();
    mesh.x_desc(x.1)
        .y_desc(y.1)
        .y_labels(7)
        .max_light_lines(0)
        .bold_line_style(BLACK.mix(0.08))
        .label_style((FONT, 14));
    mesh.x_label_formatter(&label).y_label_formatter(&label).draw()?;
    Ok(chart)
}
