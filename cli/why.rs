//! `abmc why`

use std::io::{self, Write};

use abmc::{Cancellation, Error, ErrorKind, Model, Timeline};
use abmc_runtime::audit::Target;

use crate::arguments::{Resources, Scenario, time};

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    scenario: Scenario,
    /// What to explain: 'Person[12].health', 'Person[12].here', 'Sheep[7]' or a global
    #[arg(value_name = "VARIABLE")]
    name: String,
    /// Explain its value at the end of this instant [default: at the end of the run]
    #[arg(long, value_name = "T", value_parser = time, allow_negative_numbers = true)]
    at: Option<f64>,
    /// Follow all causes through so many levels [default: follow the main one as far as it leads]
    #[arg(long, value_name = "N")]
    depth: Option<u32>,
    #[command(flatten)]
    resources: Resources,
}

pub fn why(arguments: &Arguments) -> Result<(), Error> {
    let model = Model::compile(arguments.scenario.model.load()?)?;
    Target::named(model.compiled().program(), &arguments.name)
        .map_err(|(what, hint)| Error::input(what, hint))?;
    let mut options = arguments.scenario.options();
    arguments.resources.apply_to(&mut options, None);
    let mut timeline = Timeline::new(&model, &options, &Cancellation::default(), None)?;
    // After a run error, what came just before it is worth asking about.
    let ending = match timeline.go_to(arguments.at.unwrap_or(f64::INFINITY), None, None) {
        Err(error) if error.kind() != ErrorKind::Run => return Err(error),
        ending => ending,
    };
    write!(io::stdout(), "{}", timeline.why(&arguments.name, arguments.depth)?)?;
    ending
}
