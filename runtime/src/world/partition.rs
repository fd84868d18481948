//! Which rank holds which regions. The regions of each kind are grouped in *cells*, and each cell
//! has an owner.

use std::ops::Range;
use std::sync::atomic::AtomicU16;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, RwLock};

use super::World;
use crate::abi::agent;
use crate::base::event::Event;
use crate::base::random::{combine, mix};
use crate::space::{Topology, divide, order_of};

/// With this many cells for each rank, or at least as many in all, the parts can be made even.
const CELLS_PER_RANK: u64 = 256;
const FEWEST_CELLS: u64 = 4096;
/// Bands keep a rank's memory together. They give way to blocks once they have fewer rows than
/// this, and are also this many times as wide as they are tall.
const THIN_ROWS: u64 = 256;
const THIN_ASPECT: u64 = 8;

/// Runs of ids, in order.
pub(crate) type Runs = Arc<[Range<u32>]>;

pub(crate) fn is_among(runs: &[Range<u32>], id: u32) -> bool {
    runs.get(runs.partition_point(|run| run.end <= id)).is_some_and(|run| run.start <= id)
}

/// It changes only between instants or slices of events, when no worker runs.
pub(crate) struct Partition {
    pub rank: usize,
    pub ranks: usize,
    kinds: Vec<Division>,
}

struct Division {
    count: u32,
    cells: Cells,
    /// The logarithm of a cell's size, or of its side.
    shift: u32,
    owners: Vec<AtomicU16>,
    own: RwLock<Runs>,
}

enum Cells {
    /// Of consecutive ids.
    Runs,
    Squares {
        width: u32,
        columns: u32,
    },
    /// Of nodes that are consecutive in an order which cuts few edges. It has each node's place there.
    Ordered(Vec<u32>),
}

impl Division {
    /// `scramble` makes the cells of a small world like those of a large one, for tests.
    fn new(topology: &Topology, ranks: usize, scramble: Option<u64>) -> Self {
        let count = topology.count();
        let most = if ranks == 1 { 1 } else { FEWEST_CELLS.max(CELLS_PER_RANK * ranks as u64) };
        let cells_along = |length: u32, shift: u32| u64::from(length).div_ceil(1 << shift);
        let least_shift =
            |cells: &dyn Fn(u32) -> u64| (0..31).find(|&it| cells(it) <= most).unwrap_or(31);
        let mut shift = least_shift(&|shift| cells_along(count, shift));
        let mut total = cells_along(count, shift);
        let cells = match topology {
            _ if ranks == 1 => Cells::Runs,
            Topology::Lattice(lattice)
                if scramble.is_some() || has_thin_bands(lattice.width, lattice.height, ranks) =>
            {
                let squares =
                    |shift| cells_along(lattice.width, shift) * cells_along(lattice.height, shift);
                shift = least_shift(&squares);
                total = squares(shift);
                Cells::Squares {
                    width: lattice.width,
                    columns: cells_along(lattice.width, shift) as u32,
                }
            }
            _ if let Some(seed) = scramble => {
                let mut order: Vec<_> = (0..count).collect();
                order.sort_by_key(|&id| combine(seed, id.into()));
                Cells::in_order(&order)
            }
            Topology::Graph(_) => Cells::in_order(&order_of(topology, ranks)),
            _ => Cells::Runs,
        };
        let owners = (0..total).map(|_| AtomicU16::new(0)).collect();
        Self { count, cells, shift, owners, own: RwLock::default() }
    }

    #[inline(always)]
    fn cell_of(&self, id: u32) -> usize {
        if matches!(self.cells, Cells::Runs) {
            (id >> self.shift) as usize
        } else {
            self.scattered_cell_of(id)
        }
    }

    fn scattered_cell_of(&self, id: u32) -> usize {
        (match &self.cells {
            Cells::Runs => id >> self.shift,
            Cells::Squares { width, columns } => {
                ((id / width) >> self.shift) * columns + ((id % width) >> self.shift)
            }
            Cells::Ordered(places) => places[id as usize] >> self.shift,
        }) as usize
    }

    /// The first id after this one that may lie in another cell.
    fn end_of_piece(&self, id: u32) -> u32 {
        let next = |position: u32| (position | ((1 << self.shift) - 1)).saturating_add(1);
        match self.cells {
            Cells::Runs => next(id),
            Cells::Squares { width, .. } => id - id % width + next(id % width).min(width),
            Cells::Ordered(_) => id + 1,
        }
    }

    /// Cuts some ids into runs that each lie in one cell.
    fn pieces(&self, mut ids: Range<u32>) -> impl Iterator<Item = (Range<u32>, usize)> {
        std::iter::from_fn(move || {
            let start = Some(ids.start).filter(|_| !ids.is_empty())?;
            ids.start = self.end_of_piece(start).min(ids.end);
            Some((start..ids.start, self.cell_of(start)))
        })
    }
}

impl Cells {
    fn in_order(order: &[u32]) -> Self {
        if order.is_sorted() {
            return Self::Runs;
        }
        let mut places = vec![0; order.len()];
        order.iter().zip(0..).for_each(|(&id, place)| places[id as usize] = place);
        Self::Ordered(places)
    }
}

