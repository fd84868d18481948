//! Settles the plans: the actions at each target in a seeded order, and then the reactions.

use std::cmp::Reverse;
use std::mem::take;

use super::intents::Fate;
use super::plans::{Extras, Header, Record};
use super::{Context, Lane, Task};
use crate::abi::{Kind, Plan, agent};
use crate::random::combine;
use crate::steps::{Bid, Notice};

/// How many actions ahead a plan is fetched into the cache.
const PREFETCH_DISTANCE: usize = 16;

impl<'w> Context<'w> {
    pub(super) fn apply_actions(&mut self, task: &mut Task) {
        let [mut arrived, mut bids] = take(&mut self.steps.bids);
        task.board.districts[task.regions].bids.collect(task.tile, &mut arrived);
        if task.guard.may_continue() {
            self.sort_by_target(task, &mut arrived, &mut bids);
            self.act_in_order(task, &mut bids);
        }
        self.steps.bids = [arrived, bids];
    }

    /// Keeps the order of those for one target.
    fn sort_by_target(&mut self, task: &Task, bids: &mut Vec<Bid>, sorted: &mut Vec<Bid>) {
        let (ids, starts) = (task.ids(), &mut self.steps.slots);
        if bids.len() < ids.len() / 32 {
            bids.sort_by_key(|bid| bid.target);
            return std::mem::swap(bids, sorted);
        }
        starts.clear();
        starts.resize(ids.len(), 0);
        bids.iter().for_each(|bid| starts[(bid.target - ids.start) as usize] += 1);
        starts.iter_mut().fold(0, |start, count| start + std::mem::replace(count, start));
        sorted.resize(bids.len(), Bid::default());
        for bid in bids {
            let next = &mut starts[(bid.target - ids.start) as usize];
            sorted[*next as usize] = *bid;
            *next += 1;
        }
    }

    fn act_in_order(&mut self, task: &mut Task, bids: &mut [Bid]) {
        let step = &self.world.program.steps[task.firing.step];
        let (regions, mut end_of_target) = (&self.world.program.regions[task.regions], 0);
        for position in 0..bids.len() {
            if let Some(later) = bids.get(position + PREFETCH_DISTANCE) {
                later.plan.prefetch();
                self.world.region_cell(regions.births, later.target).prefetch();
            }
            if let Some(later) = bids.get(position + PREFETCH_DISTANCE / 2)
                && let Some(kind) = step.plans[Record(later.plan).header().plan as usize].visits
            {
                self.world.herds[kind].prefetch_first(later.target);
            }
            if position == end_of_target {
                let target = bids[position].target;
                end_of_target +=
                    bids[position..].iter().take_while(|bid| bid.target == target).count();
                if end_of_target > position + 1 {
                    bids[position..end_of_target]
                        .sort_by_key(|bid| rank_of(Record(bid.plan), &step.plans));
                }
                self.steps.actor = target.into();
                self.settle_in(task.regions, target);
            }
            let record = Record(bids[position].plan);
            let Header { key, planner_id, planner, target, plan, .. } = record.header();
            let plan = &step.plans[plan as usize];
            self.steps.values = record.values();
            if !self.run_stage(
                plan.action,
                (planner, planner_id),
                target as usize,
                combine(key, 0),
                task.guard,
            ) {
                return self.blame(step.methods[plan.method].kind, planner_id);
            }
        }
    }

    /// The planner stays in its own roster too, and keeps its host, until all actions are done.
    pub fn enter_target(&mut self, kind: usize, slot: u32, point: [f64; 2]) {
        let record = Record(crate::memory::Address(self.steps.values.0 - size_of::<Header>()));
        let Header { origin, target, plan, .. } = record.header();
        let place = record.extras(&self.world.program.steps[self.steps.step].plans[plan as usize]);
        let mut extras: Extras = place.get();
        if extras.moves == 0 && origin != target {
            let Some(position) = self.enlist::<false>(self.world.herds[kind], slot, target) else {
                return;
            };
            extras.position = position;
        }
        place.set(Extras { moves: (extras.moves + 1).min(2), point, ..extras });
    }

    pub fn kill_quietly(&mut self, kind: usize, slot: u32) {
        let herd = self.world.herds[kind];
        self.leave::<false>(herd, slot);
        herd.agent(slot).0.at(agent::ROSTER_INDEX).store_u32(agent::KILLED);
        self.steps.lane.fated.push((kind as u32, slot));
    }

