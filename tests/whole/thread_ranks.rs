//! A cluster whose ranks are threads of this process, so that it needs no MPI.

use std::collections::{BTreeMap, VecDeque};
use std::hash::{BuildHasher, RandomState};
use std::sync::{Arc, Mutex};
use std::thread;

use abmc_compiler::Model;
use abmc_runtime::Options;
use abmc_runtime::base::network::Network;

/// By tag and sender.
type Inbox = Mutex<BTreeMap<(u16, usize), VecDeque<Vec<u8>>>>;

#[derive(Debug)]
struct Loopback {
    rank: usize,
    /// Then a message that has come is often overlooked.
    is_hostile: bool,
    inboxes: Arc<[Inbox]>,
}

impl Network for Loopback {
    fn rank(&self) -> usize {
        self.rank
    }

    fn ranks(&self) -> usize {
        self.inboxes.len()
    }

    fn send(&self, to: usize, tag: u16, message: Vec<u8>) {
        self.inboxes[to].lock().unwrap().entry((tag, self.rank)).or_default().push_back(message);
    }

    fn try_receive(&self, from: Option<usize>, tag: u16) -> Option<(usize, Vec<u8>)> {
        if self.is_hostile && RandomState::new().hash_one(0).is_multiple_of(3) {
            return None;
        }
        let senders = (tag, from.unwrap_or(0))..=(tag, from.unwrap_or(usize::MAX));
        let found = self.inboxes[self.rank]
            .lock()
            .unwrap()
            .range_mut(senders)
            .find_map(|(&(_, sender), messages)| Some((sender, messages.pop_front()?)));
        if found.is_none() {
            // There are more ranks than cores.
            thread::yield_now();
        }
        found
    }
}

/// `lead` gets rank 0's options, and must run or resume the model once.
pub fn on_ranks<R>(
    model: &Model,
    options: &Options,
    ranks: usize,
    lead: impl FnOnce(&Options) -> R,
) -> R {
    let inboxes: Arc<[Inbox]> = (0..ranks).map(|_| Inbox::default()).collect();
    let options_of = |rank| {
        let mut options = options.clone();
        options.network = Some(Arc::new(Loopback {
            rank,
            is_hostile: options.stalls_at_random,
            inboxes: inboxes.clone(),
        }));
        options
    };
    // The others would wait for ever for a rank that has panicked.
    struct AbortsOnPanic;
    impl Drop for AbortsOnPanic {
        fn drop(&mut self) {
            if thread::panicking() {
                std::process::abort();
            }
        }
    }
    thread::scope(|scope| {
        for options in (1..ranks).map(options_of) {
            scope.spawn(move || {
                let _guard = AbortsOnPanic;
                abmc_runtime::ranks::follow(model.program(), &options);
            });
        }
        let _guard = AbortsOnPanic;
        lead(&options_of(0))
    })
}
