//! Keeps what a context takes within the run's memory.

use super::{Context, Status};
use crate::abi::Runaway;
use crate::base::budget::{self, BYTES_BETWEEN_LOOKS, Shortage};

/// An event whose reverse instructions take more than this is made final, so that they can be
/// dropped.
const LARGEST_WINDOW: usize = 16 << 20;

impl Context<'_> {
    /// To come before taking some memory. If there is too little, the calling code fails.
    #[inline]
    pub(super) fn afford(&mut self, bytes: usize, purpose: &str) -> Option<()> {
        self.unchecked_bytes = self.unchecked_bytes.saturating_add(bytes);
        if self.unchecked_bytes < BYTES_BETWEEN_LOOKS {
            Some(())
        } else {
            self.look_at_memory(bytes, purpose)
        }
    }

    #[cold]
    fn look_at_memory(&mut self, bytes: usize, purpose: &str) -> Option<()> {
        self.unchecked_bytes = 0;
        budget::check(self.world.max_memory, bytes)
            .map_err(|shortage| self.lack_memory(shortage, purpose))
            .ok()
    }

    /// Gives `value`, or makes the calling code fail if the system has refused the memory for it.
    #[inline]
    pub(super) fn or_out_of_memory<T>(&mut self, value: Option<T>, purpose: &str) -> Option<T> {
        if value.is_none() {
            self.lack_memory(Shortage::of_refusal(), purpose);
        }
        value
    }

    #[cold]
    fn lack_memory(&mut self, shortage: Shortage, purpose: &str) {
        self.refuse_runaway(Runaway::Memory, self.world.explain(shortage, purpose));
    }

    #[cold]
    pub(super) fn refuse_runaway(&mut self, runaway: Runaway, detail: String) {
        if self.status == Status::Running {
            self.fault.runaway = Some(runaway);
        }
        self.refuse(detail);
    }

    /// A long event must not need more memory for being speculative.
    pub(super) fn bound_window(&mut self) {
        let bytes = self.window.len();
        if bytes < LARGEST_WINDOW || !self.window.is_recording {
            return;
        }
        if self.make_final() {
            self.window.truncate(self.window_start);
        } else {
            self.afford(bytes, "the means to undo one event");
        }
    }
}
