//! Decides whom an `ask` reaches, in what order, and with which random streams.

use std::mem::take;

use super::Context;
use crate::abi::{EVERYTHING, Kind, STEPS, Shape, Turn, agent};
use crate::base::memory::Address;
use crate::base::random::combine;
use crate::world::values::List;

/// How many turns ahead an agent is fetched into the cache. Its region and its roster follow.
const PREFETCH_DISTANCE: usize = 16;

impl Context<'_> {
    /// Asks one entity, which may be dead.
    pub fn ask_one(&mut self, turn: usize, entity: (u32, i64), arguments: Address) {
        let stream = self.stream.next();
        self.take_turns(turn, arguments, 1, |_| (entity, stream));
    }

    /// Asks all of a kind. The order is that of a hash of their ids, so no roster is looked at.
    pub fn ask_all(&mut self, turn: usize, arguments: Address) {
        let world = self.world;
        let Turn { kind, footprint, .. } = &self.world.program.turns[turn];
        if !self
            .await_turns(footprint.as_ref().map_or(EVERYTHING, |found| found.listed_by | STEPS), 0)
        {
            return;
        }
        let order_key = self.stream.next();
        let stream_key = self.stream.next();
        let entry =
            |index: u32, id: i64| combine(order_key, id as u64) & !0xffff_ffff | u64::from(index);
        let mut order = take(&mut self.turns.order);
        let unsorted = &mut self.turns.sorter.unsorted;
        unsorted.clear();
        match *kind {
            Kind::Region(kind) => {
                unsorted.extend(
                    (0..world.program.regions[kind].topology.count())
                        .map(|id| entry(id, id.into())),
                );
                self.turns.sorter.sort_into(&mut order, |_| {});
                self.take_turns(turn, arguments, order.len(), |position| {
                    let id = order[position] as u32;
                    ((id, id.into()), combine(stream_key, id.into()))
                });
            }
            Kind::Agent(kind) => {
                // Which slots are dead is random, so this takes no branch on it.
                let pool = world.pools[kind];
                let mut count = 0;
                unsorted.resize(world.arenas[kind].used() as usize, 0);
                let entries = unsorted.as_mut_slice();
                for slot in 1..entries.len() as u32 {
                    let id = pool.agent(slot).id();
                    entries[count] = entry(slot, id);
                    count += usize::from(id != agent::DEAD);
                }
                unsorted.truncate(count);
                // Finding a chunk reads its roster, which a chained turn might be writing.
                let is_alone = self.turns.engine.is_none();
                let reads_rosters = world.program.agents[kind].occupant_maps.is_empty();
                let id_of = |entry: u64| pool.agent(entry as u32).id();
                self.turns.sorter.sort_into(&mut order, |tied| {
                    tied.sort_by_key(|&entry| combine(order_key, id_of(entry) as u64))
                });

                self.take_turns(turn, arguments, order.len(), |position| {
                    if let Some(&later) = order.get(position + PREFETCH_DISTANCE) {
                        pool.agent(later as u32).0.prefetch();
                        if reads_rosters {
                            pool.prefetch_surroundings(
                                order[position + PREFETCH_DISTANCE / 2] as u32,
                            );
                        }
                        if reads_rosters & is_alone {
                            pool.prefetch_fellows(order[position + PREFETCH_DISTANCE / 4] as u32);
                        }
                    }
                    let id = id_of(order[position]);
                    ((order[position] as u32, id), combine(stream_key, id as u64))
                });
            }
        }
        self.turns.order = order;
    }

    /// Asks the entities in a local list, in random order.
    pub fn ask_each(&mut self, turn: usize, list: List, arguments: Address) {
        let mut order: Vec<u32> = (0..list.len).collect();
        (1..order.len())
            .rev()
            .for_each(|last| order.swap(last, self.stream.below(last as u64 + 1) as usize));
        let kind = self.world.program.turns[turn].kind;
        let key = self.stream.next();
        self.take_turns(turn, arguments, order.len(), |position| {
            let index = order[position] as usize;
            let entity = match kind {
                Kind::Agent(kind) => {
                    let item = list.data.at(index * Shape::Agent(kind).size());
                    (item.at(agent::REFERENCE_SLOT).get(), item.get())
                }
                Kind::Region(_) => {
                    let id: u32 = list.data.at(4 * index).get();
                    (id, id.into())
                }
            };
            (entity, combine(key, position as u64))
        });
    }
}
