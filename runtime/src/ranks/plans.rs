//! Takes plans to the ranks of their targets, and what the actions made of them back.

use std::collections::BTreeMap;

use super::LocalRank;
use super::packer::copy_of;
use super::steps::Crossing;
use super::wire::{Parcels, put, take, take_bytes};
use crate::abi::{Kind, Plan, Shape, Step, agent};
use crate::base::memory::Address;
use crate::execution::steps::{Extras, Header, Outbox, PlanRef, Record, size_of_record};
use crate::world::values::each_reference;

/// The plans that went to each rank and came from it, and that await a reply, in the same order on
/// both sides.
#[derive(Default)]
pub(super) struct PlansInFlight {
    sent: BTreeMap<usize, Vec<Record>>,
    received: BTreeMap<usize, Vec<Record>>,
}

fn plan_of(step: &Step, record: Record) -> &Plan {
    &step.plans[record.header().plan as usize]
}

fn kind_of_planner(step: &Step, plan: &Plan) -> Option<usize> {
    if let Kind::Agent(kind) = step.methods[plan.method].kind { Some(kind) } else { None }
}

/// Its values, and what it remembers of the planner.
fn contents(plan: &Plan, record: Record) -> impl Iterator<Item = (&Shape, Address)> {
    let remembered =
        plan.remembered.iter().map(move |(_, shape, offset)| (shape, record.values().at(*offset)));
    [(&plan.values, record.values())].into_iter().chain(remembered)
}

impl LocalRank<'_> {
    pub(super) fn exchange_plans(&mut self, step: usize, crossing: &mut Crossing) {
        let step = &self.world.program.steps[step];
        let mut parcels = Parcels::new();
        for (kind, tile_set) in self.step_state.tile_sets().iter().enumerate() {
            tile_set.plan_refs.collect_for_abroad(|sender, plan_ref| {
                let rank = self.world.partition.rank_of(kind, plan_ref.target);
                let record = Record(plan_ref.plan);
                let out = parcels.entry(rank).or_default();
                put(out, &(sender, record.header().plan));
                self.pack_plan(out, step, record);
                if plan_of(step, record).awaits_reply() {
                    crossing.plans.sent.entry(rank).or_default().push(record);
                }
            });
        }
        for (rank, parcel) in self.peers.exchange(crossing.partners.as_deref(), parcels) {
            let input = &mut parcel.as_slice();
            let mut plan_refs = Vec::new();
            while !input.is_empty() {
                let (sender, plan): (u64, u32) = take(input);
                let plan = &step.plans[plan as usize];
                let record = self.unpack_plan(input, step, plan);
                plan_refs.push((
                    plan.target,
                    sender,
                    PlanRef { target: record.header().target, plan: record.0 },
                ));
                if plan.awaits_reply() {
                    crossing.plans.received.entry(rank).or_default().push(record);
                }
            }
            let mut outbox = Outbox::default();
            for bundle in plan_refs.chunk_by(|a, b| (a.0, a.1) == (b.0, b.1)) {
                let tile_set = &self.step_state.tile_sets()[bundle[0].0];
                bundle.iter().for_each(|(.., plan_ref)| {
                    outbox.push(tile_set.inbox_of(self.world, plan_ref.target), *plan_ref)
                });
                tile_set.plan_refs.send(bundle[0].1, &mut outbox);
            }
        }
    }

    /// The planner goes along, and so do the unborn that the plan names, since no ghost border has
    /// them as they now are.
    fn pack_plan(&mut self, out: &mut Vec<u8>, step: &Step, record: Record) {
        let world = self.world;
        let plan = plan_of(step, record);
        let mut company: Vec<_> = kind_of_planner(step, plan)
            .map(|kind| (kind, record.header().planner))
            .into_iter()
            .collect();
        each_reference(&plan.values, record.values(), &mut |kind, id, slot| {
            let found = world.agent(kind, slot);
            company.extend(
                (found.id() == id && found.position() == agent::UNBORN).then_some((kind, slot)),
            );
        });
        put(out, &company.len());
        for (kind, slot) in company {
            put(out, &kind);
            self.packer.pack_agent(out, kind, slot);
        }
        record.0.append_to(out, size_of_record(plan));
        contents(plan, record)
            .for_each(|(shape, place)| self.packer.pack_indirect(out, shape, place));
    }

    fn unpack_plan(&mut self, input: &mut &[u8], step: &Step, plan: &Plan) -> Record {
        let mut first = None;
        for _ in 0..take::<usize>(input) {
            let kind = take(input);
            let (slot, _) = self.packer.unpack_agent(input, kind);
            self.note_copy(kind, slot);
            first.get_or_insert(slot);
        }
        let record = Record(copy_of(take_bytes(input, size_of_record(plan))));
        self.packer.context.free_at_commit(record.0, size_of_record(plan));
        if let Some((_, planner)) = kind_of_planner(step, plan).zip(first) {
            record.0.set(Header { planner, ..record.header() });
        }
        for (shape, place) in contents(plan, record) {
            self.packer.unpack_indirect(input, shape, place);
            self.packer.free_at_commit(shape, place);
        }
        record
    }

    /// A planner that has entered another rank's region stays this rank's until the step ends. That
    /// rank lists its copy meanwhile.
    pub(super) fn exchange_replies(&mut self, step: usize, crossing: &mut Crossing) {
        let step = &self.world.program.steps[step];
        let mut parcels = Parcels::new();
        let mover_of = |record: Record| {
            let plan = plan_of(step, record);
            let extras = plan
                .move_site
                .map(|_| record.extras(plan).get::<Extras>())
                .filter(|extras| extras.moves > 0)?;
            Some((kind_of_planner(step, plan)?, record.header(), extras))
        };
        for (&rank, records) in &crossing.plans.received {
            let out = parcels.entry(rank).or_default();
            for &record in records {
                let plan = plan_of(step, record);
                self.packer.pack(out, &plan.values, record.values());
                record
                    .extras(plan)
                    .append_to(out, plan.move_site.map_or(0, |_| size_of::<Extras>()));
                if let Some((kind, header, extras)) = mover_of(record) {
                    self.packer.context.enter(kind, header, extras);
                }
            }
        }
        for (rank, parcel) in self.peers.exchange(crossing.partners.as_deref(), parcels) {
            let input = &mut parcel.as_slice();
            for &record in &crossing.plans.sent[&rank] {
                let plan = plan_of(step, record);
                self.packer.unpack(input, &plan.values, record.values());
                self.packer.free_at_commit(&plan.values, record.values());
                record.extras(plan).copy_from_slice(take_bytes(
                    input,
                    plan.move_site.map_or(0, |_| size_of::<Extras>()),
                ));
                let mover = mover_of(record).map(|(kind, header, _)| {
                    (kind, header.planner_id, header.planner, header.target)
                });
                crossing.movers.extend(mover);
            }
        }
    }
}
