//! Messages between workers, and the detection that none is left.

use std::collections::VecDeque;
use std::sync::atomic::Ordering;

use crossbeam_utils::CachePadded;

use super::sync::{AtomicBool, AtomicUsize, Mutex, MutexGuard, wait_until};
use crate::base::event::{Event, Key};

#[derive(Clone, Copy)]
pub(crate) enum Message {
    Event(Event),
    /// Takes back an event that came earlier by the same way.
    Anti(Event),
}

#[derive(Default)]
struct Mailbox {
    messages: Mutex<Vec<Message>>,
    /// Whether there are messages or other news. Written under the lock, like `is_asleep`.
    has_news: AtomicBool,
    is_asleep: AtomicBool,
}

impl Mailbox {
    fn lock(&self) -> MutexGuard<'_, Vec<Message>> {
        self.messages.lock().expect("workers never unwind")
    }
}

/// Only a worker that is awake posts, and posting wakes the receiver. So once nobody is awake, no
/// message is in flight and nobody can wake again: the round is over.
pub(crate) struct Mailboxes {
    mailboxes: Vec<CachePadded<Mailbox>>,
    awake: CachePadded<AtomicUsize>,
}

impl Mailboxes {
    pub fn new(workers: usize) -> Self {
        let mailboxes = (0..workers).map(|_| CachePadded::default()).collect();
        Self { mailboxes, awake: CachePadded::default() }
    }

    /// Starts a round, with every worker awake.
    pub fn reopen(&self) {
        self.mailboxes.iter().for_each(|mailbox| mailbox.is_asleep.store(false, Ordering::Relaxed));
        self.awake.store(self.mailboxes.len(), Ordering::Relaxed);
    }

    /// Moves a batch into a worker's mailbox. Batches from one sender stay in order.
    pub fn send(&self, worker: usize, batch: &mut Vec<Message>) {
        let mailbox = &self.mailboxes[worker];
        let mut messages = mailbox.lock();
        messages.append(batch);
        mailbox.has_news.store(true, Ordering::Relaxed);
        if mailbox.is_asleep.load(Ordering::Relaxed) {
            self.awake.fetch_add(1, Ordering::Relaxed);
            mailbox.is_asleep.store(false, Ordering::Release);
        }
    }

    /// Makes a worker look at the horizon and at its queue again.
    pub fn nudge(&self, worker: usize) {
        self.send(worker, &mut Vec::new());
    }

    pub fn nudge_all(&self) {
        (0..self.mailboxes.len()).for_each(|worker| self.nudge(worker));
    }

    #[inline]
    pub fn has_news(&self, worker: usize) -> bool {
        self.mailboxes[worker].has_news.load(Ordering::Relaxed)
    }

    pub fn collect(&self, worker: usize, into: &mut VecDeque<Message>) {
        let mailbox = &self.mailboxes[worker];
        let mut messages = mailbox.lock();
        into.extend(messages.drain(..));
        mailbox.has_news.store(false, Ordering::Relaxed);
    }

    pub fn has_message_up_to(&self, worker: usize, key: Key) -> bool {
        let is_early =
            |(Message::Event(event) | Message::Anti(event)): &Message| event.key() <= key;
        self.has_news(worker) && self.mailboxes[worker].lock().iter().any(is_early)
    }

    /// For one that never sleeps: whether all others do, and have left it nothing to read.
    pub fn is_alone_awake(&self, worker: usize) -> bool {
        self.awake.load(Ordering::Acquire) == 1 && !self.has_news(worker)
    }

    /// Lets that one end the round.
    pub fn retire(&self) {
        self.awake.fetch_sub(1, Ordering::AcqRel);
    }

    /// Waits for news, and gives `false` if the round ends instead.
    pub fn sleep(&self, worker: usize, meanwhile: impl Fn()) -> bool {
        let mailbox = &self.mailboxes[worker];
        let messages = mailbox.lock();
        if mailbox.has_news.load(Ordering::Relaxed) {
            return true;
        }
        mailbox.is_asleep.store(true, Ordering::Relaxed);
        self.awake.fetch_sub(1, Ordering::AcqRel);
        drop(messages);
        let is_woken = || !mailbox.is_asleep.load(Ordering::Acquire);
        wait_until(|| {
            meanwhile();
            is_woken() || self.awake.load(Ordering::Acquire) == 0
        });
        is_woken()
    }
}
