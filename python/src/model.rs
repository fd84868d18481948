//! A model's source, and its code if all its files are there.

use std::path::PathBuf;

use abmc::{Diagnostic, Error, Options, Source};
use pyo3::prelude::*;

use crate::errors::{InputError, explained, raise};
use crate::tables::to_python;

#[pyclass(frozen, module = "abmc._native")]
pub struct Model {
    /// With the error, if that is only for lack of a file that may yet be given.
    compiled: Result<abmc::Model, (Source, Error)>,
}

/// Its name, type, value, range and help.
type Described<'p> = (String, String, Bound<'p, PyAny>, Vec<Bound<'p, PyAny>>, String);

impl From<abmc::Model> for Model {
    fn from(model: abmc::Model) -> Self {
        Self { compiled: Ok(model) }
    }
}

impl Model {
    fn compile(python: Python, source: Source) -> PyResult<Self> {
        match python.detach(|| abmc::Model::compile(source.clone())) {
            Err(error) if error.diagnostics().iter().any(Diagnostic::is_of_unread_file) => {
                Ok(Self { compiled: Err((source, error)) })
            }
            compiled => compiled.map(Self::from).map_err(raise),
        }
    }

    fn source(&self) -> &Source {
        self.compiled.as_ref().map_or_else(|(source, _)| source, abmc::Model::source)
    }

    pub fn get(&self) -> PyResult<&abmc::Model> {
        self.compiled.as_ref().map_err(|(_, error)| raise(error.clone()))
    }
}

fn with(source: Source, settings: Vec<(String, String)>, files: Vec<(String, Vec<u8>)>) -> Source {
    let source = files.into_iter().fold(source, |it, (path, bytes)| it.with_file(path, bytes));
    settings.into_iter().fold(source, |source, (name, value)| source.set(name, value))
}

#[pymethods]
impl Model {
    /// With `text`, the path is only a name.
    #[new]
    fn new(
        python: Python,
        path: PathBuf,
        text: Option<String>,
        settings: Vec<(String, String)>,
        files: Vec<(String, Vec<u8>)>,
    ) -> PyResult<Self> {
        let source = match text {
            Some(text) => Source::text(path.to_string_lossy(), text),
            None => Source::file(path).map_err(raise)?,
        };
        Self::compile(python, with(source.anchored()?, settings, files))
    }

    fn changed(
        &self,
        python: Python,
        settings: Vec<(String, String)>,
        files: Vec<(String, Vec<u8>)>,
    ) -> PyResult<Self> {
        match &self.compiled {
            Ok(model) if files.is_empty() => {
                python.detach(|| model.with_settings(settings)).map(Self::from).map_err(raise)
            }
            _ => Self::compile(python, with(self.source().clone(), settings, files)),
        }
    }

    fn dump(&self) -> PyResult<Vec<u8>> {
        postcard::to_allocvec(self.source())
            .map_err(|_| InputError::new_err("An input has changed since the model read it."))
    }

    #[staticmethod]
    fn load(python: Python, bytes: &[u8]) -> PyResult<Self> {
        let damaged = |_| InputError::new_err("This pickle is of another release of abmc.");
        Self::compile(python, postcard::from_bytes(bytes).map_err(damaged)?)
    }

    fn is_compiled(&self) -> bool {
        self.compiled.is_ok()
    }

    fn parameters<'p>(&self, python: Python<'p>) -> PyResult<Vec<Described<'p>>> {
        let describe = |it: &abmc::Parameter| {
            let range = it.range.iter().flatten().map(|end| to_python(python, end));
            let (value, range) = (to_python(python, &it.value)?, range.collect::<PyResult<_>>()?);
            Ok((it.name.clone(), it.type_name.clone(), value, range, it.help.clone()))
        };
        self.get()?.parameters().iter().map(describe).collect()
    }

    /// The name of each, whether it is a log, and the names of its columns.
    fn tables(&self) -> PyResult<Vec<(String, bool, Vec<String>)>> {
        let describe = |table: &abmc::Table| {
            let columns = table.columns.iter().map(|column| column.name.clone());
            (table.name.clone(), table.is_log, columns.collect())
        };
        Ok(self.get()?.tables().iter().map(describe).collect())
    }

    fn kinds(&self) -> PyResult<Vec<&str>> {
        Ok(self.get()?.kinds())
    }

    fn paths(&self) -> PyResult<Vec<String>> {
        Ok(self.get()?.source().paths())
    }

    fn until(&self) -> PyResult<Option<f64>> {
        Ok(self.get()?.until())
    }

    fn warnings(&self) -> Vec<String> {
        self.compiled.iter().flat_map(abmc::Model::warnings).map(explained).collect()
    }
}

/// How to run, as `_options.py` has it.
#[derive(FromPyObject)]
pub struct Given {
    seed: u64,
    until: Option<f64>,
    threads: Option<usize>,
    engine: String,
    max_memory: Option<u64>,
}

impl Given {
    pub fn options(&self) -> PyResult<Options> {
        let names: Vec<_> = abmc::Engine::ALL.iter().map(|engine| engine.name()).collect();
        let engine = names.iter().position(|name| *name == self.engine).ok_or_else(|| {
            let (given, known) = (&self.engine, names.join(", "));
            InputError::new_err(format!("There is no engine called `{given}`. There are {known}."))
        })?;
        let mut options = Options::default();
        options.seed = self.seed;
        options.until = self.until;
        options.threads = self.threads.unwrap_or(options.threads).clamp(1, abmc::MAX_THREADS);
        options.engine = abmc::Engine::ALL[engine];
        options.max_memory = self.max_memory;
        Ok(options)
    }
}
