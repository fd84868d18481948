//! The arguments that several subcommands share.

use std::path::PathBuf;

use abmc::{Error, MAX_THREADS, Options, Ranks, Source};
use clap::builder::{PossibleValuesParser, TypedValueParser};

use crate::ranks::Leader;

#[derive(clap::Args)]
pub struct ModelFile {
    /// The model: an .abm file
    #[arg(value_name = "MODEL")]
    pub path: PathBuf,
    /// Set a parameter of the model
    #[arg(long = "set", value_name = "NAME=VALUE", value_parser = setting)]
    settings: Vec<(String, String)>,
}

impl ModelFile {
    pub fn load(&self) -> Result<Source, Error> {
        Ok(self
            .settings
            .iter()
            .fold(Source::file(&self.path)?, |source, (name, value)| source.set(name, value)))
    }
}

// What decides a run's result.
#[derive(clap::Args)]
pub struct Scenario {
    #[command(flatten)]
    pub model: ModelFile,
    /// Decides every random draw
    #[arg(long, value_name = "N", default_value_t = 1)]
    seed: u64,
    /// End at this time, in place of the model's `until`
    #[arg(long, value_name = "T", value_parser = time, allow_negative_numbers = true)]
    until: Option<f64>,
}

impl Scenario {
    pub fn options(&self) -> Options {
        let mut options = Options::default();
        options.seed = self.seed;
        options.until = self.until;
        options
    }
}

// How much of the machine to use. Under MPI it counts for each rank.
#[derive(clap::Args)]
pub struct Resources {
    /// How many threads to use [default: the cores available]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=MAX_THREADS as i64))]
    threads: Option<u16>,
    /// End with an error rather than take more memory than this, such as 1G [default: what is
    /// free]
    #[arg(long, value_name = "SIZE", value_parser = size)]
    max_memory: Option<u64>,
}

impl Resources {
    /// Gives the other ranks, if there are any.
    pub fn apply_to(&self, options: &mut Options, leader: Option<&Leader>) -> Option<Ranks> {
        let threads = self.threads.map(usize::from);
        options.threads = threads.or(leader.map(|leader| leader.cores)).unwrap_or(options.threads);
        options.max_memory = self.max_memory;
        leader.map(|leader| Ranks { threads, ..leader.ranks.clone() })
    }
}

pub fn setting(text: &str) -> Result<(String, String), &'static str> {
    let (name, value) = text.split_once('=').ok_or("write NAME=VALUE, such as size=200")?;
    Ok((name.trim().to_owned(), value.to_owned()))
}

pub fn time(text: &str) -> Result<f64, &'static str> {
    text.parse()
        .ok()
        .filter(|time| (0.0..f64::INFINITY).contains(time))
        .ok_or("a time is a finite number, 0 or more")
}

/// Parses a size such as `1G` or `500MB`. Each unit is 1024 of the one before.
fn size(text: &str) -> Result<u64, &'static str> {
    let text = text.trim().to_ascii_uppercase();
    let (number, unit) =
        text.split_at(text.find(|letter: char| letter.is_ascii_alphabetic()).unwrap_or(text.len()));
    let power = ["K", "M", "G", "T"].iter().position(|prefix| {
        ["", "B", "IB"].iter().any(|rest| unit.strip_prefix(prefix) == Some(rest))
    });
    let scale = power
        .map(|power| 1024_f64.powi(power as i32 + 1))
        .or(["", "B"].contains(&unit).then_some(1.0));
    let bytes = scale.zip(number.trim().parse::<f64>().ok()).map(|(scale, number)| scale * number);
    bytes
        .filter(|&bytes| bytes >= f64::from(1 << 20))
        .map(|bytes| bytes as u64)
        .ok_or("give a size of 1M or more, such as 500M or 1.5G")
}

/// Parses an argument that names one of a library's choices.
pub fn one_of<T: Copy + Send + Sync>(
    choices: &'static [T],
    name_of: fn(T) -> &'static str,
) -> impl TypedValueParser<Value = T> {
    let choose =
        move |name: String| choices.iter().copied().find(|&choice| name_of(choice) == name);
    PossibleValuesParser::new(choices.iter().copied().map(name_of))
        .map(move |name| choose(name).expect("clap admits only these"))
}
