//! Lists a rank's turns near its borders, and finds the other ranks' turns that each must wait for.

use std::ops::Range;
use std::sync::Arc;

use foldhash::fast::FixedState;
use indexmap::IndexMap;

use super::zone::Zone;
use crate::execution::{Ask, moment_of};
use crate::ranks::peers::Peers;
use crate::ranks::wire::{Parcels, put, take};
use crate::world::World;

/// An update that nobody is known to need waits for company at most this long, in keys.
const LONGEST_DELAY: u64 = u64::MAX / 128;

/// One that has gates.
pub(super) struct BorderTurn {
    pub ticket: u64,
    pub key: u64,
    pub origin: u32,
    pub gates: Vec<u32>,
    /// The partners that hear of it, by their places in the zone's list.
    pub hearers: Vec<usize>,
    /// How many of the others' turns must be in effect before it.
    pub after: usize,
    /// The key by which its update must be on its way.
    pub send_by: u64,
}

/// All lists are in the order of the turns.
pub(super) struct Agenda<'w> {
    pub zone: Option<Arc<Zone<'w>>>,
    pub tickets: Vec<u64>,
    pub border: Vec<BorderTurn>,
    /// The keys of the turns that this rank hears of, each with its partner.
    pub theirs: Vec<(u64, usize)>,
}

impl<'w> Agenda<'w> {
    /// It lacks the tickets, which need not be in order yet.
    pub fn new(zone: Option<Arc<Zone<'w>>>, world: &World, ask: &Ask, tickets: &[u64]) -> Self {
        let mut border = Vec::new();
        for zone in zone.iter().filter(|zone| !zone.partners.is_empty()) {
            for &ticket in tickets.iter().filter(|&&it| zone.may_have_gates(ask.region(it))) {
                let origin = ask.region(ticket);
                if !ask.is_alive(ticket) || ask.agent(ticket).is_some_and(|it| it.is_proxy()) {
                    continue;
                }
                let task = ask.task(ticket);
                let gates = zone.gates_of(
                    world,
                    (world.program.turns[task.turn].kind, task.entity.0),
                    origin,
                );
                let mut hearers: Vec<_> =
                    gates.iter().flat_map(|gate| &zone.gates[gate]).copied().collect();
                hearers.sort_unstable();
                hearers.dedup();
                let key = ask.key(ticket);
                let send_by = key.saturating_add(LONGEST_DELAY);
                border.extend((!gates.is_empty()).then_some(BorderTurn {
                    ticket,
                    key,
                    origin,
                    gates,
                    hearers,
                    after: 0,
                    send_by,
                }));
            }
        }
        border.sort_unstable_by_key(|turn| turn.key);
        Self { zone, tickets: Vec::new(), border, theirs: Vec::new() }
    }

    /// All ranks do this together.
    pub fn announce(&mut self, peers: &Peers) {
        let Some(zone) = &self.zone else { return };
        let mut parcels = Parcels::new();
        for turn in &self.border {
            for &hearer in &turn.hearers {
                put(
                    parcels.entry(zone.partners[hearer]).or_default(),
                    &(turn.key.to_ne_bytes(), &turn.gates),
                );
            }
        }
        let mut theirs = Vec::new();
        for (rank, parcel) in peers.exchange(Some(&zone.partners), parcels) {
            let partner = zone.partners.partition_point(|&other| other < rank);
            let input = &mut parcel.as_slice();
            while !input.is_empty() {
                let (key, gates): (_, Vec<u32>) = take(input);
                theirs.push((u64::from_ne_bytes(key), partner, gates));
            }
        }
        theirs.sort_unstable_by_key(|(key, ..)| *key);
        self.link(&theirs);
        self.theirs = theirs.into_iter().map(|(key, partner, _)| (key, partner)).collect();
    }

    /// Goes through both lists in order, and notes who was last at each gate.
    fn link(&mut self, theirs: &[(u64, usize, Vec<u32>)]) {
        let mut last = IndexMap::<u32, (usize, Option<usize>), FixedState>::default();
        let mut own = 0;
        for (count, next) in (1..).zip(theirs.iter().map(Some).chain([None])) {
            while let Some(turn) =
                self.border.get_mut(own).filter(|turn| next.is_none_or(|next| turn.key < next.0))
            {
                for &gate in &turn.gates {
                    let (after, latest) = last.entry(gate).or_default();
                    turn.after = turn.after.max(*after);
                    *latest = Some(own);
                }
                own += 1;
            }
            let Some((key, _, gates)) = next else { break };
            for &gate in gates {
                let (after, latest) = last.entry(gate).or_default();
                *after = count;
                if let Some(turn) = latest.map(|index| &mut self.border[index]) {
                    turn.send_by = turn.send_by.min(turn.key + (key - turn.key) / 4);
                }
            }
        }
    }

    pub fn tickets_in(&self, moments: Range<u64>) -> &[u64] {
        &self.tickets[within(&self.tickets, &moments, |&ticket| ticket)]
    }
}

/// The positions of the turns that have these moments.
pub(super) fn within<T>(
    turns: &[T],
    moments: &Range<u64>,
    key: impl Fn(&T) -> u64,
) -> Range<usize> {
    let before = |moment| turns.partition_point(|turn| moment_of(key(turn)) < moment);
    before(moments.start)..before(moments.end)
}
