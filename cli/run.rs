//! `abmc run`

use std::path::PathBuf;
use std::time::{Duration, Instant};

use abmc_compiler::Model;
use abmc_runtime::abi::check_end_time;
use abmc_runtime::{Engine, Options, Policy, Report, RunError, Value};

use crate::checkpoint::{Checkpoint, Saver};
use crate::cluster::{Cluster, Job};
use crate::failure::{Failure, for_shell, say, show};
use crate::model_file::Sources;
use crate::output::{Destinations, Folder, json};
use crate::resources::Resources;
use crate::scenario::Scenario;
use crate::{report, signals, sweep};

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    scenario: Scenario,
    #[command(flatten)]
    flags: Flags,
    /// Take the seed that run N has in a sweep with this --seed
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..=sweep::MOST_RUNS))]
    sweep_run: Option<u64>,
}

/// The arguments that leave a run's result as it is.
#[derive(clap::Args)]
pub struct Flags {
    #[command(flatten)]
    resources: Resources,
    /// How to run events, turns and steps; the result is the same with each
    #[arg(long, default_value = "auto", value_parser = crate::one_of(Engine::ALL, Engine::name))]
    engine: Engine,
    /// How timewarp shares regions out among its threads
    #[arg(long, default_value = "auto", value_parser = crate::one_of(Policy::ALL, Policy::name))]
    policy: Policy,
    /// Write every table as DIR/name.csv, and DIR/run.json and DIR/report.html
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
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

pub fn run(
    Arguments { scenario, flags, sweep_run }: &Arguments,
    cluster: Option<&Cluster>,
) -> Result<(), Failure> {
    let (started, mut sources) = (Instant::now(), scenario.model.load()?);
    sources.is_for_cluster = cluster.is_some();
    let model = sources.compile()?;
    let mut options = scenario.options();
    options.seed = sweep_run.map_or(options.seed, |run| sweep::seed_of(options.seed, run - 1));
    Run {
        compile_seconds: started.elapsed().as_secs_f64(),
        sources,
        model,
        options,
        flags,
        cluster,
    }
    .execute(None)
}

pub struct Run<'a> {
    pub sources: Sources,
    pub model: Model,
    pub compile_seconds: f64,
    pub options: Options,
    pub flags: &'a Flags,
    pub cluster: Option<&'a Cluster>,
}

impl Run<'_> {
    pub fn execute(self, earlier: Option<Checkpoint>) -> Result<(), Failure> {
        let Self { sources, model, compile_seconds, mut options, flags, cluster } = self;
        (options.engine, options.policy) = (flags.engine, flags.policy);
        options.until = options.until.or(model.until());
        if let Some(earlier) = &earlier {
            check_end_time(&earlier.state, options.until)
                .map_err(|cause| earlier.refuse(&cause))?;
        }
        flags.resources.apply_to(&mut options, cluster);
        options.network = cluster.map(|cluster| cluster.network.clone());
        let job =
            cluster.map(|cluster| (cluster, Job::new(&sources, &options, flags.resources, None)));
        signals::listen(flags.checkpoint.is_some());
        flags.out.iter().try_for_each(|folder| sources.keep_apart_from(folder, &model))?;
        let mut description = json::run(&sources, &model, &options);
        if flags.checkpoint.is_none() {
            sources.files().clear();
        }

        // Whatever cannot be written should fail before the run, not after it.
        let folder = flags.out.as_deref().map(Folder::claim).transpose()?;
        let saver = flags
            .checkpoint
            .as_ref()
            .map(|path| {
                Saver::new(path, flags.checkpoint_every, &sources, &options, model.tables())
            })
            .transpose()?;
        let stats = flags.stats.as_deref().map(json::Target::open).transpose()?;
        let writes_files = folder.is_some() || saver.is_some() || stats.is_some();
        let mut destinations = Destinations::open(&model, options.until, folder)?;
        (destinations.saver, destinations.writes_files) = (saver, writes_files);
        destinations.describe_run(&description)?;
        earlier
            .iter()
            .try_for_each(|earlier| earlier.replay_rows(model.tables(), &mut destinations))?;
        job.into_iter().for_each(|(cluster, job)| cluster.assign(&job));
        let outcome = match &earlier {
            Some(earlier) => model.resume(&options, &earlier.state, &mut destinations),
            None => model.run(&options, &mut destinations),
        };
        let flushed = destinations.finish();
        let verdict =
            outcome.as_ref().map_or_else(|error| model.explain(error).to_string(), summary);
        let figures = outcome.as_ref().ok().map(|report| json::stats(report, compile_seconds));
        let pictured = flags.out.as_deref().filter(|_| flushed.is_ok()).map(|folder| {
            report::of_run(
                folder,
                &model,
                &description,
                &verdict,
                figures.as_ref(),
                destinations.album.as_ref(),
            )
        });
        let report = outcome.map_err(|error| match (error, &flags.checkpoint, &earlier) {
            (error @ RunError::Interrupted(_), Some(path), _) => Failure::new(
                format!("The run is saved, but {error}."),
                &format!("`abmc resume {}` goes on from there.", for_shell(path)),
            ),
            (RunError::BadCheckpoint(cause), _, Some(earlier)) => earlier.refuse(&cause),
            (error, ..) => Failure::of_run(error, &model),
        })?;
        flushed?;
        description["result"] = json::result(&report);
        destinations.describe_run(&description)?;
        stats.zip(figures).map(|(stats, figures)| stats.write(&figures)).transpose()?;
        pictured.transpose()?;
        if flags.checkpoint.is_none() {
            model.records_after(report.end_time).iter().for_each(|warning| show(warning));
        }
        say(verdict);
        Ok(())
    }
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
    let ranks = if report.ranks.is_empty() {
        String::new()
    } else {
        format!("{} ranks × ", report.ranks.len())
    };
    text += &format!(", {} on {ranks}{threads}", report.engine);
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
