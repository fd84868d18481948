//! Makes plans, and routes them to the tiles of their targets.

use std::mem::take;

use super::{Context, PhaseOutput, PlanRef, Steps, Task};
use crate::abi::{Plan, Shape};
use crate::base::memory::Address;
use crate::base::random::combine;
use crate::execution::Storage;

/// The start of a plan's record. Its values follow, and then its [`Extras`] if it needs them.
#[derive(Clone, Copy)]
#[repr(C)]
pub(crate) struct Header {
    /// A seeded hash of its identity: the method, the planner's id, and its place among the call's
    /// plans.
    pub key: u64,
    pub planner_id: i64,
    pub planner: u32,
    pub origin: u32,
    pub target: u32,
    /// Its index among the step's plans.
    pub plan: u32,
}

#[derive(Clone, Copy, Default)]
#[repr(C)]
pub(crate) struct Extras {
    pub priority: f64,
    /// How often its action has moved the planner, and to which position in the target's roster.
    pub moves: u32,
    pub position: u32,
    pub point: [f64; 2],
}

#[derive(Clone, Copy)]
pub(crate) struct Record(pub Address);

impl Record {
    #[inline(always)]
    pub fn header(self) -> Header {
        self.0.get()
    }

    #[inline(always)]
    pub fn values(self) -> Address {
        self.0.at(size_of::<Header>())
    }

    #[inline(always)]
    pub fn extras(self, plan: &Plan) -> Address {
        self.values().at(plan.size)
    }
}

#[inline(always)]
pub(crate) fn size_of_record(plan: &Plan) -> usize {
    let has_extras = plan.has_priority || plan.move_site.is_some();
    size_of::<Header>() + plan.size + if has_extras { size_of::<Extras>() } else { 0 }
}

impl PhaseOutput {
    /// Its plans in the order in which they were made. Other tiles write to them meanwhile.
    pub(super) fn records<'p>(
        &self,
        plans: &'p [Plan],
    ) -> impl Iterator<Item = (Record, &'p Plan)> + use<'p> {
        let mut next = Address(self.plans.as_ptr().expose_provenance());
        let end = next.at(8 * self.plans.len());
        std::iter::from_fn(move || {
            let record = (next != end).then_some(Record(next))?;
            let plan = &plans[record.header().plan as usize];
            next = next.at(size_of_record(plan));
            Some((record, plan))
        })
    }
}

impl Steps<'_> {
    #[inline(always)]
    pub(in crate::execution) fn key_of_last_plan(&self) -> u64 {
        let (planner_id, count) = self.caller;
        combine(combine(!self.key, planner_id as u64), count - 1)
    }

    /// That whose action or reaction runs.
    #[inline(always)]
    pub(in crate::execution) fn running_plan(&self) -> Record {
        Record(Address(self.values.0 - size_of::<Header>()))
    }
}

impl Context<'_> {
    #[inline(always)]
    pub fn plan(&mut self, index: usize, target: u32, priority: f64, values: Address) {
        let world = self.world;
        let steps = &self.steps;
        let step = &world.program.steps[steps.step];
        let plan = &step.plans[index];
        let start = steps.phase_output.plans.len();
        let words = size_of_record(plan) / 8;
        let (planner_id, _) = steps.caller;
        let planner = steps.actor as u32;
        if steps.phase_output.plans.capacity() - start < words
            && self.afford(16 * (start + words), "the plans of one step").is_none()
        {
            return;
        }
        let steps = &mut self.steps;
        steps.caller.1 += 1;
        let key = steps.key_of_last_plan();
        steps.phase_output.plans.extend([key, planner_id as u64, 0, 0]);
        if words > 4 {
            let given = plan.values.size().div_ceil(8);
            steps.phase_output.plans.extend(
                (0..words - 4)
                    .map(|word| if word < given { values.at(8 * word).get::<u64>() } else { 0 }),
            );
        }
        let record = Record(Address::of(&mut steps.phase_output.plans[start..]));
        record.0.set(Header {
            key,
            planner_id,
            planner,
            origin: steps.home.1,
            target,
            plan: index as u32,
        });
        if plan.has_priority {
            record.extras(plan).set(Extras { priority, ..Extras::default() });
        }
        if plan.size > 0 {
            self.keep_lists(&plan.values, record.values());
        }
        for (column, shape, offset) in &plan.remembered {
            let copy = record.values().at(*offset);
            copy.copy_from(
                world.cell(step.methods[plan.method].kind, *column, planner),
                shape.size(),
            );
            self.keep_lists(shape, copy);
        }
    }

    #[inline(always)]
    pub fn keep_lists(&mut self, shape: &Shape, place: Address) {
        if shape.has_lists() {
            self.copy_lists(shape, place, Storage::Heap);
            self.retire(shape, place, Storage::Heap);
        }
    }

    pub(super) fn post_plans(&mut self, task: &Task) {
        let plans = &self.world.program.steps[task.firing.step].plans;
        let mut outbox = take(&mut self.steps.plan_outbox);
        for (kind, tile_set) in task.step_state.tile_sets().iter().enumerate() {
            if self.steps.phase_output.plans.is_empty()
                || plans.iter().all(|plan| plan.target != kind)
            {
                continue;
            }
            for (record, _) in
                self.steps.phase_output.records(plans).filter(|(_, plan)| plan.target == kind)
            {
                let target = record.header().target;
                outbox.push(
                    tile_set.inbox_of(self.world, target),
                    PlanRef { target, plan: record.0 },
                );
            }
            tile_set.plan_refs.send(task.sender(task.phase), &mut outbox);
        }
        self.steps.plan_outbox = outbox;
    }
}
