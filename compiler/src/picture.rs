//! The boxes and arrows that `syntone graph` draws, before they are laid out.

/// A panel with more boxes than this could not be read.
pub const MOST_NODES: usize = 400;
pub const LONGEST_LINE: usize = 44;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Shape {
    /// Comes from outside the panel.
    Source,
    Control,
    Formula,
    /// A call of the library, or of something built in.
    Call,
    /// Has a panel of its own.
    Own,
    State,
    Output,
    /// A `_` on its own.
    Junction,
}

pub struct Node {
    pub shape: Shape,
    /// The user's name for its signal.
    pub name: Option<String>,
    pub lines: Vec<String>,
}

#[derive(Default)]
pub struct Panel {
    pub title: String,
    pub nodes: Vec<Node>,
    pub edges: Vec<(usize, usize)>,
}

impl Node {
    /// Cuts a line to fit a box.
    pub fn shortened(text: String) -> String {
        if text.chars().count() > LONGEST_LINE {
            text.chars().take(LONGEST_LINE - 1).chain(['…']).collect()
        } else {
            text
        }
    }
}

impl Panel {
    pub fn add(&mut self, shape: Shape, line: String) -> usize {
        self.nodes.push(Node { shape, name: None, lines: vec![line] });
        self.nodes.len() - 1
    }

    pub fn connect(&mut self, sources: &[usize], target: usize) {
        for &source in sources {
            if !self.edges.contains(&(source, target)) {
                self.edges.push((source, target));
            }
        }
    }
}
