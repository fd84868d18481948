//! Divides the blocks into compact territories that take equally long.

use super::blocks::Blocks;
use super::map::Map;
use crate::base::random::mix;
use crate::execution::Ask;

/// This many of an ask's turns, for each worker, show where they all lie.
const SAMPLES_PER_WORKER: u64 = 2048;
/// Up to this many workers get whole bands of a lattice, which keeps their memory together.
const MOST_BANDS: usize = 3;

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

/// Gives each block's owner. `order` has neighbours close together: on a lattice, row by row.
pub(super) fn divide(
    blocks: &Blocks,
    mut order: Vec<u32>,
    weights: &[f32],
    workers: usize,
) -> Vec<u16> {
    let (bands, columns) = match blocks {
        Blocks::Squares(squares) if workers > MOST_BANDS => {
            let aspect = f64::from(squares.rows) / f64::from(squares.columns);
            (((workers as f64 * aspect).sqrt().round() as usize).clamp(1, workers), squares.columns)
        }
        _ => (workers, 1),
    };
    let first_of = |band: usize| band * workers / bands;
    let mut owners = vec![0; order.len()];
    let sizes: Vec<_> = (0..bands).map(|band| first_of(band + 1) - first_of(band)).collect();
    for (band, blocks) in cut(&mut order, weights, &sizes).into_iter().enumerate() {
        if sizes[band] > 1 {
            blocks.sort_by_key(|block| block % columns);
        }
        for (territory, worker) in
            cut(blocks, weights, &vec![1; sizes[band]]).into_iter().zip(first_of(band)..)
        {
            territory.iter().for_each(|&block| owners[block as usize] = worker as u16);
        }
    }
    owners
}

/// Into runs whose weights are to each other as the parts.
fn cut<'a>(mut rest: &'a mut [u32], weights: &[f32], parts: &[usize]) -> Vec<&'a mut [u32]> {
    // Empty space weighs a little, so that it is shared out too.
    let floor = 1.0 / rest.len() as f64;
    let weight_of = |block: &u32| f64::from(weights[*block as usize]) + floor;
    let unit = rest.iter().map(weight_of).sum::<f64>() / parts.iter().sum::<usize>() as f64;
    let mut room = 0.0;
    let mut runs = Vec::new();
    for &part in &parts[..parts.len() - 1] {
        room += unit * part as f64;
        let mut length = 0;
        while let Some(weight) =
            rest.get(length).map(weight_of).filter(|weight| weight / 2.0 < room)
        {
            room -= weight;
            length += 1;
        }
        let (run, later) = rest.split_at_mut(length);
        runs.push(run);
        rest = later;
    }
    runs.push(rest);
    runs
}
