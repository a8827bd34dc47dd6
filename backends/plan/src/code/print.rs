//! Vector code as text.

use std::fmt::{Display, Formatter, Result};

use super::{Address, Code, Condition, Destination, Int, Operation, Source, Step};

fn lowercase(name: impl std::fmt::Debug) -> String {
    format!("{name:?}").to_lowercase()
}

impl Display for Address {
    fn fmt(&self, formatter: &mut Formatter<'_>) -> Result {
        write!(formatter, "[{}", lowercase(self.base))?;
        if let Some(pointer) = self.pointer {
            write!(formatter, " + {}", Int::Word(pointer))?;
        }
        if let Some(counter) = self.counter {
            write!(formatter, " + {}", Int::Counter(counter))?;
        }
        write!(formatter, " {} {}]", if self.offset < 0 { '-' } else { '+' }, self.offset.unsigned_abs())
    }
}

impl Display for Int {
    fn fmt(&self, formatter: &mut Formatter<'_>) -> Result {
        match self {
            Self::Counter(counter) => formatter.write_str(&lowercase(counter)),
            Self::Word(offset) => write!(formatter, "word{offset}"),
            Self::Argument(argument) => write!(formatter, "run.{}", lowercase(argument)),
            Self::Constant(constant) => constant.fmt(formatter),
        }
    }
}

impl Display for Source {
    fn fmt(&self, formatter: &mut Formatter<'_>) -> Result {
        match self {
            Self::Value(value) => write!(formatter, "v{value}"),
            Self::Splat(bits) => write!(formatter, "{bits:#x}"),
            Self::Constant(index) => write!(formatter, "constant{index}"),
            Self::Memory(address) => address.fmt(formatter),
            Self::Variable(address) => write!(formatter, "variable{address}"),
            Self::Pinned(register) => write!(formatter, "pinned{register}"),
        }
    }
}

impl Display for Destination {
    fn fmt(&self, formatter: &mut Formatter<'_>) -> Result {
        match *self {
            Self::Memory(address) => Source::Memory(address).fmt(formatter),
            Self::Variable(address) => Source::Variable(address).fmt(formatter),
            Self::Pinned(register) => Source::Pinned(register).fmt(formatter),
            Self::Lane(address, lane) => write!(formatter, "{address} from lane {lane}"),
            Self::Quad(address, quad) => write!(formatter, "{address} from quad {quad}"),
        }
    }
}

impl Display for Operation {
    fn fmt(&self, formatter: &mut Formatter<'_>) -> Result {
        match self {
            Self::Op(op, ty) => write!(formatter, "{op:?}.{}", ty.name()),
            Self::Broadcast(address) => write!(formatter, "Broadcast {address}"),
            Self::LoadQuad(address, quad) => write!(formatter, "LoadQuad({quad}) {address}"),
            Self::Permute(order) => write!(formatter, "Permute {}", Source::Constant(*order)),
            other => write!(formatter, "{other:?}"),
        }
    }
}

impl Display for Condition {
    fn fmt(&self, formatter: &mut Formatter<'_>) -> Result {
        match self {
            Self::Less(one, other) => write!(formatter, "{one} < {other}"),
            Self::HasAnyBit(int, bits) => write!(formatter, "{int} & {bits:#x}"),
            Self::AnyLane(mask) => write!(formatter, "any {mask}"),
        }
    }
}

impl Display for Step {
    fn fmt(&self, formatter: &mut Formatter<'_>) -> Result {
        match self {
            Self::Width(lanes) => write!(formatter, "width {lanes}"),
            Self::Compute(value, operation, sources) => {
                write!(formatter, "v{value} = {operation}")?;
                sources.iter().try_for_each(|source| write!(formatter, " {source}"))
            }
            Self::Store(destination, source) => write!(formatter, "{destination} <- {source}"),
            Self::Scatter([indices, values], lanes) => write!(formatter, "[array + {indices}] <- {lanes} of {values}"),
            Self::Count(int, op, [one, other]) => write!(formatter, "{int} = {op:?} {one} {other}"),
            Self::Reserve(registers) => write!(formatter, "reserve {registers}"),
            Self::If(condition) => write!(formatter, "if {condition}"),
            Self::Else => formatter.write_str("else"),
            Self::EndIf => formatter.write_str("end"),
            Self::Do => formatter.write_str("do"),
            Self::While(condition) => write!(formatter, "while {condition}"),
        }
    }
}

impl Display for Code {
    fn fmt(&self, formatter: &mut Formatter<'_>) -> Result {
        for (index, lanes) in self.constants.iter().enumerate() {
            writeln!(formatter, "{} = {lanes:x?}", Source::Constant(index))?;
        }
        let mut depth = 0;
        for step in &self.steps {
            depth -= usize::from(depth > 0 && matches!(step, Step::Else | Step::EndIf | Step::While(_)));
            writeln!(formatter, "{}{step}", "  ".repeat(depth))?;
            depth += usize::from(matches!(step, Step::If(_) | Step::Else | Step::Do));
        }
        Ok(())
    }
}
