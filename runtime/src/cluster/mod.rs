//! Runs one model on several ranks, each of which holds a part of the world.
//!
//! Rank 0 runs the driver, and so the scripts and records. It gives orders, which all ranks carry
//! out together: to run a step, to advance the events, to work out a query, or to lend it regions.

mod depot;
mod directory;
mod follower;
mod ghosts;
mod leader;
mod letters;
mod link;
mod loans;
mod mail;
mod migrants;
mod orders;
mod plans;
mod queries;
mod reports;
mod steps;
mod wire;

use std::sync::{Arc, Mutex, MutexGuard};

pub use follower::follow;
pub(crate) use letters::Letter;
pub(crate) use link::{Link, Tag};
pub use link::{Network, broadcast};
pub(crate) use orders::Order;
pub(crate) use queries::Unreduced;
pub(crate) use reports::Summary;
pub(crate) use wire::{Parcels, packed, take};

use crate::abi::Distribution;
use crate::engines::Tiles;
use crate::event::Key;
use crate::output::Output;
use crate::steps::Board;
use crate::world::World;

/// One rank's part in a run.
pub(crate) struct Node<'w> {
    pub world: &'w World<'w>,
    pub distribution: &'w Distribution,
    pub link: &'w Link<'w>,
    board: &'w Board,
    /// It is taken out while it runs a step.
    tiles: Option<Tiles<'w>>,
    pub depot: depot::Depot<'w>,
    pub mail: mail::Mail,
    borders: ghosts::Borders,
    /// What this rank has to tell since its last report. Rank 0 gathers those of all.
    pub outputs: Vec<(Key, Output)>,
    /// The rest is rank 0's alone.
    lead: orders::Lead,
    loans: loans::Loans,
}

/// The driver, a script and Time Warp's workers all need the node, one at a time.
#[derive(Clone)]
pub(crate) struct SharedNode<'w>(Arc<Mutex<Node<'w>>>);

impl<'w> SharedNode<'w> {
    pub fn new(
        world: &'w World<'w>,
        link: &'w Link<'w>,
        board: &'w Board,
        tiles: Tiles<'w>,
    ) -> Self {
        let distribution =
            world.program.distribution.as_ref().expect("it was compiled for a cluster");
        Self(Arc::new(Mutex::new(Node {
            world,
            distribution,
            link,
            board,
            tiles: Some(tiles),
            depot: depot::Depot::new(world),
            mail: mail::Mail::default(),
            borders: ghosts::Borders::default(),
            outputs: Vec::new(),
            lead: orders::Lead::default(),
            loans: loans::Loans::default(),
        })))
    }

    pub fn lock(&self) -> MutexGuard<'_, Node<'w>> {
        self.0.lock().expect("workers never unwind")
    }
}

impl Drop for Node<'_> {
    fn drop(&mut self) {
        self.mail.events().for_each(|event| self.world.discard(event));
    }
}
