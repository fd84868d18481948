//! Settles the plans: the actions at each target in a seeded order, and then the reactions.

use std::cmp::Reverse;
use std::mem::take;

use super::intents::Fate;
use super::plans::{Extras, Header, Record};
use super::{Context, Notice, PhaseOutput, PlanRef, Task};
use crate::abi::{Kind, Plan, agent};
use crate::base::random::combine;

/// How many actions ahead a plan is fetched into the cache.
const PREFETCH_DISTANCE: usize = 16;

impl<'w> Context<'w> {
    pub(super) fn apply_actions(&mut self, task: &mut Task) {
        let [mut arrived, mut plan_refs] = take(&mut self.steps.plan_refs);
        task.step_state.tile_sets()[task.regions].plan_refs.collect(task.tile, &mut arrived);
        if task.guard.may_continue() {
            self.sort_by_target(task, &mut arrived, &mut plan_refs);
            self.act_in_order(task, &mut plan_refs);
        }
        self.steps.plan_refs = [arrived, plan_refs];
    }

    /// Keeps the order of those for one target.
    fn sort_by_target(
        &mut self,
        task: &Task,
        plan_refs: &mut Vec<PlanRef>,
        sorted: &mut Vec<PlanRef>,
    ) {
        let ids = task.ids();
        let starts = &mut self.steps.slots;
        if plan_refs.len() < ids.len() / 32 {
            plan_refs.sort_by_key(|plan_ref| plan_ref.target);
            return std::mem::swap(plan_refs, sorted);
        }
        starts.clear();
        starts.resize(ids.len(), 0);
        plan_refs.iter().for_each(|plan_ref| starts[(plan_ref.target - ids.start) as usize] += 1);
        starts.iter_mut().fold(0, |start, count| start + std::mem::replace(count, start));
        sorted.resize(plan_refs.len(), PlanRef::default());
        for plan_ref in plan_refs {
            let next = &mut starts[(plan_ref.target - ids.start) as usize];
            sorted[*next as usize] = *plan_ref;
            *next += 1;
        }
    }

