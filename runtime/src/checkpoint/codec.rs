//! Numbers and texts as little-endian bytes.

use std::io::{self, Write};
use std::ops::Range;

use crate::world::World;

const PIECE: usize = 1 << 16;

/// Lets several processes write one checkpoint, each with its own part of the world.
pub(crate) trait SharedWriting {
    /// Gives the writer the sum of every process's count.
    fn total(&self, own: usize) -> usize;
    /// Has each process put together what it has of each run of the ids of a kind of region, and
    /// gives the writer all that in the order of the ids.
    fn by_region(
        &self,
        world: &World,
        kind: usize,
        make: &mut dyn FnMut(Range<u32>, &mut Vec<u8>),
        take: &mut dyn FnMut(&[u8]) -> bool,
    );
    /// Gives the writer the part of each process in turn.
    fn in_turns(&self, own: Vec<u8>, take: &mut dyn FnMut(&[u8]));
}

/// Says what is wrong with a checkpoint.
pub(super) type Read<T> = Result<T, String>;

pub(super) fn require(holds: bool, what: &str) -> Read<()> {
    if holds { Ok(()) } else { Err(format!("it holds an impossible {what}")) }
}

/// Keeps its first error for `finish`.
pub(super) struct Writer<'a> {
    out: &'a mut dyn Write,
    buffer: Vec<u8>,
    outcome: io::Result<()>,
    /// On a cluster all ranks write together, and only rank 0's `out` counts.
    peers: Option<&'a dyn SharedWriting>,
}

impl<'a> Writer<'a> {
    pub fn new(out: &'a mut dyn Write, peers: Option<&'a dyn SharedWriting>) -> Self {
        Self { out, buffer: Vec::new(), outcome: Ok(()), peers }
    }

    /// Writes the sum of every rank's count.
    pub fn total(&mut self, own: usize) {
        self.count(self.peers.map_or(own, |peers| peers.total(own)));
    }

    /// Writes each rank's part in turn, so that rank 0 never holds more than one.
    pub fn in_turns(&mut self, write: impl FnOnce(&mut Writer)) {
        let Some(peers) = self.peers else { return write(self) };
        let mut part = Vec::new();
        Writer::fill(&mut part, write);
        peers.in_turns(part, &mut |part| self.bytes(part));
    }

    /// Calls `write` for each run of this rank's regions of a kind.
    pub fn by_region(
        &mut self,
        world: &World,
        kind: usize,
        mut write: impl FnMut(&mut Writer, Range<u32>),
    ) {
        let Some(peers) = self.peers else { return write(self, 0..world.topologies[kind].count()) };
        let mut make = |ids, part: &mut Vec<u8>| Writer::fill(part, |out| write(out, ids));
        peers.by_region(world, kind, &mut make, &mut |part| {
            self.bytes(part);
            true
        });
    }

    fn fill(part: &mut Vec<u8>, write: impl FnOnce(&mut Writer)) {
        let mut writer = Writer::new(part, None);
        write(&mut writer);
        writer.flush();
    }

    /// A list of which each rank has some items.
    pub fn shared_list<T>(
        &mut self,
        items: impl ExactSizeIterator<Item = T>,
        write: impl Fn(&mut Writer, T),
    ) {
        self.total(items.len());
        self.in_turns(|out| items.for_each(|item| write(out, item)));
    }

    #[inline]
    pub fn bytes(&mut self, bytes: &[u8]) {
        self.buffer.extend_from_slice(bytes);
        if self.buffer.len() >= PIECE {
            self.flush();
        }
    }

    fn flush(&mut self) {
        if self.outcome.is_ok() {
            self.outcome = self.out.write_all(&self.buffer);
        }
        self.buffer.clear();
    }

    pub fn finish(mut self) -> io::Result<()> {
        self.flush();
        self.outcome
    }

    pub fn flag(&mut self, flag: bool) {
        self.bytes(&[flag.into()]);
    }

    pub fn word(&mut self, word: u32) {
        self.bytes(&word.to_le_bytes());
    }

    pub fn long(&mut self, long: u64) {
        self.bytes(&long.to_le_bytes());
    }

    pub fn float(&mut self, float: f64) {
        self.long(float.to_bits());
    }

    pub fn count(&mut self, count: usize) {
        self.long(count as u64);
    }

    pub fn text(&mut self, text: &str) {
        self.count(text.len());
        self.bytes(text.as_bytes());
    }

    pub fn list<T>(
        &mut self,
        items: impl ExactSizeIterator<Item = T>,
        mut write: impl FnMut(&mut Self, T),
    ) {
        self.count(items.len());
        items.for_each(|item| write(self, item));
    }
}

