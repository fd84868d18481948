//! Estimates what the turns in each block will cost.

use super::map::Map;
use crate::base::random::mix;
use crate::execution::Ask;
use crate::space::Blocks;

/// This many of an ask's turns, for each worker, show where they all lie.
const SAMPLES_PER_WORKER: u64 = 2048;

/// The blocks in which a sample of the turns lie.
pub(super) fn sample(ask: &Ask, blocks: &Blocks, workers: usize) -> Vec<u32> {
    let indices = u64::from(ask.indices);
    let count = indices.min(SAMPLES_PER_WORKER * workers as u64);
    // One from each of as many equal runs, at random, or they could fall in step with the rows.
    let tickets =
        (0..count).map(|run| ask.ticket(((run * indices + mix(run) % indices) / count) as u32));
    tickets.filter(|&it| ask.is_alive(it)).map(|ticket| blocks.of(ask.region(ticket))).collect()
}

/// What each block is likely to cost. `earlier` is a map with what each territory has cost.
pub(super) fn weigh(sample: &[u32], blocks: u32, earlier: Option<(&Map, &[f64])>) -> Vec<f32> {
    let mut weights = vec![0.0; blocks as usize];
    sample.iter().for_each(|&block| weights[block as usize] += 1.0);
    if let Some((map, costs)) = earlier {
        let mut counts = vec![0.0; costs.len()];
        sample.iter().for_each(|&block| counts[usize::from(map.owner_of(block))] += 1.0);
        let mean = costs.iter().sum::<f64>() / sample.len() as f64;
        for (block, weight) in (0..).zip(&mut weights).filter(|(_, weight)| **weight > 0.0) {
            let owner = usize::from(map.owner_of(block));
            *weight *= (costs[owner] / counts[owner] / mean).clamp(0.1, 10.0) as f32;
        }
    }
    weights
}
