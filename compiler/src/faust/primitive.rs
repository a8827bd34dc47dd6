//! Faust's primitive blocks, each of which has one output.

use super::number::Number;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Primitive {
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
    Power,
    Delay,
    And,
    Or,
    Xor,
    ShiftLeft,
    ShiftRight,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
    Equal,
    NotEqual,
    Int,
    Float,
    Mem,
    Prefix,
    ReadTable,
    WriteTable,
    Select2,
    Select3,
    Attach,
    Abs,
    Min,
    Max,
    Fmod,
    NearestRemainder,
    Floor,
    Ceil,
    Rint,
    Sqrt,
    Exp,
    Log,
    Log10,
    Sin,
    Cos,
    Tan,
    Asin,
    Acos,
    Atan,
    Atan2,
    Tanh,
    Enable,
    Control,
    AssertBounds,
    Lowest,
    Highest,
}

use Primitive::*;

const BUILT_IN: &[(&str, Primitive)] = &[
    ("^", Power),
    ("+", Add),
    ("-", Subtract),
    ("*", Multiply),
    ("/", Divide),
    ("%", Remainder),
    ("pow", Power),
    ("@", Delay),
    ("&", And),
    ("|", Or),
    ("xor", Xor),
    ("<<", ShiftLeft),
    (">>", ShiftRight),
    ("<", Less),
    ("<=", LessOrEqual),
    (">", Greater),
    (">=", GreaterOrEqual),
    ("==", Equal),
    ("!=", NotEqual),
    ("int", Int),
    ("float", Float),
    ("mem", Mem),
    ("prefix", Prefix),
    ("rdtable", ReadTable),
    ("rwtable", WriteTable),
    ("select2", Select2),
    ("select3", Select3),
    ("attach", Attach),
    ("abs", Abs),
    ("min", Min),
    ("max", Max),
    ("fmod", Fmod),
    ("remainder", NearestRemainder),
    ("floor", Floor),
    ("ceil", Ceil),
    ("rint", Rint),
    ("sqrt", Sqrt),
    ("exp", Exp),
    ("log", Log),
    ("log10", Log10),
    ("sin", Sin),
    ("cos", Cos),
    ("tan", Tan),
    ("asin", Asin),
    ("acos", Acos),
    ("atan", Atan),
    ("atan2", Atan2),
    ("enable", Enable),
    ("control", Control),
    ("assertbounds", AssertBounds),
    ("lowest", Lowest),
    ("highest", Highest),
];

impl Primitive {
    pub fn named(name: &str) -> Option<Self> {
        BUILT_IN.iter().find(|entry| entry.0 == name).map(|entry| entry.1)
    }

    /// The one that is a function of C's library, whose name for floats ends in `f`.
    pub fn foreign(name: &str) -> Option<Self> {
        let name = name.strip_suffix('f').unwrap_or(name);
        if name == "tanh" { Some(Tanh) } else { Self::named(name) }
    }

    pub fn inputs(self) -> usize {
        match self {
            Int | Float | Mem | Abs | Floor | Ceil | Rint | Sqrt | Exp | Log | Log10 | Sin | Cos | Tan | Asin
            | Acos | Atan | Tanh | Lowest | Highest => 1,
            ReadTable | Select2 | AssertBounds => 3,
            Select3 => 4,
            WriteTable => 5,
            _ => 2,
        }
    }

    /// Whether a lone argument is its second input, so that `-(1)` subtracts 1.
    pub fn is_infix(self) -> bool {
        self.inputs() == 2 && self != Prefix
    }

    pub fn has_memory(self) -> bool {
        matches!(self, Mem | Delay | Prefix | WriteTable | Enable | Control)
    }

    /// Gives `None` for one whose result depends on more than the present values of its inputs.
    pub fn fold(self, inputs: &[Number]) -> Option<Number> {
        let choice = |index: usize| {
            let is_float = inputs[1..].iter().any(|item| matches!(item, Number::Float(_)));
            if is_float { Number::Float(inputs[index].float()) } else { inputs[index] }
        };
        match (self, inputs) {
            (Mem | Delay | Prefix | ReadTable | WriteTable | Attach | Enable | Control, _) => None,
            (Lowest | Highest | AssertBounds, &[.., last]) => Some(last),
            (Select2, _) => Some(choice(if inputs[0].int() == 0 { 1 } else { 2 })),
            (Select3, _) => Some(choice(1 + (inputs[0].int() as u32).min(2) as usize)),
            (_, &[only]) => self.fold_one(only),
            (_, &[left, right]) => self.fold_two(left, right),
            _ => None,
        }
    }

    #[inline]
    pub fn fold_two(self, left: Number, right: Number) -> Option<Number> {
        match (self, left, right) {
            (_, Number::Int(left), Number::Int(right)) if let Some(int) = self.fold_ints(left, right) => {
                Some(Number::Int(int))
            }
            (And | Or | Xor | ShiftLeft | ShiftRight, ..) => self.fold_ints(left.int(), right.int()).map(Number::Int),
            _ => self.fold_floats(left.float(), right.float()),
        }
    }

    #[inline]
    pub fn fold_one(self, input: Number) -> Option<Number> {
        let x = input.float();
        // `libm` gives the same bits on every system.
        let function: fn(f64) -> f64 = match (self, input) {
            (Int, _) => return Some(Number::Int(input.int())),
            (Abs, Number::Int(int)) => return Some(Number::Int(int.wrapping_abs())),
            (Float, _) => |x| x,
            (Abs, _) => libm::fabs,
            (Floor, _) => libm::floor,
            (Ceil, _) => libm::ceil,
            (Rint, _) => libm::rint,
            (Sqrt, _) => libm::sqrt,
            (Exp, _) => libm::exp,
            (Log, _) => libm::log,
            (Log10, _) => libm::log10,
            (Sin, _) => libm::sin,
            (Cos, _) => libm::cos,
            (Tan, _) => libm::tan,
            (Asin, _) => libm::asin,
            (Acos, _) => libm::acos,
            (Atan, _) => libm::atan,
            (Tanh, _) => libm::tanh,
            _ => return None,
        };
        Some(Number::Float(function(x)))
    }

    /// Gives `None` unless the result is an int.
    fn fold_ints(self, left: i32, right: i32) -> Option<i32> {
        Some(match self {
            Add => left.wrapping_add(right),
            Subtract => left.wrapping_sub(right),
            Multiply => left.wrapping_mul(right),
            Remainder => left.checked_rem(right).unwrap_or(0),
            Power => left.checked_pow(right.try_into().ok()?)?,
            And => left & right,
            Or => left | right,
            Xor => left ^ right,
            ShiftLeft => left.wrapping_shl(right as u32),
            ShiftRight => left.wrapping_shr(right as u32),
            Min => left.min(right),
            Max => left.max(right),
            _ => return None,
        })
    }

    fn fold_floats(self, left: f64, right: f64) -> Option<Number> {
        Some(Number::Float(match self {
            Less => return Some((left < right).into()),
            LessOrEqual => return Some((left <= right).into()),
            Greater => return Some((left > right).into()),
            GreaterOrEqual => return Some((left >= right).into()),
            Equal => return Some((left == right).into()),
            NotEqual => return Some((left != right).into()),
            Add => left + right,
            Subtract => left - right,
            Multiply => left * right,
            Divide => left / right,
            Remainder | Fmod => libm::fmod(left, right),
            NearestRemainder => libm::remainder(left, right),
            Power => libm::pow(left, right),
            Min => left.min(right),
            Max => left.max(right),
            Atan2 => libm::atan2(left, right),
            _ => return None,
        }))
    }
}
