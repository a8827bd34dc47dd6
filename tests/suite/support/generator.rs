//! Makes random well-typed patches, and random playing for them.

use fastrand::Rng;
use syntone_runtime::Event;

use super::structures::structure;
use super::{Take, take};

#[derive(Clone, Copy, PartialEq)]
enum Type {
    Bool,
    Int,
    Float,
}

const TYPES: [Type; 4] = [Type::Bool, Type::Int, Type::Float, Type::Float];

// In a form, `B`, `I` and `F` are expressions of a type, and `S` one of the form's own type. A lower-case letter after
// `$` may also name what is defined later, so it stands only behind a delay. `#` is a fresh number for local names.
#[rustfmt::skip]
const FLOATS: &[&str] = &[
    "(F + F)", "(F - F)", "(F * F)", "(F * I)", "(F + B)", "(F / F)", "(F % F)", "(-F)", "(abs(F) ^ F)", "(F ^ I)", "(F ^ 3)", "(F ^ -2)",
    "sin(F)", "cos(F)", "tan(F)", "asin(F)", "acos(F)", "atan(F)", "atan2(F, F)", "tanh(F)", "exp(F)", "exp2(F)", "log(F)", "log2(F)",
    "log10(F)", "sqrt(abs(F))", "sign(F)", "floor(F)", "ceil(F)", "round(F)", "fract(F)", "min(F, F)", "max(F, I)", "clamp(F, F, F)",
    "float(I)", "pcm16(F)", "noise()", "sine(300 * F)", "saw(500 + F)", "lowpass(F, 1000 * F, 2)", "adsr(B, 1ms, 2ms, 0.5, 3ms)",
    "($f @ 2.5)", "($f @ clamp(9 * F, 1, 40))", "(F @ clamp(20 * F, 0, 7))", "(pcm16($f) @ clamp(I, 1, 33))", "delay($f, F * level / 100, max = 5ms)",
    "beat_phase(1 / 24)", "beat_phase(F * level)", "(beats(F * level) / 1s)", "held_velocity(I)", "module(F)", "tools.scaled(F)", "product([F, F, F][1..])",
    "minimum(concat([F], reverse([F, F])))", "fold([F, F], F, _ - _)", "sum(normalize(transpose([[F, 1], [F, 2]])[0]))",
    "([for k# in 0..70 => k#] * F)[I + n * 0]",
    "($f @ (_N_ * 0.7 + 20))", "sum(F @ [5, 40, 41, 90, 700])",
    "fir(F, [0.5, 0.1, -0.3, 0.2, 0.7, -0.1, 0.4, 0.3])", "sum([F, F, F] * [1, -0.5, F])", "([F, F] <: [_ * _, _ - _] :> tanh)",
    "(F : (_ + _) ~ (tanh(_) * 0.5))", "[0.1, -2.5, 0.7, 1e20][I + n * 0]", "sum([for k# in 0..3 => F @ k#])",
    "oversample(2, _ <: tanh(_ + _'))(F)", "oversample(4, { w# = sin(_G_ + 0.5 * w#' + noise() + w# @ 5); w# })",
    "{ state x# = F; state y# = 0.1; ode with method = M, speed = 900 * clamp(F, 0, 9) { dx#/dt = y# - tanh(x# * _G_); dy#/dt = sin(_G_) - x#; } x# }",
    "{ state v# = [0.5, 0]; ode with method = M, pitch = 300 + 100 * clamp(F, -2, 2), step = 0.2 { dv#/dt = [v#[1], (1 - v#[0]^2) * v#[1] - v#[0]]; } v#[0] }",
];
#[rustfmt::skip]
const INTS: &[&str] = &[
    "(I + I)", "(I - B)", "(I * I)", "(I % I)", "(I % 8)", "(I % 5)", "div(I, I)", "div(I, 4)", "(-I)", "(I << I)", "(I >> I)", "(I >> 3)", "(I & I)",
    "(I | I)", "xor(I, I)", "int(10 * F)", "abs(I)", "sign(I)", "min(I, I)", "max(I, I)", "clamp(I, I, I)", "($i' + 1)", "[3, -1, 7][I + n * 0]",
    "held_count", "held_key(I)", "arpeggio(B, order, I)", "maximum([I, I, I][0..2])",
];
#[rustfmt::skip]
const BOOLS: &[&str] = &[
    "(F < F)", "(F >= I)", "(I <= I)", "(I == I)", "(F != F)", "(I > 2)", "(not B)", "(B and B)", "(B or B)", "xor(B, B)", "(noise() > 0)",
    "every(1 / 48)", "every([0.01, 1 / 30, 0.1][order])", "playing", "(order == \"down\")",
];
#[rustfmt::skip]
const ANY: &[&str] = &[
    "(if B then S else S)", "$s'", "$s'", "($s @ 3)", "($s @ 17)", "($s @ 150)", "(S @ clamp(I, 0, 9))", "[S, S, S][I + n * 0]", "when B { S }",
    "($s @ (_N_ % 50 + 9))", "($s @ (3 * _N_ + steps + 4))", "(S @ (_N_ - 30))", "{ state s# = S; next s# = $s; s# }", "{ state t# = [S, S, S]; next t#[I + n * 0] = $s; t#[I + n * 0] }",
];

