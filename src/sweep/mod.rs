//! Runs a model for many choices of its parameters, many times each.

mod files;
mod memory;
mod one_run;
mod plan;
mod ranks;
mod runs;

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;
use std::time::Instant;

use abmc_compiler::{Diagnostic, Files, PathOrigin};
use abmc_runtime::Options;
use serde_json::json;

use self::files::{FAILURES, SweepFiles};
pub use self::memory::SweepTables;
use self::plan::{Compiled, Plan};
pub(crate) use self::ranks::assist;
use self::runs::{Ledger, Runs};
use crate::cancellation::Cancellation;
use crate::design::{Axis, Design};
use crate::error::{Error, ErrorKind};
use crate::model::Model;
use crate::notice::{Notice, Notify};
use crate::ranks::Ranks;
use crate::report::{self, TableFiles};
use crate::results::{self, json, parquet};
use crate::source::Source;

/// With the choices that have been compiled, and the first of those that has no error.
type Prepared<'a> = (Plan<'a>, BTreeMap<u64, Compiled>, Arc<abmc_compiler::Model>);

/// What `abmc sweep` does. Set its fields, and then [`run`](Self::run) it.
#[derive(Clone)]
#[non_exhaustive]
pub struct Sweep {
    /// The model, with the settings that all runs share.
    pub source: Source,
    /// The path of a CSV file with a column for each of some parameters, and a row for each
    /// choice.
    pub design: Option<String>,
    /// Each row of the design is combined with every value of each of these. The last varies
    /// fastest.
    pub vary: Vec<Axis>,
    /// How many runs each choice gets, with different seeds.
    pub replicates: u64,
    /// Whether replicate k of every choice has the same seed: that of run k otherwise.
    pub paired: bool,
    /// The end time, the threads and the memory of all runs together, and the seed from which
    /// theirs come.
    pub options: Options,
    /// Whether each table is also written as `name.parquet`, when the sweep ends.
    pub parquet: bool,
    /// It stops when this is set, and the same sweep in the same folder goes on from there.
    pub cancellation: Cancellation,
    #[doc(hidden)]
    pub ranks: Option<Ranks>,
}

/// How a sweep went.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SweepReport {
    /// All of its runs.
    pub runs: u64,
    /// Those that met an error. They have no rows, and `failed-runs.csv` lists them.
    pub failed: u64,
    /// A sentence for people.
    pub summary: String,
    /// If some runs have failed, an error that says where to look.
    pub failure: Option<Error>,
}

impl Sweep {
    /// The most runs that a sweep may have. Each seed of a sweep has as many for them.
    pub const MOST_RUNS: u64 = plan::MOST_RUNS;

    /// One run, until its fields say otherwise.
    pub fn new(source: Source) -> Self {
        Self {
            source,
            design: None,
            vary: Vec::new(),
            replicates: 1,
            paired: false,
            options: Options::default(),
            parquet: false,
            cancellation: Cancellation::default(),
            ranks: None,
        }
    }

    /// The same, with the data and the code that a model has already, as for
    /// [`Model::with_settings`]. The settings of the parameters that will vary are dropped.
    pub fn of(model: &Model, vary: Vec<Axis>) -> Self {
        let mut source = model.source().sibling();
        source.settings.retain(|(name, _)| vary.iter().all(|axis| !axis.names.contains(name)));
        Self { vary, ..Self::new(source) }
    }

    /// The seed that a run, counted from 1, has in a sweep with this seed.
    pub fn seed_of_run(sweep_seed: u64, run: u64) -> u64 {
        plan::seed_of(sweep_seed, run.wrapping_sub(1))
    }

