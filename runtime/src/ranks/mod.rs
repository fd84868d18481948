//! Runs one model on several ranks, each of which holds a part of the world.
//!
//! Rank 0 runs the driver, and so the scripts and records. It gives orders, which all ranks carry
//! out together: to run a step or an `ask`, to advance the events, to work out a query, or to lend
//! it regions.

mod directory;
mod follower;
mod gateway;
mod ghosts;
mod leader;
mod letters;
mod load;
mod loans;
mod mail;
mod migrants;
mod orders;
mod packer;
mod peers;
mod plans;
mod queries;
mod reports;
mod resuming;
mod rows;
mod steps;
mod streams;
mod strips;
mod turns;
mod wave;
mod wire;

use std::sync::{Arc, Mutex, MutexGuard};

pub use follower::follow;
pub(crate) use leader::Leader;
use orders::Order;
use peers::Peers;
pub use peers::broadcast;

use crate::abi::Distribution;
use crate::base::event::Key;
use crate::driver::SharedState;
use crate::engines::Tiles;
use crate::execution::steps::StepState;
use crate::output::Output;
use crate::world::World;

/// One rank's part in a run.
pub(crate) struct LocalRank<'w> {
    pub world: &'w World<'w>,
    pub distribution: &'w Distribution,
    peers: &'w Peers,
    step_state: &'w StepState,
    /// It is taken out while it runs a step.
    tiles: Option<Tiles<'w>>,
    pub packer: packer::Packer<'w>,
    pub mail: mail::Mail,
    borders: ghosts::Borders,
    turns: turns::Turns<'w>,
    load: load::Load,
    /// What this rank has to tell since its last report. Rank 0 gathers those of all.
    pub outputs: Vec<(Key, Output)>,
    /// The rest is rank 0's alone.
    lead: orders::KnownCopies,
    loans: loans::Loans,
}

/// The driver, a script and Time Warp's workers all need it, one at a time.
#[derive(Clone)]
pub(crate) struct SharedRank<'w>(Arc<Mutex<LocalRank<'w>>>);

impl<'w> SharedRank<'w> {
    fn new(shared: &'w SharedState<'w>, peers: &'w Peers) -> Self {
        let SharedState { world, step_state, .. } = shared;
        let distribution =
            world.program.distribution.as_ref().expect("it was compiled for a cluster");
        Self(Arc::new(Mutex::new(LocalRank {
            world,
            distribution,
            peers,
            step_state,
            tiles: Some(shared.new_tiles()),
            packer: packer::Packer::new(world),
            mail: mail::Mail::default(),
            borders: ghosts::Borders::default(),
            turns: turns::Turns::new(distribution),
            load: load::Load::new(world, &shared.options),
            outputs: Vec::new(),
            lead: orders::KnownCopies::default(),
            loans: loans::Loans::default(),
        })))
    }

    pub fn lock(&self) -> MutexGuard<'_, LocalRank<'w>> {
        self.0.lock().expect("workers never unwind")
    }
}

impl Drop for LocalRank<'_> {
    fn drop(&mut self) {
        self.mail.events().for_each(|event| self.world.discard(event));
    }
}
