//! `abmc run`

use std::path::PathBuf;
use std::time::Instant;

use abmc_runtime::{Engine, MAX_THREADS, Policy, Report, Value};

use crate::failure::{Failure, say};
use crate::output::{Destinations, json};
use crate::scenario::Scenario;

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    scenario: Scenario,
    /// How many threads to use [default: the cores available]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=MAX_THREADS as i64))]
    threads: Option<u16>,
    /// How to run events, turns and steps; the result is the same with each
    #[arg(long, default_value = "auto", value_parser = crate::one_of(Engine::ALL, Engine::name))]
    engine: Engine,
    /// How timewarp shares regions out among its threads
    #[arg(long, default_value = "auto", value_parser = crate::one_of(Policy::ALL, Policy::name))]
    policy: Policy,
    /// Write every table as DIR/name.csv, and DIR/run.json
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Write figures about the run to this file, as JSON
    #[arg(long, value_name = "FILE")]
    stats: Option<PathBuf>,
}

pub fn run(arguments: &Arguments) -> Result<(), Failure> {
    let started = Instant::now();
    let model = arguments.scenario.model.compile()?;
    let compile_seconds = started.elapsed().as_secs_f64();

    let mut options = arguments.scenario.options();
    (options.engine, options.policy) = (arguments.engine, arguments.policy);
    options.until = options.until.or(model.until());
    options.threads = arguments.threads.map_or(options.threads, usize::from);

    // Whatever cannot be written should fail before the run, not after it.
    let mut destinations = Destinations::open(&model, options.until, arguments.out.as_deref())?;
    let stats = arguments.stats.as_deref().map(json::Target::open).transpose()?;
    let describe = |report| json::run(&arguments.scenario.model.path, &model, &options, report);
    destinations.describe_run(&describe(None))?;

    let outcome = model.run(&options, &mut destinations);
    let flushed = destinations.finish();
    let report = outcome.map_err(|error| Failure::of_run(error, &model))?;
    flushed?;
    destinations.describe_run(&describe(Some(&report)))?;
    stats.map(|stats| stats.write(&json::stats(&report, compile_seconds))).transpose()?;
    say(summary(&report));
    Ok(())
}

fn summary(report: &Report) -> String {
    let seconds = report.setup_seconds + report.run_seconds;
    let counts = [(report.steps, "steps"), (report.turns, "turns"), (report.events, "events")];
    let done: Vec<_> = counts
        .iter()
        .filter(|(count, _)| *count > 0)
        .map(|(count, what)| format!("{count} {what}"))
        .collect();
    let work = if done.is_empty() { "0 events".to_owned() } else { done.join(", ") };
    let mut text =
        format!("Ran to time {} in {seconds:.3} s: {work}", Value::Float(report.end_time));
    if report.undone > 0 {
        text += &format!(" and {} undone", report.undone);
    }
    let threads = if report.threads == 1 {
        "1 thread".to_owned()
    } else {
        format!("{} threads", report.threads)
    };
    text += &format!(", {} on {threads}", report.engine);
    if let (Engine::TimeWarp, Some(policy)) = (report.engine, report.policy) {
        text += &format!(" with the {policy} policy");
    }
    let share = 100 * report.engines[0].1 / report.events.max(1);
    if report.engine == report.engines[0].0 && report.engines.len() > 1 && share < 95 {
        text += &format!(" for {share}% of the events");
    }
    let link = if report.engine == Engine::Sequential { ", because" } else { ", but" };
    text.extend(report.why_sequential.iter().map(|why| format!("{link} {why}")));
    format!("{text}. Digest {:016x}.", report.digest)
}