    pub fn is_at_target(&self, kind: usize, slot: u32) -> bool {
        let (world, (regions, target)) = (self.world, self.steps.home);
        let (found, step) = (world.agent(kind, slot), &world.program.steps[self.steps.step]);
        let may_enter = |plan: &Plan| {
            plan.move_site.is_some() && step.methods[plan.method].kind == Kind::Agent(kind)
        };
        world.program.agents[kind].host == regions
            && if found.host() == target {
                !matches!(found.position(), agent::UNBORN | agent::IN_TRANSIT)
            } else {
                step.plans.iter().any(may_enter)
                    && world.slots_in(kind, target).any(|member| member == slot)
            }
    }

    fn with_planners_prefetched(
        &self,
        lane: &Lane,
        method: usize,
    ) -> impl Iterator<Item = (Record, &'w Plan)> + use<'w> {
        let step = &self.world.program.steps[self.steps.step];
        let herd = if let Kind::Agent(kind) = step.methods[method].kind {
            Some(self.world.herds[kind])
        } else {
            None
        };
        let mut later = lane.records(&step.plans).skip(PREFETCH_DISTANCE);
        lane.records(&step.plans).inspect(move |_| {
            herd.zip(later.next())
                .into_iter()
                .for_each(|(herd, (record, _))| herd.agent(record.header().planner).0.prefetch())
        })
    }

    /// `lane` has the plans of the method's calls in this tile.
    pub(super) fn rehost(&mut self, task: &Task, lane: &Lane, method: usize) {
        let (step, district) =
            (&self.world.program.steps[task.firing.step], &task.board.districts[task.regions]);
        let Kind::Agent(kind) = step.methods[method].kind else { unreachable!("only agents move") };
        let herd = self.world.herds[kind];
        for (record, plan) in self.with_planners_prefetched(lane, method) {
            let Some(site) = plan.move_site else { continue };
            let (header @ Header { planner_id, planner, target, .. }, extras) =
                (record.header(), record.extras(plan).get::<Extras>());
            if extras.moves == 0 {
                continue;
            }
            let (mover, fate) = (herd.agent(planner), Fate::of(self.world, kind, planner));
            if (fate.note_accepted_move(task.firing.serial) || extras.moves > 1)
                && self.status == super::Status::Running
            {
                self.fail(site, [0; 2], planner_id);
                self.blame(Kind::Agent(kind), planner_id);
            }
            if target != header.origin {
                let gone = Notice { region: mover.host(), kind: kind as u32, slot: 0 };
                self.steps.notice_outbox.push(district.tiling.tile_of(gone.region), gone);
            }
            self.enter(kind, header, extras);
            self.steps.lane.partings.extend(herd.is_shared.then_some((kind as u32, planner)));
        }
        district.notices.send(task.sender(task.phase), &mut self.steps.notice_outbox);
    }

    /// Gives a planner the place to which its action has moved it.
    #[inline(always)]
    pub fn enter(
        &mut self,
        kind: usize,
        Header { planner, origin, target, .. }: Header,
        extras: Extras,
    ) {
        let herd = self.world.herds[kind];
        if target != origin {
            herd.agent(planner).0.at(agent::HOST).store_u32(target);
            self.set_position::<false>(herd, planner, extras.position);
        }
        self.set_point(kind, planner, extras.point);
    }

    pub(super) fn react(&mut self, task: &mut Task, lane: &Lane, method: usize) {
        let (world, step) = (self.world, &self.world.program.steps[task.firing.step]);
        let owner = step.methods[method].kind;
        if !task.guard.may_continue() {
            return;
        }
        for (record, plan) in self.with_planners_prefetched(lane, method) {
            let is_accepted = plan.size > 0 && record.values().get::<u8>() != 0;
            let Some(code) = plan.reactions[usize::from(is_accepted)] else { continue };
            let Header { key, planner_id, planner, origin, target, .. } = record.header();
            if let Kind::Agent(kind) = owner
                && (world.agent(kind, planner).id() != planner_id
                    || Fate::is_doomed(world, kind, planner))
            {
                continue;
            }
            (self.steps.actor, self.steps.values) = (planner.into(), record.values());
            self.settle_in(task.regions, origin);
            if !self.run_stage(
                code,
                (planner, planner_id),
                target as usize,
                combine(key, 1),
                task.guard,
            ) {
                return self.blame(owner, planner_id);
            }
        }
    }
}

/// The highest priority comes first and NaN last. The key shuffles those of one priority.
#[inline]
fn rank_of(record: Record, plans: &[Plan]) -> (Reverse<i64>, u64) {
    let plan = &plans[record.header().plan as usize];
    let priority =
        if plan.has_priority { record.extras(plan).get::<Extras>().priority + 0.0 } else { 0.0 };
    let bits = priority.to_bits() as i64;
    (
        Reverse(if priority.is_nan() { i64::MIN } else { bits ^ (bits >> 63) & i64::MAX }),
        record.header().key,
    )
}
