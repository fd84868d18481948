//! Decides which worker runs which regions: the load-sharing policies of Pellegrini,
//! Montañola-Sales, Quaglia and Casanovas-García (2016).

mod affinity;
mod balancer;
mod clustering;
mod load;
mod measurements;
mod medoids;
mod samples;

pub(crate) use balancer::Balancer;
pub use measurements::{Measurements, Tie};
pub(crate) use samples::Sampler;

use crate::abi::Program;
use crate::options::Policy;

/// The binding that a policy proposes: a worker for each region. Static ones keep the present
/// binding.
pub fn propose(
    policy: Policy,
    measurements: &Measurements,
    present: &[u16],
    workers: usize,
) -> Vec<u16> {
    match policy {
        Policy::Block | Policy::RoundRobin => present.to_vec(),
        Policy::Load => load::propose(measurements, present, workers),
        Policy::Affinity => affinity::bind(measurements, present, workers),
        Policy::Cluster | Policy::Auto => clustering::bind(measurements, present, workers),
    }
}

/// The binding with which a policy starts, for kinds of these sizes. All but `round-robin` give
/// each worker a block of each kind.
pub fn first_binding(policy: Policy, kinds: &[usize], workers: usize) -> impl Iterator<Item = u16> {
    first_binding_on(policy, kinds, workers, 1)
}

/// Each rank's own regions are shared among its workers.
fn first_binding_on(
    policy: Policy,
    kinds: &[usize],
    workers: usize,
    ranks: usize,
) -> impl Iterator<Item = u16> {
    let places = kinds.iter().flat_map(|&count| (0..count).map(move |id| (id, count)));
    places.enumerate().map(move |(region, (id, count))| {
        (if policy == Policy::RoundRobin { region } else { id * workers * ranks / count } % workers)
            as u16
    })
}

/// Samples cannot tell more regions than this apart, so beyond it neighbours in id are bound
/// together.
const BUNDLES_PER_WORKER: usize = 4096;

/// A worker for each bundle of 2ⁿ consecutive regions.
#[derive(Clone)]
pub(crate) struct Binding {
    workers: Vec<u16>,
    shift: u32,
}

impl Binding {
    fn new(policy: Policy, program: &Program, workers: usize, ranks: usize) -> Self {
        let kinds: Vec<_> =
            program.regions.iter().map(|kind| kind.topology.count() as usize).collect();
        let size = match policy {
            Policy::RoundRobin => 1,
            _ => kinds
                .iter()
                .sum::<usize>()
                .div_ceil(BUNDLES_PER_WORKER * workers * ranks)
                .next_power_of_two(),
        };
        Self {
            workers: first_binding_on(policy, &kinds, workers, ranks).step_by(size).collect(),
            shift: size.ilog2(),
        }
    }

    #[inline(always)]
    pub fn worker_of(&self, region: u32) -> usize {
        self.workers[(region >> self.shift) as usize].into()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn block_divides_each_kind_and_round_robin_deals_all() {
        let first = |policy| first_binding(policy, &[5, 2], 2).collect::<Vec<_>>();
        assert_eq!(first(Policy::Block), [0, 0, 0, 1, 1, 0, 1]);
        assert_eq!(first(Policy::RoundRobin), [0, 1, 0, 1, 0, 1, 0]);
    }
}
