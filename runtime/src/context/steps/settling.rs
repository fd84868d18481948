//! Carries out what waited for the end of the actions, or of the step.

use std::mem::take;

use super::intents::{Errand, Fate, Outcome};
use super::{Context, Lane, Status, Task};
use crate::abi::{Chore, Kind, agent};
use crate::steps::{Notice, Work};

impl Context<'_> {
    pub(super) fn resolve(&mut self, task: &Task, lanes: &mut [Lane]) {
        let (world, mut notices) = (self.world, take(&mut self.steps.notices));
        for (index, lane) in lanes.iter_mut().enumerate() {
            lane.points
                .drain(..)
                .for_each(|(kind, slot, point)| self.set_point(kind as usize, slot, point));
            notices.clear();
            lane.fated
                .iter()
                .for_each(|&(kind, slot)| world.agent(kind as usize, slot).0.prefetch());
            lane.fated
                .drain(..)
                .for_each(|(kind, slot)| self.resolve_one(kind, slot, &mut notices));
            for (regions, district) in task.board.districts.iter().enumerate() {
                for notice in notices
                    .iter()
                    .filter(|notice| world.program.agents[notice.kind as usize].host == regions)
                {
                    self.steps.notice_outbox.push(district.tiling.tile_of(notice.region), *notice);
                }
                district.notices.send(task.sender(index), &mut self.steps.notice_outbox);
            }
        }
        self.steps.notices = notices;
    }

    fn resolve_one(&mut self, kind: u32, slot: u32, notices: &mut Vec<Notice>) {
        let (world, herd) = (self.world, self.world.herds[kind as usize]);
        let (found, population) = (herd.agent(slot), world.program.agents[herd.kind].population);
        let gone = Notice { region: found.host(), kind, slot: 0 };
        if found.id() == agent::DEAD {
            return;
        }
        if found.position() == agent::UNBORN {
            self.add_to_tally(population, 1);
            return notices.push(Notice { slot, ..gone });
        }
        match Fate::of(world, herd.kind, slot).take() {
            Outcome::MovesTo(region) if region == gone.region => {}
            Outcome::MovesTo(region) => {
                found.0.at(agent::HOST).store_u32(region);
                notices.extend([gone, Notice { region, kind, slot }]);
            }
            Outcome::Dies => {
                self.add_to_tally(population, -1);
                self.bury(herd, slot);
                notices.push(gone);
            }
        }
        self.steps.lane.partings.extend(herd.is_shared.then_some((kind, slot)));
    }

    pub(super) fn tidy(&mut self, task: &Task, lanes: &mut [Lane]) {
        let (world, phases) = (self.world, &task.board.phases[task.firing.step]);
        for (lane, _) in lanes.iter_mut().zip(phases).filter(|(_, phase)| phase.work == Work::Act) {
            for (kind, slot) in lane.fated.drain(..) {
                let herd = world.herds[kind as usize];
                self.add_to_tally(world.program.agents[herd.kind].population, -1);
                self.bury(herd, slot);
                lane.partings.extend(herd.is_shared.then_some((kind, slot)));
            }
        }
        let mut notices = take(&mut self.steps.notices);
        task.board.districts[task.regions].notices.collect(task.tile, &mut notices);
        notices
            .iter()
            .for_each(|notice| world.roster(notice.kind as usize, notice.region).0.prefetch());
        notices
            .iter()
            .for_each(|notice| world.herds[notice.kind as usize].prefetch_first(notice.region));
        // A crowded region hears of each that has gone, and should be purged once.
        let mut crowded = Vec::new();
        for notice in notices.iter().filter(|notice| notice.slot == 0) {
            let herd = world.herds[notice.kind as usize];
            if herd.roster(notice.region).len() > 4 {
                crowded.push(*notice);
            } else {
                self.purge(herd, notice.region);
            }
        }
        crowded.sort_unstable();
        crowded.dedup();
        crowded
            .iter()
            .for_each(|notice| self.purge(world.herds[notice.kind as usize], notice.region));
        for notice in notices.iter().filter(|notice| notice.slot != 0) {
            self.join::<false>(world.herds[notice.kind as usize], notice.slot, notice.region);
        }
        self.steps.notices = notices;
    }

    /// Shares and migrations may touch any region, so these go through all tiles in order.
    pub(super) fn do_chores(&mut self, task: &mut Task, work: Work) {
        let phases = task.board.phases[task.firing.step][..task.phase].iter().enumerate();
        for (index, district) in
            phases.filter_map(|(index, phase)| Some((index, &task.board.districts[phase.regions?])))
        {
            for tile in 0..district.tiling.count() {
                let lane = &mut district.lanes(tile)[index];
                for (kind, slot) in
                    lane.partings.drain(..).map(|(kind, slot)| (kind as usize, slot))
                {
                    if self.world.agent(kind, slot).id() == agent::DEAD {
                        self.unshare_for_good(kind, slot);
                    } else {
                        self.unshare(kind, slot, None);
                    }
                }
                if work == Work::Chores {
                    for errand in lane.errands.drain(..) {
                        if self.status == Status::Running && task.guard.may_continue() {
                            self.run_errand(errand);
                        }
                    }
                }
            }
        }
        if self.status == Status::Running {
            self.depart(false);
        }
    }

    fn run_errand(
        &mut self,
        Errand { chore, agent: (kind, slot), place: (region, point), delay, site, home }: Errand,
    ) {
        let id = self.world.agent(kind, slot).id();
        self.settle_in(home.0, home.1);
        match (chore, region) {
            _ if id == agent::DEAD => {}
            (Chore::Migrate, Some(region)) => self.migrate(kind, slot, (region, point), delay),
            (Chore::Share, Some(region)) => _ = self.share(kind, slot, region, None),
            (Chore::ShareLater, Some(region)) => _ = self.share(kind, slot, region, Some(delay)),
            _ => _ = self.unshare(kind, slot, region),
        }
        if self.status != Status::Running {
            self.fail(site, [0; 2], id);
            self.blame(Kind::Agent(kind), id);
        }
    }
}
