//! Searches the cells around one through an occupant map, eight at a time.

use std::ops::Range;

use super::{AgentPool, World};
use crate::abi::OccupantMap;
use crate::base::memory::Address;
use crate::space::{Listing, Surroundings, Topology};

/// A cell's byte is 0 if it is empty, 1 more than the value of a lone agent, or this.
const CROWD: u8 = 0x40;
const ONES: u64 = u64::MAX / 255;
const TOPS: u64 = ONES << 7;

/// What to look for.
#[derive(Clone, Copy)]
pub(crate) struct Search {
    pub centre: u32,
    pub radius: u64,
    /// An agent with this value, or for -1 an empty cell.
    pub value: i64,
    /// An agent with any other value instead.
    pub is_negated: bool,
    /// A bit for each other kind of agent that an empty cell must lack.
    pub further_kinds: u64,
}

/// Eight cells from some id on, with the top bit set in the byte of each that counts.
type Word = (u32, u64);

/// One thread's means of searching one map.
pub(crate) struct Searcher {
    map: Map,
    around: Around,
}

struct Around {
    topology: Topology,
    known: Surroundings<Word>,
}

impl Around {
    #[inline(always)]
    fn words(&mut self, search: Search) -> impl Iterator<Item = Word> {
        let (words, origin) = self.known.of(&self.topology, search.centre, search.radius);
        words.iter().map(move |&(first, mask)| (first.wrapping_add(origin), mask))
    }
}

struct Map {
    pool: AgentPool,
    bytes: Address,
    field: Option<usize>,
    /// For each kind of agent, the bytes of its first map, if it has any.
    of_kinds: Vec<Address>,
}

impl Listing for Word {
    fn list(runs: &[Range<u32>], origin: u32, words: &mut Vec<Self>) {
        let lanes = |count: u32| TOPS >> (64 - 8 * count.min(8));
        for Range { mut start, end } in runs.iter().cloned() {
            // The run after the centre may begin in the word before it.
            if let Some((first, mask)) = words.last_mut()
                && let skipped @ 0..8 = start - first.wrapping_add(origin)
                && start < end
            {
                *mask |= lanes(end - start) << (8 * skipped);
                start += 8 - skipped;
            }
            words.extend(
                (start..end)
                    .step_by(8)
                    .map(|first| (first.wrapping_sub(origin), lanes(end - first))),
            );
        }
    }
}

impl Map {
    /// The top bits of the cells that are a match by themselves, and of the crowds to go through.
    #[inline(always)]
    fn classify(&self, search: Search, (first, mask): Word) -> (u64, u64) {
        let word_of = |bytes: Address| u64::from_le(bytes.at(first as usize).get());
        let mut bytes = word_of(self.bytes);
        let mut kinds = search.further_kinds;
        while kinds != 0 {
            bytes |= word_of(self.of_kinds[kinds.trailing_zeros() as usize]);
            kinds &= kinds - 1;
        }
        // Bytes past the end of the map may be anything, and must not carry into the others.
        let nonzero = |bytes: u64| (bytes & !TOPS) + !TOPS;
        let differs = nonzero(bytes ^ (ONES * (search.value + 1) as u64));
        let crowds = if search.value < 0 { 0 } else { bytes << 1 & mask };
        let matches = if search.is_negated { differs & nonzero(bytes) } else { !differs };
        (matches & mask & !crowds, crowds)
    }

    /// The slots of the agents in a cell that match.
    fn matches_in(&self, search: Search, cell: u32) -> impl Iterator<Item = u32> {
        let roster = self.pool.roster(cell);
        let slots = self.pool.slots(roster);
        (0..roster.len() as usize).map(move |index| slots.at(4 * index).get()).filter(
            move |&slot| {
                (i64::from(value_of(self.pool, self.field, slot)) == search.value)
                    != search.is_negated
            },
        )
    }

    fn count_in_crowds(&self, search: Search, word: Word) -> usize {
        let (_, crowds) = self.classify(search, word);
        cells_of(word.0, crowds).map(|cell| self.matches_in(search, cell).count()).sum()
    }
}

