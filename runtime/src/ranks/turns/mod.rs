//! Runs the turns of an `ask` on all ranks, in their exact order.
//!
//! A rank's part is its territory. It copies the regions that its turns may reach, and runs the turns
//! that begin at home. One near a border first takes in the *updates* of the earlier turns on the other
//! side that it may depend on, and then sends its own. Where no radius is proved, one is guessed, and a
//! turn that strays beyond it runs on rank 0.

mod agenda;
mod alone;
mod span;
mod updates;
mod zone;

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use self::agenda::Agenda;
pub(super) use self::alone::AskLeader;
use self::span::Stray;
use self::zone::Zone;
use super::{LocalRank, SharedRank};
use crate::abi::{Distribution, Halo, Kind, RegionField};
use crate::base::memory::Address;
use crate::base::spread_sort::SpreadSort;
use crate::execution::{Ask, Context, Seeds, Uncommitted};
use crate::world::World;

/// The moment after the last.
const END: u64 = 1 << 32;
/// The turns for each rank between two looks at whether any has strayed, which is the most to undo.
const LONGEST_SPAN: u64 = 1 << 14;
/// Rank 0 runs the rest if, after the first few, more than one turn in this many strays.
const TOLERATED_STRAYS: (u64, u64) = (8, 1024);

/// One `ask` of whole kinds.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Call {
    turn: usize,
    time: f64,
    /// For each part.
    seeds: Vec<Seeds>,
    turns: usize,
    /// The population of each kind, if turns count any.
    counts: Option<Vec<usize>>,
    /// Otherwise rank 0 runs them all.
    is_spread: bool,
    stale: Vec<RegionField>,
    pub may_tidy: bool,
}

impl Call {
    fn parts<'p>(&'p self, world: &'p World) -> &'p [usize] {
        match &world.program.turns[self.turn].parts[..] {
            [] => std::slice::from_ref(&self.turn),
            parts => parts,
        }
    }
}

/// What a rank keeps from one ask to the next.
pub(super) struct Turns<'w> {
    /// For each turn. A guessed one may grow.
    halos: Vec<Option<Halo>>,
    /// By kind, hops and kinds of link.
    zones: BTreeMap<(usize, u32, Vec<usize>), Arc<Zone<'w>>>,
    sorter: SpreadSort,
    tickets: Vec<u64>,
    /// How many it has run beside other ranks, how often it has waited, and how many it has undone.
    pub figures: [u64; 3],
}

impl Turns<'_> {
    pub fn new(distribution: &Distribution) -> Self {
        Self {
            halos: distribution.asks.iter().map(|asking| asking.halo.clone()).collect(),
            zones: BTreeMap::new(),
            sorter: SpreadSort::default(),
            tickets: Vec::new(),
            figures: [0; 3],
        }
    }

    pub fn forget_zones(&mut self) {
        self.zones.clear();
    }
}

/// How far one ask has come, which is the same on all ranks.
#[derive(Default)]
struct Progress {
    /// The moment before which all is done.
    reached: u64,
    strays: u64,
    has_given_up: bool,
    /// Rank 0's count of the turns that it has run alone.
    alone: u64,
}

impl<'w> SharedRank<'w> {
    pub(super) fn follow_ask(&self, call: &Call, mut bytes: &[u8]) {
        let mut local = self.lock();
        let world = local.world;
        let shapes = call.parts(world).iter().map(|&turn| &world.program.turns[turn].arguments);
        let mut words: Vec<_> =
            shapes.map(|shape| local.packer.unpack_arguments(&mut bytes, shape)).collect();
        let arguments: Vec<_> =
            words.iter_mut().map(|words| Address::of(words.as_mut_slice())).collect();
        drop(local);
        self.take_turns(call, &arguments, None);
    }

    /// All ranks do this together. Rank 0 has a context that fetches.
    fn take_turns(
        &self,
        call: &Call,
        arguments: &[Address],
        mut alone: Option<&mut Context<'w>>,
    ) -> Progress {
        let mut local = self.lock();
        let world = local.world;
        local.mirror(&call.stale);
        let is_guessed = local.distribution.asks[call.turn].is_guessed;
        let parts = call.parts(world).iter().zip(arguments).zip(&call.seeds);
        let parts = parts.map(|((&turn, &arguments), &seeds)| {
            Ask::new(world, turn, arguments, call.time, seeds)
        });
        let parts: Vec<_> =
            parts.map(|part| if is_guessed { part.without_rosters() } else { part }).collect();
        let ask = match &parts[..] {
            [only] => *only,
            parts => Ask::joint(call.turn, parts).expect("a rank has fewer turns than all"),
        };
        let counts = call.counts.iter().flatten().map(|&count| (count, Vec::new()));
        local.packer.context.count_by(call.counts.is_some().then(|| Arc::new(counts.collect())));
        let mut agenda = local.list(call, &ask, &parts);
        let mut progress = Progress::default();
        // The slots of the dead must not be used again while tickets name them.
        let mut held = Uncommitted::default();
        while let Some(moments) = local.run_together(call, &ask, &mut agenda, &mut progress) {
            local.packer.context.hand_over(&mut held);
            let turns = local.hand_to_rank_0(&ask, agenda.tickets_in(moments.clone()));
            drop(local);
            let has_failed = match &mut alone {
                Some(context) => self.run_alone(context, &parts, turns, &mut progress, &mut held),
                None => self.serve_rank_0(),
            };
            local = self.lock();
            progress.reached = if has_failed { END } else { moments.end };
        }
        let LocalRank { packer, mail, outputs, turns, .. } = &mut *local;
        turns.tickets = agenda.tickets;
        packer.context.count_by(None);
        packer.context.hand_over(&mut held);
        packer.context.take_over(held, outputs);
        packer.context.release_sent(|event| mail.post(event));
        local.report(Vec::new());
        local.outputs.sort_by_key(|(key, _)| key.order);
        progress
    }
}