    /// Writes each table to `folder` as `name.csv`, with `run.json` and `report.html`. If the
    /// folder has this same sweep unfinished, that goes on.
    pub fn run(&self, folder: impl AsRef<Path>, notify: Notify) -> Result<SweepReport, Error> {
        let started = Instant::now();
        let folder = folder.as_ref();
        let (plan, compiled, model) = self.prepare(folder, notify)?;
        let table_files = results::table_files(model.tables(), self.parquet);
        results::keep_inputs_safe(&self.source, folder, &table_files)?;
        plan.warn_of_columns(model.tables());

        let mut sweep_files =
            SweepFiles::open(&plan, self.describe(&plan, &model), model.tables(), &table_files)?;
        notify(Notice::Progress { done: sweep_files.done, total: plan.runs });
        if let Some(ranks) = &self.ranks {
            ranks.assign(
                &self.source,
                &plan.options,
                Some((plan.design.clone(), (self.replicates, self.paired))),
            )?;
        }
        let network = self.ranks.as_ref().map(|ranks| &*ranks.network);
        let serve = |runs: &Runs<SweepFiles>| network.into_iter().for_each(|it| runs.serve(it));
        let other_ranks = network.map(|network| (network.ranks(), &serve as _));
        Runs::complete(&plan, &mut sweep_files, compiled, other_ranks)?;
        sweep_files.save()?;
        if sweep_files.done < plan.runs {
            let hint = "The same command goes on from there.";
            return Err(interruption(sweep_files.done, &plan, hint));
        }
        let outcome = self.sum_up(&plan, &mut sweep_files, started, model.tables())?;
        let verdict = format!(
            "{} {}",
            outcome.summary,
            outcome.failure.iter().map(Error::to_string).collect::<String>()
        );
        let page = report::of_sweep(
            &TableFiles::Folder(folder),
            &model,
            &sweep_files.description,
            verdict.trim_end(),
            &plan.design,
            &sweep_files.cuts,
        )?;
        results::write_report(folder, &page)?;
        if self.parquet {
            let leading = plan.typed_leading_columns(&model);
            parquet::convert(folder, model.tables(), &leading, &model.program().strings)?;
        }
        Ok(outcome)
    }

    /// Keeps the tables in memory, and writes nothing.
    pub fn collect(&self, notify: Notify) -> Result<SweepTables, Error> {
        let started = Instant::now();
        let (plan, compiled, model) = self.prepare(Path::new(""), notify)?;
        let mut tables = SweepTables::new(&plan, model.clone(), self.describe(&plan, &model));
        notify(Notice::Progress { done: 0, total: plan.runs });
        Runs::complete(&plan, &mut tables, compiled, None)?;
        if tables.done() < plan.runs {
            return Err(interruption(tables.done(), &plan, "It has no result."));
        }
        tables.summary = self.summary(&plan, started);
        Ok(tables)
    }