/// It holds only a piece of the state at a time.
pub(super) struct Reader<'a> {
    source: &'a mut dyn io::Read,
    /// How many bytes that still has.
    unread: u64,
    buffer: Vec<u8>,
    position: usize,
}

impl<'a> Reader<'a> {
    pub fn new(source: &'a mut dyn io::Read, size: u64) -> Self {
        Self { source, unread: size, buffer: Vec::new(), position: 0 }
    }

    /// In bytes.
    pub fn left(&self) -> u64 {
        self.unread + (self.buffer.len() - self.position) as u64
    }

    #[inline]
    fn take(&mut self, count: usize) -> Read<&[u8]> {
        if self.buffer.len() - self.position < count {
            self.refill(count)?;
        }
        self.position += count;
        Ok(&self.buffer[self.position - count..self.position])
    }

    #[cold]
    fn refill(&mut self, wanted: usize) -> Read<()> {
        if self.left() < wanted as u64 {
            return Err("it ends too soon".to_owned());
        }
        self.buffer.drain(..std::mem::take(&mut self.position));
        let (kept, more) = (self.buffer.len(), self.unread.min(wanted.max(PIECE) as u64));
        self.buffer.resize(kept + more as usize, 0);
        self.unread -= more;
        self.source.read_exact(&mut self.buffer[kept..]).map_err(|error| error.to_string())
    }

    #[inline]
    pub fn bytes<const N: usize>(&mut self) -> Read<[u8; N]> {
        Ok(*self.take(N)?.first_chunk().expect("it has so many"))
    }

    pub fn flag(&mut self) -> Read<bool> {
        let [byte] = self.bytes()?;
        require(byte <= 1, "bool").map(|()| byte == 1)
    }

    pub fn word(&mut self) -> Read<u32> {
        self.bytes().map(u32::from_le_bytes)
    }

    pub fn word_below(&mut self, bound: usize, what: &str) -> Read<u32> {
        let word = self.word()?;
        require((word as usize) < bound, what).map(|()| word)
    }

    pub fn long(&mut self) -> Read<u64> {
        self.bytes().map(u64::from_le_bytes)
    }

    /// A count of things that have happened, which leaves room for more.
    pub fn tally(&mut self) -> Read<u64> {
        let tally = self.long()?;
        require(tally < 1 << 62, "count").map(|()| tally)
    }

    pub fn time(&mut self) -> Read<f64> {
        let bits = self.long()?;
        require(bits <= f64::INFINITY.to_bits(), "time").map(|()| f64::from_bits(bits))
    }

    /// Of things that follow, and take a byte or more each.
    pub fn count(&mut self) -> Read<usize> {
        let count = self.long()?;
        require(count <= self.left(), "length").map(|()| count as usize)
    }

    pub fn text(&mut self) -> Read<&str> {
        let length = self.count()?;
        str::from_utf8(self.take(length)?).map_err(|_| "it holds an impossible text".to_owned())
    }

    pub fn list<T>(&mut self, mut read: impl FnMut(&mut Self) -> Read<T>) -> Read<Vec<T>> {
        (0..self.count()?).map(|_| read(self)).collect()
    }

    /// Reads a name, and finds it among those that the model has.
    pub fn name<N: AsRef<str>>(&mut self, known: impl IntoIterator<Item = N>) -> Read<usize> {
        let name = self.text()?;
        known
            .into_iter()
            .position(|known| known.as_ref() == name)
            .ok_or_else(|| format!("it has `{}`, and its model does not", name.escape_debug()))
    }

    pub fn expect_type(&mut self, name: &str, expected: &str) -> Read<()> {
        match self.text()? {
            found if found == expected => Ok(()),
            found => Err(format!(
                "its `{name}` is `{}`, and its model's is `{expected}`",
                found.escape_debug()
            )),
        }
    }

    /// Reads a list that must have each of these names once, in any order.
    pub fn each_named<N: AsRef<str>>(
        &mut self,
        names: &[N],
        mut read: impl FnMut(&mut Self, usize) -> Read<()>,
    ) -> Read<()> {
        let mut is_seen = vec![false; names.len()];
        for _ in 0..self.count()? {
            let index = self.name(names)?;
            require(!std::mem::replace(&mut is_seen[index], true), "repeat")?;
            read(self, index)?;
        }
        is_seen
            .iter()
            .position(|is_seen| !is_seen)
            .map_or(Ok(()), |index| Err(format!("it lacks `{}`", names[index].as_ref())))
    }
}
