//! What the engines' protocols are built on. The model checker puts its own in their place.

pub(super) use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize, fence};
pub(super) use std::sync::{Condvar, Mutex, MutexGuard};

pub(super) use crate::base::wait::wait_until;
