//! Runs a step on every rank, with the exchanges of Paciorek and Turek's Algorithm 1 between its
//! phases.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::time::Instant;

use super::LocalRank;
use super::plans::PlansInFlight;
use super::wire::{packed, take};
use crate::abi::{Halo, agent};
use crate::execution::steps::{Exchange, Firing, regions_of};
use crate::execution::{StepEngine, StepFigures};

/// What one exchange of a step leaves for the later ones.
#[derive(Default)]
pub(super) struct Crossing {
    /// The ranks that plans and agents may come from or go to, if not all may.
    pub partners: Option<Vec<usize>>,
    pub plans: PlansInFlight,
    /// This rank's planners that have entered another's regions: kind, id, slot and target.
    pub movers: Vec<(usize, i64, u32, u32)>,
    /// Proxies that pass for dead while the reactions run.
    absent: Vec<(usize, i64, u32)>,
}

impl LocalRank<'_> {
    pub(super) fn take_step(&mut self, firing: Firing, may_recycle: bool) {
        let mut crossing =
            Crossing { partners: self.partners_in(firing.step), ..Crossing::default() };
        let mut tiles = self.tiles.take().expect("no step runs inside another");
        let peers = self.peers;
        peers.begin_work();
        let mut started = Instant::now();
        let uncommitted = tiles.run_between(firing, may_recycle, Some(peers), &mut |exchange| {
            self.load.busy += started.elapsed().as_secs_f64();
            match exchange {
                Exchange::Counts => self.exchange_counts(),
                Exchange::Ghosts(set) => self.refresh_ghosts(firing.step, set, &mut crossing),
                Exchange::Plans => self.exchange_plans(firing.step, &mut crossing),
                Exchange::Replies => self.exchange_replies(firing.step, &mut crossing),
                Exchange::Migrants => {
                    self.restore_absent(&mut crossing);
                    self.exchange_migrants(&crossing);
                }
            }
            started = Instant::now();
        });
        self.load.busy += started.elapsed().as_secs_f64();
        self.tiles = Some(tiles);
        self.restore_absent(&mut crossing);
        self.drop_copies(|_| true);
        self.packer.context.take_over(uncommitted, &mut self.outputs);
        self.packer.context.release_sent(|event| self.mail.post(event));
        self.report(Vec::new());
        self.outputs.sort_by_key(|(key, _)| key.order);
    }

    pub fn step_figures(&self) -> StepFigures {
        self.tiles.as_ref().map(|tiles| tiles.figures()).unwrap_or_default()
    }

    fn partners_in(&mut self, step: usize) -> Option<Vec<usize>> {
        let program = self.world.program;
        let hops = self.distribution.steps[step].range?;
        let homes: BTreeSet<_> = program.steps[step]
            .methods
            .iter()
            .map(|method| regions_of(program, method.kind))
            .collect();
        let mut partners = BTreeSet::<usize>::new();
        for kind in homes {
            partners.extend(self.strip(&Halo { kind, hops, ..Halo::default() }).partners());
        }
        Some(partners.into_iter().collect())
    }

    fn exchange_counts(&mut self) {
        self.report(Vec::new());
        let counts: Vec<_> = self
            .world
            .program
            .agents
            .iter()
            .map(|kind| self.world.tally(kind.population))
            .collect();
        let counts: Vec<i128> = take(&mut self.peers.broadcast(packed(&counts)).as_slice());
        let survey = counts.into_iter().map(|count| (count as usize, Vec::new())).collect();
        *self.step_state.survey.lock().expect("workers never unwind") = Some(Arc::new(survey));
    }

    fn refresh_ghosts(&mut self, step: usize, set: usize, crossing: &mut Crossing) {
        let world = self.world;
        let halos = &self.distribution.steps[step].halos[set];
        let earlier =
            self.drop_copies(|kind| halos.iter().any(|halo| halo.rosters.contains(&kind)));
        let strips = self.exchange_ghosts(halos);
        // A ghost that has not come again was killed, or is now too far off for any reaction to
        // ask. No step kills one that has links.
        for (kind, id, slot) in earlier {
            if world.agent(kind, slot).is_proxy() && !world.pools[kind].is_linked {
                world.agent(kind, slot).id_place().set(agent::DEAD);
                crossing.absent.push((kind, id, slot));
            }
        }
        for (halo, strip) in halos.iter().zip(strips) {
            for ids in strip.theirs.values().flatten() {
                self.packer.context.fill_buffers_of_ghosts((step, set), halo, ids.clone());
            }
        }
    }

    fn restore_absent(&mut self, crossing: &mut Crossing) {
        for (kind, id, slot) in crossing.absent.drain(..) {
            self.world.agent(kind, slot).id_place().set(id);
        }
    }
}
