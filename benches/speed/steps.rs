//! Steps: on two threads, beside plain Rust, through the chain, and on a large world.

use std::hint::black_box;

use abmc_runtime::Engine;

use crate::measure::{Rounds, compile, heading, options, row, run, seconds};
use crate::memory::peak_memory;

const LIFE_SIZE: usize = 2000;
const GENERATIONS: usize = 400;
const HUGE_FIELD: &str = "width=4800 height=5000";

/// Life on a torus with a byte a cell. A border holds copies of the far edges, so the compiler
/// vectorises the inner loop.
fn plain_life() -> f64 {
    let (size, width) = (black_box(LIFE_SIZE), black_box(LIFE_SIZE) + 2);
    let mut cells: Vec<u8> = (0..width * width)
        .map(|cell| (abmc_runtime::abi::combine(1, cell as u64) % 10 < 3).into())
        .collect();
    let mut next = cells.clone();
    seconds(|| {
        for _ in 0..GENERATIONS {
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

pub fn report() {
    heading(
        "Steps: speed as a ratio to `sequential`",
        &[
            "Example",
            "`sequential`, a step",
            "`tiles`, 2 threads",
            "`chain`, 2 threads",
            "`auto`",
            "Time over plain Rust",
        ],
    );
    let engines = [Engine::Sequential, Engine::Tiles, Engine::Chain, Engine::Auto];
    for (example, settings, until) in [
        ("rabbits", String::new(), 300.0),
        ("life", format!("size={LIFE_SIZE}"), GENERATIONS as f64),
    ] {
        let (model, has_baseline) = (compile(example, &settings), example == "life");
        let rounds = Rounds::of(engines.len() + usize::from(has_baseline), |index| {
            engines.get(index).map_or_else(plain_life, |&engine| {
                run(&model, &options(engine, 2, until)).run_seconds
            })
        });
        let mut cells =
            vec![example.to_owned(), format!("{:.2} ms", rounds.median(0) / until * 1e3)];
        cells.extend((1..engines.len()).map(|index| format!("{:.2}", rounds.ratio(0, index))));
        cells.push(if has_baseline {
            format!("{:.2}", rounds.ratio(0, engines.len()))
        } else {
            String::new()
        });
        row(&cells);
    }
}

pub fn report_on_tile_sizes() {
    heading(
        "ring_sirs on 2 threads: speed as a ratio to `sequential`",
        &["Regions in a tile", "`tiles`", "`chain`"],
    );
    let (model, engines) =
        (compile("ring_sirs", ""), [Engine::Sequential, Engine::Tiles, Engine::Chain]);
    for size in [8, 16, 32, 64, 128, 256, 512, 1024, 2048] {
        let rounds = Rounds::of(engines.len(), |index| {
            let mut options = options(engines[index], 2, 3000.0);
            options.tile_size = Some(size).filter(|_| index > 0);
            run(&model, &options).run_seconds
        });
        row(&[
            size.to_string(),
            format!("{:.2}", rounds.ratio(0, 1)),
            format!("{:.2}", rounds.ratio(0, 2)),
        ]);
    }
}

pub fn report_on_a_huge_field() {
    const STEPS: f64 = 60.0;
    let models = [compile("rabbits", ""), compile("rabbits", HUGE_FIELD)];
    let rounds = Rounds::with(3, 2, |index| {
        run(&models[index], &options(Engine::Tiles, 2, STEPS)).run_seconds
    });
    println!(
        "\nRabbits on 24 million cells takes {:.2} times as long for each cell, and {:.0} MiB.",
        rounds.ratio(1, 0) / 100.0,
        peak_memory("rabbits", HUGE_FIELD, Engine::Tiles, STEPS)
    );
}