fn has_thin_bands(width: u32, height: u32, ranks: usize) -> bool {
    let rows = u64::from(height) / ranks as u64;
    rows < THIN_ROWS && rows * THIN_ASPECT < width.into()
}

impl Partition {
    /// Outside a cluster there is one rank, which holds everything.
    pub fn new(
        topologies: &[Topology],
        (rank, ranks): (usize, usize),
        scramble: Option<u64>,
    ) -> Self {
        let scramble = scramble.filter(|&seed| mix(seed).is_multiple_of(2));
        let kinds = topologies.iter().map(|it| Division::new(it, ranks, scramble)).collect();
        let partition = Self { rank, ranks, kinds };
        for (kind, division) in partition.kinds.iter().enumerate() {
            let mut sizes = vec![0.0; division.owners.len()];
            division
                .pieces(0..division.count)
                .for_each(|(ids, cell)| sizes[cell] += ids.len() as f32);
            partition.assign(kind, &partition.divide(kind, &sizes));
        }
        partition
    }

    /// Gives each cell an owner, so that all parts weigh the same.
    pub fn divide(&self, kind: usize, weights: &[f32]) -> Vec<u16> {
        let cells = weights.len() as u32;
        let lattice = match self.kinds[kind].cells {
            Cells::Squares { columns, .. } => Some([columns, cells / columns]),
            Cells::Runs | Cells::Ordered(_) => None,
        };
        divide(lattice, (0..cells).collect(), weights, self.ranks)
    }

    pub fn assign(&self, kind: usize, owners: &[u16]) {
        let division = &self.kinds[kind];
        division.owners.iter().zip(owners).for_each(|(place, &owner)| place.store(owner, Relaxed));
        let own = self.own_among(kind, 0..division.count).collect();
        *division.own.write().expect("workers never unwind") = own;
    }

    pub fn cells(&self, kind: usize) -> usize {
        self.kinds[kind].owners.len()
    }

    pub fn cell_of(&self, kind: usize, id: u32) -> usize {
        self.kinds[kind].cell_of(id)
    }

    /// Cuts some ids into runs that each lie in one cell.
    pub fn pieces(
        &self,
        kind: usize,
        ids: Range<u32>,
    ) -> impl Iterator<Item = (Range<u32>, usize)> {
        self.kinds[kind].pieces(ids)
    }

    pub fn own(&self, kind: usize) -> Runs {
        self.kinds[kind].own.read().expect("workers never unwind").clone()
    }

    pub fn own_ids(&self, kind: usize) -> impl Iterator<Item = u32> + use<> {
        let runs = self.own(kind);
        (0..runs.len()).flat_map(move |index| runs[index].clone())
    }

    pub fn own_among(&self, kind: usize, ids: Range<u32>) -> impl Iterator<Item = Range<u32>> {
        self.runs_among(kind, ids).filter(|(_, rank)| *rank == self.rank).map(|(ids, _)| ids)
    }

    /// Cuts some ids into the longest runs that each have one owner.
    pub fn runs_among(
        &self,
        kind: usize,
        ids: Range<u32>,
    ) -> impl Iterator<Item = (Range<u32>, usize)> {
        let division = &self.kinds[kind];
        let owner =
            |(ids, cell): (_, usize)| (ids, usize::from(division.owners[cell].load(Relaxed)));
        let mut pieces = division.pieces(ids).map(owner).peekable();
        std::iter::from_fn(move || {
            let (mut run, rank): (Range<u32>, _) = pieces.next()?;
            while let Some((more, _)) = pieces.next_if(|(_, next)| *next == rank) {
                run.end = more.end;
            }
            Some((run, rank))
        })
    }

    /// Whether each rank has one run of the ids, in the order of the ranks.
    pub fn is_in_order(&self, kind: usize) -> bool {
        matches!(self.kinds[kind].cells, Cells::Runs)
    }

    #[inline(always)]
    pub fn owns(&self, kind: usize, id: u32) -> bool {
        self.ranks == 1 || self.rank_of(kind, id) == self.rank
    }

    #[inline(always)]
    pub fn rank_of(&self, kind: usize, id: u32) -> usize {
        let division = &self.kinds[kind];
        division.owners[division.cell_of(id)].load(Relaxed).into()
    }
}

impl World<'_> {
    /// The rank that holds a region, by its index among all.
    pub fn rank_of(&self, region: u32) -> usize {
        let (kind, id) = self.locate_region(region);
        self.partition.rank_of(kind, id)
    }

    /// Whether an agent's host, or its destination, is one of this rank's regions.
    #[inline]
    pub fn has_own_host(&self, kind: usize, slot: u32) -> bool {
        self.partition.owns(self.program.agents[kind].host, self.agent(kind, slot).host())
    }

    /// Whether an event's target is on another rank, or has set out for one.
    #[inline(always)]
    pub fn is_abroad(&self, event: &Event) -> bool {
        let route = self.route(event);
        if !route.is_agent {
            return !self.partition.owns(route.kind, event.target - route.first);
        }
        let target = self.agent(route.kind, event.target);
        target.id() == event.agent_id()
            && (target.position() == agent::ELSEWHERE
                || !self.has_own_host(route.kind, event.target))
    }
}
