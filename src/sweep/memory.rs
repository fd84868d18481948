//! A sweep's tables in memory.

use std::io;
use std::sync::Arc;

use abmc_compiler::Model;
use abmc_runtime::{Table, Value};

use super::one_run::{Outcome, RunRows};
use super::plan::Plan;
use super::runs::Ledger;
use crate::columns::Columns;
use crate::design::Design;
use crate::error::Error;
use crate::report::{self, TableFiles};

/// What [`Sweep::collect`](super::Sweep::collect) gives.
pub struct SweepTables {
    /// The rows, after `run`, `seed` and the varied parameters.
    pub columns: Columns,
    /// Each run that has met an error, counted from 1, with that. Those have no rows.
    pub failures: Vec<(u64, String)>,
    /// A sentence for people.
    pub summary: String,
    done: u64,
    model: Arc<Model>,
    design: Design,
    description: serde_json::Value,
}

impl SweepTables {
    pub(super) fn new(plan: &Plan, model: Arc<Model>, description: serde_json::Value) -> Self {
        Self {
            columns: <Columns as RunRows>::new(plan, &model),
            failures: Vec::new(),
            summary: String::new(),
            done: 0,
            model,
            design: plan.design.clone(),
            description,
        }
    }

    /// The model's records and logs.
    pub fn tables(&self) -> &[Table] {
        self.model.tables()
    }

    /// What `report.html` would hold.
    pub fn page(&self) -> Result<String, Error> {
        let files = TableFiles::Memory(self.columns.as_csv()?);
        let cuts = vec![Vec::new(); self.tables().len()];
        report::of_sweep(&files, &self.model, &self.description, &self.summary, &self.design, &cuts)
    }
}

impl Ledger for SweepTables {
    type Rows = Columns;

    fn done(&self) -> u64 {
        self.done
    }

    fn failed(&self) -> u64 {
        self.failures.len() as u64
    }

    fn enter(&mut self, _plan: &Plan, outcome: Outcome<Columns>) -> io::Result<()> {
        self.done += 1;
        match outcome {
            Ok(rows) => self.columns.append(&rows)?,
            Err(failed) => self.failures.push((self.done, failed.explanation)),
        }
        Ok(())
    }
}

impl RunRows for Columns {
    type Finished = Self;

    fn new(plan: &Plan, model: &Model) -> Self {
        Self::with_leading(&plan.typed_leading_columns(model), model.tables())
    }

    fn add<'v>(&mut self, table: usize, cells: impl Iterator<Item = &'v Value>) -> io::Result<()> {
        self.push(table, cells)
    }

    fn finish(self) -> io::Result<Self> {
        Ok(self)
    }
}
