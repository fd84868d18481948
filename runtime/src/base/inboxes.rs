//! Carries letters between the parts of some work, such as the tiles of a step.
//!
//! A part gets its letters in the order of their senders, whoever ran those and when. So the order
//! depends on neither the threads nor the size of a part.

use std::ops::Range;
use std::sync::Mutex;

use crossbeam_utils::CachePadded;

struct Inbox<T> {
    letters: Vec<T>,
    /// Each sender's rank in the order, and its letters.
    bundles: Vec<(u64, Range<usize>)>,
}

/// An inbox for each part, and one for all other ranks.
pub(crate) struct Inboxes<T>(Vec<CachePadded<Mutex<Inbox<T>>>>);

/// Where a worker sorts the letters of one sender by part.
pub(crate) struct Outbox<T> {
    by_part: Vec<Vec<T>>,
    addressees: Vec<u32>,
    /// A worker writes to few of its thousands of parts at a time, so their memory goes round.
    spares: Vec<Vec<T>>,
}

impl<T> Default for Outbox<T> {
    fn default() -> Self {
        Self { by_part: Vec::new(), addressees: Vec::new(), spares: Vec::new() }
    }
}

impl<T> Outbox<T> {
    #[inline(always)]
    pub fn push(&mut self, part: u32, letter: T) {
        match self.by_part.get_mut(part as usize) {
            Some(letters) if !letters.is_empty() => letters.push(letter),
            _ => self.push_first(part, letter),
        }
    }

    #[inline(never)]
    fn push_first(&mut self, part: u32, letter: T) {
        self.by_part.resize_with(self.by_part.len().max(part as usize + 1), Vec::new);
        self.addressees.push(part);
        self.by_part[part as usize] = self.spares.pop().unwrap_or_default();
        self.by_part[part as usize].push(letter);
    }
}

impl<T: Copy> Inboxes<T> {
    pub fn new(parts: u32) -> Self {
        let inbox = |_| Mutex::new(Inbox { letters: Vec::new(), bundles: Vec::new() }).into();
        Self((0..=parts).map(inbox).collect())
    }

    pub fn send(&self, sender: u64, outbox: &mut Outbox<T>) {
        for part in outbox.addressees.drain(..) {
            let mut inbox = self.0[part as usize].lock().expect("workers never unwind");
            let start = inbox.letters.len();
            let letters = &mut outbox.by_part[part as usize];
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

    pub fn collect(&self, part: u32, into: &mut Vec<T>) {
        let Inbox { letters, bundles } =
            &mut *self.0[part as usize].lock().expect("workers never unwind");
        bundles.sort_unstable_by_key(|(sender, _)| *sender);
        into.clear();
        bundles.drain(..).for_each(|(_, range)| into.extend_from_slice(&letters[range]));
        letters.clear();
    }
}
