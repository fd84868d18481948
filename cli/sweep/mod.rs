//! `abmc sweep`

mod design;
mod ledger;
mod one_run;
mod ranks;
mod runs;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::time::Instant;

use abmc_compiler::Model;
use abmc_runtime::Options;
use indicatif::{ProgressBar, ProgressStyle};
use serde_json::json;

pub use self::design::Design;
use self::design::{Axis, axis};
use self::ledger::{FAILURES, Ledger};
use self::one_run::Compiled;
pub use self::ranks::{Share, assist};
use self::runs::Runs;
use crate::cluster::{Cluster, Job};
use crate::failure::{Failure, say, show, warn};
use crate::model_file::Sources;
use crate::output::json;
use crate::resources::Resources;
use crate::scenario::Scenario;
use crate::{report, signals};

/// Each `--seed` has this many seeds of its own for the runs.
pub const MOST_RUNS: u64 = 1 << 32;
/// If none of this many choices of parameters compiles, the mistake is not in the choice.
const FIRST_CHOICES: u64 = 16;

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    scenario: Scenario,
    /// Give a parameter each of some values: A,B,C or LOW:HIGH[:STEP], with both ends
    #[arg(long, value_name = "NAME=VALUES", value_parser = axis)]
    vary: Vec<Axis>,
    /// A CSV file with a column for each parameter, and a row for each choice of them
    #[arg(long, value_name = "FILE")]
    design: Option<String>,
    /// How many runs each choice gets, with different seeds
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = clap::value_parser!(u64).range(1..=MOST_RUNS))]
    replicates: u64,
    #[command(flatten)]
    resources: Resources,
    /// Write every table as DIR/name.csv, and DIR/report.html; an unfinished sweep there goes on
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
}

struct Sweep<'a> {
    sources: &'a Sources,
    design: Design,
    replicates: u64,
    runs: u64,
    options: Options,
    folder: &'a Path,
}

/// That of a run, counted from 0. With the default seed, a run's seed is its number.
pub fn seed_of(sweep_seed: u64, run: u64) -> u64 {
    sweep_seed.wrapping_sub(1).wrapping_mul(MOST_RUNS).wrapping_add(run + 1) & i64::MAX as u64
}

impl Sweep<'_> {
    fn seed_of(&self, run: u64) -> u64 {
        seed_of(self.options.seed, run)
    }

    /// Whether an earlier release read other data for one of the first runs.
    fn was_misread(&self, runs: u64) -> bool {
        let sources = Sources { has_first_rules: true, ..self.sources.clone() };
        (0..runs.div_ceil(self.replicates).min(self.design.len())).any(|choice| {
            let model = sources.process(&self.design.settings(choice), abmc_compiler::compile);
            model.is_ok_and(|model| model.inputs().iter().any(|input| input.is_misread))
        })
    }

    /// Says what would puzzle a reader of the tables.
    fn warn_of_tables(&self, model: &Model, leading: &[&str]) {
        for name in leading[2..].iter().filter(|name| leading[..2].contains(name)) {
            warn(
                format!("The tables will have two columns called `{name}`."),
                "The first is the sweep's own, and the second your parameter. Rename that to tell them apart.",
            );
        }
        for table in model.tables() {
            for column in
                table.columns.iter().filter(|column| leading.contains(&column.name.as_str()))
            {
                warn(
                    format!("`{}.csv` will have two columns called `{}`.", table.name, column.name),
                    "The first is the sweep's own.",
                );
            }
        }
        if self.seed_of(0).max(self.seed_of(self.runs - 1)) > json::LARGEST_EXACT {
            warn(
                "The seeds of these runs pass 2⁵³, so R, JavaScript and spreadsheets will round them.".to_owned(),
                &format!(
                    "Read the column `seed` as text, or repeat run N with `abmc run --seed {} --sweep-run N` \
                     and its settings. A `--seed` up to 2097152 avoids it.",
                    self.options.seed
                ),
            );
        }
        let late = self.options.until.map(|end| model.records_after(end));
        late.iter().flatten().for_each(|warning| show(warning));
    }

    /// Compiles choices of parameters until one succeeds, which is then the last.
    fn compile_first(&self) -> Result<BTreeMap<u64, Compiled>, Failure> {
        let (mut compiled, mut first_errors) = (BTreeMap::new(), None);
        for choice in 0..self.design.len().min(FIRST_CHOICES) {
            let model = self.sources.process(&self.design.settings(choice), abmc_compiler::compile);
            let errors = model.as_ref().err().cloned();
            compiled.insert(choice, Compiled::from(model));
            match errors {
                Some(errors) => _ = first_errors.get_or_insert(errors),
                None => return Ok(compiled),
            }
        }
        Err(first_errors.unwrap_or_default().into())
    }
}

