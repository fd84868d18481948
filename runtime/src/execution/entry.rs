//! Calls into generated code, and the questions that it asks the engine meanwhile.
#![allow(unsafe_code)]

use std::ptr::{self, NonNull};

use super::{Context, FUEL, Status};
use crate::abi::Code;
use crate::base::memory::Address;

/// An engine's say over a speculative event. Each `false` abandons the event.
pub(crate) trait Guard {
    /// May the event touch this region and its agents?
    fn admit(&mut self, region: u32) -> bool;

    /// May it send an agent on its way to this region?
    fn admit_destination(&mut self, region: u32) -> bool {
        self.admit(region)
    }

    /// It is about to touch this agent, whose region it has been admitted to. Says whether to tell
    /// of the others there, too.
    fn note_agent(&mut self, _kind: usize, _slot: u32) -> bool {
        false
    }

    /// May it touch everything?
    fn admit_all(&mut self) -> bool;

    /// It has grown too large to undo. Gives whether it is now sure to be committed, or none if
    /// this guard cannot see to that.
    fn make_final(&mut self) -> Option<bool> {
        None
    }

    /// Hears the place in the order of what is running, just before `may_continue`.
    fn note_place(&mut self, _order: u64) {}

    /// It has been looping for a while. May it go on?
    fn may_continue(&mut self) -> bool;
}

/// The guard of the call in progress.
#[derive(Default)]
pub(super) struct GuardHandle(Option<NonNull<dyn Guard>>);

// SAFETY: the handle is empty except during `Context::call`, which stays on one thread.
unsafe impl Send for GuardHandle {}

impl Context<'_> {
    #[inline]
    pub(super) fn call(
        &mut self,
        code: Code,
        (index, id): (u32, i64),
        arguments: Address,
        guard: Option<&mut dyn Guard>,
    ) {
        // SAFETY: this only forgets the guard's lifetime, and the handle is emptied before it ends.
        self.guard.0 = guard.map(|guard| unsafe {
            std::mem::transmute::<NonNull<dyn Guard + '_>, NonNull<dyn Guard>>(NonNull::from(guard))
        });
        self.fuel = FUEL;
        self.last_claimed = u64::MAX;
        // A turn runs inside its script, whose local values must survive it.
        let scratch_used = self.scratch.used;
        // SAFETY: `Program::new` vouches for the code, and our callers pass an entity of its kind
        // and arguments of its shape.
        unsafe { code(ptr::from_mut(self).cast(), index.into(), id, arguments.0) };
        self.guard.0 = None;
        self.scratch.used = scratch_used;
    }

    #[inline]
    fn ask_guard(&mut self, question: impl FnOnce(&mut dyn Guard) -> bool) {
        // SAFETY: `call` holds the guard exclusively for as long as the handle is set.
        if self.guard.0.is_some_and(|mut guard| !question(unsafe { guard.as_mut() })) {
            self.status = Status::Abandoned;
        }
    }

    pub fn reach_region(&mut self, region: u32) {
        self.world.stall();
        self.ask_guard(|guard| guard.admit(region));
    }

    pub fn reach_agent(&mut self, kind: usize, slot: u32) {
        let world = self.world;
        let key = self.key;
        let home = self.home as u32;
        let mut claimed = self.last_claimed;
        world.stall();
        self.ask_guard(|guard| {
            let claim =
                world.claim_agent(kind, slot, key, |region| region == home || guard.admit(region));
            if let Some(region) = claim
                && !guard.note_agent(kind, slot)
            {
                claimed = region.into();
            }
            claim.is_some()
        });
        self.last_claimed = claimed;
    }

    pub(super) fn reach_destination(&mut self, region: u32) {
        self.ask_guard(|guard| guard.admit_destination(region));
    }

    pub fn reach_all(&mut self) {
        self.ask_guard(|guard| guard.admit_all());
    }

    pub(super) fn make_final(&mut self) -> bool {
        let mut answer = None;
        self.ask_guard(|guard| {
            answer = guard.make_final();
            answer != Some(false)
        });
        answer == Some(true)
    }

    pub fn poll(&mut self) {
        self.fuel = FUEL;
        let order = self.key.order;
        self.ask_guard(|guard| {
            guard.note_place(order);
            guard.may_continue()
        });
        if self.status == Status::Running {
            self.bound_window();
        }
        self.heed_failed_turns();
        if self.world.abandoned.load(std::sync::atomic::Ordering::Relaxed) {
            self.refuse("the run was abandoned");
        }
    }
}
