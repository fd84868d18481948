//! What lets the runtime skip work whose inputs have not changed.

use std::ops::Range;

use super::{Column, Kind, WholeQuery};

/// A set of regions in which something of interest has changed since its reader last looked.
///
/// Generated code adds to it after a store, and the runtime after a birth, a death or a move.
#[derive(Debug)]
pub struct Watch {
    /// The kind of its regions.
    pub regions: usize,
    /// The kinds of agent whose coming and going counts as a change.
    pub agents: Vec<usize>,
    /// Once it holds this share of the regions, its reader would rather go through all.
    pub share: f64,
}

/// What the calls of a step depend on. A call that has changed nothing, and has used nothing but
/// this, would do nothing again. So it sleeps until some of this changes.
#[derive(Debug)]
pub struct Sleep {
    /// The watch on all that a call reads or writes in its own region.
    pub own: usize,
    /// The watch on all that it reads in others, and within how many hops.
    pub around: Option<(usize, u32)>,
    /// The bytes of the state block that hold the globals which it reads.
    pub globals: Vec<Range<usize>>,
    /// What it writes without telling the watches. The runtime looks for the changes instead.
    pub compared: Vec<Compared>,
}

/// A column that is compared before and after the calls of a step.
#[derive(Debug)]
pub struct Compared {
    /// Whose it is.
    pub kind: Kind,
    /// Where it is.
    pub column: Column,
    /// The size of a value.
    pub size: usize,
    /// Whether it is the byte that a call sets in order to stay awake, which starts as 0.
    pub is_flag: bool,
    /// Those that hear of a change.
    pub watches: Vec<usize>,
}

/// A query over a whole kind, whose totals are kept for each block of regions.
#[derive(Debug)]
pub struct CachedQuery {
    /// It reads nothing beyond an entity's region, and has no least or greatest among its totals.
    pub query: WholeQuery,
    /// The watch on what it reads.
    pub watch: usize,
    /// As for [`Sleep`].
    pub globals: Vec<Range<usize>>,
}
