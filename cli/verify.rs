//! `abmc verify`

use std::io::{self, Write};

use crate::failure::Failure;
use crate::scenario::Scenario;

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    scenario: Scenario,
}

pub fn verify(Arguments { scenario }: &Arguments) -> Result<(), Failure> {
    let audit = scenario.model.load()?.process(&[], abmc_compiler::Audit::new)?;
    // The verdict is in the exit status, whether or not anybody reads on.
    let mut passed = |check: &str| _ = writeln!(io::stdout(), "ok  {check}");
    audit
        .verify(&scenario.options(), &mut passed)
        .map_err(|error| Failure::of_run(error, audit.model()))?;
    passed(&format!("{} is verified", scenario.model.path.display()));
    Ok(())
}
