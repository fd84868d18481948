//! The phases that go through a tile's entities: copying what others will read, and the calls.

use std::mem::take;
use std::ops::Range;
use std::sync::atomic::Ordering;

use super::{Context, Task, regions_of, runs_by_margin};
use crate::abi::{Buffer, Code, Contents, Halo, Kind, StepMethod};
use crate::base::memory::Address;
use crate::base::random::combine;
use crate::world::{AgentPool, Roster};

/// How many calls ahead an agent is fetched into the cache.
const PREFETCH_DISTANCE: usize = 24;

impl Context<'_> {
    /// Only what the halo has brought is there to be copied.
    pub fn fill_buffers_of_ghosts(&mut self, set: (usize, usize), halo: &Halo, ids: Range<u32>) {
        self.fill_buffers(set, &[ids], |buffer| match (buffer.kind, &buffer.contents) {
            (Kind::Agent(kind), _) | (_, &Contents::Roster(kind)) => halo.rosters.contains(&kind),
            (Kind::Region(kind), _) => kind == halo.kind,
        });
    }

    /// Gives the runs of the tile's regions that are awake, and whether changes are tracked.
    fn awake_runs(&mut self, task: &Task) -> (Vec<Range<u32>>, bool) {
        let mut runs = take(&mut self.steps.runs);
        runs.clear();
        if self.world.program.steps[task.firing.step].sleep.is_some()
            && let Some(awake) = &*task.step_state.awake()
        {
            runs.extend(awake.among(task.ids()));
            return (runs, true);
        }
        match task.step_state.parts().get(task.regions) {
            Some(part) => runs.extend(part.among(task.ids())),
            None => runs.push(task.ids()),
        }
        (runs, false)
    }

    /// What is asleep has not changed, so its copy still holds.
    pub(super) fn fill_buffers_of_tile(&mut self, task: &Task, set: usize) {
        let program = self.world.program;
        let (runs, _) = self.awake_runs(task);
        self.fill_buffers((task.firing.step, set), &runs, |buffer| {
            regions_of(program, buffer.kind) == task.regions
        });
        self.steps.runs = runs;
    }

    fn fill_buffers(
        &mut self,
        (step, set): (usize, usize),
        runs: &[Range<u32>],
        is_wanted: impl Fn(&Buffer) -> bool,
    ) {
        let world = self.world;
        let mut listed = None;
        for buffer in
            world.program.steps[step].buffers[set].iter().filter(|buffer| is_wanted(buffer))
        {
            match (buffer.kind, &buffer.contents) {
                (Kind::Agent(kind), _) => {
                    if listed.replace(kind) != Some(kind) {
                        self.list_agents(world.pools[kind], runs);
                    }
                    let slots = take(&mut self.steps.slots);
                    self.fill_buffer(buffer, slots.iter().copied());
                    self.steps.slots = slots;
                }
                (_, Contents::Value(shape))
                    if buffer.live.stride == shape.size() && !shape.has_lists() =>
                {
                    for ids in runs {
                        let [live, old] = [buffer.live, buffer.old]
                            .map(|column| world.region_cell(column, ids.start));
                        old.copy_from(live, shape.size() * ids.len());
                    }
                }
                _ => self.fill_buffer(buffer, runs.iter().cloned().flatten()),
            }
        }
    }

    fn fill_buffer(&mut self, buffer: &Buffer, indices: impl Iterator<Item = u32>) {
        fn copy<T: Copy>((live, old): (Address, Address)) {
            old.set(live.get::<T>());
        }
        let world = self.world;
        let [live, old] =
            [buffer.live, buffer.old].map(|column| world.cell(buffer.kind, column, 0));
        let places = indices.map(|index| {
            (
                live.at(index as usize * buffer.live.stride),
                old.at(index as usize * buffer.old.stride),
            )
        });
        match &buffer.contents {
            Contents::Roster(kind) => places.for_each(|(live, old)| {
                _ = self.copy_roster(world.pools[*kind], Roster(live), old)
            }),
            Contents::Value(shape) => match shape.size() {
                1 => places.for_each(copy::<u8>),
                8 => places.for_each(copy::<u64>),
                bytes => places.for_each(|(live, old)| {
                    old.copy_from(live, bytes);
                    self.keep_lists(shape, old);
                }),
            },
        }
    }

    /// Puts the slots of the agents in some regions in `steps.slots`, in collection order.
    fn list_agents(&mut self, pool: AgentPool, runs: &[Range<u32>]) {
        let slots = &mut self.steps.slots;
        let mut count = 0;
        slots.resize(runs.iter().map(Range::len).sum(), 0);
        runs.iter().cloned().flatten().for_each(|region| {
            let roster = pool.roster(region);
            // Whether a roster has one agent or none cannot be foreseen, so that takes no branch.
            slots[count] = roster.data();
            if roster.len() > 1 {
                slots.resize(slots.len() + roster.len() as usize, 0);
                Address::of(&mut slots[count..])
                    .copy_from(pool.slots(roster), 4 * roster.len() as usize);
            }
            count += roster.len() as usize;
        });
        slots.truncate(count);
    }

    pub(super) fn make_calls(&mut self, task: &mut Task, index: usize) {
        let step = &self.world.program.steps[task.firing.step];
        let method = &step.methods[index];
        let arguments = task.firing.arguments.0 + step.arguments.members()[index].offset;
        self.steps.phase_output.plans.clear();
        self.steps.key = combine(task.firing.key, index as u64);
        if !task.guard.may_continue() {
            return;
        }
        let (mut runs, is_tracked) = self.awake_runs(task);
        let compared =
            step.sleep.as_ref().filter(|_| is_tracked).map_or(&[][..], |it| &it.compared);
        let calls = match method.kind {
            Kind::Region(_) => runs.iter().map(Range::len).sum(),
            Kind::Agent(kind) => {
                self.list_agents(self.world.pools[kind], &runs);
                runs.clear();
                if is_tracked {
                    runs.extend(self.steps.slots.iter().map(|&slot| slot..slot + 1));
                }
                self.steps.slots.len()
            }
        };
        task.step_state.calls.fetch_add(calls as u64, Ordering::Relaxed);
        self.steps.before.note(self.world, compared, method.kind, &runs);
        match method.kind {
            Kind::Region(_) => {
                _ = runs.iter().all(|ids| self.call_run(task, method, ids.clone(), arguments))
            }
            Kind::Agent(kind) => self.call_agents(task, method, kind, arguments),
        }
        self.steps.before.report(self.world, compared, &runs);
        self.steps.runs = runs;
        self.post_plans(task);
    }

    /// Gives `false` if the task must make no more calls.
    fn call_run(
        &mut self,
        task: &mut Task,
        method: &StepMethod,
        ids: Range<u32>,
        arguments: usize,
    ) -> bool {
        self.take_place_in_order(ids.start);
        let Some((interior, margin)) = method.interior else {
            return self.call_regions(task, method, method.code, ids, arguments);
        };
        runs_by_margin(&self.world.topologies[task.regions], margin, ids).all(|(ids, is_inner)| {
            let code = if is_inner { interior } else { method.code };
            self.call_regions(task, method, code, ids, arguments)
        })
    }

    fn call_regions(
        &mut self,
        task: &mut Task,
        method: &StepMethod,
        code: Code,
        mut ids: Range<u32>,
        arguments: usize,
    ) -> bool {
        let has_finished = if method.needs_home {
            ids.all(|id| {
                self.settle_in(task.regions, id);
                self.steps.caller = (id.into(), 0);
                self.run_stage(code, (id, i64::from(id) + 1), arguments, 0, task.guard)
            })
        } else {
            self.run_stage(code, (ids.start, ids.end.into()), arguments, 0, task.guard)
        };
        if !has_finished {
            self.blame(method.kind, self.steps.actor as i64);
        }
        has_finished
    }

    /// Calls those in `steps.slots`.
    fn call_agents(&mut self, task: &mut Task, method: &StepMethod, kind: usize, arguments: usize) {
        let pool = self.world.pools[kind];
        let slots = take(&mut self.steps.slots);
        let key = self.steps.key;
        slots.iter().take(PREFETCH_DISTANCE).for_each(|&slot| pool.agent(slot).0.prefetch());
        for (position, &slot) in slots.iter().enumerate() {
            if let Some(&later) = slots.get(position + PREFETCH_DISTANCE) {
                pool.agent(later).0.prefetch();
            }
            let agent = pool.agent(slot);
            let id = pool.agent(slot).id();
            self.steps.actor = slot.into();
            self.steps.caller = (id, 0);
            self.take_place_in_order(agent.host());
            if method.needs_home {
                self.settle_in(task.regions, agent.host());
            }
            if !self.run_stage(
                method.code,
                (slot, id),
                arguments,
                combine(key, id as u64),
                task.guard,
            ) {
                self.blame(method.kind, id);
                break;
            }
        }
        self.steps.slots = slots;
    }
}
