//! Gathers samples, consults the policy now and then, and rebinds when the gain outweighs the move.

use std::time::Instant;

use super::measurements::Network;
use super::samples::Batch;
use super::{Binding, Measurements, Sampler, Tie, load, propose};
use crate::abi::Program;
use crate::base::random::Stream;
use crate::options::Policy;

/// Seconds of work for each sample, which costs about 0.1 µs.
const SAMPLE_PERIOD: f64 = 20e-6;
/// How many samples a review waits for. It waits longer each time that it changes nothing.
const PATIENCE: (usize, usize) = (512, 6000);
/// Seconds before the ties are first looked at, which takes longer than the loads.
const FIRST_REST: f64 = 0.04;
/// What is left of older loads and ties after a review. Crowds move faster than partners change.
const MEMORY: (f64, f32) = (0.25, 0.95);
/// What an interaction costs each side if it crosses workers: seconds, and the time of so many
/// events.
const ACCESS_COST: (f64, f64) = (1.5e-6, 3.0);
const MESSAGE_COST: (f64, f64) = (20e-9, 0.15);
/// Seconds that an event loses if its region shares a cache line with another worker's.
const SHARED_LINE_COST: f64 = 150e-9;
const CACHE_LINE: f64 = 64.0;

/// A policy that is consulted, and when it may be again.
struct ConsultedPolicy {
    policy: Policy,
    rests_until: f64,
    failures: i32,
}

/// Roughly the seconds that some events would take each worker under a binding.
struct Cost {
    mean: f64,
    worst: f64,
}

pub(crate) struct Balancer {
    pub binding: Binding,
    /// The policy that made the binding.
    pub author: Policy,
    pub rebindings: u64,
    workers: usize,
    consulted_policies: Vec<ConsultedPolicy>,
    /// By bundle, like `memory`.
    fresh: [Batch; 2],
    memory: Measurements,
    patience: usize,
    event_seconds: f64,
    /// What an event loses if the next bundle in memory is another worker's.
    sharing_seconds: f64,
    /// Seconds spent on events, and their value at the last rebinding.
    clock: f64,
    bound_at: f64,
}

impl Balancer {
    pub fn new(policy: Policy, program: &Program, workers: usize, ranks: usize) -> Self {
        let stride = program.regions.iter().map(|kind| kind.sends.stride).min().unwrap_or(1);
        Self::starting_from(Binding::new(policy, program, workers, ranks), policy, workers, stride)
    }

    /// `stride` is the bytes from one region to the next.
    fn starting_from(binding: Binding, policy: Policy, workers: usize, stride: usize) -> Self {
        let policies = match policy {
            Policy::Block | Policy::RoundRobin => &[][..],
            _ if workers == 1 => &[],
            Policy::Auto => &[Policy::Load, Policy::Cluster],
            _ => &[policy],
        };

        let bundles_in_line = CACHE_LINE / (stride << binding.shift) as f64;
        Self {
            author: if policy == Policy::Auto { Policy::Block } else { policy },
            rebindings: 0,
            workers,
            consulted_policies: policies
                .iter()
                .map(|&policy| ConsultedPolicy {
                    policy,
                    rests_until: if policy == Policy::Load { 0.0 } else { FIRST_REST },
                    failures: 0,
                })
                .collect(),
            fresh: Default::default(),
            memory: Measurements { loads: vec![0.0; binding.workers.len()], ties: Vec::new() },
            binding,
            patience: PATIENCE.0,
            event_seconds: SAMPLE_PERIOD / 8.0,
            sharing_seconds: SHARED_LINE_COST * bundles_in_line.min(1.0),
            clock: 0.0,
            bound_at: 0.0,
        }
    }

    pub fn is_dynamic(&self) -> bool {
        !self.consulted_policies.is_empty()
    }

