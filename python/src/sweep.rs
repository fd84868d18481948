//! A finished sweep, with its rows.

use abmc::{Axis, Notice, SweepTables};
use pyo3::prelude::*;

use crate::errors::{explained, raise};
use crate::model::{Given, Model};
use crate::tables::{Packed, pack_all};
use crate::watching::watch;

#[pyclass(frozen, module = "abmc._native")]
pub struct Sweep(SweepTables);

#[pymethods]
impl Sweep {
    /// Each axis is some names, and their values row by row.
    #[new]
    fn new(
        model: &Model,
        axes: Vec<(Vec<String>, Vec<String>)>,
        replicates: u64,
        paired: bool,
        options: Given,
        listener: &Bound<PyAny>,
    ) -> PyResult<Self> {
        let axes = axes.into_iter().map(|(names, values)| Axis::together(names, values));
        let mut sweep = abmc::Sweep::of(model.get()?, axes.collect());
        sweep.replicates = replicates;
        sweep.paired = paired;
        sweep.options = options.options()?;
        watch(listener, &sweep.cancellation, |board| {
            let tables = sweep.collect(&|notice| match notice {
                Notice::Progress { done, total } => {
                    board.open().progress = Some((done as f64, Some(total as f64)))
                }
                Notice::Print { run, text } => {
                    board.open().prints.push(format!("run {run}: {text}"))
                }
                Notice::Warning(warning) => board.open().warnings.push(explained(&warning)),
                _ => {}
            });
            tables.map(Self)
        })
    }

    fn tables<'p>(&self, python: Python<'p>) -> PyResult<Vec<(String, Vec<Packed<'p>>)>> {
        pack_all(python, self.0.tables(), &self.0.columns)
    }

    fn failures(&self) -> Vec<(u64, String)> {
        self.0.failures.clone()
    }

    fn summary(&self) -> &str {
        &self.0.summary
    }

    fn page(&self, python: Python) -> PyResult<String> {
        python.detach(|| self.0.page()).map_err(raise)
    }
}
