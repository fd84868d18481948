//! Building blocks that know nothing of models: memory, random numbers, events and their queue, and
//! the log of reverse instructions.

pub mod budget;
pub(crate) mod change_set;
pub(crate) mod count_tree;
pub(crate) mod event;
pub(crate) mod exact_sum;
pub(crate) mod inboxes;
pub mod memory;
pub mod network;
pub(crate) mod period;
pub(crate) mod queue;
pub mod random;
pub(crate) mod spread_sort;
pub mod undo;
pub(crate) mod wait;
