//! Claims about `models.syn`.

use super::Claim;
use super::measurers::*;
use crate::support::*;

pub const CLAIMS: &[Claim] = &[
    ("van_der_pol", "`x` swings between about -1 and 1, in tune within 2 cents", |_| {
        for mu in [0.1, 1.0, 10.0] {
            let samples = sound(&format!("van_der_pol(220hz, {mu})[0]"), 1.0);
            assert_near(peak(&samples), 1.0, 0.02);
            assert_near(cents(strongest(&samples[24_000..]), 220.0), 0.0, 2.0);
        }
    }),
    ("van_der_pol", "from 0.01 to 10", |_| {
        // To first order in `mu`, the third harmonic is an eighth of it.
        assert_near(level("van_der_pol(200hz, 0.1)[0]", 600.0), 0.1 / 8.0, 5e-4);
        range("van_der_pol", "mu", [0.01, 10.0]);
    }),
    ("rossler", "With `c` at 2.5 it repeats every cycle, at 3.5 every second one, and at 5.7 never", |_| {
        for (c, cycles) in [(2.5, Some(1)), (3.5, Some(2)), (5.7, None)] {
            assert_eq!(cycles_to_repeat(&format!("rossler(200hz, {c})[0]")), cycles);
        }
        assert_near(cents(crossing_rate(&sound("rossler(200hz)[0]", 2.0)), 200.0), 0.0, 10.0);
    }),
    ("rossler", "from 2 to 7", |name| range(name, "c", [2.0, 7.0])),
    ("lorenz", "`z` circles at `freq`, within 10 cents", |_| {
        let states = channels("lorenz(200hz)", 3.0);
        assert_near(cents(crossing_rate(&states[2]), 200.0), 0.0, 10.0);
        // In the long run the equations make the mean of x² 8/3 times that of z.
        assert_near((20.0 * rms(&states[0])).powi(2) / (24.0 * mean(&states[2]) + 27.0), 8.0 / 3.0, 0.03);
    }),
    ("lorenz", "from 25 to 60", |name| range(name, "rho", [25.0, 60.0])),
    ("duffing", "With `force` at 0.2 it repeats every cycle, at 0.28 every second one, and at 0.5 never", |_| {
        for (force, cycles) in [(0.2, Some(1)), (0.28, Some(2)), (0.5, None)] {
            assert_eq!(cycles_to_repeat(&format!("duffing(200hz, {force})[0]")), cycles);
        }
    }),
    ("duffing", "from 0.05 to 1", |name| range(name, "force", [0.05, 1.0])),
    ("chua", "`y` circles at `freq`, within 10 cents", |_| {
        assert_near(cents(crossing_rate(&sound("chua(200hz)[1]", 3.0)), 200.0), 0.0, 10.0);
    }),
    ("chua", "from 12 to 16", |name| range(name, "alpha", [12.0, 16.0])),
    ("chua", "At 13 the orbit keeps to one scroll, and at 15.6 it leaps between both", |_| {
        // The scrolls are centred where x is 1.5 and -1.5.
        let visits = |alpha: f64| {
            let samples = sound(&format!("2.3 * chua(200hz, {alpha})[0]"), 2.0);
            [1.0, -1.0].into_iter().filter(|side| samples[24_000..].iter().any(|x| side * x > 1.5)).count()
        };
        assert_eq!([visits(13.0), visits(15.6)], [1, 2]);
    }),
    ("fitzhugh_nagumo", "narrow at 0.35, even at 0.875, and wide at 1.4", |_| {
        // The equations are symmetric about a current of 0.7 / 0.8.
        let [narrow, even, wide] = [0.35, 0.875, 1.4]
            .map(|current| mean(&sound(&format!("fitzhugh_nagumo(200hz, {current})[0] > 0"), 1.0)[24_000..]));
        assert!(narrow < 0.35);
        assert_near(even, 0.5, 0.01);
        assert_near(narrow + wide, 1.0, 0.01);
        assert_near(cents(strongest(&sound("fitzhugh_nagumo(200hz)[0]", 1.0)[24_000..]), 200.0), 0.0, 2.0);
    }),
    (
        "coupled_oscillators",
        "A pair that is less than `coupling` apart locks to one frequency. Further apart, they beat more slowly than \
            they would alone",
        |_| {
            // Adler's equation gives the beat.
            for (coupling, beat) in [(60.0, 0.0), (30.0, 40.0)] {
                let pair = channels(&format!("coupled_oscillators([400hz, 450hz], {coupling})"), 4.0);
                assert_near(crossing_rate(&pair[1]) - crossing_rate(&pair[0]), beat, 0.2);
                assert_near(crossing_rate(&pair[1]) + crossing_rate(&pair[0]), 850.0, 0.2);
            }
        },
    ),
];
