//! The runs of a sweep: their settings and seeds, and what they all share.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::{Arc, Mutex, PoisonError, RwLock};

use abmc_compiler::Model;
use abmc_runtime::{Column, Options, Table, ValueType};

use crate::cancellation::Cancellation;
use crate::design::Design;
use crate::error::{Error, ErrorKind};
use crate::notice::{Notice, Notify};
use crate::results::json::LARGEST_EXACT;
use crate::source::Source;

pub const MOST_RUNS: u64 = 1 << 32;
/// Sweeps with seeds from 1 to this share no run.
const LAST_DISTINCT_SEED: u64 = 1 << 31;
/// If none of this many choices of parameters compiles, the mistake is not in the choice.
const FIRST_CHOICES: u64 = 16;

/// That of a run, counted from 0. With the default seed, a run's seed is its number.
pub fn seed_of(sweep_seed: u64, run: u64) -> u64 {
    let first = sweep_seed.wrapping_sub(1).wrapping_mul(MOST_RUNS);
    first.wrapping_add(run).wrapping_add(1) & i64::MAX as u64
}

/// One choice of parameters, compiled by the first run that needs it.
#[derive(Clone, Default)]
pub struct Compiled(Arc<Mutex<Option<Compilation>>>);

type Compilation = Result<Arc<Model>, Error>;

pub struct Plan<'a> {
    pub source: &'a Source,
    pub design: Design,
    pub replicates: u64,
    pub is_paired: bool,
    pub runs: u64,
    pub options: Options,
    pub folder: &'a Path,
    pub cancellation: &'a Cancellation,
    pub notify: Notify<'a>,
    /// Runs share the memory, and one that is tried again has it alone.
    pub memory: RwLock<()>,
}

impl<'a> Plan<'a> {
    pub fn new(
        source: &'a Source,
        design: Design,
        (replicates, is_paired): (u64, bool),
        mut options: Options,
        folder: &'a Path,
        cancellation: &'a Cancellation,
        notify: Notify<'a>,
    ) -> Self {
        let runs = design.len().saturating_mul(replicates);
        options.threads = options.threads.clamp(1, abmc_runtime::MAX_THREADS);
        options.abandoned = cancellation.abandoned.clone();
        Self {
            source,
            design,
            replicates,
            is_paired,
            runs,
            options,
            folder,
            cancellation,
            notify,
            memory: RwLock::default(),
        }
    }

    pub fn seed_of(&self, run: u64) -> u64 {
        seed_of(self.options.seed, if self.is_paired { run % self.replicates } else { run })
    }

    /// The columns that come before a table's own.
    pub fn leading_columns(&self) -> Vec<&str> {
        ["run", "seed"].into_iter().chain(self.design.names()).collect()
    }

    pub fn typed_leading_columns(&self, model: &Model) -> Vec<Column> {
        let varied = self.design.names().filter_map(|name| {
            let parameter = model.parameters().iter().find(|it| it.name == name)?;
            Some(Column::new(name, parameter.value.ty()?))
        });
        ["run", "seed"]
            .map(|name| Column::new(name, ValueType::Int))
            .into_iter()
            .chain(varied)
            .collect()
    }

    /// A lack of memory is not remembered.
    pub fn model(&self, choice: u64, compiled: &Compiled) -> Result<Arc<Model>, Error> {
        let compile = || {
            let input = self.source.input(&self.design.settings(choice));
            Ok(abmc_compiler::compile(&input)?.into())
        };
        let mut known = compiled.0.lock().unwrap_or_else(PoisonError::into_inner);
        let model = known.take().unwrap_or_else(compile);
        let lacked_memory = model.as_ref().is_err_and(|error| error.kind() == ErrorKind::Resources);
        *known = (!lacked_memory).then(|| model.clone());
        model
    }

    /// Compiles choices of parameters until one succeeds, and gives that one too.
    pub fn compile_first(&self) -> Result<(BTreeMap<u64, Compiled>, Arc<Model>), Error> {
        let mut compiled = BTreeMap::new();
        for choice in 0..self.design.len().min(FIRST_CHOICES) {
            if let Ok(model) = self.model(choice, compiled.entry(choice).or_default()) {
                return Ok((compiled, model));
            }
        }
        self.model(0, &compiled[&0]).map(|model| (compiled, model))
    }

    /// Whether an earlier release read other data for one of the first runs.
    pub fn was_misread(&self, runs: u64) -> bool {
        let mut source = self.source.clone();
        source.has_first_rules = true;
        (0..runs.div_ceil(self.replicates).min(self.design.len())).any(|choice| {
            let model = source.with_input(&self.design.settings(choice), abmc_compiler::compile);
            model.is_ok_and(|model| model.inputs().iter().any(|input| input.is_misread))
        })
    }

    /// Says what would puzzle a reader of the tables.
    pub fn warn_of_columns(&self, tables: &[Table]) {
        let warn = |message: String, hint: &str| (self.notify)(Notice::warning(message, hint));
        let leading = self.leading_columns();
        for name in leading[2..].iter().filter(|name| leading[..2].contains(name)) {
            warn(
                format!("The tables will have two columns called `{name}`."),
                "The first is the sweep's own, and the second your parameter. Rename that to tell \
                 them apart.",
            );
        }
        for table in tables {
            for column in table.columns.iter().filter(|it| leading.contains(&it.name.as_str())) {
                let message =
                    format!("`{}.csv` will have two columns called `{}`.", table.name, column.name);
                warn(message, "The first is the sweep's own.");
            }
        }
        let seed = self.options.seed;
        if self.seed_of(0).max(self.seed_of(self.runs - 1)) > LARGEST_EXACT {
            warn(
                "The seeds of these runs pass 2⁵³, so R, JavaScript and spreadsheets will round \
                 them."
                    .to_owned(),
                &format!(
                    "Read the column `seed` as text, or repeat {} N with `abmc run --seed {seed} \
                     --sweep-run N` and its settings. A `--seed` from 1 to 2097152 avoids it.",
                    if self.is_paired { "replicate" } else { "run" }
                ),
            );
        }
        if seed > LAST_DISTINCT_SEED {
            warn(
                format!(
                    "These runs are those of a sweep with the seed {}.",
                    (seed - 1) % LAST_DISTINCT_SEED + 1
                ),
                &format!(
                    "Only seeds from 1 to {LAST_DISTINCT_SEED} give sweeps that share no run."
                ),
            );
        }
    }
}