    fn prepare<'a>(&'a self, folder: &'a Path, notify: Notify<'a>) -> Result<Prepared<'a>, Error> {
        let design = self.whole_design(notify)?;
        let plan = Plan::new(
            &self.source,
            design,
            (self.replicates, self.paired),
            self.options.clone(),
            folder,
            &self.cancellation,
            notify,
        );
        if !(1..=Self::MOST_RUNS).contains(&plan.runs) {
            let (count, hint) = match plan.runs {
                0 => (
                    "no runs".to_owned(),
                    "Give each parameter a value, and each choice a replicate.",
                ),
                _ => (
                    format!("more than {} runs", Self::MOST_RUNS),
                    "Vary fewer parameters at once, or list the choices in a design.",
                ),
            };
            return Err(Error::input(format!("This sweep has {count}."), hint));
        }
        let (compiled, model) = plan.compile_first()?;
        model.warnings_until(self.options.until).into_iter().map(Notice::Warning).for_each(notify);
        if model.tables().is_empty() {
            return Err(Error::input(
                "This model has no record or log, so a sweep would show nothing.",
                "Add one, such as `record result at end { … }`.",
            ));
        }
        Ok((plan, compiled, model))
    }

    fn whole_design(&self, notify: Notify) -> Result<Design, Error> {
        let from_file =
            self.design.as_ref().map(|path| self.read_design(path, notify)).transpose()?;
        let design = Design(from_file.into_iter().chain(self.vary.iter().cloned()).collect());
        let mut names: Vec<_> =
            self.source.settings.iter().map(|(name, _)| name.as_str()).collect();
        for name in design.names() {
            if names.contains(&name) {
                return Err(Error::input(
                    format!("The parameter `{name}` is given twice."),
                    "Name it in one `--vary`, one `--set` or the design. `--vary` takes a list: \
                     a=1,2,3.",
                ));
            }
            names.push(name);
        }
        Ok(design)
    }

    fn read_design(&self, path: &str, notify: Notify) -> Result<Axis, Error> {
        let bytes = self.source.read(path, PathOrigin::Setting).map_err(|error| {
            Error::input(format!("Cannot read `{path}`: {error}."), "A design is a CSV file.")
        })?;
        let model = self.source.with_input(&[], abmc_compiler::compile)?;
        let mut warn = |warning: Diagnostic| notify(Notice::Warning(warning));
        let (names, values) =
            model.read_design(path, &bytes, &mut warn).map_err(|error| vec![error])?;
        Ok(Axis { names, values })
    }

    /// For `run.json`.
    fn describe(&self, plan: &Plan, model: &abmc_compiler::Model) -> serde_json::Value {
        let order: Vec<_> = plan.design.names().collect();
        let mut description = json::scenario(&self.source, model, &plan.options);
        if let Some(parameters) = description["parameters"].as_object_mut() {
            parameters.retain(|name, _| !order.contains(&name.as_str()));
        }
        let varied =
            self.vary.iter().map(|axis| (axis.names.join(","), axis.values.join(",").into()));
        description["sweep"] = json!({
            "design": self.design,
            "vary": varied.collect::<serde_json::Map<_, _>>(),
            "order": order,
            "replicates": self.replicates,
            "runs": plan.runs,
        });
        if self.paired {
            description["sweep"]["paired"] = true.into();
        }
        description
    }

    fn summary(&self, plan: &Plan, started: Instant) -> String {
        let threads = plan.options.threads;
        format!(
            "Swept {} choices of parameters × {} {}replicates in {:.3} s, on {}{threads} thread{}.",
            plan.design.len(),
            self.replicates,
            if self.paired { "paired " } else { "" },
            started.elapsed().as_secs_f64(),
            self.ranks
                .iter()
                .map(|ranks| format!("{} ranks × ", ranks.network.ranks()))
                .collect::<String>(),
            if threads == 1 { "" } else { "s" }
        )
    }

    fn sum_up(
        &self,
        plan: &Plan,
        sweep_files: &mut SweepFiles,
        started: Instant,
        tables: &[abmc_runtime::Table],
    ) -> Result<SweepReport, Error> {
        for (table, is_empty) in tables.iter().zip(sweep_files.empty_files()?) {
            if is_empty && !table.is_log && sweep_files.failed < plan.runs {
                let hint = "The runs may all end before it is due. `at end` always fires.";
                (plan.notify)(Notice::warning(
                    format!("The record `{}` has no rows.", table.name),
                    hint,
                ));
            }
        }
        let summary = self.summary(plan, started);
        let failure = (sweep_files.failed > 0).then(|| {
            let retry = if sweep_files.has_lacked_memory() {
                " The same command tries again those that lacked memory."
            } else {
                ""
            };
            Error::new(
                ErrorKind::Run,
                format!(
                    "{} of the {} runs failed, and have no rows.",
                    sweep_files.failed, plan.runs
                ),
                format!(
                    "`{}` lists them, each with its seed and its error.{retry}",
                    plan.folder.join(FAILURES).display()
                ),
            )
        });
        Ok(SweepReport { runs: plan.runs, failed: sweep_files.failed, summary, failure })
    }
}

fn interruption(done: u64, plan: &Plan, hint: &str) -> Error {
    let message = format!("The sweep was interrupted after {done} of its {} runs.", plan.runs);
    Error::new(ErrorKind::Cancelled, message, hint)
}
