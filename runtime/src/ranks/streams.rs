//! Passes what is as large as the world through rank 0, a piece at a time.

use std::io::{self, Read};
use std::ops::Range;

use super::peers::{Peers, Tag};
use super::wire::{packed, put, put_section, take, take_section};
use crate::checkpoint::SharedWriting;
use crate::world::World;

/// About how many bytes rank 0 takes in or hands out at once.
const PIECE: usize = 1 << 20;
/// How many regions such a piece may have.
const REGIONS: Range<u32> = 16..1 << 16;

impl SharedWriting for Peers {
    fn total(&self, own: usize) -> usize {
        self.gather(packed(&own)).iter().map(|count| take::<usize>(&mut count.as_slice())).sum()
    }

    fn by_region(
        &self,
        world: &World,
        kind: usize,
        make: &mut dyn FnMut(Range<u32>, &mut Vec<u8>),
        take_part: &mut dyn FnMut(&[u8]) -> bool,
    ) {
        let count = world.topologies[kind].count();
        let (mut start, mut size, mut goes_on) = (0_u32, REGIONS.start, true);
        loop {
            let end = if goes_on { start.saturating_add(size).min(count) } else { start };
            let end = take(&mut self.broadcast(packed(&end)).as_slice());
            if end == start {
                return;
            }
            let (mut own, mut part) = (Vec::new(), Vec::new());
            for ids in world.partition.own_among(kind, start..end) {
                put(&mut own, &ids.start);
                part.clear();
                make(ids, &mut part);
                put_section(&mut own, &part);
            }
            let all = self.gather(own);
            let mut parts = Vec::<(u32, _)>::new();
            for mut input in all.iter().map(Vec::as_slice) {
                while !input.is_empty() {
                    parts.push((take(&mut input), take_section(&mut input)));
                }
            }
            parts.sort_unstable_by_key(|(first, _)| *first);
            goes_on = parts.into_iter().all(|(_, part)| take_part(part));
            let is_small = all.iter().map(Vec::len).sum::<usize>() < PIECE;
            size = if is_small { 2 * size } else { size / 2 }.clamp(REGIONS.start, REGIONS.end);
            start = end;
        }
    }

    fn in_turns(&self, own: Vec<u8>, take_part: &mut dyn FnMut(&[u8])) {
        if !self.is_root() {
            self.receive(0, Tag::Direct);
            return self.send(0, Tag::Direct, own);
        }
        take_part(&own);
        for rank in self.others() {
            self.send(rank, Tag::Direct, Vec::new());
            take_part(&self.receive(rank, Tag::Direct));
        }
    }
}

/// Lets all ranks read what rank 0 does. Each must `finish` it.
pub(super) struct SharedReader<'a> {
    peers: &'a Peers,
    /// Rank 0's.
    source: Option<&'a mut dyn Read>,
    piece: io::Cursor<Vec<u8>>,
    has_ended: bool,
    error: Option<io::Error>,
}

impl<'a> SharedReader<'a> {
    pub fn new(peers: &'a Peers, source: Option<&'a mut dyn Read>) -> Self {
        Self { peers, source, piece: io::Cursor::default(), has_ended: false, error: None }
    }

    fn next_piece(&mut self) {
        // Rank 0 must not get far ahead of the slowest.
        self.peers.gather(Vec::new());
        let mut piece = Vec::new();
        if let Some(source) = self.source.as_mut().filter(|_| self.error.is_none()) {
            self.error = source.take(PIECE as u64).read_to_end(&mut piece).err();
        }
        self.piece = io::Cursor::new(self.peers.broadcast(piece));
        self.has_ended = self.piece.get_ref().is_empty();
    }

    pub fn finish(mut self) -> io::Result<()> {
        while !self.has_ended {
            self.next_piece();
        }
        self.error.map_or(Ok(()), Err)
    }
}

impl Read for SharedReader<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.piece.position() == self.piece.get_ref().len() as u64 && !self.has_ended {
            self.next_piece();
        }
        self.piece.read(buffer)
    }
}
