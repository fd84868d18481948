//! Memory for local values, which is given back wholesale and so survives any early exit.

use crate::base::memory::{self, Address, Mapping};

#[derive(Default)]
#[repr(C)]
pub(super) struct Scratch {
    pub used: usize,
    most_used: usize,
    memory: Option<Mapping>,
}

impl Scratch {
    /// How many of the next bytes have never been in use.
    #[inline]
    pub fn untouched_among(&self, bytes: usize) -> usize {
        self.used.saturating_add(bytes).saturating_sub(self.most_used)
    }

    /// `sharers` is the number of threads that may want as much.
    #[inline]
    pub fn allocate(&mut self, bytes: usize, sharers: usize) -> Option<Address> {
        if self.memory.is_none() {
            self.memory = memory::reserve(sharers).ok();
        }
        let memory = self.memory.as_ref()?;
        let end =
            self.used.checked_add(bytes.next_multiple_of(8)).filter(|&end| end <= memory.len())?;
        self.most_used = self.most_used.max(end);
        Some(memory.start().at(std::mem::replace(&mut self.used, end)))
    }
}
