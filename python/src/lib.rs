//! `abmc._native`: the library as Python classes. It only converts, and `python/abmc/` gives it
//! its public form.

#[expect(dead_code, reason = "Python has a `main` of its own")]
#[allow(unexpected_cfgs, reason = "a wheel has no MPI")]
#[path = "../../cli/main.rs"]
mod command;
mod errors;
mod model;
mod simulation;
mod sweep;
mod tables;
mod watching;

// The command's files look for these at the root of their crate.
use command::{arguments, messages, ranks, screen, signals};
use pyo3::prelude::*;

/// Runs the `abmc` command, and says whether it has succeeded (0), failed (1) or been misused (2).
#[pyfunction]
fn run_command(python: Python, arguments: Vec<std::ffi::OsString>) -> u8 {
    let status = python.detach(|| command::run(arguments));
    (0..=u8::MAX).find(|&code| status == code.into()).unwrap_or(1)
}

#[pymodule(name = "_native")]
mod native {
    #[pymodule_export]
    use super::{
        model::Model, run_command, simulation::Simulation, sweep::Sweep, tables::as_parquet,
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");

    #[pymodule_init]
    fn init(_module: &pyo3::Bound<pyo3::types::PyModule>) -> pyo3::PyResult<()> {
        super::command::hide_panics_of_decoders();
        Ok(())
    }
}
