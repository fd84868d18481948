//! Sums up what a run has done.

use serde::{Deserialize, Serialize};

use super::Driver;
use crate::engines::{EventFigures, EventScheduler, Speculation};
use crate::execution::StepFigures;
use crate::options::Engine;
use crate::report::{RankReport, Report};
use crate::world::World;

/// What one process has done.
#[derive(Serialize, Deserialize)]
pub(crate) struct Summary {
    /// Of its entities and pending events.
    pub digest: u64,
    pub speculation: Speculation,
    pub worker_events: Vec<u64>,
    pub rebindings: u64,
    /// The tasks of steps, and those of them that helpers ran.
    pub tiles: u64,
    pub tiles_by_helpers: u64,
    pub calls: u64,
    /// The turns that it ran beside other processes, how often it waited for those, and what it undid.
    pub turns: [u64; 3],
    /// The regions that it has handed to others.
    pub regions_given: u64,
    /// The messages and bytes that it has sent to other processes.
    pub traffic: [u64; 2],
    pub peak_memory: u64,
}

impl Summary {
    pub fn of(world: &World, scheduler: &mut EventScheduler, steps: StepFigures) -> Self {
        let mut digest = world.digest_of_part();
        scheduler.engine().each_pending(&mut |event| {
            if world.is_live(event) {
                digest = digest.wrapping_add(world.hash_event(event));
            }
        });
        let EventFigures { speculation, worker_events, rebindings, .. } = scheduler.figures();
        Self {
            digest,
            speculation,
            worker_events,
            rebindings,
            tiles: steps.tasks,
            tiles_by_helpers: steps.by_helpers,
            calls: steps.calls,
            turns: [0; 3],
            regions_given: 0,
            traffic: [0; 2],
            peak_memory: 0,
        }
    }

    fn for_report(&self) -> RankReport {
        let [messages_sent, bytes_sent] = self.traffic;
        RankReport {
            events: self.worker_events.iter().sum(),
            turns: self.turns[0],
            regions_given: self.regions_given,
            tiles: self.tiles,
            messages_sent,
            bytes_sent,
            peak_memory: self.peak_memory,
        }
    }
}

impl Driver<'_> {
    /// It goes through the whole state, for the digest.
    pub fn report(&mut self) -> Report {
        let world = self.context.world;
        let choice = &self.shared.choice;
        let of_turns =
            self.context.turns.engine.as_ref().map(|it| it.figures()).unwrap_or_default();
        let of_asks =
            self.context.turns.ask_engine.as_ref().map(|it| it.figures()).unwrap_or_default();
        let of_steps =
            self.context.steps.engine.as_ref().map(|it| it.figures()).unwrap_or_default();
        let parts = match &self.coordinator {
            Some(coordinator) => coordinator.sum_up(&mut self.scheduler),
            None => vec![Summary::of(world, &mut self.scheduler, of_steps)],
        };
        let of_events = self.scheduler.figures();
        let events = self.committed.events;
        let turns = self.context.turns.count;
        let (engine, why_sequential) =
            choice.headline(&of_events, (&of_turns, &of_asks), &of_steps, events, turns);
        let EventFigures { engines, policy, critical_path, .. } = of_events;
        let mut speculation = Speculation::default();
        parts.iter().for_each(|part| speculation += part.speculation);
        let total = |count: fn(&Summary) -> u64| parts.iter().map(count).fold(0, u64::wrapping_add);
        Report {
            engine,
            threads: if engine == Engine::Sequential
                || engine == Engine::Territories && self.coordinator.is_some()
            {
                1
            } else {
                choice.threads
            },
            why_sequential,
            policy: engines.iter().any(|&(engine, _)| engine == Engine::TimeWarp).then_some(policy),
            engines,
            digest: world.digest(total(|part| part.digest)),
            end_time: self.time(),
            events,
            turns,
            chained_turns: of_turns.chained,
            turns_out_of_order: of_turns.out_of_order,
            territory_turns: of_asks.turns,
            turns_by_helpers: of_asks.by_helpers + total(|part| part.turns[0]) - parts[0].turns[0],
            border_waits: of_asks.waits + total(|part| part.turns[1]),
            turns_strayed: of_asks.strayed,
            turns_undone: of_asks.undone + total(|part| part.turns[2]),
            critical_path: of_asks.critical_path + critical_path,
            steps: self.context.steps.count,
            tiles: total(|part| part.tiles) + of_turns.tiles,
            tiles_by_helpers: total(|part| part.tiles_by_helpers) + of_turns.tiles_by_helpers,
            calls: total(|part| part.calls),
            tiles_ahead: of_turns.tiles_ahead,
            undone: speculation.undone,
            speculative_commits: speculation.speculative_commits,
            anti_messages: speculation.anti_messages,
            dropped_faults: speculation.dropped_faults,
            interrupted: speculation.interrupted,
            cross_worker_messages: speculation.remote_messages,
            cross_worker_accesses: speculation.remote_accesses,
            rebindings: total(|part| part.rebindings),
            load_per_worker: parts.iter().flat_map(|part| &part.worker_events).copied().collect(),
            ranks: parts
                .iter()
                .filter(|_| self.coordinator.is_some())
                .map(Summary::for_report)
                .collect(),
            setup_seconds: self.seconds[0],
            run_seconds: self.seconds[1],
        }
    }
}
