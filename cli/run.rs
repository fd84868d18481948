//! `abmc run` and `abmc resume`

use std::path::PathBuf;
use std::time::Duration;

use abmc::{
    Checkpoint, Engine, Error, Model, Options, Policy, RecordedRun, RunFiles, Setup, Source, Sweep,
};

use crate::arguments::{Resources, Scenario, one_of, setting, time};
use crate::messages::{say, show_notice};
use crate::ranks::Leader;
use crate::screen::Screen;
use crate::signals;

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    scenario: Scenario,
    #[command(flatten)]
    flags: Flags,
    /// Take the seed that run N, or replicate N if paired, has in a sweep with this --seed
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..=Sweep::MOST_RUNS))]
    sweep_run: Option<u64>,
}

#[derive(clap::Args)]
pub struct ResumeArguments {
    /// A checkpoint that `run` or `resume` has saved
    #[arg(value_name = "FILE")]
    path: PathBuf,
    /// Go on with another value of a parameter
    #[arg(long = "set", value_name = "NAME=VALUE", value_parser = setting)]
    settings: Vec<(String, String)>,
    /// End at this time [default: the run's own end, or if it got there the model's]
    #[arg(long, value_name = "T", value_parser = time, allow_negative_numbers = true)]
    until: Option<f64>,
    #[command(flatten)]
    flags: Flags,
}

// The arguments that leave a run's result as it is.
#[derive(clap::Args)]
struct Flags {
    #[command(flatten)]
    resources: Resources,
    /// How to run events, turns and steps; the result is the same with each
    #[arg(long, default_value = "auto", value_parser = one_of(Engine::ALL, Engine::name))]
    engine: Engine,
    /// How timewarp shares regions out among its threads
    #[arg(long, default_value = "auto", value_parser = one_of(Policy::ALL, Policy::name))]
    policy: Policy,
    /// Write every table as DIR/name.csv, and DIR/run.json and DIR/report.html
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Also write every table as DIR/name.parquet, with its types
    #[arg(long, requires = "out")]
    parquet: bool,
    /// Write figures about the run to this file, as JSON
    #[arg(long, value_name = "FILE")]
    stats: Option<PathBuf>,
    /// Save the run in this file when it ends or is interrupted, for `abmc resume`
    #[arg(long, value_name = "FILE")]
    checkpoint: Option<PathBuf>,
    /// Also save it after every so many seconds of running
    #[arg(long, value_name = "SECONDS", requires = "checkpoint", value_parser = seconds, allow_negative_numbers = true)]
    checkpoint_every: Option<Duration>,
}

fn seconds(text: &str) -> Result<Duration, &'static str> {
    text.parse()
        .ok()
        .and_then(|seconds| Duration::try_from_secs_f64(seconds).ok())
        .ok_or("give a number of seconds, such as 600")
}

pub fn run(arguments: &Arguments, leader: Option<&Leader>) -> Result<(), Error> {
    let mut options = arguments.scenario.options();
    options.seed =
        arguments.sweep_run.map_or(options.seed, |run| Sweep::seed_of_run(options.seed, run));
    arguments.flags.execute(arguments.scenario.model.load()?, None, options, leader)
}

pub fn resume(arguments: &ResumeArguments, leader: Option<&Leader>) -> Result<(), Error> {
    let checkpoint = Checkpoint::open(&arguments.path)?;
    let mut options = Options::default();
    options.until = arguments.until;
    let set = |source: Source, (name, value): &(String, String)| source.set(name, value);
    let source = arguments.settings.iter().fold(checkpoint.source().clone(), set);
    arguments.flags.execute(source, Some(&checkpoint), options, leader)
}

impl Flags {
    fn execute(
        &self,
        source: Source,
        earlier: Option<&Checkpoint>,
        options: Options,
        leader: Option<&Leader>,
    ) -> Result<(), Error> {
        let model = Model::compile(source.for_ranks(leader.is_some()))?;
        let mut setup = Setup::from(options);
        setup.options.engine = self.engine;
        setup.options.policy = self.policy;
        setup.ranks = self.resources.apply_to(&mut setup.options, leader);
        setup.cancellation = signals::listen(self.checkpoint.is_some());
        let mut files = RunFiles::default();
        files.out.clone_from(&self.out);
        files.parquet = self.parquet;
        files.stats.clone_from(&self.stats);
        files.checkpoint.clone_from(&self.checkpoint);
        files.checkpoint_every = self.checkpoint_every;
        let writes_files = self.out.is_some() || self.stats.is_some() || self.checkpoint.is_some();

        let run = RecordedRun::prepare(model, earlier, setup, &files, &show_notice)?;
        let mut screen = Screen::new(run.model().tables().first(), run.until(), writes_files)?;
        let outcome = run.execute(&mut screen);
        let shown = screen.finish();
        let report = outcome?;
        shown?;
        say(abmc::summary(&report));
        Ok(())
    }
}
