// Advances a simulation, reads it, and branches it.
#![allow(missing_docs)]

use abmc::{Error, Model, Options, Rows, Simulation, Source, Values};

const MODEL: &str = "
    param contagion = 0.3
    region Town: ring(100) {
        sick: bool
        fn meet() { if any(n.sick for n in neighbors) and chance(contagion) { sick = true } }
    }
    init { Town[0].sick = true }
    every 1 { step Town.meet() }
    record outbreak every 1 { cases = count(town for town in Town if town.sick) }
    until 50
";

fn main() -> Result<(), Error> {
    let model = Model::compile(Source::text("towns.abm", MODEL).set("contagion", "0.5"))?;
    let mut rows = Rows::default();
    let mut simulation = Simulation::start(&model, Options::default(), &mut rows)?;

    simulation.advance(20.0, &mut rows)?;
    for column in simulation.read("Town")? {
        if let Values::Bool(sick) = column.values {
            println!(
                "{} towns are {} at time 20",
                sick.iter().filter(|&&is| is).count(),
                column.name
            );
        }
    }

    // Both go on from here, and neither affects the other.
    let mut branch = simulation.branch()?;
    let report = simulation.finish(&mut rows)?;
    assert_eq!(branch.finish(&mut Rows::default())?.digest, report.digest);
    println!("{} rows, the last {:?}", rows.table(0).len(), rows.table(0).last());
    Ok(())
}
