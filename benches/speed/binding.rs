//! How long each policy takes to bind a million regions to 64 workers.

use std::hint::black_box;

use abmc_runtime::Policy;
use abmc_runtime::balance::{Measurements, Tie, first_binding, propose};
use abmc_runtime::base::random::combine;

use crate::measure::{Rounds, heading, row, seconds};

const REGIONS: u64 = 1_000_000;
const WORKERS: usize = 64;
const TIES_EACH: u64 = 3;

/// Uneven loads, and partners at random among the regions whose ids are the same modulo
/// `communities`.
fn measurements(communities: u64) -> Measurements {
    let tie = |index: u64| {
        let from = index / TIES_EACH;
        let bits = combine(1, index);
        let to = (from + communities * (1 + bits % (REGIONS / communities - 1))) % REGIONS;
        Tie {
            from: from as u32,
            to: to as u32,
            accesses: (2 + (bits >> 61)) as f32,
            messages: (bits >> 58 & 7) as f32,
        }
    };
    let load = |region: u64| {
        (1 + combine(2, region) % 100) as f64 * if region < REGIONS / 8 { 10.0 } else { 1.0 }
    };
    Measurements {
        loads: (0..REGIONS).map(load).collect(),
        ties: (0..REGIONS * TIES_EACH).map(tie).collect(),
    }
}

pub fn report() {
    heading(
        "Seconds to bind 1,000,000 regions with 3,000,000 ties to 64 workers",
        &["Policy", "Communities of 100", "No structure"],
    );
    let cases = [measurements(REGIONS / 100), measurements(1)];
    for &policy in Policy::ALL.iter().filter(|&&policy| policy != Policy::Auto) {
        let rounds = Rounds::with(3, cases.len(), |case| {
            seconds(|| {
                let first: Vec<_> = first_binding(policy, &[REGIONS as usize], WORKERS).collect();
                black_box(propose(policy, &cases[case], &first, WORKERS));
            })
        });
        row(&[
            format!("`{policy}`"),
            format!("{:.3}", rounds.median(0)),
            format!("{:.3}", rounds.median(1)),
        ]);
    }
}
