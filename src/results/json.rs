//! `run.json` and the file of figures.

use std::fs::{self, OpenOptions};
use std::io::{self, BufReader, Read};
use std::path::{Path, PathBuf};

use abmc_compiler::Model;
use abmc_runtime::{Options, Policy, RankReport, Report, Value};
use serde_json::{Map, json};

use crate::error::Error;
use crate::input_file::InputFile;
use crate::source::{FileKey, Source};

/// Later releases must still read every earlier version of `run.json`.
const RUN_FORMAT_VERSION: u32 = 1;
/// R, JavaScript and spreadsheets round whole numbers above this.
pub const LARGEST_EXACT: u64 = 1 << 53;

/// A file that is known to be writable.
pub struct Target(PathBuf);

impl Target {
    /// Leaves the file's contents, or its absence, as they are.
    pub fn open(path: &Path) -> Result<Self, Error> {
        if path.is_file()
            && fs::File::open(path)
                .and_then(|file| BufReader::new(file).bytes().next().transpose())
                .is_ok_and(|first| first.is_some_and(|byte| byte != b'{'))
        {
            return Err(Error::input(
                format!("`{}` is there already, and is not JSON.", path.display()),
                "Give the file of figures another name.",
            ));
        }
        let is_new = !path.exists();
        OpenOptions::new()
            .append(true)
            .create(true)
            .open(path)
            .map_err(|error| Error::cannot_write(path, &error))?;
        if is_new {
            fs::remove_file(path).ok();
        }
        Ok(Self(path.to_owned()))
    }

    pub fn write(self, contents: &serde_json::Value) -> Result<(), Error> {
        fs::write(&self.0, format!("{contents:#}\n"))
            .map_err(|error| Error::cannot_write(&self.0, &error))
    }
}

pub fn stats(report: &Report, model: &crate::model::Model) -> serde_json::Value {
    let events_by_engine: Map<_, _> = report
        .engines
        .iter()
        .map(|&(engine, events)| (engine.to_string(), events.into()))
        .collect();
    json!({
        "engine": report.engine.name(),
        "threads": report.threads,
        "policy": report.policy.map(Policy::name),
        "events_by_engine": events_by_engine,
        "why_sequential": report.why_sequential,
        "digest": digest(report),
        "end_time": report.end_time,
        "events": report.events,
        "turns": report.turns,
        "chained_turns": report.chained_turns,
        "turns_out_of_order": report.turns_out_of_order,
        "territory_turns": report.territory_turns,
        "turns_by_helpers": report.turns_by_helpers,
        "border_waits": report.border_waits,
        "turns_strayed": report.turns_strayed,
        "turns_undone": report.turns_undone,
        "steps": report.steps,
        "tiles": report.tiles,
        "tiles_by_helpers": report.tiles_by_helpers,
        "tiles_ahead": report.tiles_ahead,
        "calls": report.calls,
        "undone": report.undone,
        "efficiency": report.efficiency(),
        "cross_worker_messages": report.cross_worker_messages,
        "cross_worker_accesses": report.cross_worker_accesses,
        "rebindings": report.rebindings,
        "load_per_worker": report.load_per_worker,
        "ranks": report.ranks.iter().map(rank).collect::<Vec<_>>(),
        "speculative_commits": report.speculative_commits,
        "anti_messages": report.anti_messages,
        "dropped_faults": report.dropped_faults,
        "interrupted": report.interrupted,
        "read_seconds": model.compiled().reading_time().as_secs_f64(),
        "compile_seconds": model.compile_seconds,
        "setup_seconds": report.setup_seconds,
        "run_seconds": report.run_seconds,
        "peak_memory": abmc_system::peak_memory(),
    })
}

fn rank(rank: &RankReport) -> serde_json::Value {
    json!({
        "events": rank.events,
        "turns": rank.turns,
        "regions_given": rank.regions_given,
        "tiles": rank.tiles,
        "messages_sent": rank.messages_sent,
        "bytes_sent": rank.bytes_sent,
        "peak_memory": rank.peak_memory,
    })
}

/// What decides the result of a run or a sweep. Its inputs and files are yet to be filled in.
pub fn scenario(source: &Source, model: &Model, options: &Options) -> serde_json::Value {
    let parameters: Map<_, _> = model
        .parameters()
        .iter()
        .map(|parameter| (parameter.name.clone(), value(&parameter.value)))
        .collect();
    json!({
        "format_version": RUN_FORMAT_VERSION,
        "abmc_version": env!("CARGO_PKG_VERSION"),
        "model": source.name,
        "parameters": parameters,
        "seed": options.seed,
        "seed_text": options.seed.to_string(),
        "until": options.until,
        "inputs": [],
        "input_rules": if source.has_first_rules { 1 } else { 2 },
        "files": [],
        "source": model.source(),
    })
}

/// The files that have been read so far.
pub fn inputs(source: &Source) -> io::Result<serde_json::Value> {
    let describe = |((path, is_set), file): (&FileKey, &InputFile)| {
        Ok(json!({ "path": path, "from_working_folder": is_set, "crc32": file.checksum()? }))
    };
    source.files().iter().map(describe).collect()
}

/// Enough to repeat a run, which has no result yet.
pub fn run(source: &Source, model: &Model, options: &Options) -> serde_json::Value {
    let mut run = scenario(source, model, options);
    run["engine"] = options.engine.name().into();
    run["policy"] = options.policy.name().into();
    run["threads"] = options.threads.into();
    run["result"] = serde_json::Value::Null;
    run
}

pub fn result(report: &Report) -> serde_json::Value {
    json!({ "digest": digest(report), "end_time": report.end_time, "events": report.events })
}

/// A string, since many readers of JSON round large numbers.
fn digest(report: &Report) -> String {
    format!("{:016x}", report.digest)
}

fn value(value: &Value) -> serde_json::Value {
    match *value {
        Value::Int(number) => number.into(),
        Value::Float(number) if number.is_finite() => number.into(),
        Value::Bool(truth) => truth.into(),
        _ => value.to_string().into(),
    }
}
