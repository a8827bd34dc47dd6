//! Outlines as text. With `{:#}`, each loop also shows its instructions and its estimate.

use std::fmt::{Display, Formatter, Result};

use syntone_compiler::diagnostic::count;
use syntone_compiler::ir::print_block;

use super::{Mode, Obstacle, Outline, Strategy, Strip};
use crate::Controls;

impl Outline {
    pub fn title(&self) -> String {
        let owner = if self.kernel.is_voice() { "voice" } else { "stage" };
        let strategy = match self.strategy {
            Strategy::General => return format!("{owner} {}, general", self.kernel.index()),
            Strategy::NoteLanes { lanes, groups } => format!("{groups} by {lanes} notes in lanes"),
            Strategy::FrameLanes { .. } => "frames in lanes".into(),
        };
        format!(
            "{owner} {}, {strategy}, controls {}",
            self.kernel.index(),
            match self.controls {
                Controls::Moving => "moving",
                Controls::AtRest => "at rest",
                Controls::Settled => "settled",
            }
        )
    }
}

impl Display for Mode {
    fn fmt(&self, formatter: &mut Formatter<'_>) -> Result {
        match *self {
            Self::Invariant => formatter.write_str("once for each block"),
            Self::Frames { lanes } => write!(formatter, "SIMD, {lanes} frames at a time"),
            Self::Notes { lanes } => write!(formatter, "SIMD, {lanes} notes at a time"),
            Self::Bank { lanes, stages: 1, .. } => write!(formatter, "SIMD, {lanes} feedback loops side by side"),
            Self::Bank { lanes, stages, .. } => {
                write!(formatter, "SIMD, {lanes} feedback loops in a pipeline of {stages} stages")
            }
            Self::Unoptimised => formatter.write_str("scalar, not optimised"),
            Self::Scalar(obstacle) => write!(formatter, "scalar, {obstacle}"),
        }
    }
}

impl Display for Obstacle {
    fn fmt(&self, formatter: &mut Formatter<'_>) -> Result {
        formatter.write_str(match self {
            Self::NoTwin => "a single feedback loop",
            Self::NotWorthPacking => "feedback that is not worth packing",
            Self::Region => "feedback with a branch or a solver",
            Self::Delay => "feedback through a delay that may be short",
            Self::Tape => "a list that is written by index",
        })
    }
}

impl Display for Strip {
    fn fmt(&self, formatter: &mut Formatter<'_>) -> Result {
        match self {
            Self::Frames(frames) => write!(formatter, "in strips of up to {frames} frames"),
            Self::Measured => formatter.write_str("in strips as long as its delay"),
        }
    }
}

impl Display for Outline {
    fn fmt(&self, formatter: &mut Formatter<'_>) -> Result {
        writeln!(formatter, "{}", self.title())?;
        for own in &self.loops {
            formatter.write_str("  loop")?;
            if let Some(strip) = own.strip {
                write!(formatter, " {strip}")?;
            }
            if formatter.alternate() {
                write!(formatter, ", {:.1} cycles a frame", own.cycles)?;
            }
            writeln!(formatter)?;
            for part in &own.parts {
                write!(formatter, "    {}", part.mode)?;
                if let Mode::Bank { lag: lag @ 1.., .. } = part.mode {
                    write!(formatter, ", {} apart", count(lag, "frame"))?;
                }
                writeln!(formatter, ": {}", count(part.instructions.len(), "instruction"))?;
                if formatter.alternate() {
                    print_block(formatter, &part.instructions, 6)?;
                }
            }
        }
        Ok(())
    }
}
