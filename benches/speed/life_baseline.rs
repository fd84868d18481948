//! Life on a torus in plain Rust, with a byte a cell.

use std::hint::black_box;

use crate::measure::seconds;

/// A border holds copies of the far edges, so the compiler
/// vectorises the inner loop.
pub fn seconds_for(size: usize, generations: usize) -> f64 {
    let (size, width) = (black_box(size), black_box(size) + 2);
    let mut cells: Vec<u8> = (0..width * width)
        .map(|cell| (abmc_runtime::base::random::combine(1, cell as u64) % 10 < 3).into())
        .collect();
    let mut next = cells.clone();
    seconds(|| {
        for _ in 0..generations {
            cells.copy_within(size * width..(size + 1) * width, 0);
            cells.copy_within(width..2 * width, (size + 1) * width);
            cells
                .chunks_exact_mut(width)
                .for_each(|row| (row[0], row[size + 1]) = (row[size], row[1]));
            for y in 1..=size {
                let [above, own, below] =
                    [y - 1, y, y + 1].map(|y| &cells[y * width..][..size + 2]);
                for (x, cell) in next[y * width + 1..][..size].iter_mut().enumerate() {
                    let living = above[x]
                        + above[x + 1]
                        + above[x + 2]
                        + own[x]
                        + own[x + 2]
                        + below[x]
                        + below[x + 1]
                        + below[x + 2];
                    *cell = u8::from(living == 3) | (own[x + 1] & u8::from(living == 2));
                }
            }
            std::mem::swap(&mut cells, &mut next);
        }
        black_box(&cells);
    })
}
