//! Memory for local values, which is given back wholesale and so survives any early exit.

use crate::memory::{self, Address, Mapping};

#[derive(Default)]
#[repr(C)]
pub(super) struct Scratch {
    pub used: usize,
    memory: Option<Mapping>,
}

impl Scratch {
    /// `sharers` is the number of threads that may want as much.
    #[inline]
    pub fn allocate(&mut self, bytes: usize, sharers: usize) -> Option<Address> {
        if self.memory.is_none() {
            self.memory = memory::reserve(sharers).ok();
        }
        let memory = self.memory.as_ref()?;
        let end =
            self.used.checked_add(bytes.next_multiple_of(8)).filter(|&end| end <= memory.len())?;
        Some(memory.start().at(std::mem::replace(&mut self.used, end)))
    }
}
