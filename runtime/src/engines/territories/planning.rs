//! Makes the workers' agendas, in three passes that each worker makes over its own share.
//!
//! First each lists some of the turns, and sends them to their territories, and their uses of gates
//! to the gates' owners. Those link two turns of different territories that follow each other at a
//! gate. Then each sorts the links that it has been sent.

use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;

use super::map::Map;
use super::protocol::{Agenda, Link};
use crate::base::inboxes::{Inboxes, Outbox};
use crate::base::spread_sort::SpreadSort;
use crate::execution::Ask;

#[derive(Clone, Copy)]
struct GateUse {
    ticket: u64,
    key: u64,
    gate: u32,
    worker: u32,
}

pub(super) struct Post {
    tickets: Inboxes<u64>,
    uses: Inboxes<GateUse>,
    links: Inboxes<Link>,
}

impl Post {
    pub fn new(workers: usize) -> Self {
        let workers = workers as u32;
        Self {
            tickets: Inboxes::new(workers),
            uses: Inboxes::new(workers),
            links: Inboxes::new(workers),
        }
    }
}

/// One worker's means of planning, which keep their memory from one ask to the next.
#[derive(Default)]
pub(super) struct Planner {
    tickets_out: Outbox<u64>,
    uses_out: Outbox<GateUse>,
    links_out: Outbox<Link>,
    uses: Vec<GateUse>,
    links: Vec<Link>,
    pub sorter: SpreadSort,
    pub sorted: Vec<u64>,
}

/// What the passes of all workers have in common.
pub(super) struct Planning<'a> {
    pub ask: &'a Ask<'a>,
    /// None if turns touch nothing but their own agents.
    pub map: Option<&'a Map<'a>>,
    pub post: &'a Post,
    /// By their indices, the regions from which speculative turns get their gates. Otherwise empty.
    pub origins: &'a [AtomicU32],
}

impl Planner {
    /// Takes the tickets in `sorted`, in any order.
    pub fn send_turns(&mut self, planning: &Planning, worker: usize) {
        let &Planning { ask, map, post, origins } = planning;
        let Self { sorted, tickets_out, uses_out, .. } = self;
        match map {
            None => sorted.iter().for_each(|&ticket| tickets_out.push(worker as u32, ticket)),
            Some(map) => ask.specialised(
                #[inline(always)]
                |ask| {
                    for &ticket in sorted.iter() {
                        let region = ask.region(ticket);
                        let (owner, is_near_gate) = map.locate(region);
                        tickets_out.push(owner.into(), ticket);
                        origins
                            .get(ticket as u32 as usize)
                            .inspect(|origin| origin.store(region, Relaxed));
                        if is_near_gate {
                            let used = GateUse {
                                ticket,
                                key: ask.key(ticket),
                                gate: 0,
                                worker: owner.into(),
                            };
                            send_uses(map, region, used, uses_out);
                        }
                    }
                },
            ),
        }
        post.tickets.send(worker as u64, &mut self.tickets_out);
        post.uses.send(worker as u64, &mut self.uses_out);
    }

    pub fn sort_turns_and_link(&mut self, planning: &Planning, worker: usize, agenda: &mut Agenda) {
        let &Planning { ask, map, post, .. } = planning;
        post.tickets.collect(worker as u32, &mut self.sorter.unsorted);
        ask.sort(&mut self.sorter, &mut agenda.tickets);
        let Some(map) = map else { return };
        post.uses.collect(worker as u32, &mut self.uses);
        let mut latest = LatestLinks([([0; 2], 0); 64]);
        for index in in_order(&self.uses, |used| used.key, &mut self.sorter, &mut self.sorted) {
            let later = self.uses[index];
            let last_use = &map.last_uses[later.gate as usize];
            let earlier = (last_use.load(Relaxed) as usize).checked_sub(1).map(|it| self.uses[it]);
            last_use.store(index as u32 + 1, Relaxed);
            if let Some(earlier) = earlier.filter(|&earlier| latest.is_news(earlier, later)) {
                for (GateUse { ticket, key, worker, .. }, other) in
                    [(earlier, later), (later, earlier)]
                {
                    self.links_out.push(
                        worker,
                        Link { ticket, key, other_key: other.key, other_worker: other.worker },
                    );
                }
            }
        }
        self.uses.iter().for_each(|used| map.last_uses[used.gate as usize].store(0, Relaxed));
        post.links.send(worker as u64, &mut self.links_out);
    }

    pub fn sort_links(&mut self, post: &Post, worker: usize, agenda: &mut Agenda) {
        post.links.collect(worker as u32, &mut self.links);
        let indices = in_order(&self.links, |link| link.key, &mut self.sorter, &mut self.sorted);
        agenda.links.clear();
        agenda.links.extend(indices.map(|index| self.links[index]));
    }
}

#[inline(never)]
fn send_uses(map: &Map, region: u32, used: GateUse, outbox: &mut Outbox<GateUse>) {
    map.each_gate(region, |gate| outbox.push(map.owner_of(gate).into(), GateUse { gate, ..used }));
}

/// For some pairs of workers, the latest turn of the one that the other has been linked to. A link
/// to an earlier one would add nothing.
struct LatestLinks([([u32; 2], u64); 64]);

impl LatestLinks {
    fn is_news(&mut self, earlier: GateUse, later: GateUse) -> bool {
        let pair = [earlier.worker, later.worker];
        let known = &mut self.0[(pair[0] * 9 + pair[1]) as usize % 64];
        let is_news = pair[0] != pair[1] && (known.0 != pair || known.1 < earlier.key);
        if is_news {
            *known = (pair, earlier.key);
        }
        is_news
    }
}

/// The indices of some items, by their evenly spread keys.
fn in_order<'a, T, K: Fn(&T) -> u64>(
    items: &[T],
    key: K,
    sorter: &mut SpreadSort,
    sorted: &'a mut Vec<u64>,
) -> impl Iterator<Item = usize> + use<'a, T, K> {
    sorter.unsorted.clear();
    sorter
        .unsorted
        .extend(items.iter().zip(0..).map(|(item, index)| key(item) & !0xffff_ffff | index));
    sorter.sort_into(sorted, |tied| tied.sort_by_key(|&word| key(&items[word as u32 as usize])));
    sorted.iter().map(|&word| word as u32 as usize)
}
