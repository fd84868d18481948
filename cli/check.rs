//! `abmc check`

use std::io::{self, Write};

use abmc::{Error, Model};

use crate::arguments::ModelFile;
use crate::messages::show;

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    model: ModelFile,
}

pub fn check(arguments: &Arguments) -> Result<(), Error> {
    let model = Model::compile(arguments.model.load()?)?;
    model.warnings().iter().for_each(show);
    let mut out = io::stdout().lock();
    writeln!(out, "{} has no errors.", arguments.model.path.display())?;
    for input in model.compiled().inputs() {
        writeln!(out, "\n{}: {}", input.path, input.facts.join("\n  "))?;
    }
    let parameters = model.parameters();
    let declarations: Vec<_> = parameters
        .iter()
        .map(|it| {
            let range = it.range.as_ref().map(|[low, high]| format!(" from {low} to {high}"));
            format!("{}: {} = {}{}", it.name, it.type_name, it.value, range.unwrap_or_default())
        })
        .collect();
    let width = declarations.iter().map(|declaration| declaration.chars().count()).max();
    if let Some(width) = width {
        writeln!(out, "\nParameters, for --set NAME=VALUE:")?;
        for (declaration, parameter) in declarations.iter().zip(parameters) {
            writeln!(
                out,
                "{}",
                format!("  {declaration:0$}  {1}", width.min(40), parameter.help).trim_end()
            )?;
        }
    }
    Ok(())
}
