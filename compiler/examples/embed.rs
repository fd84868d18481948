//! Runs a model from Rust with several seeds, and keeps one figure from each run.

use std::io;

use abmc_compiler::{Input, compile};
use abmc_runtime::{Options, Sink, Value};

const SOURCE: &str = "
    param atoms = 100
    region Jar: line(1) { init { for _ in 0..atoms { spawn Atom in self } } }
    agent Atom in Jar {
        init { send self.decay() after exponential(mean: 1) }
        on decay() { die }
    }
    record jar at end { left = count(Atom) }
    until 1";

/// Keeps the last value of each row.
struct LastColumn(Vec<i64>);

impl Sink for LastColumn {
    fn row(&mut self, _table: usize, cells: &[Value]) -> io::Result<()> {
        if let [.., Value::Int(left)] = cells {
            self.0.push(*left);
        }
        Ok(())
    }

    fn print(&mut self, text: &str) -> io::Result<()> {
        eprintln!("{text}");
        Ok(())
    }
}

fn main() -> miette::Result<()> {
    let input = Input::new("decay.abm", SOURCE.as_bytes()).set("atoms", "10000");
    let model = compile(&input).map_err(|mut errors| errors.remove(0))?;
    let mut options = Options::default();
    let mut left = LastColumn(Vec::new());
    for seed in 1..=10 {
        options.seed = seed;
        let report = model.run(&options, &mut left).map_err(|error| model.explain(&error))?;
        println!("Seed {seed}: {} decays, digest {:016x}", report.events, report.digest);
    }
    let share = left.0.iter().sum::<i64>() as f64 / 100_000.0;
    assert!((share - (-1.0_f64).exp()).abs() < 0.01);
    Ok(())
}
