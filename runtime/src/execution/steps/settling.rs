//! Carries out what waited for the end of the actions, or of the step.

use std::mem::take;

use super::intents::{Fate, Outcome, PostponedCall};
use super::{Context, Notice, PhaseOutput, Status, Task, Work};
use crate::abi::{Kind, Postponed, agent};
use crate::world::AgentPool;

impl Context<'_> {
    pub(super) fn resolve(&mut self, task: &Task, phase_outputs: &mut [PhaseOutput]) {
        let world = self.world;
        let mut notices = take(&mut self.steps.notices);
        for (index, phase_output) in phase_outputs.iter_mut().enumerate() {
            phase_output
                .points
                .drain(..)
                .for_each(|(kind, slot, point)| self.set_point(kind as usize, slot, point));
            notices.clear();
            phase_output
                .fated
                .iter()
                .for_each(|&(kind, slot)| world.agent(kind as usize, slot).0.prefetch());
            // They stay with the phase that sealed their fate, or the tiling would decide their order.
            for (kind, slot) in phase_output.fated.drain(..) {
                let is_parting = self.resolve_one(kind, slot, &mut notices);
                phase_output.partings.extend(is_parting.then_some((kind, slot)));
            }
            for (regions, tile_set) in task.step_state.tile_sets().iter().enumerate() {
                for notice in notices
                    .iter()
                    .filter(|notice| world.program.agents[notice.kind as usize].host == regions)
                {
                    self.steps.notice_outbox.push(tile_set.tiling.tile_of(notice.region), *notice);
                }
                tile_set.notices.send(task.sender(index), &mut self.steps.notice_outbox);
            }
        }
        self.steps.notices = notices;
    }

    /// Says whether it has shares or links to end.
    fn resolve_one(&mut self, kind: u32, slot: u32, notices: &mut Vec<Notice>) -> bool {
        let world = self.world;
        let pool = self.world.pools[kind as usize];
        let found = pool.agent(slot);
        let population = world.program.agents[pool.kind].population;
        let gone = Notice { region: found.host(), kind, slot: 0 };
        if found.id() == agent::DEAD {
            return false;
        }
        if found.position() == agent::UNBORN {
            self.add_to_tally(population, 1);
            notices.push(Notice { slot, ..gone });
            return false;
        }
        match Fate::of(world, pool.kind, slot).take() {
            Outcome::MovesTo(region) if region == gone.region => {}
            Outcome::MovesTo(region) => {
                found.host_place().store_u32(region);
                notices.extend([gone, Notice { region, kind, slot }]);
            }
            Outcome::Dies => {
                notices.push(gone);
                return self.end_life(pool, slot);
            }
        }
        pool.is_shared
    }

    /// Says whether it has shares or links to end. One with links keeps its memory until then.
    fn end_life(&mut self, pool: AgentPool, slot: u32) -> bool {
        self.add_to_tally(self.world.program.agents[pool.kind].population, -1);
        if pool.is_linked {
            pool.agent(slot).id_place().store_u64(agent::DEAD as u64);
        } else {
            self.bury(pool, slot);
        }
        pool.is_shared || pool.is_linked
    }

    pub(super) fn tidy(&mut self, task: &Task, phase_outputs: &mut [PhaseOutput]) {
        let world = self.world;
        let phases = &task.step_state.phases[task.firing.step];
        for (phase_output, _) in
            phase_outputs.iter_mut().zip(phases).filter(|(_, phase)| phase.work == Work::Act)
        {
            for (kind, slot) in phase_output.fated.drain(..) {
                let is_parting = self.end_life(world.pools[kind as usize], slot);
                phase_output.partings.extend(is_parting.then_some((kind, slot)));
            }
        }
        let mut notices = take(&mut self.steps.notices);
        task.step_state.tile_sets()[task.regions].notices.collect(task.tile, &mut notices);
        notices
            .iter()
            .for_each(|notice| world.roster(notice.kind as usize, notice.region).0.prefetch());
        notices
            .iter()
            .for_each(|notice| world.pools[notice.kind as usize].prefetch_first(notice.region));
        // A crowded region hears of each that has gone, and should be purged once.
        let mut crowded = Vec::new();
        for notice in notices.iter().filter(|notice| notice.slot == 0) {
            let pool = world.pools[notice.kind as usize];
            if pool.roster(notice.region).len() > 4 {
                crowded.push(*notice);
            } else {
                self.purge(pool, notice.region);
            }
        }
        crowded.sort_unstable();
        crowded.dedup();
        crowded
            .iter()
            .for_each(|notice| self.purge(world.pools[notice.kind as usize], notice.region));
        for notice in notices.iter().filter(|notice| notice.slot != 0) {
            self.join::<false>(world.pools[notice.kind as usize], notice.slot, notice.region);
        }
        self.steps.notices = notices;
    }

    /// Shares, links and migrations may touch any region, so these go through all tiles in order.
    pub(super) fn do_postponed(&mut self, task: &mut Task, work: Work) {
        let phases = task.step_state.phases[task.firing.step][..task.phase].iter().enumerate();
        for (index, tile_set) in phases.filter_map(|(index, phase)| {
            Some((index, &task.step_state.tile_sets()[phase.regions?]))
        }) {
            for tile in 0..tile_set.tiling.count() {
                let phase_output = &mut tile_set.phase_outputs(tile)[index];
                for (kind, slot) in phase_output.partings.drain(..) {
                    self.part(self.world.pools[kind as usize], slot);
                }
                if work == Work::Postponed {
                    for call in phase_output.postponed.drain(..) {
                        if self.status == Status::Running && task.guard.may_continue() {
                            self.run_postponed(call);
                        }
                    }
                    if task.guard.may_continue() {
                        self.change_links(&mut phase_output.links);
                    }
                    phase_output.links.clear();
                }
            }
        }
        if self.status == Status::Running {
            self.depart(false);
        }
    }

    fn part(&mut self, pool: AgentPool, slot: u32) {
        if pool.agent(slot).id() != agent::DEAD {
            self.unshare(pool.kind, slot, None);
            return;
        }
        self.unshare_for_good(pool.kind, slot);
        if pool.is_linked {
            self.unlink_all(pool.kind, slot);
            self.release(pool, slot);
        }
    }

    fn run_postponed(
        &mut self,
        PostponedCall { what, agent: (kind, slot), place: (region, point), delay, site, home }: PostponedCall,
    ) {
        let id = self.world.agent(kind, slot).id();
        self.settle_in(home.0, home.1);
        match (what, region) {
            _ if id == agent::DEAD => {}
            (Postponed::Migrate, Some(region)) => self.migrate(kind, slot, (region, point), delay),
            (Postponed::Share, Some(region)) => _ = self.share(kind, slot, region, None),
            (Postponed::ShareLater, Some(region)) => {
                _ = self.share(kind, slot, region, Some(delay))
            }
            _ => _ = self.unshare(kind, slot, region),
        }
        if self.status != Status::Running {
            self.fail(site, [0; 2], id);
            self.blame(Kind::Agent(kind), id);
        }
    }
}
