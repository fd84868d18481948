//! Finds the earlier tasks on which a new one depends: those that write what it touches, and those
//! that read what it writes.

use std::collections::VecDeque;

use crate::abi::{Anchor, Kind, Partners, agent};
use crate::base::memory::Address;
use crate::execution::Task;
use crate::world::World;

/// A task that reaches more regions than this would only hold up the others.
const LARGEST_FOOTPRINT: usize = 1024;

/// The latest uses of a region or an agent. Tasks and readings are numbered from 1.
#[derive(Clone, Copy, Default)]
struct Uses {
    writer: u64,
    last_reading: u64,
}

struct Reading {
    task: u64,
    previous: u64,
}

#[derive(Default)]
pub(super) struct Dependences {
    regions: Vec<Uses>,
    /// For each kind and slot, the last task of that agent.
    agents: Vec<Vec<u64>>,
    /// Those of unfinished tasks, and how many came before them.
    readings: VecDeque<Reading>,
    forgotten: u64,
    /// Regions among all, and whether each may be written.
    footprint: Vec<(u32, bool)>,
}

impl Dependences {
    /// Enters the task with this number. Finds the tasks after `finished` that it depends on, the
    /// latest first. Gives none if its footprint is too large or not yet known.
    pub fn enter(
        &mut self,
        world: &World,
        number: u64,
        task: Task,
        arguments: Address,
        finished: u64,
        found: &mut Vec<u64>,
    ) -> Option<()> {
        let turn = &world.program.turns[task.turn];
        let footprint = turn.footprint.as_ref().ok()?;
        let mut own_task = None;
        if let Kind::Agent(kind) = turn.kind {
            self.agents.resize(world.arenas.len(), Vec::new());
            let last_tasks = &mut self.agents[kind];
            let slot = task.entity.0 as usize;
            last_tasks.resize(last_tasks.len().max(slot + 1), 0);
            if footprint.is_mobile && last_tasks[slot] > finished {
                return None;
            }
            own_task = Some((kind, slot));
        }
        self.footprint.clear();
        for anchor in &footprint.anchors {
            let index = match (anchor.argument, anchor.kind) {
                (None, _) => task.entity.0,
                (Some(offset), Kind::Region(_)) => arguments.at(offset).get(),
                (Some(offset), Kind::Agent(_)) => {
                    arguments.at(offset + agent::REFERENCE_SLOT).get()
                }
            };
            self.add_surroundings(world, anchor, index)?;
            self.add_partners(world, anchor, index)?;
        }
        while self.readings.pop_front_if(|reading| reading.task <= finished).is_some() {
            self.forgotten += 1;
        }
        self.regions.resize(world.program.region_count() as usize, Uses::default());

        found.clear();
        let mut depend_on = |earlier: u64| {
            if earlier > finished && earlier != number {
                found.push(earlier);
            }
        };
        if let Some((kind, slot)) = own_task {
            depend_on(std::mem::replace(&mut self.agents[kind][slot], number));
        }
        for &(region, writes) in &self.footprint {
            let uses = &mut self.regions[region as usize];
            depend_on(uses.writer);
            if writes {
                let mut next = uses.last_reading;
                while next > self.forgotten {
                    let reading = &self.readings[(next - self.forgotten - 1) as usize];
                    depend_on(reading.task);
                    next = reading.previous;
                }
                *uses = Uses { writer: number, last_reading: 0 };
            } else if uses.writer != number {
                self.readings.push_back(Reading { task: number, previous: uses.last_reading });
                uses.last_reading = self.forgotten + self.readings.len() as u64;
            }
        }
        found.sort_unstable_by_key(|&earlier| !earlier);
        found.dedup();
        Some(())
    }

    /// No pending turn changes a link or moves a partner, or the footprint would have no such anchor.
    fn add_partners(&mut self, world: &World, anchor: &Anchor, index: u32) -> Option<()> {
        let tables = anchor.link.into_iter().flat_map(|link| {
            world.link_tables(anchor.kind, index).filter(move |(found, ..)| *found == link)
        });
        for (_, table, kind) in tables {
            let partners =
                Some(table.partners(Partners::All)).filter(|it| it.len() <= LARGEST_FOOTPRINT)?;
            let writes = anchor.write_radius.is_some();
            self.footprint.extend(partners.map(|partner| (world.region_of(kind, partner), writes)));
        }
        Some(())
    }

    fn add_surroundings(&mut self, world: &World, anchor: &Anchor, index: u32) -> Option<()> {
        let (kind, id) = match anchor.kind {
            Kind::Region(kind) => (kind, index),
            Kind::Agent(kind) => (world.program.agents[kind].host, world.agent(kind, index).host()),
        };
        let first = world.program.regions[kind].first;
        let topology = &world.topologies[kind];
        let reads_further = anchor.write_radius != Some(anchor.radius);
        let circles = [
            anchor.write_radius.map(|radius| (radius, true)),
            reads_further.then_some((anchor.radius, false)),
        ];
        for (radius, writes) in circles.into_iter().flatten() {
            if topology.least_within(id, radius) > LARGEST_FOOTPRINT {
                return None;
            }
            self.footprint.push((first + id, writes));
            topology.each_within(id, radius.into(), &mut |region| {
                self.footprint.push((first + region, writes))
            });
        }
        (self.footprint.len() <= 2 * LARGEST_FOOTPRINT).then_some(())
    }
}
