//! `abmc verify`

use std::io::{self, Write};

use abmc::Error;

use crate::arguments::Scenario;

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    scenario: Scenario,
}

pub fn verify(Arguments { scenario }: &Arguments) -> Result<(), Error> {
    let audit = scenario.model.load()?.with_input(&[], abmc_compiler::Audit::new)?;
    // The verdict is in the exit status, whether or not anybody reads on.
    let mut passed = |check: &str| _ = writeln!(io::stdout(), "ok  {check}");
    audit
        .verify(&scenario.options(), &mut passed)
        .map_err(|error| Error::of_run(error, audit.model()))?;
    passed(&format!("{} is verified", scenario.model.path.display()));
    Ok(())
}