impl<'w> LocalRank<'w> {
    /// The turns that begin here.
    fn list(&mut self, call: &Call, ask: &Ask, parts: &[Ask]) -> Agenda<'w> {
        let world = self.world;
        let mut sorter = std::mem::take(&mut self.turns.sorter);
        let mut tickets = std::mem::take(&mut self.turns.tickets);
        let zone = call.is_spread.then(|| self.zone(call.turn)).flatten();
        // A turn's partners must be here before its gates can be found.
        zone.iter().for_each(|zone| self.copy_zone(zone));
        let started = std::time::Instant::now();
        sorter.unsorted.clear();
        let mut first = 0;
        for part in parts {
            match world.program.turns[part.turn].kind {
                Kind::Region(kind) => {
                    sorter
                        .unsorted
                        .extend(world.partition.own_ids(kind).map(|id| ask.ticket(first + id)));
                }
                Kind::Agent(_) => {
                    let is_own = |id| zone.as_ref().is_none_or(|zone| zone.is_own(id));
                    ask.list_residents(first..first + part.indices, is_own, &mut sorter.unsorted);
                }
            }
            first += part.indices;
        }
        let mut agenda = Agenda::new(zone, world, ask, &sorter.unsorted);
        ask.sort(&mut sorter, &mut tickets);
        agenda.tickets = tickets;
        self.turns.sorter = sorter;
        self.load.busy += started.elapsed().as_secs_f64();
        agenda.announce(self.peers);
        agenda
    }

    /// Runs turns beside the other ranks, up to some moments that it leaves to rank 0.
    fn run_together(
        &mut self,
        call: &Call,
        ask: &Ask,
        agenda: &mut Agenda<'w>,
        progress: &mut Progress,
    ) -> Option<Range<u64>> {
        let done = (call.turns as u64 * (progress.reached >> 16)) >> 16;
        let rest = Some(progress.reached..END).filter(|rest| !rest.is_empty())?;
        progress.has_given_up |= agenda.zone.is_none()
            || progress.strays > TOLERATED_STRAYS.0 + done / TOLERATED_STRAYS.1;
        if progress.has_given_up {
            return Some(rest);
        }
        if progress.strays > 0 && !self.resume_after_stray(call, ask, agenda, progress.reached) {
            progress.has_given_up = true;
            return Some(rest);
        }
        let stray = if self.distribution.asks[call.turn].is_guessed {
            self.speculate(call, ask, agenda, progress)
        } else {
            self.run_span(ask, agenda, rest, false);
            None
        };
        self.settle_copies();
        let Stray { moment, radius } = stray?;
        progress.strays += 1;
        self.turns.halos[call.turn].iter_mut().for_each(|halo| halo.hops = halo.hops.max(radius));
        Some(moment..moment + 1)
    }

    /// Gives `false` if the guess has grown too large.
    fn resume_after_stray(
        &mut self,
        call: &Call,
        ask: &Ask,
        agenda: &mut Agenda<'w>,
        reached: u64,
    ) -> bool {
        let Some(zone) = self.zone(call.turn) else { return false };
        self.copy_zone(&zone);
        if agenda.zone.as_ref().is_some_and(|known| !Arc::ptr_eq(known, &zone)) {
            let rest = agenda.tickets_in(reached..END);
            let mut wider = Agenda::new(Some(zone), self.world, ask, rest);
            wider.announce(self.peers);
            *agenda = Agenda { tickets: std::mem::take(&mut agenda.tickets), ..wider };
        }
        true
    }

    /// Runs spans that can be undone, up to the first turn that strays.
    fn speculate(
        &mut self,
        call: &Call,
        ask: &Ask,
        agenda: &Agenda<'w>,
        progress: &mut Progress,
    ) -> Option<Stray> {
        let world = self.world;
        let turns_at_once =
            if world.is_hostile { 4 } else { LONGEST_SPAN * self.peers.ranks as u64 };
        let longest = (END / (call.turns as u64).max(1) * turns_at_once).clamp(END >> 12, END);
        let mut length = if progress.strays == 0 { longest } else { longest / 16 };
        let mut stray: Option<Stray> = None;
        self.packer.directory.make_proxies_far(world, true);
        while let end = stray.map_or(END, |it| it.moment)
            && progress.reached < end
        {
            let moments = progress.reached..end.min(progress.reached + length);
            let sizes = self.packer.directory.sizes();
            let done = self.turns.figures[0];
            let own = self.run_span(ask, agenda, moments.clone(), true);
            if let Some(earliest) = self.peers.least(own) {
                let context = &mut self.packer.context;
                context.undo(0..context.window.len());
                self.packer.directory.forget_since(world, &sizes);
                self.turns.figures[2] += std::mem::replace(&mut self.turns.figures[0], done) - done;
                stray = Some(earliest);
            } else {
                progress.reached = moments.end;
                length = longest.min(2 * length);
            }
            self.packer.context.window.truncate(0);
        }
        self.packer.directory.make_proxies_far(world, false);
        stray
    }

    /// Keeps the agents that have ended up in this rank's regions, and those that it has sent on a
    /// journey.
    fn settle_copies(&mut self) {
        let world = self.world;
        for (kind, id, slot) in std::mem::take(&mut self.borders.copies) {
            let found = world.agent(kind, slot);
            if found.id() != id || found.is_proxy() {
                continue;
            }
            if found.is_in_transit() || world.has_own_host(kind, slot) {
                self.mail.note_arrival(world, kind, slot);
            } else {
                self.packer.disown(kind, slot);
            }
        }
    }
}
