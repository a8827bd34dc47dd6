//! Counts what a front end spends while it builds a graph, so that no text can take unbounded time or memory.

use crate::graph::Graph;
use crate::limits;

/// A limit that has been passed.
#[derive(Clone, Copy)]
pub enum Overrun {
    Steps,
    Nodes,
    Nesting,
    /// With the bytes that were asked for in all.
    Data(u64),
    Files(u64),
}

impl Overrun {
    pub fn message(self) -> String {
        match self {
            Self::Steps => format!("expanding the patch takes more than {} million steps", limits::STEPS / 1_000_000),
            Self::Nodes => limits::too_many_operations(),
            Self::Nesting => format!("this is at the end of a chain of more than {} expressions", limits::CHAIN),
            Self::Data(bytes) | Self::Files(bytes) => limits::too_much_memory(bytes),
        }
    }
}

#[derive(Default)]
pub struct Budget {
    steps: u64,
    /// How many expressions are being evaluated, one inside another.
    nesting: u32,
    /// The size of the constant lists.
    data_bytes: u64,
    /// The size of the audio files, as they were decoded.
    file_bytes: u64,
    /// The size of the delay lines whose length was taken from the range of their time.
    spare_line_bytes: f64,
}

impl Budget {
    pub fn steps(&self) -> u64 {
        self.steps
    }

    /// Counts work that has been done. [`Self::check`] says whether it was too much.
    pub fn charge(&mut self, steps: u64) {
        self.steps = self.steps.saturating_add(steps);
    }

    pub fn can_afford(&self, steps: u64) -> bool {
        self.steps.saturating_add(steps) <= limits::STEPS
    }

    pub fn check(&self, graph: &Graph) -> Result<(), Overrun> {
        // Many nodes never become operations, so the exact count waits for the schedule.
        if graph.nodes.len() > 4 * limits::OPERATIONS {
            Err(Overrun::Nodes)
        } else if self.steps > limits::STEPS {
            Err(Overrun::Steps)
        } else {
            Ok(())
        }
    }

    /// If it succeeds, [`Self::leave`] must follow.
    pub fn enter(&mut self) -> Result<(), Overrun> {
        if self.nesting > limits::CHAIN {
            return Err(Overrun::Nesting);
        }
        self.nesting += 1;
        Ok(())
    }

    pub fn leave(&mut self) {
        self.nesting -= 1;
    }

    pub fn hold_data(&mut self, bytes: u64) -> Result<(), Overrun> {
        self.data_bytes += bytes;
        if self.data_bytes > limits::MEMORY_BYTES { Err(Overrun::Data(self.data_bytes)) } else { Ok(()) }
    }

    /// Files have twice the room of tables, since half of a stereo file may go unused.
    pub fn hold_file(&mut self, bytes: u64) -> Result<(), Overrun> {
        self.file_bytes += bytes;
        if self.file_bytes > 2 * limits::MEMORY_BYTES { Err(Overrun::Files(self.file_bytes)) } else { Ok(()) }
    }

    /// Delay lines with no `max` share one allowance, so that a wide range cannot use up the patch's memory.
    /// Gives whether there was room.
    pub fn hold_spare_line(&mut self, bytes: f64) -> bool {
        let has_room = self.spare_line_bytes + bytes <= limits::SPARE_LINE_BYTES as f64;
        if has_room {
            self.spare_line_bytes += bytes;
        }
        has_room
    }
}