    /// Takes what a sampler has gathered, and tells it how to go on.
    pub fn collect(&mut self, sampler: &mut Sampler) {
        let shift = self.binding.shift;
        for (batch, fresh) in sampler.halves.iter_mut().zip(&mut self.fresh) {
            for (region, seconds) in batch.events.drain(..) {
                // The system may have taken the core away meanwhile.
                let seconds = f64::from(seconds).min(30.0 * self.event_seconds + 20e-6);
                self.event_seconds += (seconds - self.event_seconds) / 64.0;
                fresh.events.push((region >> shift, seconds as f32));
            }
            let ties = batch.ties.drain(..).map(|tie| Tie {
                from: tie.from >> shift,
                to: tie.to >> shift,
                ..tie
            });
            fresh.ties.extend(ties.filter(|tie| tie.from != tie.to));
        }
        sampler.gap = Some((SAMPLE_PERIOD / self.event_seconds).clamp(1.0, 512.0) as u32);
    }

    /// To follow `seconds` of running. Each policy may take the share `effort` of the time. Gives
    /// the share that a new binding should save, if there is one.
    pub fn review(&mut self, seconds: f64, move_seconds: f64, effort: f64) -> Option<f64> {
        self.clock += seconds;
        if self.fresh.iter().map(|batch| batch.events.len()).sum::<usize>() < self.patience {
            return None;
        }
        let [lesson, trial] = std::mem::take(&mut self.fresh);
        self.memory.loads.iter_mut().for_each(|load| *load *= MEMORY.0);
        if self.consulted_policies.iter().all(|consulted| consulted.policy == Policy::Load) {
            self.memory.ties.clear();
        }
        self.remember(&lesson);

        let present = self.cost(&self.binding.workers, &trial);
        let durations = || trial.events.iter().map(|&(_, seconds)| f64::from(seconds));
        let total: f64 = durations().sum();
        let ideal = total / self.workers as f64;
        let noise = durations().map(|seconds| seconds * seconds).sum::<f64>().sqrt() / total;
        // A binding is expected to last twice as long as the one before it has.
        let move_share = move_seconds / (2.0 * (self.clock - self.bound_at));
        let least_gain = 0.02 + move_share + 1.5 * noise;
        let mut best = (present.worst * (1.0 - least_gain), None);
        for index in 0..self.consulted_policies.len() {
            let ConsultedPolicy { policy, rests_until, failures } = self.consulted_policies[index];
            // Evening out the load cannot win back what crossings cost.
            let hope = if policy == Policy::Load { present.mean } else { ideal };
            if self.clock < rests_until || hope >= best.0 {
                continue;
            }
            let started = Instant::now();
            if policy != Policy::Load {
                self.forget_old_ties();
            }
            let (cost, proposal) = self.consult(policy, &trial);
            let failures = if cost < best.0 {
                0
            } else {
                (failures + 1).min(if policy == Policy::Load { 2 } else { 6 })
            };
            let rest = started.elapsed().as_secs_f64() / effort * 1.5_f64.powi(failures);
            self.consulted_policies[index] =
                ConsultedPolicy { policy, rests_until: self.clock + rest, failures };
            if cost < best.0 {
                best = (cost, Some((policy, proposal)));
            }
        }
        self.remember(&trial);
        self.patience = if best.1.is_some() { self.patience / 2 } else { self.patience * 3 / 2 }
            .clamp(PATIENCE.0, PATIENCE.1);
        (self.author, self.binding.workers) = best.1?;
        self.bound_at = self.clock;
        Some(1.0 - best.0 / present.worst)
    }

    /// A policy's proposal, and its cost for the busiest worker.
    fn consult(&self, policy: Policy, trial: &Batch) -> (f64, Vec<u16>) {
        let own = propose(policy, &self.memory, &self.binding.workers, self.workers);
        let in_runs = (policy == Policy::Load).then(|| load::cut(&self.memory.loads, self.workers));
        in_runs
            .into_iter()
            .chain([own])
            .map(|proposal| (self.cost(&proposal, trial).worst, proposal))
            .min_by(|a, b| a.0.total_cmp(&b.0))
            .expect("there is a proposal")
    }