const MODULES: &str = r#"import "cases/imported/module.inc" as tools;
param order = "up" in ["up", "down", "random"] with cc = 1;
fn module(x) { param depth = 0.5 in 0..2 with cc = 7; depth * x }
"#;

struct Generator {
    random: Rng,
    /// The signals that are finished, and the ones of this scope that are still to come.
    known: Vec<(String, Type)>,
    coming: Vec<(String, Type)>,
    serial: usize,
}

impl Generator {
    fn pick<T: Copy>(&mut self, items: &[T]) -> T {
        items[self.random.usize(..items.len())]
    }

    fn name(&mut self, ty: Type, may_be_later: bool) -> Option<String> {
        let names: Vec<&String> = self
            .known
            .iter()
            .chain(self.coming.iter().filter(|_| may_be_later))
            .filter(|name| name.1 == ty)
            .map(|name| &name.0)
            .collect();
        self.random.choice(names).cloned()
    }

    fn leaf(&mut self, ty: Type) -> String {
        let named = self.name(ty, false).filter(|_| self.random.u8(..4) > 0);
        named.unwrap_or_else(|| match (ty, self.random.u8(..12)) {
            (Type::Bool, _) => self.random.bool().to_string(),
            (Type::Int, 0) => format!("({} + n * 0)", self.pick(&["0x80000000", "2147483647", "-1", "0", "32"])),
            (Type::Int, _) => format!("(n + {})", self.random.i32(-9..9)),
            (Type::Float, 0) => self.pick(&["(1 / 0)", "(0 / 0)", "1e38", "0.0", "(-0.0)", "1e-20"]).into(),
            (Type::Float, _) => format!("({:.3})", 4.0 * self.random.f32() - 2.0),
        })
    }

    fn expression(&mut self, ty: Type, depth: u32) -> String {
        if depth == 0 || self.random.u8(..8) == 0 {
            return self.leaf(ty);
        }
        let forms = if self.random.u8(..3) == 0 { ANY } else { [BOOLS, INTS, FLOATS][ty as usize] };
        self.serial += 1;
        let mut form = self.pick(forms).replace('#', &self.serial.to_string());
        form = form.replace('M', self.pick(&["euler", "heun", "rk4", "symplectic", "trapezoid"]));
        // Inside an `oversample`, a delay does not break a cycle through it.
        form = form.replace("_G_", &self.leaf(Type::Float));
        // A delay by the key is steady between events.
        form =
            form.replace("_N_", if self.known.iter().any(|name| name.0 == "note") { "note" } else { "(steps + 40)" });
        let mut text = String::new();
        let mut rest = form.chars();
        while let Some(character) = rest.next() {
            let type_of = |letter: char| {
                [('b', Type::Bool), ('i', Type::Int), ('f', Type::Float), ('s', ty)]
                    .into_iter()
                    .find(|entry| entry.0 == letter)
                    .unwrap()
                    .1
            };
            text += &match character {
                'B' | 'I' | 'F' | 'S' => self.expression(type_of(character.to_ascii_lowercase()), depth - 1),
                '$' => {
                    let ty = type_of(rest.next().unwrap());
                    self.name(ty, true).unwrap_or_else(|| self.leaf(ty))
                }
                other => other.into(),
            };
        }
        text
    }

    /// Some definitions that may feed back into one another.
    fn definitions(&mut self, prefix: &str, count: usize) -> String {
        self.coming = (0..count).map(|index| (format!("{prefix}{index}"), self.pick(&TYPES))).collect();
        let mut text = String::new();
        for (name, ty) in self.coming.clone() {
            let value = self.expression(ty, 3);
            // Most floats are tamed, or NaN would soon be all that there is to compare.
            text += &if ty == Type::Float && self.random.u8(..10) > 0 {
                format!("{name} = clamp({value}, -4, 4);\n")
            } else {
                format!("{name} = {value};\n")
            };
            self.known.push((name, ty));
        }
        self.coming.clear();
        if self.random.u8(..3) == 0 {
            let floats = self.known.iter().filter(|name| name.1 == Type::Float);
            let signals: Vec<String> = floats.map(|name| name.0.clone()).collect();
            let name = format!("{prefix}_s");
            text += &structure(&mut self.random, &name, &signals);
            self.known.push((name, Type::Float));
        }
        text
    }

    /// Shows the last signals that were defined, whatever their size.
    fn outputs(&mut self, count: usize) -> String {
        let shown =
            |(name, ty): &(String, Type)| if *ty == Type::Int { format!("{name} % 1000") } else { name.clone() };
        self.known[self.known.len() - count..].iter().map(shown).collect::<Vec<_>>().join(", ")
    }

