//! The network of a real cluster. Nothing else knows of MPI.
#![allow(unsafe_code)]

use std::collections::VecDeque;
use std::fmt;
use std::sync::{Mutex, MutexGuard};

use abmc_runtime::base::network::Network;
use mpi::Threading;
use mpi::datatype::Equivalence;
use mpi::environment::Universe;
use mpi::point_to_point::{Message, Status};
use mpi::request::{Request, StaticScope};
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, CommunicatorCollectives, Destination, Source};

/// MPI counts bytes in an `int`. A piece of this size says that another follows.
const PIECE: usize = 1 << 30;

pub struct Mpi {
    rank: usize,
    ranks: usize,
    ranks_on_machine: usize,
    session: Mutex<Session>,
}

struct Session {
    /// Each send that may be in progress, with the bytes that it reads.
    sends: VecDeque<(Request<'static, [u8]>, Vec<u8>)>,
    world: SimpleCommunicator,
    /// Dropping it ends MPI.
    _universe: Universe,
}

// SAFETY: with `MPI_THREAD_SERIALIZED`, any thread may use MPI's handles, one at a time. The mutex
// sees to that.
unsafe impl Send for Session {}

impl Mpi {
    /// It must be dropped by the thread that has started it.
    pub fn start() -> Option<Self> {
        let (universe, _) = mpi::initialize_with_threading(Threading::Serialized)
            .filter(|(_, level)| *level >= Threading::Serialized)?;
        let world = universe.world();
        Some(Self {
            rank: world.rank() as usize,
            ranks: world.size() as usize,
            ranks_on_machine: world.split_shared(0).size() as usize,
            session: Mutex::new(Session { sends: VecDeque::new(), world, _universe: universe }),
        })
    }

    /// Also frees what has been sent.
    fn session(&self) -> MutexGuard<'_, Session> {
        let mut session = self.session.lock().expect("a panic ends the process");
        while let Some((request, bytes)) = session.sends.pop_front() {
            if let Err(request) = request.test() {
                session.sends.push_front((request, bytes));
                break;
            }
        }
        session
    }
}

impl Session {
    fn send_piece(&mut self, to: usize, tag: u16, bytes: Vec<u8>) {
        // SAFETY: moving the vector leaves its bytes in place, and `sends` keeps it, untouched,
        // until the request is done.
        let lasting: &'static [u8] =
            unsafe { std::slice::from_raw_parts(bytes.as_ptr(), bytes.len()) };
        let request = self.world.process_at_rank(to as i32).immediate_send_with_tag(
            StaticScope,
            lasting,
            tag.into(),
        );
        self.sends.push_back((request, bytes));
    }
}

impl Network for Mpi {
    fn rank(&self) -> usize {
        self.rank
    }

    fn ranks(&self) -> usize {
        self.ranks
    }

    fn ranks_on_machine(&self) -> usize {
        self.ranks_on_machine
    }

    fn send(&self, to: usize, tag: u16, mut message: Vec<u8>) {
        let mut session = self.session();
        while message.len() >= PIECE {
            let rest = message.split_off(PIECE);
            session.send_piece(to, tag, std::mem::replace(&mut message, rest));
        }
        session.send_piece(to, tag, message);
    }

    fn try_receive(&self, from: Option<usize>, tag: u16) -> Option<(usize, Vec<u8>)> {
        let session = self.session();
        let probed = match from {
            Some(rank) => session
                .world
                .process_at_rank(rank as i32)
                .immediate_matched_probe_with_tag(tag.into()),
            None => session.world.any_process().immediate_matched_probe_with_tag(tag.into()),
        };
        let probed = probed?;
        let sender = session.world.process_at_rank(probed.1.source_rank());
        let mut message = receive(probed);
        let mut last = message.len();
        while last == PIECE {
            let piece = receive(sender.matched_probe_with_tag(tag.into()));
            last = piece.len();
            message.extend(piece);
        }
        Some((sender.rank() as usize, message))
    }
}

/// `matched_receive_vec` fills its vector byte by byte, which takes long in a debug build.
fn receive((message, status): (Message, Status)) -> Vec<u8> {
    let mut bytes = vec![0; status.count(u8::equivalent_datatype()) as usize];
    message.matched_receive_into(&mut bytes[..]);
    bytes
}

impl Drop for Session {
    /// MPI may end only when every message has been received, and nobody has waited for the alarms
    /// after a run error.
    fn drop(&mut self) {
        // A large send ends only when it is received, so the ranks go on receiving while they wait.
        let discard = || {
            while let Some(message) = self.world.any_process().immediate_matched_probe() {
                receive(message);
            }
            std::thread::yield_now();
        };
        for (mut request, _bytes) in self.sends.drain(..) {
            while let Err(pending) = request.test() {
                request = pending;
                discard();
            }
        }
        let mut barrier = self.world.immediate_barrier();
        while let Err(pending) = barrier.test() {
            barrier = pending;
            discard();
        }
        discard();
    }
}

impl fmt::Debug for Mpi {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "rank {} of {}", self.rank, self.ranks)
    }
}