    /// For tests of the engine, which must cope with any binding.
    pub fn scramble(&mut self) {
        let mut stream = Stream(self.rebindings);
        self.binding
            .workers
            .iter_mut()
            .for_each(|worker| *worker = stream.below(self.workers as u64) as u16);
    }

    fn remember(&mut self, batch: &Batch) {
        batch.events.iter().for_each(|&(bundle, seconds)| {
            self.memory.loads[bundle as usize] += f64::from(seconds)
        });
        // Without room the picture is full enough, until a policy looks at it and ages it.
        if self.memory.ties.len() < 2 * self.room_for_ties() {
            self.memory.ties.extend(&batch.ties);
        }
    }

    fn room_for_ties(&self) -> usize {
        (8 * self.memory.loads.len()).max(1 << 15)
    }

    fn forget_old_ties(&mut self) {
        let is_crowded = self.memory.ties.len() > self.room_for_ties();
        let kept = if is_crowded { 0.6 } else { MEMORY.1 };
        let network = Network::new(self.memory.loads.len(), &self.memory.ties);
        let aged = network.ties().map(|tie| Tie {
            accesses: tie.accesses * kept,
            messages: tie.messages * kept,
            ..tie
        });
        self.memory.ties = aged.filter(|tie| tie.accesses + tie.messages > 0.4).collect();
    }

    fn cost(&self, binding: &[u16], batch: &Batch) -> Cost {
        let worker = |bundle: u32| usize::from(binding[bundle as usize]);
        let mut totals = vec![0.0; self.workers];
        for &(bundle, seconds) in &batch.events {
            let is_beside_stranger = binding
                .get(bundle as usize ^ 1)
                .is_some_and(|&next| usize::from(next) != worker(bundle));
            totals[worker(bundle)] +=
                f64::from(seconds) + if is_beside_stranger { self.sharing_seconds } else { 0.0 };
        }
        let [access, message] = [ACCESS_COST, MESSAGE_COST]
            .map(|(seconds, events)| seconds + events * self.event_seconds);
        for tie in batch.ties.iter().filter(|tie| worker(tie.from) != worker(tie.to)) {
            let seconds = f64::from(tie.accesses) * access + f64::from(tie.messages) * message;
            totals[worker(tie.from)] += seconds;
            totals[worker(tie.to)] += seconds;
        }
        Cost {
            mean: totals.iter().sum::<f64>() / self.workers as f64,
            worst: totals.into_iter().fold(0.0, f64::max),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The binding of 64 small regions after 4096 samples, in which each takes these seconds.
    fn rebound(seconds: impl Fn(u32, u32) -> f32) -> Vec<u16> {
        let binding = Binding { workers: (0..64).map(|region| region / 32).collect(), shift: 0 };
        let mut balancer = Balancer::starting_from(binding, Policy::Load, 2, 16);
        for batch in &mut balancer.fresh {
            batch
                .events
                .extend((0..2048).map(|sample| (sample % 64, seconds(sample % 64, sample))));
        }
        balancer.review(1.0, 0.0, 1.0);
        balancer.binding.workers
    }

    #[test]
    fn short_events_stay_in_runs_of_ids() {
        let binding = rebound(|region, _| if region < 32 { 100e-9 } else { 50e-9 });
        assert_eq!(binding, [[0; 24].as_slice(), &[1; 40]].concat());
    }

    #[test]
    fn long_events_may_be_scattered() {
        let binding =
            rebound(|region, _| *[1e-3, 2e-3, 1e-3].get(region as usize).unwrap_or(&1e-6));
        assert!(!binding.is_sorted(), "{binding:?}");
    }

    #[test]
    fn one_slow_sample_moves_nothing() {
        let binding = rebound(|_, sample| if sample == 0 { 20e-6 } else { 50e-9 });
        assert_eq!(binding, [[0; 32], [1; 32]].concat());
    }
}
