//! `abmc new`

use std::fs;
use std::io::{self, Write};
use std::path::PathBuf;

use abmc::{Error, for_shell};
use clap::builder::{PossibleValue, PossibleValuesParser};

macro_rules! embedded {
    ($suffix:literal: $($name:literal),*) => { &[$(($name, include_str!(concat!("../examples/", $name, $suffix)))),*] };
}

const EXAMPLES: &[(&str, &str)] = embedded!(".abm":
    "ants", "axelrod", "bank", "boltzmann", "demography", "districts", "epstein", "evacuation",
    "flocking", "forest_fire", "island", "life", "machine_shop", "meadow", "network_sir", "phold",
    "preferential_attachment", "queue", "rabbits", "rewiring", "ring_sirs", "robots", "rumour",
    "schelling", "school", "seirh", "travellers", "virus_on_network", "wolf_sheep", "workplaces"
);
/// No longer offered, but scripts may still ask for them.
const RETIRED: &[(&str, &str)] = &[("wealth", include_str!("../examples/retired/wealth.abm"))];
/// An example gets those that it names.
const DATA: &[(&str, &str)] = embedded!("":
    "data/contacts.csv", "data/districts.geojson", "data/first_cases.csv", "data/friendships.csv",
    "data/island.asc", "data/karate_edges.csv", "data/pupils.csv"
);

#[derive(clap::Args)]
pub struct Arguments {
    /// The model's name; NAME.abm is written
    name: PathBuf,
    /// The example to start from
    #[arg(long, value_name = "EXAMPLE", default_value = "rumour", value_parser = names())]
    from: String,
}

fn names() -> PossibleValuesParser {
    let retired = RETIRED.iter().map(|(name, _)| PossibleValue::new(name).hide(true));
    PossibleValuesParser::new(
        EXAMPLES.iter().map(|(name, _)| PossibleValue::new(name)).chain(retired),
    )
}

pub fn new(Arguments { name, from }: &Arguments) -> Result<(), Error> {
    let path = if name.extension().is_some_and(|extension| extension == "abm") {
        name.clone()
    } else {
        name.with_added_extension("abm")
    };
    let (_, source) = EXAMPLES
        .iter()
        .chain(RETIRED)
        .find(|(name, _)| name == from)
        .expect("clap admits only these");
    let data = DATA
        .iter()
        .filter(|(name, _)| source.contains(name))
        .map(|(name, text)| (path.with_file_name(name), *text));
    let data = data.filter(|(path, text)| {
        !path.is_file() || !fs::read(path).is_ok_and(|bytes| bytes == text.as_bytes())
    });
    let files: Vec<_> = [(path.clone(), *source)].into_iter().chain(data).collect();
    if let Some((taken, _)) = files.iter().find(|(path, _)| path.symlink_metadata().is_ok()) {
        return Err(Error::input(
            format!("`{}` is there already.", taken.display()),
            "Choose another name or folder, or move it away.",
        ));
    }
    for (path, text) in &files {
        path.parent()
            .map_or(Ok(()), fs::create_dir_all)
            .and_then(|()| fs::write(path, text))
            .map_err(|error| Error::cannot_write(path, &error))?;
    }
    let names: Vec<_> = files.iter().map(|(path, _)| format!("`{}`", path.display())).collect();
    Ok(writeln!(
        io::stdout(),
        "Wrote {}. Try `abmc run {} --out results`, and open results/report.html.",
        names.join(", "),
        for_shell(&path)
    )?)
}