    fn voice(&mut self, name: &str) -> String {
        let outside = self.known.len();
        let options = self.pick(&[
            "count = 1",
            "count = 1, legato = true",
            "count = 2",
            "count = 3",
            "count = 6",
            "count = 13",
            "count = 16",
            "count = 20",
            "channel = 2",
        ]);
        let mut options = options.to_string();
        options += self.pick(&["", "", "", ", keys = 35..62", ", keys = [56, 58, 60, 61, 66]"]);
        options += self.pick(&["", "", ", choke = 1"]);
        options += self.pick(&[
            "",
            "",
            "",
            ", tuning = [for key in 0..128 => key % 5 * 100 + level]",
            ", tuning = tools.scale",
        ]);
        // A voice that hears the first one must not choke it.
        let may_be_cued = name == "lead" || !options.contains("choke");
        if may_be_cued && !options.contains("legato") && !options.contains("channel") && self.random.u8(..3) == 0 {
            let gate = self.pick(&["every(1 / 16)", "beat_phase(0.1) < 0.5", "n % 50 < 20"]);
            let [condition, note, velocity] = [Type::Bool, Type::Float, Type::Float].map(|ty| self.expression(ty, 1));
            options += &format!(
                ", gate = xor({gate}, {condition}), note = 58 + n % 7 + level * {note}, velocity = level + {velocity}"
            );
        }
        let floats = ["velocity", "bend", "pressure", "release_velocity", "timbre", "(freq / 500)", "(age * 50)"]
            .map(|name| (name.into(), Type::Float));
        self.known.extend(floats.into_iter().chain([
            ("note".into(), Type::Int),
            ("gate".into(), Type::Bool),
            ("trigger".into(), Type::Bool),
        ]));
        let body = self.definitions(&format!("{name}_"), 4);
        let done = self.pick(&["", "", "done = age > 20ms and not gate;"]);
        let gain = self.pick(&["1", "gate"]);
        let text = format!("voice {name} with {options} {{\n{body}{done}\n{gain} * [{}]\n}}\n", self.outputs(3));
        self.known.truncate(outside);
        self.known.extend((0..3).map(|channel| (format!("{name}[{channel}]"), Type::Float)));
        text
    }
}

/// A patch at 8 kHz with two inputs, and events for so many frames.
pub fn random_take(seed: u64, frames: u64) -> Take {
    let floats = ["level", "cc(1)", "(time * 9)", "(tempo / 100)"].map(|name| (name.into(), Type::Float));
    let known = floats.into_iter().chain([("steps".into(), Type::Int), ("switch".into(), Type::Bool)]).collect();
    let mut generator = Generator { random: Rng::with_seed(seed), known, coming: Vec::new(), serial: 0 };
    let mut source = "param level = 0.5 in -1..2 with cc = 7, glide = 7ms;\nparam steps = 1 in -3..9 with step = 1;\nparam switch = false;\nn = n' + 1;\n".to_string();
    source += MODULES;
    source += &generator.definitions("a", 3);
    let mut shown = Vec::new();
    for voice in ["lead", "pad"].into_iter().take(generator.random.usize(..3)) {
        source += &generator.voice(voice);
        shown.push(voice.to_string());
    }
    generator.known.extend([("left".into(), Type::Float), ("right".into(), Type::Float)]);
    let body = generator.definitions("z", 4);
    shown.push(generator.outputs(4));
    source += &format!("fn process(left, right) {{\n{body}[{}]\n}}\n", shown.join(", "));

    let random = &mut generator.random;
    let mut take = take(source).rate(8000).input((0..2 * frames).map(|_| 2.0 * random.f32() - 1.0).collect());
    if random.u8(..4) == 0 {
        take = take.mpe();
    }
    // A crowd of notes fills the widest vectors.
    for key in 0..random.u8(..2) * random.u8(5..24) {
        take = take.at(random.u64(..frames / 4), &[0x90, 30 + key, 1 + 5 * key]);
    }
    // With few events, runs are long and notes are alone.
    for _ in 0..frames / [12, 30, 100][random.usize(..3)] {
        let frame = random.u64(..frames);
        let channel = random.u8(..2);
        let key = random.u8(56..68);
        let value = random.u8(..128);
        take = match random.u8(..24) {
            0..8 => take.at(frame, &[0x90 | channel, key, value]),
            8..13 => take.at(frame, &[0x80 | channel, key, value]),
            13 => take.at(frame, &[0xe0 | channel, key, value]),
            14 => take.at(frame, &[0xa0 | channel, key, value, 0xd0 | channel, value]),
            15..18 => take.at(frame, &[0xb0 | channel, [1, 1, 7, 7, 64, 64, 74, 123, 120][random.usize(..9)], value]),
            18 => take.set_at(frame, "steps", f32::from(value % 12) - 3.0),
            19 => take.event(frame, Event::Tempo(8.0 * f64::from(value))),
            20 => take
                .event(frame, Event::Playing(value > 40))
                .event(frame, Event::Position(f64::from(value) / 50.0 - 1.0)),
            21 | 22 => {
                take.at(frame, [&[0xf8][..], &[0xf8], &[0xfa], &[0xfb], &[0xfc], &[0xf2, 3, 0]][usize::from(value % 6)])
            }
            _ => take.set_at(frame, "switch", f32::from(value % 2)),
        };
    }
    take
}
