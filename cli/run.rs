//! `abmc run`

use std::path::PathBuf;
use std::time::Instant;

use abmc_runtime::{Engine, MAX_THREADS, Options, Report, RunError, Value};

use crate::failure::{Failure, say};
use crate::model_file::ModelFile;
use crate::output::{Destinations, json};

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    model: ModelFile,
    /// Decides every random draw
    #[arg(long, value_name = "N", default_value_t = 1)]
    seed: u64,
    /// End at this time, in place of the model's `until`
    #[arg(long, value_name = "T", value_parser = time, allow_negative_numbers = true)]
    until: Option<f64>,
    /// How many threads to use [default: the cores available]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=MAX_THREADS as i64))]
    threads: Option<u16>,
    /// How to run events; the result is the same with each
    #[arg(long, default_value = "auto", value_parser = crate::one_of(Engine::ALL, Engine::name))]
    engine: Engine,
    /// Write every table as DIR/name.csv, and DIR/run.json
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Write figures about the run to this file, as JSON
    #[arg(long, value_name = "FILE")]
    stats: Option<PathBuf>,
}

fn time(text: &str) -> Result<f64, &'static str> {
    text.parse()
        .ok()
        .filter(|time| (0.0..f64::INFINITY).contains(time))
        .ok_or("a time is a finite number, 0 or more")
}

pub fn run(arguments: &Arguments) -> Result<(), Failure> {
    let started = Instant::now();
    let model = arguments.model.compile()?;
    let compile_seconds = started.elapsed().as_secs_f64();

    let mut options = Options::default();
    (options.seed, options.engine) = (arguments.seed, arguments.engine);
    options.until = arguments.until.or(model.until());
    options.threads = arguments.threads.map_or(options.threads, usize::from);

    // Whatever cannot be written should fail before the run, not after it.
    let mut destinations = Destinations::open(&model, options.until, arguments.out.as_deref())?;
    let stats = arguments.stats.as_deref().map(json::Target::open).transpose()?;
    let describe = |report| json::run(&arguments.model.path, &model, &options, report);
    destinations.describe_run(&describe(None))?;

    let outcome = model.run(&options, &mut destinations);
    let flushed = destinations.finish();
    let report = outcome.map_err(|error| match error {
        RunError::Output(error) => Failure::from(error),
        error => vec![model.explain(&error)].into(),
    })?;
    flushed?;
    destinations.describe_run(&describe(Some(&report)))?;
    stats.map(|stats| stats.write(&json::stats(&report, compile_seconds))).transpose()?;
    say(summary(&report));
    Ok(())
}

fn summary(report: &Report) -> String {
    let seconds = report.setup_seconds + report.run_seconds;
    let mut text = format!(
        "Ran to time {} in {seconds:.3} s: {} events",
        Value::Float(report.end_time),
        report.events
    );
    if report.undone > 0 {
        text += &format!(" and {} undone", report.undone);
    }
    let threads = if report.threads == 1 {
        "1 thread".to_owned()
    } else {
        format!("{} threads", report.threads)
    };
    format!("{text}, {} on {threads}. Digest {:016x}.", report.engine, report.digest)
}
