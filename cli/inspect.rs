//! `abmc inspect`

use std::io::{self, Write};

use abmc::Error;
use abmc_compiler::Emit;

use crate::arguments::ModelFile;

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    model: ModelFile,
    /// The stage to show
    #[arg(long, value_name = "STAGE", value_parser = crate::arguments::one_of(Emit::ALL, Emit::name))]
    emit: Emit,
    /// Show only this handler, method or function
    #[arg(long, value_name = "Kind.name")]
    handler: Option<String>,
}

pub fn inspect(arguments: &Arguments) -> Result<(), Error> {
    let listing = arguments.model.load()?.with_input(&[], |input| {
        abmc_compiler::inspect(input, arguments.emit, arguments.handler.as_deref())
    })?;
    if listing.is_empty() {
        crate::messages::say(
            "There is nothing to show. Only handlers, and what they call, have reverse code.",
        );
    }
    Ok(io::stdout().write_all(listing.as_bytes())?)
}
