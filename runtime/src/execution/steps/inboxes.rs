//! Carries letters between tiles: the one exchange that a step needs.
//!
//! A tile gets its letters in the order of their senders, whoever ran those and when. So the order
//! depends on neither the threads nor the size of a tile.

use std::ops::Range;
use std::sync::Mutex;

use crossbeam_utils::CachePadded;

struct Inbox<T> {
    letters: Vec<T>,
    /// Each sender's rank in the order, and its letters.
    bundles: Vec<(u64, Range<usize>)>,
}

/// An inbox for each tile of one kind, and one for all other ranks.
pub(crate) struct Inboxes<T>(Vec<CachePadded<Mutex<Inbox<T>>>>);

/// Where a worker sorts the letters of one sender by tile.
pub(crate) struct Outbox<T> {
    by_tile: Vec<Vec<T>>,
    addressees: Vec<u32>,
    /// A worker writes to few of its thousands of tiles at a time, so their memory goes round.
    spares: Vec<Vec<T>>,
}

impl<T> Default for Outbox<T> {
    fn default() -> Self {
        Self { by_tile: Vec::new(), addressees: Vec::new(), spares: Vec::new() }
    }
}

impl<T> Outbox<T> {
    #[inline]
    pub fn push(&mut self, tile: u32, letter: T) {
        if self.by_tile.get(tile as usize).is_none_or(Vec::is_empty) {
            self.by_tile.resize_with(self.by_tile.len().max(tile as usize + 1), Vec::new);
            self.addressees.push(tile);
            self.by_tile[tile as usize] = self.spares.pop().unwrap_or_default();
        }
        self.by_tile[tile as usize].push(letter);
    }
}

impl<T: Copy> Inboxes<T> {
    pub fn new(tiles: u32) -> Self {
        let inbox = |_| Mutex::new(Inbox { letters: Vec::new(), bundles: Vec::new() }).into();
        Self((0..=tiles).map(inbox).collect())
    }

    pub fn send(&self, sender: u64, outbox: &mut Outbox<T>) {
        for tile in outbox.addressees.drain(..) {
            let mut inbox = self.0[tile as usize].lock().expect("workers never unwind");
            let start = inbox.letters.len();
            let letters = &mut outbox.by_tile[tile as usize];
            inbox.bundles.push((sender, start..start + letters.len()));
            inbox.letters.append(letters);
            outbox.spares.push(std::mem::take(letters));
        }
    }

    /// Visits the letters for other ranks, each with its sender.
    pub fn collect_for_abroad(&self, mut visit: impl FnMut(u64, T)) {
        let Inbox { letters, bundles } =
            &mut *self.0[self.0.len() - 1].lock().expect("workers never unwind");
        for (sender, range) in bundles.drain(..) {
            letters[range].iter().for_each(|&letter| visit(sender, letter));
        }
        letters.clear();
    }

    pub fn collect(&self, tile: u32, into: &mut Vec<T>) {
        let Inbox { letters, bundles } =
            &mut *self.0[tile as usize].lock().expect("workers never unwind");
        bundles.sort_unstable_by_key(|(sender, _)| *sender);
        into.clear();
        bundles.drain(..).for_each(|(_, range)| into.extend_from_slice(&letters[range]));
        letters.clear();
    }
}
