//! Time Warp's mailboxes, and its test that a round is over, on which the GVT rests.

#[expect(clippy::duplicate_mod, dead_code, reason = "the same source, on loom's primitives")]
#[path = "../timewarp/mail.rs"]
mod mail;

use std::collections::VecDeque;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use self::mail::{Mailboxes, Message};
use super::sync::{self, AtomicUsize};
use crate::base::event::Event;

struct Round {
    post: Mailboxes,
    read: AtomicUsize,
}

impl Round {
    fn new(mailboxes: usize) -> Arc<Self> {
        let post = Mailboxes::new(mailboxes);
        post.reopen();
        Arc::new(Self { post, read: AtomicUsize::new(0) })
    }

    /// The receiver passes it on until its depth is used up.
    fn throw(&self, to: usize, depth: u32) {
        self.post.send(to, &mut vec![Message::Event(Event { depth, ..Event::default() })]);
    }

    fn read_mail(&self, worker: usize, next: usize) -> VecDeque<Message> {
        let mut unread = VecDeque::new();
        if self.post.has_news(worker) {
            self.post.collect(worker, &mut unread);
        }
        for message in &unread {
            self.read.fetch_add(1, Relaxed);
            if let Message::Event(Event { depth: depth @ 1.., .. }) = message {
                self.throw(next, depth - 1);
            }
        }
        unread
    }

    /// Gives all that it has read.
    fn work(&self, worker: usize, next: usize, expected: usize) -> Vec<Message> {
        let mut all = Vec::from(self.read_mail(worker, next));
        while self.post.sleep(worker, || {}) {
            all.extend(self.read_mail(worker, next));
        }
        assert_eq!(self.read.load(Relaxed), expected, "the round ended with a message in flight");
        all
    }
}

#[test]
fn a_round_ends_only_when_every_message_is_read() {
    super::explore(|| {
        let round = Round::new(2);
        let other = round.clone();
        let helper = loom::thread::spawn(move || {
            other.throw(0, 0);
            other.work(1, 0, 4);
        });
        round.throw(1, 2);
        round.work(0, 1, 4);
        helper.join().unwrap();
    });
}

#[test]
fn an_anti_message_comes_after_its_event() {
    super::explore(|| {
        let round = Round::new(2);
        let other = round.clone();
        let helper = loom::thread::spawn(move || other.work(1, 0, 2));
        round.throw(1, 0);
        round.post.send(1, &mut vec![Message::Anti(Event::default())]);
        round.work(0, 1, 2);
        assert!(matches!(helper.join().unwrap()[..], [Message::Event(_), Message::Anti(_)]));
    });
}

#[test]
fn the_gateway_finds_its_rank_idle_only_when_it_is() {
    super::explore(|| {
        let round = Round::new(2);
        let other = round.clone();
        let worker = loom::thread::spawn(move || {
            other.throw(1, 2);
            other.work(0, 1, 3);
        });
        sync::wait_until(|| {
            round.read_mail(1, 0);
            round.post.is_alone_awake(1)
        });
        assert_eq!(round.read.load(Relaxed), 3);
        round.post.retire();
        worker.join().unwrap();
    });
}
