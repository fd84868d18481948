//! Finds the k-th link of a kind in O(log n), for `pick` and `sample`.
//!
//! The links count in the order of a hash of their sources' ids, which no slot or engine has a say
//! in. The index is brought up to date only when it is used.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Mutex, MutexGuard};

use super::World;
use super::links::Ends;
use crate::abi::{Kind, LinkKind, Partners};
use crate::base::count_tree::CountTree;
use crate::base::random::mix;

/// The mean number of sources in a bucket when the index is built, and the most that it may grow to.
const LOAD: usize = 4;
const HIGHEST_LOAD: usize = 16;

#[derive(Default)]
pub(crate) struct LinkIndex {
    /// Whether the ranking holds, but for the changes that it lists.
    is_kept: AtomicBool,
    ranking: Mutex<Ranking>,
}

#[derive(Default)]
struct Ranking {
    /// Each has the sources whose keys begin alike, in the order of those.
    buckets: Vec<Vec<Source>>,
    /// Of the links in each bucket.
    counts: CountTree,
    sources: usize,
    /// By id or slot, the key under which a source is listed, if it is.
    keys: Vec<u64>,
    changed: Vec<u32>,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Source {
    key: u64,
    index: u32,
    links: u32,
}

impl LinkIndex {
    fn ranking(&self) -> MutexGuard<'_, Ranking> {
        self.ranking.lock().expect("workers never unwind")
    }

    /// For a source that has gained or lost a link.
    #[inline]
    pub fn note_change(&self, source: u32) {
        if self.is_kept.load(Relaxed) {
            let mut ranking = self.ranking();
            ranking.changed.push(source);
            if ranking.changed.len() > ranking.keys.len() + HIGHEST_LOAD {
                self.discard();
            }
        }
    }

    pub fn discard(&self) {
        self.is_kept.store(false, Relaxed);
    }
}

impl Ranking {
    fn bucket_of(&self, key: u64) -> usize {
        ((u128::from(key) * self.buckets.len() as u128) >> 64) as usize
    }

    fn links_in(&self, bucket: usize) -> u32 {
        self.buckets[bucket].iter().map(|source| source.links).sum()
    }

    /// Gives its bucket, whose count is then out of date.
    fn insert(&mut self, source: Source) -> usize {
        let index = source.index as usize;
        self.keys.resize(self.keys.len().max(index + 1), 0);
        self.keys[index] = source.key;
        self.sources += 1;
        let number = self.bucket_of(source.key);
        let bucket = &mut self.buckets[number];
        bucket.insert(bucket.partition_point(|other| *other < source), source);
        number
    }

    fn of(sources: Vec<Source>) -> Self {
        let buckets = vec![Vec::new(); sources.len() / LOAD + 1];
        let mut ranking = Self { buckets, ..Self::default() };
        sources.into_iter().for_each(|source| _ = ranking.insert(source));
        let mut counts = CountTree::default();
        counts.rebuild((0..ranking.buckets.len()).map(|bucket| ranking.links_in(bucket)));
        Self { counts, ..ranking }
    }

    fn update(&mut self, index: u32, source: Option<Source>) {
        let old = self.keys.get(index as usize).map(|&key| self.bucket_of(key));
        if let Some(bucket) = old.map(|old| &mut self.buckets[old]) {
            self.sources -= bucket.extract_if(.., |source| source.index == index).count();
        }
        for bucket in old.into_iter().chain(source.map(|source| self.insert(source))) {
            self.counts.set(bucket as u32, self.links_in(bucket));
        }
    }

    /// A source, and a position in its table.
    fn find(&self, rank: u32) -> (u32, u32) {
        let (bucket, mut rank) = self.counts.find(rank);
        for source in &self.buckets[bucket] {
            match rank.checked_sub(source.links) {
                Some(rest) => rank = rest,
                None => return (source.index, rank),
            }
        }
        unreachable!("the bucket has as many links as its count says")
    }
}

impl World<'_> {
    fn source_at(&self, link: &LinkKind, index: u32) -> Option<Source> {
        let links = self.link_table(link, 0, index).positions(Partners::Targets).end;
        (links > 0).then(|| Source {
            key: mix(self.id_of(link.ends[0], index) as u64),
            index,
            links,
        })
    }

    /// No link of the kind may change meanwhile.
    pub fn nth_link(&self, kind: usize, rank: u32) -> Ends {
        let link = &self.program.links[kind];
        let index = &self.link_indices[kind];
        let mut ranking = index.ranking();
        let most = HIGHEST_LOAD * ranking.buckets.len();
        if index.is_kept.swap(true, Relaxed) && ranking.sources + ranking.changed.len() <= most {
            while let Some(source) = ranking.changed.pop() {
                ranking.update(source, self.source_at(link, source));
            }
        } else {
            let count = match link.ends[0] {
                Kind::Region(kind) => self.topologies[kind].count(),
                Kind::Agent(kind) => self.arenas[kind].used(),
            };
            // On a cluster, a slot may keep the table of an agent that has left.
            let is_here = |&index: &u32| match link.ends[0] {
                Kind::Region(_) => true,
                Kind::Agent(kind) => !self.agent(kind, index).is_proxy(),
            };
            let sources = (0..count).filter(is_here).filter_map(|it| self.source_at(link, it));
            *ranking = Ranking::of(sources.collect());
        }
        let (source, position) = ranking.find(rank);
        [source, self.link_table(link, 0, source).partner(position)]
    }
}
