//! When a worker may run its next turn, and when it may undo its last.
//!
//! Each worker takes its own turns in order. A *link* ties a turn to another worker's turn that may
//! touch the same regions. Forwards, the later of the two waits for the earlier, and backwards the
//! earlier for the later. So nobody waits in a circle.

use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::time::Instant;

use crossbeam_utils::CachePadded;

use super::sync::{AtomicU64, wait_until};
use crate::execution::moment_of;

/// One end of the tie between two turns.
#[derive(Clone, Copy)]
pub(super) struct Link {
    pub ticket: u64,
    pub key: u64,
    pub other_key: u64,
    pub other_worker: u32,
}

/// One worker's turns and their links, both in order.
#[derive(Default)]
pub(super) struct Agenda {
    pub tickets: Vec<u64>,
    pub links: Vec<Link>,
    /// How many turns are done, and how many links those have.
    pub done: usize,
    pub links_done: usize,
    /// How often it has waited for another, and for how long in all.
    pub waits: u64,
    pub waited_seconds: f64,
}

/// What the workers tell each other.
pub(super) struct Progress {
    /// Of each worker's linked turns, those with a key below this are done, and no other is.
    passed: Vec<CachePadded<AtomicU64>>,
    /// The first moment that is not part of this round. During one it only moves earlier.
    cut: CachePadded<AtomicU64>,
}

impl Progress {
    pub fn new(workers: usize) -> Self {
        Self {
            passed: (0..workers).map(|_| AtomicU64::new(0).into()).collect(),
            cut: AtomicU64::new(0).into(),
        }
    }

    /// To come between the making of an agenda and the first round.
    pub fn start(&self, worker: usize, agenda: &mut Agenda) {
        (agenda.done, agenda.links_done) = (0, 0);
        self.passed[worker].store(0, Relaxed);
    }

    pub fn begin_round(&self, horizon: u64) {
        self.cut.store(horizon, Relaxed);
    }

    #[inline(always)]
    pub fn cut(&self) -> u64 {
        self.cut.load(Relaxed)
    }

    /// Ends the round before this moment.
    pub fn cut_at(&self, moment: u64) {
        self.cut.fetch_min(moment, Relaxed);
    }

    /// Runs a worker's turns up to the cut. `run` gets the position of each, and cuts the round
    /// there by giving `false`.
    #[inline(always)]
    pub fn advance(
        &self,
        worker: usize,
        agenda: &mut Agenda,
        mut run: impl FnMut(&[u64], usize) -> bool,
    ) {
        // Looking at another's progress costs a cache miss, so an earlier look often does.
        let mut seen = vec![0; self.passed.len()];
        let mut linked = agenda.links.get(agenda.links_done).map(|link| link.ticket);
        while let Some(&ticket) = agenda.tickets.get(agenda.done) {
            let is_linked = linked == Some(ticket);
            if moment_of(ticket) >= self.cut()
                || is_linked && !self.await_earlier(agenda, ticket, &mut seen)
            {
                return;
            }
            if !run(&agenda.tickets, agenda.done) {
                return self.cut_at(moment_of(ticket));
            }
            agenda.done += 1;
            if is_linked {
                self.pass_links(worker, agenda, ticket);
                linked = agenda.links.get(agenda.links_done).map(|link| link.ticket);
            }
        }
    }

    /// Gives `false` if the round is cut meanwhile.
    #[inline(never)]
    fn await_earlier(&self, agenda: &mut Agenda, ticket: u64, seen: &mut [u64]) -> bool {
        let links =
            agenda.links[agenda.links_done..].iter().take_while(|link| link.ticket == ticket);
        for link in links.filter(|link| link.other_key < link.key) {
            let seen = &mut seen[link.other_worker as usize];
            let mut has_passed = || {
                if *seen <= link.other_key {
                    *seen = self.passed[link.other_worker as usize].load(Acquire);
                }
                *seen > link.other_key
            };
            if !has_passed() {
                let started = Instant::now();
                wait_until(|| has_passed() || moment_of(ticket) >= self.cut());
                agenda.waits += 1;
                agenda.waited_seconds += started.elapsed().as_secs_f64();
                if !has_passed() {
                    return false;
                }
            }
        }
        true
    }

    fn pass_links(&self, worker: usize, agenda: &mut Agenda, ticket: u64) {
        let links =
            agenda.links[agenda.links_done..].iter().take_while(|link| link.ticket == ticket);
        if let Some((index, link)) = links.enumerate().last() {
            self.passed[worker].store(link.key.saturating_add(1), Release);
            agenda.links_done += index + 1;
        }
    }

    /// Between rounds, takes the turns before a moment off an agenda, for the caller to run.
    pub fn skip_to<'a>(&self, worker: usize, agenda: &'a mut Agenda, moment: u64) -> &'a [u64] {
        let start = agenda.done;
        agenda.done += agenda.tickets[start..].partition_point(|&it| moment_of(it) < moment);
        agenda.links_done = agenda.links.partition_point(|link| moment_of(link.ticket) < moment);
        if let Some(link) = agenda.links[..agenda.links_done].last() {
            self.passed[worker].store(link.key.saturating_add(1), Relaxed);
        }
        &agenda.tickets[start..agenda.done]
    }

    /// Once all have stopped advancing, undoes a worker's turns from the cut on, the latest first.
    pub fn retreat(&self, worker: usize, agenda: &mut Agenda, mut undo_last: impl FnMut()) {
        let cut = self.cut();
        while let Some(&ticket) =
            agenda.tickets[..agenda.done].last().filter(|&&it| moment_of(it) >= cut)
        {
            let mut key = None;
            while let Some(link) =
                agenda.links[..agenda.links_done].last().filter(|link| link.ticket == ticket)
            {
                if link.other_key > link.key {
                    let other = &self.passed[link.other_worker as usize];
                    wait_until(|| other.load(Acquire) <= link.other_key);
                }
                key = Some(link.key);
                agenda.links_done -= 1;
            }
            undo_last();
            agenda.done -= 1;
            key.into_iter().for_each(|key| self.passed[worker].store(key, Release));
        }
    }
}
