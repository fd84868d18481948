//! What the compiler has proved about a model that is to run on several ranks.

use super::{Code, Kind};

/// A kind of region, and the index of one of its fields.
pub type RegionField = (usize, usize);

/// Only a program that was compiled for a cluster has one.
#[derive(Clone, Debug, Default)]
pub struct Distribution {
    /// Of all handlers together.
    pub events: Mirroring,
    /// Whether a handler may spawn.
    pub events_spawn: bool,
    /// For each step.
    pub steps: Vec<Border>,
    /// For each turn, and each joint ask.
    pub asks: Vec<Asking>,
    /// For each record, if it has a row for each of a kind, which the ranks can write.
    pub rows: Vec<Option<Rows>>,
    /// Whether no link and no linked agent comes, goes or moves once the set-up is over.
    pub links_are_settled: bool,
    /// Those that generated code may hand to the ranks.
    pub queries: Vec<WholeQuery>,
    /// For each script.
    pub scripts: Vec<Changes>,
    /// For each kind of region: whether its field initialisers, and its `init`, keep to their own
    /// region.
    pub is_set_up_locally: Vec<[bool; 2]>,
    /// For each drawing, what its colour reads of other ranks, or none if that has no bound.
    pub drawings: Vec<Option<Vec<Halo>>>,
}

/// How some code uses the fields of which every rank keeps a whole copy.
#[derive(Clone, Debug, Default)]
pub struct Mirroring {
    /// Those that it reads at any distance. It changes none of them.
    pub reads: Vec<RegionField>,
    /// The fields that it may change.
    pub writes: Vec<RegionField>,
}

/// What a script may change.
#[derive(Clone, Debug, Default)]
pub struct Changes {
    /// Any region or agent.
    pub entities: bool,
    /// Any global.
    pub globals: bool,
    /// These fields.
    pub fields: Vec<RegionField>,
}

/// What some code reads of the regions of one kind around those of its rank.
#[derive(Clone, Debug, Default)]
pub struct Halo {
    /// That kind.
    pub kind: usize,
    /// How far, along edges in either direction.
    pub hops: u32,
    /// The kinds of link whose other ends it reads too.
    pub links: Vec<usize>,
    /// Whether it reads those regions' own links.
    pub has_tables: bool,
    /// By their indices.
    pub fields: Vec<usize>,
    /// The kinds of agent.
    pub rosters: Vec<usize>,
}

/// What crosses between ranks in one step.
#[derive(Clone, Debug, Default)]
pub struct Border {
    /// What it reads at any distance.
    pub mirroring: Mirroring,
    /// The ghosts that the calls and actions need, and those that the reactions do.
    pub halos: [Vec<Halo>; 2],
    /// How many hops its plans, movers and newborn go, if that has a bound.
    pub range: Option<u32>,
    /// Whether it counts a whole kind of agent.
    pub counts: bool,
}

/// How the turns of an `ask` of a whole kind run.
#[derive(Clone, Debug, Default)]
pub struct Asking {
    /// The regions that they touch beyond a rank's own, or none if they run on rank 0.
    pub halo: Option<Halo>,
    /// Whether that is only a first guess.
    pub is_guessed: bool,
    /// What they read at any distance.
    pub mirroring: Mirroring,
    /// Whether they count a whole kind of agent, which they leave as it is.
    pub counts: bool,
    /// The code for rank 0, which fetches what it touches. A joint ask has none.
    pub fetching: Option<Code>,
}

/// The rows of a record, each of which can be written where its entity is.
#[derive(Clone, Debug)]
pub struct Rows {
    /// Of those entities.
    pub kind: Kind,
    /// Writes the row of one, if it has any.
    pub code: Code,
    /// What it reads around each.
    pub halos: Vec<Halo>,
}

/// A query over a whole kind, of which each rank can work out a part.
#[derive(Clone, Debug)]
pub struct WholeQuery {
    /// What it goes through.
    pub kind: Kind,
    /// Takes a range of regions in place of an index and an id. Its arguments begin with the
    /// totals, which it updates.
    pub code: Code,
    /// How each total of one rank joins that of the ranks before.
    pub totals: Vec<Merge>,
    /// The size of the arguments.
    pub size: usize,
    /// What it reads around each entity.
    pub halos: Vec<Halo>,
}

/// A way to join two totals.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Merge {
    /// Adds two `i64`s.
    Sum,
    /// Adds two `i128`s.
    WideSum,
    /// Adds two exact sums.
    ExactSum,
    /// Keeps the lesser or the greater of two `i64`s or `f64`s. NaN prevails.
    Extreme {
        /// Which of the two.
        is_least: bool,
        /// Of which type.
        is_float: bool,
    },
    /// An `i64` that ends the query once it has this value.
    SettledBy(i64),
}

impl Merge {
    /// The size of such a total.
    pub fn size(self) -> usize {
        match self {
            Self::WideSum => size_of::<i128>(),
            Self::ExactSum => super::EXACT_SUM_SIZE,
            _ => 8,
        }
    }
}
