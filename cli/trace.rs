//! `abmc trace`

use std::io::{self, BufWriter, Write};

use abmc::Error;
use abmc_runtime::audit::TraceFilter;

use crate::arguments::{Scenario, time};

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    scenario: Scenario,
    /// Skip the events and turns before this time
    #[arg(long, value_name = "T", default_value_t = 0.0, value_parser = time, allow_negative_numbers = true)]
    from: f64,
    /// Stop after showing this many events and turns
    #[arg(long, value_name = "N")]
    events: Option<u64>,
    /// Show only this handler or asked method
    #[arg(long, value_name = "Kind.name")]
    handler: Option<String>,
}

pub fn trace(arguments: &Arguments) -> Result<(), Error> {
    let mut filter = TraceFilter::default();
    filter.from = arguments.from;
    filter.events = arguments.events;
    filter.handler = arguments.handler.clone();
    let audit = arguments.scenario.model.load()?.with_input(&[], |input| {
        let audit = abmc_compiler::Audit::new(input)?;
        filter
            .handler
            .iter()
            .try_for_each(|name| audit.check_handler(name))
            .map_err(|error| vec![error])?;
        Ok::<_, Vec<_>>(audit)
    })?;
    let mut out = BufWriter::new(io::stdout());
    let outcome = audit.trace(&arguments.scenario.options(), &filter, &mut out);
    let flushed = out.flush();
    outcome.map_err(|error| Error::of_run(error, audit.model()))?;
    Ok(flushed?)
}
