//! A compiled model, together with its source.

use std::path::Path;
use std::sync::Arc;
use std::time::Instant;

use abmc_compiler::{Diagnostic, Parameter};
use abmc_runtime::{Options, Report, RunError, Sink, Table};

use crate::error::Error;
use crate::source::Source;

/// Machine code for one model and one choice of its parameters. Clones share it, and any number of
/// simulations can run it at once.
#[derive(Clone)]
pub struct Model {
    compiled: Arc<abmc_compiler::Model>,
    source: Arc<Source>,
    /// Without the reading of its data.
    pub(crate) compile_seconds: f64,
}

impl Model {
    /// Compiles a file, with the defaults of its parameters.
    pub fn open(path: impl AsRef<Path>) -> Result<Self, Error> {
        Self::compile(Source::file(path)?)
    }

    /// Compiles a model, and reads its data.
    pub fn compile(source: Source) -> Result<Self, Error> {
        let started = Instant::now();
        let compiled = source.with_input(&[], abmc_compiler::compile)?;
        let compile_seconds =
            started.elapsed().saturating_sub(compiled.reading_time()).as_secs_f64();
        Ok(Self { compiled: compiled.into(), source: source.into(), compile_seconds })
    }

    /// Compiles it again with some more settings. Its data is not read again, nor a random graph
    /// drawn again, and the code of the functions that stay the same is kept.
    pub fn with_settings(
        &self,
        settings: impl IntoIterator<Item = (impl Into<String>, impl Into<String>)>,
    ) -> Result<Self, Error> {
        let set = |source: Source, (name, value)| source.set(name, value);
        Self::compile(settings.into_iter().fold(self.source.sibling(), set))
    }

    /// Runs it from its set-up to its end. A [`Simulation`](crate::Simulation) can stop on the way.
    pub fn run(&self, options: &Options, sink: &mut dyn Sink) -> Result<Report, Error> {
        self.compiled.run(options, sink).map_err(|error| self.explain(error))
    }

    /// What it was compiled from.
    pub fn source(&self) -> &Source {
        &self.source
    }

    /// Its parameters, in source order.
    pub fn parameters(&self) -> &[Parameter] {
        self.compiled.parameters()
    }

    /// Its records in source order, and then its logs. A [`Sink`] gets indices into these.
    pub fn tables(&self) -> &[Table] {
        self.compiled.tables()
    }

    /// The names of its kinds of region, and then of agent.
    pub fn kinds(&self) -> Vec<&str> {
        let program = self.compiled.program();
        program.declared_kinds().map(|kind| program.name_of(kind)).collect()
    }

    /// Its own end time.
    pub fn until(&self) -> Option<f64> {
        self.compiled.until()
    }

    /// What the compiler found doubtful.
    pub fn warnings(&self) -> &[Diagnostic] {
        self.compiled.warnings()
    }

    #[doc(hidden)]
    pub fn compiled(&self) -> &abmc_compiler::Model {
        &self.compiled
    }

    pub(crate) fn explain(&self, error: RunError) -> Error {
        Error::of_run(error, &self.compiled)
    }

    /// Frees the bytes of its data files, unless a clone has them too. It can then be run, but not
    /// saved.
    pub(crate) fn forget_files(&mut self) {
        Arc::get_mut(&mut self.source).into_iter().for_each(Source::forget_files);
    }
}
