//! Notes the births, deaths, moves and postponed calls that wait for the end of a step.

use super::{Context, Status};
use crate::abi::{Postponed, agent};
use crate::base::memory::Address;
use crate::execution::agents::Destination;
use crate::world::World;

/// Two words of an agent's record: what is to become of it, and the last step whose action moved
/// it. Only the tile in which it began the step touches them.
#[derive(Clone, Copy)]
pub(super) struct Fate(Address);

pub(super) enum Outcome {
    Dies,
    MovesTo(u32),
}

impl Fate {
    const NONE: u32 = 0;
    const DOOMED: u32 = u32::MAX;

    #[inline]
    pub fn of(world: &World, kind: usize, slot: u32) -> Self {
        Self(world.agent(kind, slot).0.at(world.program.agents[kind].fate))
    }

    #[inline]
    pub fn is_doomed(world: &World, kind: usize, slot: u32) -> bool {
        world.program.agents[kind].fate != 0
            && Self::of(world, kind, slot).0.get::<u32>() == Self::DOOMED
    }

    /// Death prevails over a move. Says whether it had no fate before.
    fn seal(self, outcome: Outcome) -> bool {
        let before: u32 = self.0.get();
        match outcome {
            _ if before == Self::DOOMED => {}
            Outcome::Dies => self.0.set(Self::DOOMED),
            Outcome::MovesTo(region) => self.0.set(region + 1),
        }
        before == Self::NONE
    }

    pub fn take(self) -> Outcome {
        let word: u32 = self.0.get();
        self.0.set(Self::NONE);
        if word == Self::DOOMED { Outcome::Dies } else { Outcome::MovesTo(word - 1) }
    }

    /// Says whether there has been one already in the step with this serial number.
    pub fn note_accepted_move(self, serial: u32) -> bool {
        let last: u32 = self.0.at(4).get();
        self.0.at(4).set(serial);
        last == serial
    }
}

/// A postponed call, with the region in which it was asked for.
#[derive(Clone, Copy)]
pub(super) struct PostponedCall {
    pub what: Postponed,
    pub agent: (usize, u32),
    pub place: (Option<u32>, [f64; 2]),
    pub delay: f64,
    pub site: u32,
    pub home: (usize, u32),
}

impl Context<'_> {
    /// The id comes from the caller's region, since other tiles may be using the count of `region`.
    pub fn conceive(&mut self, kind: usize, region: u32) -> Option<u32> {
        let pool = self.world.pools[kind];
        let slot = self.blank_agent(pool, region)?;
        pool.agent(slot).position_place().store_u32(agent::UNBORN);
        self.name_agent(pool, slot, self.steps.home);
        self.note_fate(kind, slot);
        Some(slot)
    }

    pub fn doom(&mut self, kind: usize, slot: u32) {
        let pool = self.world.pools[kind];
        if pool.agent(slot).position() == agent::UNBORN {
            return self.bury(pool, slot);
        }
        self.seal(kind, slot, Outcome::Dies);
        self.status = Status::Ended;
    }

    pub fn move_later(&mut self, kind: usize, slot: u32, (region, point): Destination) {
        let mover = self.world.agent(kind, slot);
        if mover.position() == agent::UNBORN {
            mover.host_place().store_u32(region);
            return self.set_point(kind, slot, point);
        }
        self.seal(kind, slot, Outcome::MovesTo(region));
        if self.world.program.agents[kind].position.is_some() {
            self.steps.phase_output.points.push((kind as u32, slot, point));
        }
    }

    fn seal(&mut self, kind: usize, slot: u32, outcome: Outcome) {
        if Fate::of(self.world, kind, slot).seal(outcome) {
            self.note_fate(kind, slot);
        }
    }

    pub fn postpone(
        &mut self,
        what: Postponed,
        agent: (usize, u32),
        place: (Option<u32>, [f64; 2]),
        delay: f64,
        site: u32,
    ) {
        self.afford(size_of::<PostponedCall>(), "the migrations and shares of one step");
        self.steps.phase_output.postponed.push(PostponedCall {
            what,
            agent,
            place,
            delay,
            site,
            home: self.steps.home,
        });
    }
}
