//! The way from an observed program's code to whoever listens.

use std::sync::{Arc, Mutex};

use super::World;
use crate::base::event::{Event, Key};

/// One observation, with what the runtime knows of the code that makes it.
pub(crate) struct Observed {
    /// An index into the program's.
    pub site: u32,
    pub cause: u32,
    pub index: u32,
    pub id: i64,
    pub part: i64,
    pub key: Key,
    /// The region in which the code runs, among all.
    pub home: u32,
    pub last_sent: Option<Event>,
    /// The key of the plan that was just made, or whose action or reaction begins.
    pub plan: u64,
}

pub(crate) trait Observer: Send {
    /// Gives the next cause.
    fn observe(&mut self, world: &World, observed: &Observed) -> u32;

    /// The bytes that it is about to take.
    fn growth(&self) -> usize;
}

/// An observed run has one thread, but several contexts.
pub(crate) type SharedObserver = Arc<Mutex<dyn Observer>>;
