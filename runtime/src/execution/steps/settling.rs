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
            let mut fated = take(&mut phase_output.fated);
            fated.iter().for_each(|&(_, kind, slot)| world.agent(kind as usize, slot).0.prefetch());
            let is_whole = world.partition.ranks == 1;
            let mut rest = fated.as_slice();
            while let Some(&(place, ..)) = rest.first() {
                let sender = task.sender_at(index, place);
                let count = match is_whole {
                    true => rest.len(),
                    false => rest.partition_point(|it| task.sender_at(index, it.0) == sender),
                };
                notices.clear();
                // They stay with the phase that sealed their fate, or the tiling would decide their order.
                for &(_, kind, slot) in rest.split_off(..count).expect("it has so many") {
                    let is_parting = self.resolve_one(kind, slot, &mut notices);
                    phase_output.partings.extend(is_parting.then_some((kind, slot)));
                }
                self.post_notices(task, sender, &notices);
            }
            fated.clear();
            phase_output.fated = fated;
        }
        self.steps.notices = notices;
    }

    fn post_notices(&mut self, task: &Task, sender: u64, notices: &[Notice]) {
        let world = self.world;
        for (regions, tile_set) in task.step_state.tile_sets().iter().enumerate() {
            for notice in
                notices.iter().filter(|it| world.program.agents[it.kind as usize].host == regions)
            {
                self.steps.notice_outbox.push(tile_set.inbox_of(world, notice.region), *notice);
            }
            tile_set.notices.send(sender, &mut self.steps.notice_outbox);
        }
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
            for (_, kind, slot) in phase_output.fated.drain(..) {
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
            if work == Work::Postponed && self.status == Status::Running {
                // No phase follows, so this ranks a run error by the phase that has caused it.
                self.key.order = ((task.phase + index) as u64) << 32;
            }
            for tile in 0..tile_set.tiling.count() {
                let mut phase_outputs = tile_set.phase_outputs(tile);
                let Some(phase_output) = phase_outputs.get_mut(index) else { continue };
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
