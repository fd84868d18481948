//! What `ask` calls, and what the compiler has proved about it.

use super::{Code, Kind, Shape};

/// The most bytes of arguments that a turn with a footprint takes.
pub const TURN_ARGUMENTS: usize = 48;

/// A set of the parts of the state, such as one field of all regions of a kind. Parts may share a
/// bit.
pub type StateParts = u64;

/// A part that every pending turn counts as writing. Code that must come after them all reads it.
pub const EVERYTHING: StateParts = 1 << 63;

/// A part that pending steps write, and that every access to the state reads.
pub const STEPS: StateParts = 1 << 62;

/// A method that a script asks for, or several that it asks for in one order.
#[derive(Debug)]
pub struct Turn {
    /// As `Kind.name`.
    pub name: String,
    /// What it runs on.
    pub kind: Kind,
    /// A struct, which the caller pads to whole words.
    pub arguments: Shape,
    /// The code that is never undone.
    pub code: Code,
    /// The code that can be, if many are asked at once and no radius around each is proved.
    pub reversible: Option<Code>,
    /// What it may touch, or else a sentence that says why that has no bound, and what to change.
    pub footprint: Result<Footprint, String>,
    /// Whether it reaches so far that no guess at its radius is worth a try.
    pub is_hopeless: bool,
    /// Whether some script asks it of one entity at a time.
    pub is_asked_singly: bool,
    /// For several, their own turns. Its kind, arguments and code are then those of the first.
    pub parts: Vec<usize>,
}

/// All that one turn may touch.
#[derive(Clone, Debug, Default)]
pub struct Footprint {
    /// The regions, with their agents. An agent's turn also has that agent to itself.
    pub anchors: Vec<Anchor>,
    /// What it may read.
    pub reads: StateParts,
    /// What it may write.
    pub writes: StateParts,
    /// What it may read beyond its anchors. It writes none of that.
    pub far_reads: StateParts,
    /// Whether an earlier turn of the same agent may have moved it.
    pub is_mobile: bool,
    /// What decides who there is of its kind.
    pub listed_by: StateParts,
    /// Whether it may send, print, log or stop, which the driver must hear of at the same instant.
    pub reports: bool,
}

impl Footprint {
    /// Whether no argument and no link has a say in where it lies.
    pub fn is_around_self(&self) -> bool {
        self.anchors.iter().all(|anchor| anchor.argument.is_none() && anchor.link.is_none())
    }
}

/// An entity around which a turn works.
#[derive(Clone, Copy, Debug)]
pub struct Anchor {
    /// Its kind.
    pub kind: Kind,
    /// Its offset among the arguments, or none for `self`.
    pub argument: Option<usize>,
    /// A kind of link. The regions of its partners by that then count as its own, and the radius is 0.
    pub link: Option<usize>,
    /// Within how many hops of its region the turn reads, and writes.
    pub radius: u32,
    /// Never more than `radius`.
    pub write_radius: Option<u32>,
}
