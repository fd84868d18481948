//! Policy 1: each worker is a knapsack that holds an equal share of the total load.

use std::collections::BTreeSet;

use super::Measurements;

/// If the present binding keeps partners together no better than chance would, there is nothing to
/// lose by dealing all regions out anew. That also spreads those which a hot spot has yet to reach.
pub(super) fn propose(
    Measurements { loads, ties }: &Measurements,
    present: &[u16],
    workers: usize,
) -> Vec<u16> {
    let mut all = 0.0;
    let mut inner = 0.0;
    for tie in ties {
        all += f64::from(tie.weight());
        inner += if present[tie.from as usize] == present[tie.to as usize] {
            tie.weight().into()
        } else {
            0.0
        };
    }
    let by_chance = 1.0 / workers as f64;
    let is_scattered = inner < all * (by_chance + 0.2 * (1.0 - by_chance));
    bind(loads, &if is_scattered { deal(loads, workers) } else { present.to_vec() }, workers)
}

/// Gives each worker one run of ids. Where events are short, that beats any scattering, in which
/// workers would write to the same cache lines.
pub(super) fn cut(loads: &[f64], workers: usize) -> Vec<u16> {
    let share = loads.iter().sum::<f64>() / workers as f64;
    let mut before = 0.0;
    let place = |load: &f64| {
        let middle = before + load / 2.0;
        before += load;
        ((middle / share) as usize).min(workers - 1) as u16
    };
    loads.iter().map(place).collect()
}

/// Deals out regions of like load in id order, the heaviest first.
fn deal(loads: &[f64], workers: usize) -> Vec<u16> {
    let mut order: Vec<u32> = (0..loads.len() as u32).collect();
    // The upper bits of the exponent tell loads apart by powers of four.
    order.sort_by_key(|&region| !(loads[region as usize].to_bits() >> 53));
    let mut binding = vec![0; loads.len()];
    order
        .into_iter()
        .zip((0..workers as u16).cycle())
        .for_each(|(region, worker)| binding[region as usize] = worker);
    binding
}

/// Starts from the present binding, since every move costs. Going from the heaviest region down,
/// one moves from an overfull knapsack to the emptiest if it fits there, and in a second pass if
/// that at least evens the two out.
pub(super) fn bind(loads: &[f64], present: &[u16], workers: usize) -> Vec<u16> {
    let mut binding = present.to_vec();
    let mut totals = totals(loads, present, workers);
    let capacity = totals.iter().sum::<f64>() / workers as f64;
    // Loads are never negative, so their bits sort as they do.
    let mut by_total: BTreeSet<_> =
        totals.iter().map(|total| total.to_bits()).zip(0_u16..).collect();
    let mut heaviest_first: Vec<_> = loads
        .iter()
        .zip(0_u32..)
        .filter(|(load, _)| **load > 0.0)
        .map(|(load, region)| (!load.to_bits(), region))
        .collect();
    heaviest_first.sort_unstable();
    let passes = [true, false]
        .into_iter()
        .flat_map(|must_fit| heaviest_first.iter().map(move |&(_, region)| (must_fit, region)));
    for (must_fit, region) in passes {
        let load = loads[region as usize];
        let giver = binding[region as usize];
        let &(least, taker) = by_total.first().expect("there is a worker");
        let total = totals[usize::from(giver)];
        let excess = total - capacity;
        let room = capacity - f64::from_bits(least);
        if if must_fit {
            load <= excess.min(room)
        } else {
            load < (2.0 * excess).min(excess + room)
        } {
            binding[region as usize] = taker;
            for (worker, change) in [(giver, -load), (taker, load)] {
                let total = &mut totals[usize::from(worker)];
                by_total.remove(&(total.to_bits(), worker));
                *total = (*total + change).max(0.0);
                by_total.insert((total.to_bits(), worker));
            }
        }
    }
    binding
}

/// Each worker's load.
pub(super) fn totals(loads: &[f64], binding: &[u16], workers: usize) -> Vec<f64> {
    let mut totals = vec![0.0; workers];
    loads.iter().zip(binding).for_each(|(load, &worker)| totals[usize::from(worker)] += load);
    totals
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::balance::Tie;

    #[test]
    fn fills_knapsacks_of_total_load_over_workers() {
        // Each holds 8. The 5 and then the 3 leave; the 4 between them would overshoot.
        assert_eq!(bind(&[3.0, 5.0, 4.0, 2.0, 2.0], &[0; 5], 2), [1, 1, 0, 0, 0]);
        // Each holds 4.
        assert_eq!(bind(&[4.0, 3.0, 1.0, 2.0, 2.0], &[0; 5], 3), [1, 2, 2, 0, 0]);
    }

    #[test]
    fn deals_anew_only_where_no_partners_would_be_parted() {
        let with_tie = |to| Measurements {
            loads: vec![1.0; 4],
            ties: vec![Tie { from: 0, to, accesses: 0.0, messages: 5.0 }],
        };
        assert_eq!(propose(&with_tie(1), &[0, 0, 1, 1], 2), [0, 0, 1, 1]);
        assert_eq!(propose(&with_tie(3), &[0, 0, 1, 1], 2), [0, 1, 0, 1]);
    }

    #[test]
    fn cuts_the_ids_into_runs_of_equal_load() {
        assert_eq!(cut(&[4.0, 2.0, 1.0, 1.0, 0.0, 4.0], 2), [0, 0, 1, 1, 1, 1]);
        assert_eq!(cut(&[4.0, 2.0, 1.0, 1.0, 4.0, 0.0], 3), [0, 1, 1, 1, 2, 2]);
    }

    #[test]
    fn leaves_a_balanced_binding_alone() {
        assert_eq!(bind(&[1.0, 2.0, 2.0, 1.0], &[1, 0, 1, 0], 2), [1, 0, 1, 0]);
        assert_eq!(bind(&[0.0; 3], &[0, 0, 1], 2), [0, 0, 1]);
    }

    #[test]
    fn gives_a_region_that_outweighs_a_share_a_worker_of_its_own() {
        assert_eq!(bind(&[1.0, 9.0, 1.0, 1.0, 0.0], &[0, 0, 0, 1, 0], 2), [1, 0, 1, 1, 0]);
    }
}