impl Arguments {
    fn design(&self, sources: &Sources) -> Result<Design, Failure> {
        let read = |path: &String| {
            let bytes = sources.file((path.clone(), true)).map_err(|error| {
                Failure::new(
                    format!("Cannot read `{path}`: {error}."),
                    "Give `--design` the path of a CSV file.",
                )
            })?;
            let (names, values) = sources
                .process(&[], abmc_compiler::compile)?
                .read_design(path, &bytes, &mut |warning| show(&warning))
                .map_err(|error| vec![error])?;
            Ok::<_, Failure>(Axis { names, values })
        };
        let design = Design(
            self.design
                .as_ref()
                .map(read)
                .transpose()?
                .into_iter()
                .chain(self.vary.iter().cloned())
                .collect(),
        );
        let is_set = |name: &str| sources.settings.iter().any(|(set, _)| set == name);
        if let Some((_, name)) = design.names().enumerate().find(|&(index, name)| {
            is_set(name) || design.names().take(index).any(|earlier| earlier == name)
        }) {
            return Err(Failure::new(
                format!("The parameter `{name}` is given twice."),
                "Name it in one `--vary`, one `--set` or the design. `--vary` takes a list: \
                 a=1,2,3.",
            ));
        }
        Ok(design)
    }
}

pub fn sweep(arguments: &Arguments, cluster: Option<&Cluster>) -> Result<(), Failure> {
    let (started, sources, mut options) =
        (Instant::now(), arguments.scenario.model.load()?, arguments.scenario.options());
    arguments.resources.apply_to(&mut options, cluster);
    let (design, replicates, folder) =
        (arguments.design(&sources)?, arguments.replicates, arguments.out.as_path());
    let sweep = Sweep {
        sources: &sources,
        runs: design.len().saturating_mul(replicates),
        design,
        replicates,
        options,
        folder,
    };
    if sweep.runs > MOST_RUNS {
        return Err(Failure::new(
            format!("This sweep has more than {MOST_RUNS} runs."),
            "Vary fewer parameters at once, or list the choices in a `--design`.",
        ));
    }
    let compiled = sweep.compile_first()?;
    let first = compiled.values().next_back().cloned().unwrap_or_default();
    let model = &*first.ready().expect("the last one has compiled");
    model.warnings().iter().for_each(|warning| show(warning));
    if model.tables().is_empty() {
        return Err(Failure::new(
            "This model has no record or log, so a sweep would show nothing.".to_owned(),
            "Add one, such as `record result at end { … }`.",
        ));
    }

    sources.keep_apart_from(folder, model)?;
    signals::listen(false);
    let leading: Vec<_> = ["run", "seed"].into_iter().chain(sweep.design.names()).collect();
    sweep.warn_of_tables(model, &leading);
    let mut description = json::scenario(&sources, model, &sweep.options);
    description["parameters"]
        .as_object_mut()
        .into_iter()
        .for_each(|parameters| parameters.retain(|name, _| !leading[2..].contains(&name.as_str())));
    let varied: serde_json::Map<_, _> = arguments
        .vary
        .iter()
        .map(|axis| (axis.names[0].clone(), axis.values.join(",").into()))
        .collect();
    description["sweep"] = json!({ "design": arguments.design, "vary": varied, "order": leading[2..], "replicates": replicates, "runs": sweep.runs });
    let mut ledger = Ledger::open(&sweep, description, &leading, model.tables())?;
    let style =
        ProgressStyle::with_template("{wide_bar} {human_pos} of {human_len} runs, {eta} left")
            .expect("the template is valid");
    let bar = ProgressBar::new(sweep.runs).with_style(style).with_position(ledger.done);
    let share = || Some(Share { design: sweep.design.clone(), replicates });
    cluster.inspect(|cluster| {
        cluster.assign(&Job::new(&sources, &sweep.options, arguments.resources, share()))
    });
    let network = cluster.map(|cluster| &*cluster.network);
    let completed = Runs::complete(&sweep, &mut ledger, compiled, &bar, network);
    bar.finish_and_clear();
    completed.and_then(|()| ledger.save())?;
    if ledger.done < sweep.runs {
        return Err(Failure::new(
            format!("The sweep was interrupted after {} of its {} runs.", ledger.done, sweep.runs),
            "The same command goes on from there.",
        ));
    }

    let verdict = format!(
        "Swept {} choices of parameters × {replicates} replicates in {:.3} s, on {}{} thread{}.",
        sweep.design.len(),
        started.elapsed().as_secs_f64(),
        network.map_or(String::new(), |network| format!("{} ranks × ", network.ranks())),
        sweep.options.threads,
        if sweep.options.threads == 1 { "" } else { "s" }
    );
    let failures = (ledger.failed > 0)
        .then(|| format!("{} of the {} runs failed, and have no rows.", ledger.failed, sweep.runs));
    report::of_sweep(
        folder,
        model,
        &ledger.description,
        format!("{verdict} {}", failures.as_deref().unwrap_or("")).trim_end(),
        &sweep.design,
        &ledger.cuts,
    )?;
    say(verdict);
    failures.map_or(Ok(()), |failures| {
        Err(Failure::new(
            failures,
            &format!(
                "`{}` lists them, each with its seed and its error.{}",
                folder.join(FAILURES).display(),
                if ledger.has_lacked_memory() {
                    " The same command tries again those that lacked memory."
                } else {
                    ""
                }
            ),
        ))
    })
}
