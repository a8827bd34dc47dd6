//! Writes a random Faust program whose wiring is right, and whose signals stay finite.

struct Writer {
    random: fastrand::Rng,
    /// The signals that are in scope.
    variables: Vec<String>,
    definitions: Vec<String>,
    names: usize,
}

pub fn program(seed: u64) -> String {
    let random = fastrand::Rng::with_seed(seed);
    let mut writer = Writer { random, variables: Vec::new(), definitions: Vec::new(), names: 0 };
    let [inputs, outputs] = [(); 2].map(|()| writer.random.usize(1..4));
    let process = writer.block(inputs, outputs, 4);
    format!("count = +(1) ~ _; {} process = {process};", writer.definitions.join(" "))
}

fn wires(count: usize) -> String {
    format!("({})", vec!["_"; count].join(", "))
}

impl Writer {
    fn pick<'a>(&mut self, words: &[&'a str]) -> &'a str {
        self.random.choice(words).unwrap()
    }

    fn name(&mut self) -> String {
        self.names += 1;
        format!("n{}", self.names)
    }

    fn with_variables<T>(&mut self, names: &[String], write: impl FnOnce(&mut Self) -> T) -> T {
        self.variables.extend_from_slice(names);
        let text = write(self);
        self.variables.truncate(self.variables.len() - names.len());
        text
    }

    /// Both counts are at least 1.
    fn block(&mut self, inputs: usize, outputs: usize, depth: usize) -> String {
        let Some(less) = depth.checked_sub(1) else { return self.lambda(inputs, outputs, 2) };
        let between = self.random.usize(1..4);
        let factor = self.random.usize(1..3);
        let text = match self.random.usize(..13) {
            0 | 1 => format!("{} : {}", self.block(inputs, between, less), self.block(between, outputs, less)),
            2 => format!("{} <: {}", self.block(inputs, between, less), self.block(between * factor, outputs, less)),
            3 => format!("{} :> {}", self.block(inputs, between * factor, less), self.block(between, outputs, less)),
            4 | 5 if inputs > 1 && outputs > 1 => {
                format!("{}, {}", self.block(1, outputs - 1, less), self.block(inputs - 1, 1, less))
            }
            6 | 7 => {
                let forward = self.block(inputs + factor, outputs, less);
                let fed = self.random.usize(1..=outputs);
                format!("{forward} ~ ({} : par(i, {factor}, atan : *(0.25)))", self.block(fed, factor, less))
            }
            8 if inputs == outputs => {
                let index = [self.name()];
                let (word, width) = if self.random.bool() { ("par", 1) } else { ("seq", inputs) };
                let body = self.with_variables(&index, |this| this.block(width, width, less / 2));
                format!("{word}({}, {}, {body})", index[0], if word == "par" { inputs } else { 2 })
            }
            9 => {
                let mut pair =
                    |_| format!("({}, {})", self.random.usize(..=inputs + 1), self.random.usize(1..=outputs));
                format!("route({inputs}, {outputs}, (1, 1), {})", Vec::from_iter((0..4).map(&mut pair)).join(", "))
            }
            10 => {
                let name = self.name();
                // A top-level definition sees none of the variables here.
                let outer = std::mem::take(&mut self.variables);
                let [first, step] = [self.block(inputs, outputs, less), self.block(outputs, outputs, less / 2)];
                self.variables = outer;
                self.definitions.push(format!("{name}(0) = {first}; {name}(k) = {name}(k - 1) : {step};"));
                format!("{name}({})", self.random.usize(..3))
            }
            11 if inputs == 1 && outputs == 1 => {
                self.pick(&["-(1)", "/(2)", "mem", "@(5)", "max(0.1)", "abs", "_'"]).into()
            }
            12 => format!(
                "{} : {}group(\"g\", {})",
                wires(inputs),
                self.pick(&["h", "v", "t"]),
                self.block(inputs, outputs, less)
            ),
            _ => return self.lambda(inputs, outputs, depth.min(3)),
        };
        format!("({text})")
    }

    fn lambda(&mut self, inputs: usize, outputs: usize, depth: usize) -> String {
        let names = Vec::from_iter((0..inputs).map(|_| self.name()));
        // Each input is used, so that little of the program is dead.
        let output = |this: &mut Self, index: usize| format!("{} + {}", names[index % inputs], this.signal(depth));
        let results = self.with_variables(&names, |this| Vec::from_iter((0..outputs).map(|index| output(this, index))));
        format!("\\({}).({})", names.join(", "), results.join(", "))
    }

    /// One from -8 to 8, which no rounding can change.
    fn int(&mut self, depth: usize) -> String {
        let Some(less) = depth.checked_sub(1) else {
            return format!("(count % {} - {})", self.random.i32(2..9), self.random.i32(0..4));
        };
        let text = match self.random.usize(..7) {
            0 => {
                format!("({} {} {}) % 8", self.int(less), self.pick(&["+", "-", "*", "&", "|", "xor"]), self.int(less))
            }
            1 => format!("{} {} {}", self.int(less), self.pick(&["<", "<=", ">", ">=", "==", "!="]), self.int(less)),
            2 => format!("{} {} 1 & 7", self.int(less), self.pick(&["<<", ">>"])),
            3 => format!("int({} / 2)", self.int(less)),
            4 => format!("{}({}, {})", self.pick(&["min", "max"]), self.int(less), self.int(less)),
            // Without the mask, Faust 2.54 takes this for a constant when it sizes a delay.
            5 => "(+(12345) ~ *(1103515245)) >> 20 & 7".into(),
            _ => self.random.i32(-3..8).to_string(),
        };
        format!("({text})")
    }

    fn signal(&mut self, depth: usize) -> String {
        let Some(less) = depth.checked_sub(1) else {
            return match self.random.usize(..8) {
                0 => format!("{:.2}", self.random.f32() * 2.0),
                1 => self.int(1),
                2 => format!("hslider(\"{}\", 0.5, 0, 1, 0.01)", self.name()),
                _ => self.random.choice(&self.variables).cloned().unwrap_or("0.5".into()),
            };
        };
        let x = self.signal(less);
        let text = match self.random.usize(..17) {
            0..3 => {
                let operators = [(); 2].map(|()| self.pick(&["+", "-", "*"]));
                format!("atan({x} {} {} {} {})", operators[0], self.signal(less), operators[1], self.signal(less))
            }
            3 => format!("{x} / (1 + abs({}))", self.signal(less)),
            4 => format!("{}({x})", self.pick(&["sin", "cos", "atan", "abs", "float"])),
            5 => format!("{}(1.5 + sin({x}))", self.pick(&["sqrt", "log", "log10", "exp"])),
            6 => format!("{}(sin({x}) / 2)", self.pick(&["asin", "acos", "tan"])),
            7 => format!("{}({x}, {})", self.pick(&["min", "max"]), self.signal(less)),
            8 => format!("{x}{}", self.pick(&["'", "''", " @ 3", " @ 40", " @ 2.7"])),
            9 => format!("{x} @ min(9, max(0, {}))", self.int(less)),
            10 => format!("select2({} & 1, {x}, {})", self.int(less), self.signal(less)),
            11 => format!("select3(({} + 9) % 3, {x}, {}, 1)", self.int(less), self.signal(less)),
            12 => format!(
                "rdtable(8, sin(count), {} & 7) + rwtable(4, 0.5, count & 3, float({x}), {} & 3)",
                self.int(less),
                self.int(less)
            ),
            13 => {
                let name = [self.name()];
                format!("{} with {{ {} = {x}; }}", self.with_variables(&name, |this| this.signal(less)), name[0])
            }
            14 => format!("a - b letrec {{ 'a = {x} + b / 4; 'b = sin(a) * 0.5; }}"),
            15 => format!("{}(i, 3, sin({x} + i))", self.pick(&["sum", "prod"])),
            _ => format!(
                "sin({x}) ^ {} + {}({} / 2) + prefix(1, {})",
                self.random.usize(2..4),
                self.pick(&["floor", "ceil", "rint"]),
                self.int(less),
                self.int(0)
            ),
        };
        format!("({text})")
    }
}
