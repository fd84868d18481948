//! `abmc sweep`

use std::path::PathBuf;

use abmc::{Axis, Error, Notice, Sweep};
use indicatif::{ProgressBar, ProgressStyle};

use crate::arguments::{Resources, Scenario};
use crate::messages::{say, show_notice};
use crate::ranks::Leader;
use crate::signals;

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    scenario: Scenario,
    /// Give a parameter each of some values: A,B,C or LOW:HIGH[:STEP], with both ends
    #[arg(long, value_name = "NAME=VALUES")]
    vary: Vec<Axis>,
    /// A CSV file with a column for each parameter, and a row for each choice of them
    #[arg(long, value_name = "FILE")]
    design: Option<String>,
    /// How many runs each choice gets, with different seeds
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = clap::value_parser!(u64).range(1..=Sweep::MOST_RUNS))]
    replicates: u64,
    /// Give replicate k of every choice the same seed, and report differences from the first choice
    #[arg(long)]
    paired: bool,
    #[command(flatten)]
    resources: Resources,
    /// Write every table as DIR/name.csv, and DIR/report.html; an unfinished sweep there goes on
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    /// Also write every table as DIR/name.parquet, with its types
    #[arg(long)]
    parquet: bool,
}

pub fn sweep(arguments: &Arguments, leader: Option<&Leader>) -> Result<(), Error> {
    let mut sweep = Sweep::new(arguments.scenario.model.load()?);
    sweep.design.clone_from(&arguments.design);
    sweep.vary.clone_from(&arguments.vary);
    sweep.replicates = arguments.replicates;
    sweep.paired = arguments.paired;
    sweep.parquet = arguments.parquet;
    sweep.options = arguments.scenario.options();
    sweep.ranks = arguments.resources.apply_to(&mut sweep.options, leader);
    sweep.cancellation = signals::listen(false);

    let style =
        ProgressStyle::with_template("{wide_bar} {human_pos} of {human_len} runs, {eta} left");
    let bar = ProgressBar::no_length().with_style(style.expect("the template is valid"));
    let outcome = sweep.run(&arguments.out, &|notice| match notice {
        Notice::Progress { done, total } => {
            if bar.length().is_none() {
                bar.set_length(total);
            }
            bar.set_position(done);
        }
        notice if bar.length().is_none() => show_notice(notice),
        notice => bar.suspend(|| show_notice(notice)),
    });
    bar.finish_and_clear();
    let report = outcome?;
    say(report.summary);
    report.failure.map_or(Ok(()), Err)
}
