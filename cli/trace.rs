//! `abmc trace`

use std::io::{self, BufWriter, Write};

use abmc::Error;
use abmc_compiler::Observed;
use abmc_runtime::audit::{TraceFilter, entity_named};

use crate::arguments::{Scenario, time};

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    scenario: Scenario,
    /// Skip what comes before this time
    #[arg(long, value_name = "T", default_value_t = 0.0, value_parser = time, allow_negative_numbers = true)]
    from: f64,
    /// Stop after showing this many entries
    #[arg(long, value_name = "N")]
    events: Option<u64>,
    /// Show only this handler, or asked or stepped method
    #[arg(long, value_name = "Kind.name")]
    handler: Option<String>,
    /// Show only what this agent or region does, and what changes it or sends to it
    #[arg(long, value_name = "Kind[ID]")]
    entity: Option<String>,
}

pub fn trace(arguments: &Arguments) -> Result<(), Error> {
    let mut filter = TraceFilter::default();
    filter.from = arguments.from;
    filter.events = arguments.events;
    filter.handler = arguments.handler.clone();
    let observed = arguments.scenario.model.load()?.with_input(&[], Observed::new)?;
    let mut names = filter.handler.iter();
    names.try_for_each(|name| observed.check_handler(name)).map_err(|error| vec![error])?;
    let entity = arguments.entity.as_ref().map(|name| entity_named(observed.0.program(), name));
    filter.entity = entity.transpose().map_err(|(what, hint)| Error::input(what, hint))?;
    let mut out = BufWriter::new(io::stdout());
    let outcome = observed.trace(&arguments.scenario.options(), &filter, &mut out);
    let flushed = out.flush();
    outcome.map_err(|error| Error::of_run(error, &observed.0))?;
    Ok(flushed?)
}