    fn act_in_order(&mut self, task: &mut Task, plan_refs: &mut [PlanRef]) {
        let step = &self.world.program.steps[task.firing.step];
        let regions = &self.world.program.regions[task.regions];
        let mut end_of_target = 0;
        for position in 0..plan_refs.len() {
            if let Some(later) = plan_refs.get(position + PREFETCH_DISTANCE) {
                later.plan.prefetch();
                self.world.region_cell(regions.births, later.target).prefetch();
            }
            if let Some(later) = plan_refs.get(position + PREFETCH_DISTANCE / 2)
                && let Some(kind) = step.plans[Record(later.plan).header().plan as usize].visits
            {
                self.world.pools[kind].prefetch_first(later.target);
            }
            if position == end_of_target {
                let target = plan_refs[position].target;
                end_of_target += plan_refs[position..]
                    .iter()
                    .take_while(|plan_ref| plan_ref.target == target)
                    .count();
                if end_of_target > position + 1 {
                    plan_refs[position..end_of_target]
                        .sort_by_key(|plan_ref| rank_of(Record(plan_ref.plan), &step.plans));
                }
                self.steps.actor = target.into();
                self.settle_in(task.regions, target);
            }
            let record = Record(plan_refs[position].plan);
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
        let record = self.steps.running_plan();
        let Header { origin, target, plan, .. } = record.header();
        let place = record.extras(&self.world.program.steps[self.steps.step].plans[plan as usize]);
        let mut extras: Extras = place.get();
        if extras.moves == 0 && origin != target {
            let Some(position) = self.enlist::<false>(self.world.pools[kind], slot, target) else {
                return;
            };
            extras.position = position;
        }
        place.set(Extras { moves: (extras.moves + 1).min(2), point, ..extras });
    }

    pub fn kill_quietly(&mut self, kind: usize, slot: u32) {
        let pool = self.world.pools[kind];
        self.leave::<false>(pool, slot);
        pool.agent(slot).position_place().store_u32(agent::KILLED);
        self.note_fate(kind, slot);
    }

    pub fn is_at_target(&self, kind: usize, slot: u32) -> bool {
        let world = self.world;
        let (regions, target) = self.steps.home;
        let found = world.agent(kind, slot);
        let step = &world.program.steps[self.steps.step];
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
        phase_output: &PhaseOutput,
        method: usize,
    ) -> impl Iterator<Item = (Record, &'w Plan)> + use<'w> {
        let step = &self.world.program.steps[self.steps.step];
        let pool = if let Kind::Agent(kind) = step.methods[method].kind {
            Some(self.world.pools[kind])
        } else {
            None
        };
        let mut later = phase_output.records(&step.plans).skip(PREFETCH_DISTANCE);
        phase_output.records(&step.plans).inspect(move |_| {
            pool.zip(later.next())
                .into_iter()
                .for_each(|(pool, (record, _))| pool.agent(record.header().planner).0.prefetch())
        })
    }

    /// `phase_output` has the plans of the method's calls in this tile.
    pub(super) fn rehost(&mut self, task: &Task, phase_output: &PhaseOutput, method: usize) {
        let step = &self.world.program.steps[task.firing.step];
        let tile_set = &task.step_state.tile_sets()[task.regions];
        let Kind::Agent(kind) = step.methods[method].kind else { unreachable!("only agents move") };
        let pool = self.world.pools[kind];
        for (record, plan) in self.with_planners_prefetched(phase_output, method) {
            let Some(site) = plan.move_site else { continue };
            let header @ Header { planner_id, planner, target, .. } = record.header();
            let extras = record.extras(plan).get::<Extras>();
            if extras.moves == 0 {
                continue;
            }
            let mover = pool.agent(planner);
            let fate = Fate::of(self.world, kind, planner);
            if (fate.note_accepted_move(task.firing.serial) || extras.moves > 1)
                && self.status == super::Status::Running
            {
                self.take_place_in_order(header.origin);
                self.fail(site, [0; 2], planner_id);
                self.blame(Kind::Agent(kind), planner_id);
            }
            if target != header.origin {
                let gone = Notice { region: mover.host(), kind: kind as u32, slot: 0 };
                self.steps.notice_outbox.push(tile_set.inbox_of(self.world, gone.region), gone);
            }
            self.enter(kind, header, extras);
            self.steps
                .phase_output
                .partings
                .extend(pool.is_shared.then_some((kind as u32, planner)));
        }
        tile_set.notices.send(task.sender(task.phase), &mut self.steps.notice_outbox);
    }

    /// Gives a planner the place to which its action has moved it.
    #[inline(always)]
    pub fn enter(
        &mut self,
        kind: usize,
        Header { planner, origin, target, .. }: Header,
        extras: Extras,
    ) {
        let pool = self.world.pools[kind];
        if target != origin {
            pool.agent(planner).host_place().store_u32(target);
            self.set_position::<false>(pool, planner, extras.position);
        }
        self.set_point(kind, planner, extras.point);
    }

    pub(super) fn react(&mut self, task: &mut Task, phase_output: &PhaseOutput, method: usize) {
        let world = self.world;
        let step = &self.world.program.steps[task.firing.step];
        let owner = step.methods[method].kind;
        if !task.guard.may_continue() {
            return;
        }
        for (record, plan) in self.with_planners_prefetched(phase_output, method) {
            let is_accepted = plan.size > 0 && record.values().get::<u8>() != 0;
            let Some(code) = plan.reactions[usize::from(is_accepted)] else { continue };
            let Header { key, planner_id, planner, origin, target, .. } = record.header();
            if let Kind::Agent(kind) = owner
                && (world.agent(kind, planner).id() != planner_id
                    || Fate::is_doomed(world, kind, planner))
            {
                continue;
            }
            self.steps.actor = planner.into();
            self.steps.values = record.values();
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