impl Searcher {
    #[inline(always)]
    pub fn count(&mut self, search: Search) -> usize {
        let (count, crowds) = self.around.words(search).fold((0, 0), |(count, all), word| {
            let (matches, crowds) = self.map.classify(search, word);
            (count + count_of(matches), all | crowds)
        });
        if crowds == 0 { count } else { count + self.count_in_crowds(search) }
    }

    #[inline(never)]
    fn count_in_crowds(&mut self, search: Search) -> usize {
        self.around.words(search).map(|word| self.map.count_in_crowds(search, word)).sum()
    }

    /// The slot of the agent, or the id of the empty cell, that has this place among the matches.
    pub fn nth(&mut self, search: Search, mut rank: usize) -> u32 {
        let map = &self.map;
        let found = self.around.words(search).find_map(|word| {
            let (matches, crowds) = map.classify(search, word);
            let count =
                count_of(matches) + if crowds == 0 { 0 } else { map.count_in_crowds(search, word) };
            if let Some(rest) = rank.checked_sub(count) {
                rank = rest;
                return None;
            }
            let mut cells = cells_of(word.0, matches | crowds);
            if search.value < 0 {
                cells.nth(rank)
            } else {
                cells.flat_map(|cell| map.matches_in(search, cell)).nth(rank)
            }
        });
        found.expect("the rank is below the count")
    }
}

#[inline(always)]
fn value_of(pool: AgentPool, field: Option<usize>, slot: u32) -> u8 {
    field.map_or(0, |offset| pool.agent(slot).0.at(offset).get())
}

#[inline(always)]
fn count_of(tops: u64) -> usize {
    ((tops >> 7).wrapping_mul(ONES) >> 56) as usize
}

fn cells_of(first: u32, tops: u64) -> impl Iterator<Item = u32> {
    let rests = std::iter::successors(Some(tops), |tops| Some(tops & tops.wrapping_sub(1)));
    rests.take_while(|&tops| tops != 0).map(move |tops| first + tops.trailing_zeros() / 8)
}

impl World<'_> {
    /// One for each map, kind by kind.
    pub fn searchers(&self) -> impl Iterator<Item = Searcher> {
        let kinds = self.program.agents.iter().zip(&self.pools);
        kinds.flat_map(move |(layout, &pool)| {
            layout.occupant_maps.iter().map(move |&OccupantMap { offset, field }| {
                let topology = self.topologies[layout.host].clone();
                let around = Around { known: Surroundings::new(&topology), topology };
                let firsts = self.program.agents.iter().map(|kind| kind.occupant_maps.first());
                let of_kinds =
                    firsts.map(|map| self.state().at(map.map_or(0, |it| it.offset))).collect();
                Searcher {
                    map: Map { pool, bytes: self.state().at(offset), field, of_kinds },
                    around,
                }
            })
        })
    }

    /// The place of a cell's byte in each map of a kind, and what it should hold.
    #[inline(always)]
    pub fn occupant_bytes(&self, kind: usize, cell: u32) -> impl Iterator<Item = (Address, u8)> {
        let pool = self.pools[kind];
        let roster = pool.roster(cell);
        self.program.agents[kind].occupant_maps.iter().map(move |map| {
            let byte = match roster.len() {
                0 => 0,
                1 => value_of(pool, map.field, roster.data()) + 1,
                _ => CROWD,
            };
            (self.state().at(map.offset + cell as usize), byte)
        })
    }

    /// To follow the reading of a checkpoint, which writes fields directly.
    pub fn rebuild_occupant_maps(&self) {
        for (kind, layout) in
            self.program.agents.iter().enumerate().filter(|(_, it)| !it.occupant_maps.is_empty())
        {
            let cells = self.partition.own_ids(layout.host);
            cells
                .flat_map(|cell| self.occupant_bytes(kind, cell))
                .for_each(|(place, byte)| place.set(byte));
        }
    }
}
