//! Claims about `circuits.syn`.

use super::Claim;
use super::measurers::*;
use crate::support::*;

pub const CLAIMS: &[Claim] = &[
    ("diode_ladder", "a low-pass of four stages that load each other", |_| {
        is_analogue("1000 * diode_ladder(_ / 1000, 1khz, 0.5)", 1e3, |s| {
            let stage = 1.0 + s / 2f64.sqrt();
            1.0 / (8.0 * stage.powi(4) - 8.0 * stage.powi(2) + 1.0 + 8.5)
        });
    }),
    ("diode_ladder", "`resonance` runs from 0 to 1.2, and over 1 the filter sings at `cutoff` by itself", |_| {
        sings("diode_ladder(0.1 * (not true'), 1khz, R)");
    }),
    ("sallen_key", "It falls by 12 dB an octave", |_| {
        is_analogue("1000 * sallen_key(_ / 1000, 1khz, 0.75)", 1e3, |s| 1.0 / (s * s + 0.5 * s + 1.0));
    }),
    ("sallen_key", "`resonance` runs from 0 to 1.2, and over 1 the filter sings at `cutoff` by itself", |_| {
        sings("sallen_key(0.1 * (not true'), 1khz, R)");
    }),
    ("wah", "As `position` goes from 0 to 1, a peak of 12 dB moves from 450 Hz to 2200 Hz", |_| {
        is_analogue("wah(_, 0)", 450.0, |s| 3.981 * s / 8.0 / (s * s + s / 8.0 + 1.0));
        is_analogue("wah(_, 1)", 2200.0, |s| 3.981 * s / 2.0 / (s * s + s / 2.0 + 1.0));
    }),
    ("tone_stack", "Each runs from 0 to 1", |name| {
        for control in ["bass", "middle", "treble"] {
            range(name, control, [0.0, 1.0]);
        }
    }),
    ("tone_stack", "scoop the middle, and only ever cut", |_| {
        for (bass, m, t) in [(0.5, 0.5, 0.5), (1.0, 0.1, 0.9), (0.0, 1.0, 0.2)] {
            // Nodal analysis, in kilohms and nanofarads.
            has_power(&format!("tone_stack(_, {bass}, {m}, {t})"), |w| {
                let s = Complex64::new(0.0, 2.0 * RATE * w * (PI * 1e3 / RATE).tan() * 1e-6);
                let [treble, link, slope] = [
                    1.0 / (250.0 + 1.0 / (0.25 * s)),
                    (1e3 * 30f64.powf(bass - 1.0) + 25.0 * (1.0 - m)).recip().into(),
                    (1.0 / 56.0).into(),
                ];
                let (c, mut v) = (20.0 * s, [Complex64::ZERO; 3]);
                for _ in 0..20_000 {
                    v[0] = (slope + c * (v[1] + v[2])) / (slope + 2.0 * c);
                    v[1] = (treble + c * v[0] + link * v[2]) / (treble + c + link);
                    v[2] = (c * v[0] + link * v[1]) / (c + link + 1.0 / (25.0 * m));
                }
                (v[1] + t * 250.0 * treble * (1.0 - v[1])).norm_sqr()
            });
        }
        let [low, middle, high] = [100.0, 700.0, 8e3].map(|frequency| gain("tone_stack(_)", frequency));
        assert!(middle < low.min(high) - 5.0 && low.max(high) < 0.0);
    }),
    ("diode_clipper", "`x * drive` is in volts, and comes out rounded off at about 0.6", |_| {
        for volts in [0.3, -1.0, 4.0] {
            let output = settled(&format!("diode_clipper({volts} * min(10 * time, 1))"));
            assert_near(output + 2200.0 * 5e-9 * (output / 0.045).sinh(), volts, 0.01);
            assert!(output.abs() < 0.65);
        }
    }),
    ("diode_clipper", "Quiet signals are 3 dB down at 7 kHz", |_| {
        assert_near(gain("100 * diode_clipper(_ / 100)", 7e3), -3.0, 0.3);
    }),
    ("vactrol_gate", "`control` runs from 0, which is shut, to 1", |_| {
        for control in [0.6f64, 1.0] {
            let ohms = 3.464 / (0.01 * control.powi(4)).powf(1.4) + 1136.0;
            let s = Complex64::new(0.0, TAU * 1e3);
            let load = 1.0 + ohms * (s * 1e-9 + 1.0 / 5e6);
            let wanted = 1.0 / (load * (2.0 + ohms * s * 220e-12) - 1.0);
            assert_near(level(&format!("vactrol_gate(sine(1khz), {control})"), 1e3), wanted.norm(), 0.002);
        }
        assert!(level("vactrol_gate(sine(1khz), 0)", 1e3) < 1e-6);
    }),
    ("vactrol_gate", "The lamp follows it in 12 ms and fades in 250 ms", |_| {
        // After one time constant it sounds as it would with the control held where the lamp has got to.
        let moving = sound("vactrol_gate(sine(8khz), time < 0.5)", 0.8);
        for (time, light) in [(0.012, 0.632), (0.75, 0.368)] {
            let steady = level(&format!("vactrol_gate(sine(8khz), {light})"), 8e3);
            assert_near(2f64.sqrt() * rms(between(&moving, time - 0.00025, time + 0.00025)), steady, 0.05 * steady);
        }
    }),
    ("tape_saturation", "`x * drive` is rounded off towards -1 and 1", |_| {
        for field in [0.05f64, -0.5, 8.0] {
            assert_near(
                settled(&format!("tape_saturation({field}, hysteresis = 0)")),
                1.0 / (3.0 * field).tanh() - 1.0 / (3.0 * field),
                1e-4,
            );
        }
    }),
    ("tape_saturation", "from 0 to 1, the tape stays partly magnetised when the signal turns back", |_| {
        // Coming down from saturation, what is left is the Laplace transform of Langevin's curve.
        let fields = (0..8000).map(|step| (f64::from(step) + 0.5) / 1e3);
        let left: f64 = fields.map(|h| (1.0 / (3.0 * h).tanh() - 1.0 / (3.0 * h)) * (-h / 0.3).exp() / 300.0).sum();
        for share in [0.0, 0.5, 1.0] {
            assert_near(
                sound(&format!("tape_saturation(8 * (time < 0.1), hysteresis = {share})"), 0.2)[4803],
                share * left,
                2e-3,
            );
        }
    }),
    ("triode", "Quiet signals come out as they went in, and louder ones gain even harmonics", |_| {
        assert_near(level("triode(0.01 * sine(200hz))", 200.0), 0.01, 1e-4);
        // Koren's equation on the load line, by bisection.
        let plate = |grid: f64| {
            (1..40).fold(125.0, |volts: f64, step| {
                let pull = volts / 600.0 * (600.0 * (0.01 + grid / (300.0 + volts * volts).sqrt())).exp().ln_1p();
                volts + 125.0 * 0.5f64.powi(step) * ((250.0 - volts) / 1e5 - pull.powf(1.4) / 530.0).signum()
            })
        };
        let wanted: Vec<f32> =
            tone(200.0, 1.0, 0.1).into_iter().map(|grid| (plate(f64::from(grid) - 1.5) / 55.85) as f32).collect();
        for harmonic in [200.0, 400.0, 600.0] {
            assert_near(level("triode(sine(200hz))", harmonic), amplitude(&wanted, harmonic), 2e-3);
        }
    }),
];
